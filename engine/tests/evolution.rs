//! What an evolution promises whatever its physics: its work, its bits and its stability.

use backreact_engine::config::Config;
use backreact_engine::evolution::Evolution;
use backreact_engine::problem::Problem;
use backreact_engine::records::Record;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::collections::BTreeSet;
use std::sync::Mutex;

const INSPIRAL: &str = "[spacetime]\nname = 'kerr'\nspin = 0.5\n[orbit]\np = 9\ne = 0.2\nx = 0.8\n\
    [particle]\ncoupling = 0.02\n[run]\nduration = 120\ntolerance = 1e-3\n[grid]\nsettle = 60\n";

fn problem(settings: &[String]) -> Problem {
    let config = Config::parse(INSPIRAL, &backreact_builtin::registry()).unwrap();
    config.with_all(settings).unwrap().problem().unwrap()
}

fn on_threads<T: Send>(threads: usize, job: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(job)
}

/// All the records, with `between` applied to the evolution after every call of `advance`.
fn records(problem: &Problem, between: impl Fn(Evolution) -> Evolution) -> Vec<Record> {
    let (mut evolution, mut records) = (Evolution::new(problem).unwrap(), Vec::new());
    let mut keep = |record: &Record| {
        records.push(record.clone());
        Ok(())
    };
    while evolution.advance(&mut keep).unwrap().is_none() {
        evolution = between(evolution);
    }
    records
}

#[test]
fn threads_do_not_change_a_bit() {
    let problem = problem(&[]);
    let alone = on_threads(1, || records(&problem, |evolution| evolution));
    assert_eq!(alone.len(), 121);
    assert_eq!(on_threads(3, || records(&problem, |evolution| evolution)), alone);
}

#[test]
fn a_plunge_restored_at_every_pause_has_the_same_bits() {
    let plunge = [
        "spacetime.spin=0.3",
        "orbit.p=5.1",
        "orbit.e=0",
        "orbit.x=1",
        "particle.coupling=0.05",
        "run.duration=1000",
    ];
    let problem = problem(&plunge.map(String::from));
    let unbroken = on_threads(1, || records(&problem, |evolution| evolution));
    let restored =
        |evolution: Evolution| Evolution::restore(&problem, evolution.snapshot()).unwrap();
    assert!(unbroken[unbroken.len() - 1].particle.is_none());
    assert_eq!(on_threads(1, || records(&problem, restored)), unbroken);
}

#[test]
fn an_inspiral_restored_while_its_grid_is_replaced_has_the_same_bits() {
    let inspiral =
        ["orbit.p=7", "orbit.e=0", "orbit.x=1", "particle.coupling=0.08", "run.duration=900"];
    let problem = problem(&inspiral.map(String::from));
    let unbroken = on_threads(1, || records(&problem, |evolution| evolution));
    let sizes = Mutex::new(BTreeSet::new());
    let restored = |evolution: Evolution| {
        if evolution.progress().t > 0.0 {
            sizes.lock().unwrap().insert(evolution.findings().grid.nodes);
        }
        Evolution::restore(&problem, evolution.snapshot()).unwrap()
    };
    assert_eq!(on_threads(1, || records(&problem, restored)), unbroken);
    assert!(sizes.into_inner().unwrap().len() > 1);
}

#[test]
fn an_orbit_too_wide_to_settle_is_refused() {
    let error = Evolution::new(&problem(&["orbit.p=9e4".into()])).err().unwrap();
    assert!(error.message.contains("to settle"), "{error}");
}

#[test]
fn the_spacing_of_the_rows_does_not_change_them() {
    let rows = |every: &str| {
        on_threads(1, || {
            records(&problem(&[format!("output.every={every}")]), |evolution| evolution)
        })
    };
    assert_eq!(rows("0.5")[160], rows("40")[2]);
}

#[test]
fn steps_do_not_allocate_and_their_number_is_known() {
    on_threads(1, || {
        let mut evolution = Evolution::new(&problem(&["run.duration=400".into()])).unwrap();
        let advance = |evolution: &mut Evolution| evolution.advance(&mut |_| Ok(())).unwrap();
        while evolution.progress().t <= 0.0 {
            advance(&mut evolution);
        }
        let before = evolution.findings().work;
        let allocations =
            allocation_counter::measure(|| while advance(&mut evolution).is_none() {});
        let work = evolution.findings().work;
        assert!(work.steps > before.steps + 3000 && work.punctures > before.punctures + 30);
        assert_eq!(allocations.count_total, 0);
        assert_eq!((work.steps, work.punctures, work.source_points), (18147, 216, 852912));
    });
}

#[test]
fn an_unstable_evolution_stops_and_says_so() {
    let mut problem = problem(&[]);
    problem.overrides.courant = Some(1.5);
    let mut evolution = Evolution::new(&problem).unwrap();
    let error = (0..1000).find_map(|_| evolution.advance(&mut |_| Ok(())).err()).unwrap();
    assert!(error.message.contains("went unstable"), "{error}");
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 12, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Default::default() })]

    /// A step that is even a hundredth too long grows out of all bounds in these few thousand steps.
    #[test]
    fn the_step_is_stable_on_any_mesh(
        spin in -0.99..0.99f64, p in 11.0..25.0f64, e in 0.0..0.6f64, degree in 4..13usize, width in 0.2..0.45f64,
    ) {
        let mut settings = vec!["orbit.x=1".into(), "particle.coupling=0".into(), "grid.l_max=6".into(), "run.duration=1".into()];
        settings.extend([("spacetime.spin", spin), ("orbit.p", p), ("orbit.e", e), ("grid.degree", degree as f64), ("window.width", width)].map(|(key, value)| format!("{key}={value}")));
        for record in on_threads(1, || records(&problem(&settings), |evolution| evolution)) {
            prop_assert!(record.particle.unwrap().force_t.abs() < 0.01);
        }
    }
}
