//! The source and the field's step, against the peak of this CPU.

use crate::evolve::{GENERIC, on_threads, problem};
use crate::start;
use backreact_math::series::Series;
use backreact_math::simd::{Kernel, LANES, Simd, dispatch};
use backreact_solver::particle::{LawOfMotion, Particle};
use backreact_solver::puncture::{PunctureBuilder, Sampler};
use backreact_solver::step_probe::StepProbe;
use std::hint::black_box;
use std::time::Instant;

/// The least time that `job` takes in a third of a second of repeats, in seconds.
fn least_time(mut job: impl FnMut()) -> f64 {
    let (start, mut least) = (Instant::now(), f64::MAX);
    while start.elapsed().as_secs_f64() < 0.3 {
        let before = Instant::now();
        (0..10).for_each(|_| job());
        least = least.min(before.elapsed().as_secs_f64() / 10.0);
    }
    least
}

/// Chains of fused multiply-adds: enough to fill the pipelines, and few enough for the registers.
struct Peak;

/// The chains of AVX2, whose vectors take two registers each, and those of AVX-512.
const CHAINS: [usize; 2] = [6, 12];
const ROUNDS: usize = 20_000;

impl Kernel for Peak {
    /// The number of operations.
    type Output = usize;
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> usize {
        let count = S::ACCUMULATORS.clamp(CHAINS[0], CHAINS[1]);
        let mut chains = [simd.zero(); CHAINS[1]];
        for chain in &mut chains[..count] {
            *chain = simd.splat(black_box(1.0));
        }
        let half = simd.splat(black_box(0.5));
        for _ in 0..ROUNDS {
            for chain in &mut chains[..count] {
                *chain = chain.mul_add(half, half);
            }
        }
        for chain in &chains[..count] {
            black_box(chain.sum());
        }
        2 * LANES * count * ROUNDS
    }
}

/// The step of the benchmark's orbit at this l_max and degree 10.
fn probe(l_max: usize) -> StepProbe {
    let mut evolution = start(&problem(&format!(
        "{GENERIC} run.duration=1 source.order=6 grid.degree=10 grid.l_max={l_max} grid.settle=1"
    )));
    // The first level of the trial is coarser, so go on to the second.
    while evolution.findings().grid.l_max < l_max {
        evolution.advance(&mut |_| Ok(())).expect("the evolution is stable");
    }
    evolution.advance(&mut |_| Ok(())).expect("the evolution is stable");
    evolution.into_step_probe()
}

/// Seconds for the rotation, and for the rest of the step.
fn step_times(probe: &mut StepProbe) -> [f64; 2] {
    let rotation = least_time(|| probe.rotate());
    [rotation, least_time(|| probe.step()) - rotation]
}

/// Seconds and operations for each point of the order-4 analytic source.
fn source() -> backreact_engine::error::Result<[f64; 2]> {
    let problem =
        problem(&format!("{GENERIC} orbit.radial_phase=1 orbit.polar_phase=1 run.duration=1"));
    let (charge, geometry) =
        (problem.charge.as_ref().expect("it has an orbit"), problem.spacetime.geometry());
    let mut builder = PunctureBuilder::new(charge.puncture, 4, &charge.strategy)?;
    let (particle, no_force) =
        (Particle::from_start(&charge.orbit.start()?, 0.0), [Series::constant(0.0, 1); 4]);
    let expansion = LawOfMotion::new(&problem.spacetime, &charge.orbit)?.expand(
        0.0,
        &particle,
        &no_force,
        builder.worldline_terms(),
    )?;
    builder.build(geometry, &expansion.worldline)?;
    let directions: Vec<[f64; 2]> =
        (0..192).map(|i| [0.1 + 0.37 * f64::from(i % 8), 0.26 * f64::from(i / 8)]).collect();
    let radii: Vec<f64> = (-10..=10).map(|i| 0.23 * f64::from(i)).collect();
    let mut sampler = Sampler::new(&directions, radii.len(), &builder);
    let seconds = least_time(|| {
        _ = black_box(
            sampler.source(&charge.strategy, geometry, builder.puncture(), &radii).is_ok(),
        )
    });
    Ok([
        seconds / (directions.len() * radii.len()) as f64,
        backreact_sources::analytic_flops(4, radii.len()),
    ])
}

pub fn shares_of_peak() {
    let peak = dispatch(Peak) as f64 / least_time(|| _ = black_box(dispatch(Peak)));
    println!("Peak of one core: {:.1} GFlop/s.", peak * 1e-9);
    let [seconds, flops] = source().expect("the source can be evaluated");
    println!(
        "Analytic source of order 4: {:.1} ns a point, {:.0}% of the peak.",
        seconds * 1e9,
        100.0 * flops / seconds / peak
    );
    let mut probe = on_threads(1, || probe(14));
    let [_, seconds] = step_times(&mut probe);
    println!(
        "The field's step at l_max 14: {:.1} µs, {:.0}% of the peak.",
        seconds * 1e6,
        100.0 * probe.flops() / seconds / peak
    );
}

pub fn multipoles() {
    println!(
        "| l_max | step, µs | over (l_max + 1)², ns | rotation, µs | over (l_max + 1)², ns |\n|---|---|---|---|---|"
    );
    for l_max in [10, 14, 20, 28, 40] {
        let [rotation, step] = step_times(&mut on_threads(1, || probe(l_max)));
        let per_mode = 1e9 / ((l_max + 1) * (l_max + 1)) as f64;
        println!(
            "| {l_max} | {:.0} | {:.0} | {:.0} | {:.0} |",
            step * 1e6,
            step * per_mode,
            rotation * 1e6,
            rotation * per_mode
        );
    }
}
