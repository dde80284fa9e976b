//! The ways into a [`Run`]. Each makes all its checks before it changes anything in the folder.

use super::folder::{self, CONFIG, CONFIG_MARK, EXPORT, Lock, REPORT};
use super::provenance::Provenance;
use super::recovery::{Recovery, recover};
use super::tables::{Extents, Tables};
use super::{Active, Run, State, Status, Summary, VERSION};
use crate::config::{Config, bytes};
use crate::error::{Error, Result};
use crate::evolution::{Evolution, Snapshot};
use crate::problem::Problem;
use backreact_plugin::host::Registry;
use std::path::Path;
use std::time::Instant;

/// A config that has passed every check, and has no folder yet.
#[doc(hidden)]
pub struct Prepared {
    config: Config,
    problem: Problem,
    provenance: Provenance,
    evolution: Evolution,
    began: Instant,
}

impl Prepared {
    /// Makes every check that does not depend on a folder.
    pub fn new(config: &Config) -> Result<Self> {
        Self::from_snapshot(config, None)
    }

    fn from_snapshot(config: &Config, snapshot: Option<Snapshot>) -> Result<Self> {
        let began = Instant::now();
        let problem = config.problem()?;
        let evolution = match snapshot {
            Some(snapshot) => Evolution::restore(&problem, snapshot),
            None => Evolution::new(&problem),
        };
        let evolution = evolution.map_err(|error| config.locate(error))?;
        check_memory(evolution.memory()).map_err(|error| config.locate(error))?;
        Ok(Self {
            config: config.clone(),
            problem,
            provenance: Provenance::of(config)?,
            evolution,
            began,
        })
    }

    /// Starts the run in `folder`. An earlier run there is refused, or with `force` deleted.
    pub fn start(self, folder: &Path, force: bool) -> Result<Run> {
        let lock = Lock::acquire(folder)?;
        if force {
            folder::clear_locked(folder, &lock)?;
        }
        folder::check_free(folder)?;
        self.save_config(folder)?;
        let mut active = self.open(folder, lock, &Extents::new(), 0.0)?;
        active.write_checkpoint(None)?;
        active.write_summary(Status::Interrupted, Active::UNDER_WAY)?;
        Ok(Run::active(active, None))
    }

    fn save_config(&self, folder: &Path) -> Result<()> {
        let toml = self.config.to_toml();
        let text = format!("{CONFIG_MARK} {VERSION}. Running this file repeats the run.\n{toml}");
        folder::write_atomically(&folder.join(CONFIG), text)
    }

    fn open(self, folder: &Path, lock: Lock, extents: &Extents, earlier: f64) -> Result<Active> {
        let Self { config, problem, provenance, evolution, began } = self;
        let tables = Tables::open(folder, &problem, extents)?;
        let folder = folder.to_owned();
        Ok(Active { folder, _lock: lock, config, provenance, evolution, tables, began, earlier })
    }
}

/// Refuses a run that this machine's memory cannot hold, where the system says how much it has.
fn check_memory(needed: usize) -> Result<()> {
    let installed = std::fs::read_to_string("/proc/meminfo").ok().and_then(|text| {
        let kilobytes = text.strip_prefix("MemTotal:")?.split_whitespace().next()?;
        Some(kilobytes.parse::<f64>().ok()? * 1024.0)
    });
    match installed.filter(|installed| needed as f64 > *installed) {
        None => Ok(()),
        Some(installed) => {
            let (needed, installed) = (bytes(needed as f64), bytes(installed));
            let message = format!(
                "the run would take about {needed} of memory, and this machine has {installed}; \
                 loosen the tolerance, or lower grid.l_max or grid.degree"
            );
            Err(Error::refused("run.tolerance", message))
        }
    }
}

impl Run {
    /// Starts a run in `folder`, which is created if need be and must not hold an earlier run.
    pub fn start(config: &Config, folder: impl AsRef<Path>) -> Result<Self> {
        Prepared::new(config)?.start(folder.as_ref(), false)
    }

    /// Continues the run in `folder` from its last whole checkpoint.
    ///
    /// `assignments` are changes as in [`Config::with_all`]; `run.duration=T` extends the run.
    /// A change to a key on which the rows depend is refused.
    pub fn resume(
        folder: impl AsRef<Path>,
        registry: &Registry,
        assignments: &[impl AsRef<str>],
    ) -> Result<Self> {
        let folder = folder.as_ref();
        if !folder::holds_run(folder) {
            return Err(Error::bad_input(format!(
                "{} holds no run; give the folder that `backreact run` wrote",
                folder.display()
            )));
        }
        Self::reopen(folder, || Config::read_with(folder.join(CONFIG), assignments, registry))
    }

    /// Continues the run of `config` in `folder`, or starts it if there is none.
    ///
    /// A run of another config is refused, and one that has finished finishes at once.
    pub fn resume_or_start(config: &Config, folder: impl AsRef<Path>) -> Result<Self> {
        match folder::holds_run(folder.as_ref()) {
            true => Self::reopen(folder.as_ref(), || Ok(config.clone())),
            false => Self::start(config, folder),
        }
    }

    fn reopen(folder: &Path, read: impl FnOnce() -> Result<Config>) -> Result<Self> {
        let lock = Lock::acquire(folder)?;
        let Recovery { checkpoint, rejected, mut notice } = recover(folder)?;
        let config = read().map_err(|mut error| {
            if let (Some("plugins.load" | "plugins.replace"), Some(checkpoint)) =
                (error.key.as_deref(), &checkpoint)
            {
                error.message +=
                    &format!(" (the run loaded {})", checkpoint.provenance.plugin_names());
            }
            error
        })?;
        let before = match &checkpoint {
            Some(checkpoint) => checkpoint.provenance.clone(),
            None => Provenance::of(&config.sibling(&folder.join(CONFIG))?)?,
        };
        let now = Provenance::of(&config)?;
        before.check_continued_by(&now).map_err(|error| config.locate(error))?;

        let summary = Summary::read(folder).ok();
        let mut earlier = summary.as_ref().map_or(0.0, |summary| summary.wall_time);
        let tables_are_whole = rejected.is_empty() || checkpoint.is_none();
        if let Some(summary) = summary.filter(|summary| summary.status.is_finished())
            && (now.duration == before.duration || summary.status != Status::Completed)
            && tables_are_whole
        {
            if !folder.join(REPORT).exists() {
                crate::report::write(folder)?;
            }
            return Ok(Self { state: State::Finished(Box::new(summary)), notices: Vec::new() });
        }

        if before.version != VERSION {
            let change = format!("the run began under version {}, not {VERSION}", before.version);
            notice = Some(notice.map_or(change.clone(), |notice| format!("{notice}; {change}")));
        }
        let (extents, snapshot) = checkpoint.map_or((Extents::new(), None), |checkpoint| {
            earlier = earlier.max(checkpoint.wall_time);
            (checkpoint.tables, checkpoint.snapshot)
        });
        let prepared = Prepared::from_snapshot(&config, snapshot)?;
        // The summary goes first: from here on the folder no longer holds a finished run.
        let findings = prepared.evolution.findings();
        Summary::new(Status::Interrupted, Active::UNDER_WAY, earlier, findings).write(folder)?;
        prepared.save_config(folder)?;
        rejected.iter().chain([&folder.join(REPORT)]).try_for_each(|path| folder::remove(path))?;
        Ok(Self::active(prepared.open(folder, lock, &extents, earlier)?, notice))
    }

    fn active(active: Active, notice: Option<String>) -> Self {
        let export = active.folder.join(EXPORT);
        let stale = format!("{} will be out of date; export again afterwards", export.display());
        let notices = notice.into_iter().chain(export.exists().then_some(stale)).collect();
        Self { state: State::Active(Box::new(active)), notices }
    }
}
