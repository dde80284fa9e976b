//! Whether the error bars hold on seeded inspirals, against tighter runs.

use crate::evolve::GENERIC;
use crate::figures::errors_against_estimates;
use crate::outcome::{check, in_parallel, median, run, separatrix};

/// Phases this close are the same but for rounding.
const ROUNDING: f64 = 1e-11;

fn settings([spin, p, e, x]: [f64; 4], coupling: f64) -> String {
    format!(
        "spacetime.spin={spin} orbit.p={p:.3} orbit.e={e} orbit.x={x} particle.coupling={coupling:.4}"
    )
}

/// Twenty inspirals, of which half have e from 0.5 to 0.75. A quarter, the mildest, have the default tolerance.
pub fn inspirals() {
    let mut random = fastrand::Rng::with_seed(2031);
    let draw = |index: usize| {
        let mut between =
            |low: f64, high: f64| ((low + (high - low) * random.f64()) * 100.0).round() / 100.0;
        let ([low, high], tolerance) =
            [([0.0, 0.3], 1e-5), ([0.5, 0.75], 1e-3), ([0.0, 0.5], 1e-4), ([0.5, 0.75], 1e-3)]
                [index % 4];
        let (e, spin, x, digits) =
            (between(low, high), between(0.0, 0.95), between(-1.0, 1.0), between(1.3, 3.0));
        let p = separatrix(spin, e, x) + between(1.5, 6.0);
        (settings([spin, p, e, x], 10f64.powf(-digits)), tolerance)
    };
    compare("inspirals", &(0..20).map(draw).collect::<Vec<_>>());
}

/// Each orbit at its tolerance, against a twentieth of that.
fn compare(section: &str, orbits: &[(String, f64)]) {
    println!(
        "| orbit | force | estimate | phase | estimate | waveform | estimate |\n|---|---|---|---|---|---|---|"
    );
    let results = in_parallel(orbits, |&(ref orbit, tolerance)| {
        let [outcome, reference] = [tolerance, 0.05 * tolerance]
            .map(|tolerance| run(&format!("{orbit} run.duration=600 run.tolerance={tolerance}")));
        let errors = outcome.findings.errors;
        let pairs = [
            (outcome.force_difference(&reference), errors.force, tolerance),
            (outcome.phase_difference(&reference), errors.phase, 1.0),
            (outcome.waveform_difference(&reference), errors.waveform, 1.0),
        ]
        .map(|(error, estimate, most)| (error, estimate.unwrap_or(0.0), most));
        let cells = pairs.map(|(error, estimate, most)| {
            format!("{} | {estimate:.1e}", check(error, (2.0 * estimate).min(most) + ROUNDING))
        });
        let line = format!("| {orbit} run.tolerance={tolerance} | {} |", cells.join(" | "));
        eprintln!("{line}");
        (line, pairs.map(|(error, estimate, _)| [error, estimate]))
    });
    results.iter().for_each(|result| println!("{}", result.0));
    let mut groups = Vec::new();
    for (index, name) in ["force", "phase", "waveform"].into_iter().enumerate() {
        let pairs =
            results.iter().map(|result| result.1[index]).filter(|[error, _]| *error > ROUNDING);
        groups.push((name, pairs.clone().map(|[error, estimate]| [estimate, error]).collect()));
        let (errors, ratios): (Vec<f64>, Vec<f64>) =
            pairs.map(|[error, estimate]| (error, estimate / error)).unzip();
        if !ratios.is_empty() {
            println!(
                "\nThe {name} is off by {:.1e} at most. The estimate over the error is at least {:.2}, and its median is {}.",
                errors.into_iter().fold(0.0, f64::max),
                ratios.iter().copied().fold(f64::MAX, f64::min),
                check(median(&ratios), if index == 0 { 5.0 } else { 10.0 })
            );
        }
    }
    errors_against_estimates(section, "Runs against tighter ones", &groups);
}

/// A large coupling must not limit the force, and the phase must converge.
pub fn coupling() {
    let tolerances = [1e-6, 1e-5, 1e-4, 1e-3];
    let outcomes = in_parallel(&tolerances, |tolerance| {
        run(&format!(
            "{GENERIC} particle.coupling=0.02 run.duration=7500 run.tolerance={tolerance}"
        ))
    });
    println!(
        "| tolerance | `errors.force` | error of the phase | `errors.phase` | over the last |\n|---|---|---|---|---|"
    );
    let mut last = f64::INFINITY;
    for (tolerance, outcome) in tolerances.iter().zip(&outcomes).rev() {
        let estimate = outcome.findings.errors.phase.unwrap_or(0.0);
        println!(
            "| {tolerance:e} | {} | {} | {estimate:.1e} | {} |",
            check(outcome.estimates()[0], *tolerance),
            check(outcome.phase_difference(&outcomes[0]), 2.0 * estimate),
            check(estimate / last, 0.25)
        );
        last = estimate;
    }
}
