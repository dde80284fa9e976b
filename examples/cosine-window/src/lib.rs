//! A window, as a backreact plugin in Rust: W = 1 − depth · sin⁴(πs/2) inside the tube.

use backreact_plugin::{Error, Parameter, Plugin, Profile, Setup, Table, Window};
use std::f64::consts::FRAC_PI_2;
use std::ffi::CStr;

struct Cosine {
    depth: f64,
}

impl Plugin for Cosine {
    const NAME: &'static CStr = c"cosine";
    const SUMMARY: &'static CStr = c"W = 1 - depth sin^4(pi s/2)";
    const PARAMETERS: &'static [Parameter] =
        &[Parameter::new(c"depth", c"how far W falls by the walls")
            .or(1.0)
            .at_least(0.0)
            .at_most(1.0)];

    fn new(setup: &Setup) -> Result<Self, Error> {
        let [depth] = setup.values()?;
        Ok(Self { depth })
    }
}

impl Window for Cosine {
    fn profile(&self, s: f64) -> Profile {
        if s.abs() > 1.0 {
            return Profile::default();
        }
        let (sin, cos) = (FRAC_PI_2 * s).sin_cos();
        Profile::new(
            1.0 - self.depth * sin.powi(4),
            -self.depth * FRAC_PI_2 * 4.0 * sin.powi(3) * cos,
            -self.depth * FRAC_PI_2.powi(2) * (12.0 * (sin * cos).powi(2) - 4.0 * sin.powi(4)),
        )
    }
}

backreact_plugin::export!(&[Table::window::<Cosine>()]);
