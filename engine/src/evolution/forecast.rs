//! The self-force a little way ahead, which the puncture needs as the particle's acceleration.
//!
//! Whatever the forecast changes from one knot to the next returns as a force, so it is a feedback
//! loop. Its gain grows with the coupling, with the depth of the orbit, with the degree of the fit
//! and with how closely the knots follow each other. Where it would run away the forecast is made
//! smoother, at a cost in accuracy that the run measures and reports.

use crate::particle::Gradient;
use backreact_math::series::Series;
use serde::{Deserialize, Serialize};

/// The number of past values that are kept.
const MEMORY: usize = 32;

/// How a forecast is made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Smoothing {
    /// The degree of the polynomial.
    pub degree: usize,
    /// How far into the past it is fitted.
    pub span: f64,
    /// The share of it that the puncture is given.
    pub trust: f64,
}

/// A measure of the loop's gain, at `height` = r − r₊ and with knots `pace` radians apart.
///
/// The thresholds on it below are about half of those at which the loop was seen to run away.
pub fn feedback(coupling: f64, height: f64, pace: f64) -> f64 {
    coupling / height * (0.1 / pace).max(1.0)
}

/// The degree that is safe on an orbit whose largest [`feedback`] is this.
pub fn safe_degree(feedback: f64) -> usize {
    2 + [0.003, 0.012].iter().filter(|threshold| feedback < **threshold).count()
}

impl Smoothing {
    /// For the present [`feedback`], on an orbit that turns at `rate`.
    pub fn new(degree: usize, feedback: f64, rate: f64) -> Self {
        let span = (0.75 + (feedback / 0.02).powi(2).min(10.0)) / rate;
        Self { degree, span, trust: 1.0 / (1.0 + (feedback / 0.1).powi(4)) }
    }
}

/// The gradient of the regular field at the latest knots.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Forecast {
    /// Times and gradients, the newest first.
    past: [(f64, Gradient); MEMORY],
    known: usize,
}

impl Forecast {
    /// Notes a value, unless it comes so soon that the memory would not cover the span.
    pub fn push(&mut self, t: f64, gradient: Gradient, smoothing: Smoothing) {
        if self.known > 0 && t - self.past[0].0 < smoothing.span / (MEMORY - 4) as f64 {
            return;
        }
        self.past.rotate_right(1);
        self.past[0] = (t, gradient);
        self.known = (self.known + 1).min(MEMORY);
    }

    /// The weighted least-squares polynomial about time `t`, as series of `terms` terms.
    ///
    /// It is built from polynomials that are orthogonal on those times, by their recurrence.
    pub fn about(&self, t: f64, smoothing: Smoothing, terms: usize) -> Gradient<Series> {
        let past = &self.past[..self.known];
        let mut fit = [Series::constant(0.0, terms); 4];
        // The span holds a few more values than the polynomial needs, and none that are forgotten.
        let (Some(least), Some(oldest)) = (past.get(smoothing.degree + 3), past.last()) else {
            return fit;
        };
        let span = smoothing.span.clamp(t - least.0, t - oldest.0);
        let weight = |when: f64| (1.0 - (t - when) / span).max(0.0).powi(2);
        let (mut polynomial, mut below) =
            (Series::constant(1.0, terms), Series::constant(0.0, terms));
        let (time, mut norm_below) = (Series::from_fn(terms, |k| f64::from(k == 1)), 1.0);
        for _ in 0..=smoothing.degree {
            let (mut norm, mut centre, mut overlap) = (0.0, 0.0, [0.0; 4]);
            for (when, gradient) in past {
                let value = polynomial.at(when - t);
                let weighted = weight(*when) * value;
                norm += weighted * value;
                centre += weighted * value * (when - t);
                overlap = std::array::from_fn(|i| overlap[i] + weighted * gradient[i]);
            }
            fit = std::array::from_fn(|i| {
                fit[i] + polynomial * (smoothing.trust * overlap[i] / norm)
            });
            (polynomial, below) =
                (polynomial * (time + -centre / norm) - below * (norm / norm_below), polynomial);
            norm_below = norm;
        }
        fit
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_polynomial_is_continued_exactly() {
        let cubic = |t: f64| 1.0 + t * (0.5 - t * (0.02 + 0.003 * t));
        let (mut forecast, smoothing) =
            (Forecast::default(), Smoothing { degree: 3, span: 12.0, trust: 1.0 });
        (0..12)
            .map(|k| f64::from(k).powf(1.1))
            .for_each(|t| forecast.push(t, [cubic(t); 4], smoothing));
        let series = forecast.about(15.0, smoothing, 8)[2];
        assert!((series.at(0.5) - cubic(15.5)).abs() < 1e-11);
    }
}
