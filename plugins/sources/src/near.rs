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

/// The relative round-off of `analytic` at unit distance. The source is typically a hundredth of
/// what the powers of distance alone suggest.
const ROUND_OFF: f64 = 100.0 * f64::EPSILON;

/// The distance over which an expansion about the particle converges, on a strong-field orbit.
const REACH: f64 = 0.5;

/// The size of the near zone: `chosen`, or if that is zero the distance δ at which two relative
/// errors are equal. They are the round-off of `analytic`, `ROUND_OFF`/δ^`order`, and the
/// truncation (δ/`REACH`)^`degree` of the approximation that replaces it.
pub fn near_radius(chosen: f64, order: usize, degree: usize) -> f64 {
    let balanced = (ROUND_OFF * REACH.powi(degree as i32)).powf(1.0 / (order + degree) as f64);
    if chosen > 0.0 { chosen } else { balanced.min(0.1) }
}
