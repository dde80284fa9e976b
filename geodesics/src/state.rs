//! The numbers that describe a particle and its orbit, all per unit mass.

use backreact_plugin::{Metric, Start};
use serde::{Deserialize, Serialize};
use std::f64::consts::{FRAC_PI_2, PI};

/// A particle's place and covariant velocity, in a form that is regular on the axis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct State {
    /// The radius.
    pub r: f64,
    /// cos θ.
    pub z: f64,
    /// −u_t.
    pub energy: f64,
    /// u_r, in the spacetime's own (ingoing) coordinates.
    pub u_r: f64,
    /// u_φ.
    pub angular_momentum: f64,
    /// u_θ² + u_φ²/sin²θ.
    pub sphere_squared: f64,
    /// `sphere_squared` − u_φ², given apart to keep its digits near the equator.
    pub transverse_squared: f64,
    /// −sin θ u_θ.
    pub u_z: f64,
}

/// sin θ and cos θ, exactly zero at both poles and on the equator.
pub(crate) fn sin_cos(theta: f64) -> (f64, f64) {
    (theta.min(PI - theta).sin(), (FRAC_PI_2 - theta).sin())
}

impl From<&Start> for State {
    fn from(start: &Start) -> Self {
        let (sine, z) = sin_cos(start.theta);
        Self {
            r: start.r,
            z,
            energy: start.energy,
            u_r: start.u_r,
            angular_momentum: start.u_phi_over_sin * sine,
            sphere_squared: start.u_theta.powi(2) + start.u_phi_over_sin.powi(2),
            transverse_squared: start.u_theta.powi(2) + (start.u_phi_over_sin * z).powi(2),
            u_z: -sine * start.u_theta,
        }
    }
}

impl State {
    /// √−g uʳ, for the metric at the particle: dr/dλ in Kerr.
    pub fn radial_velocity(&self, metric: &Metric<f64>) -> f64 {
        metric.rr * self.u_r - metric.tr * self.energy + self.radial_drag(metric)
    }

    /// √−g uᵗ, for the metric at the particle: dt/dλ in Kerr, with t the ingoing time.
    pub fn time_velocity(&self, metric: &Metric<f64>) -> f64 {
        metric.tr * self.u_r - metric.tt * self.energy + self.time_drag(metric)
    }

    fn radial_drag(&self, metric: &Metric<f64>) -> f64 {
        metric.r_phi * self.angular_momentum + metric.rz * self.u_z
    }

    fn time_drag(&self, metric: &Metric<f64>) -> f64 {
        metric.t_phi * self.angular_momentum + metric.tz * self.u_z
    }

    /// The terms of √−g (g^αβ u_α u_β + 1) that hold neither u_t nor u_r.
    fn angular_terms(&self, metric: &Metric<f64>) -> f64 {
        let l = self.angular_momentum;
        (metric.phi_phi * l + 2.0 * metric.phi_z * self.u_z) * l
            + metric.sphere * self.sphere_squared
            + metric.density
    }

    /// √−g (g^αβ u_α u_β + 1), which vanishes on the mass shell.
    pub fn shell(&self, metric: &Metric<f64>) -> f64 {
        let Self { energy, u_r, .. } = *self;
        energy * (metric.tt * energy - 2.0 * (metric.tr * u_r + self.time_drag(metric)))
            + u_r * (metric.rr * u_r + 2.0 * self.radial_drag(metric))
            + self.angular_terms(metric)
    }

    /// The square of the [`State::radial_velocity`] that the mass shell allows; u_r is not used.
    pub fn radial_potential(&self, metric: &Metric<f64>) -> f64 {
        let at_rest = Self { u_r: 0.0, ..*self };
        at_rest.radial_velocity(metric).powi(2) - metric.rr * at_rest.shell(metric)
    }

    /// The same state with the u_r that gives this [`State::radial_velocity`].
    pub fn with_radial_velocity(self, metric: &Metric<f64>, velocity: f64) -> Self {
        let u_r = (velocity + metric.tr * self.energy - self.radial_drag(metric)) / metric.rr;
        Self { u_r, ..self }
    }

    /// The future-directed state on the mass shell with this place, angular momenta and
    /// [`State::radial_velocity`]. `None` if there is none.
    pub fn on_shell(self, metric: &Metric<f64>, velocity: f64) -> Option<Self> {
        // The radial potential is a E² − 2b E + c.
        let drag = self.radial_drag(metric);
        let a = metric.tr * metric.tr - metric.rr * metric.tt;
        let b = metric.tr * drag - metric.rr * self.time_drag(metric);
        let c = drag * drag - metric.rr * self.angular_terms(metric);
        let energy = (b + (b * b + a * (velocity * velocity - c)).sqrt()) / a;
        let state = Self { energy, ..self }.with_radial_velocity(metric, velocity);
        state.u_r.is_finite().then_some(state)
    }
}

/// The shape of a bound orbit: p/(1 + e) ≤ r ≤ p/(1 − e) and cos²θ ≤ 1 − x².
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Elements {
    /// The semi-latus rectum.
    pub p: f64,
    /// The eccentricity.
    pub e: f64,
    /// The cosine of the inclination, which has the sign of the angular momentum.
    pub x: f64,
}

/// What a geodesic conserves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Constants {
    /// −u_t.
    pub energy: f64,
    /// u_φ.
    pub angular_momentum: f64,
    /// Carter's constant; `None` where the geodesic equation does not separate.
    pub carter: Option<f64>,
}

/// Mean angular velocities.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Frequencies {
    /// Of the radial motion; zero on a circular orbit that is not stable.
    pub radial: f64,
    /// Of the polar motion.
    pub polar: f64,
    /// Of the azimuth.
    pub azimuthal: f64,
}

impl Frequencies {
    pub(crate) fn over(self, divisor: f64) -> Self {
        let Self { radial, polar, azimuthal } = self;
        Self { radial: radial / divisor, polar: polar / divisor, azimuthal: azimuthal / divisor }
    }
}

/// The angle variables q_r and q_θ, which grow uniformly in Mino time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Phases {
    /// Zero at periapsis, π at apoapsis.
    pub radial: f64,
    /// Zero at the northern turning point, π at the southern.
    pub polar: f64,
}
