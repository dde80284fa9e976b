//! The run proper, from t = 0: its rows, its samples and its turning points.

use super::accuracy::Accuracy;
use super::bookmark::Bookmark;
use super::comparison::Difference;
use super::observables::{length, orthogonal};
use super::resolution::LAST_REGRID;
use super::setting::{Launch, Setting};
use super::solver::State;
use super::survey::Survey;
use crate::analysis::{Crossings, History};
use crate::error::Result;
use crate::particle::Particle;
use crate::records::{Ending, Errors, Grid, Record, TrajectoryRow, Work};
use crate::source::EVOLVED_ORDER;
use backreact_geodesics::PARABOLIC;
use serde::{Deserialize, Serialize};
use std::ops::ControlFlow;

/// How long the field rings on at null infinity after the news of a plunge has arrived.
const RINGDOWN: f64 = 250.0;
/// The resolution is chosen again when the particle comes inside this share of the planned radius.
const REPLAN: f64 = 0.9;

/// Receives each row.
pub type Sink<'a> = &'a mut dyn FnMut(&Record) -> Result<()>;

/// What the solver must do before it goes on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Event {
    /// The orbit has shrunk, or the errors have grown.
    Replan,
    /// The companion may rest.
    Rest,
    /// It is needed again.
    Wake,
    /// Scouts are needed, or no longer.
    Scouts,
    /// The particle has crossed the horizon.
    Swallowed,
    /// It has left for infinity.
    Escaped,
    /// The run is over.
    End,
}

/// How the particle left the run.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Departure {
    /// Which way.
    pub ending: Ending,
    /// When the last of its signal has reached null infinity.
    pub quiet: f64,
    /// The angle through which it was scattered.
    pub deflection: Option<f64>,
}

/// Everything that the run has noted.
#[derive(Clone, Serialize, Deserialize)]
pub struct Journal {
    pub accuracy: Accuracy,
    /// The errors of the rows that another solver wrote.
    pub earlier_errors: Option<Errors>,
    /// The orbit for which the resolution was chosen.
    pub plan: Survey,
    /// The time of a slice minus its retarded time at null infinity.
    lag: f64,
    /// The number of evenly spaced rows so far, and the time of the last row of any kind.
    rows: u64,
    last_row: Option<f64>,
    samples: u64,
    sample_spacing: f64,
    pub first: Option<TrajectoryRow>,
    pub last: Option<TrajectoryRow>,
    pub history: History,
    pub crossings: Crossings,
    pub departure: Option<Departure>,
    /// The largest size of each multipole of the force, and of the force itself.
    pub force_modes: Vec<f64>,
    pub largest_force: f64,
    /// Whether the particle has crossed the separatrix.
    pub plunging: bool,
    /// Whether another solver has written the whole trajectory.
    trajectory_is_written: bool,
    /// The resolution with which it began to plunge.
    pub last_grid: Option<Grid>,
}

impl Journal {
    pub fn new(setting: &Setting, state: &State, accuracy: Accuracy) -> Result<Self> {
        let origin = setting.launch.as_ref().map_or_else(
            || setting.problem.pulse.map_or(0.0, |pulse| pulse.radius),
            |launch| launch.start.r,
        );
        Ok(Self {
            accuracy,
            earlier_errors: None,
            plan: setting.first_plan,
            lag: delay(setting, state, origin)?,
            rows: 0,
            last_row: None,
            samples: 0,
            sample_spacing: (0.08 / setting.survey.frequency)
                .clamp(0.5, 50.0)
                .min(0.1 * setting.survey.nearest.powf(1.5)),
            first: None,
            last: None,
            history: History::new(),
            crossings: Crossings::default(),
            departure: None,
            force_modes: Vec::new(),
            largest_force: 0.0,
            plunging: false,
            trajectory_is_written: false,
            last_grid: None,
        })
    }

    /// Takes over what `bookmark` has noted, for a field that is planned for the orbit `plan`.
    pub fn take_over(&mut self, bookmark: Bookmark, plan: Survey) {
        self.plan = plan;
        self.trajectory_is_written = bookmark.departure.is_some();
        self.earlier_errors = Some(bookmark.errors);
        self.rows = bookmark.rows;
        self.last_row = bookmark.last_row;
        self.samples = bookmark.samples;
        self.sample_spacing = bookmark.history.spacing().unwrap_or(self.sample_spacing);
        self.first = bookmark.first;
        self.last = bookmark.last;
        self.history = bookmark.history;
        self.crossings = bookmark.crossings;
        self.force_modes = bookmark.force_modes;
        self.largest_force = bookmark.largest_force;
    }

    /// What outlives the solver in `state`.
    pub fn bookmark(&self, state: &State, errors: Errors, work: Work) -> Bookmark {
        Bookmark {
            t: state.t,
            particle: state.body.as_ref().map(|body| body.particle),
            azimuth: state.body.as_ref().map_or(0.0, |body| body.azimuth),
            layer_radius: state.resolution.mesh.layer_radius,
            lapse: state.resolution.mesh.lapse,
            rows: self.rows,
            last_row: self.last_row,
            samples: self.samples,
            first: self.first,
            last: self.last,
            history: self.history.clone(),
            crossings: self.crossings.clone(),
            departure: self.departure,
            force_modes: self.force_modes.clone(),
            largest_force: self.largest_force,
            plunging: self.plunging,
            last_grid: self.last_grid.clone(),
            errors,
            work,
        }
    }

    /// When the run ends, as far as is known.
    pub fn end(&self, setting: &Setting) -> f64 {
        self.departure.map_or(f64::MAX, |departure| departure.quiet).min(setting.problem.duration)
    }

    /// When it is likely to end. An inspiral has dp/dt ∝ p⁻², and stops at the separatrix.
    pub fn likely_end(&self, setting: &Setting) -> f64 {
        let plunge = || {
            let (first, last) =
                (self.first?.p?, self.last.filter(|_| setting.is_self_consistent())?);
            let Some(p) = last.p else { return self.plunging.then_some(last.t) };
            let left = p.powi(3) - self.plan.separatrix?.powi(3);
            (p < first && last.t > self.plan.period)
                .then(|| last.t * (1.0 + left.max(0.0) / (first.powi(3) - p.powi(3))))
        };
        let likely = plunge().filter(|_| self.departure.is_none());
        likely.map_or(f64::MAX, |t| t + self.lag + RINGDOWN).min(self.end(setting))
    }

    /// Whether its last row has been written.
    pub fn is_over(&self, setting: &Setting) -> bool {
        self.last_row.is_some_and(|t| t >= self.end(setting))
    }

    /// Whether the mesh is the last one of a plunge.
    fn is_in_last_stretch(&self, setting: &Setting) -> bool {
        self.plan.plunging && self.plan.nearest < LAST_REGRID * setting.metric.horizon
    }

    /// The radial period, until the particle plunges or leaves.
    fn orbit(&self) -> Option<f64> {
        (!self.plunging && self.departure.is_none()).then_some(self.plan.period)
    }

    /// The radius down to which the present mesh serves a scout.
    pub fn scouts_least_radius(&self, setting: &Setting) -> f64 {
        let horizon = setting.metric.horizon;
        horizon + 0.5 * (self.plan.nearest - horizon)
    }

    /// Notes how the `companion` differs after its latest step.
    pub fn compare(&mut self, setting: &Setting, state: &State, companion: &State) -> Result<()> {
        if let Some(difference) = Difference::between(setting, state, companion)? {
            self.accuracy.compare(setting, difference, self.orbit());
        }
        Ok(())
    }

    /// Notes what the latest step has passed.
    pub fn observe(
        &mut self,
        setting: &Setting,
        state: &State,
        record: &mut Record,
        sink: Sink,
    ) -> Result<ControlFlow<Event>> {
        if !state.trail.has_reached(state.origin) {
            return Ok(ControlFlow::Continue(()));
        }
        // Next to nothing of what the particle does at the end of its dive gets out.
        let horizon = setting.metric.horizon;
        if !(state.is_diving
            && state.body.as_ref().is_some_and(|body| body.particle.r < 1.15 * horizon))
        {
            self.accuracy.follow(setting, state, self.orbit())?;
        }
        self.write_rows(setting, state, record, sink)?;
        let mut event = None;
        if let (Some(launch), None) = (&setting.launch, self.departure) {
            self.take_samples(setting, launch, state)?;
            if state.at_knot && state.resolution.mesh.tube.is_some() {
                self.watch_multipoles(setting, state)?;
            }
            event = self.watch_particle(setting, launch, state, sink)?;
        }
        Ok(event
            .or(self.is_over(setting).then_some(Event::End))
            .map_or(ControlFlow::Continue(()), ControlFlow::Break))
    }

    /// Writes the rows up to the latest step: one every `every`, and one at the very end.
    pub fn write_rows(
        &mut self,
        setting: &Setting,
        state: &State,
        record: &mut Record,
        sink: Sink,
    ) -> Result<()> {
        let (every, end) = (setting.problem.every, self.end(setting));
        while !self.is_over(setting) {
            let regular = self.rows as f64 * every;
            let t = if regular > end - 1e-9 * every { end } else { regular };
            if !state.trail.has_reached(t) {
                break;
            }
            let moment = state.trail.at(t);
            (record.t, record.retarded_time, record.flux) = (t, t - self.lag, moment.flux());
            record.particle = self.trajectory_row(setting, state, t)?;
            let places = [&mut record.waveform].into_iter().chain(&mut record.probes);
            places.flatten().zip(state.trail.modes_at(t)).for_each(|(slot, mode)| *slot = mode);
            sink(record)?;
            self.rows += u64::from(regular < t + 1e-9 * every);
            self.last_row = Some(t);
        }
        Ok(())
    }

    fn trajectory_row(
        &mut self,
        setting: &Setting,
        state: &State,
        t: f64,
    ) -> Result<Option<TrajectoryRow>> {
        let (Some(launch), Some(body), None) = (&setting.launch, &state.body, self.departure)
        else {
            return Ok(None);
        };
        if self.trajectory_is_written {
            return Ok(None);
        }
        let moment = state.trail.at(t);
        let azimuth = if t == 0.0 {
            launch.start.phi + launch.azimuth_offset
        } else {
            body.azimuth_of(&moment.particle, -1.0)
        };
        let mut row = moment.row(setting, launch, azimuth)?;
        // In a plunge the multipoles need not fall as the tail's fit assumes, so all of that is in
        // doubt. Without a tube the force is not found at all.
        let doubtful = match (state.reads_force(), self.plunging) {
            (true, false) => [0.0; 4],
            (true, true) => moment.fitted,
            (false, _) => moment.gradient,
        };
        let [by_t, _, by_1, by_2] = doubtful;
        let doubtful = orthogonal(setting, &moment.particle, doubtful)?.unwrap_or([
            by_t,
            0.0,
            by_1 / row.r,
            by_2 / row.r,
        ]);
        row.force_error = Some(self.accuracy.force_error + length(&doubtful));
        (self.first, self.last) = (self.first.or(Some(row)), Some(row));
        Ok(Some(row))
    }

    fn take_samples(&mut self, setting: &Setting, launch: &Launch, state: &State) -> Result<()> {
        loop {
            let t = self.samples as f64 * self.sample_spacing;
            if t > setting.problem.duration || !state.trail.has_reached(t) {
                return Ok(());
            }
            let sample = state.trail.at(t).sample(setting, launch)?;
            self.samples += 1;
            if setting.is_self_consistent() && !self.plunging {
                self.crossings.push(&setting.background, setting.metric.geometry(), &sample);
            }
            self.history.push(&sample);
        }
    }

    /// Keeps the sizes of the force's multipoles.
    fn watch_multipoles(&mut self, setting: &Setting, state: &State) -> Result<()> {
        let Some(moment) = state.trail.latest().filter(|_| !self.plunging) else { return Ok(()) };
        let size = |gradient| {
            Ok::<_, crate::error::Error>(
                orthogonal(setting, &moment.particle, gradient)?
                    .map_or(0.0, |force| length(&force)),
            )
        };
        self.force_modes.resize(state.resolution.tail.last + 1, 0.0);
        for (largest, [by_t, by_r, by_1, by_2, _]) in
            self.force_modes.iter_mut().zip(&state.multipoles)
        {
            *largest = largest.max(size([*by_t, *by_r, *by_1, *by_2])?);
        }
        self.largest_force = self.largest_force.max(size(moment.gradient)?);
        Ok(())
    }

    /// At a knot: what the orbit of `particle` and the errors call for.
    fn watch_resolution(
        &mut self,
        setting: &Setting,
        state: &State,
        particle: &Particle,
    ) -> Result<Option<Event>> {
        let is_last = self.is_in_last_stretch(setting);
        let (r, plan, accuracy) = (particle.r, &self.plan, &mut self.accuracy);
        // The errors of a particle that falls from the start count as far as its survey goes.
        let nearest =
            if setting.first_plan.plunging { setting.survey.nearest } else { plan.nearest };
        self.plunging |= r < nearest && setting.is_plunging(particle)?;
        let osculating =
            || setting.background.osculating(setting.metric.geometry(), &particle.specific());
        let is_beyond = self.plunging
            || setting.is_self_consistent() && plan.separatrix.is_some() && osculating().is_none();
        accuracy.note_separatrix(setting, is_beyond);
        // A scout that runs into the plunge comes back too early for a gentle handing back.
        if is_beyond && std::mem::take(&mut accuracy.scouting) {
            return Ok(Some(Event::Scouts));
        }
        let outgrown = r < plan.nearest * if plan.plunging { 1.0 } else { REPLAN };
        if !state.has_successor()
            && accuracy.end_rest(setting, state, plan, outgrown || self.plunging)
        {
            return Ok(Some(Event::Wake));
        }
        if self.plunging || plan.plunging {
            let diverges =
                self.plunging && state.resolution.order > EVOLVED_ORDER && !state.orders_help;
            return Ok((outgrown && !is_last || diverges).then_some(Event::Replan));
        }
        if accuracy.call_scouts(setting) {
            return Ok(Some(Event::Scouts));
        }
        if state.has_successor() || accuracy.is_resting() {
            return Ok(None);
        }
        if outgrown {
            accuracy.note_new_orbit();
        }
        let raised = plan.escape.is_none() && accuracy.raise(setting);
        Ok(match outgrown || raised {
            true => Some(Event::Replan),
            false => accuracy.begin_rest(setting, state, plan).then_some(Event::Rest),
        })
    }

    fn watch_particle(
        &mut self,
        setting: &Setting,
        launch: &Launch,
        state: &State,
        sink: Sink,
    ) -> Result<Option<Event>> {
        let (Some(body), Some(moment)) = (&state.body, state.trail.latest()) else {
            return Ok(None);
        };
        let (horizon, r, t) = (setting.metric.horizon, moment.particle.r, moment.t);
        let (event, ending, quiet) = if r < horizon {
            (Event::Swallowed, Ending::Plunged, delay(setting, state, 1.5 * horizon)? + RINGDOWN)
        } else if self.plan.escape.is_some_and(|radius| {
            r > radius * (1.0 + 1e-9)
                && body.particle.r > r
                // One that its radiation has bound is followed as far as the mesh was planned.
                && (moment.particle.specific().energy > 1.0 - PARABOLIC || r > self.plan.farthest)
        }) {
            // Nothing that happens to the tube from now on can reach null infinity before this.
            (
                Event::Escaped,
                Ending::Escaped,
                0.9 * delay(setting, state, r * (1.0 + launch.charge.window_width))?,
            )
        } else if state.is_between_intervals() && state.resolution.mesh.tube.is_some() {
            return self.watch_resolution(setting, state, &body.particle);
        } else {
            return Ok(None);
        };
        if t > setting.problem.duration {
            // It is noted again, one step later, if the run is extended.
            return Ok(None);
        }
        // The trajectory gets a last row of its own, which keeps the waveform's rows evenly spaced.
        let row = if self.last_row == Some(t) {
            self.last
        } else {
            self.trajectory_row(setting, state, t)?
        };
        if self.last_row != Some(t) {
            sink(&Record {
                t,
                retarded_time: t - self.lag,
                particle: row,
                flux: moment.flux(),
                ..Record::default()
            })?;
        }
        let deflection = row.filter(|_| ending == Ending::Escaped).and_then(|row| {
            let last = moment.particle.to_start(row.phi?);
            backreact_geodesics::deflection(
                &setting.background,
                setting.metric.geometry(),
                &launch.start,
                &last,
            )
        });
        let every = setting.problem.every;
        let quiet = if every < quiet { ((t + quiet) / every).floor() * every } else { t + quiet };
        self.departure = Some(Departure { ending, quiet, deflection });
        Ok(Some(event))
    }
}

/// How much later, in the time of the slices, light from radius `r` on the axis reaches infinity.
fn delay(setting: &Setting, state: &State, r: f64) -> Result<f64> {
    let mesh = &state.resolution.mesh;
    Ok(setting.metric.light_time(r, mesh.layer_radius)? + mesh.lapse / mesh.layer_radius)
}
