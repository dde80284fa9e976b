//! What a run's numbers depend on, and so what must not change between its segments.

use super::tables::Fingerprint;
use crate::config::Config;
use crate::error::{Error, Result};
use serde::{Deserialize, Serialize};

/// The keys that leave the rows already written as they are.
const CHANGEABLE: [&str; 5] =
    ["run.duration", "run.wall_time", "run.checkpoint_every", "plugins.load", "plugins.replace"];

/// The program, the config and the libraries of a run.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Provenance {
    pub version: String,
    pub duration: f64,
    /// Each key that cannot change, with its value as in the saved config.
    settings: Vec<(String, String)>,
    /// The name of each loaded plugin, with the contents of its library.
    plugins: Vec<(String, Fingerprint)>,
}

impl Provenance {
    pub fn of(config: &Config) -> Result<Self> {
        let mut plugins = Vec::new();
        for library in config.libraries() {
            let contents = Fingerprint::of_file(&library.path, u64::MAX)
                .map_err(|cause| Error::io("read", &library.path, cause))?;
            plugins.extend(library.plugins.iter().map(|name| (name.clone(), contents)));
        }
        Ok(Self {
            version: super::VERSION.into(),
            duration: config.number("run.duration").unwrap_or_default(),
            settings: config.values().filter(|(key, _)| !CHANGEABLE.contains(&&**key)).collect(),
            plugins,
        })
    }

    /// The names of the loaded plugins, as a list in a message.
    pub fn plugin_names(&self) -> String {
        self.plugins.iter().map(|(name, _)| format!("`{name}`")).collect::<Vec<_>>().join(", ")
    }

    /// Refuses `later` unless it continues the same run.
    pub fn check_continued_by(&self, later: &Self) -> Result<()> {
        if let Some((name, _)) = self.plugins.iter().find(|old| !later.plugins.contains(old)) {
            let loaded = later.plugins.iter().any(|(other, _)| other == name);
            let fault = if loaded { "has changed since the run began" } else { "is missing" };
            let message = format!(
                "plugin `{name}` {fault}; put back the library that the run began with, or start \
                 a new run"
            );
            return Err(Error::refused("plugins.load", message));
        }
        if let Some((name, _)) = later.plugins.iter().find(|new| !self.plugins.contains(new)) {
            let message =
                format!("plugin `{name}` was not loaded when the run began; leave it out");
            return Err(Error::refused("plugins.load", message));
        }
        for (key, _) in later.settings.iter().chain(&self.settings) {
            let (before, now) = (self.value(key), later.value(key));
            if before != now {
                let message = format!(
                    "it was {before} when the run began and is {now} now; only {} can change in a \
                     run, so start a new one",
                    CHANGEABLE.join(", ")
                );
                return Err(Error::refused(key, message));
            }
        }
        if later.duration < self.duration {
            let message = format!("a run can only be extended; give at least {}", self.duration);
            return Err(Error::refused("run.duration", message));
        }
        Ok(())
    }

    fn value(&self, key: &str) -> &str {
        self.settings.iter().find(|(name, _)| name == key).map_or("unset", |(_, value)| value)
    }
}

/// A checksum of all that the numbers of a run of `config` depend on.
pub(crate) fn digest(config: &Config) -> Result<u32> {
    let provenance = serde_json::json!(Provenance::of(config)?);
    Ok(crc32fast::hash(provenance.to_string().as_bytes()))
}
