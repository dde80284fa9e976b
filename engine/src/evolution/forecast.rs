//! The self-force a little way ahead, which the puncture needs as the particle's acceleration.
//!
//! The force is taken to be a constant plus a random function with the covariance exp(−Δt²/2ℓ²),
//! observed at the past knots with a relative noise ν. The forecast is its conditional mean.
//!
//! Whatever the forecast changes from one knot to the next returns as a force, so it is a feedback
//! loop. The smaller ν, the better the forecast and the higher the loop's gain. So ν is the least
//! that keeps the loop stable, and the run measures and reports the error that remains.

use crate::particle::Gradient;
use backreact_math::series::{MAX_TERMS, Series};
use nalgebra::SMatrix;
use serde::{Deserialize, Serialize};

/// The number of past values that are kept.
const MEMORY: usize = 32;
/// ℓ on a nearly circular orbit, as the angle through which the orbit turns in it.
const COHERENCE: f64 = 1.15;
/// On such an orbit, ν grows by this times (Δt/ℓ)⁴ with the age Δt of an observation.
const STALENESS: f64 = 10.0;
/// The variance of the constant, against that of the rest.
const CONSTANT: f64 = 3.0;
/// The gain that the loop is given. It runs away at 1.
const LOOP_GAIN: f64 = 0.5;
/// The least ν, which keeps the covariance matrix well conditioned.
const LEAST_NOISE: f64 = 1e-5;

/// How a forecast is made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Smoothing {
    /// ℓ.
    coherence: f64,
    /// ν.
    noise: f64,
    /// How fast ν grows with the age.
    staleness: f64,
    /// The most force, per q², that returns for a unit of acceleration that was not foreseen.
    pub response: f64,
}

impl Smoothing {
    /// For a particle at `height` = r − r₊ whose orbit turns at `rate`, with knots `pace` radians
    /// apart. `reach` is the orbit's largest radius over its least: the larger it is, the sooner
    /// an observation comes from a part with other scales.
    ///
    /// The response is fitted, with a margin of about two, to that of circular orbits from r = 3 to
    /// r = 9 to impulses in the forecast. It falls as 1/√ν.
    pub fn new(coupling: f64, height: f64, rate: f64, pace: f64, reach: f64) -> Self {
        let depth = 7.5 / height;
        let at_unit_noise = 0.1 * (depth + depth.powi(3)) * (pace / 0.13).powi(3).max(1.0);
        let noise = (coupling * at_unit_noise / LOOP_GAIN).powi(2).max(LEAST_NOISE);
        let response = at_unit_noise / noise.min(1.0).sqrt();
        let haste = (reach / 1.5).clamp(1.0, 2.5);
        let (coherence, staleness) = (COHERENCE / (rate * haste.cbrt()), STALENESS * haste.powi(4));
        Self { coherence, noise, staleness, response }
    }
}

/// The gradient of the regular field at one time.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Observation {
    pub t: f64,
    pub gradient: Gradient,
}

/// The observations at the latest knots.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Forecast {
    /// The newest first.
    past: [Observation; MEMORY],
    known: usize,
}

impl Forecast {
    /// Notes an observation. It replaces the last one if the memory would otherwise not cover ℓ.
    pub fn push(&mut self, observation: Observation, smoothing: Smoothing) {
        let spacing = smoothing.coherence / MEMORY as f64;
        if self.known < 2 || self.past[0].t - self.past[1].t >= spacing {
            self.past.rotate_right(1);
            self.known = (self.known + 1).min(MEMORY);
        }
        self.past[0] = observation;
    }

    /// The forecast about time `t`, as series of `terms` terms.
    pub fn about(&self, t: f64, smoothing: Smoothing, terms: usize) -> Gradient<Series> {
        let age = self.past.map(|observation| (t - observation.t) / smoothing.coherence);
        let covariance = SMatrix::<f64, MEMORY, MEMORY>::from_fn(|i, j| {
            if i >= self.known || j > i {
                return f64::from(i == j);
            }
            let noise = smoothing.noise * (1.0 + smoothing.staleness * age[i].powi(4));
            CONSTANT + (-0.5 * (age[i] - age[j]).powi(2)).exp() + f64::from(i == j) * noise * noise
        });
        let observed = SMatrix::<f64, MEMORY, 4>::from_fn(|i, axis| self.past[i].gradient[axis]);
        let mut forecast = [Series::constant(0.0, terms); 4];
        let Some(weights) = covariance.cholesky().map(|factor| factor.solve(&observed)) else {
            return forecast;
        };
        for i in 0..self.known {
            let kernel = gaussian(age[i], smoothing.coherence, terms) + CONSTANT;
            forecast = std::array::from_fn(|axis| forecast[axis] + kernel * weights[(i, axis)]);
        }
        forecast
    }
}

/// The series in t of exp(−(`x` + t/`scale`)²/2), from the recurrence of Hermite's polynomials.
fn gaussian(x: f64, scale: f64, terms: usize) -> Series {
    let (mut coefficients, mut below) = ([(-0.5 * x * x).exp(); MAX_TERMS], 0.0);
    for k in 1..terms {
        coefficients[k] = -(x * coefficients[k - 1] + below / scale) / (scale * k as f64);
        below = coefficients[k - 1];
    }
    Series::from_fn(terms, |k| coefficients[k])
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The errors in the value and in the slope of a signal, one knot ahead.
    fn errors(coupling: f64, spacing: f64) -> [f64; 2] {
        let signal = |t: f64| 1.0 + 0.3 * (0.03 * t).sin() + 0.1 * (0.06 * t).cos();
        let (mut forecast, smoothing) =
            (Forecast::default(), Smoothing::new(coupling, 7.0, 0.04, 0.1, 1.5));
        for t in (-1000..0).map(|k| spacing * f64::from(k)) {
            forecast.push(Observation { t, gradient: [signal(t); 4] }, smoothing);
        }
        let series = forecast.about(0.0, smoothing, 8)[2];
        [series[0] / signal(0.0) - 1.0, series[1] / 0.009 - 1.0].map(f64::abs)
    }

    #[test]
    fn a_smooth_force_is_foreseen_however_close_the_knots_are() {
        for spacing in [2.5, 0.1] {
            let [value, slope] = errors(0.001, spacing);
            assert!(value < 2e-5 && slope < 2e-3, "{value}, {slope}");
        }
    }

    #[test]
    fn a_large_coupling_gives_a_more_cautious_forecast() {
        assert!(errors(0.1, 2.5)[0] > 10.0 * errors(0.001, 2.5)[0]);
    }

    #[test]
    fn the_gaussian_series_sums_to_the_gaussian() {
        assert!((gaussian(0.7, 2.0, 14).at(0.4) - (-0.5 * 0.81f64).exp()).abs() < 1e-13);
    }
}
