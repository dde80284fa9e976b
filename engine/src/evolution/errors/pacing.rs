//! The error of the time step, measured on its own.
//!
//! It is largest at periapsis. So a copy of the companion takes the main field's steps through one periapsis,
//! and what that changes stands until the resolution does.

use super::comparison::{Comparison, StepError};
use super::difference::Difference;
use crate::error::Result;
use crate::evolution::plan::{CheckedProblem, OrbitScales};
use crate::evolution::tuning::companion::{PACED_ANGLE, PACER_LEAD};
use crate::records::ErrorParts;
use backreact_solver::coupled::{Pair, SolverState};
use backreact_solver::particle::Particle;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
enum Phase {
    #[default]
    Unplanned,
    /// The time of the periapsis is known.
    Planned(f64),
    /// The pacer is out, and its difference counts between these times.
    Out([f64; 2]),
    Done,
}

/// How far the measurement has come, and the latest result.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Pacing {
    phase: Phase,
    comparison: Comparison,
    pub error: StepError,
}

/// The time for which a pacer rings from its new step, and that on each side of the periapsis.
fn spans(plan: &OrbitScales) -> [f64; 2] {
    let crossing = PACER_LEAD * plan.r_min;
    [crossing, (PACED_ANGLE / plan.frequency).min(crossing)]
}

/// The first periapsis of the prescribed orbit that has `particle` at the time `t`, from the time `from` on.
fn periapsis(
    checked: &CheckedProblem,
    plan: &OrbitScales,
    (mut t, mut particle): (f64, Particle),
    from: f64,
) -> Result<f64> {
    let Some(setup) = checked.particle().filter(|_| plan.r_max > 1.01 * plan.r_min) else {
        return Ok(from);
    };
    let (mut motion, [_, half]) = (setup.prescribed.clone(), spans(plan));
    let mut nearest = (f64::MAX, from);
    // A fall is paced just before its end.
    while t < from + plan.period - if plan.ends_in_hole { half } else { 0.0 }
        && particle.r > 0.9 * plan.r_min
    {
        if t >= from && particle.r < nearest.0 {
            nearest = (particle.r, t);
        } else if nearest.0 < 1.01 * plan.r_min {
            break;
        }
        let span = 0.1 * (particle.r - checked.metric().horizon);
        (t, particle) = (t + span, motion.propagate(t, &particle, span)?);
    }
    Ok(nearest.1)
}

impl Pacing {
    /// The resolution has changed.
    pub fn begin_anew(&mut self) {
        self.phase = Phase::Unplanned;
    }

    pub fn is_done(&self) -> bool {
        self.phase == Phase::Done
    }

    /// At a knot of `state`: whether a pacer is to be sent, or to be dismissed.
    pub fn is_due(
        &mut self,
        checked: &CheckedProblem,
        state: &SolverState,
        plan: &OrbitScales,
    ) -> Result<bool> {
        let [lead, half] = spans(plan);
        if let (Phase::Unplanned, Some(setup), Some(body)) =
            (self.phase, checked.particle(), &state.body)
        {
            let origin = state.start.origin;
            self.phase = Phase::Planned(match state.t < 0.0 && origin == 0.0 {
                true => periapsis(checked, plan, (0.0, setup.particle), 0.0)?,
                false => periapsis(
                    checked,
                    plan,
                    (state.t, body.particle),
                    origin.max(state.t + lead + half),
                )?,
            });
        }
        Ok(match self.phase {
            Phase::Planned(at) => state.t + state.knot_interval().unwrap_or(0.0) > at - half - lead,
            Phase::Out([_, until]) => state.t > until,
            Phase::Unplanned | Phase::Done => false,
        })
    }

    /// Does to the `pair` what [is due](Pacing::is_due).
    pub fn see_to(&mut self, pair: &mut Pair, plan: &OrbitScales) -> Result<()> {
        let [lead, half] = spans(plan);
        match self.phase {
            Phase::Planned(at) if pair.send_pacer()? => {
                let from = (at - half).max(pair.state().t + lead);
                (self.phase, self.comparison) =
                    (Phase::Out([from, from + 2.0 * half]), Comparison::default());
            }
            Phase::Out(_) => {
                pair.dismiss_pacer();
                self.phase = Phase::Done;
            }
            _ => {}
        }
        Ok(())
    }

    /// Notes how the `pacer` differs from the `companion`.
    pub fn compare(
        &mut self,
        checked: &CheckedProblem,
        [companion, pacer]: [&SolverState; 2],
    ) -> Result<()> {
        if !matches!(self.phase, Phase::Out([from, until]) if (from..until).contains(&pacer.t)) {
            return Ok(());
        }
        let difference = Difference::between(checked, [companion, pacer], false)?;
        let errors = difference.shares[2]
            .sizes
            .map(|elements| ErrorParts { elements, ..ErrorParts::default() });
        self.comparison.push(&difference, errors);
        self.error = self.comparison.of_step(checked);
        Ok(())
    }
}
