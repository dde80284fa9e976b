//! A finished evolution, and the bookkeeping of checks.

use crate::evolve::{on_threads, problem};
use backreact_engine::error;
use backreact_engine::evolution::Evolution;
use backreact_engine::problem::Problem;
use backreact_engine::records::{Ending, Findings, Record, TrajectoryRow};
use backreact_geodesics::Background;
use std::process::ExitCode;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

static MISSED: AtomicUsize = AtomicUsize::new(0);

/// `value` as text, marked and counted if it is not below `limit`.
pub fn check(value: f64, limit: f64) -> String {
    if value.abs() < limit {
        return format!("{:.1e}", value.abs());
    }
    MISSED.fetch_add(1, Ordering::Relaxed);
    format!("**{:.1e}** (limit {limit:.1e})", value.abs())
}

pub fn conclusion() -> ExitCode {
    let missed = MISSED.load(Ordering::Relaxed);
    println!("\n{missed} checks missed their limit.");
    ExitCode::from(u8::from(missed > 0))
}

/// The middle one of `values`.
pub fn median(values: &[f64]) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted.get(sorted.len() / 2).copied().unwrap_or(0.0)
}

/// The separatrix in Kerr.
pub fn separatrix(spin: f64, e: f64, x: f64) -> f64 {
    let spacetime = problem(&format!("spacetime.spin={spin} orbit.p=20 run.duration=1")).spacetime;
    let background = Background::new(spacetime.geometry()).expect("Kerr is a black hole");
    background.separatrix(e, x).expect("Kerr has a separatrix")
}

/// `job` of each case, with one case to a core.
pub fn in_parallel<C: Sync, T: Send>(cases: &[C], job: impl Fn(&C) -> T + Sync) -> Vec<T> {
    let (next, results) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
    let claim = || Some(next.fetch_add(1, Ordering::Relaxed)).filter(|index| *index < cases.len());
    std::thread::scope(|scope| {
        for _ in 0..rayon::current_num_threads() {
            scope.spawn(|| {
                while let Some(index) = claim() {
                    let start = Instant::now();
                    let result = on_threads(1, || job(&cases[index]));
                    eprintln!("case {} of {}: {:.0?}", index + 1, cases.len(), start.elapsed());
                    results.lock().expect("no case has panicked").push((index, result));
                }
            });
        }
    });
    let mut results = results.into_inner().expect("no case has panicked");
    results.sort_by_key(|result| result.0);
    results.into_iter().map(|result| result.1).collect()
}

pub struct Outcome {
    pub findings: Findings,
    pub records: Vec<Record>,
    pub ending: Ending,
}

/// Runs the problem in Kerr with these settings.
pub fn run(settings: &str) -> Outcome {
    Outcome::of(&problem(settings))
}

/// The size of a force with the components that `pick` takes from a row like `at`.
pub fn size(at: &TrajectoryRow, pick: impl Fn(fn(&TrajectoryRow) -> f64) -> f64) -> f64 {
    let angular =
        pick(|row| row.force_theta).hypot(pick(|row| row.force_phi) / at.theta.sin().max(1e-9));
    pick(|row| row.force_t).hypot(pick(|row| row.force_r.unwrap_or(0.0))).hypot(angular / at.r)
}

impl Outcome {
    pub fn of(problem: &Problem) -> Self {
        Self::extended_until(problem, |_| true)
    }

    /// The same, or why it failed.
    pub fn try_of(problem: &Problem) -> Result<Self, String> {
        Self::evolve(problem, |_| true).map_err(|error| error.to_string())
    }

    /// Runs `problem`, and makes it half as long again until `enough` holds, at most eight times.
    pub fn extended_until(problem: &Problem, enough: impl Fn(&Findings) -> bool) -> Self {
        Self::evolve(problem, enough).unwrap_or_else(|error| panic!("{error}"))
    }

    fn evolve(problem: &Problem, enough: impl Fn(&Findings) -> bool) -> error::Result<Self> {
        let (mut problem, mut evolution, mut records) =
            (problem.clone(), Evolution::new(problem)?, Vec::new());
        let mut extensions = 0;
        loop {
            let mut keep = |record: &Record| {
                records.push(record.clone());
                Ok(())
            };
            let Some(ending) = evolution.advance(&mut keep)? else { continue };
            let findings = evolution.findings();
            if extensions == 8 || enough(&findings) {
                return Ok(Self { findings, records, ending });
            }
            (problem.duration, extensions) = ((1.5 * problem.duration).round(), extensions + 1);
            evolution = Evolution::restore(&problem, evolution.snapshot())?;
        }
    }

    pub fn rows(&self) -> impl DoubleEndedIterator<Item = &TrajectoryRow> {
        self.records.iter().filter_map(|record| record.particle.as_ref())
    }

    pub fn last(&self) -> &TrajectoryRow {
        self.rows().next_back().expect("the run has a particle")
    }

    /// |F|.
    pub fn force(&self) -> f64 {
        self.rows().map(|row| size(row, |component| component(row))).fold(0.0, f64::max)
    }

    /// The largest difference from the force of `other`, over |F|.
    pub fn force_difference(&self, other: &Self) -> f64 {
        let difference = |(own, other): (&TrajectoryRow, &TrajectoryRow)| {
            size(own, |component| component(own) - component(other))
        };
        self.rows().zip(other.rows()).map(difference).fold(0.0, f64::max) / other.force()
    }

    /// The largest difference of its last angles from those of `other`.
    pub fn phase_difference(&self, other: &Self) -> f64 {
        let (own, other) = (self.last(), other.last());
        let azimuth = own.phi.zip(other.phi).map_or(0.0, |(own, other)| own - other);
        azimuth.abs().max((own.theta - other.theta).abs()).max((own.r / other.r - 1.0).abs())
    }

    /// The largest difference from a mode of `other` at the same time, over the largest amplitude.
    pub fn waveform_difference(&self, other: &Self) -> f64 {
        let [own, other] = [self, other]
            .map(|outcome| outcome.records.iter().filter(|record| !record.waveform.is_empty()));
        let (mut difference, mut amplitude) = (0.0f64, 0.0f64);
        for (own, other) in own.zip(other).filter(|(own, other)| own.t == other.t) {
            for (a, b) in own.waveform.iter().zip(&other.waveform) {
                difference = difference.max((a[0] - b[0]).hypot(a[1] - b[1]));
                amplitude = amplitude.max(b[0].hypot(b[1]));
            }
        }
        difference / amplitude
    }

    /// The estimated errors of the force, the rates and the fluxes.
    pub fn estimates(&self) -> [f64; 3] {
        let errors = self.findings.errors;
        [errors.force, errors.rates, errors.flux].map(|error| error.unwrap_or(0.0))
    }
}
