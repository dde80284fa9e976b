//! `summary.json`: how a run stands, and what it has found.

use super::folder::{SUMMARY, write_atomically};
use crate::error::{Error, Result};
use crate::records::{Ending, Findings};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::path::Path;

/// The number of the format of a run's folder: of its summary and of its tables.
const FORMAT: u32 = 1;

/// How a run stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// It reached its duration.
    Completed,
    /// The particle crossed the horizon, and the field rang down.
    Plunged,
    /// The particle left for infinity.
    Escaped,
    /// It has not ended, and can be resumed.
    Interrupted,
    /// The evolution, a plugin or the disk failed.
    Failed,
}

impl Status {
    /// Whether the run came to its natural end.
    pub fn is_finished(self) -> bool {
        matches!(self, Self::Completed | Self::Plunged | Self::Escaped)
    }

    /// The status and the reason of a run that has ended.
    pub(super) fn of(ending: Ending) -> (Self, &'static str) {
        match ending {
            Ending::Completed => (Self::Completed, "the run reached its duration"),
            Ending::Plunged => (Self::Plunged, "the particle crossed the horizon"),
            Ending::Escaped => (Self::Escaped, "the particle left for infinity"),
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// The contents of `summary.json`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The number of the folder's format.
    pub format: u32,
    /// The version of the program that wrote it.
    pub version: String,
    /// How the run stands.
    pub status: Status,
    /// Why.
    pub reason: String,
    /// The seconds spent on the run, over all its segments.
    pub wall_time: f64,
    /// What the run has found.
    #[serde(flatten)]
    pub findings: Findings,
}

impl Summary {
    pub(crate) fn new(status: Status, reason: &str, wall_time: f64, findings: Findings) -> Self {
        let (version, reason) = (super::VERSION.into(), reason.into());
        Self { format: FORMAT, version, status, reason, wall_time, findings }
    }

    /// Reads the summary of the run in `folder`.
    pub fn read(folder: impl AsRef<Path>) -> Result<Self> {
        let path = folder.as_ref().join(SUMMARY);
        let refuse =
            |why: String| Error::bad_input(format!("cannot read {}: {why}", path.display()));
        let bytes = std::fs::read(&path)
            .map_err(|cause| refuse(format!("{cause}; is this a run's folder?")))?;
        let damaged = |cause| refuse(format!("it is not a run's summary, or is damaged: {cause}"));
        let json: serde_json::Value = serde_json::from_slice(&bytes).map_err(damaged)?;
        match json["format"].as_u64() {
            Some(format) if format > FORMAT.into() => Err(refuse(format!(
                "it has format {format}, and this version reads up to {FORMAT}; use a newer backreact"
            ))),
            _ => serde_json::from_value(json).map_err(damaged),
        }
    }

    pub(crate) fn write(&self, folder: &Path) -> Result<()> {
        let path = folder.join(SUMMARY);
        let json = serde_json::to_string_pretty(self).map_err(|e| Error::io("write", &path, e))?;
        write_atomically(&path, json + "\n")
    }
}
