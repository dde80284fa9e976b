//! Whether the error bars hold on seeded random orbits and on hard ones, against runs that are 100 times tighter.

use crate::evolve::problem;
use crate::outcome::{check, in_parallel, run};
use backreact_geodesics::Background;

const ORBITS: usize = 20;

/// Spin, p, e and x at the edges of the domain: beside the horizon, polar, retrograde, eccentric and zoom-whirl.
const EDGES: [[f64; 4]; 8] = [
    [0.998, 2.0, 0.0, 1.0],
    [0.998, 3.0, 0.1, 0.9],
    [0.9, 4.0, 0.4, 1.0],
    [0.998, 4.5, 0.2, 0.5],
    [0.998, 6.0, 0.3, 0.0],
    [0.998, 10.5, 0.3, -1.0],
    [0.6, 9.0, 0.65, 0.6],
    [0.0, 7.001, 0.5, 1.0],
];

pub fn loose() {
    compare(&random_orbits(), 1e-3);
}

pub fn default() {
    compare(&random_orbits(), 1e-5);
}

pub fn edges() {
    compare(&EDGES, 1e-3);
}

/// Spin, p, e and x, with p from 1.5 to 6 beyond the separatrix.
fn draw(random: &mut fastrand::Rng) -> [f64; 4] {
    let mut between =
        |low: f64, high: f64| ((low + (high - low) * random.f64()) * 100.0).round() / 100.0;
    let (spin, e, x) = (between(0.0, 0.95), between(0.0, 0.5), between(-1.0, 1.0));
    let spacetime = problem(&format!("spacetime.spin={spin} orbit.p=20 run.duration=1")).spacetime;
    let separatrix = Background::new(spacetime.geometry())
        .ok()
        .and_then(|background| background.separatrix(e, x));
    [
        spin,
        (separatrix.expect("Kerr has a separatrix") * 10.0).round() / 10.0 + between(1.5, 6.0),
        e,
        x,
    ]
}

fn random_orbits() -> Vec<[f64; 4]> {
    let mut random = fastrand::Rng::with_seed(2011);
    (0..ORBITS).map(|_| draw(&mut random)).collect()
}

fn compare(orbits: &[[f64; 4]], tolerance: f64) {
    let results = in_parallel(orbits, |[spin, p, e, x]| {
        let at = |tolerance: f64| {
            run(&format!(
                "spacetime.spin={spin} orbit.p={p} orbit.e={e} orbit.x={x} run.duration=500 run.tolerance={tolerance}"
            ))
        };
        let outcome = at(tolerance);
        let reference = at(0.01 * tolerance);
        let error = outcome.force_difference(&reference);
        let (estimate, uncertainty) = (outcome.estimates()[0], reference.estimates()[0]);
        eprintln!("{spin}, {p:.2}, {e}, {x}: {error:.1e}, {estimate:.1e}, {uncertainty:.1e}");
        [error, estimate, uncertainty]
    });
    println!(
        "| spin | p | e | x | error | estimate | that of the tighter run |\n|---|---|---|---|---|---|---|"
    );
    for ([spin, p, e, x], [error, estimate, uncertainty]) in orbits.iter().zip(&results) {
        println!(
            "| {spin} | {} | {e} | {x} | {} | {estimate:.1e} | {uncertainty:.1e} |",
            (p * 1e3).round() / 1e3,
            check(*error, tolerance.min(2.0 * estimate))
        );
    }
    let mut ratios: Vec<f64> =
        results.iter().map(|[error, estimate, _]| estimate / error).collect();
    ratios.sort_by(f64::total_cmp);
    println!(
        "\nThe estimate over the error is at least {:.2}, and its median is {}.",
        ratios[0],
        check(ratios[ratios.len() / 2], 30.0)
    );
}
