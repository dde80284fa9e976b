//! How fine a resolution is meant to be, and how that is raised.

use super::estimate::ErrorEstimate;
use super::tuning::raising::{CONVERGENCE, DIGITS, MOST_DIGITS, MOST_MULTIPOLES, MULTIPOLES};
use serde::{Deserialize, Serialize};

/// What the rule is asked for.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Level {
    pub digits: f64,
    /// A factor on the numbers of l and m′ that the rule finds for those digits.
    pub multipoles: f64,
    /// The digits that the tolerance asks for.
    pub first_digits: f64,
}

impl Level {
    /// The level for a `tolerance`. The margin lets the companion come near it too.
    pub fn new(tolerance: f64) -> Self {
        let digits = 0.3 - tolerance.log10();
        Self { digits, multipoles: 1.0, first_digits: digits }
    }

    /// The level at which the errors of `estimate` should be half of those `allowed`; `None` if it
    /// can be raised no further.
    ///
    /// Deep in the hole's field it is mostly the sum over l that limits the force. More multipoles
    /// then cost far less than more of everything.
    pub fn raised(self, estimate: &ErrorEstimate, allowed: f64) -> Option<Self> {
        if estimate.truncation > 0.5 * estimate.worst() && self.multipoles < MOST_MULTIPOLES {
            let factor = excess(estimate, allowed).powf(1.0 / CONVERGENCE);
            let multipoles = factor.clamp(MULTIPOLES[0], MULTIPOLES[1]) * self.multipoles;
            return Some(Self { multipoles: multipoles.min(MOST_MULTIPOLES), ..self });
        }
        self.with_more_digits(estimate, allowed)
    }

    /// The same, by more digits alone.
    pub fn with_more_digits(self, estimate: &ErrorEstimate, allowed: f64) -> Option<Self> {
        let room = self.first_digits + MOST_DIGITS - self.digits;
        let more = excess(estimate, allowed).log10().clamp(DIGITS[0], DIGITS[1]).min(room);
        (room >= DIGITS[0]).then_some(Self { digits: self.digits + more, ..self })
    }
}

/// The factor by which the errors of `estimate` are to fall.
fn excess(estimate: &ErrorEstimate, allowed: f64) -> f64 {
    2.0 * estimate.worst() / allowed
}
