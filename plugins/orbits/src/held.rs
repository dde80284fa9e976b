//! Particles that an outside force holds on a circle about the axis.

use backreact_geodesics::{Background, moving};
use backreact_plugin::host::Geometry;
use backreact_plugin::{Error, Orbit, Parameter, Plugin, Setup, Start};
use std::ffi::CStr;

/// The held particle; `None` if it would not be slower than light.
fn circling(geometry: Geometry, r: f64, theta: f64, omega: f64) -> Result<Option<Start>, Error> {
    let start = moving(&Background::new(geometry)?, geometry, [r, theta, 0.0], [0.0, 0.0, omega])?;
    Ok(start.map(Start::held))
}

/// The angular velocities of light on the circle, from the Boyer–Lindquist inverse metric:
/// Ω = (g^tφ ± √((g^tφ)² − g^tt g^φφ))/g^tt.
fn light_frequencies(geometry: Geometry, r: f64, theta: f64) -> Result<[f64; 2], Error> {
    let m = geometry.metric(r, theta.cos())?;
    let tt = m.tt - m.tr * m.tr / m.rr;
    let t_phi = m.t_phi - m.tr * m.r_phi / m.rr;
    let phi_phi = m.phi_phi + m.sphere / theta.sin().powi(2) - m.r_phi * m.r_phi / m.rr;
    let root = (t_phi * t_phi - tt * phi_phi).sqrt();
    Ok([(t_phi + root) / tt, (t_phi - root) / tt])
}

pub struct Static(Start);

impl Plugin for Static {
    const NAME: &'static CStr = c"static";
    const SUMMARY: &'static CStr = c"A particle held at rest";
    const PARAMETERS: &'static [Parameter] = &[crate::RADIUS, crate::POLAR_ANGLE];

    fn new(setup: &Setup) -> Result<Self, Error> {
        let [r, theta] = setup.values()?;
        circling(setup.spacetime()?, r, theta, 0.0)?.map(Self).ok_or_else(|| {
            let message = format!(
                "r = {r} is not outside the ergosphere, where nothing can stay at rest; raise r, \
                 or use the orbit forced-circular"
            );
            Error::in_parameter("r", message)
        })
    }
}

impl Orbit for Static {
    fn start(&self) -> Start {
        self.0
    }
}

pub struct ForcedCircular(Start);

impl Plugin for ForcedCircular {
    const NAME: &'static CStr = c"forced-circular";
    const SUMMARY: &'static CStr = c"A particle held on a circle about the axis, at any frequency";
    const PARAMETERS: &'static [Parameter] = &[
        crate::RADIUS,
        Parameter::new(c"frequency", c"angular velocity dphi/dt").alias(c"omega"),
        crate::POLAR_ANGLE,
    ];

    fn new(setup: &Setup) -> Result<Self, Error> {
        let [r, frequency, theta] = setup.values()?;
        let geometry = setup.spacetime()?;
        if let Some(start) = circling(geometry, r, theta, frequency)? {
            return Ok(Self(start));
        }
        let [low, high] = light_frequencies(geometry, r, theta)?;
        let message = format!(
            "a frequency of {frequency} is not slower than light on this circle; keep it between \
             {low:.6} and {high:.6}"
        );
        Err(Error::in_parameter("frequency", message))
    }
}

impl Orbit for ForcedCircular {
    fn start(&self) -> Start {
        self.0
    }
}
