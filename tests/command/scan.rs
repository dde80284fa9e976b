//! `backreact scan`, on this machine.

use crate::support::{QUICK, Sandbox, assert_same_format};
use std::path::PathBuf;

pub fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("base.toml", QUICK);
    sandbox
}

/// The arguments of a scan of `base.toml` into `out`; `flags` are separated by spaces.
pub fn scan<'a>(out: &'a str, flags: &'a str) -> Vec<&'a str> {
    ["scan", "base.toml", "--out", out].into_iter().chain(flags.split(' ')).collect()
}

/// The cells of one column of `scan.csv`, as text.
pub fn cells(sandbox: &Sandbox, out: &str, column: &str) -> Vec<String> {
    let text = sandbox.read(&format!("{out}/scan.csv"));
    let mut rows = text.lines().map(|line| line.split(',').collect::<Vec<_>>());
    let index = rows.next().unwrap().iter().position(|name| *name == column).unwrap();
    rows.map(|row| row[index].into()).collect()
}

fn member(sandbox: &Sandbox, out: &str, row: usize) -> PathBuf {
    sandbox.path(out).join(&cells(sandbox, out, "folder")[row])
}

#[test]
fn every_combination_gives_what_a_run_gives() {
    let sandbox = sandbox();
    sandbox.succeed(&scan("out", "--vary orbit.p=9,10 --vary Spacetime.A=-0.5,0.5"));
    let table = sandbox.table("out/scan.csv");
    assert_eq!(table.column("orbit.p"), [9.0, 9.0, 10.0, 10.0]);
    assert_eq!(table.column("spacetime.spin"), [-0.5, 0.5, -0.5, 0.5]);
    sandbox.succeed(&["run", "base.toml", "--set", "orbit.p=10", "--out", "one"]);
    let force = sandbox.json("one/summary.json")["final"]["force_t"].as_f64();
    assert_eq!(Some(table.column("final.force_t")[3]), force);
    assert_same_format(&table, "scan-1.csv");
}

#[test]
fn a_rerun_does_only_what_is_missing_or_changed() {
    let sandbox = sandbox();
    let expect = |flags, count| {
        let log = sandbox.succeed(&scan("out", flags)).stderr;
        assert!(log.contains(count), "{flags}: {log}");
        sandbox.read("out/scan.csv")
    };
    let first = expect("--vary orbit.p=9,10", "2 to run, 0 already");
    std::fs::remove_dir_all(member(&sandbox, "out", 1)).unwrap();
    assert_eq!(expect("--vary orbit.p=9,10", "1 to run, 1 already"), first);
    expect("--vary orbit.p=10,9,9 --set run.checkpoint_every=5", "0 to run, 3 already");
    let forced = expect("--vary orbit.p=9 --force", "1 to run, 0 already");

    sandbox.write("base.toml", QUICK.replace("e = 0.2", "e = 0.1"));
    let force = cells(&sandbox, "out", "final.force_t");
    expect("--vary orbit.p=9", "1 to run, 0 already");
    assert_ne!(cells(&sandbox, "out", "final.force_t"), force);
    assert_eq!(sandbox.read("out/scan.previous.csv"), forced);
}

#[test]
fn a_stopped_scan_goes_on_from_its_checkpoints() {
    let sandbox = sandbox();
    sandbox.succeed(&scan("whole", "--vary orbit.p=9"));
    sandbox.expect(3, &scan("broken", "--vary orbit.p=9 --set run.wall_time=0.001"));
    assert!(!sandbox.path("broken/scan.csv").exists());
    sandbox.succeed(&scan("broken", "--vary orbit.p=9"));
    assert_eq!(sandbox.read("broken/scan.csv"), sandbox.read("whole/scan.csv"));
}

#[test]
fn a_failed_member_is_reported_and_holds_up_no_other() {
    let sandbox = sandbox();
    let arguments = scan("out", "--vary orbit.p=3,9,=1+1");
    let log = sandbox.expect(1, &arguments).stderr;
    assert!(log.contains("member orbit.p=3 failed") && log.contains("separatrix"), "{log}");
    assert_eq!(cells(&sandbox, "out", "status"), ["refused", "completed", "refused"]);
    assert_eq!(cells(&sandbox, "out", "orbit.p")[2], "'=1+1");

    let folder = member(&sandbox, "out", 1);
    std::fs::remove_dir_all(&folder).unwrap();
    std::fs::write(&folder, "a file in the way").unwrap();
    sandbox.expect(1, &arguments);
    assert_eq!(cells(&sandbox, "out", "status")[1], "failed");
}

#[test]
fn a_scan_that_cannot_work_is_refused_and_writes_nothing() {
    let sandbox = sandbox();
    let many = vec!["9"; 101].join(",");
    for (flags, cause) in [
        ("--vary orbit.p", "KEY=V1,V2"),
        ("--vary orbit.p=9,", "empty"),
        ("--vary orbit.pp=9,10", "did you mean"),
        ("--vary orbit.p=2,3", "separatrix"),
        ("--vary spacetime.spin=0 --vary spacetime.a=0.1", "twice"),
        (&format!("--vary orbit.p={many} --vary run.duration={many}"), "of disk"),
        ("--vary orbit.p=9 --partition long", "--slurm"),
        ("--vary orbit.p=9 --slurm --account a\nb", "control character"),
    ] {
        let message = sandbox.refuse(&scan("out", flags));
        assert!(message.contains(cause), "{flags}: {message}");
    }
    assert!(!sandbox.path("out").exists());
}
