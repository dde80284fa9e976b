//! The self-force a little way ahead, which the puncture needs as the particle's acceleration.

use crate::particle::Gradient;
use backreact_math::series::Series;
use serde::{Deserialize, Serialize};

/// The number of past values that are kept.
const MEMORY: usize = 32;

/// The gradient of the regular field at the latest knots.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Forecast {
    /// Times and gradients, the newest first.
    past: [(f64, Gradient); MEMORY],
    known: usize,
}

impl Forecast {
    pub fn push(&mut self, t: f64, gradient: Gradient) {
        self.past.rotate_right(1);
        self.past[0] = (t, gradient);
        self.known = (self.known + 1).min(MEMORY);
    }

    /// The least-squares polynomial of `degree` through the last `count` values, about time `t`.
    ///
    /// It is built from polynomials that are orthogonal on those times, by their recurrence.
    pub fn about(&self, t: f64, degree: usize, count: usize, terms: usize) -> Gradient<Series> {
        let past = &self.past[..count.min(self.known)];
        let mut fit = [Series::constant(0.0, terms); 4];
        let (mut polynomial, mut below) =
            (Series::constant(1.0, terms), Series::constant(0.0, terms));
        let (time, mut norm_below) = (Series::from_fn(terms, |k| f64::from(k == 1)), 1.0);
        for _ in 0..past.len().min(degree + 1) {
            let (mut norm, mut centre, mut overlap) = (0.0, 0.0, [0.0; 4]);
            for (when, gradient) in past {
                let value = polynomial.at(when - t);
                norm += value * value;
                centre += value * value * (when - t);
                overlap = std::array::from_fn(|i| overlap[i] + value * gradient[i]);
            }
            fit = std::array::from_fn(|i| fit[i] + polynomial * (overlap[i] / norm));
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
        let mut forecast = Forecast::default();
        (0..12).map(|k| f64::from(k).powf(1.1)).for_each(|t| forecast.push(t, [cubic(t); 4]));
        assert!((forecast.about(14.0, 4, 10, 8)[2].at(1.5) - cubic(15.5)).abs() < 1e-11);
    }
}
