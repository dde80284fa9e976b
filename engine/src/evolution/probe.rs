//! The parts of one time step on their own, for the benchmark to time.

use super::Evolution;
use super::crew::Job;
use crate::field::Scratch;
use backreact_math::simd::LANES;

/// Repeats the last step of an evolution with the particle frozen, which spoils the evolution.
pub struct StepProbe {
    evolution: Evolution,
    scratch: Scratch,
}

impl StepProbe {
    /// Takes over an evolution that has been advanced.
    pub fn new(evolution: Evolution) -> Self {
        Self { scratch: Scratch::new(&evolution.pair.workshop().layout), evolution }
    }

    /// Turns the source into the fixed frame.
    pub fn rotate(&mut self) {
        let workshop = self.evolution.pair.workshop();
        for block in &workshop.blocks {
            let block = block.lock();
            let source = workshop.table.present(block.modes.parity());
            block.rotate(&workshop.layout, &workshop.input.read(), &source.1, &mut self.scratch);
        }
    }

    /// Does that, and advances the field.
    pub fn step(&mut self) {
        let workshop = self.evolution.pair.workshop();
        (0..workshop.blocks.len()).for_each(|task| workshop.work(Job::Step(0), task, 0));
    }

    /// The floating-point operations of [`StepProbe::step`] without the rotation, on a spinning
    /// hole with the third-order formula. Lanes that hold no mode are not counted.
    pub fn flops(&self) -> f64 {
        /// For each node: 13 in the solve for ψ_t and its right-hand side's 5, 8 in the flux, 10 in
        /// the local force, 7 in ψ̇, damping and their sum, and 12 in the multistep formula.
        const POINTWISE: usize = 55;
        let workshop = self.evolution.pair.workshop();
        // Two products with a folded matrix, each of 4 h² + 4 h operations for h = ⌈nodes/2⌉.
        let element = |degree: usize| POINTWISE * degree + 8 * (degree / 2 + 1) * (degree / 2 + 2);
        let reals = |block: &crate::field::Block| -> usize {
            let in_row = |l: usize| {
                block.modes.m.iter().filter(|m| **m <= l).count() * LANES / block.modes.m.len()
            };
            block.modes.rows.iter().map(|row| in_row(row.l)).sum()
        };
        let per_mode: usize = workshop.layout.mesh.degrees().map(element).sum();
        (per_mode * workshop.blocks.iter().map(|block| reals(&block.lock())).sum::<usize>()) as f64
    }
}
