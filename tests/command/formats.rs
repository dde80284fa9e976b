//! The stored formats of `tests/fixtures`: a run still reads and resumes, and no file loses a key.

use crate::support::{Sandbox, fixture};
use hdf5_pure::{File, Group};

fn stored_run() -> Sandbox {
    let sandbox = Sandbox::new();
    for entry in std::fs::read_dir(fixture("run")).unwrap().map(Result::unwrap) {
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

/// Checks that `found` has every attribute, dataset and group of `stored`, in the same shape.
fn assert_keeps(found: &Group, stored: &Group) {
    let attributes = found.attrs().unwrap();
    assert!(stored.attrs().unwrap().keys().all(|name| attributes.contains_key(name)));
    for name in stored.datasets().unwrap() {
        let [new, old] = [found, stored].map(|group| group.dataset(&name).expect(&name));
        assert_eq!(new.shape().unwrap(), old.shape().unwrap(), "{name}");
        assert_eq!(new.attrs().unwrap(), old.attrs().unwrap(), "{name}");
    }
    for name in stored.groups().unwrap() {
        assert_keeps(&found.group(&name).expect(&name), &stored.group(&name).unwrap());
    }
}

#[test]
fn an_export_keeps_the_layout_of_its_format() {
    let sandbox = stored_run();
    sandbox.succeed(&["export", "run"]);
    let files = [sandbox.path("run/run.h5"), fixture("run-1.h5")].map(|p| File::open(p).unwrap());
    let [found, stored] = files.each_ref().map(File::root);
    assert_eq!(found.attrs().unwrap()["format"], stored.attrs().unwrap()["format"]);
    assert!(!stored.datasets().unwrap().is_empty());
    assert_keeps(&found, &stored);
}

#[test]
fn the_record_of_a_source_keeps_its_keys_and_repeats_the_tables() {
    let sandbox = Sandbox::quick();
    sandbox.succeed(&["source", "quick.toml", "--out", "first"]);
    let found = sandbox.json("first/source.json");
    let stored: serde_json::Value =
        serde_json::from_slice(&std::fs::read(fixture("source-1.json")).unwrap()).unwrap();
    assert_eq!(found["format"], stored["format"]);
    assert!(stored.as_object().unwrap().keys().all(|key| !found[key].is_null()), "{found}");

    sandbox.write("stored.toml", stored["config"].as_str().unwrap());
    sandbox.succeed(&["source", "stored.toml", "--out", "again"]);
    assert_eq!(sandbox.read("again/ray.csv"), sandbox.read("first/ray.csv"));
    assert!(sandbox.read("again/plane.csv").starts_with("r,angle,x,y,puncture,source\n"));
}
