//! `backreact report`: the page of plots.

use crate::Exit;
use crate::terminal::say;
use backreact_engine::error::Result;
use backreact_engine::{report, run};
use std::path::PathBuf;

/// Write a run's report.html again
#[derive(clap::Args)]
#[command(after_help = "Example:\n  backreact report runs/inspiral")]
pub struct Arguments {
    /// The run's folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub fn execute(Arguments { folder }: Arguments) -> Result<Exit> {
    report::write(&folder)?;
    say!("Wrote {}", folder.join(run::REPORT).display());
    Ok(Exit::Done)
}
