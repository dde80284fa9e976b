//! Self-consistent runs against conservation laws.

use crate::evolve::{GENERIC, changed};
use crate::outcome::{Outcome, check, in_parallel, run};
use backreact_engine::records::{Ending, Record, TrajectoryRow};

/// When the back-reaction is fully on.
const FULLY_ON: f64 = 50.0;

fn range(values: impl Iterator<Item = f64>) -> f64 {
    let (least, most) = values
        .fold((f64::MAX, f64::MIN), |(least, most), value| (least.min(value), most.max(value)));
    most - least
}

/// The width of the tube must not matter, and the mass must follow the field.
pub fn widths() {
    const COUPLING: f64 = 0.05;
    let outcomes = in_parallel(&[0.28, 0.42], |width| {
        run(&format!(
            "{GENERIC} particle.coupling={COUPLING} run.duration=600 window.width={width}"
        ))
    });
    let lost = |outcome: &Outcome| {
        outcome.findings.initial.map_or(0.0, |first| first.energy)
            - outcome.last().energy * outcome.last().mass
    };
    println!(
        "The energy lost, {:.7e}, differs by {}.",
        lost(&outcomes[0]),
        check(lost(&outcomes[0]) / lost(&outcomes[1]) - 1.0, 1e-5)
    );
    println!(
        "The force differs by {:.1e}; its estimated error is {:.1e}.",
        outcomes[0].force_difference(&outcomes[1]),
        outcomes[0].estimates()[0]
    );
    let rows = || outcomes[0].rows().filter(|row| row.t >= FULLY_ON);
    let variation = range(rows().map(|row| row.mass + COUPLING * row.field))
        / range(rows().map(|row| row.mass));
    println!("m + qΦᴿ varies by {} of what m does.", check(variation, 1e-3));
}

/// The shipped plunge: what the particle loses up to the separatrix, against what is radiated.
///
/// Both are smoothed over the orbit with the same bump at each end of the interval. That takes out
/// the part of the near field's energy that oscillates; its mean, to leading order qΦᴿ/2, is added.
pub fn plunge() {
    let problem = changed(include_str!("../../configs/plunge.toml"), "");
    let coupling = problem.charge.as_ref().map_or(0.0, |charge| charge.coupling);
    let outcome = Outcome::of(&problem);
    assert_eq!(outcome.ending, Ending::Plunged);
    let separatrix =
        outcome.rows().take_while(|row| row.p.is_some()).last().map_or(0.0, |row| row.t);
    let end = outcome.records[outcome.records.len() - 1].t;
    println!(
        "The separatrix is crossed at t = {separatrix:.0} and the horizon at {:.0}; the run ends at {end:.0}.",
        outcome.last().t
    );

    println!(
        "Until then the force is good to {}.",
        check(outcome.estimates()[0], problem.tolerance)
    );

    // From 0 before `start` to 1 after `start` + `length`, and its derivative.
    let rise = |t: f64, start: f64, length: f64| {
        let x = ((t - start) / length).clamp(0.0, 1.0);
        (
            x.powi(4) * (35.0 - x * (84.0 - x * (70.0 - 20.0 * x))),
            140.0 * (x * (1.0 - x)).powi(3) / length,
        )
    };
    let window = |t: f64| {
        let (on, off) = (rise(t, FULLY_ON, 1500.0), rise(t, separatrix - 500.0, 500.0));
        (on.0 - off.0, on.1 - off.1)
    };
    let radiated = |pick: fn(&Record) -> [f64; 2]| {
        // Light takes about r to get from the centre to where the retarded time is counted from.
        let delay = outcome.findings.initial.map_or(0.0, |first| first.r);
        let terms = outcome.records.iter().filter(|record| !record.waveform.is_empty());
        coupling
            * terms
                .map(|record| {
                    pick(record)[0] * window(record.retarded_time - delay).0
                        + pick(record)[1] * window(record.t).0
                })
                .sum::<f64>()
    };
    let lost = |value: &dyn Fn(&TrajectoryRow) -> f64| {
        outcome.rows().map(|row| value(row) * window(row.t).1).sum::<f64>()
    };
    let stored = |row: &TrajectoryRow| row.mass + 0.5 * coupling * row.field;
    let energy = lost(&|row| row.energy * stored(row))
        / radiated(|record| [record.flux.energy_infinity, record.flux.energy_horizon]);
    let angular = lost(&|row| row.angular_momentum * stored(row))
        / radiated(|record| {
            [record.flux.angular_momentum_infinity, record.flux.angular_momentum_horizon]
        });
    println!(
        "Lost over radiated, less one: {} for E and {} for L_z.",
        check(energy - 1.0, 1e-2),
        check(angular - 1.0, 1e-2)
    );
    outcome.findings.warnings.iter().for_each(|warning| println!("{warning}"));
}

/// A long inspiral at high spin, in which nothing may grow.
pub fn endurance() {
    let outcome = run(
        "spacetime.spin=0.99 orbit.p=8 orbit.e=0.2 orbit.x=0.8 particle.coupling=0.002 run.duration=1e5 run.tolerance=1e-3 output.every=10",
    );
    let rows: Vec<&TrajectoryRow> = outcome.rows().collect();
    // The force grows as about p⁻⁴ while the orbit shrinks.
    let scaled = |rows: &[&TrajectoryRow]| {
        rows.iter().map(|row| row.force_t.abs() * row.p.unwrap_or(0.0).powi(4)).fold(0.0, f64::max)
    };
    let (early, late) = (scaled(&rows[..500]), scaled(&rows[rows.len() - 500..]));
    println!(
        "After {} M, p = {:.3}; the largest F_t p⁴ has changed by {}.",
        outcome.last().t,
        outcome.last().p.unwrap_or(0.0),
        check(late / early - 1.0, 0.3)
    );
    println!("The estimated error of the force is {}.", check(outcome.estimates()[0], 1e-3));
}
