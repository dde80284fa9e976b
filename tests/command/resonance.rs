//! `backreact resonance`.

use crate::support::{Sandbox, reference};
use serde_json::Value;
use std::f64::consts::TAU;

const CONSTANTS: [&str; 3] = ["energy", "angular_momentum", "carter"];

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("resonance.toml", sandbox.succeed(&["example", "resonance"]).stdout);
    sandbox
}

fn experiment(sandbox: &Sandbox, flags: &[&str]) -> Value {
    sandbox.succeed(&[&["resonance", "resonance.toml", "--out", "out"], flags].concat());
    sandbox.json("out/resonance.json")
}

fn assert_near(found: &Value, expected: &Value, factor: f64, tolerance: f64) {
    for key in CONSTANTS {
        let ratio = found[key].as_f64().unwrap() / (factor * expected[key].as_f64().unwrap());
        assert!((ratio - 1.0).abs() < tolerance, "{key}: {found} against {expected}");
    }
}

#[test]
fn an_orbit_without_the_resonance_is_refused_with_the_reason() {
    let sandbox = sandbox();
    for (flags, reason) in [
        (["--set", "spacetime.spin=0"], "without spin"),
        (["--set", "orbit.x=-1"], "equatorial"),
        (["--set", "orbit.e=0"], "circular"),
        (["--set", "particle.coupling=0"], "back-reaction"),
        (["--set", "particle.coupling=0.5"], "not resolved"),
        (["--ratio", "3:2"], "never reached"),
        (["--ratio", "two"], "whole numbers"),
        (["--phases", "0"], "from 1 to"),
    ] {
        let refusal = sandbox.refuse(&[&["resonance", "resonance.toml"], &flags[..]].concat());
        assert!(refusal.contains(reason), "{refusal}");
    }
    assert!(!sandbox.path("runs").exists());
}

#[test]
#[ignore = "long: the shipped experiment, and again at a quarter of its coupling"]
fn the_jumps_are_those_predicted_and_scale_as_the_root_of_the_coupling() {
    let sandbox = sandbox();
    let full = experiment(&sandbox, &[]);
    assert_near(&full["amplitude"], &full["predicted_amplitude"], 1.0, 0.1);
    let table = reference("resonance.csv");
    for (key, column) in [("energy", "energy_loss"), ("angular_momentum", "angular_momentum_loss")]
    {
        let expected = table.column(column);
        let found = |i: usize| full["prescribed"][i]["rates"][key].as_f64().unwrap();
        let offset = (0..5).map(|i| found(i) - expected[i]).sum::<f64>() / 5.0;
        let amplitude = 0.5 * (expected[4] - expected[0]);
        assert!(
            (0..5).all(|i| (found(i) - offset - expected[i]).abs() < 0.03 * amplitude),
            "{key}"
        );
    }
    let quarter = experiment(&sandbox, &["--set", "particle.coupling=0.0025", "--phases", "4"]);
    assert_near(&quarter["amplitude"], &full["amplitude"], 0.5, 0.1);
}

#[test]
fn a_coarse_experiment_agrees_within_its_error_bars_and_is_not_run_twice() {
    let sandbox = sandbox();
    let flags = "--ratio 1:2 --phases 3 --set grid.l_max=6 --set grid.degree=6 --set orbit.e=0.3 \
                 --set particle.coupling=0.004";
    let flags: Vec<&str> = flags.split(' ').collect();
    let results = experiment(&sandbox, &flags);
    for key in CONSTANTS {
        let number = |name: &str| results[name][key].as_f64().unwrap();
        let difference = (number("amplitude") - number("predicted_amplitude")).abs();
        assert!(difference < 2.0 * number("amplitude_error"), "{key} in {results}");
        assert!(sandbox.read(&format!("out/step_{key}.svg")).contains("<svg"));
    }
    let phase = |i: usize| results["passages"][i]["phase"].as_f64().unwrap();
    for i in 0..2 {
        assert!(((phase(i + 1) - phase(i)).rem_euclid(TAU) - TAU / 3.0).abs() < 0.05);
    }
    let again =
        sandbox.succeed(&[&["resonance", "resonance.toml", "--out", "out"], &flags[..]].concat());
    assert!(again.stderr.contains("inspirals: 0 to run, 3 already finished"));
    assert_eq!(sandbox.json("out/resonance.json"), results);
}
