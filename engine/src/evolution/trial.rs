//! The check of a resolution, before the run proper.
//!
//! Rows that are written cannot be taken back. So the field and its companion are first followed
//! over one radial period of the prescribed orbit. If they miss the tolerance, a finer pair is
//! tried; if not, the run goes on from its [`Rehearsal`], or else from their state at t = 0.

use super::checked::CheckedProblem;
use super::comparison::{Comparison, Difference};
use super::estimate::ErrorEstimate;
use super::level::Level;
use super::rehearsal::Rehearsal;
use super::resolution;
use super::rest::safe_p;
use super::tuning::raising::{ALARM, MAX_RAISES, OPENING, SHORTEST_SPAN, STALLED};
use crate::error::Result;
use backreact_solver::coupled::{SavedPair, SolverState};
use backreact_solver::resolution::Resolution;
use serde::{Deserialize, Serialize};
use std::f64::consts::TAU;

/// The search for a resolution.
#[derive(Clone, Serialize, Deserialize)]
pub struct Trial {
    /// The level being run.
    pub level: Level,
    pub comparison: Comparison,
    /// This level at t = 0, from which the run proper starts.
    pub settled: Option<SavedPair>,
    /// The largest error of the force just before that.
    pub opening_error: f64,
    pub rehearsal: Option<Rehearsal>,
    /// When the particle first came to its least radius, where the force is largest.
    periapsis: Option<f64>,
    /// Whether it has been judged before its end.
    is_judged: bool,
    /// How many levels have been run before it.
    raises: usize,
    /// The worst error of the last of those.
    earlier_error: Option<f64>,
}

/// How long after t = 0 the two are compared.
///
/// Beside the separatrix an inspiral never follows its prescribed orbit for a whole period. If it
/// starts at periapsis, one revolution shows the worst that it is planned for.
pub fn span(checked: &CheckedProblem) -> f64 {
    let plan = &checked.first_plan;
    let is_brief = checked.particle().is_some_and(|setup| {
        setup.coupling > 0.0
            && setup.particle.r < 1.01 * plan.r_min
            && plan.longest_settling.is_none()
            && safe_p(checked, plan, &setup.particle).is_none()
    });
    let longest = if is_brief { TAU / plan.frequency } else { f64::MAX };
    plan.period.min(longest).max(SHORTEST_SPAN)
}

/// For how long the trial takes steps that are not the run proper's.
pub fn surplus(checked: &CheckedProblem) -> f64 {
    let span = span(checked);
    if Rehearsal::suits(checked, span) { (span - checked.problem.duration).max(0.0) } else { span }
}

impl Trial {
    pub fn new(level: Level) -> Self {
        Self {
            level,
            comparison: Comparison::default(),
            settled: None,
            opening_error: 0.0,
            rehearsal: None,
            periapsis: None,
            is_judged: false,
            raises: 0,
            earlier_error: None,
        }
    }

    /// Notes how the `companion` differs from `main` after its latest step.
    pub fn compare(
        &mut self,
        checked: &CheckedProblem,
        main: &SolverState,
        companion: &SolverState,
    ) -> Result<()> {
        match Difference::between(checked, main, companion, -OPENING)? {
            Some(difference) if difference.t < 0.0 => {
                self.opening_error = self.opening_error.max(difference.force_error)
            }
            Some(difference) => {
                self.comparison.push(&difference);
                if difference.r < 1.02 * checked.first_plan.r_min {
                    self.periapsis.get_or_insert(difference.t);
                }
            }
            None => {}
        }
        Ok(())
    }

    /// Its errors, once it `is_over`. Once the largest force is known, a force that misses the
    /// tolerance is judged at once, without the means.
    pub fn verdict(&mut self, checked: &CheckedProblem, is_over: bool) -> Option<ErrorEstimate> {
        let estimate = self.comparison.estimate(checked, 0.0);
        let passage = TAU / checked.first_plan.frequency;
        let is_past = self.periapsis.is_some_and(|t| self.comparison.duration() > t + passage);
        let fails =
            is_past && !self.is_judged && estimate.force > ALARM * checked.problem.tolerance;
        self.is_judged |= fails;
        let early = fails.then_some(ErrorEstimate { rates: 0.0, flux: 0.0, ..estimate });
        is_over.then_some(estimate).or(early)
    }

    /// The next trial and its resolution, if the `estimate` on the `present` one calls for that.
    pub fn next(
        &self,
        checked: &CheckedProblem,
        estimate: &ErrorEstimate,
        present: &Resolution,
    ) -> Result<Option<(Self, Resolution)>> {
        let (error, allowed) = (estimate.worst(), ALARM * checked.problem.tolerance);
        let stalled = self.earlier_error.is_some_and(|before| error > STALLED * before);
        let is_free = !stalled && self.raises < MAX_RAISES && !checked.is_resolution_fixed();
        let Some(level) =
            self.level.raised(estimate, allowed).filter(|_| error > allowed && is_free)
        else {
            return Ok(None);
        };
        let finer = resolution::choose(checked, &checked.first_plan, level)?;
        let trial =
            Self { raises: self.raises + 1, earlier_error: Some(error), ..Self::new(level) };
        Ok((finer != *present).then_some((trial, finer)))
    }
}
