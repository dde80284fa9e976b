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
    /// The last of those, and its worst error.
    earlier: Option<(Level, f64)>,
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
            earlier: None,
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
        let is_free = self.raises < MAX_RAISES && !checked.is_resolution_fixed();
        let Some(level) = self.next_level(estimate, checked.problem.tolerance).filter(|_| is_free)
        else {
            return Ok(None);
        };
        let finer = resolution::choose(checked, &checked.first_plan, level)?;
        let earlier = Some((self.level, estimate.worst()));
        let trial = Self { raises: self.raises + 1, earlier, ..Self::new(level) };
        Ok((finer != *present).then_some((trial, finer)))
    }

    /// The level to try after this one has given `estimate`, if one is needed and may help.
    ///
    /// The cut in l may have hidden another error of its size. So if more multipoles have not helped
    /// and the `tolerance` is still missed, more digits are tried with them.
    fn next_level(&self, estimate: &ErrorEstimate, tolerance: f64) -> Option<Level> {
        let (error, allowed) = (estimate.worst(), ALARM * tolerance);
        match self.earlier.filter(|(_, before)| error > STALLED * before) {
            None => self.level.raised(estimate, allowed).filter(|_| error > allowed),
            Some((earlier, _)) => self
                .level
                .with_more_digits(estimate, allowed)
                .filter(|_| error > tolerance && self.level.multipoles > earlier.multipoles),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The trial that follows one with this error, most of which looks like that of the cut in l.
    fn after(trial: &Trial, force: f64) -> Option<Trial> {
        let estimate = ErrorEstimate { force, truncation: force, ..Default::default() };
        let level = trial.next_level(&estimate, 1e-3)?;
        Some(Trial { earlier: Some((trial.level, force)), ..Trial::new(level) })
    }

    #[test]
    fn more_digits_follow_multipoles_that_have_not_helped() {
        let first = Trial::new(Level::new(1e-3));
        let second = after(&first, 2e-3).unwrap();
        assert!(second.level.multipoles > 1.0 && second.level.digits == first.level.digits);
        let third = after(&second, 2e-3).unwrap();
        assert_eq!(third.level.multipoles, second.level.multipoles);
        assert!(third.level.digits > first.level.digits);
        assert!(after(&third, 2e-3).is_none());
    }

    #[test]
    fn a_stalled_trial_that_meets_the_tolerance_is_kept() {
        let second = after(&Trial::new(Level::new(1e-3)), 1e-3).unwrap();
        assert!(after(&second, 9e-4).is_none());
    }
}
