//! The core loop: field and particle advance together, at one resolution.

mod knots;
mod regrid;
mod step;

use super::crew::{Crew, Job, Staffing};
use super::fade::Fade;
use super::forecast::{Forecast, Smoothing};
use super::multistep::{PARTICLE_ORDER, Steps};
use super::resolution::Resolution;
use super::setting::Setting;
use super::trail::Trail;
use super::workshop::Workshop;
use crate::error::{Error, Result};
use crate::field::{Block, SavedBlock};
use crate::particle::{COMPONENTS, Motion, Particle};
use crate::problem::Method;
use crate::records::{Work, modes};
use crate::source::{PointSource, STENCIL};
use crate::sync::Exclusive;
use knots::Knot;
use regrid::Successor;
use serde::{Deserialize, Serialize};
use std::f64::consts::PI;
use std::ops::ControlFlow;
use std::sync::Arc;

/// One call of [`Solver::advance`] updates about this many vectors: some tens of milliseconds.
const BUDGET: usize = 1_500_000;

/// Field and particle at one resolution.
pub struct Solver {
    /// The present one, and that of any [`Successor`].
    workshops: Vec<Workshop>,
    driver: Driver,
    staffing: Staffing,
    /// The steps in one call of [`Solver::advance`].
    budget: usize,
}

/// What only the leading thread touches.
struct Driver {
    setting: Arc<Setting>,
    state: State,
    /// The particle's motion in each [`Regime`].
    motions: Option<[Motion; 3]>,
    /// Gives the regularisation parameters of the mode sum.
    point: Option<PointSource>,
    /// The weight of each l in the force.
    weights: Vec<f64>,
    /// How those change if the last l is left out.
    doubts: Vec<f64>,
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
    /// At the last knot, the size of the change in the force if its last multipole is left out.
    pub tail_doubt: f64,
    /// At the last knot, the size of the error in the force that a wrong forecast has caused.
    pub forecast_doubt: f64,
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
}

/// The particle, with what its multistep formula remembers.
#[derive(Clone, Serialize, Deserialize)]
pub struct Body {
    pub particle: Particle,
    /// The azimuth at the last step, unwrapped.
    pub azimuth: f64,
    /// Its earlier rates, the newest first.
    past: [[f64; COMPONENTS]; PARTICLE_ORDER - 1],
    history: usize,
}

/// A solver, ready to be stored.
#[derive(Clone, Serialize, Deserialize)]
pub struct SavedSolver {
    pub state: State,
    blocks: Vec<SavedBlock>,
}

/// Is shown the state after every step, and may pause the solver.
pub type Observer<'a> = &'a mut dyn FnMut(&State) -> Result<ControlFlow<()>>;

impl State {
    /// How the shell turns into the particle.
    fn blend(&self) -> Fade {
        Fade { start: -self.resolution.settle, length: self.resolution.blend }
    }

    /// How the extra damping of the start is switched off, where there is any.
    ///
    /// The initial data is not quite a solution, and rings. Short waves cannot leave a tube that is
    /// much finer than the elements beside it, so there the multistep formula starts out damping them.
    fn calming(&self) -> Option<Fade> {
        let Resolution { mesh, settle, .. } = &self.resolution;
        let length = (0.2 * settle).min(45.0);
        let fine = mesh.tube.is_some_and(|tube| tube.elements * tube.degree > 10);
        Some(Fade { start: length - settle, length }).filter(|fade| fine && self.t < fade.end())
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
    /// The initial data, on the orbit traced back to where the field starts to settle.
    ///
    /// A charge that is switched on leaves a tail that decays only as t⁻². So the field starts as
    /// that of a static shell with the charge that the orbit shows from afar.
    pub fn new(setting: &Arc<Setting>, resolution: Resolution) -> Result<Self> {
        let t = -resolution.settle;
        let (resolution, awaited) = match resolution.low_multipoles() {
            Some(low) => (low, Some(Box::new(resolution))),
            None => (resolution, None),
        };
        let mut body = None;
        if let Some(launch) = &setting.launch {
            let particle = launch.prescribed.clone().propagate(0.0, &launch.particle, t)?;
            body = Some(Body { particle, azimuth: 0.0, past: Default::default(), history: 0 });
        }
        let places = 1 + setting.problem.probes.len();
        let state = State {
            t,
            coupling: 0.0,
            body,
            trail: Trail::new(places * modes(setting.problem.output_l_max).count()),
            multipoles: vec![[0.0; 5]; resolution.l_max + 1],
            at_knot: false,
            work: Work::default(),
            stable_step: 0.0,
            interval: None,
            tail_doubt: 0.0,
            forecast_doubt: 0.0,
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
        let point_source =
            setting.launch.as_ref().filter(|launch| launch.charge.method == Method::ModeSum);
        let weights = resolution.tail.weights(resolution.l_max);
        let vectors: usize =
            state.resolutions().map(|resolution| Workshop::size(setting, resolution).0).sum();
        state.knots.reserve(STENCIL);
        let mut driver = Driver {
            setting: setting.clone(),
            motions: setting.launch.as_ref().map(|launch| {
                [launch.prescribed.clone(), launch.free.clone(), launch.free.at_rest()]
            }),
            point: point_source.map(|launch| PointSource::new(&launch.charge)).transpose()?,
            doubts: state.resolution.tail.doubts(state.resolution.l_max),
            weights,
            state,
        };
        let work = |job: Job, task, thread| workshops[job.workshop()].work(job, task, thread);
        Crew::assemble(1, &work, |crew| driver.evaluate_knots(&workshops, crew)).0?;
        Ok(Self {
            staffing: Staffing::new(workshops[0].threads()),
            workshops,
            driver,
            budget: (BUDGET / vectors).max(1),
        })
    }

    pub fn save(&self) -> SavedSolver {
        let blocks = self.blocks().map(|block| block.lock().save()).collect();
        SavedSolver { state: self.driver.state.clone(), blocks }
    }

    pub fn restore(setting: &Arc<Setting>, saved: &SavedSolver) -> Result<Self> {
        let solver = Self::assemble(setting, saved.state.clone())?;
        if solver.blocks().count() != saved.blocks.len()
            || !solver.blocks().zip(&saved.blocks).all(|(block, saved)| block.lock().restore(saved))
        {
            return Err(Error::failed("the saved field does not belong to this config"));
        }
        Ok(solver)
    }

    pub fn workshop(&self) -> &Workshop {
        &self.workshops[0]
    }

    fn blocks(&self) -> impl Iterator<Item = &Exclusive<Block>> {
        self.workshops.iter().flat_map(|workshop| &workshop.blocks)
    }

    pub fn state(&self) -> &State {
        &self.driver.state
    }

    /// Begins the run proper at t = 0: lets the self-force act, and counts the work afresh.
    pub fn set_out(&mut self) {
        self.driver.state.coupling =
            self.driver.setting.launch.as_ref().map_or(0.0, |launch| launch.coupling);
        self.driver.state.work = Work::default();
    }

    /// Takes steps until `observer` pauses it, or for some tens of milliseconds.
    pub fn advance(&mut self, observer: Observer) -> Result<()> {
        if self.state().is_change_due() {
            self.change_resolution()?;
        }
        let Self { workshops, driver, staffing, budget } = self;
        let work = |job: Job, task, thread| workshops[job.workshop()].work(job, task, thread);
        staffing.with_crew(&work, |crew| {
            for _ in 0..*budget {
                driver.step(workshops, crew)?;
                if observer(&driver.state)?.is_break() || driver.state.is_change_due() {
                    break;
                }
            }
            Ok(())
        })
    }
}

impl Driver {
    /// The particle's radius; without one, any will do.
    fn radius(&self) -> f64 {
        self.state.body.as_ref().map_or(0.0, |body| body.particle.r)
    }

    /// The monopole of rΦ at infinity for the shell: √(4π) times its charge.
    fn shell(&self) -> f64 {
        self.setting.survey.redshift * (4.0 * PI).sqrt()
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
