//! The field that moves the particle, and a coarser companion that follows the same worldline.
//!
//! The companion has its own mesh, multipoles, knots, time step, start and forecast, and is coarser
//! in each. So their difference measures each of those errors. What they do share is estimated apart,
//! as `Difference::unseen`.

use super::regrid::Change;
use super::replay::Replay;
use super::scout::{Errand, Outlook};
use super::step::Guidance;
use super::{Outset, SavedSolver, Solver, State};
use crate::error::{Error, Result};
use crate::evolution::crew::{Job, Staffing};
use crate::evolution::resolution::Resolution;
use crate::evolution::setting::Setting;
use crate::evolution::trail::Moment;
use crate::evolution::workshop::Workshop;
use crate::records::Work;
use serde::{Deserialize, Serialize};
use std::ops::ControlFlow;
use std::sync::Arc;

/// One call of [`Pair::advance`] updates about this many vectors: some tens of milliseconds.
const BUDGET: usize = 1_500_000;
/// The number of workshops that a solver can have.
const WORKSHOPS: usize = 2;
/// A force or flux per q² that one field has and the other lacks by this factor is an instability.
/// A residual that is only large, as in a fast plunge, is large in both.
const RUNAWAY_RATIO: f64 = 1e4;
/// One that is beyond this is an instability in both.
const OVERFLOW: f64 = 1e12;

/// Which of the two has taken a step.
#[derive(Clone, Copy)]
pub enum Turn<'a> {
    Main,
    /// Its latest moment lies in the main one's latest step.
    Companion(&'a State),
}

/// Is shown the main state after every step of either, and may pause them.
pub type Observer<'a> = &'a mut dyn FnMut(Turn, &State) -> Result<ControlFlow<()>>;

/// Two solvers and one particle.
pub struct Pair {
    main: Solver,
    /// `None` while it rests.
    companion: Option<Solver>,
    /// One that is running ahead.
    scout: Option<(Solver, Errand)>,
    shared: Shared,
    staffing: Staffing,
}

/// What belongs to no one solver.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Shared {
    /// The worldline to follow, as far as it goes.
    replay: Option<Replay>,
    /// What the scouts have found, if they are used.
    outlook: Option<Outlook>,
    /// The work of the companions and scouts that are gone.
    spent: Work,
}

/// A pair, ready to be stored.
#[derive(Clone, Serialize, Deserialize)]
pub struct SavedPair {
    main: SavedSolver,
    companion: Option<SavedSolver>,
    scout: Option<(SavedSolver, Errand)>,
    shared: Shared,
}

impl Pair {
    /// Fields that will have settled on the prescribed orbit at t = 0.
    pub fn new(setting: &Arc<Setting>, resolution: Resolution) -> Result<Self> {
        let solver = |resolution: Resolution| {
            Solver::new(setting, Outset::prescribed(setting, resolution.settle)?, resolution)
        };
        let companion = solver(resolution.coarser(setting))?;
        Ok(Self::assemble(solver(resolution)?, companion, None))
    }

    /// Fields that will have settled along `replay` at the time `origin`. Far away, the orbit
    /// then shows the charge `redshift`.
    pub fn along(
        setting: &Arc<Setting>,
        resolution: Resolution,
        replay: Replay,
        origin: f64,
        redshift: f64,
    ) -> Result<Self> {
        let solver = |resolution: Resolution| {
            let body = Some(replay.body_at(origin - resolution.settle));
            let mut solver = Solver::new(setting, Outset { origin, body, redshift }, resolution)?;
            solver.set_out();
            Ok::<_, Error>(solver)
        };
        let companion = solver(resolution.coarser(setting))?;
        Ok(Self::assemble(solver(resolution)?, companion, Some(replay)))
    }

    fn assemble(main: Solver, companion: Solver, replay: Option<Replay>) -> Self {
        let staffing = Staffing::new(main.workshop().threads());
        let shared = Shared { replay, ..Shared::default() };
        Self { main, companion: Some(companion), scout: None, shared, staffing }
    }

    pub fn save(&self) -> SavedPair {
        SavedPair {
            main: self.main.save(),
            companion: self.companion.as_ref().map(Solver::save),
            scout: self.scout.as_ref().map(|(scout, errand)| (scout.save(), errand.clone())),
            shared: self.shared.clone(),
        }
    }

    pub fn restore(setting: &Arc<Setting>, saved: &SavedPair) -> Result<Self> {
        let restore = |saved: &SavedSolver| Solver::restore(setting, saved);
        let main = restore(&saved.main)?;
        Ok(Self {
            staffing: Staffing::new(main.workshop().threads()),
            main,
            companion: saved.companion.as_ref().map(restore).transpose()?,
            scout: (saved.scout.as_ref())
                .map(|(scout, errand)| Result::Ok((restore(scout)?, errand.clone())))
                .transpose()?,
            shared: saved.shared.clone(),
        })
    }

    /// The state of the main solver.
    pub fn state(&self) -> &State {
        self.main.state()
    }

    /// Its present workshop.
    pub fn workshop(&self) -> &Workshop {
        self.main.workshop()
    }

    /// The work of all the solvers.
    pub fn work(&self) -> Work {
        let mut work = self.shared.spent;
        for solver in [&self.main]
            .into_iter()
            .chain(&self.companion)
            .chain(self.scout.iter().map(|scout| &scout.0))
        {
            work += solver.state().work;
        }
        work
    }

    /// The main solver and the companion.
    fn both(&mut self) -> impl Iterator<Item = &mut Solver> {
        [&mut self.main].into_iter().chain(&mut self.companion)
    }

    /// Begins the run proper at t = 0: lets the self-force act, and counts the work afresh.
    pub fn set_out(&mut self) {
        self.both().for_each(Solver::set_out);
    }

    /// Changes the main resolution now, and the companion's at its next knot.
    pub fn change(&mut self, change: Change) -> Result<()> {
        let setting = &self.main.driver.setting;
        if let Some(companion) = &mut self.companion {
            companion.driver.state.pending = Some(Box::new(match &change {
                Change::Succeed { resolution, due } => {
                    Change::Succeed { resolution: resolution.coarser(setting), due: *due }
                }
                Change::Regrid(resolution) => Change::Regrid(resolution.coarser(setting)),
            }));
        }
        self.main.apply(change)
    }

    /// Lets the companion rest.
    pub fn dismiss_companion(&mut self) {
        if let Some(companion) = self.companion.take() {
            self.shared.spent += companion.state().work;
            self.main.driver.state.step_limit = None;
        }
    }

    /// Starts a new companion, unless there is one. It must be between intervals.
    pub fn recall_companion(&mut self) -> Result<()> {
        if self.companion.is_none() {
            let resolution = self.state().resolution.coarser(&self.main.driver.setting);
            self.companion = Some(self.main.offshoot(resolution)?);
        }
        Ok(())
    }

    /// Has scouts find the force ahead from now on, down to `least_radius`; `None` stops that.
    pub fn scout_ahead(&mut self, least_radius: Option<f64>) {
        let state = self.main.state();
        match (&mut self.shared.outlook, least_radius) {
            (Some(outlook), Some(radius)) => outlook.least_radius = radius,
            (Some(outlook), None) => outlook.close(state),
            (outlook, radius) => *outlook = radius.map(|radius| Outlook::new(state, radius)),
        }
    }

    /// Stops an escaped particle.
    pub fn park_particle(&mut self) {
        self.shared.outlook = None;
        self.both().for_each(Solver::park_particle);
    }

    /// Forgets the particle, which has crossed the horizon.
    pub fn lose_particle(&mut self) {
        self.both().for_each(Solver::lose_particle);
    }

    /// Takes steps until `observer` pauses it, or for some tens of milliseconds.
    pub fn advance(&mut self, observer: Observer) -> Result<()> {
        let t = self.state().t;
        self.shared.replay.take_if(|replay| t > replay.end());
        self.shared.outlook.take_if(|outlook| outlook.is_spent(t));
        for solver in self.both() {
            while solver.state().is_change_due() {
                solver.change_resolution()?;
            }
        }
        if let (None, Some(companion), Some(outlook)) =
            (&self.scout, &self.companion, &mut self.shared.outlook)
            && outlook.calls_for_scout(companion.state())
        {
            self.scout = Some(outlook.send_scout(companion)?);
        }
        if self.scout.is_some() { self.advance_scout() } else { self.advance_both(observer) }
    }

    fn advance_scout(&mut self) -> Result<()> {
        let (Some((scout, errand)), Some(outlook)) = (&mut self.scout, &mut self.shared.outlook)
        else {
            return Ok(());
        };
        let Solver { workshops, driver, vectors } = scout;
        let work = |job: Job, task, thread| workshops[job.workshop()].work(job, task, thread);
        let is_back = self.staffing.with_crew(&work, |crew| {
            for _ in 0..(BUDGET / *vectors).max(1) {
                driver.step(
                    workshops,
                    crew,
                    Guidance { leader: None, outlook: Some(&errand.outlook) },
                )?;
                if !outlook.note(driver, errand, self.main.state()) {
                    return Ok(true);
                }
            }
            Result::Ok(false)
        })?;
        if is_back {
            self.shared.spent += driver.state.work;
            self.scout = None;
        }
        Ok(())
    }

    fn advance_both(&mut self, observer: Observer) -> Result<()> {
        let Self { main, companion, shared, staffing, .. } = self;
        let (mut companion, coarse) = match companion {
            Some(Solver { driver, workshops, .. }) => (Some(driver), &workshops[..]),
            None => (None, &[][..]),
        };
        let Solver { driver: main, workshops: fine, vectors } = main;
        let work = |job: Job, task, thread| {
            let index = job.workshop();
            [&fine[..], coarse][index / WORKSHOPS][index % WORKSHOPS].work(job, task, thread)
        };
        let outlook = shared.outlook.as_ref();
        staffing.with_crew(&work, |crew| {
            for _ in 0..(BUDGET / *vectors).max(1) {
                let turn = match &mut companion {
                    Some(companion) if main.state.trail.has_reached(companion.state.t) => {
                        let leader = main.state.trail.at(companion.state.t);
                        companion.first_workshop = WORKSHOPS;
                        companion.step(coarse, crew, Guidance { leader: Some(leader), outlook })?;
                        check_stability(&main.setting, &leader, companion.state.trail.latest())?;
                        Turn::Companion(&companion.state)
                    }
                    companion => {
                        main.state.step_limit = companion
                            .as_ref()
                            .and_then(|companion| companion.state.step_for_finer());
                        let leader =
                            shared.replay.as_ref().and_then(|replay| replay.at(main.state.t));
                        main.step(fine, crew, Guidance { leader, outlook })?;
                        if companion.is_none() {
                            let latest = main.state.trail.latest().copied().unwrap_or_default();
                            check_stability(&main.setting, &latest, None)?;
                        }
                        Turn::Main
                    }
                };
                let is_paused = observer(turn, &main.state)?.is_break();
                let is_companion_due = companion.as_ref().is_some_and(|companion| {
                    let state = &companion.state;
                    state.is_change_due()
                        || outlook.is_some_and(|ahead| ahead.calls_for_scout(state))
                });
                if is_paused || main.state.is_change_due() || is_companion_due {
                    break;
                }
            }
            Ok(())
        })
    }
}

/// Fails if the `main` field, or the `companion` at the same time, has run away.
fn check_stability(setting: &Setting, main: &Moment, companion: Option<&Moment>) -> Result<()> {
    let (t, other) = (main.t, companion.copied().unwrap_or_default());
    let pulse = setting.problem.pulse.filter(|_| setting.launch.is_none());
    let scale =
        pulse.map_or(1.0, |pulse| (pulse.amplitude / pulse.width.min(1.0)).powi(2).max(1.0));
    let [main, other] = [*main, other].map(|moment| {
        let values = moment.gradient.iter().chain(&moment.flux);
        1.0 + values.map(|value| value.abs()).sum::<f64>() / scale
    });
    let limit = (RUNAWAY_RATIO * main.min(other)).min(OVERFLOW);
    if main < limit && other < limit {
        return Ok(());
    }
    Err(instability(setting, t))
}

/// The failure of a field that grows without bound, with the advice that applies.
pub fn instability(setting: &Setting, t: f64) -> Error {
    let overrides = setting.problem.overrides;
    let advice = if overrides.courant.is_some_and(|courant| courant > 0.97) {
        "lower grid.courant, or leave it out"
    } else if setting.is_resolution_fixed() {
        "leave [grid] out, so that the tolerance picks the resolution"
    } else if setting.is_self_consistent() && t > 0.0 {
        "a smaller particle.coupling weakens the feedback of the force on its own source"
    } else {
        "set grid.courant = 0.7 for shorter steps, or a smaller window.width for a slower mesh"
    };
    Error::failed(format!("the evolution went unstable at t = {t:.3}; {advice}"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Config;

    fn check(config: &str, forces: [f64; 2]) -> Result<()> {
        let config = Config::parse(config, &backreact_builtin::registry())?;
        let [main, other] =
            forces.map(|force| Moment { t: 5.0, gradient: [force; 4], ..Moment::default() });
        check_stability(&Setting::new(&config.problem()?)?, &main, Some(&other))
    }

    #[test]
    fn a_runaway_is_told_from_a_large_residual_and_gets_advice_that_applies() {
        let orbit = "[spacetime]\nspin = 0\n[orbit]\np = 9\n[run]\nduration = 10\n";
        assert_eq!(check(orbit, [4e3, 9e3]), Ok(()));
        for (more, forces, advice) in [
            ("", [1e-3, 1e5], "grid.courant = 0.7"),
            ("[grid]\ndegree = 5", [1e13, 1e13], "leave [grid] out"),
            ("[particle]\ncoupling = 0.1", [f64::NAN, 0.0], "particle.coupling"),
        ] {
            let error = check(&format!("{orbit}{more}"), forces).unwrap_err();
            assert!(
                error.message.contains("unstable") && error.message.contains(advice),
                "{error}"
            );
        }
    }
}
