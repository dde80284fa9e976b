//! A geodesic that comes from infinity.

use backreact_geodesics::{Background, State};
use backreact_plugin::{Error, Orbit, Parameter, Plugin, Setup, Start};
use std::f64::consts::FRAC_PI_2;
use std::ffi::CStr;

/// At how many radii, evenly spaced in 1/r, the way in from infinity is checked to be open.
const CHECKS: u32 = 1000;

/// With γ = 1/√(1 − v²) and J = γ v b, it has E = γ, L = x J and Q = (1 − x²) J².
/// It starts on the equator, heading inwards and north.
pub struct Scattering(Start);

impl Plugin for Scattering {
    const NAME: &'static CStr = c"scattering";
    const SUMMARY: &'static CStr = c"A particle that comes from infinity";
    const PARAMETERS: &'static [Parameter] = &[
        Parameter::new(c"velocity", c"speed at infinity").alias(c"v").above(0.0).below(1.0),
        Parameter::new(c"impact_parameter", c"impact parameter")
            .alias(c"b")
            .at_least(0.0)
            .at_most(1e5),
        crate::INCLINATION,
        Parameter::new(
            c"r",
            c"radius at t = 0; 0 picks 3 impact parameters, or 100 if that is more",
        )
        .or(0.0)
        .at_least(0.0)
        .at_most(1e6),
    ];

    fn new(setup: &Setup) -> Result<Self, Error> {
        let [velocity, impact_parameter, x, r] = setup.values()?;
        let r = if r == 0.0 { (3.0 * impact_parameter).max(100.0) } else { r };
        let geometry = setup.spacetime()?;
        Background::new(geometry)?.check_outside(r)?;
        let energy = ((1.0 - velocity) * (1.0 + velocity)).sqrt().recip();
        let total = energy * velocity * impact_parameter;
        let u_theta = -total * ((1.0 - x) * (1.0 + x)).sqrt();
        let mut start = Start::new([r, FRAC_PI_2, 0.0], [energy, 0.0, u_theta, x * total]);
        let state = State::from(&start);
        for radius in (1..=CHECKS).map(|i| r * f64::from(CHECKS) / f64::from(i)) {
            if state.radial_potential(&geometry.metric(radius, 0.0)?) < 0.0 {
                let message = format!(
                    "this particle turns back near r = {radius:.1} and never reaches r = {r}; \
                     start further out"
                );
                return Err(Error::in_parameter("r", message));
            }
        }
        let metric = geometry.metric(r, 0.0)?;
        let speed = state.radial_potential(&metric).max(0.0).sqrt();
        start.u_r = state.with_radial_velocity(&metric, -speed).u_r;
        Ok(Self(start))
    }
}

impl Orbit for Scattering {
    fn start(&self) -> Start {
        self.0
    }
}
