//! File systems that lack locks or a sync, as on clusters and network mounts.

use crate::support::{Outcome, Sandbox, begin, signal};
use std::process::Command;

const RUN: [&str; 6] = ["run", "quick.toml", "--out", "run", "--threads", "1"];
const RESUME: [&str; 4] = ["resume", "run", "--threads", "1"];
const ENDLESS: [&str; 2] = ["--set", "run.duration=1e6"];

fn outcome(mut command: Command) -> Outcome {
    command.output().unwrap().into()
}

#[test]
fn a_lock_or_a_sync_that_is_not_supported_stops_no_run() {
    for fault in ["LOCK_ERROR=524", "LOCK_ERROR=ENOLCK", "SYNC_ERROR=ENOTSUP", "SYNC_ERROR=ENOTTY"]
    {
        let sandbox = Sandbox::quick();
        for arguments in [&RUN[..], &["export", "run"]] {
            let outcome = outcome(sandbox.on_faulty_disk(fault, arguments));
            assert_eq!(outcome.code, Some(0), "{fault}: {outcome:?}");
        }
        assert!(!sandbox.path("run/.owner").exists());
    }
}

#[test]
fn a_sync_that_fails_is_an_error() {
    let sandbox = Sandbox::quick();
    let outcome = outcome(sandbox.on_faulty_disk("SYNC_ERROR=EIO", &RUN));
    assert!(outcome.code == Some(1) && outcome.stderr.contains("Input/output"), "{outcome:?}");
}

#[test]
fn a_folder_has_one_writer_where_locks_fail_or_exclude_nobody() {
    ["LOCK_ERROR=524", "LOCK_ERROR=0"].into_iter().for_each(has_one_writer);
}

fn has_one_writer(fault: &str) {
    let sandbox = Sandbox::quick();
    let command = |arguments: &[&str]| sandbox.on_faulty_disk(fault, arguments);
    let mut child = begin(command(&[&RUN[..], &ENDLESS].concat()));
    let mut rivals = vec![outcome(command(&RESUME)), outcome(command(&["export", "run"]))];
    signal(&child, "STOP");
    rivals.push(outcome(command(&[&RUN[..], &["--force"]].concat())));
    child.kill().unwrap();
    child.wait().unwrap();
    for rival in rivals {
        let named = format!("another process ({} on", child.id());
        assert!(rival.code == Some(2) && rival.stderr.contains(&named), "{rival:?}");
    }

    assert!(sandbox.path("run/.owner").exists(), "a killed writer leaves its claim");
    let heir = outcome(command(&[&RESUME[..], &["--set", "run.wall_time=1e-9"]].concat()));
    assert_eq!(heir.code, Some(3), "{heir:?}");
}

#[test]
fn a_writer_that_has_lost_its_folder_stops_writing() {
    let sandbox = Sandbox::quick();
    let child = begin(sandbox.command(&[&RUN[..], &ENDLESS].concat()));
    signal(&child, "STOP");
    let summary = sandbox.read("run/summary.json");
    std::fs::remove_file(sandbox.path("run/.owner")).unwrap();
    sandbox.write("run/.owner", r#"{"token": "another", "host": "node-7"}"#);
    signal(&child, "CONT");
    let outcome = Outcome::from(child.wait_with_output().unwrap());
    assert!(outcome.code == Some(1) && outcome.stderr.contains("no longer names"), "{outcome:?}");
    assert_eq!(sandbox.read("run/summary.json"), summary);
    assert!(sandbox.read("run/.owner").contains("node-7"));
}
