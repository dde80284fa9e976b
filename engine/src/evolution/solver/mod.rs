//! The core loop: field and particle advance together, at one resolution.

mod body;
mod knots;
mod pair;
mod regrid;
mod replay;
mod scout;
mod step;

pub use body::Body;
pub use pair::{Pair, SavedPair, Turn};
pub use regrid::Change;
pub use replay::{Replay, neighbours};

use super::crew::{Crew, Job};
use super::fade::{BACK_REACTION, Fade};
use super::forecast::{Forecast, Observation, Smoothing};
use super::multistep::Steps;
use super::resolution::Resolution;
use super::setting::Setting;
use super::tail::Summation;
use super::trail::Trail;
use super::workshop::Workshop;
use crate::error::{Error, Result};
use crate::field::{Block, SavedBlock};
use crate::particle::Motion;
use crate::problem::Method;
use crate::records::{Work, modes};
use crate::source::{EVOLVED_ORDER, Regularisation, STENCIL};
use crate::sync::Exclusive;
use knots::Knot;
use regrid::Successor;
use serde::{Deserialize, Serialize};
use std::f64::consts::PI;
use std::sync::Arc;

/// Field and particle at one resolution.
struct Solver {
    /// The present one, and that of any [`Successor`].
    workshops: Vec<Workshop>,
    driver: Driver,
    /// The number of vectors that a step updates.
    vectors: usize,
}

/// What only the leading thread touches.
struct Driver {
    setting: Arc<Setting>,
    state: State,
    /// The particle's motion in each [`Regime`].
    motions: Option<[Motion; 3]>,
    /// `None` if the force needs no more than the field's own puncture.
    regularisation: Option<Regularisation>,
    summation: Summation,
    /// The number by which the crew knows its first workshop.
    first_workshop: usize,
}

/// Where a field starts to settle.
struct Outset {
    /// The time by which it has settled.
    origin: f64,
    body: Option<Body>,
    /// The charge that the orbit shows from afar.
    redshift: f64,
}

impl Outset {
    /// On the prescribed orbit, the time `settle` before t = 0.
    fn prescribed(setting: &Setting, settle: f64) -> Result<Self> {
        let mut body = None;
        if let Some(launch) = &setting.launch {
            let particle = launch.prescribed.clone().propagate(0.0, &launch.particle, -settle)?;
            body = Some(Body::new(particle, 0.0));
        }
        Ok(Self { origin: 0.0, body, redshift: setting.survey.redshift })
    }
}

/// What moves the particle.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Regime {
    Prescribed,
    SelfConsistent,
    Parked,
}

/// Everything that changes, but for the field itself.
#[derive(Clone, Serialize, Deserialize)]
pub struct State {
    pub resolution: Resolution,
    /// The time that field and particle have reached.
    pub t: f64,
    /// The time by which the field has settled: zero, unless another solver began the run.
    pub origin: f64,
    /// The same, but later in a field that was started in the course of the run.
    settled_at: f64,
    /// Whether the last step took the particle and its force from elsewhere.
    pub follows: bool,
    /// q²/m₀; zero while the orbit is prescribed.
    pub coupling: f64,
    /// `None` without a particle, and after it has crossed the horizon.
    pub body: Option<Body>,
    pub trail: Trail,
    /// For each l, the gradient of Φᴿ/q and then Φᴿ/q, at the last knot.
    pub multipoles: Vec<[f64; 5]>,
    /// Whether the last step began at a knot, and so renewed `multipoles`.
    pub at_knot: bool,
    pub work: Work,
    /// The longest stable step until the next knot.
    pub stable_step: f64,
    /// The time between the last two knots.
    pub interval: Option<f64>,
    /// At the last knot, the size of the change in the force if its sum is cut shorter.
    pub truncation: f64,
    /// At the last knot, whether the regularisation parameters made the last multipole smaller.
    pub orders_help: bool,
    /// At the last knot, the force that was not foreseen, over the tube's half-width. Times the
    /// coupling, that is about the largest error in the force that it can cause.
    pub surprise: f64,
    /// Whether a companion has much the same surprise, so that its effect does not show in their
    /// difference: with scouts, and where the forecast is as smooth as it can be.
    pub shares_surprise: bool,
    /// Whether a self-consistent particle is on its last dive into the horizon. The force no longer
    /// converges there, so the last forecast stands, and moves the particle.
    pub is_diving: bool,
    /// About the rate at which the source changes, at the last knot.
    turning_rate: f64,
    /// A bound on the step that is set from outside.
    step_limit: Option<f64>,
    /// The charge of the shell from which the field starts.
    redshift: f64,
    /// The force that moved the particle in the last step, for the forecast. The fit of the tail is
    /// left out, since it magnifies just the short waves that a wrong forecast makes.
    driving: Option<Observation>,
    /// Whether the particle has escaped, and is kept still while its signal leaves.
    parked: bool,
    smoothing: Smoothing,
    next_knot: f64,
    /// The newest first.
    knots: Vec<Knot>,
    steps: Steps,
    /// How many earlier rates the field has. It starts with tiny steps of low order.
    field_history: usize,
    forecast: Forecast,
    /// How the source of the high multipoles fades in, in the newest workshop.
    arrival: Option<Fade>,
    successor: Option<Box<Successor>>,
    /// The resolution that is to come, while only the low multipoles settle.
    awaited: Option<Box<Resolution>>,
    /// What is to change at the next knot.
    pending: Option<Box<Change>>,
}

/// A solver, ready to be stored.
#[derive(Clone, Serialize, Deserialize)]
struct SavedSolver {
    state: State,
    blocks: Vec<SavedBlock>,
}

impl State {
    /// How the shell turns into the particle.
    fn blend(&self) -> Fade {
        Fade { start: self.origin - self.resolution.settle, length: self.resolution.blend }
    }

    /// How the extra damping of the start is switched off, where there is any.
    ///
    /// The initial data is not quite a solution, and rings. Short waves cannot leave a tube that is
    /// much finer than the elements beside it, so there the multistep formula starts out damping them.
    fn calming(&self) -> Option<Fade> {
        let Resolution { mesh, settle, .. } = &self.resolution;
        let length = (0.2 * settle).min(45.0);
        let fine = mesh.tube.is_some_and(|tube| tube.elements * tube.degree > 10);
        Some(Fade { start: self.origin + length - settle, length })
            .filter(|fade| fine && self.t < fade.end())
    }

    /// The factor between the gradient of Φᴿ/q and the force that moves the particle at time `t`.
    pub fn strength(&self, t: f64) -> f64 {
        self.coupling * BACK_REACTION.at(t)
    }

    /// Whether there is a particle in motion, and a tube in which its force is found.
    pub fn reads_force(&self) -> bool {
        self.body.is_some() && self.resolution.mesh.tube.is_some() && !self.parked
    }

    /// Whether all its multipoles have had the time to settle.
    pub fn is_settled(&self) -> bool {
        self.t >= self.settled_at
    }

    /// The longest step whose error is at most half of that of this one's.
    fn step_for_finer(&self) -> Option<f64> {
        let ratio = 2f64.powf(1.0 / self.resolution.multistep as f64);
        (self.stable_step > 0.0 && self.awaited.is_none()).then(|| self.stable_step / ratio)
    }

    /// Whether a field at another resolution is settling beside the present one.
    pub fn has_successor(&self) -> bool {
        self.successor.is_some()
    }

    /// The resolution of each workshop.
    fn resolutions(&self) -> impl Iterator<Item = &Resolution> {
        let successor = self.successor.iter().map(|successor| &successor.resolution);
        [&self.resolution].into_iter().chain(successor)
    }

    /// The resolution, with the multipoles that have yet to join.
    pub fn full_resolution(&self) -> &Resolution {
        self.awaited.as_deref().unwrap_or(&self.resolution)
    }

    /// Whether the next step begins at a knot, where the resolution can change.
    pub fn is_between_intervals(&self) -> bool {
        self.t == self.next_knot
    }
}

impl Solver {
    /// The initial data.
    ///
    /// A charge that is switched on leaves a tail that decays only as t⁻². So the field starts as
    /// that of a static shell with the charge that the orbit shows from afar.
    fn new(setting: &Arc<Setting>, outset: Outset, resolution: Resolution) -> Result<Self> {
        let Outset { origin, body, redshift } = outset;
        let t = origin - resolution.settle;
        let (resolution, awaited) = match resolution.low_multipoles() {
            Some(low) => (low, Some(Box::new(resolution))),
            None => (resolution, None),
        };
        let places = 1 + setting.problem.probes.len();
        let state = State {
            t,
            origin,
            settled_at: origin,
            follows: false,
            coupling: 0.0,
            body,
            trail: Trail::new(places * modes(setting.problem.output_l_max).count()),
            multipoles: vec![[0.0; 5]; resolution.l_max + 1],
            at_knot: false,
            work: Work::default(),
            stable_step: 0.0,
            interval: None,
            truncation: 0.0,
            orders_help: true,
            surprise: 0.0,
            shares_surprise: false,
            is_diving: false,
            turning_rate: 1.0,
            step_limit: None,
            redshift,
            driving: None,
            pending: None,
            parked: false,
            smoothing: Smoothing::default(),
            next_knot: t,
            knots: Vec::new(),
            steps: Steps::default(),
            field_history: 0,
            forecast: Forecast::default(),
            arrival: None,
            successor: None,
            awaited,
            resolution,
        };
        let mut solver = Self::assemble(setting, state)?;
        let (workshop, driver) = (&solver.workshops[0], &mut solver.driver);
        driver.check_puncture(workshop)?;
        driver.place_mesh(workshop)?;
        let (metric, r0) = (&setting.metric, driver.radius());
        let shell = driver.shell();
        for block in &workshop.blocks {
            let (mut block, input) = (block.lock(), workshop.input.read());
            match setting.problem.pulse.filter(|_| setting.launch.is_none()) {
                Some(pulse) => {
                    // Re Y_lm is half of Y_lm and half of its conjugate, which is not stored.
                    let height = pulse.amplitude * if pulse.m == 0 { 1.0 } else { 0.5 };
                    let profile = |r: f64| {
                        Ok::<_, Error>(
                            height * (-0.5 * ((r - pulse.radius) / pulse.width).powi(2)).exp(),
                        )
                    };
                    block.set_at_rest(&workshop.layout, &input, r0, (pulse.l, pulse.m), profile)?;
                }
                None => {
                    let profile = |r: f64| {
                        if r.is_finite() {
                            metric.static_field(r.max(r0)).map(|field| shell * r * field)
                        } else {
                            Ok(shell)
                        }
                    };
                    block.set_at_rest(&workshop.layout, &input, r0, (0, 0), profile)?;
                }
            }
        }
        Ok(solver)
    }

    /// A solver in `state`, with a field of zero and the source at the state's knots.
    fn assemble(setting: &Arc<Setting>, mut state: State) -> Result<Self> {
        let resolution = &state.resolution;
        let workshops = state
            .resolutions()
            .map(|resolution| Workshop::new(setting, resolution, rayon::current_num_threads()))
            .collect::<Result<Vec<_>>>()?;
        let regularisation = match &setting.launch {
            Some(launch) if state.awaited.is_none() => {
                let evolved = if launch.charge.method == Method::ModeSum {
                    0
                } else {
                    resolution.order.min(EVOLVED_ORDER)
                };
                Regularisation::new(&launch.charge, evolved, resolution.order)?
            }
            _ => None,
        };
        let vectors: usize =
            state.resolutions().map(|resolution| Workshop::size(setting, resolution).0).sum();
        state.knots.reserve(STENCIL);
        let mut driver = Driver {
            setting: setting.clone(),
            motions: setting.launch.as_ref().map(|launch| {
                [launch.prescribed.clone(), launch.free.clone(), launch.free.at_rest()]
            }),
            regularisation,
            summation: Summation::new(state.resolution.tail, state.resolution.l_max),
            first_workshop: 0,
            state,
        };
        let work = |job: Job, task, thread| workshops[job.workshop()].work(job, task, thread);
        Crew::assemble(1, &work, |crew| driver.evaluate_knots(&workshops, crew)).0?;
        Ok(Self { workshops, driver, vectors })
    }

    fn save(&self) -> SavedSolver {
        let blocks = self.blocks().map(|block| block.lock().save()).collect();
        SavedSolver { state: self.driver.state.clone(), blocks }
    }

    fn restore(setting: &Arc<Setting>, saved: &SavedSolver) -> Result<Self> {
        let solver = Self::assemble(setting, saved.state.clone())?;
        if solver.blocks().count() != saved.blocks.len()
            || !solver.blocks().zip(&saved.blocks).all(|(block, saved)| block.lock().restore(saved))
        {
            return Err(Error::failed("the saved field does not belong to this config"));
        }
        Ok(solver)
    }

    fn workshop(&self) -> &Workshop {
        &self.workshops[0]
    }

    fn blocks(&self) -> impl Iterator<Item = &Exclusive<Block>> {
        self.workshops.iter().flat_map(|workshop| &workshop.blocks)
    }

    fn state(&self) -> &State {
        &self.driver.state
    }

    /// Begins the run proper at t = 0: lets the self-force act, and counts the work afresh.
    fn set_out(&mut self) {
        self.driver.state.coupling =
            self.driver.setting.launch.as_ref().map_or(0.0, |launch| launch.coupling);
        self.driver.state.work = Work::default();
    }
}

impl Driver {
    /// The particle's radius; without one, any will do.
    fn radius(&self) -> f64 {
        self.state.body.as_ref().map_or(0.0, |body| body.particle.r)
    }

    /// The monopole of rΦ at infinity for the shell: √(4π) times its charge.
    fn shell(&self) -> f64 {
        self.state.redshift * (4.0 * PI).sqrt()
    }

    /// What moves the particle from time `t` on.
    fn regime(&self, t: f64) -> Regime {
        match (self.state.parked, t >= 0.0 && self.state.coupling > 0.0) {
            (true, _) => Regime::Parked,
            (false, true) => Regime::SelfConsistent,
            (false, false) => Regime::Prescribed,
        }
    }
}
