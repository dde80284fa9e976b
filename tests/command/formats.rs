//! A stored run, from `tests/fixtures/regenerate`, still reads and resumes.

use crate::support::Sandbox;

fn stored_run() -> Sandbox {
    let sandbox = Sandbox::new();
    let fixture = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/run");
    for entry in std::fs::read_dir(fixture).unwrap().map(Result::unwrap) {
        let name = format!("run/{}", entry.file_name().display());
        sandbox.write(&name, std::fs::read(entry.path()).unwrap());
    }
    sandbox
}

#[test]
fn a_stored_summary_and_its_tables_read() {
    let sandbox = stored_run();
    assert!(sandbox.succeed(&["resume", "run"]).stdout.starts_with("completed"));
    assert!(sandbox.read("run/report.html").contains("<svg"));
}

#[test]
fn a_stored_checkpoint_continues_as_its_config_runs() {
    let sandbox = stored_run();
    let stored = sandbox.read("run/trajectory.csv");
    let message = sandbox.succeed(&["resume", "run", "--set", "run.duration=5"]).stderr;
    assert!(!message.contains("damaged"), "the format changed; see tests/fixtures/regenerate");
    assert!(sandbox.read("run/trajectory.csv").starts_with(&stored));

    // Another CPU rounds differently, so the two agree closely but not to the bit.
    sandbox.succeed(&["run", "run/config.toml", "--out", "fresh"]);
    let [resumed, fresh] = ["run", "fresh"].map(|run| sandbox.json(&format!("{run}/summary.json")));
    for name in ["t", "r", "force_t", "force_phi"] {
        let [a, b] = [&resumed, &fresh].map(|summary| summary["final"][name].as_f64().unwrap());
        assert!(
            (a / b - 1.0).abs() < 1e-6,
            "{name}: {a} against {b}; see tests/fixtures/regenerate"
        );
    }
}
