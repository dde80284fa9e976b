//! The neighbourhood of the particle, in which `hybrid` and `interpolated` replace `analytic`.

use crate::sphere::{Directions, Line};
use backreact_math::simd::Simd;
use backreact_plugin::Parameter;

/// The option that sizes the neighbourhood.
pub const RADIUS: Parameter = Parameter::new(
    c"near_radius",
    c"the size of the near zone over the particle's radius; 0 picks it from the order",
)
.or(0.0)
.at_least(0.0)
.at_most(0.1);

/// The distance of eight points from the particle in units of its radius r₀: √((ρ/r₀)² + |ν − n|²).
#[inline(always)]
pub fn distances<S: Simd>(directions: &Directions<S>, rho: f64, radius: f64) -> Line {
    (directions.versine * 2.0 + (rho / radius).powi(2)).sqrt().lanes().0
}

/// The size of the near zone: `chosen`, or if that is zero the distance δ at which two relative
/// errors are equal. They are the round-off of `analytic`, ε/δ^`order`, and the truncation
/// (δ/`reach`)^`degree` of the approximation that replaces it.
pub fn near_radius(chosen: f64, order: usize, degree: usize, reach: f64) -> f64 {
    let balanced = (f64::EPSILON * reach.powi(degree as i32)).powf(1.0 / (order + degree) as f64);
    if chosen > 0.0 { chosen } else { balanced.min(0.1) }
}
