//! Replaces a file so that, whatever happens, it has either its old contents or the new ones.

use crate::error::{Error, Result};
use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// Replaces a file so that, whatever happens, it has either its old contents or the new ones.
#[doc(hidden)]
pub fn write_atomically(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    stream_atomically(path, |file| file.write_all(contents.as_ref()))
}

/// As [`write_atomically`]; the old file, if there is one, moves to `keep`.
pub(super) fn replace(path: &Path, contents: &[u8], keep: &Path) -> Result<()> {
    replace_with(path, |file| file.write_all(contents), Some(keep))
}

/// As [`write_atomically`], with contents that `fill` writes.
pub(crate) fn stream_atomically(
    path: &Path,
    fill: impl FnOnce(&mut File) -> io::Result<()>,
) -> Result<()> {
    replace_with(path, fill, None)
}

fn replace_with(
    path: &Path,
    fill: impl FnOnce(&mut File) -> io::Result<()>,
    keep: Option<&Path>,
) -> Result<()> {
    let partial = partial(path);
    let write = || {
        let mut file = File::create_new(&partial)?;
        fill(&mut file)?;
        sync(&file)?;
        drop(file);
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

/// A word that no other call, in any process, returns.
pub(super) fn unique_word() -> String {
    format!("{:016x}", RandomState::new().hash_one(std::process::id()))
}

/// Where the new contents of `path` grow. No two writers share it.
fn partial(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(format!(".{}.partial", unique_word()));
    name.into()
}

/// If `name` is that of a partial file, the name of the file that it was to become.
pub(super) fn target_of_partial(name: &str) -> Option<&str> {
    let stem = name.strip_suffix(".partial")?;
    Some(match stem.rsplit_once('.') {
        Some((target, word)) if word.len() == 16 && u64::from_str_radix(word, 16).is_ok() => target,
        _ => stem,
    })
}

/// Puts a file on the disk, as far as its file system can be asked to.
///
/// On macOS `sync_all` is `F_FULLFSYNC`, which SMB and FUSE mounts refuse though they take `fsync`.
#[cfg(unix)]
pub(super) fn sync(file: &File) -> io::Result<()> {
    use rustix::io::Errno;
    let unsupported = [Errno::NOTSUP, Errno::OPNOTSUPP, Errno::NOTTY, Errno::INVAL, Errno::NOSYS];
    match file.sync_all() {
        Err(cause) if Errno::from_io_error(&cause).is_some_and(|e| unsupported.contains(&e)) => {
            match rustix::fs::fsync(file) {
                Err(errno) if !unsupported.contains(&errno) => Err(errno.into()),
                _ => Ok(()),
            }
        }
        outcome => outcome,
    }
}

/// Puts a file on the disk.
#[cfg(not(unix))]
pub(super) fn sync(file: &File) -> io::Result<()> {
    file.sync_all()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn partial_files_differ_and_name_their_target() {
        let [one, other] = [(); 2].map(|()| partial(Path::new("summary.json")));
        assert_ne!(one, other);
        for name in [one.to_str().unwrap(), "summary.json.partial"] {
            assert_eq!(target_of_partial(name), Some("summary.json"));
        }
        assert_eq!(target_of_partial("summary.json"), None);
    }

    #[test]
    fn two_writers_of_one_file_do_not_mix() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("file");
        let outer = |file: &mut File| {
            file.write_all(b"first ")?;
            write_atomically(&path, "the other writer's text").unwrap();
            file.write_all(b"writer")
        };
        stream_atomically(&path, outer).unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "first writer");
    }
}
