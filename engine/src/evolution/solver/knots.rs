//! The slow beat of the solver: the source at the next knot, and the steps that lead there.

use super::scout::Outlook;
use super::{Driver, Regime};
use crate::error::{Error, Result};
use crate::evolution::crew::{Crew, Job};
use crate::evolution::fade::BACK_REACTION;
use crate::evolution::forecast::Smoothing;
use crate::evolution::multistep::stability_limit;
use crate::evolution::observables::length;
use crate::evolution::resolution::Resolution;
use crate::evolution::workshop::Workshop;
use crate::particle::{Expansion, Gradient, Particle, Velocity};
use crate::source::{Parameters, STENCIL, load_point};
use backreact_math::series::Series;
use serde::{Deserialize, Serialize};

/// The most terms that the series of the self-force is given.
const FORCE_TERMS: usize = 10;
/// The terms of the series that predicts the worldline across one interval.
const PREDICTION_TERMS: usize = 10;
/// A knot costs about a sixth of this many time steps.
const CHEAP_STEPS: f64 = 150.0;
/// A particle dives when it nears the horizon this many times faster than it turns.
const DIVE: f64 = 1.5;
/// Without a particle, knots only mark where the run can pause.
const SOURCE_FREE_INTERVAL: f64 = 8.0;

/// All that the source at one time is made from, so that it need not be stored.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Knot {
    pub t: f64,
    /// The predicted state.
    particle: Particle,
    /// The Taylor coefficients of the predicted self-force.
    pub force: Gradient<[f64; FORCE_TERMS]>,
    /// The gradient of Φᴿ/q that is foreseen, whether or not it acts yet.
    pub expected: Option<Gradient>,
    regime: Regime,
    pub regularisation: Parameters,
}

impl Driver {
    /// About the rate at which the source changes, seen from the particle. It is Ω on a circular
    /// orbit, and never zero.
    fn turning_rate(&self, particle: &Particle, velocity: &Velocity) -> f64 {
        let [angular, closing] = self.angular_and_closing_rates(particle, velocity);
        angular.hypot(0.8 * closing)
    }

    /// About Ω, but never zero; and the rate at which the height above the horizon changes.
    fn angular_and_closing_rates(&self, particle: &Particle, velocity: &Velocity) -> [f64; 2] {
        [
            ((velocity.angular().powi(2) + 0.5 / particle.r.powi(3)) / 1.5).sqrt(),
            velocity.radial.abs() / (particle.r - self.setting.metric.horizon),
        ]
    }

    /// Whether the source, seen from the particle, stays the same from time `t` to the next knot.
    pub(super) fn is_stationary(&self, t: f64) -> bool {
        self.motions.as_ref().is_some_and(|motions| motions[self.regime(t) as usize].is_held())
    }

    /// Adds the next knot, and finds the step that is stable up to it.
    pub(super) fn begin_interval(
        &mut self,
        workshops: &[Workshop],
        crew: &Crew,
        outlook: Option<&Outlook>,
    ) -> Result<()> {
        let (t, workshop) = (self.state.t, &workshops[0]);
        self.state.arrival.take_if(|fade| t >= fade.end());
        if t == 0.0 && !self.state.follows {
            self.recall_particle()?;
        }
        workshops.iter().try_for_each(|workshop| self.place_mesh(workshop).map(drop))?;
        let stable_now = self.stable_step(workshops);
        let particle = self
            .state
            .body
            .as_ref()
            .map(|body| body.particle)
            .filter(|_| workshop.layout.mesh.tube.is_some());
        let Some(particle) = particle else {
            (self.state.next_knot, self.state.stable_step) = (t + SOURCE_FREE_INTERVAL, stable_now);
            return Ok(());
        };
        if let Some(launch) = self.setting.launch.as_ref().filter(|launch| launch.coupling > 0.0) {
            let velocity = launch.free.velocity(&particle)?;
            let rate = self.turning_rate(&particle, &velocity);
            let [angular, closing] = self.angular_and_closing_rates(&particle, &velocity);
            let is_near = particle.r < 2.0 * self.setting.metric.horizon && velocity.radial < 0.0;
            self.state.is_diving |= is_near && closing > DIVE * angular;
            self.state.turning_rate = rate;
            // The tube closes ever faster at the horizon, but the force is smooth there.
            let smooth = closing.min(2.0 * velocity.radial.abs() / particle.r);
            if !self.state.is_diving {
                self.renew_forecast(&particle, angular.hypot(0.8 * smooth));
            }
            self.state.shares_surprise = self.state.smoothing.is_saturated()
                || outlook.is_some_and(|outlook| outlook.around(t, 1).is_some());
        }
        let now = self.knot(t, particle, outlook)?;
        if self.state.knots.is_empty() {
            self.add_knot(workshops, crew, now)?;
        }
        let expansion = self.expand(&now, PREDICTION_TERMS)?;
        let interval = self.choose_interval(&particle, &expansion.velocity, stable_now);
        let milestone = self.milestone().filter(|at| (t + interval - at).abs() < 1e-6 * interval);
        let next = milestone.unwrap_or(t + interval);
        let ahead = expansion.at(next - t);
        self.check_room(workshop, ahead.r)?;
        self.add_knot(workshops, crew, self.knot(next, ahead, outlook)?)?;
        if !self.is_stationary(t) {
            let velocity = expansion.state.r.derivative().at(next - t);
            for Workshop { input, metric, layout, .. } in workshops {
                input.write().coefficients.update(metric, layout, ahead.r, velocity)?;
            }
        }
        let stable_next =
            if self.is_stationary(t) { stable_now } else { self.stable_step(workshops) };
        let state = &mut self.state;
        (state.next_knot, state.interval, state.stable_step) =
            (next, Some(interval), stable_now.min(stable_next));
        Ok(())
    }

    /// Puts the particle exactly on the orbit that leads to its start, from which the way back and
    /// forth has let it stray by rounding errors. The field rings in proportion to the correction.
    pub(super) fn recall_particle(&mut self) -> Result<()> {
        let (Some(body), Some(launch)) = (&mut self.state.body, &self.setting.launch) else {
            return Ok(());
        };
        let exact = match self.state.t {
            0.0 => launch.particle,
            t => launch.prescribed.clone().propagate(0.0, &launch.particle, t)?,
        };
        let overlap: f64 = (0..4).map(|i| body.particle.attitude[i] * exact.attitude[i]).sum();
        body.particle =
            Particle { attitude: exact.attitude.map(|q| q * overlap.signum()), ..exact };
        body.azimuth = launch.start.phi + launch.azimuth_offset;
        Ok(())
    }

    /// The next time on which a knot must fall: t = 0, or that by which the field has settled.
    fn milestone(&self) -> Option<f64> {
        [0.0, self.state.origin].into_iter().find(|at| self.state.t < *at)
    }

    fn stable_step(&self, workshops: &[Workshop]) -> f64 {
        let stable = |(workshop, resolution): (&Workshop, &Resolution)| {
            let coefficients = &workshop.input.read().coefficients;
            let fastest = workshop.stability.lock().fastest_rate(&workshop.layout, coefficients);
            resolution.courant
                * (stability_limit(resolution.multistep) / fastest).min(resolution.longest_step)
        };
        workshops.iter().zip(self.state.resolutions()).map(stable).fold(f64::MAX, f64::min)
    }

    /// The time to the next knot: that in which the source, seen from the particle, changes by
    /// the resolution's pace, but no more time steps of length `step` than make a knot cheap.
    fn choose_interval(&self, particle: &Particle, velocity: &Velocity, step: f64) -> f64 {
        let (state, height) = (&self.state, particle.r - self.setting.metric.horizon);
        let (t, resolution) = (state.t, &state.resolution);
        let pace = state.resolutions().map(|resolution| resolution.pace).fold(f64::MAX, f64::min);
        let rate = self.turning_rate(particle, velocity);
        // The stencil fills up while the shell still stands in for the particle.
        let first = if resolution.blend == 0.0 { f64::MAX } else { resolution.blend / 40.0 };
        let cheap = CHEAP_STEPS * step;
        let mut interval = resolution
            .source_step
            .unwrap_or(cheap.min(pace / rate))
            .min(state.interval.map_or(first, |last| 1.25 * last));
        interval = interval.min((2.0 * pace).min(0.25) * height / velocity.radial.abs());
        if state.coupling > 0.0 && t >= 0.0 && t < BACK_REACTION.end() + STENCIL as f64 {
            interval = interval.min(0.25 * pace * BACK_REACTION.length);
        }
        self.milestone()
            .map_or(interval, |at| (at - t) / ((at - t) / interval - 1e-6).ceil().max(1.0))
    }

    /// Hands the latest force to the forecast, for an orbit that turns at `rate`.
    fn renew_forecast(&mut self, particle: &Particle, rate: f64) {
        let state = &mut self.state;
        let (Some(launch), Some(observation), Some(width)) =
            (&self.setting.launch, state.driving, state.resolution.mesh.half_width(particle.r))
        else {
            return;
        };
        let pace = state.resolution.source_step.map_or(state.resolution.pace, |step| step * rate);
        let reach = self.setting.survey.farthest / self.setting.survey.nearest;
        state.smoothing =
            Smoothing::new(launch.coupling, width, rate, pace, reach, state.resolution.caution);
        if let Some(moment) = state.trail.latest() {
            state.smoothing =
                state.smoothing.doubting(length(&moment.fitted) / length(&moment.gradient));
        }
        if !state.is_force_incomplete() {
            state.forecast.push(observation, state.smoothing);
        }
    }

    /// The outer elements must keep some width between the tube and the layer.
    fn check_room(&self, workshop: &Workshop, r: f64) -> Result<()> {
        let mesh = &workshop.layout.mesh;
        let reach = r * (1.0 + mesh.tube.map_or(0.0, |tube| tube.width));
        if r > mesh.horizon && reach < 0.95 * mesh.layer_radius {
            return Ok(());
        }
        let cause = match self.motions.as_ref().is_some_and(|motions| motions[1].is_pushed()) {
            true => {
                "the outside force has carried it further than it would go without its own field; start a new run from the last row"
            }
            false => {
                "its own field cannot widen an orbit, so the run has gone unstable; lower particle.coupling"
            }
        };
        Err(Error::failed(format!(
            "at t = {:.3} the particle reached r = {r:.3}, outside the mesh that was planned for it: {cause}",
            self.state.t
        )))
    }

    /// The knot at time `t`, with the self-force that is expected then.
    fn knot(&self, t: f64, particle: Particle, outlook: Option<&Outlook>) -> Result<Knot> {
        let (state, regime) = (&self.state, self.regime(self.state.t));
        let mut knot = Knot {
            t,
            particle,
            force: [[0.0; FORCE_TERMS]; 4],
            expected: None,
            regime,
            regularisation: Parameters::default(),
        };
        if !self.setting.is_self_consistent() || state.t < 0.0 || state.parked {
            return Ok(knot);
        }
        let mut gradient = state.forecast.about(t, state.smoothing, FORCE_TERMS)?;
        if let Some((share, around)) = outlook.and_then(|outlook| outlook.around(t, FORCE_TERMS)) {
            let smoothing = state.smoothing.two_sided(state.resolution.caution);
            let scouted = smoothing.estimate(around, t, FORCE_TERMS)?;
            gradient = std::array::from_fn(|i| gradient[i] + (scouted[i] - gradient[i]) * share);
        }
        let strength = BACK_REACTION.series(t, FORCE_TERMS) * state.coupling;
        knot.expected = Some(gradient.map(|series| series[0]));
        knot.force = gradient.map(|gradient| {
            let series = gradient * strength;
            std::array::from_fn(|k| series[k])
        });
        Ok(knot)
    }

    fn expand(&mut self, knot: &Knot, terms: usize) -> Result<Expansion> {
        let force =
            knot.force.map(|coefficients| Series::from_fn(FORCE_TERMS, |k| coefficients[k]));
        let motions = self
            .motions
            .as_mut()
            .ok_or_else(|| Error::failed("a run without a particle has no source"))?;
        motions[knot.regime as usize].expand(knot.t, &knot.particle, &force, terms)
    }

    fn add_knot(&mut self, workshops: &[Workshop], crew: &Crew, knot: Knot) -> Result<()> {
        let repeated = self
            .state
            .knots
            .first()
            .filter(|_| self.is_stationary(self.state.t))
            .map(|last| Knot { t: knot.t, ..*last });
        self.state.knots.truncate(STENCIL - 1);
        self.state.knots.insert(0, repeated.unwrap_or(knot));
        for (which, workshop) in workshops.iter().enumerate() {
            workshop.table.make_room(repeated.is_some());
            if repeated.is_none() {
                self.evaluate_knot(workshop, (crew, which), 0)?;
                self.state.work.punctures += 1;
                self.state.work.source_points +=
                    workshop.source.as_ref().map_or(0, |source| source.points() as u64);
            }
        }
        Ok(())
    }

    /// Builds one puncture, so that one that does not suit the spacetime is refused at the outset.
    pub(super) fn check_puncture(&mut self, workshop: &Workshop) -> Result<()> {
        let (Some(source), Some(body)) = (&workshop.source, &self.state.body) else {
            return Ok(());
        };
        let knot = self.knot(self.state.t, body.particle, None)?;
        source.prepare(&workshop.metric, &self.expand(&knot, source.worldline_terms())?.worldline)
    }

    /// Fills the tables from the knots.
    pub(super) fn evaluate_knots(&mut self, workshops: &[Workshop], crew: &Crew) -> Result<()> {
        for (which, workshop) in workshops.iter().enumerate() {
            for index in 0..self.state.knots.len() {
                self.evaluate_knot(workshop, (crew, which), index)?;
            }
        }
        Ok(())
    }

    fn evaluate_knot(
        &mut self,
        workshop: &Workshop,
        (crew, which): (&Crew, usize),
        index: usize,
    ) -> Result<()> {
        let knot = self.state.knots[index];
        let terms = workshop.source.as_ref().map_or(2, |source| source.worldline_terms());
        let terms = self.regularisation.as_ref().map_or(terms, |r| r.worldline_terms().max(terms));
        let expansion = self.expand(&knot, terms)?;
        if let Some(regularisation) = self.regularisation.as_mut().filter(|_| which == 0) {
            self.state.knots[index].regularisation =
                regularisation.parameters(&workshop.metric, &expansion.worldline)?;
        }
        if let Some(source) = &workshop.source {
            source.prepare(&workshop.metric, &expansion.worldline)?;
            crew.run(Job::Source(self.first_workshop + which), source.bands());
            return workshop.table.fill(index, |table| source.gather(table));
        }
        if let Some(tube) = workshop.layout.mesh.tube {
            workshop.table.fill(index, |table| {
                load_point(
                    &workshop.layout,
                    tube,
                    knot.particle.r,
                    expansion.velocity.proper,
                    table,
                )
            });
        }
        Ok(())
    }
}
