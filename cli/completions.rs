//! `backreact completions`: a script that completes commands and flags in a shell.

use crate::terminal::say;
use crate::{Cli, Exit};
use backreact_engine::error::Result;
use clap::CommandFactory;

/// Print a script that completes commands and flags in your shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(backreact completions bash)")]
pub struct Arguments {
    /// The shell
    shell: clap_complete::Shell,
}

pub fn execute(arguments: Arguments) -> Result<Exit> {
    // The generator would offer hidden commands too.
    let whole = Cli::command();
    let shown = whole.get_subcommands().filter(|command| !command.is_hide_set()).cloned();
    let mut command =
        clap::Command::new("backreact").version(env!("CARGO_PKG_VERSION")).subcommands(shown);
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut command, "backreact", &mut script);
    say!("{}", String::from_utf8_lossy(&script).trim_end());
    Ok(Exit::Done)
}
