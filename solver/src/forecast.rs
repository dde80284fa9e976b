//! The self-force a little way ahead, which the puncture needs as the particle's acceleration.
//!
//! The force is taken to be a constant plus a random function with the covariance exp(−Δt²/2ℓ²),
//! observed at the past knots with a relative noise ν. The forecast is its conditional mean
//! (Rasmussen and Williams 2006, eq. 2.23), for the covariances K between the observations F and
//! k(t) between those and the time t:
//!
//! ```text
//! F̂(t) = k(t)ᵀ (K + ν²)⁻¹ F
//! ```
//!
//! Whatever the forecast changes from one knot to the next returns as a force, so it is a feedback
//! loop. The smaller ν, the better the forecast and the higher the loop's gain. So ν is the least
//! that keeps the loop stable, and the run measures and reports the error that remains.
//!
//! The loop is strongest for changes within the time that light takes to cross the tube, since the
//! source at each knot knows nothing of them. So an observation has a further noise (τ/Δt)⁴, which
//! lets it in gradually. τ is the tube's half-width; less for a weak loop, and more near the hole.

use crate::error::{Error, Result};
use crate::particle::Covector;
use crate::tuning::forecast::{
    CLOSE_KNOTS, COHERENCE, CONSTANT, CONVERGED, LASTING_DOUBT, LEAST_NOISE, RESPONSE, SLOW_LIGHT,
    SMOOTHEST, STALENESS, WEAK_LOOP,
};
use crate::tuning::scouts::{SCOUTED_COHERENCE, SCOUTED_NOISE};
use backreact_math::series::{MAX_TERMS, Series};
use nalgebra::SMatrix;
use serde::{Deserialize, Serialize};

/// The number of past values that are kept.
pub const MEMORY: usize = 32;

/// How a forecast is made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Smoothing {
    /// ℓ.
    coherence: f64,
    /// ν.
    noise: f64,
    /// How fast ν grows with the age.
    staleness: f64,
    /// The age, in units of ℓ, below which an observation is hardly trusted.
    youth: f64,
}

impl Smoothing {
    /// For a tube of half-width `width`, on an orbit that turns at `rate`, with knots `pace` radians
    /// apart. `reach` is the orbit's largest radius over its least: the larger it is, the sooner
    /// an observation comes from a part with other scales. `caution` multiplies ν.
    ///
    /// The loop's gain is about ε/w times the forecast's own, which grows as 1/√ν. Where ε/w nears
    /// one, late in a plunge, no forecast is stable, and a ν above one scales it down.
    pub fn new(
        coupling: f64,
        width: f64,
        rate: f64,
        knot_angle: f64,
        reach: f64,
        caution: f64,
    ) -> Self {
        let feedback = coupling / width;
        let gain =
            RESPONSE * feedback / width.hypot(1.0) * (knot_angle / CLOSE_KNOTS).powi(3).max(1.0);
        let noise =
            ((gain * gain).clamp(LEAST_NOISE, SMOOTHEST) + 4.0 * feedback.powi(4)) * caution;
        let spread = (reach / 1.5).clamp(1.0, 2.5);
        let (coherence, staleness) =
            (COHERENCE / (rate * spread.cbrt()), STALENESS * spread.powi(4));
        Self {
            coherence,
            noise,
            staleness,
            youth: (10.0 * feedback * (feedback / WEAK_LOOP).min(1.0).powi(3)).min(1.0).powf(0.25)
                * width
                / coherence,
        }
    }

    /// The same with a ν of at least `noise`.
    pub fn no_bolder_than(self, noise: f64) -> Self {
        Self { noise: self.noise.max(noise), ..self }
    }

    /// The same where outgoing light has this `slowness` dt/dr in the tube. Near the hole, that lengthens τ.
    pub fn slowed(self, slowness: f64) -> Self {
        let [usual, most] = SLOW_LIGHT;
        Self { youth: self.youth * (slowness / usual).clamp(1.0, most), ..self }
    }

    /// The same with an ℓ of at least `time`.
    pub fn no_quicker_than(self, time: f64) -> Self {
        let coherence = self.coherence.max(time);
        Self { coherence, ..self }
    }

    /// Whether it is so smooth that a smoother one would have much the same error.
    pub fn is_saturated(&self) -> bool {
        self.noise >= 0.3 * SMOOTHEST
    }

    /// The same for a force that is known on both sides. That closes no loop, and so needs only the
    /// least noise. Its error goes as ν, and a forecast's as √ν, so it takes the root of the `caution`.
    pub fn two_sided(self, caution: f64) -> Self {
        let noise = SCOUTED_NOISE * caution.sqrt();
        Self { coherence: SCOUTED_COHERENCE * self.coherence, noise, staleness: 0.0, youth: 0.0 }
    }

    /// The conditional mean about time `t`, given at most [`MEMORY`] `observations`, as series of
    /// `terms` terms.
    pub fn estimate(
        &self,
        observations: &[Observation],
        t: f64,
        terms: usize,
    ) -> Result<Covector<Series>> {
        let known = observations.len();
        let age = |i: usize| (t - observations[i].t) / self.coherence;
        let covariance = SMatrix::<f64, MEMORY, MEMORY>::from_fn(|i, j| {
            if i >= known || j > i {
                return f64::from(i == j);
            }
            let noise = self.noise * (1.0 + self.staleness * age(i).powi(4))
                + (self.youth / age(i).abs().max(1e-3)).powi(4);
            CONSTANT + (-0.5 * (age(i) - age(j)).powi(2)).exp() + f64::from(i == j) * noise * noise
        });
        let observed = SMatrix::<f64, MEMORY, 4>::from_fn(|i, axis| {
            observations.get(i).map_or(0.0, |observation| observation.gradient[axis])
        });
        let factor = covariance.cholesky().ok_or_else(|| {
            Error::failed(format!(
                "at t = {t:.3} the force cannot be forecast from the last knots; leave \
                 grid.source_step out, or lower particle.coupling"
            ))
        })?;
        let (weights, mut estimate) = (factor.solve(&observed), [Series::constant(0.0, terms); 4]);
        for i in 0..known {
            let kernel = gaussian(age(i), self.coherence, terms) + CONSTANT;
            estimate = std::array::from_fn(|axis| estimate[axis] + kernel * weights[(i, axis)]);
        }
        Ok(estimate)
    }
}

/// The least ν for a force of which the share `fitted` comes from the fit of its tail. Where that is large, the
/// force is uncertain by as much, and the loop's gain is far above the usual.
///
/// The puncture jumps with ν, so what it was an `angle` of the orbit `before` is given up only slowly.
pub fn doubtful_noise(fitted: f64, before: f64, angle: f64) -> f64 {
    let now = if fitted > CONVERGED { (10.0 * fitted).min(3.0 * SMOOTHEST) } else { 0.0 };
    now.max(before * (-angle / LASTING_DOUBT).exp())
}

/// The gradient of the regular field at one time.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Observation {
    pub t: f64,
    pub gradient: Covector,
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
    pub fn about(&self, t: f64, smoothing: Smoothing, terms: usize) -> Result<Covector<Series>> {
        smoothing.estimate(&self.past[..self.known], t, terms)
    }

    /// Its observations, the earliest first.
    pub fn past(&self) -> Vec<Observation> {
        self.past[..self.known].iter().rev().copied().collect()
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
            (Forecast::default(), Smoothing::new(coupling, 2.5, 0.04, 0.1, 1.5, 1.0));
        for t in (-1000..0).map(|k| spacing * f64::from(k)) {
            forecast.push(Observation { t, gradient: [signal(t); 4] }, smoothing);
        }
        let series = forecast.about(0.0, smoothing, 8).unwrap()[2];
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
    fn the_doubt_from_a_swinging_tail_outlasts_a_turn_and_then_fades() {
        let after = |knots: usize| {
            (0..knots)
                .fold(doubtful_noise(0.05, 0.0, 0.1), |before, _| doubtful_noise(1e-3, before, 0.1))
        };
        assert!(after(63) > SMOOTHEST && after(3000) < LEAST_NOISE, "{}", after(63));
    }

    #[test]
    fn the_gaussian_series_sums_to_the_gaussian() {
        assert!((gaussian(0.7, 2.0, 14).at(0.4) - (-0.5 * 0.81f64).exp()).abs() < 1e-13);
    }
}
