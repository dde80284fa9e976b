//! A bound geodesic from its elements.

use backreact_geodesics::{Background, BoundOrbit, Elements, Phases};
use backreact_plugin::{Error, Orbit, Parameter, Plugin, Setup, Start};
use std::ffi::CStr;

pub struct Bound(Start);

impl Plugin for Bound {
    const NAME: &'static CStr = c"bound";
    const SUMMARY: &'static CStr = c"A bound geodesic, from its elements and phases";
    const PARAMETERS: &'static [Parameter] = &[
        Parameter::new(c"p", c"semi-latus rectum").above(0.0).at_most(1e6),
        Parameter::new(c"e", c"eccentricity").or(0.0).at_least(0.0).below(1.0),
        crate::INCLINATION,
        Parameter::new(c"radial_phase", c"Mino-time phase at t = 0; 0 is periapsis").or(0.0),
        Parameter::new(c"polar_phase", c"Mino-time phase at t = 0; 0 is furthest north").or(0.0),
    ];

    fn new(setup: &Setup) -> Result<Self, Error> {
        let [p, e, x, radial, polar] = setup.values()?;
        let geometry = setup.spacetime()?;
        let background = Background::new(geometry)?;
        let (elements, phases) = (Elements { p, e, x }, Phases { radial, polar });
        Ok(Self(BoundOrbit::new(&background, geometry, elements, phases)?.1))
    }
}

impl Orbit for Bound {
    fn start(&self) -> Start {
        self.0
    }
}
