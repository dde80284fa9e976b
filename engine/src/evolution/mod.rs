//! The evolution of a [`Problem`], from the choice of a resolution to the last row.

mod accuracy;
mod bookmark;
mod comparison;
mod crew;
mod fade;
mod findings;
mod forecast;
mod journal;
mod multistep;
mod observables;
#[doc(hidden)]
pub mod probe;
mod progress;
mod resettle;
mod resolution;
mod rest;
mod setting;
mod shadow;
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
pub use progress::Progress;

use crate::error::{Error, Result};
use crate::problem::Problem;
use crate::records::{Ending, Findings, Record, TrajectoryRow, Work, modes};
use accuracy::Accuracy;
use comparison::{Difference, Verdict};
use journal::{Event, Journal, Sink};
use progress::Meter;
use resolution::Resolution;
use serde::{Deserialize, Serialize};
use setting::Setting;
use solver::{Change, Pair, SavedPair, Turn};
use std::ops::ControlFlow;
use std::sync::Arc;
use trial::Trial;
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
    pair: Pair,
    course: Course,
    /// Reused for every row.
    record: Record,
}

/// All that changes, but for the fields.
#[derive(Clone, Serialize, Deserialize)]
struct Course {
    stage: Stage,
    /// The work of the fields that are gone.
    spent: Work,
    meter: Meter,
    /// Where another solver stopped, until this one has come as far.
    inherited: Option<Box<Bookmark>>,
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
    /// [`Setting::signature`].
    signature: Vec<f64>,
    layer: Option<[f64; 2]>,
    pair: SavedPair,
    course: Course,
}

impl Course {
    fn new(stage: Stage) -> Self {
        Self { stage, spent: Work::default(), meter: Meter::default(), inherited: None }
    }
}

impl Evolution {
    /// Examines `problem`, and sets up the initial data.
    pub fn new(problem: &Problem) -> Result<Self> {
        Self::start(Arc::new(Setting::new(problem)?))
    }

    fn start(setting: Arc<Setting>) -> Result<Self> {
        resolution::check_settling(&setting)?;
        let level = setting.level();
        let pair = Pair::new(&setting, Resolution::choose(&setting, &setting.first_plan, level)?)?;
        Ok(Self::assemble(setting, pair, Course::new(Stage::Trying(Box::new(Trial::new(level))))))
    }

    /// Goes on from `snapshot`, with the same bits as if there had been no break.
    ///
    /// `problem` is the one that the snapshot was taken of, though its duration may have grown.
    pub fn restore(problem: &Problem, snapshot: Snapshot) -> Result<Self> {
        let setting = Arc::new(Setting { layer: snapshot.layer, ..Setting::new(problem)? });
        if !setting.has_signature(&snapshot.signature) {
            return Err(Error::bad_input(
                "the snapshot is of another problem; only the duration may differ",
            ));
        }
        let pair = Pair::restore(&setting, &snapshot.pair)?;
        Ok(Self::assemble(setting, pair, snapshot.course))
    }

    /// Goes on from `bookmark` with a field that is settled anew along the trajectory's `rows`.
    ///
    /// Where they cannot give the worldline, the run is repeated up to the bookmark without rows.
    #[doc(hidden)]
    pub fn resettle(
        problem: &Problem,
        bookmark: Bookmark,
        rows: Vec<TrajectoryRow>,
    ) -> Result<Self> {
        let layer = Some([bookmark.layer_radius, bookmark.lapse]);
        let setting = Arc::new(Setting { layer, ..Setting::new(problem)? });
        let mut evolution = match resettle::along_stored_worldline(&setting, &bookmark, &rows)? {
            None => Self::start(setting)?,
            Some((pair, plan)) => {
                let accuracy = Accuracy::new(setting.level(), Verdict::default());
                let mut journal = Journal::new(&setting, pair.state(), accuracy)?;
                journal.take_over(bookmark.clone(), plan);
                Self::assemble(setting, pair, Course::new(Stage::Running(Box::new(journal))))
            }
        };
        evolution.course.spent = bookmark.work;
        evolution.course.inherited = Some(Box::new(bookmark));
        Ok(evolution)
    }

    /// What outlives its solver; `None` before the run proper.
    #[doc(hidden)]
    pub fn bookmark(&self) -> Option<Bookmark> {
        match (&self.course.inherited, &self.course.stage) {
            (Some(bookmark), _) => Some(Bookmark::clone(bookmark)),
            (None, Stage::Running(journal)) => Some(journal.bookmark(
                self.pair.state(),
                journal.errors(&self.setting),
                self.work(),
            )),
            (None, Stage::Trying(_)) => None,
        }
    }

    fn assemble(setting: Arc<Setting>, pair: Pair, course: Course) -> Self {
        let waveform = vec![[0.0; 2]; modes(setting.problem.output_l_max).count()];
        let record = Record {
            probes: vec![waveform.clone(); setting.problem.probes.len()],
            waveform,
            ..Record::default()
        };
        let mut evolution = Self { setting, pair, course, record };
        evolution.note_progress();
        evolution
    }

    /// Its whole state.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot {
            signature: self.setting.signature.clone(),
            layer: self.setting.layer,
            pair: self.pair.save(),
            course: self.course.clone(),
        }
    }

    /// Works for some tens of milliseconds, and hands each new row to `sink`.
    ///
    /// Returns how the evolution ended, once it has.
    pub fn advance(
        &mut self,
        sink: &mut dyn FnMut(&Record) -> Result<()>,
    ) -> Result<Option<Ending>> {
        self.try_resolution()?;
        let inherited = self.course.inherited.as_ref();
        let written = inherited.and_then(|bookmark| bookmark.last_row);
        let has_left = inherited.is_some_and(|bookmark| bookmark.departure.is_some());
        let reached = inherited.map(|bookmark| bookmark.t);
        let ending = self.run(&mut |record| match Some(record.t) > written {
            true if has_left => sink(&Record { particle: None, ..record.clone() }),
            true => sink(record),
            false => Ok(()),
        })?;
        let is_running = matches!(self.course.stage, Stage::Running(_));
        if is_running
            && !has_left
            && reached.is_some_and(|t| self.pair.state().trail.has_reached(t))
        {
            self.course.inherited = None;
        }
        self.note_progress();
        Ok(ending)
    }

    fn try_resolution(&mut self) -> Result<()> {
        let Self { setting, pair, course, .. } = self;
        let Stage::Trying(trial) = &mut course.stage else { return Ok(()) };
        if pair.state().t == 0.0 && trial.settled.is_none() {
            trial.settled = Some(pair.save());
        }
        let span = trial::span(setting);
        pair.advance(&mut |turn, state| {
            if let Turn::Companion(companion) = turn
                && let Some(difference) = Difference::between(setting, state, companion)?
            {
                trial.comparison.push(&difference);
            }
            let pause =
                matches!(turn, Turn::Main) && state.t == 0.0 || trial.comparison.duration() >= span;
            Ok(if pause { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?;
        let Some(settled) = trial.settled.as_ref().filter(|_| trial.comparison.duration() >= span)
        else {
            return Ok(());
        };
        course.spent += pair.work();
        let verdict = trial.comparison.verdict(setting, 0.0);
        match trial.next(setting, &verdict, &pair.state().resolution)? {
            Some((next, finer)) => {
                *pair = Pair::new(setting, finer)?;
                **trial = next;
                course.meter.start_again();
            }
            None => {
                *pair = Pair::restore(setting, settled)?;
                pair.set_out();
                let journal =
                    Journal::new(setting, pair.state(), Accuracy::new(trial.level, verdict))?;
                course.stage = Stage::Running(Box::new(journal));
            }
        }
        Ok(())
    }

    fn run(&mut self, sink: Sink) -> Result<Option<Ending>> {
        let Self { setting, pair, course, record } = self;
        let Stage::Running(journal) = &mut course.stage else { return Ok(None) };
        if pair.state().t > pair.state().origin {
            // A run that was extended may have rows inside its last step.
            journal.write_rows(setting, pair.state(), record, sink)?;
        }
        let mut event = None;
        if !journal.is_over(setting) {
            pair.advance(&mut |turn, state| match turn {
                Turn::Companion(companion) => {
                    journal.compare(setting, state, companion).map(ControlFlow::Continue)
                }
                Turn::Main => Ok(journal
                    .observe(setting, state, record, sink)?
                    .map_break(|found| event = Some(found))),
            })?;
        }
        if journal.plunging && journal.last_grid.is_none() {
            journal.last_grid = Some(findings::grid(setting, pair.state()));
        }
        match event {
            Some(Event::Replan) => replan(setting, pair, journal)?,
            Some(Event::Rest) => pair.dismiss_companion(),
            Some(Event::Wake) => pair.recall_companion()?,
            Some(Event::Swallowed) => pair.lose_particle(),
            Some(Event::Escaped) => pair.park_particle(),
            Some(Event::Scouts | Event::End) | None => {}
        }
        if let Some(Event::Scouts | Event::Replan) = event {
            pair.scout_ahead(
                journal.accuracy.scouting.then(|| journal.scouts_least_radius(setting)),
            );
        }
        Ok(journal
            .is_over(setting)
            .then(|| journal.departure.map_or(Ending::Completed, |departure| departure.ending)))
    }

    fn note_progress(&mut self) {
        let end = match &self.course.stage {
            Stage::Trying(_) => None,
            Stage::Running(journal) => {
                Some([journal.likely_end(&self.setting), journal.end(&self.setting)])
            }
        };
        self.course.meter.note(&self.setting, self.pair.state(), end);
    }

    /// How far it has come. Neither figure ever falls.
    pub fn progress(&self) -> Progress {
        self.course.meter.progress()
    }

    fn work(&self) -> Work {
        let mut work = self.course.spent;
        work += self.pair.work();
        work
    }

    /// What it has found so far.
    pub fn findings(&self) -> Findings {
        let grid = findings::grid(&self.setting, self.pair.state());
        let mut findings = Findings { grid, work: self.work(), ..Findings::default() };
        if let Stage::Running(journal) = &self.course.stage {
            journal.report(&self.setting, &mut findings);
        }
        findings
    }

    /// About how many bytes it will take: two fields, their state at t = 0, and a checkpoint of all.
    pub(crate) fn memory(&self) -> usize {
        8 * Workshop::size(&self.setting, self.pair.state().full_resolution()).1
    }
}

/// Chooses the resolution again, for the orbit and the level that the run has come to.
fn replan(setting: &Setting, pair: &mut Pair, journal: &mut Journal) -> Result<()> {
    let state = pair.state();
    let Some(body) = &state.body else { return Ok(()) };
    let (level, plunging) = (journal.accuracy.level, journal.plunging || journal.plan.plunging);
    journal.plan = setting.survey_from(&body.particle, &journal.plan, plunging)?;
    let next = state.resolution.adapted(
        setting,
        &journal.plan,
        level,
        state.orders_help || !journal.plunging,
    )?;
    match next {
        Some(resolution) if plunging => pair.change(Change::Regrid(resolution)),
        Some(resolution) => {
            let due = state.t + resolution.high_settle;
            pair.change(Change::Succeed { resolution, due })
        }
        None => Ok(()),
    }
}
