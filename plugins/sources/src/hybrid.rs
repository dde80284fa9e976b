//! A local expansion of the source near the particle, and partial derivatives further out.
//!
//! The whole series Σ Y_n of the singular field solves the wave equation. So for a puncture of
//! order N,
//!
//! ```text
//! □Φᴾ = □(Y₀ + … + Y_(N−1)) = −□(Y_N + Y_(N+1) + …)
//! ```
//!
//! The terms on the left diverge at the particle and cancel. On the right each term is as small as
//! the source or smaller, so a few of them give it without loss of digits.

use crate::analytic::Analytic;
use crate::interpolated::Interpolated;
use crate::memory::{Results, Scratch};
use crate::near::{RADIUS, distances, near_radius};
use crate::operator::General;
use crate::sphere::{Block, Directions};
use crate::sweep::{ANY_ORDER, Fan};
use backreact_math::simd::{Kernel, Simd, dispatch};
use backreact_plugin::{Error, Parameter, Plan, Plugin, Sampling, Setup, Strategy};
use std::ffi::CStr;

pub struct Hybrid {
    radius: f64,
    terms: usize,
}

impl Plugin for Hybrid {
    const NAME: &'static CStr = c"hybrid";
    const SUMMARY: &'static CStr =
        c"A local expansion of the source near the particle, and partial derivatives further out";
    const PARAMETERS: &'static [Parameter] = &[
        RADIUS,
        Parameter::new(
            c"near_terms",
            c"the terms of the local expansion; at most 16 - order are used",
        )
        .or(6.0)
        .integer()
        .at_least(2.0)
        .at_most(12.0),
    ];
    fn new(setup: &Setup) -> Result<Self, Error> {
        let [radius, terms] = setup.values()?;
        Ok(Self { radius, terms: terms as usize })
    }
}

impl Strategy for Hybrid {
    fn plan(&self, order: usize) -> Result<Plan, Error> {
        Ok(Scratch::plan(order, self.terms.min(ANY_ORDER.saturating_sub(order))))
    }

    fn sample(&self, request: &mut Sampling) -> Result<(), Error> {
        let (order, extra_terms) = (request.puncture.order, request.puncture.extra_terms);
        if extra_terms == 0 {
            // This puncture is a closed formula with no further terms to expand the source in.
            return Interpolated { radius: self.radius }.sample(request);
        }
        Analytic.sample(request)?;
        dispatch(Expand { request, radius: near_radius(self.radius, order, extra_terms) })
    }
}

/// Replaces the source within `radius` of the particle.
struct Expand<'a, 'b> {
    request: &'a mut Sampling<'b>,
    radius: f64,
}

impl Kernel for Expand<'_, '_> {
    type Output = Result<(), Error>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Result<(), Error> {
        let Sampling { geometry, puncture, rho, directions, .. } = *self.request;
        let omitted = puncture.order..puncture.order + puncture.extra_terms;
        let (mut results, scratch, _) = Results::of(self.request, omitted.end);
        let mut fan = Fan::<S, _, ANY_ORDER>::new(simd, Analytic, puncture, scratch);
        for index in 0..results.blocks {
            let directions = Directions::load(simd, directions, index);
            let block = Block::new(simd, directions, &puncture.motion, None);
            let mut aimed = false;
            for (row, &rho) in rho.iter().enumerate() {
                let near = distances(&directions, rho, block.radius[0]).map(|d| d < self.radius);
                if !near.contains(&true) {
                    continue;
                }
                if !std::mem::replace(&mut aimed, true) {
                    fan.aim(&block, omitted.end);
                }
                let rho = simd.splat(rho);
                let local = -fan.wave(&General::new(geometry, &block, rho)?, rho, omitted.clone());
                for (lane, result) in results.wave(row, index).iter_mut().enumerate() {
                    if near[lane] {
                        *result = local.lanes().0[lane];
                    }
                }
            }
        }
        Ok(())
    }
}
