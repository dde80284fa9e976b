//! What is known of an orbit before it is evolved.

use super::Ratio;
use crate::error::Result;
use backreact_geodesics::{
    Background, BoundOrbit, Elements, Frequencies, State, deflection, escapes,
};
use backreact_plugin::Start;
use backreact_plugin::host::Geometry;
use serde::Serialize;

/// A resonance that an inspiral will meet.
#[derive(Clone, Debug, Serialize)]
pub struct ResonanceAhead {
    /// The ratio Ω_r : Ω_θ.
    pub ratio: String,
    /// Where it lies at the present e and x.
    pub p: f64,
}

/// An orbit's figures. `None` is one that it does not have.
#[derive(Clone, Debug, Default, Serialize)]
pub struct OrbitFigures {
    /// `bound`, `scattering`, `plunging`, `held` or `forced`.
    pub kind: &'static str,
    /// −u_t.
    pub energy: f64,
    /// u_φ.
    pub angular_momentum: f64,
    /// Carter's constant.
    pub carter: Option<f64>,
    /// The semi-latus rectum.
    pub p: Option<f64>,
    /// The eccentricity.
    pub e: Option<f64>,
    /// The cosine of the inclination.
    pub x: Option<f64>,
    /// The smallest radius.
    pub periapsis: Option<f64>,
    /// The largest radius.
    pub apoapsis: Option<f64>,
    /// The smallest p of a stable orbit with this e and x.
    pub separatrix: Option<f64>,
    /// The radius of the horizon.
    pub horizon: Option<f64>,
    /// Ω, per unit t.
    pub frequencies: Option<Frequencies>,
    /// Υ, per unit Mino time.
    pub mino_frequencies: Option<Frequencies>,
    /// 2π/Ω_r.
    pub radial_period: Option<f64>,
    /// The mean of dτ/dt.
    pub redshift: Option<f64>,
    /// The angle through which a scattered geodesic is deflected.
    pub deflection: Option<f64>,
    /// The low-order resonances at a smaller p, the nearest first.
    pub resonances: Vec<ResonanceAhead>,
}

impl OrbitFigures {
    /// Those of the geodesic through `start`, unless the particle is held or `forced`.
    pub fn new(geometry: Geometry, start: &Start, forced: bool) -> Result<Self> {
        let (background, state) = (Background::new(geometry)?, State::from(start));
        let common = Self {
            energy: state.energy,
            angular_momentum: state.angular_momentum,
            carter: background.carter(geometry, &state),
            horizon: background.horizon(),
            ..Self::default()
        };
        if start.held || forced {
            return Ok(Self { kind: if start.held { "held" } else { "forced" }, ..common });
        }
        let Some(orbit) = BoundOrbit::from_state(&background, geometry, &state) else {
            let deflection = deflection(&background, geometry, start, start);
            let kind =
                if escapes(&background, geometry, start) { "scattering" } else { "plunging" };
            return Ok(Self { kind, deflection, ..common });
        };
        let Elements { p, e, x } = orbit.elements;
        // Rounding leaves a circular start with an eccentricity near 1e-14.
        let e = if e < 1e-12 { 0.0 } else { e };
        let ahead = |ratio: Ratio| {
            let at = ratio.locate(&background, e, x).filter(|at| *at < p * (1.0 + 1e-9))?;
            Some(ResonanceAhead { ratio: ratio.to_string(), p: at })
        };
        let resonates = Ratio::obstacle(&background, e, x).is_none();
        Ok(Self {
            kind: "bound",
            p: Some(p),
            e: Some(e),
            x: Some(x),
            periapsis: Some(orbit.periapsis),
            apoapsis: Some(orbit.apoapsis),
            separatrix: background.separatrix(e, x),
            frequencies: Some(orbit.frequencies),
            mino_frequencies: Some(orbit.mino_frequencies),
            radial_period: orbit.radial_period(),
            redshift: Some(orbit.redshift),
            resonances: Ratio::LOW_ORDER
                .into_iter()
                .filter(|_| resonates)
                .filter_map(ahead)
                .collect(),
            ..common
        })
    }
}
