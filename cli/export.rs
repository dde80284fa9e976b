//! `backreact export`: a run as HDF5.

use crate::Exit;
use crate::terminal::say;
use backreact_engine::error::Result;
use backreact_engine::{export, run};
use std::path::PathBuf;

/// Write a run's modes, trajectory and config to run.h5, in HDF5
#[derive(clap::Args)]
#[command(after_help = "Example:\n  backreact export runs/inspiral")]
pub struct Arguments {
    /// The run's folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub fn execute(Arguments { folder }: Arguments) -> Result<Exit> {
    export::write(&folder)?;
    say!("Wrote {}", folder.join(run::EXPORT).display());
    Ok(Exit::Done)
}
