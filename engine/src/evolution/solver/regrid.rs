//! A change of resolution in the middle of a run, and the particle's way through the horizon.

use super::Solver;
use crate::error::Result;
use crate::evolution::fade::Fade;
use crate::evolution::resolution::Resolution;
use crate::field::transfer;
use serde::{Deserialize, Serialize};

/// How long the source of a new multipole takes to fade in, how long the multipole then settles,
/// and how long the force takes to include it.
const UPGRADE_TIMES: [f64; 3] = [50.0, 30.0, 30.0];

/// The arrival of higher multipoles. They start from zero, and are left out of the force until
/// they have settled.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Upgrade {
    /// The highest multipole before.
    pub l_max: usize,
    /// The weights in the force before.
    pub weights: Vec<f64>,
    pub source: Fade,
    pub force: Fade,
}

impl Solver {
    /// Goes on at another resolution, with the same layer and puncture and no fewer multipoles.
    /// It must be between intervals.
    ///
    /// A mesh without a tube is for a particle that has all but reached the horizon. The tube has
    /// closed about it by then, and the field outside, continued inwards, is the whole field.
    pub fn regrid(&mut self, resolution: Resolution) -> Result<()> {
        let mut state = self.driver.state.clone();
        if resolution.l_max > state.resolution.l_max {
            let [fade_in, settle, include] = UPGRADE_TIMES;
            let mut weights = self.driver.weights.clone();
            weights.resize(resolution.l_max + 1, 0.0);
            let source = Fade { start: state.t, length: fade_in };
            let force = Fade { start: source.end() + settle, length: include };
            state.upgrade = Some(Upgrade { l_max: state.resolution.l_max, weights, source, force });
            state.multipoles.resize(resolution.l_max + 1, [0.0; 5]);
        }
        if resolution.mesh.tube.is_none() {
            (state.upgrade, state.knots) = (None, Vec::new());
        }
        (state.resolution, state.field_history) = (resolution, 0);
        let next = Self::assemble(&self.driver.setting, state)?;
        let old = &self.workshop;
        self.driver.place_mesh(old)?;
        self.driver.mix_source(old);
        for block in &old.blocks {
            let block = block.lock();
            let source = old.table.present(block.modes.parity());
            for new in &next.workshop.blocks {
                let mut new = new.lock();
                if new.modes.m == block.modes.m && new.modes.parity() == block.modes.parity() {
                    let target = (&mut *new, &next.workshop.layout);
                    transfer(
                        (&block, &old.layout),
                        &old.input.read(),
                        &source.1,
                        self.driver.radius(),
                        target,
                    );
                }
            }
        }
        *self = next;
        Ok(())
    }

    /// Stops an escaped particle where it is, before it runs out of mesh. The jolt spoils the
    /// field only inside its own light cone.
    pub fn park_particle(&mut self) {
        let state = &mut self.driver.state;
        (state.parked, state.next_knot, state.field_history) = (true, state.t, 0);
        state.knots.clear();
        state.body.iter_mut().for_each(|body| body.history = 0);
    }

    /// Forgets the particle, which has crossed the horizon.
    pub fn lose_particle(&mut self) {
        self.driver.state.body = None;
    }
}
