//! `backreact scan`, on this machine and through Slurm.

use crate::support::{QUICK, Sandbox, assert_same_format};
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

/// A folder whose name a careless script would split, expand or run.
const AWKWARD: &str = r#"it's a "scan" 100%j #1 $(touch x) `touch x`"#;

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("base.toml", QUICK);
    sandbox
}

/// The arguments of a scan of `base.toml` into `out`; `flags` are separated by spaces.
fn scan<'a>(out: &'a str, flags: &'a str) -> Vec<&'a str> {
    ["scan", "base.toml", "--out", out].into_iter().chain(flags.split(' ')).collect()
}

/// The cells of one column of `scan.csv`, as text.
fn cells(sandbox: &Sandbox, out: &str, column: &str) -> Vec<String> {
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

#[test]
fn a_dry_run_prints_the_scripts_and_writes_nothing() {
    let sandbox = sandbox();
    let flags =
        "--vary orbit.p=9,10,11 --slurm --dry-run --partition long --account a\"b --time 1:30";
    let scripts = sandbox.succeed(&scan(AWKWARD, flags)).stdout;
    for line in ["--array=0-2", "--partition=long", r#"--account="a\"b""#, "--time=1:30"] {
        assert!(scripts.contains(&format!("#SBATCH {line}\n")), "{scripts}");
    }
    assert!(scripts.contains("100%%j"), "{scripts}");
    assert!(Command::new("bash").args(["-n", "-c", &scripts]).status().unwrap().success());
    assert_eq!(sandbox.path("").read_dir().unwrap().count(), 1);
}

#[test]
fn a_missing_sbatch_is_named() {
    let sandbox = sandbox();
    let mut command = sandbox.command(&scan("out", "--vary orbit.p=9 --slurm"));
    let output = command.env("PATH", "").output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("cannot run `sbatch`"));
}

/// The logs of the submissions into `out`.
fn logs(sandbox: &Sandbox, out: &str) -> String {
    let entries = |folder: PathBuf| folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let files = entries(sandbox.path(out).join("slurm")).flat_map(entries);
    let logs = files.filter(|path| path.extension().is_some_and(|ending| ending == "log"));
    logs.map(|path| std::fs::read_to_string(path).unwrap()).collect()
}

/// Waits until the logs hold `text`, and after it `then`.
fn await_logs(sandbox: &Sandbox, out: &str, text: &str, then: &str) {
    let start = Instant::now();
    loop {
        let logs = logs(sandbox, out);
        if logs.split_once(text).is_some_and(|(_, rest)| rest.contains(then)) {
            return;
        }
        assert!(start.elapsed() < Duration::from_secs(300), "no `{text}`, `{then}` in:\n{logs}");
        std::thread::sleep(Duration::from_millis(200));
    }
}

#[test]
#[ignore = "needs Slurm: see .ci/slurm"]
fn slurm_gives_the_same_table() {
    let sandbox = sandbox();
    let grid = "--vary orbit.p=9,3,10 --vary window.name=top-hat,polynomial";
    sandbox.expect(1, &scan("local", grid));
    let flags = format!("{grid} --slurm --partition test --account it's --time 10");
    sandbox.succeed(&scan(AWKWARD, &flags));
    sandbox.write("base.toml", "An edit after the submission does not matter.");
    await_logs(&sandbox, AWKWARD, "Wrote", "scan.csv");
    assert_eq!(sandbox.read(&format!("{AWKWARD}/scan.csv")), sandbox.read("local/scan.csv"));
    assert!(!sandbox.path("x").exists());
}

#[test]
#[ignore = "needs Slurm: see .ci/slurm"]
fn slurm_requeues_a_member_before_its_time_limit_but_not_once_it_is_cancelled() {
    let sandbox = sandbox();
    // With a limit of one minute, the warning comes at Slurm's next check of the limits.
    let endless = "--vary run.duration=1e7 --set output.every=100 --slurm --time 1";
    sandbox.succeed(&scan("endless", endless));
    await_logs(&sandbox, "endless", "the run received SIGUSR1", "Requeueing");
    await_logs(&sandbox, "endless", "Requeueing", "%  t = ");
    assert!(!sandbox.path("endless/scan.csv").exists(), "the gathering must wait");

    assert!(Command::new("scancel").arg("--name=endless").status().unwrap().success());
    await_logs(&sandbox, "endless", "Wrote", "scan.csv");
    assert_eq!(cells(&sandbox, "endless", "status"), ["failed"]);
    assert!(cells(&sandbox, "endless", "reason")[0].contains("has not finished"));
}

#[test]
#[ignore = "needs Slurm: see .ci/slurm"]
fn slurm_takes_a_resonance_through_its_stages() {
    let sandbox = Sandbox::new();
    sandbox.write("base.toml", sandbox.succeed(&["example", "resonance"]).stdout);
    let coarse =
        "--set grid.l_max=4 --set grid.degree=5 --set source.order=4 --set run.tolerance=1e-3";
    let command = format!("resonance base.toml --ratio 2:3 --phases 3 --out out --slurm {coarse}");
    sandbox.succeed(&command.split(' ').collect::<Vec<_>>());
    await_logs(&sandbox, "out", "Wrote", "resonance.json");
    assert_eq!(sandbox.json("out/resonance.json")["passages"].as_array().unwrap().len(), 3);
}
