//! The analysis, on signals whose means are known exactly.

use super::*;
use crate::records::{Flux, Rates};
use backreact_geodesics::{Background, BoundOrbit, Elements, Phases, State, bisect};
use backreact_plugin::host::Spacetime;
use std::f64::consts::PI;

struct Setting {
    spacetime: Spacetime,
    background: Background,
}

impl Setting {
    fn new(spin: f64) -> Self {
        let spacetime = backreact_builtin::registry().spacetime("kerr", &[("spin", spin)]).unwrap();
        Self { background: Background::new(spacetime.geometry()).unwrap(), spacetime }
    }

    fn launch(&self, [p, e, x]: [f64; 3], phases: Phases) -> (BoundOrbit, State) {
        let geometry = self.spacetime.geometry();
        let (orbit, start) =
            BoundOrbit::new(&self.background, geometry, Elements { p, e, x }, phases).unwrap();
        (orbit, State::from(&start))
    }

    /// The means of [`bursts`] over `duration`, and the true error of the rates.
    fn average(&self, shape: [f64; 3], duration: f64, tolerance: f64) -> (Means, f64) {
        self.average_within(shape, duration, Budget { tolerance, spent: [0.0; 2] })
    }

    fn average_within(&self, shape: [f64; 3], duration: f64, budget: Budget) -> (Means, f64) {
        let (orbit, state) = self.launch(shape, Phases::default());
        let mut history = History::new();
        for t in (0..=duration as u32 / 2).map(|i| f64::from(2 * i)) {
            let energy = bursts(&orbit, t);
            let rates = Rates { energy, ..Rates::default() };
            let flux = Flux { energy_infinity: bursts(&orbit, t - 40.0), ..Flux::default() };
            history.push(&Sample { t, state, rates, flux, force_size: energy });
            history.push_field(energy, 1.0);
        }
        let geometry = self.spacetime.geometry();
        let means = history.means(&self.background, geometry, OrbitKind::Geodesic, budget).unwrap();
        let error = (means.rates.energy - 1.0).abs();
        (means, error)
    }
}

/// A signal of mean one: r⁻⁶ on a Kepler ellipse, modulated by a latitude that runs ahead at
/// periapsis as the true anomaly does.
fn bursts(orbit: &BoundOrbit, t: f64) -> f64 {
    let (Elements { e, x, .. }, omega) = (orbit.elements, orbit.frequencies);
    let mean_anomaly = (omega.radial * t + PI).rem_euclid(2.0 * PI) - PI;
    let eccentric = bisect(-PI, PI, |angle| angle - e * angle.sin() < mean_anomaly);
    let anomaly = 2.0 * (((1.0 + e) / (1.0 - e)).sqrt() * (0.5 * eccentric).tan()).atan();
    let latitude = omega.polar * (t + (anomaly - mean_anomaly) / omega.radial) + 0.3;
    let depth = 0.2 * (1.0 - x * x);
    let radial = (1.0 + e * anomaly.cos()).powi(6)
        / ((1.0 - e * e).powf(1.5) * (1.0 + 3.0 * e * e + 0.375 * e.powi(4)));
    radial * (1.0 - depth * depth).sqrt() / (1.0 - depth * (2.0 * latitude).cos())
}

const SHAPES: [[f64; 3]; 6] = [
    [7.0, 0.3, 0.5],
    [9.0, 0.2, 0.8],
    [6.0, 0.0, 0.5],
    [10.0, 0.5, 1.0],
    [10.0, 0.5, 0.0],
    [6.5, 0.8, 0.6],
];

#[test]
fn the_estimate_covers_the_true_error() {
    let setting = Setting::new(0.9);
    let mut ratios = Vec::new();
    for shape in SHAPES {
        for duration in [100.0, 300.0, 600.0, 1000.0, 2000.0, 5000.0] {
            let (means, error) = setting.average(shape, duration, 1e-6);
            assert!(error < 2.0 * means.rates_error, "{shape:?} {duration} {error} {means:?}");
            let [field, estimate] = means.field.unwrap();
            // Other means are left out of a run's findings.
            if means.are_meaningful() {
                assert!((field - 1.0).abs() < 2.0 * estimate, "{shape:?} {duration} {means:?}");
            }
            // Outside this range no run depends on how sharp the estimate is.
            ratios.extend(
                (1e-8..0.1).contains(&means.rates_error).then(|| means.rates_error / error),
            );
        }
    }
    ratios.sort_by(f64::total_cmp);
    assert!(ratios[ratios.len() / 2] < 30.0, "{ratios:?}");
}

#[test]
fn the_duration_that_a_warning_names_is_enough() {
    let setting = Setting::new(0.9);
    for shape in SHAPES {
        let Some(warning) = setting.average(shape, 700.0, 1e-6).0.warning else { continue };
        let duration = warning.split(' ').find_map(|word| word.parse().ok().filter(|n| *n > 1.0));
        let (means, error) = setting.average(shape, duration.unwrap(), 1e-6);
        assert!(error < 1e-6 && means.warning.is_none(), "{shape:?} {warning} {means:?}");
    }
}

#[test]
fn errors_that_miss_the_tolerance_only_together_are_flagged() {
    let setting = Setting::new(0.9);
    let alone = setting.average(SHAPES[0], 1000.0, 1e-6).0;
    let averaging = alone.rates_error.max(alone.flux_error);
    let with = |spent: f64| {
        let budget = Budget { tolerance: 1.5 * averaging, spent: [spent * averaging; 2] };
        setting.average_within(SHAPES[0], 1000.0, budget).0
    };
    assert_eq!(with(0.4).warning, None);
    assert!(with(0.6).warning.unwrap().contains("would do"));
    assert_eq!(with(0.6).rates_error, alone.rates_error + 0.6 * averaging);
}

#[test]
fn on_a_resonance_the_mean_is_that_along_the_orbit() {
    let (setting, shape) = (Setting::new(0.9), [7.849871381337, 0.5, 0.5]);
    let orbit = setting.launch(shape, Phases::default()).0;
    let period = orbit.radial_period().unwrap();
    let exact: f64 = (0..400).map(|i| bursts(&orbit, period * f64::from(i) / 400.0) / 400.0).sum();
    let means = setting.average(shape, 3.0 * period, 1e-6).0;
    assert!(
        (exact - 1.0).abs() > 1e-3 && (means.rates.energy - exact).abs() < 1e-7,
        "{exact} {means:?}"
    );
    assert_eq!(means.warning, None);
}

#[test]
fn a_crossing_is_noted_with_its_time_and_phase() {
    let (setting, mut crossings) = (Setting::new(0.9), Crossings::default());
    for t in (0..1000).map(f64::from) {
        let shape = [7.849871381337 + 1e-4 * (600.0 - t), 0.5, 0.5];
        let phases = Phases { radial: 0.02 * t + 0.5, polar: 0.03 * t - 0.25 };
        let sample = Sample { t, state: setting.launch(shape, phases).1, ..Sample::default() };
        crossings.push(&setting.background, setting.spacetime.geometry(), &sample);
    }
    let [crossing] = &crossings.list()[..] else { panic!("{:?}", crossings.list()) };
    assert_eq!(crossing.ratio, "2:3");
    assert!((crossing.t - 600.0).abs() < 0.01 && (crossing.phase - 2.0).abs() < 1e-9);
}
