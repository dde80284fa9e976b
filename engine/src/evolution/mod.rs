//! The evolution of a [`Problem`], from the choice of a resolution to the last row.

mod bookmark;
mod crew;
mod fade;
mod findings;
mod forecast;
mod journal;
mod multistep;
mod observables;
#[doc(hidden)]
pub mod probe;
mod resolution;
mod setting;
mod solver;
mod survey;
mod tail;
mod trail;
mod trial;
mod workshop;

#[doc(hidden)]
pub use bookmark::Bookmark;
#[doc(hidden)]
pub use journal::Departure;

use crate::error::Result;
use crate::problem::Problem;
use crate::records::{Ending, Findings, Record, TrajectoryRow, Work, modes};
use journal::{Event, Journal, Sink};
use resolution::Resolution;
use serde::{Deserialize, Serialize};
use setting::Setting;
use solver::{SavedSolver, Solver, State};
use std::ops::ControlFlow;
use std::sync::Arc;
use trial::{LEVEL_GAP, MAX_RAISES, Trace, Trial};
use workshop::Workshop;

/// The number of the layout of a [`Snapshot`]. It rises with any change to its shape or meaning.
#[doc(hidden)]
pub const SNAPSHOT_FORMAT: u32 = 2;

/// Field and particle, evolved together.
///
/// It first settles the field and checks the resolution, which yields no rows, and then runs from
/// t = 0. It uses the current rayon pool, and gives the same bits for any number of threads.
pub struct Evolution {
    setting: Arc<Setting>,
    solver: Solver,
    stage: Stage,
    /// The work of the solvers that are gone.
    spent: Work,
    /// Reused for every row.
    record: Record,
    /// The rows up to this time were written before.
    written: Option<f64>,
}

#[derive(Clone, Serialize, Deserialize)]
enum Stage {
    Trying(Box<Trial>),
    Running(Box<Journal>),
}

/// An [`Evolution`] between two calls of [`Evolution::advance`], ready to be stored.
///
/// Its serialised form has no format number. To keep a run across versions, use a run folder.
#[derive(Clone, Serialize, Deserialize)]
pub struct Snapshot {
    solver: SavedSolver,
    stage: Stage,
    spent: Work,
    written: Option<f64>,
}

/// How far an evolution has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The share of all the work that is done, as far as it can be foreseen.
    pub fraction: f64,
    /// The time reached. It is negative until the field has settled and its resolution is checked.
    pub t: f64,
}

impl Evolution {
    /// Examines `problem`, and sets up the initial data.
    pub fn new(problem: &Problem) -> Result<Self> {
        let setting = Arc::new(Setting::new(problem)?);
        resolution::check_settling(&setting)?;
        let digits = setting.digits() - LEVEL_GAP;
        let solver = Solver::new(&setting, Resolution::choose(&setting, &setting.survey, digits)?)?;
        let trial = Trial { digits, done: 0, trace: Trace::new(), coarser: None, settled: None };
        Ok(Self::assemble(setting, solver, Stage::Trying(Box::new(trial)), Work::default()))
    }

    /// Goes on from `snapshot`, with the same bits as if there had been no break.
    ///
    /// `problem` is the one that the snapshot was taken of, though its duration may have grown.
    pub fn restore(problem: &Problem, snapshot: Snapshot) -> Result<Self> {
        let setting = Arc::new(Setting::new(problem)?);
        let solver = Solver::restore(&setting, &snapshot.solver)?;
        let evolution = Self::assemble(setting, solver, snapshot.stage, snapshot.spent);
        Ok(Self { written: snapshot.written, ..evolution })
    }

    /// Goes on from `bookmark` with a field that is settled anew along the trajectory's `rows`.
    #[doc(hidden)]
    pub fn resettle(
        problem: &Problem,
        bookmark: Bookmark,
        _rows: Vec<TrajectoryRow>,
    ) -> Result<Self> {
        Ok(Self { written: bookmark.last_row, ..Self::new(problem)? })
    }

    /// What outlives its solver; `None` before the run proper.
    #[doc(hidden)]
    pub fn bookmark(&self) -> Option<Bookmark> {
        let Stage::Running(journal) = &self.stage else { return None };
        Some(journal.bookmark(self.solver.state(), &self.findings()))
    }

    fn assemble(setting: Arc<Setting>, solver: Solver, stage: Stage, spent: Work) -> Self {
        let waveform = vec![[0.0; 2]; modes(setting.problem.output_l_max).count()];
        let record = Record {
            probes: vec![waveform.clone(); setting.problem.probes.len()],
            waveform,
            ..Record::default()
        };
        Self { setting, solver, stage, spent, record, written: None }
    }

    /// Its whole state.
    pub fn snapshot(&self) -> Snapshot {
        let (stage, spent, written) = (self.stage.clone(), self.spent, self.written);
        Snapshot { solver: self.solver.save(), stage, spent, written }
    }

    /// Works for some tens of milliseconds, and hands each new row to `sink`.
    ///
    /// Returns how the evolution ended, once it has.
    pub fn advance(
        &mut self,
        sink: &mut dyn FnMut(&Record) -> Result<()>,
    ) -> Result<Option<Ending>> {
        self.try_resolution()?;
        let written = self.written;
        self.run(&mut |record| if Some(record.t) > written { sink(record) } else { Ok(()) })
    }

    fn try_resolution(&mut self) -> Result<()> {
        let Self { setting, solver, stage: Stage::Trying(trial), .. } = self else { return Ok(()) };
        if trial.done > 0 && solver.state().t == 0.0 {
            trial.settled = Some(solver.save());
        }
        solver.advance(&mut |state| {
            trial.trace.observe(setting, state)?;
            Ok(if state.t == 0.0 || trial.trace.is_complete() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            })
        })?;
        if !trial.trace.is_complete() {
            return Ok(());
        }
        self.spent += solver.state().work;
        let verdict = trial.coarser.as_ref().map(|(coarse, _)| {
            trial.trace.judge(coarse, setting, &solver.state().resolution, trial.digits)
        });
        let finer = Resolution::choose(setting, &setting.survey, trial.digits + LEVEL_GAP)?;
        if let (Some(verdict), Some(settled)) = (verdict, &trial.settled) {
            let before = trial.coarser.as_ref().and_then(|coarser| coarser.1);
            let stuck = before.is_some_and(|before| verdict.worst() > 0.7 * before.worst());
            let verdict = verdict.after(before);
            let out_of_reach = trial.done > MAX_RAISES
                || setting.is_resolution_fixed()
                || finer == settled.state.resolution
                || finer.settle > 0.0 && finer.settle <= settled.state.resolution.settle;
            if verdict.worst() <= setting.problem.tolerance || stuck || out_of_reach {
                *solver = Solver::restore(setting, settled)?;
                solver.set_out();
                self.stage = Stage::Running(Box::new(Journal::new(
                    setting,
                    solver.state(),
                    trial.digits,
                    verdict,
                )?));
                return Ok(());
            }
        }
        *solver = Solver::new(setting, finer)?;
        let coarser = Some((std::mem::replace(&mut trial.trace, Trace::new()), verdict));
        (trial.digits, trial.done, trial.coarser) =
            (trial.digits + LEVEL_GAP, trial.done + 1, coarser);
        Ok(())
    }

    fn run(&mut self, sink: Sink) -> Result<Option<Ending>> {
        let Self { setting, solver, stage: Stage::Running(journal), record, .. } = self else {
            return Ok(None);
        };
        if solver.state().t > 0.0 {
            // A run that was extended may have rows inside its last step.
            journal.write_rows(setting, solver.state(), record, sink)?;
        }
        let mut event = None;
        if !journal.is_over(setting) {
            solver.advance(&mut |state| {
                Ok(journal
                    .observe(setting, state, record, sink)?
                    .map_break(|found| event = Some(found)))
            })?;
        }
        if journal.last_grid.is_none()
            && (event == Some(Event::DropTube) || journal.plunging && event == Some(Event::Replan))
        {
            journal.last_grid = Some(findings::grid(setting, solver.state()));
        }
        match event {
            Some(Event::Replan) => {
                journal.plan = setting.survey_from(solver.state(), &journal.plan)?;
                let resolution = &solver.state().resolution;
                match resolution.adapted(
                    setting,
                    &journal.plan,
                    journal.digits,
                    journal.plunging,
                )? {
                    Some(next) if journal.plunging => solver.regrid(next)?,
                    Some(next) => solver.rear_successor(next)?,
                    None => {}
                }
            }
            Some(Event::DropTube) => solver.regrid(solver.state().resolution.without_tube())?,
            Some(Event::Swallowed) => solver.lose_particle(),
            Some(Event::Escaped) => solver.park_particle(),
            Some(Event::End) | None => {}
        }
        Ok(journal
            .is_over(setting)
            .then(|| journal.departure.map_or(Ending::Completed, |departure| departure.ending)))
    }

    /// How far it has come.
    pub fn progress(&self) -> Progress {
        let (setting, state) = (&self.setting, self.solver.state());
        let (resolution, span) = (state.full_resolution(), trial::span(setting));
        // In units of one M at the present level, which costs about this many of the level below.
        const DEARER: f64 = 2.5;
        let (settle, unsettled) =
            (resolution.work_to_settle(resolution.settle), resolution.work_to_settle(-state.t));
        let trial = settle + span;
        let before = |levels: usize| {
            (1..=levels).map(|level| trial / DEARER.powi(level as i32)).sum::<f64>()
        };
        let (done, left, t) = match &self.stage {
            Stage::Trying(stage) if stage.done == 0 => (
                settle - unsettled,
                span + unsettled + DEARER * (trial + setting.problem.duration),
                state.t - 2.0 * span - resolution.settle,
            ),
            Stage::Trying(stage) => (
                before(stage.done) + settle - unsettled,
                span + unsettled + setting.problem.duration,
                state.t - span,
            ),
            Stage::Running(journal) => (
                before(1) + trial + state.t,
                journal.likely_end(setting) - state.t,
                state.t.min(journal.end(setting)),
            ),
        };
        Progress { fraction: (done / (done + left.max(0.0))).clamp(0.0, 1.0), t }
    }

    /// What it has found so far.
    pub fn findings(&self) -> Findings {
        let state: &State = self.solver.state();
        let mut findings = Findings {
            grid: findings::grid(&self.setting, state),
            work: self.spent,
            ..Findings::default()
        };
        findings.work += state.work;
        if let Stage::Running(journal) = &self.stage {
            journal.report(&self.setting, &mut findings);
        }
        findings
    }

    /// About how many bytes it will take: its field, and two copies for a checkpoint.
    pub(crate) fn memory(&self) -> usize {
        let wanted = Resolution::choose(&self.setting, &self.setting.survey, self.setting.digits());
        4 * Workshop::size(
            &self.setting,
            wanted.as_ref().unwrap_or(self.solver.state().full_resolution()),
        )
        .1
    }
}
