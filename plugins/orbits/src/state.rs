//! A free particle from its position and velocity.

use backreact_geodesics::{Background, moving};
use backreact_plugin::{Error, Orbit, Parameter, Plugin, Setup, Start};
use std::ffi::CStr;

pub struct State(Start);

impl Plugin for State {
    const NAME: &'static CStr = c"state";
    const SUMMARY: &'static CStr =
        c"A free particle, from its Boyer-Lindquist position and velocity";
    const PARAMETERS: &'static [Parameter] = &[
        crate::RADIUS,
        crate::POLAR_ANGLE,
        Parameter::new(c"phi", c"azimuth, in radians").or(0.0).at_least(-1e6).at_most(1e6),
        Parameter::new(c"dr_dt", c"radial velocity").or(0.0),
        Parameter::new(c"dtheta_dt", c"polar angular velocity").or(0.0),
        Parameter::new(c"dphi_dt", c"azimuthal angular velocity").or(0.0),
    ];

    fn new(setup: &Setup) -> Result<Self, Error> {
        let [r, theta, phi, dr, dtheta, dphi] = setup.values()?;
        let geometry = setup.spacetime()?;
        let start =
            moving(&Background::new(geometry)?, geometry, [r, theta, phi], [dr, dtheta, dphi])?;
        start.map(Self).ok_or_else(|| {
            let speeds = [("dr_dt", dr), ("dtheta_dt", r * dtheta), ("dphi_dt", r * dphi)];
            let fastest = speeds.into_iter().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
            let message = format!(
                "the velocity (dr_dt, dtheta_dt, dphi_dt) = ({dr}, {dtheta}, {dphi}) is not slower \
                 than light at r = {r}; lower it, or inside the ergosphere turn with the hole"
            );
            Error::in_parameter(fastest.map_or("r", |(name, _)| name), message)
        })
    }
}

impl Orbit for State {
    fn start(&self) -> Start {
        self.0
    }
}
