//! The methods against each other and against exact results.

use crate::evolve::{GENERIC, changed};
use crate::outcome::{Outcome, check, in_parallel, run};

/// Every strategy and window, prescribed and self-consistent, and the mode sum.
pub fn agreement() {
    let choices = [
        "window.name=smooth-step",
        "window.name=polynomial",
        "source.strategy=numerical",
        "source.strategy=hybrid",
        "source.strategy=interpolated",
        "",
    ];
    let mut cases: Vec<String> = choices
        .iter()
        .flat_map(|choice| {
            [0.0, 0.01].map(|coupling| format!("{choice} particle.coupling={coupling}"))
        })
        .collect();
    cases.push("run.method=mode-sum run.tolerance=1e-3".into());
    let outcomes = in_parallel(&cases, |case| run(&format!("{GENERIC} run.duration=250 {case}")));
    let plain = &outcomes[2 * choices.len() - 2..];
    println!("| choice | prescribed | coupling 0.01 |\n|---|---|---|");
    for (choice, pair) in
        choices.iter().zip(outcomes.chunks(2)).filter(|(choice, _)| !choice.is_empty())
    {
        println!(
            "| `{choice}` | {} |",
            [0, 1].map(|i| check(pair[i].force_difference(&plain[i]), 1e-5)).join(" | ")
        );
    }
    println!(
        "| `run.method=mode-sum`, tolerance 1e-3 | {} | |",
        check(plain[2].force_difference(&plain[0]), 1e-3)
    );
}

/// No force in Schwarzschild (Wiseman 2000), and in Kerr–Newman that of Burko and Liu (2001):
/// F_φ = a Δ sin²θ (1 − Q²) / [3 (Δ − a² sin²θ)^(5/2) Σ^(1/2)].
pub fn static_charge() {
    let cases = [
        (0.0, 0.0, 6.0, 90.0),
        (0.9, 0.0, 6.0, 90.0),
        (0.6, 0.5, 6.0, 90.0),
        (0.6, 0.5, 5.0, 50.0),
        (0.9, 0.3, 4.0, 20.0f64),
    ];
    let line = |&(a, charge, r, degrees): &(f64, f64, f64, f64)| {
        let theta = degrees.to_radians();
        let outcome = run(&format!(
            "spacetime.name=kerr-newman spacetime.spin={a} spacetime.charge={charge} orbit.name=static orbit.r={r} orbit.theta={theta} run.duration=10"
        ));
        let (delta, sin_squared) = (r * r - 2.0 * r + a * a + charge * charge, theta.sin().powi(2));
        let exact = a * delta * sin_squared * (1.0 - charge * charge)
            / (3.0 * (delta - a * a * sin_squared).powf(2.5) * r.hypot(a * theta.cos()));
        let result = match a == 0.0 {
            true => format!("size of F: {}", check(outcome.force(), 1e-8)),
            false => format!(
                "relative error of F_φ: {}",
                check(outcome.last().force_phi / exact - 1.0, 1e-4)
            ),
        };
        format!("| {a} | {charge} | {r} | {degrees}° | {result} |")
    };
    println!("| spin | charge | r | θ | result |\n|---|---|---|---|---|");
    in_parallel(&cases, line).iter().for_each(|line| println!("{line}"));
}

/// The two tests of Vega, Wardell and Diener (2011), from the shipped configs.
pub fn paper() {
    let configs =
        [include_str!("../../configs/ringdown.toml"), include_str!("../../configs/circular.toml")];
    let outcomes = in_parallel(&configs, |text| Outcome::of(&changed(text, "")));
    let (times, dipole): (Vec<f64>, Vec<f64>) = outcomes[0]
        .records
        .iter()
        .map(|record| (record.retarded_time, record.waveform[1][0]))
        .unzip();
    let index = |time: f64| times.partition_point(|t| *t < time);

    // Fourth differences suppress the tail. A damped wave then obeys y₂ = a y₁ + b y₀.
    let (stride, mut wave) = (index(2.0) - index(0.0), dipole[index(75.0)..index(125.0)].to_vec());
    for _ in 0..4 {
        wave = wave.iter().zip(&wave[stride..]).map(|(early, late)| late - early).collect();
    }
    let sum = |i: usize, j: usize| {
        (0..wave.len() - 2 * stride)
            .map(|k| wave[k + i * stride] * wave[k + j * stride])
            .sum::<f64>()
    };
    let determinant = sum(1, 1) * sum(0, 0) - sum(0, 1).powi(2);
    let a = (sum(2, 1) * sum(0, 0) - sum(2, 0) * sum(0, 1)) / determinant;
    let b = (sum(2, 0) * sum(1, 1) - sum(2, 1) * sum(0, 1)) / determinant;
    let step = times[stride] - times[0];
    let (real, imaginary) = ((0.5 * a / (-b).sqrt()).acos() / step, 0.5 * (-b).ln() / step);
    let error = (real - 0.292_936).hypot(imaginary + 0.097_660) / 0.292_936f64.hypot(0.097_660);
    println!(
        "The l = 1 pulse rings at ω = {real:.6} {imaginary:.6}i, off by {}.",
        check(error, 1e-4)
    );

    let exponent = |time: f64| {
        let (early, late) = (index(0.9 * time), index(time));
        (dipole[late] / dipole[early]).ln() / (times[late] / times[early]).ln()
    };
    let exponents =
        [500.0, 1000.0, 2000.0, 3900.0].map(|time| format!("{:.3} at {time}", exponent(time)));
    println!(
        "Its tail's exponent is {}; the last is {} from −3.",
        exponents.join(", "),
        check(exponent(3900.0) + 3.0, 0.05)
    );

    // The flux is F_t/uᵗ, with the F_t of Warburton and Barack (2010).
    let (circular, exact) = (&outcomes[1], 3.750_227_27e-5 * 0.7f64.sqrt());
    let last = &circular.records[circular.records.len() - 1];
    let orbits =
        (circular.findings.grid.settle + last.t) / (std::f64::consts::TAU * 1000f64.sqrt());
    let error = (last.flux.energy_infinity + last.flux.energy_horizon) / exact - 1.0;
    println!("At r = 10 the flux is off by {} after {orbits:.2} orbits.", check(error, 1e-6));
}
