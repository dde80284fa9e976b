//! Radial windows W(s), where s is the distance from the particle in half-widths of the tube.

use backreact_plugin::{Error, Parameter, Plugin, Profile, Setup, Table, Window};
use std::f64::consts::PI;
use std::ffi::CStr;

/// The plugins of this crate.
pub const PLUGINS: &[Table] =
    &[Table::window::<TopHat>(), Table::window::<Polynomial>(), Table::window::<SmoothStep>()];

struct TopHat;

impl Plugin for TopHat {
    const NAME: &'static CStr = c"top-hat";
    const SUMMARY: &'static CStr =
        c"W = 1 up to the walls, where the fields are matched; the fastest";
    fn new(_: &Setup) -> Result<Self, Error> {
        Ok(Self)
    }
}

impl Window for TopHat {
    fn profile(&self, s: f64) -> Profile {
        Profile::new(if s.abs() <= 1.0 { 1.0 } else { 0.0 }, 0.0, 0.0)
    }
}

/// W = 1 − 3s⁴ + 2s⁶: the even polynomial of least degree with W = 1 + O(s⁴), and W = W′ = 0 at
/// the walls.
struct Polynomial;

impl Plugin for Polynomial {
    const NAME: &'static CStr = c"polynomial";
    const SUMMARY: &'static CStr = c"W = 1 - 3s^4 + 2s^6, which meets the walls with zero slope";
    fn new(_: &Setup) -> Result<Self, Error> {
        Ok(Self)
    }
}

impl Window for Polynomial {
    fn profile(&self, s: f64) -> Profile {
        if s.abs() > 1.0 {
            return Profile::default();
        }
        let square = s * s;
        Profile::new(
            1.0 + square * square * (2.0 * square - 3.0),
            12.0 * s * square * (square - 1.0),
            12.0 * square * (5.0 * square - 3.0),
        )
    }
}

/// W = ½ erfc(u) with u = k artanh(2|s| − 1), where k is the steepness.
///
/// Every derivative vanishes at the particle and at the walls. At the default steepness the
/// Legendre series on [0, 1] falls below 1e-9 after degree 27; the usual step, a tanh of a
/// tangent, needs 43.
struct SmoothStep {
    steepness: f64,
}

impl Plugin for SmoothStep {
    const NAME: &'static CStr = c"smooth-step";
    const SUMMARY: &'static CStr = c"W = erfc(k artanh(2|s| - 1))/2, which is infinitely smooth";
    const PARAMETERS: &'static [Parameter] =
        &[Parameter::new(c"steepness", c"k; the default needs the fewest radial points")
            .or(2.5)
            .at_least(2.0)
            .at_most(5.0)];
    fn new(setup: &Setup) -> Result<Self, Error> {
        let [steepness] = setup.values()?;
        Ok(Self { steepness })
    }
}

impl Window for SmoothStep {
    fn profile(&self, s: f64) -> Profile {
        let distance = s.abs();
        if distance >= 1.0 {
            return Profile::default();
        }
        if distance < f64::EPSILON {
            return Profile::new(1.0, 0.0, 0.0);
        }
        let spread = distance * (1.0 - distance);
        let u = 0.5 * self.steepness * libm::log(distance / (1.0 - distance));
        let du = 0.5 * self.steepness / spread;
        let slope = -libm::exp(-u * u) * du / PI.sqrt();
        let curvature = slope * ((2.0 * distance - 1.0) / spread - 2.0 * u * du);
        Profile::new(0.5 * libm::erfc(u), slope * s.signum(), curvature)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use backreact_math::quadrature::{Rule, legendre};

    #[test]
    fn the_default_step_is_resolved_by_degree_27() {
        let step = SmoothStep { steepness: 2.5 };
        let rule = Rule::gauss(200);
        for n in 28..100 {
            let term = |x: f64| step.profile(0.5 * (1.0 + x)).value * legendre(n, x).0;
            assert!(((n as f64 + 0.5) * rule.integrate(-1.0, 1.0, term)).abs() < 1e-9, "{n}");
        }
    }
}
