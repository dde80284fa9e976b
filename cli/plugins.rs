//! `backreact plugins`: what a config can name.

use crate::Exit;
use crate::terminal::say;
use backreact_engine::config::Config;
use backreact_engine::error::Result;
use backreact_plugin::host::{Descriptor, Kind};
use std::path::PathBuf;

/// Each kind of plugin, with its heading and the key that picks one.
const KINDS: [(Kind, &str, &str); 4] = [
    (Kind::Spacetime, "Spacetimes", "spacetime.name"),
    (Kind::Orbit, "Orbits", "orbit.name"),
    (Kind::Window, "Windows", "window.name"),
    (Kind::Source, "Source strategies", "source.strategy"),
];

/// List the plugins and their options
#[derive(clap::Args)]
#[command(after_help = "Examples:
  backreact plugins
  backreact plugins --load ./libhayward.so
  backreact plugins --header > backreact.h")]
pub struct Arguments {
    /// Also list those that this config loads
    config: Option<PathBuf>,
    /// Change a key of that config [repeatable]
    #[arg(long, value_name = "KEY=VALUE", requires = "config")]
    set: Vec<String>,
    /// Also list those of this shared library, whose code is then run [repeatable]
    #[arg(long, value_name = "LIBRARY")]
    load: Vec<PathBuf>,
    /// Print the C header for writing a plugin instead
    #[arg(long, exclusive = true)]
    header: bool,
}

pub fn execute(arguments: Arguments) -> Result<Exit> {
    if arguments.header {
        say!("{}", backreact_plugin::C_HEADER.trim_end());
        return Ok(Exit::Done);
    }
    let mut registry = backreact_builtin::registry();
    if let Some(path) = &arguments.config {
        registry = Config::read_with(path, &arguments.set, &registry)?.registry().clone();
    }
    for library in &arguments.load {
        backreact_engine::loader::load(&mut registry, library)?;
    }
    for (kind, heading, key) in KINDS {
        say!("{heading} ({key})");
        registry.iter().filter(|plugin| plugin.kind() == kind).for_each(describe);
        say!();
    }
    say!("Options go in the plugin's section of the config.");
    Ok(Exit::Done)
}

fn describe(plugin: &Descriptor) {
    say!("  {:<17} {}", plugin.name(), plugin.summary());
    for parameter in plugin.parameters() {
        let alias = parameter.alias.as_ref().map_or(String::new(), |alias| format!(" ({alias})"));
        let default = parameter.default.map_or("required".into(), |x| format!("default {x}"));
        say!("      {:<21} {}", parameter.name.clone() + &alias, parameter.help);
        say!("      {:<21} {}; {default}", "", parameter.allowed());
    }
}
