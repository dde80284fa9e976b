//! The files of a run's folder: their names, who may write them, and how they are replaced.

use super::Summary;
use crate::error::{Error, Result};
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// The config, with every default filled in.
pub const CONFIG: &str = "config.toml";
/// The particle against time.
pub const TRAJECTORY: &str = "trajectory.csv";
/// The modes and the fluxes against time.
pub const WAVEFORM: &str = "waveform.csv";
/// The modes at fixed radii against time.
pub const PROBES: &str = "probes.csv";
/// The [`Summary`].
pub const SUMMARY: &str = "summary.json";
/// The page of plots.
pub const REPORT: &str = "report.html";
/// The export to HDF5, which is written only on request.
pub const EXPORT: &str = "run.h5";
pub(super) const CHECKPOINT: &str = "checkpoint.bin";
pub(super) const PREVIOUS_CHECKPOINT: &str = "checkpoint.previous.bin";
const LOCK: &str = ".lock";

/// How a saved config starts, which tells it from a user's own file of the same name.
pub(super) const CONFIG_MARK: &str = "# Written by backreact";

/// All the files of a run. The config is last, so that a folder cleared halfway is still a run's.
const WRITTEN: [&str; 9] = [
    EXPORT,
    SUMMARY,
    REPORT,
    CHECKPOINT,
    PREVIOUS_CHECKPOINT,
    TRAJECTORY,
    WAVEFORM,
    PROBES,
    CONFIG,
];

/// The sole right to write a folder. It ends with this value, or with the process.
#[doc(hidden)]
pub struct Lock(#[expect(dead_code, reason = "the lock lasts while the file is open")] File);

impl Lock {
    /// Creates `folder` if need be, and locks it.
    pub fn acquire(folder: &Path) -> Result<Self> {
        fs::create_dir_all(folder)
            .map_err(|cause| Error::io("create the folder", folder, cause))?;
        let file = File::options().append(true).create(true).open(folder.join(LOCK));
        let file = file.map_err(|cause| Error::io("write in the folder", folder, cause))?;
        match file.try_lock() {
            Ok(()) => Ok(Self(file)),
            // Some cluster file systems have no locks, and a run there is better than none.
            Err(TryLockError::Error(cause)) if cause.kind() == io::ErrorKind::Unsupported => {
                Ok(Self(file))
            }
            Err(TryLockError::Error(cause)) => Err(Error::io("lock", folder, cause)),
            Err(TryLockError::WouldBlock) => Err(Error::bad_input(format!(
                "{} is locked: another process is writing there; wait for it, or choose another \
                 folder",
                folder.display()
            ))),
        }
    }
}

/// Whether a run has written in `folder`.
pub(super) fn holds_run(folder: &Path) -> bool {
    fs::read(folder.join(CONFIG)).is_ok_and(|bytes| bytes.starts_with(CONFIG_MARK.as_bytes()))
        || Summary::read(folder).is_ok()
}

/// Refuses a folder in which a new run would overwrite anything.
pub(super) fn check_free(folder: &Path) -> Result<()> {
    let Some(name) = WRITTEN.iter().find(|name| folder.join(name).symlink_metadata().is_ok())
    else {
        return Ok(());
    };
    let shown = folder.display();
    Err(Error::bad_input(match holds_run(folder) {
        true => format!(
            "{shown} already holds a run; continue it with `backreact resume`, replace it with \
             --force, or choose another --out"
        ),
        false => format!(
            "{shown} has a {name} that no run wrote, which even --force does not replace; move \
             it, or choose another --out"
        ),
    }))
}

/// Deletes the files of the run in `folder`, its export included, and nothing else.
#[doc(hidden)]
pub fn clear(folder: &Path) -> Result<()> {
    clear_locked(folder, &Lock::acquire(folder)?)
}

pub(super) fn clear_locked(folder: &Path, _: &Lock) -> Result<()> {
    if holds_run(folder) {
        for path in WRITTEN.map(|name| folder.join(name)) {
            remove(&partial(&path))?;
            remove(&path)?;
        }
    }
    Ok(())
}

/// Deletes a file, if it exists.
pub(crate) fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => {
            Err(Error::io("delete", path, cause))
        }
        _ => Ok(()),
    }
}

fn partial(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(".partial");
    name.into()
}

/// Replaces a file so that, whatever happens, it has either its old contents or the new ones.
#[doc(hidden)]
pub fn write_atomically(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    replace(path, contents.as_ref(), None)
}

/// As [`write_atomically`]; the old file, if there is one, moves to `keep`.
pub(super) fn replace(path: &Path, contents: &[u8], keep: Option<&Path>) -> Result<()> {
    replace_with(path, |file, _| file.write_all(contents), keep)
}

/// As [`write_atomically`], with contents that `fill` writes to a file, whose path it is given.
pub(crate) fn stream_atomically(
    path: &Path,
    fill: impl FnOnce(&mut File, &Path) -> io::Result<()>,
) -> Result<()> {
    replace_with(path, fill, None)
}

fn replace_with(
    path: &Path,
    fill: impl FnOnce(&mut File, &Path) -> io::Result<()>,
    keep: Option<&Path>,
) -> Result<()> {
    let partial = partial(path);
    let write = || {
        let mut file = File::create(&partial)?;
        fill(&mut file, &partial)?;
        file.sync_all()?;
        if let Some(keep) = keep.filter(|_| path.exists()) {
            fs::rename(path, keep)?;
        }
        fs::rename(&partial, path)
    };
    write().map_err(|cause| {
        // What was written is of no use, and on a full disk its room is wanted.
        let _ = fs::remove_file(&partial);
        Error::io("write", path, cause)
    })
}
