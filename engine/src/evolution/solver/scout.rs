//! A copy of the companion that runs ahead, so that the force to come need not be guessed.
//!
//! An error in the acceleration that the puncture assumes returns as an error in the force, smaller
//! by about the coupling over the tube's width. The scout has only its forecast, and so has such an
//! error. A field that takes its acceleration from the scout has that error made smaller again.
//!
//! A jump in the assumed acceleration would ring, so forecast and outlook are always blended.

use super::{Driver, Solver, State};
use crate::error::Result;
use crate::evolution::fade::{BACK_REACTION, Fade};
use crate::evolution::forecast::{MEMORY, Observation};
use backreact_math::series::Series;
use serde::{Deserialize, Serialize};

/// The angle of the orbit through which the force must be known ahead. A blend takes as long.
const LEAD: f64 = 4.0;
/// The further angle that one scout covers.
const STRIDE: f64 = 8.0;
/// The least angle between two of its observations.
const SPACING: f64 = 0.04;

/// The force about the present time.
#[derive(Clone, Serialize, Deserialize)]
pub struct Outlook {
    /// The earliest first.
    observations: Vec<Observation>,
    /// How it takes over from the forecast.
    rising: Fade,
    /// How it hands back, once no more scouts are sent.
    falling: Option<Fade>,
    /// No scout goes inside this radius, for which its mesh is not made.
    pub least_radius: f64,
}

/// What a scout knows, and has found.
#[derive(Clone, Serialize, Deserialize)]
pub struct Errand {
    /// What was known when it set out.
    pub outlook: Outlook,
    /// The angle that it has yet to cover.
    left: f64,
    /// The least time that it must reach. From an apoapsis, the angle alone would not take it as far
    /// as is called for.
    until: f64,
}

impl Outlook {
    /// One that so far knows what `state` has seen.
    pub fn new(state: &State, least_radius: f64) -> Self {
        // While the back-reaction has yet to rise, there is nothing to blend.
        let is_early = state.t < 0.1 * BACK_REACTION.end();
        let length = if is_early { 0.1 * BACK_REACTION.length } else { LEAD / state.turning_rate };
        let start = state.t + 2.0 * state.interval.unwrap_or(0.0);
        let (observations, rising) = (state.forecast.past(), Fade { start, length });
        Self { observations, rising, falling: None, least_radius }
    }

    fn end(&self) -> f64 {
        self.observations.last().map_or(f64::MIN, |last| last.t)
    }

    /// Its share in the force that is expected about time `t`, and the observations about that.
    pub fn around(&self, t: f64, terms: usize) -> Option<(Series, &[Observation])> {
        if t <= self.rising.start || t >= self.falling.map_or(self.end(), |fade| fade.end()) {
            return None;
        }
        let rising = self.rising.series(t, terms);
        let share = self.falling.map_or(rising, |fade| rising * (-fade.series(t, terms) + 1.0));
        let next = self.observations.partition_point(|seen| seen.t < t);
        let end = (next + MEMORY / 2).min(self.observations.len());
        Some((share, &self.observations[end.saturating_sub(MEMORY)..end]))
    }

    /// Hands back to the forecast, from the newest knot of `state` to its own end.
    pub fn close(&mut self, state: &State) {
        let start = state.next_knot;
        self.falling.get_or_insert(Fade { start, length: (self.end() - start).max(1e-9) });
    }

    /// Whether it has handed back by time `t`.
    pub fn is_spent(&self, t: f64) -> bool {
        self.falling.is_some_and(|fade| t > fade.end())
    }

    /// Whether a scout is to set out now from the `companion`.
    pub fn calls_for_scout(&self, companion: &State) -> bool {
        self.falling.is_none()
            && companion.is_between_intervals()
            && companion.is_settled()
            && self.end() < companion.t + LEAD / companion.turning_rate
    }

    /// A copy of `companion`, and its errand.
    pub(super) fn send_scout(&mut self, companion: &Solver) -> Result<(Solver, Errand)> {
        let behind = self.observations.partition_point(|seen| seen.t < companion.state().t);
        self.observations.drain(..behind.saturating_sub(MEMORY));
        let mut saved = companion.save();
        saved.blocks.truncate(companion.workshop().blocks.len());
        let state = &mut saved.state;
        state.resolution.caution = 1.0;
        state.work = Default::default();
        (state.pending, state.successor, state.arrival) = (None, None, None);
        let until = state.t + 1.5 * LEAD / state.turning_rate;
        let mut errand = Errand { outlook: self.clone(), left: LEAD + STRIDE, until };
        errand.outlook.close(state);
        Ok((Solver::restore(&companion.driver.setting, &saved)?, errand))
    }

    /// Notes the step that the `scout` has taken on its `errand`, and tells whether it is to go on.
    /// If it runs out of mesh, there will be no more scouts after the knot of `main`.
    pub(super) fn note(&mut self, scout: &Driver, errand: &mut Errand, main: &State) -> bool {
        let state = &scout.state;
        let (Some(body), Some(seen)) = (&state.body, state.trail.latest()) else { return false };
        errand.left -= body.last_step() * state.turning_rate;
        if (seen.t - self.end()) * state.turning_rate > SPACING {
            self.observations.push(Observation { t: seen.t, gradient: seen.gradient });
        }
        if body.particle.r < self.least_radius {
            self.close(main);
            return false;
        }
        errand.left > 0.0 || seen.t < errand.until
    }
}
