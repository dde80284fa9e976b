//! Runs that are stopped, killed or damaged, and `backreact resume`.

use crate::support::{Outcome, QUICK, Sandbox, begin, signal};
use std::process::Command;
use std::sync::LazyLock;
use std::time::Instant;

const RUN: [&str; 6] = ["run", "run.toml", "--out", "run", "--threads", "1"];
const RESUME: [&str; 4] = ["resume", "run", "--threads", "1"];
const STOP_AT_ONCE: [&str; 2] = ["--set", "run.wall_time=1e-9"];
const NO_LIMIT: [&str; 2] = ["--set", "run.wall_time="];

/// A self-consistent run with every table, long enough to be caught in the middle.
fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    let config = QUICK.replace("duration = 20.0", "duration = 400.0\ncheckpoint_every = 0.02");
    sandbox.write("run.toml", config + "[particle]\ncoupling = 0.02\n[output]\nprobes = [30]\n");
    sandbox
}

/// What that run writes when nothing stops it.
static UNBROKEN: LazyLock<Vec<(String, String)>> = LazyLock::new(|| {
    let sandbox = sandbox();
    sandbox.succeed(&RUN);
    sandbox.results("run")
});

#[track_caller]
fn assert_unbroken(sandbox: &Sandbox) {
    crate::support::assert_same_results(&sandbox.results("run"), &UNBROKEN);
}

/// A run that has finished at half its duration, and so has two checkpoints and many rows.
fn half_done() -> Sandbox {
    let sandbox = sandbox();
    sandbox.succeed(&[&RUN[..], &["--set", "run.duration=200"]].concat());
    sandbox
}

const EXTEND: [&str; 6] = ["resume", "run", "--threads", "1", "--set", "run.duration=400"];

#[test]
fn each_signal_stops_a_run_with_a_checkpoint() {
    let sandbox = sandbox();
    let mut wall_time = 0.0;
    for (name, arguments) in [("INT", &RUN[..]), ("TERM", &RESUME), ("USR1", &RESUME)] {
        // A duration this long cannot pass before the signal arrives.
        let child = begin(sandbox.command(&[arguments, &["--set", "run.duration=1e6"]].concat()));
        signal(&child, name);
        let outcome = Outcome::from(child.wait_with_output().unwrap());
        assert_eq!(outcome.code, Some(3), "{outcome:?}");
        assert!(outcome.stdout.contains("backreact resume run"), "{outcome:?}");
        let summary = sandbox.json("run/summary.json");
        assert_eq!(summary["status"], "interrupted");
        assert!(summary["reason"].as_str().unwrap().contains(name));
        let total = summary["wall_time"].as_f64().unwrap();
        assert!(total > wall_time, "wall time adds up");
        wall_time = total;
    }
}

#[test]
fn a_run_in_segments_of_wall_time_is_the_unbroken_run() {
    let sandbox = sandbox();
    sandbox.expect(3, &[&RUN[..], &STOP_AT_ONCE].concat());
    for _ in 0..3 {
        sandbox.expect(3, &RESUME);
    }
    sandbox.succeed(&[&RESUME[..], &NO_LIMIT].concat());
    assert_unbroken(&sandbox);

    let summary = sandbox.read("run/summary.json");
    assert!(sandbox.succeed(&RESUME).stderr.contains("already ended"));
    assert_eq!(sandbox.read("run/summary.json"), summary);
}

#[test]
fn a_run_killed_at_random_moments_is_the_unbroken_run() {
    let clock = Instant::now();
    sandbox().succeed(&RUN);
    let whole = clock.elapsed();
    for seed in 1..=3 {
        let (sandbox, mut random) = (sandbox(), fastrand::Rng::with_seed(seed));
        for arguments in [&RUN[..], &RESUME, &RESUME, &RESUME, &RESUME] {
            let mut child = begin(sandbox.command(arguments));
            std::thread::sleep(whole.mul_f64(0.3 * random.f64()));
            child.kill().unwrap();
            child.wait().unwrap();
        }
        sandbox.succeed(&RESUME);
        assert_unbroken(&sandbox);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_run_killed_inside_a_checkpoint_is_the_unbroken_run() {
    let sandbox = half_done();
    let before = std::fs::read(sandbox.path("run/checkpoint.bin")).unwrap();
    let killed = sandbox.on_faulty_disk("IN_CHECKPOINT=raise(SIGKILL)", &EXTEND).output().unwrap();
    let has_partial = || sandbox.files("run").keys().any(|name| name.ends_with(".partial"));
    assert!(killed.status.code().is_none() && has_partial());

    assert_eq!(std::fs::read(sandbox.path("run/checkpoint.bin")).unwrap(), before);
    assert!(!sandbox.succeed(&RESUME).stderr.contains("damaged"));
    assert!(!has_partial());
    assert_unbroken(&sandbox);
}

#[test]
fn a_damaged_checkpoint_is_passed_over_with_a_warning() {
    type Damage = fn(&mut Vec<u8>);
    let truncate: Damage = |bytes| bytes.truncate(bytes.len() / 2);
    let flip: Damage = |bytes| *bytes.iter_mut().nth_back(100).unwrap() ^= 1;
    for (damage, files, warning) in [
        (truncate, &["run/checkpoint.bin"][..], "falling back"),
        (flip, &["run/checkpoint.bin"], "falling back"),
        (Vec::clear, &["run/checkpoint.bin", "run/checkpoint.previous.bin"], "starting again"),
    ] {
        let sandbox = half_done();
        for file in files {
            let mut bytes = std::fs::read(sandbox.path(file)).unwrap();
            damage(&mut bytes);
            sandbox.write(file, bytes);
        }
        let message = sandbox.succeed(&EXTEND).stderr;
        assert!(message.contains("checkpoint.bin is damaged") && message.contains(warning));
        assert_unbroken(&sandbox);
    }
}

#[test]
fn a_changed_run_is_refused_and_left_as_it_was() {
    let sandbox = half_done();
    let before = sandbox.results("run");
    for (change, cause) in [("orbit.p=9.5", "it was 9.0"), ("run.duration=100", "at least 200")] {
        let message = sandbox.refuse(&["resume", "run", "--set", change]);
        assert!(message.contains(cause) && message.contains(change), "{message}");
    }
    assert!(sandbox.refuse(&["resume", "."]).contains("holds no run"));
    assert_eq!(sandbox.results("run"), before);

    let config = sandbox.read("run/config.toml");
    sandbox.write("run/config.toml", config.replace("spin = 0.5", "spin = 0.6"));
    assert!(sandbox.refuse(&EXTEND).contains("spacetime.spin: it was 0.5"));
    sandbox.write("run/config.toml", config);

    std::fs::rename(sandbox.path("run/waveform.csv"), sandbox.path("moved.csv")).unwrap();
    assert!(sandbox.refuse(&EXTEND).contains("waveform.csv is missing"));
    std::fs::rename(sandbox.path("moved.csv"), sandbox.path("run/waveform.csv")).unwrap();
    sandbox.succeed(&EXTEND);
    assert_unbroken(&sandbox);
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error_that_leaves_the_checkpoint_whole() {
    let sandbox = half_done();
    let before = std::fs::read(sandbox.path("run/checkpoint.bin")).unwrap();
    let full = sandbox.on_faulty_disk("IN_CHECKPOINT=errno=ENOSPC", &EXTEND).output().unwrap();
    let Outcome { code, stderr: message, .. } = full.into();
    assert_eq!(code, Some(1));
    assert!(message.contains("cannot write run/checkpoint.bin: No space left"), "{message}");
    assert_eq!(std::fs::read(sandbox.path("run/checkpoint.bin")).unwrap(), before);
    assert_eq!(sandbox.json("run/summary.json")["status"], "failed");
    sandbox.succeed(&RESUME);
    assert_unbroken(&sandbox);
}

#[test]
fn a_table_that_cannot_grow_keeps_whole_rows() {
    let sandbox = half_done();
    let blocks = sandbox.read("run/waveform.csv").len() / 512 + 4;
    let script = format!("ulimit -f {blocks}; exec \"$0\" \"$@\" --set run.checkpoint_every=1h");
    let mut command = Command::new("sh");
    command
        .args(["-c", &script, env!("CARGO_BIN_EXE_backreact")])
        .args(EXTEND)
        .env("POSIXLY_CORRECT", "1");
    let outcome = Outcome::from(command.current_dir(sandbox.path("")).output().unwrap());
    assert_eq!(outcome.code, Some(1), "{outcome:?}");
    assert!(outcome.stderr.contains("cannot write run/waveform.csv"), "{outcome:?}");
    assert!(sandbox.read("run/waveform.csv").ends_with('\n'));
    sandbox.succeed(&[&RESUME[..], &["--set", "run.checkpoint_every=0.02"]].concat());
    assert_unbroken(&sandbox);
}

#[test]
fn a_folder_that_cannot_be_made_is_an_error() {
    let message = sandbox().expect(1, &["run", "run.toml", "--out", "run.toml/run"]).stderr;
    assert!(message.contains("cannot create the folder run.toml/run"), "{message}");
}

#[test]
fn two_processes_cannot_write_one_folder() {
    let sandbox = sandbox();
    let mut child = begin(sandbox.command(&[&RUN[..], &["--set", "run.duration=1e6"]].concat()));
    let outcomes = [&RESUME[..], &[&RUN[..], &["--force"]].concat()].map(|a| sandbox.run(a));
    child.kill().unwrap();
    child.wait().unwrap();
    for outcome in outcomes {
        assert!(
            outcome.code == Some(2) && outcome.stderr.contains("another process"),
            "{outcome:?}"
        );
    }
    sandbox.expect(3, &[&RESUME[..], &STOP_AT_ONCE].concat());
}

#[test]
fn a_missing_or_changed_plugin_is_refused_by_name() {
    const HAYWARD: &str = "examples/hayward/hayward.c";
    let sandbox = Sandbox::new();
    sandbox.compile(HAYWARD, "first.so", &["-lm"]);
    let config = QUICK.replace("\"kerr\"", "\"hayward\"\nlength = 0.3");
    sandbox.write("run.toml", config + "[plugins]\nload = ['first.so']\n");
    sandbox.expect(3, &[&RUN[..], &STOP_AT_ONCE].concat());

    std::fs::rename(sandbox.path("first.so"), sandbox.path("moved.so")).unwrap();
    let message = sandbox.refuse(&RESUME);
    assert!(message.contains("first.so") && message.contains("`hayward`"), "{message}");

    sandbox.compile(HAYWARD, "first.so", &["-lm", "-g"]);
    let message = sandbox.refuse(&RESUME);
    assert!(message.contains("plugin `hayward` has changed"), "{message}");

    sandbox.succeed(&[&RESUME[..], &NO_LIMIT, &["--set", "plugins.load=moved.so"]].concat());
}
