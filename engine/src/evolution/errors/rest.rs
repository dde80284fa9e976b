//! When the companion may rest, and what stands in for it then.
//!
//! An orbit that hardly changes repeats its errors. So once they have been measured over a radial
//! period, the companion is dropped for some periods, and each row gets the error that was found at
//! its radius.

use crate::evolution::plan::{CheckedProblem, OrbitScales};
use crate::evolution::tuning::companion::{
    NEAR_SEPARATRIX, REST_PERIODS, REST_SHRINKING, SHORTEST_REST,
};
use crate::records::TrajectoryRow;
use backreact_solver::particle::Particle;
use serde::{Deserialize, Serialize};

/// The width of a bin of the errors, in ln r.
const BIN: f64 = 0.1;
/// The number of bins. They wrap round, which only an orbit with e above 0.99 notices.
const BINS: usize = 64;

/// The largest error of the force at each radius.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct ErrorsByRadius([[f64; BINS / 2]; 2]);

impl ErrorsByRadius {
    fn bin(r: f64) -> usize {
        (r.ln() / BIN).floor().rem_euclid(BINS as f64) as usize
    }

    pub fn push(&mut self, r: f64, error: f64) {
        let largest = &mut self.0.as_flattened_mut()[Self::bin(r)];
        *largest = largest.max(error);
    }

    /// The error at `r` or next to it, since the orbit may have moved on a little.
    pub fn at(&self, r: f64) -> f64 {
        let near =
            [BINS - 1, 0, 1].map(|offset| self.0.as_flattened()[(Self::bin(r) + offset) % BINS]);
        near.into_iter().fold(0.0, f64::max)
    }

    /// Gives `row` at least the error of its radius, since its own difference may be small by chance.
    pub fn apply(&self, row: &mut TrajectoryRow) {
        row.force_error = row.force_error.map(|own| own.max(self.at(row.r)));
    }
}

/// A rest of the companion.
#[derive(Clone, Serialize, Deserialize)]
pub struct Rest {
    until: f64,
    /// The orbit's p when it began; `None` if the orbit cannot change.
    p: Option<f64>,
    /// Whether a new companion has been started, and has yet to settle.
    pub is_ending: bool,
    /// When that one began to take steps of its own.
    pub returned: Option<f64>,
    pub errors: ErrorsByRadius,
    /// The relative error of the mean losses.
    pub drift: f64,
}

/// The p of the `particle`, if it is far from the separatrix of its `plan`.
fn safe_p(checked: &CheckedProblem, plan: &OrbitScales, particle: &Particle) -> Option<f64> {
    let orbit = checked.elements(particle)?;
    (plan.separatrix? < (1.0 - NEAR_SEPARATRIX) * orbit.p).then_some(orbit.p)
}

impl Rest {
    /// A rest from time `t`, if the orbit of `particle`, which is that of `plan`, allows one. The mean of
    /// r |F| is `torque`.
    pub fn begin(
        checked: &CheckedProblem,
        particle: &Particle,
        plan: &OrbitScales,
        t: f64,
        errors: &ErrorsByRadius,
        drift: f64,
        torque: f64,
    ) -> Option<Self> {
        let (setup, period) = (checked.particle()?, plan.period);
        if checked.scales.longest_settling.is_some() {
            return None;
        }
        // As p goes with L², this is about how much of it is lost in a radial period.
        let loss = 2.0 * setup.coupling * torque * period.max(0.1 * SHORTEST_REST)
            / particle.specific().sphere_squared.sqrt();
        if loss > 0.2 * REST_SHRINKING {
            return None;
        }
        let moves = setup.coupling > 0.0 || setup.free.is_pushed();
        let p = if moves { Some(safe_p(checked, plan, particle)?) } else { None };
        let until = t + (REST_PERIODS * period).max(SHORTEST_REST);
        Some(Self { until, p, is_ending: false, returned: None, errors: *errors, drift })
    }

    /// Whether the errors must be measured again, for `particle` at time `t`.
    pub fn is_over(
        &self,
        checked: &CheckedProblem,
        plan: &OrbitScales,
        particle: &Particle,
        t: f64,
    ) -> bool {
        let has_changed = |then: f64| {
            safe_p(checked, plan, particle).is_none_or(|p| (p / then).ln().abs() > REST_SHRINKING)
        };
        t > self.until || self.p.is_some_and(has_changed)
    }
}
