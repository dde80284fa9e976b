//! Takes the differences of the fields as they come, and knows the errors of the run.

use super::balance::MassBalance;
use super::comparison::{Comparison, less};
use super::difference::Difference;
use super::estimate::Estimate;
use super::pacing::Pacing;
use super::rest::{ErrorsByRadius, Rest};
use super::shadow::Shadow;
use super::waveform::WaveformErrors;
use crate::error::Result;
use crate::evolution::plan::{CheckedProblem, OrbitScales, Turnings, missed_ringing, worst_tail};
use crate::evolution::stage::Stage;
use crate::evolution::tuning::companion::{
    COMPARED_STEPS, LEAST_TAIL, MEMORY, RINGING, SHARE, SHORTER, SHORTER_FALL, TYPICAL_L,
};
use crate::evolution::tuning::raising::{OPENING, SHORTEST_SPAN};
use crate::records::ErrorParts;
use backreact_solver::coupled::{SolverState, Turn};
use backreact_solver::fade::BACK_REACTION;
use serde::{Deserialize, Serialize};

/// What is known of the errors.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Monitor {
    latest: Difference,
    /// The error of the force now. It falls no faster than the orbit changes, and than the field does on
    /// the way out, since the difference from the companion may be small by chance.
    pub force_error: f64,
    /// The errors in the low multipoles of the force and of the field at the start.
    opening: [f64; 2],
    /// The time to settle, and the companion's share of it.
    settle: f64,
    shorter: f64,
    /// The length of the blend, and the field's least tail times its age cubed.
    blend: f64,
    impulse: f64,
    /// The whole run up to any plunge, its present radial period, and the present grid since it took over.
    whole: Comparison,
    stretch: Comparison,
    on_this_grid: Comparison,
    /// The sizes of the force and of the field in the stretch before, which stand in until this one has seen
    /// its periapsis.
    earlier_scales: [f64; 2],
    /// The largest relative errors of the force and of the field in the earlier stretches.
    worst: [ErrorParts; 2],
    /// The errors since the last change of grid or the last rest.
    pub by_radius: ErrorsByRadius,
    rest: Option<Rest>,
    pub pacing: Pacing,
    /// The relative error of the mean losses that the last period hid from the plain difference.
    hidden: Option<f64>,
    shadow: Shadow,
    /// The errors of the force, the field and the angles at the separatrix, while the orbit is beyond it.
    at_separatrix: Option<([ErrorParts; 2], f64)>,
    pub waveform: WaveformErrors,
    pub mass: MassBalance,
}

impl Monitor {
    /// For a field that begins in `state`, and whose waveform has this `lag`.
    pub fn new(checked: &CheckedProblem, state: &SolverState, lag: f64) -> Self {
        let is_timed = state.start.origin == 0.0 && Turnings::of(checked).is_some();
        let resolution = state.full_resolution();
        let unseen = |l: usize| match l {
            0 => worst_tail(checked, resolution, lag, is_timed),
            _ => missed_ringing(checked, resolution, l),
        };
        let has_tail = checked.scales.separatrix.is_some() && resolution.blend > 0.0;
        Self {
            settle: state.resolution.settle,
            shorter: SHORTER,
            blend: resolution.blend,
            impulse: if has_tail { LEAST_TAIL } else { 0.0 },
            waveform: WaveformErrors::new((0..=checked.problem.output_l_max).map(unseen)),
            ..Self::default()
        }
    }

    /// Notes the step of whichever field's `turn` it was, on the orbit of `plan`.
    pub fn observe(
        &mut self,
        checked: &CheckedProblem,
        (turn, main): (Turn, &SolverState),
        (stage, plan): (Stage, &OrbitScales),
    ) -> Result<()> {
        let is_due = |state: &SolverState| state.work.steps.is_multiple_of(COMPARED_STEPS);
        let is_on_orbit = matches!(stage, Stage::Orbit | Stage::PastSeparatrix);
        let period = is_on_orbit.then_some(plan.period);
        match turn {
            Turn::Main if stage != Stage::Settling => self.follow(checked, main, stage, period),
            Turn::Companion(companion)
                if is_due(companion) && companion.t > main.start.origin - OPENING =>
            {
                self.compare(checked, [main, companion], period)
            }
            Turn::Pacer(pacer, companion) if is_due(pacer) => {
                self.pacing.compare(checked, [companion, pacer])
            }
            _ => Ok(()),
        }
    }

    /// The errors of the force and of the field that `difference` shows, with the step's among the elements'.
    fn parts(&self, checked: &CheckedProblem, difference: &Difference) -> [ErrorParts; 2] {
        // What the start leaves is the same everywhere near the hole, and falls as t⁻³. An error of the field
        // that comes with a gradient is another's.
        let uniform = (self.opening[1] - checked.scales.r_max * self.opening[0]).max(0.0);
        let age = self.settle.max(1.0) + self.whole.duration();
        let of_start =
            [3.0 / age, 1.0].map(|factor| factor * uniform * (self.settle / age).powi(3));
        let surprise = self.stretch.surprise().max(difference.surprise);
        let of_forecast = [surprise, surprise * difference.r];
        // Constant errors of the field may cancel in the difference, but hardly in their gradients too.
        let least = [0.0, difference.r * difference.shares[2].sizes[0] / TYPICAL_L];
        [0, 1].map(|i| {
            let [multipoles, low, rest] = difference.shares.map(|share| share.sizes[i]);
            // That of a passage has had no time to become uniform.
            let is_passage = checked.scales.is_fall() || checked.scales.escape.is_some() && i == 1;
            let start = if is_passage { low } else { low.min(of_start[i]) };
            let forecast = less(low, start).min(of_forecast[i]);
            let elements = rest.hypot(less(low, start.hypot(forecast))).max(least[i]);
            let forecast = forecast + [difference.unseen, 0.0][i];
            // It falls as t⁻⁴ in the force, and as t⁻³ in the field, or t⁻² in that of an unbound particle.
            let power = [-4, if checked.scales.escape.is_some() { -2 } else { -3 }][i];
            let start = start / (SHARE * (self.shorter.powi(power) - 1.0));
            // A constant error of the companion may hide the tail that every blend leaves.
            let start = start.max([0.0, self.impulse / (age - 0.5 * self.blend).powi(3)][i]);
            ErrorParts { multipoles, elements, start, forecast, ..ErrorParts::default() }
        })
    }

    /// While the particle is on an orbit of some `period`, the difference counts towards the run's errors;
    /// in a plunge or after it, only to the rows'.
    fn compare(
        &mut self,
        checked: &CheckedProblem,
        states: [&SolverState; 2],
        period: Option<f64>,
    ) -> Result<()> {
        let difference = Difference::between(checked, states, true)?;
        let (t, r, origin) = (difference.t, difference.r, states[0].start.origin);
        // A companion that returns takes up its own step, knots and forecast, and rings from that.
        if let (Some(rest), Some(_)) = (&mut self.rest, period)
            && rest.is_ending
            && t < *rest.returned.get_or_insert(t) + RINGING
        {
            return Ok(());
        }
        self.rest.take_if(|rest| rest.is_ending);
        if t < origin + OPENING {
            self.opening = [0, 1].map(|i| self.opening[i].max(difference.shares[1].sizes[i]));
            self.shorter = (states[1].resolution.settle / self.settle).min(SHORTER_FALL);
        }
        let parts = self.parts(checked, &difference);
        let outwards = if r > self.latest.r && self.latest.r > 0.0 {
            (self.latest.r / r).powi(2)
        } else {
            1.0
        };
        let decay =
            outwards * ((self.latest.t - t).min(0.0) / (MEMORY * r.max(1.0).powf(1.5))).exp();
        let error = self.pacing.error.apart(parts[0], 0, difference.whole.sizes[0]).total();
        (self.force_error, self.latest) = (error.max(decay * self.force_error), difference);
        if t >= origin {
            self.waveform.compare(states, t, self.shadow.error);
        }
        let Some(period) = period else { return Ok(()) };
        if self.stretch.duration() > period.max(SHORTEST_SPAN) {
            self.worst = self.force_and_field(checked);
            let last = self.stretch.estimate(checked, [0.0; 2], &self.pacing.error);
            (self.earlier_scales, self.hidden) = (last.scales, Some(last.hidden));
            self.shadow.overstates = Some(self.stretch.overstates());
            self.stretch = Comparison::default();
        }
        self.by_radius.push(r, self.force_error);
        for comparison in [&mut self.whole, &mut self.stretch, &mut self.on_this_grid] {
            comparison.push(&difference, parts);
        }
        if states.iter().any(|state| state.has_successor()) {
            self.begin_anew();
        }
        Ok(())
    }

    /// Takes the step of the particle in `state`.
    fn follow(
        &mut self,
        checked: &CheckedProblem,
        state: &SolverState,
        stage: Stage,
        period: Option<f64>,
    ) -> Result<()> {
        let (Some(setup), Some(body), true) =
            (checked.particle(), &state.body, state.reads_force())
        else {
            return Ok(());
        };
        // Next to nothing of what the particle does at the end of its dive gets out.
        if state.is_diving() && body.particle.r < 1.15 * checked.metric().horizon {
            return Ok(());
        }
        let Difference { gradient, whole, unseen, .. } = self.latest;
        let push = match &self.rest {
            Some(rest) => ([0.0; 4], rest.drift),
            None => {
                let hidden = self.hidden.unwrap_or(self.pacing.error.bias());
                (gradient, hidden + unseen / whole.sizes[0].max(f64::MIN_POSITIVE))
            }
        };
        self.shadow.follow(
            checked,
            setup,
            state,
            push,
            [self.force_error, period.unwrap_or(f64::MAX)],
        )?;
        if let Some(rest) = &self.rest {
            self.force_error = rest.errors.at(body.particle.r);
            self.waveform.turn(self.shadow.error);
        }
        if stage == Stage::Orbit && state.coupling > 0.0 {
            self.mass.follow(state, self.force_error);
        }
        Ok(())
    }

    /// What has been measured no longer holds, since a new grid is on its way.
    pub fn begin_anew(&mut self) {
        self.on_this_grid = Comparison::default();
        self.by_radius = ErrorsByRadius::default();
    }

    /// Whether the companion is away, or has yet to settle.
    pub fn is_resting(&self) -> bool {
        self.rest.is_some()
    }

    /// Begins a rest if the errors of a period are known and the orbit allows it, and tells whether it has.
    pub fn begin_rest(
        &mut self,
        checked: &CheckedProblem,
        state: &SolverState,
        plan: &OrbitScales,
    ) -> bool {
        let faded_in = !checked.is_self_consistent() || state.t > 2.0 * BACK_REACTION.end();
        let is_known =
            self.pacing.is_done() && self.on_this_grid.duration() >= plan.period.max(SHORTEST_SPAN);
        let Some(body) = state.body.as_ref().filter(|_| faded_in && is_known) else { return false };
        let (drift, torque) =
            (self.on_grid(checked).rates.total(), self.on_this_grid.mean_torque());
        self.rest =
            Rest::begin(checked, &body.particle, plan, state.t, &self.by_radius, drift, torque);
        self.begin_anew();
        if self.rest.is_some() {
            self.whole.interrupt();
            self.stretch.interrupt();
        }
        self.rest.is_some()
    }

    /// Ends the rest if it is over or `must` end, and tells whether a new companion is needed.
    pub fn end_rest(
        &mut self,
        checked: &CheckedProblem,
        state: &SolverState,
        plan: &OrbitScales,
        must: bool,
    ) -> bool {
        let (Some(rest), Some(body)) = (&mut self.rest, &state.body) else { return false };
        let ends =
            !rest.is_ending && (must || rest.is_over(checked, plan, &body.particle, state.t));
        rest.is_ending |= ends;
        ends
    }

    /// Notes whether the particle `is_beyond` the orbit that the errors are judged on.
    pub fn note_separatrix(&mut self, checked: &CheckedProblem, is_beyond: bool) {
        self.at_separatrix = is_beyond.then(|| self.so_far(checked));
    }

    /// How long the two fields have been compared.
    pub fn duration(&self) -> f64 {
        self.whole.duration()
    }

    /// The errors on the present grid.
    pub fn on_grid(&self, checked: &CheckedProblem) -> Estimate {
        self.on_this_grid.estimate(checked, self.earlier_scales, &self.pacing.error)
    }

    /// The errors of the whole run, of which those of the means leave out the averaging.
    pub fn of_means(&self, checked: &CheckedProblem) -> Estimate {
        self.whole.estimate(checked, [0.0; 2], &self.pacing.error)
    }

    /// The largest size of Φᴿ.
    pub fn field_scale(&self) -> f64 {
        self.whole.field_scale()
    }

    /// The errors of the force, the field and the angles, so far or down to the separatrix.
    pub fn so_far(&self, checked: &CheckedProblem) -> ([ErrorParts; 2], f64) {
        self.at_separatrix
            .unwrap_or_else(|| (self.force_and_field(checked), self.shadow.azimuth_error))
    }

    /// Their largest errors, each against the size of its time.
    fn force_and_field(&self, checked: &CheckedProblem) -> [ErrorParts; 2] {
        let now = self.stretch.estimate(checked, self.earlier_scales, &self.pacing.error);
        [self.worst[0].larger(now.force), self.worst[1].larger(now.field)]
    }
}
