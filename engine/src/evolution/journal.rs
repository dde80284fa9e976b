//! The run proper, from t = 0: its rows, its samples and its turning points.

use super::observables::{length, orthogonal};
use super::setting::{Launch, Setting};
use super::solver::State;
use super::survey::Survey;
use super::trial::Verdict;
use crate::analysis::{Crossings, History};
use crate::error::Result;
use crate::records::{Ending, Grid, Record, TrajectoryRow};
use serde::{Deserialize, Serialize};
use std::ops::ControlFlow;

/// The tube is dropped when the particle is this share of the horizon's radius from it.
const SLIVER: f64 = 0.01;
/// How long the field rings on at null infinity after the news of a plunge has arrived.
const RINGDOWN: f64 = 250.0;
/// The resolution is chosen again when the particle comes inside this share of the planned radius.
const REPLAN: f64 = 0.9;

/// Receives each row.
pub type Sink<'a> = &'a mut dyn FnMut(&Record) -> Result<()>;

/// What the solver must do before it goes on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Event {
    /// The orbit has shrunk.
    Replan,
    /// The particle is about to cross the horizon.
    DropTube,
    /// It has crossed it.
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

/// The largest values over a stretch of the run, about one radial period long.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Stretch {
    start: f64,
    force: f64,
    tail_doubt: f64,
    forecast_doubt: f64,
}

/// Everything that the run has noted.
#[derive(Clone, Serialize, Deserialize)]
pub struct Journal {
    /// The level of the resolution.
    pub digits: f64,
    pub verdict: Verdict,
    /// The orbit for which the resolution was chosen.
    pub plan: Survey,
    /// The time of a slice minus its retarded time at null infinity.
    lag: f64,
    /// The number of evenly spaced rows so far, and the time of the last row of any kind.
    rows: u64,
    last_row: Option<f64>,
    samples: u64,
    pub first: Option<TrajectoryRow>,
    pub last: Option<TrajectoryRow>,
    pub history: History,
    pub crossings: Crossings,
    pub departure: Option<Departure>,
    /// The largest size of each multipole of the force, and of the force itself.
    pub force_modes: Vec<f64>,
    pub largest_force: f64,
    stretch: Stretch,
    /// The largest doubts of a stretch, relative to its force, before any plunge.
    doubts: [f64; 2],
    /// Whether the particle has crossed the separatrix.
    pub plunging: bool,
    /// The resolution with which it began to plunge.
    pub last_grid: Option<Grid>,
}

impl Journal {
    pub fn new(setting: &Setting, state: &State, digits: f64, verdict: Verdict) -> Result<Self> {
        let origin = setting.launch.as_ref().map_or_else(
            || setting.problem.pulse.map_or(0.0, |pulse| pulse.radius),
            |launch| launch.start.r,
        );
        Ok(Self {
            digits,
            verdict,
            plan: setting.survey,
            lag: delay(setting, state, origin)?,
            rows: 0,
            last_row: None,
            samples: 0,
            first: None,
            last: None,
            history: History::new(),
            crossings: Crossings::default(),
            departure: None,
            force_modes: Vec::new(),
            largest_force: 0.0,
            stretch: Stretch::default(),
            doubts: [0.0; 2],
            plunging: false,
            last_grid: None,
        })
    }

    pub fn bookmark(&self, state: &State, findings: &crate::records::Findings) -> super::Bookmark {
        super::Bookmark {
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
            errors: findings.errors,
            work: findings.work,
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
            let left = p.powi(3) - setting.background.separatrix(last.e?, last.x?)?.powi(3);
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

    /// The largest [`State::tail_doubt`] and [`State::forecast_doubt`], relative to the force.
    pub fn doubts(&self) -> [f64; 2] {
        let scale = self.stretch.force.max(self.verdict.scale);
        [
            self.doubts[0].max(self.stretch.tail_doubt / scale),
            self.doubts[1].max(self.stretch.forecast_doubt / scale),
        ]
    }

    /// Notes what the latest step has passed.
    pub fn observe(
        &mut self,
        setting: &Setting,
        state: &State,
        record: &mut Record,
        sink: Sink,
    ) -> Result<ControlFlow<Event>> {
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
        let moment = state.trail.at(t);
        let azimuth = if t == 0.0 {
            launch.start.phi + launch.azimuth_offset
        } else {
            body.azimuth_of(&moment.particle, -1.0)
        };
        let row = moment.row(setting, launch, azimuth)?;
        (self.first, self.last) = (self.first.or(Some(row)), Some(row));
        Ok(Some(row))
    }

    fn take_samples(&mut self, setting: &Setting, launch: &Launch, state: &State) -> Result<()> {
        let spacing = (0.08 / setting.survey.frequency)
            .clamp(0.5, 50.0)
            .min(0.1 * setting.survey.nearest.powf(1.5));
        loop {
            let t = self.samples as f64 * spacing;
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

    /// Keeps the sizes of the force's multipoles, and how far they can be trusted.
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
        if moment.t > self.stretch.start + self.plan.period {
            (self.doubts, self.stretch) = (
                self.doubts(),
                Stretch { start: moment.t, force: 0.9 * self.stretch.force, ..Stretch::default() },
            );
        }
        let (force, stretch) = (size(moment.gradient)?, &mut self.stretch);
        (self.largest_force, stretch.force) =
            (self.largest_force.max(force), stretch.force.max(force));
        stretch.tail_doubt = stretch.tail_doubt.max(state.tail_doubt);
        stretch.forecast_doubt = stretch.forecast_doubt.max(state.forecast_doubt);
        Ok(())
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
                && moment.particle.energy >= moment.particle.mass
        }) {
            // Nothing that happens to the tube from now on can reach null infinity before this.
            (
                Event::Escaped,
                Ending::Escaped,
                0.9 * delay(setting, state, r * (1.0 + launch.charge.window_width))?,
            )
        } else if state.is_between_intervals() && state.resolution.mesh.tube.is_some() {
            let r = body.particle.r;
            self.plunging |= r < self.plan.nearest && setting.is_plunging(&body.particle)?;
            let outgrown = r < REPLAN * self.plan.nearest
                && r > 1.3 * horizon
                && (self.plunging || !state.has_successor());
            return Ok(if r < horizon * (1.0 + SLIVER) {
                Some(Event::DropTube)
            } else {
                outgrown.then_some(Event::Replan)
            });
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
