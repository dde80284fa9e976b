//! The sole right to write a folder.
//!
//! The system's lock on `.lock` is the first guard. But many cluster file systems have no locks, or
//! have locks that only one node sees. So the writer also creates `.owner`, which names it, and
//! renews that file while it lives. Whoever finds one waits to see it renewed, unless its process
//! can be looked up, and takes the folder over only if it is not. A writer that was merely frozen
//! for that long finds the file changed, and stops before it writes again.

use super::atomic::unique_word;
use crate::error::{Error, Result};
use serde::{Deserialize, Serialize};
use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

const LOCK: &str = ".lock";
const OWNER: &str = ".owner";

/// How long `.owner` holds without being renewed.
const LEASE: Duration = Duration::from_secs(30);
/// How often it is renewed in that time.
const RENEWALS: u32 = 10;
/// After this many leases by its date it is void at once. That leaves room for clocks that differ.
const LONG_AGO: u32 = 20;

/// The sole right to write a folder. It ends with this value, or with the process.
#[doc(hidden)]
pub struct Lock {
    /// The path of `.owner`.
    path: PathBuf,
    token: String,
    /// Dropping the sender ends the thread.
    renewal: Option<(Sender<()>, JoinHandle<()>)>,
    /// The system's lock lasts while this is open.
    _file: File,
}

/// The contents of `.owner`. Any release must be able to read those of any other.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
struct Owner {
    token: String,
    host: String,
    pid: u32,
    /// The boot and the namespace in which `pid` has its meaning, where the system tells.
    process_table: Option<String>,
    /// When the process began, which tells it from a later one with its number.
    began: Option<String>,
    /// Tells a folder from its copy.
    folder: String,
    /// Whether it holds the system's lock.
    locked: bool,
    renewals: u64,
}

impl Lock {
    /// Creates `folder` if need be, and locks it.
    pub fn acquire(folder: &Path) -> Result<Self> {
        Self::with_lease(folder, LEASE)
    }

    fn with_lease(folder: &Path, lease: Duration) -> Result<Self> {
        fs::create_dir_all(folder)
            .map_err(|cause| Error::io("create the folder", folder, cause))?;
        let unwritable = |cause| Error::io("write in the folder", folder, cause);
        // Windows cannot lock a file that is open only to append.
        let file = File::options().write(true).create(true).truncate(false).open(folder.join(LOCK));
        let (file, path) = (file.map_err(unwritable)?, folder.join(OWNER));
        let locked = match file.try_lock() {
            Ok(()) => true,
            Err(TryLockError::WouldBlock) => return Err(taken(folder)),
            Err(TryLockError::Error(_)) => false,
        };
        let owner = Owner::this_process(folder, locked);
        if !owner.claim(&path, lease).map_err(unwritable)? {
            return Err(taken(folder));
        }
        let mut lock = Self { path, token: owner.token.clone(), renewal: None, _file: file };
        let ((sender, dropped), path) = (mpsc::channel(), lock.path.clone());
        let renew = move || {
            let mut owner = owner;
            while dropped.recv_timeout(lease / RENEWALS) == Err(RecvTimeoutError::Timeout) {
                // If the disk fails, the writer will hear of it from its own files.
                let _ = owner.renew(&path);
            }
        };
        let thread = std::thread::Builder::new().spawn(renew);
        lock.renewal = Some((sender, thread.map_err(|cause| Error::io("lock", folder, cause))?));
        Ok(lock)
    }

    /// Fails if the folder has been taken over. A long writer calls this before each write.
    pub(crate) fn check(&self) -> Result<()> {
        let is_lost = match fs::read(&self.path) {
            Ok(bytes) => !names(&bytes, &self.token),
            Err(cause) => cause.kind() == ErrorKind::NotFound,
        };
        if is_lost {
            return Err(Error::failed(format!(
                "{} no longer names this process, so another may be writing there; this one \
                 stops without writing any more",
                self.path.display()
            )));
        }
        Ok(())
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.renewal.take() {
            drop(sender);
            let _ = thread.join();
        }
        if self.check().is_ok() {
            // One that stays behind only makes the next writer wait.
            let _ = fs::remove_file(&self.path);
        }
    }
}

/// Whether these contents of `.owner` have `token`. A renewal that is half written still does.
fn names(contents: &[u8], token: &str) -> bool {
    String::from_utf8_lossy(contents).contains(token)
}

fn taken(folder: &Path) -> Error {
    let owner = fs::read(folder.join(OWNER)).ok().and_then(|bytes| Owner::parse(&bytes));
    let who = owner.map_or(String::new(), |owner| format!(" ({} on {})", owner.pid, owner.host));
    Error::bad_input(format!(
        "{} is locked: another process{who} is writing there; wait for it, or choose another folder",
        folder.display()
    ))
}

impl Owner {
    fn this_process(folder: &Path, locked: bool) -> Self {
        let process_table = || {
            let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()?;
            Some(format!("{} {}", boot.trim(), fs::read_link("/proc/self/ns/pid").ok()?.display()))
        };
        let pid = std::process::id();
        Self {
            token: unique_word(),
            host: gethostname::gethostname().to_string_lossy().into_owned(),
            pid,
            process_table: process_table(),
            began: start_of_process(pid),
            folder: folder.canonicalize().unwrap_or_else(|_| folder.into()).display().to_string(),
            locked,
            renewals: 0,
        }
    }

    fn parse(bytes: &[u8]) -> Option<Self> {
        serde_json::from_slice(bytes).ok()
    }

    fn write(&self, file: &mut File) -> io::Result<()> {
        file.write_all(&serde_json::to_vec(self)?)
    }

    /// Creates the file at `path`, unless a living writer has it.
    fn claim(&self, path: &Path, lease: Duration) -> io::Result<bool> {
        if self.create(path)? {
            return Ok(true);
        }
        if !self.outlasts_owner(path, lease)? {
            return Ok(false);
        }
        match fs::remove_file(path) {
            Err(cause) if cause.kind() != ErrorKind::NotFound => return Err(cause),
            _ if !self.create(path)? => return Ok(false),
            _ => {}
        }
        if !self.locked {
            // A rival that found the same dead owner may be about to delete the new file.
            std::thread::sleep(lease / (10 * RENEWALS));
        }
        Ok(read_if_present(path)?.is_some_and(|bytes| names(&bytes, &self.token)))
    }

    /// Whether there was no such file yet.
    fn create(&self, path: &Path) -> io::Result<bool> {
        match File::create_new(path) {
            Ok(mut file) => self.write(&mut file).map(|()| true).inspect_err(|_| {
                let _ = fs::remove_file(path);
            }),
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists => Ok(false),
            Err(cause) => Err(cause),
        }
    }

    /// Whether the writer that the file names is gone. Finding out can take a whole lease.
    fn outlasts_owner(&self, path: &Path, lease: Duration) -> io::Result<bool> {
        let Some(first) = read_if_present(path)? else { return Ok(true) };
        if let Some(is_alive) = Self::parse(&first).and_then(|other| self.sees_alive(&other)) {
            return Ok(!is_alive);
        }
        let age = path.metadata().and_then(|file| file.modified()).map(|date| date.elapsed());
        if matches!(age, Ok(Ok(age)) if age > lease * LONG_AGO) {
            return Ok(true);
        }
        let since = Instant::now();
        while since.elapsed() < lease {
            std::thread::sleep(lease / (10 * RENEWALS));
            match read_if_present(path)? {
                None => break,
                Some(now) if now != first => return Ok(false),
                Some(_) => {}
            }
        }
        Ok(true)
    }

    /// Whether `other` still writes this folder, if this process can tell at once.
    fn sees_alive(&self, other: &Self) -> Option<bool> {
        let has_its_lock = self.locked && other.locked && self.host == other.host;
        self.finds_process_of(other).or(has_its_lock.then_some(false))
    }

    fn finds_process_of(&self, other: &Self) -> Option<bool> {
        if self.process_table.is_none() || self.process_table != other.process_table {
            return None;
        }
        match start_of_process(other.pid) {
            began @ Some(_) if began == other.began => {
                (self.folder == other.folder).then_some(true)
            }
            // Another user's process may be hidden, but then so is the first one.
            None if !Path::new("/proc/1/stat").exists() => None,
            _ => other.began.as_ref().map(|_| false),
        }
    }

    /// Rewrites the file in place, which needs no room on the disk, if it is still this writer's.
    fn renew(&mut self, path: &Path) -> io::Result<()> {
        let (mut file, mut contents) = (File::options().read(true).write(true).open(path)?, vec![]);
        file.read_to_end(&mut contents)?;
        if names(&contents, &self.token) {
            self.renewals += 1;
            file.rewind()?;
            self.write(&mut file)?;
        }
        Ok(())
    }
}

fn read_if_present(path: &Path) -> io::Result<Option<Vec<u8>>> {
    match fs::read(path) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// When a living process began, in the ticks of Linux's `/proc`.
fn start_of_process(pid: u32) -> Option<String> {
    let status = fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
    // The state is the third field, after a name in brackets, and the start is the 22nd.
    let mut fields = status.rsplit_once(')')?.1.split_whitespace();
    fields.next().filter(|state| !["Z", "X"].contains(state))?;
    fields.nth(18).map(String::from)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::SystemTime;

    const SHORT: Duration = Duration::from_millis(300);

    /// A folder that a process on another node has claimed, under a lock that only that node sees.
    fn claimed_elsewhere() -> (tempfile::TempDir, Owner) {
        let folder = tempfile::tempdir().unwrap();
        let here = Owner::this_process(folder.path(), true);
        let owner = Owner { host: "node-7".into(), process_table: None, ..here };
        assert!(owner.create(&folder.path().join(OWNER)).unwrap());
        (folder, owner)
    }

    #[test]
    fn a_writer_on_another_node_keeps_its_folder_while_it_renews() {
        let (folder, mut owner) = claimed_elsewhere();
        let refusal = std::thread::scope(|scope| {
            let rival = scope.spawn(|| Lock::acquire(folder.path()).err());
            while !rival.is_finished() {
                owner.renew(&folder.path().join(OWNER)).unwrap();
                std::thread::sleep(Duration::from_millis(20));
            }
            rival.join().unwrap()
        });
        assert!(refusal.unwrap().message.contains("on node-7"));
    }

    #[test]
    fn a_silent_writer_loses_its_folder_and_cannot_renew() {
        let (folder, mut owner) = claimed_elsewhere();
        let lock = Lock::with_lease(folder.path(), SHORT).unwrap();
        owner.renew(&lock.path).unwrap();
        lock.check().unwrap();
        drop(lock);
        assert!(!folder.path().join(OWNER).exists());
    }

    #[test]
    fn an_old_claim_is_void_without_a_wait() {
        let (folder, _) = claimed_elsewhere();
        let file = File::options().write(true).open(folder.path().join(OWNER)).unwrap();
        let hour = Duration::from_secs(3600);
        file.set_modified(SystemTime::now() - 24 * hour).unwrap();
        Lock::with_lease(folder.path(), hour).unwrap().check().unwrap();
    }

    #[test]
    fn a_lock_renews_itself_and_notices_a_takeover() {
        let folder = tempfile::tempdir().unwrap();
        let lock = Lock::with_lease(folder.path(), SHORT).unwrap();
        let rival = Owner { token: unique_word(), ..Owner::default() };
        assert!(!rival.claim(&lock.path, LEASE).unwrap());

        fs::remove_file(&lock.path).unwrap();
        assert!(rival.create(&lock.path).unwrap());
        assert!(lock.check().unwrap_err().message.contains("no longer names this process"));
        drop(lock);
        assert!(folder.path().join(OWNER).exists(), "the rival's claim stays");
    }
}
