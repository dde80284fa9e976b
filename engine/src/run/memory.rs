//! Refuses a run that the memory cannot hold, where the system says how much there is.

use crate::config::bytes;
use crate::error::{Error, Result};
use std::path::Path;

/// Refuses a run that would take `needed` bytes, if this process cannot have them.
pub(super) fn check(needed: usize) -> Result<()> {
    check_under(Path::new("/"), needed as f64)
}

fn check_under(root: &Path, needed: f64) -> Result<()> {
    let limits = [
        (installed(root), "this machine has", ""),
        (cgroup_limit(root), "this job or container may use", "ask for more, "),
    ];
    for (limit, holder, way_out) in limits {
        if let Some(limit) = limit.filter(|limit| needed > *limit) {
            let (needed, limit) = (bytes(needed), bytes(limit));
            let message = format!(
                "the run would take about {needed} of memory, and {holder} {limit}; \
                 {way_out}loosen the tolerance, or lower grid.l_max or grid.degree"
            );
            return Err(Error::refused("run.tolerance", message));
        }
    }
    Ok(())
}

fn installed(root: &Path) -> Option<f64> {
    let text = std::fs::read_to_string(root.join("proc/meminfo")).ok()?;
    let kilobytes = text.strip_prefix("MemTotal:")?.split_whitespace().next()?;
    Some(kilobytes.parse::<f64>().ok()? * 1024.0)
}

/// The least limit on this process's control group or on any above it, in either version of them.
fn cgroup_limit(root: &Path) -> Option<f64> {
    let groups = std::fs::read_to_string(root.join("proc/self/cgroup")).ok()?;
    let limit = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (mount, file) = match controllers {
            "" => ("sys/fs/cgroup", "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => {
                ("sys/fs/cgroup/memory", "memory.limit_in_bytes")
            }
            _ => return None,
        };
        // A group without a limit says `max`, which is no number.
        let read = |group: &Path| {
            let text = std::fs::read_to_string(root.join(mount).join(group).join(file)).ok()?;
            text.trim().parse::<f64>().ok()
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(read).reduce(f64::min)
    };
    groups.lines().filter_map(limit).reduce(f64::min)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn system(files: &[(&str, &str)]) -> tempfile::TempDir {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in [("proc/meminfo", "MemTotal:  8000000 kB\n")].iter().chain(files) {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        root
    }

    #[test]
    fn the_limit_of_a_job_holds_for_its_steps() {
        let unified = system(&[
            ("proc/self/cgroup", "0::/slurm/job_7/step_batch\n"),
            ("sys/fs/cgroup/slurm/job_7/step_batch/memory.max", "max\n"),
            ("sys/fs/cgroup/slurm/job_7/memory.max", "2000000000\n"),
            ("sys/fs/cgroup/slurm/memory.max", "6000000000\n"),
        ]);
        // A container sees its own group at the top of the mount.
        let legacy = system(&[
            ("proc/self/cgroup", "5:cpu,cpuacct:/other\n4:memory:/docker/abc\n0::/\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "2000000000\n"),
        ]);
        for root in [unified, legacy] {
            check_under(root.path(), 1.9e9).unwrap();
            let message = check_under(root.path(), 2.1e9).unwrap_err().message;
            assert!(message.contains("job or container may use 2.0 GB"), "{message}");
        }
    }

    #[test]
    fn without_a_group_the_machine_is_the_limit() {
        let root = system(&[]);
        check_under(root.path(), 8e9).unwrap();
        assert!(check_under(root.path(), 9e9).unwrap_err().message.contains("machine has 8.2 GB"));
    }
}
