//! Very eccentric orbits: the weak force at apoapsis, and the ringing that follows a periapsis.

use crate::outcome::{check, in_parallel, run, size};
use backreact_engine::records::TrajectoryRow;
use backreact_report::plot::{Axis, Plot};
use nalgebra::{DMatrix, DVector};

/// The spin at which the ringing is shown.
const SPIN: f64 = 0.99;
/// ω and γ of its fundamental mode with l = m = 1, from Dolan, Phys. Rev. D 76, 084001 (2007).
const MODE: [f64; 2] = [0.493_423, 0.036_712];
/// The times between which it is fitted. By the first, the higher modes have died away.
const WINDOW: [f64; 2] = [110.0, 260.0];
/// The powers of ln t that stand for the smooth part of the field.
const POWERS: usize = 8;

/// The force at apoapsis, against its own size and a run at a tenth of the tolerance.
pub fn apoapsis() {
    let cases = [(0.95, 4840, 1e-5), (0.95, 4840, 1e-4), (0.9, 1840, 1e-5), (0.9, 1840, 1e-4)];
    let rows = in_parallel(&cases, |(e, period, tolerance)| {
        let start = cpu_time::ThreadTime::now();
        let outcome = run(&format!(
            "spacetime.spin=0.9 orbit.p=8 orbit.e={e} run.duration={period} run.tolerance={tolerance}"
        ));
        let farthest = outcome.rows().copied().max_by(|a, b| a.r.total_cmp(&b.r));
        (farthest.expect("the run has rows"), outcome.estimates()[0], start.elapsed().as_secs_f64())
    });
    println!(
        "| e | CPU, s | `errors.force` | error at apoapsis | its estimate |\n|---|---|---|---|---|"
    );
    for (case, pair) in cases.chunks(2).zip(rows.chunks(2)) {
        let ((tight, ..), (row, force, seconds)) = (pair[0], pair[1]);
        let own = size(&tight, |component| component(&tight));
        let error = size(&row, |component| component(&row) - component(&tight)) / own;
        let estimate = row.force_error.unwrap_or(0.0) / own;
        let [force, error] = [check(force, 1e-4), check(error, (2.0 * estimate).min(0.01))];
        println!("| {} | {seconds:.0} | {force} | {error} | {estimate:.1e} |", case[0].0);
    }
}

/// The retarded time t − r* of a row, up to a constant.
fn retarded_time(row: &TrajectoryRow) -> f64 {
    let gap = (1.0 - SPIN * SPIN).sqrt();
    let term = |horizon: f64| horizon / gap * (row.r - horizon).ln();
    row.t_bl.unwrap_or(0.0) - (row.r + term(1.0 + gap) - term(1.0 - gap))
}

/// The least squares of rΦᴿ = Re[A exp(iφ − iωu − γu)] + a polynomial in ln t, for this `mode`.
/// Returns the size of the residual, and rΦᴿ less the polynomial beside the fitted mode.
fn fit(rows: &[&TrajectoryRow], [omega, gamma]: [f64; 2]) -> (f64, [DVector<f64>; 2]) {
    let basis = DMatrix::from_fn(rows.len(), 2 + POWERS, |i, k| {
        let u = retarded_time(rows[i]) - retarded_time(rows[0]);
        let wave = (rows[i].phi.unwrap_or(0.0) - omega * u).sin_cos();
        let place = (rows[i].t.powi(2) / (WINDOW[0] * WINDOW[1])).ln();
        [wave.0, wave.1]
            .get(k)
            .map_or_else(|| place.powi(k as i32 - 2), |it| it * (-gamma * u).exp())
    });
    let field = DVector::from_iterator(rows.len(), rows.iter().map(|row| row.r * row.field));
    let amounts = basis.clone().svd(true, true).solve(&field, 0.0).expect("both factors are kept");
    let (residual, mode) = (field - &basis * &amounts, basis.columns(0, 2) * amounts.rows(0, 2));
    (residual.norm(), [residual + &mode, mode])
}

/// The hole rings after the periapsis, and the particle feels that on its way out.
///
/// That is a tiny part of the field at periapsis, against which the tolerance counts.
pub fn wiggles() {
    let outcome = run(&format!(
        "spacetime.spin={SPIN} orbit.p=8 orbit.e=0.9 run.duration=300 run.tolerance=1e-5 output.every=0.5"
    ));
    let rows: Vec<_> =
        outcome.rows().filter(|row| (WINDOW[0]..WINDOW[1]).contains(&row.t)).collect();
    // A grid over all that the rows could show, which then closes in on its best point.
    let (mut best, mut reach) = ([0.6, 0.06], [0.5, 0.05]);
    for _ in 0..5 {
        let point = |index: usize| {
            let shares = [index / 21, index % 21].map(|i| i as f64 / 10.0 - 1.0);
            let mode = [0, 1].map(|k| best[k] + reach[k] * shares[k]);
            (fit(&rows, mode).0, mode)
        };
        best = (0..21 * 21).map(point).min_by(|a, b| a.0.total_cmp(&b.0)).map_or(best, |it| it.1);
        reach = reach.map(|reach| 0.2 * reach);
    }
    let error = (best[0] - MODE[0]).hypot(best[1] - MODE[1]) / MODE[0];
    println!(
        "The field at the particle rings at {:.4} - {:.4}i, off by {}.",
        best[0],
        best[1],
        check(error, 0.01)
    );
    let [measured, fitted] = fit(&rows, best).1;
    let curve = |values: &DVector<f64>| -> Vec<[f64; 2]> {
        rows.iter().zip(values).map(|(row, value)| [row.t, *value]).collect()
    };
    let plot = Plot::new(
        "Ringing after a periapsis at spin 0.99",
        Axis::linear("t / M"),
        Axis::linear("rΦᴿ/q, less its smooth part"),
    );
    let svg = plot
        .line("at the particle", curve(&measured))
        .dashed("one damped mode", curve(&fitted))
        .svg();
    std::fs::write(concat!(env!("CARGO_MANIFEST_DIR"), "/target/wiggles.svg"), svg)
        .expect("target/ is writable");
    println!("Drew target/wiggles.svg.");
}
