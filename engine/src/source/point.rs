//! The point source and the regularisation parameters of the Barack–Ori mode sum.

use crate::error::Result;
use crate::field::{Layout, RadialMetric, Tube};
use crate::problem::{Charge, PunctureKind};
use crate::puncture::{PunctureBuilder, Sampler};
use crate::worldline::WorldlineSeries;
use backreact_math::simd::{LANES, Lanes};
use backreact_plugin::host::Strategy;
use std::f64::consts::PI;

/// The directions about the particle over which the singular field is averaged.
const AZIMUTHS: usize = 64;
/// The angle from the particle at which its leading term is read off. The error is its square.
const ANGLE: f64 = 2e-5;

/// A δ-function source on the particle's node.
pub struct PointSource {
    strategy: Strategy,
    builder: PunctureBuilder,
    sampler: Sampler,
}

fn azimuth(index: usize) -> f64 {
    2.0 * PI * index as f64 / AZIMUTHS as f64
}

impl PointSource {
    pub fn new(charge: &Charge) -> Result<Self> {
        let builder = PunctureBuilder::new(PunctureKind::Series, 2, &charge.strategy)?;
        let directions: Vec<[f64; 2]> = (0..AZIMUTHS).map(|b| [ANGLE, azimuth(b)]).collect();
        Ok(Self {
            strategy: charge.strategy.clone(),
            sampler: Sampler::new(&directions, 1, &builder),
            builder,
        })
    }

    /// How many terms the worldline's series must have.
    pub fn worldline_terms(&self) -> usize {
        self.builder.worldline_terms()
    }

    /// Fills `table` with the load 4π (dτ/dt) Y_l0(0)/r₀ on the particle's node.
    pub fn load(layout: &Layout, tube: Tube, r0: f64, proper_rate: f64, table: &mut [Lanes]) {
        let (harmonics, column) = (layout.harmonics, tube.nodes() / 2);
        table.fill(Lanes::ZERO);
        for l in 0..=harmonics.l_max {
            let harmonic = l % 2 * harmonics.total(0) + harmonics.offset(l);
            let strength = (4.0 * PI * (2 * l + 1) as f64).sqrt() * proper_rate / r0;
            table[harmonic * layout.column_vectors() + column / LANES].0[column % LANES] = strength;
        }
    }

    /// The parameter B of ∂_t Φ, ∂_r Φ, ∇₁Φ, ∇₂Φ and Φ: what each multipole tends to at large l.
    ///
    /// On the particle's sphere each is B(β)/α plus terms that are odd about the particle or
    /// smaller, and every multipole of 1/α tends to one. So B = lim α ⟨·⟩_β. The parameter A drops
    /// out of the mean of the two radial limits, and C is zero.
    pub fn regularisation(
        &mut self,
        metric: &RadialMetric,
        worldline: &WorldlineSeries,
    ) -> Result<[f64; 5]> {
        self.builder.build(metric.geometry(), worldline)?;
        let fields = self.sampler.fields(
            &self.strategy,
            metric.geometry(),
            self.builder.puncture(),
            &[0.0],
        )?;
        let mut sums = [0.0; 5];
        for b in 0..AZIMUTHS {
            let ((sin, cos), by_alpha, by_beta) =
                (azimuth(b).sin_cos(), fields.by_alpha[b], fields.by_beta[b]);
            // The rotations about e₂ and −e₁, which are ∇₁ and ∇₂ at the particle.
            let by_1 = cos * by_alpha - ANGLE.cos() * sin * by_beta;
            let by_2 = sin * by_alpha + ANGLE.cos() * cos * by_beta;
            for (sum, value) in
                sums.iter_mut().zip([fields.by_t[b], fields.by_r[b], by_1, by_2, fields.value[b]])
            {
                *sum += value * ANGLE / AZIMUTHS as f64;
            }
        }
        Ok(sums)
    }
}
