//! The course of a run: what each step has passed, and what that calls for.

use super::errors::{ErrorsByRadius, Estimate, Monitor};
use super::plan::{CheckedProblem, Level, OrbitScales, Remedy, coarser, in_plunge, resolution};
use super::record::{Recorder, Sink, View, delay};
use super::stage::{Departure, Stage};
use super::tuning::mesh::LAST_REGRID;
use super::tuning::multipoles::MAX_L;
use super::tuning::raising::{ALARM, REPLAN, SHORTEST_SPAN};
use crate::error::Result;
use crate::records::Ending;
use backreact_geodesics::PARABOLIC;
use backreact_solver::coupled::{Change, Pair, SolverState, Turn};
use backreact_solver::particle::Particle;
use backreact_solver::source::EVOLVED_ORDER;
use serde::{Deserialize, Serialize};
use std::f64::consts::TAU;

/// How long the field rings on at null infinity after the news of a plunge has arrived.
pub const RINGDOWN: f64 = 250.0;

/// What must be done before the next step.
#[derive(Clone, Copy)]
pub enum Event {
    /// The trial has failed, and the run begins again at this level.
    Restart(Level),
    /// The orbit has shrunk, or the errors have grown.
    Replan,
    /// A pacer is to be sent, or dismissed.
    Pace,
    /// The companion may rest, or is needed again.
    Rest,
    Wake,
    /// Scouts are needed, or no longer.
    Scouts,
    /// The particle has left the run.
    Gone,
}

/// The check of a resolution over the first radial period, while the run can still begin again.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Trial {
    /// When the particle was last near its least radius, where the force is largest.
    periapsis: Option<f64>,
}

/// The errors with which a trial has passed.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Verdict {
    pub estimate: Estimate,
    pub by_radius: ErrorsByRadius,
}

/// All that changes in a run, but for the fields.
#[derive(Clone, Serialize, Deserialize)]
pub struct Course {
    pub stage: Stage,
    /// The orbit and the level for which the resolution was chosen.
    pub plan: OrbitScales,
    pub level: Level,
    pub monitor: Monitor,
    pub recorder: Recorder,
    trial: Option<Trial>,
    /// A run that has gone back into its trial knows this beforehand.
    pub verdict: Option<Verdict>,
    is_scouting: bool,
    /// How often the level has been raised.
    pub raises: usize,
}

/// How long the trial lasts.
pub fn trial_span(checked: &CheckedProblem) -> f64 {
    checked.first_plan.period.max(SHORTEST_SPAN)
}

impl Course {
    /// For fields that begin in `state`, at a `level` for the orbit `plan`. They have a trial unless
    /// they take over from another solver.
    pub fn new(
        checked: &CheckedProblem,
        state: &SolverState,
        plan: OrbitScales,
        level: Level,
    ) -> Result<Self> {
        let recorder = Recorder::new(checked, state)?;
        Ok(Self {
            stage: Stage::Settling,
            plan,
            level,
            monitor: Monitor::new(checked, state, recorder.lag),
            recorder,
            trial: (state.start.origin == 0.0).then_some(Trial { periapsis: None }),
            verdict: None,
            is_scouting: false,
            raises: 0,
        })
    }

    /// Whether it is still within its trial, which may be known to pass.
    pub fn is_on_trial(&self) -> bool {
        self.trial.is_some()
    }

    /// What the rows are made from.
    pub fn view<'a>(&self, checked: &'a CheckedProblem, state: &'a SolverState) -> View<'a> {
        let foreseen = self.verdict.as_ref().filter(|_| self.is_on_trial());
        let known = foreseen.map_or(self.monitor.by_radius, |verdict| verdict.by_radius);
        View { checked, state, stage: self.stage, force_error: self.monitor.force_error, known }
    }

    /// Notes the step of whichever field's `turn` it was, and hands any rows to `sink`.
    pub fn observe(
        &mut self,
        checked: &CheckedProblem,
        (turn, state): (Turn, &SolverState),
        sink: &mut Sink,
    ) -> Result<Option<Event>> {
        if self.stage == Stage::Settling && state.output.has_reached(state.start.origin) {
            self.stage = Stage::Orbit;
        }
        self.monitor.observe(checked, (turn, state), (self.stage, &self.plan))?;
        if !matches!(turn, Turn::Main) {
            return Ok(None);
        }
        if self.stage != Stage::Settling {
            self.recorder.observe(self.view(checked, state), sink)?;
        }
        if self.stage.departure().is_none() && self.note_departure(checked, state, sink)? {
            return Ok(self.judge(checked, state, true)?.or(Some(Event::Gone)));
        }
        match (&state.body, state.is_between_intervals()) {
            (Some(body), true) if state.reads_force() => {
                self.at_knot(checked, state, &body.particle)
            }
            (_, true) => self.judge(checked, state, false),
            (_, false) => Ok(None),
        }
    }

    /// The level that an `estimate` calls for after `level`, unless the resolution of `state` can be no finer.
    fn raised(
        checked: &CheckedProblem,
        state: &SolverState,
        level: Level,
        estimate: &Estimate,
    ) -> Option<Level> {
        // A fall has settled for all of its past already.
        let estimate = if checked.scales.is_fall() { estimate.without_start() } else { *estimate };
        let (error, remedy) = match estimate.worst() {
            (error, Remedy::Steps) if checked.problem.overrides.courant.is_some() => {
                (error, Remedy::Everything)
            }
            worst => worst,
        };
        level
            .raised(error, remedy, checked.problem.tolerance, checked.is_self_consistent())
            .filter(|_| !checked.is_resolution_fixed() && state.resolution.l_max < MAX_L)
    }

    /// Ends the trial if it has lasted long enough or `must_end`. Once the largest force is known, one that
    /// misses the tolerance need not wait for that.
    fn judge(
        &mut self,
        checked: &CheckedProblem,
        state: &SolverState,
        must_end: bool,
    ) -> Result<Option<Event>> {
        let Some(trial) = self.trial.as_mut().filter(|_| self.stage != Stage::Settling) else {
            return Ok(None);
        };
        // On the way to the next periapsis the error may be rising still, and a raise would fall short.
        let reach = if trial.periapsis.is_some() { 1.3 } else { 1.02 };
        if state.body.as_ref().is_some_and(|body| body.particle.r < reach * self.plan.r_min) {
            trial.periapsis = Some(state.t);
        }
        let is_whole = self.monitor.duration() >= trial_span(checked);
        let is_over =
            must_end || is_whole && (self.monitor.pacing.is_done() || !state.reads_force());
        if !is_over && trial.periapsis.is_none_or(|t| state.t < t + TAU / self.plan.frequency) {
            return Ok(None);
        }
        let whole = self.monitor.of_means(checked);
        let estimate = if is_whole { whole } else { whole.without_means() };
        let mut level = self.level;
        while self.verdict.is_none()
            && let Some(next) = Self::raised(checked, state, level, &estimate)
        {
            let [now, then] =
                [self.level, next].map(|level| resolution::choose(checked, &self.plan, level));
            if now? != then? {
                return Ok(Some(Event::Restart(next)));
            }
            level = next;
        }
        self.level = level;
        if is_over {
            let verdict = Verdict { estimate: whole, by_radius: self.monitor.by_radius };
            (self.trial, self.verdict) = (None, Some(verdict));
        }
        Ok(None)
    }

    /// At a knot: what the orbit of `particle` and the errors call for.
    fn at_knot(
        &mut self,
        checked: &CheckedProblem,
        state: &SolverState,
        particle: &Particle,
    ) -> Result<Option<Event>> {
        let (r, plan) = (particle.r, self.plan);
        let is_steady = !state.has_successor() && !self.monitor.is_resting();
        if self.stage == Stage::Settling {
            return Ok(self.monitor.pacing.is_due(checked, state, &plan)?.then_some(Event::Pace));
        }
        self.note_stage(checked, particle)?;
        let is_plunging = self.stage == Stage::Plunge;
        let is_outgrown = r < plan.r_min * if plan.plunging { 1.0 } else { REPLAN };
        if let Some(restart) = self.judge(checked, state, is_outgrown || is_plunging)? {
            return Ok(Some(restart));
        }
        // A scout that runs into the plunge comes back too early for a gentle handing back.
        let may_scout = self.stage == Stage::Orbit
            && !plan.plunging
            && state.scouts_converge(plan.r_min.min(r));
        let estimate = self.monitor.on_grid(checked);
        // Scouts that set in later make the force ring, so the trial calls for them soon, and begins again.
        let may_restart = self.trial.is_some() && self.verdict.is_none();
        let allowed = checked.problem.tolerance * if self.trial.is_some() { ALARM[1] } else { 1.0 };
        let is_limiting = self.level.scouts && self.trial.is_some() || estimate.surprise > allowed;
        if may_scout && is_limiting && may_restart && !self.level.scouts {
            return Ok(Some(Event::Restart(Level { scouts: true, last: None, ..self.level })));
        }
        if self.is_scouting != (may_scout && (self.is_scouting || is_limiting)) {
            self.is_scouting ^= true;
            return Ok(Some(Event::Scouts));
        }
        if !state.has_successor()
            && self.monitor.end_rest(checked, state, &plan, is_outgrown || is_plunging)
        {
            return Ok(Some(Event::Wake));
        }
        if is_plunging || plan.plunging && is_outgrown {
            let is_last = plan.plunging && plan.r_min < LAST_REGRID * checked.metric().horizon;
            let diverges = is_plunging
                && state.resolution.order > EVOLVED_ORDER
                && !state.diagnostics.orders_help;
            return Ok((is_outgrown && !is_last || diverges).then_some(Event::Replan));
        } else if !is_steady {
            return Ok(None);
        }
        // A raise may help again on a new orbit.
        self.level.last = self.level.last.filter(|_| !is_outgrown);
        let may_raise = self.trial.is_none() && plan.escape.is_none() && !plan.plunging;
        let raised =
            Self::raised(checked, state, self.level, &estimate.without_means().without_start());
        if let Some(level) = raised.filter(|_| may_raise) {
            (self.level, self.raises) = (level, self.raises + 1);
            return Ok(Some(Event::Replan));
        }
        Ok(if is_outgrown {
            Some(Event::Replan)
        } else if self.monitor.pacing.is_due(checked, state, &plan)? {
            Some(Event::Pace)
        } else {
            let may_rest = self.trial.is_none() && !self.is_scouting;
            (may_rest && self.monitor.begin_rest(checked, state, &plan)).then_some(Event::Rest)
        })
    }

    /// Notes whether `particle` has crossed the separatrix, or plunges.
    fn note_stage(&mut self, checked: &CheckedProblem, particle: &Particle) -> Result<()> {
        // The errors of a particle that falls from the start count down to its least radius.
        let r_min =
            if checked.first_plan.plunging { checked.scales.r_min } else { self.plan.r_min };
        let is_inspiral = checked.is_self_consistent() && self.plan.separatrix.is_some();
        self.stage = if self.stage == Stage::Plunge
            || particle.r < r_min && checked.is_plunging(particle)?
        {
            Stage::Plunge
        } else if is_inspiral && checked.elements(particle).is_none() {
            Stage::PastSeparatrix
        } else {
            Stage::Orbit
        };
        self.monitor.note_separatrix(checked, self.stage != Stage::Orbit);
        Ok(())
    }

    /// Notes and tells whether the particle has just crossed the horizon, or escaped.
    fn note_departure(
        &mut self,
        checked: &CheckedProblem,
        state: &SolverState,
        sink: &mut Sink,
    ) -> Result<bool> {
        let (Some(charge), Some(body), Some(sample)) =
            (&checked.problem.charge, &state.body, state.output.latest())
        else {
            return Ok(false);
        };
        let (horizon, r, t) = (checked.metric().horizon, sample.particle.r, sample.t);
        let farthest = match state.resolution.mesh.exterior {
            Some(_) => self.plan.farthest_reported(checked.is_self_consistent()),
            None => self.plan.r_max,
        };
        let has_escaped = self.plan.escape.is_some_and(|radius| r > radius * (1.0 + 1e-9))
            && body.particle.r > r
            // One that its radiation has bound is followed as far as the mesh was planned.
            && (sample.particle.specific().energy > 1.0 - PARABOLIC || r > farthest);
        // Beyond the duration it is noted again, one step later, if the run is extended.
        if !(r < horizon || has_escaped)
            || self.stage == Stage::Settling
            || t > self.recorder.duration(checked)
        {
            return Ok(false);
        }
        let (ending, quiet) = match has_escaped {
            // Nothing that happens to the tube from now on can reach null infinity before this.
            true => {
                (Ending::Escaped, 0.9 * delay(checked, state, r * (1.0 + charge.window_width))?)
            }
            false => (Ending::Plunged, delay(checked, state, 1.5 * horizon)? + RINGDOWN),
        };
        let row = self.recorder.end_trajectory(self.view(checked, state), sink)?;
        let deflection = row.filter(|_| has_escaped).and_then(|row| {
            let (start, last) = (&checked.particle()?.start, sample.particle.to_start(row.phi?));
            backreact_geodesics::deflection(
                &checked.background,
                checked.metric().geometry(),
                start,
                &last,
            )
        });
        let every = checked.problem.every;
        let quiet = if every < quiet { ((t + quiet) / every).floor() * every } else { t + quiet };
        self.monitor.note_separatrix(checked, true);
        self.stage = Stage::Gone(Departure { ending, quiet, deflection });
        Ok(true)
    }

    /// Does to the `pair` what an `event` calls for, but for a restart.
    pub fn see_to(
        &mut self,
        event: Event,
        checked: &CheckedProblem,
        pair: &mut Pair,
    ) -> Result<()> {
        match event {
            Event::Replan => self.replan(checked, pair)?,
            Event::Pace => self.monitor.pacing.see_to(pair, &self.plan)?,
            Event::Rest => pair.dismiss_companion(),
            Event::Wake => pair.recall_companion(coarser(&pair.state().resolution, checked))?,
            Event::Gone if self.stage.has_ended_as(Ending::Escaped) => pair.park_particle(),
            Event::Gone => pair.lose_particle(),
            Event::Scouts | Event::Restart(_) => {}
        }
        if let Event::Scouts | Event::Replan = event {
            // The present mesh serves a scout halfway from the planned radius to the horizon.
            pair.scout_ahead(
                self.is_scouting.then(|| 0.5 * (checked.metric().horizon + self.plan.r_min)),
            );
        }
        Ok(())
    }

    /// Chooses the resolution again, for the orbit and the level that the run has come to.
    fn replan(&mut self, checked: &CheckedProblem, pair: &mut Pair) -> Result<()> {
        let (state, is_plunging) = (pair.state(), self.stage == Stage::Plunge);
        let Some(body) = &state.body else { return Ok(()) };
        let falls = is_plunging || self.plan.plunging;
        self.plan = checked.scales_from(&body.particle, &self.plan, falls)?;
        self.monitor.begin_anew();
        // An inspiral's grid must last until the orbit has outgrown the plan.
        let is_shrinking = checked.is_self_consistent() && !falls && self.plan.escape.is_none();
        let last_orbit = if is_shrinking {
            self.plan.shrunk(REPLAN, checked.metric().horizon)
        } else {
            self.plan
        };
        let orders_help = state.diagnostics.orders_help || !is_plunging;
        let next =
            resolution::adapted(&state.resolution, checked, &last_orbit, self.level, orders_help)?;
        let Some(next) = next else { return Ok(()) };
        let time = next.high_settle;
        let change = |resolution| match falls {
            true => Change::Regrid(resolution),
            false => Change::Succeed { resolution, time },
        };
        let companion = coarser(&next, checked);
        self.monitor.pacing.begin_anew();
        pair.change(
            change(next),
            change(if is_plunging { in_plunge(companion) } else { companion }),
        )
    }
}
