//! `backreact resume`: a run, continued from its last checkpoint.

use crate::Exit;
use crate::arguments::Threads;
use crate::signals::Signals;
use crate::terminal::tell;
use backreact_engine::error::Result;
use backreact_engine::run::Run;
use std::path::PathBuf;

/// Continue a run from its last checkpoint, or extend a finished one
#[derive(clap::Args)]
#[command(after_help = "Examples:
  backreact resume runs/inspiral
  backreact resume runs/inspiral --set run.duration=4000")]
pub struct Arguments {
    /// The run's folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Change run.duration, run.wall_time, run.checkpoint_every or plugins.load [repeatable]
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    #[command(flatten)]
    threads: Threads,
}

pub fn execute(arguments: Arguments) -> Result<Exit> {
    arguments.threads.install()?;
    let signals = Signals::watch()?;
    let run = Run::resume(&arguments.folder, &backreact_builtin::registry(), &arguments.set)?;
    if run.is_finished() {
        tell("This run has already ended; there is nothing to resume.");
    }
    crate::run::finish_and_show(run, &arguments.folder, &signals)
}
