//! Finds the checkpoint from which a run continues.

use super::checkpoint::{Checkpoint, FORMAT, Fault};
use super::folder::{CHECKPOINT, PREVIOUS_CHECKPOINT};
use crate::error::{Error, Result};
use std::path::{Path, PathBuf};

/// The newest checkpoint that can be used, and what was passed over to reach it.
pub(super) struct Recovery {
    /// `None` if the run must start again.
    pub checkpoint: Option<Checkpoint>,
    /// The files that cannot be used.
    pub rejected: Vec<PathBuf>,
    /// What to tell the user, if the last checkpoint is not the one used.
    pub notice: Option<String>,
}

/// Looks through the checkpoints of `folder`, and changes nothing.
pub(super) fn recover(folder: &Path) -> Result<Recovery> {
    let mut recovery = Recovery { checkpoint: None, rejected: Vec::new(), notice: None };
    let mut faults = Vec::new();
    let mut changed_table = None;
    let mut way_out = "starting again from the beginning".to_owned();
    for name in [CHECKPOINT, PREVIOUS_CHECKPOINT] {
        let path = folder.join(name);
        faults.push(match Checkpoint::read(&path)? {
            Ok(checkpoint) => {
                let mut tables = checkpoint.tables.iter();
                let Some((table, _)) = tables.find(|(file, rows)| !rows.starts(&folder.join(file)))
                else {
                    way_out = format!("falling back to the previous checkpoint, {name}");
                    recovery.checkpoint = Some(checkpoint);
                    break;
                };
                changed_table = Some(folder.join(table));
                format!("{table} no longer has the rows that {name} counted")
            }
            Err(Fault::Missing) => format!("{name} is missing"),
            Err(Fault::Damaged(why)) => format!("{name} is damaged ({why})"),
            Err(Fault::Format(format)) => {
                return Err(Error::bad_input(format!(
                    "{} has format {format}, and this version reads format {FORMAT}; resume with \
                     the version that summary.json names",
                    path.display()
                )));
            }
        });
        recovery.rejected.push(path);
    }
    // Starting again would throw away a whole checkpoint for a file that may only be mislaid.
    if let (None, Some(table)) = (&recovery.checkpoint, changed_table) {
        return Err(Error::bad_input(format!(
            "{} is missing, cut short or edited, so the run cannot continue from its checkpoints; \
             put the file back, or run the config again with --force",
            table.display()
        )));
    }
    recovery.notice = (!faults.is_empty()).then(|| format!("{}; {way_out}", faults.join(", and ")));
    Ok(recovery)
}
