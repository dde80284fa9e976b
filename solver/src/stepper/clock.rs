//! How long the field's steps are.

use super::weights::Steps;
use serde::{Deserialize, Serialize};

/// The first step of the field, which is of first order, as a share of the stable one.
const FIRST_STEP: f64 = 1.0 / 1024.0;
/// The most that a step may exceed the one before.
const GROWTH: f64 = 1.5;

/// The field's latest steps, and the bounds on its next.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Clock {
    /// The longest stable step until the next knot.
    pub stable_step: f64,
    /// Whether that is the step of the third order, though the resolution has a higher one.
    pub is_order_lowered: bool,
    /// A bound on the step that is set from outside.
    pub step_limit: Option<f64>,
    steps: Steps,
    /// How many earlier rates the field has. It starts with tiny steps of low order.
    known_rates: usize,
}

impl Clock {
    /// The longest step that both bounds allow.
    pub fn longest_step(&self) -> f64 {
        self.stable_step.min(self.step_limit.unwrap_or(f64::MAX))
    }

    /// The end of the step from `t`: one of equal steps to `until`, none longer than `longest`.
    pub fn end_of_step(&self, t: f64, until: f64, longest: f64) -> f64 {
        let longest = match self.known_rates {
            0 => FIRST_STEP * longest,
            _ => longest.min(GROWTH * self.steps.last()),
        };
        let count = ((until - t) / longest - 1e-6).ceil().max(1.0);
        // The steps must add up to the time exactly, or the particle would drift along its orbit.
        if count == 1.0 { until } else { t + (until - t) / count }
    }

    /// The weights of the present rate and the earlier ones in a `step` of at most this `order`.
    ///
    /// `lead` times the rates' last change is added, which damps a wave in proportion to its
    /// frequency squared.
    pub fn weights(&self, order: usize, step: f64, lead: f64) -> [f64; 4] {
        let order = if self.is_order_lowered { 3 } else { order };
        let [a, b, c, d, ..] = self.steps.weights(order.min(self.known_rates + 1), step);
        let lead = if self.known_rates > 0 { lead } else { 0.0 };
        [a + lead, b - lead, c, d]
    }

    /// Notes that a `step` has been taken.
    pub fn tick(&mut self, step: f64) {
        self.steps.push(step);
        self.known_rates += 1;
    }

    /// Forgets the earlier rates, after a jolt or a move to another mesh.
    pub fn restart(&mut self) {
        self.known_rates = 0;
    }
}
