//! The errors that a run measures as it goes, against those that a tighter run shows.

use crate::physics::run;
use crate::plunges::waveform_difference;

const INSPIRAL: &str =
    "spacetime.spin=0.6 orbit.p=9 orbit.e=0.15 particle.coupling=0.02 run.duration=800";

#[test]
fn the_errors_of_the_rows_the_phase_and_the_waveform_cover_the_true_ones() {
    let (loose, tight) = (run(INSPIRAL), run(&format!("{INSPIRAL} run.tolerance=1e-5")));
    let (rows, better) = (loose.trajectory.rows(), tight.trajectory.rows());
    assert_eq!([rows.len(), better.len()], [801; 2]);
    for (row, better) in rows.iter().zip(&better) {
        let gap = |key: &str| row[key] - better[key];
        let error = gap("force_t").hypot(gap("force_r")).hypot(gap("force_phi") / row["r"]);
        assert!(error < 2.0 * row["force_error"], "{error}: {row:?}");
    }
    let phase = (loose.number("final", "phi") - tight.number("final", "phi")).abs();
    let waveform = waveform_difference(&loose, &tight);
    for (name, error) in [("phase", phase), ("waveform", waveform)] {
        let estimate = loose.number("errors", name);
        assert!(error < 2.0 * estimate && estimate < 100.0 * error, "{name}: {error}, {estimate}");
    }
}

#[test]
fn a_drifting_orbit_is_no_fault() {
    let run = run(INSPIRAL);
    assert_eq!(run.summary["warnings"], serde_json::json!([]));
    assert!(run.number("errors", "rates") < 0.1);
}

#[test]
fn a_mean_that_cannot_be_taken_is_null_with_its_reason() {
    let run = run("orbit.p=12 orbit.e=0.3 run.duration=20");
    for value in [&run.summary["rates"], &run.summary["flux"], &run.summary["errors"]["rates"]] {
        assert!(value.is_null(), "{}", run.summary);
    }
    assert!(run.summary["warnings"][0].as_str().unwrap().contains("too short to average"));
}

#[test]
fn a_large_coupling_does_not_limit_the_force() {
    let run = run("spacetime.spin=0.9 orbit.p=5.5 orbit.e=0.2 particle.coupling=0.1 \
                   run.duration=200 run.tolerance=1e-4");
    assert!(run.number("errors", "force") < 1e-4, "{}", run.summary);
}

/// At apoapsis the force is wanted further ahead than the angles of a whirl reach.
#[test]
fn scouts_get_past_the_apoapsis_of_a_zoom_whirl_orbit() {
    let run = run("spacetime.spin=0.6 orbit.p=5.4 orbit.e=0.6 particle.coupling=0.05 \
                   grid.l_max=8 grid.settle=100 run.duration=200 run.wall_time=300");
    assert_eq!(run.summary["status"], "completed");
}
