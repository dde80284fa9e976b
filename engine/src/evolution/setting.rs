//! A problem, examined: what every solver of one run shares.

use super::resolution::Level;
use super::survey::Survey;
use crate::error::{Error, Result};
use crate::field::RadialMetric;
use crate::particle::{Motion, Particle};
use crate::problem::{Charge, Method, Overrides, Problem};
use backreact_geodesics::{Background, BoundOrbit, Elements, escapes};
use backreact_plugin::Start;

/// The largest coupling that is accepted. The puncture is built from a forecast of the force, and
/// that feedback stays stable up to here, with a margin, on every orbit tried.
pub const MAX_COUPLING: f64 = 0.1;

/// A problem that the field solver can evolve.
pub struct Setting {
    pub problem: Problem,
    pub metric: RadialMetric,
    pub background: Background,
    /// `None` in a source-free run.
    pub launch: Option<Launch>,
    pub survey: Survey,
    /// What the first mesh is planned for.
    pub first_plan: Survey,
    /// Numbers that tell this problem from any other, whatever its duration.
    pub signature: Vec<f64>,
    /// The layer's radius and lapse, if rows that are written have fixed them.
    pub layer: Option<[f64; 2]>,
}

/// How the particle sets out.
pub struct Launch {
    pub charge: Charge,
    pub start: Start,
    /// Its state at t = 0.
    pub particle: Particle,
    /// Its azimuth minus the Boyer–Lindquist one at t = 0.
    pub azimuth_offset: f64,
    /// Its motion without the self-force. A circular orbit is kept exactly circular, so that
    /// rounding errors cannot throw it off an unstable one.
    pub prescribed: Motion,
    /// Its motion once the self-force acts.
    pub free: Motion,
    /// The coupling, or zero if an outside force cancels the self-force.
    pub coupling: f64,
    /// Whether it stays in the equatorial plane.
    pub equatorial: bool,
}

impl Setting {
    pub fn new(problem: &Problem) -> Result<Self> {
        problem.check()?;
        let (name, background) =
            (problem.spacetime.name(), Background::new(problem.spacetime.geometry())?);
        let unsuitable = |why: &str| {
            let way_out = "`backreact source` and `backreact orbit` still work for it";
            Error::refused(
                "spacetime.name",
                format!("the field cannot be evolved in `{name}`: {why}; {way_out}"),
            )
        };
        let horizon = background
            .horizon()
            .ok_or_else(|| unsuitable("it has no horizon to serve as the inner boundary"))?;
        let oblateness = background
            .separation()
            .map_err(|why| unsuitable(&format!("its wave equation does not separate ({why})")))?;
        let metric = RadialMetric { spacetime: problem.spacetime.clone(), oblateness, horizon };
        if let Some(why) = metric.flaw()? {
            return Err(unsuitable(why));
        }
        let mut launch = problem
            .charge
            .as_ref()
            .map(|charge| Launch::new(charge, &metric, &background))
            .transpose()?;
        let survey = match (&mut launch, &problem.pulse) {
            (Some(launch), _) => Survey::of_launch(launch, &metric, &background, problem)?,
            (None, Some(pulse)) => Survey::of_pulse(pulse, &metric)?,
            (None, None) => {
                return Err(Error::refused("orbit", "a run needs an [orbit] or a [pulse]"));
            }
        };
        let signature = signature(problem, &metric, launch.as_ref())?;
        let mut setting = Self {
            first_plan: survey,
            signature,
            problem: problem.clone(),
            metric,
            background,
            launch,
            survey,
            layer: None,
        };
        setting.first_plan = setting.plan_first_mesh()?;
        setting.check_probes()?;
        if let Some(l_max) = problem.overrides.l_max.filter(|l_max| *l_max < problem.output_l_max) {
            let message = format!(
                "only multipoles up to grid.l_max = {l_max} are evolved; lower this or raise that"
            );
            return Err(Error::refused("output.l_max", message));
        }
        Ok(setting)
    }

    /// Whether `signature` is its own, but for the rounding of another processor.
    pub fn has_signature(&self, signature: &[f64]) -> bool {
        let agree = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-11 * a.abs().max(1e-3);
        signature.len() == self.signature.len() && signature.iter().zip(&self.signature).all(agree)
    }

    /// Whether the particle's own field moves it.
    pub fn is_self_consistent(&self) -> bool {
        self.launch.as_ref().is_some_and(|launch| launch.coupling > 0.0)
    }

    /// The level of resolution that the tolerance asks for.
    pub fn level(&self) -> Level {
        Level::new(self.problem.tolerance)
    }

    /// Whether the config fixes a part of the resolution that a finer level would have to change.
    pub fn is_resolution_fixed(&self) -> bool {
        let Overrides { l_max, degree, source_step, settle, .. } = self.problem.overrides;
        l_max.is_some() || degree.is_some() || source_step.is_some() || settle.is_some()
    }

    /// Whether `particle` is on its way in, with nothing to turn it back.
    pub fn is_plunging(&self, particle: &Particle) -> Result<bool> {
        let (geometry, state) = (self.metric.geometry(), particle.specific());
        let inwards = state.radial_velocity(&geometry.metric(state.r, state.z)?) < 0.0;
        Ok(inwards
            && self.background.osculating(geometry, &state).is_none()
            && !escapes(&self.background, geometry, &particle.to_start(0.0)))
    }

    /// The scales of the orbit that `particle` is on, having left those of `plan`.
    pub fn survey_from(
        &self,
        particle: &Particle,
        plan: &Survey,
        plunging: bool,
    ) -> Result<Survey> {
        let Some(launch) = &self.launch else { return Ok(*plan) };
        let (state, horizon) = (particle.specific(), self.metric.horizon);
        let orbit = BoundOrbit::from_state(&self.background, self.metric.geometry(), &state);
        if let Some(orbit) = orbit.filter(|_| plan.escape.is_none() && !plunging) {
            return Survey::of_bound(&orbit, &self.metric, &self.background);
        }
        let survey = Survey {
            nearest: (0.72 * particle.r).max(horizon + 0.4 * (particle.r - horizon)),
            farthest: if plunging { particle.r } else { plan.farthest },
            plunging,
            ..*plan
        };
        let survey = survey.passing(particle, &launch.free.velocity(particle)?);
        // However fast a plunge turns, the hole lets out no waves much above its own ringing.
        let highest = if plunging { plan.frequency.max(0.4 / horizon.max(1.6)) } else { f64::MAX };
        Ok(Survey { frequency: survey.frequency.min(highest), ..survey })
    }

    /// A particle that does nothing but fall from far out gets a mesh for the start of its way, and new ones as
    /// it goes.
    fn plan_first_mesh(&self) -> Result<Survey> {
        let Some(launch) = self.launch.as_ref().filter(|_| self.survey.ends_in_hole) else {
            return Ok(self.survey);
        };
        let (first, velocity) = (launch.particle, launch.free.velocity(&launch.particle)?);
        if velocity.radial > 1e-9
            || first.r < 10.0 * self.metric.horizon
            || self.survey.nearest_before < 0.72 * first.r
        {
            return Ok(self.survey);
        }
        let here = Survey { frequency: first.r.powf(-1.5), ..self.survey };
        let plan = self.survey_from(&first, &here, true)?;
        // This is about the time that it takes to leave that mesh.
        let period = (first.r - plan.nearest) / velocity.radial.hypot(first.r.powf(-0.5));
        Ok(Survey {
            farthest: self.survey.farthest,
            period: period.min(self.survey.period),
            ..plan
        })
    }

    /// The last stretch of the plunge that the run may end in.
    pub fn plunge(&self) -> Option<Survey> {
        let (launch, geometry) = (self.launch.as_ref()?, self.metric.geometry());
        let orbit = match self.background.osculating(geometry, &launch.particle.specific()) {
            _ if launch.free.is_held() => return None,
            None => self.survey,
            Some(_) if launch.coupling == 0.0 => return None,
            Some(elements) => {
                let p = 1.001 * self.background.separatrix(elements.e, elements.x)?;
                let last = BoundOrbit::reference(&self.background, Elements { p, ..elements });
                last.ok()
                    .and_then(|last| Survey::of_bound(&last, &self.metric, &self.background).ok())?
            }
        };
        let horizon = self.metric.horizon;
        Some(Survey { nearest: 1.01 * horizon, farthest: 2.0 * horizon, plunging: true, ..orbit })
    }

    /// Probes lie outside the horizon, and outside the tube, where only the residual is known.
    fn check_probes(&self) -> Result<()> {
        let (nearest, what) = match &self.launch {
            Some(launch) => (
                self.survey.farthest * (1.0 + launch.charge.window_width),
                "the reach of the particle's tube",
            ),
            None => (self.metric.horizon, "the horizon"),
        };
        match self.problem.probes.iter().find(|r| **r < nearest) {
            Some(r) => Err(Error::refused(
                "output.probes",
                format!(
                    "the probe at r = {r} is inside {what}; move it to r >= {nearest:.4} or beyond"
                ),
            )),
            None => Ok(()),
        }
    }
}

/// The metric at two points, the particle's start, and the rest of `problem` but its duration.
fn signature(
    problem: &Problem,
    metric: &RadialMetric,
    launch: Option<&Launch>,
) -> Result<Vec<f64>> {
    let mut numbers = vec![problem.tolerance.ln(), problem.every, problem.output_l_max as f64];
    numbers.extend(&problem.probes);
    let Overrides { l_max, degree, order, source_step, courant, settle } = problem.overrides;
    numbers.extend([l_max, degree, order].map(|count| count.map_or(-1.0, |count| count as f64)));
    numbers.extend([source_step, courant, settle].map(|value| value.unwrap_or(-1.0)));
    for (share, z) in [(1.3, 0.4), (4.1, -0.7)] {
        numbers.extend(metric.geometry().metric(share * metric.horizon, z)?.components());
    }
    if let Some(Launch { charge, particle, .. }) = launch {
        numbers.extend(particle.to_array());
        numbers.extend([charge.coupling, charge.window_width]);
        numbers.extend([charge.method as u8, charge.puncture as u8].map(f64::from));
        numbers.extend(charge.window.profile(&[-0.8, 0.6])?.iter().map(|profile| profile.value));
    } else if let Some(pulse) = problem.pulse {
        numbers.extend([
            pulse.l as f64,
            pulse.m as f64,
            pulse.radius,
            pulse.width,
            pulse.amplitude,
        ]);
    }
    Ok(numbers)
}

impl Launch {
    fn new(charge: &Charge, metric: &RadialMetric, background: &Background) -> Result<Self> {
        crate::window::check(&charge.window)?;
        let start = charge.orbit.start()?;
        if start.r < 1.05 * metric.horizon {
            let message = format!(
                "the particle starts at r = {:.4}, too near the horizon; start it beyond r = {:.4}",
                start.r,
                1.05 * metric.horizon
            );
            return Err(Error::refused("orbit", message));
        }
        let state = backreact_geodesics::State::from(&start);
        let local = metric.geometry().metric(state.r, state.z)?;
        if (state.shell(&local) / local.density).abs() > 1e-9 * state.energy.powi(2).max(1.0)
            || state.time_velocity(&local) <= 0.0
        {
            let message = format!(
                "plugin `{}` starts the particle with a velocity that is not a future-directed unit vector",
                charge.orbit.name()
            );
            return Err(Error::refused("orbit.name", message));
        }
        let coupling = if start.held { 0.0 } else { charge.coupling };
        if charge.coupling > MAX_COUPLING {
            let message = format!(
                "the evolution is not known to be stable at {}; use at most {MAX_COUPLING}",
                charge.coupling
            );
            return Err(Error::refused("particle.coupling", message));
        }
        if charge.method == Method::ModeSum && coupling > 0.0 {
            let message = "\"mode-sum\" works on prescribed orbits only; set particle.coupling = 0, or use \"effective-source\"";
            return Err(Error::refused("run.method", message));
        }
        let azimuth_offset = background.azimuth_offset(metric.geometry(), start.r)?;
        let motion = Motion::new(&metric.spacetime, &charge.orbit)?;
        Ok(Self {
            charge: charge.clone(),
            start,
            particle: Particle::from_start(&start, azimuth_offset),
            azimuth_offset,
            equatorial: state.z.abs() < 1e-14 && start.u_theta.abs() < 1e-14 && !motion.is_pushed(),
            prescribed: motion.clone(),
            free: motion,
            coupling,
        })
    }
}
