//! The sum over all multipoles, from the first few.

use crate::error::{Error, Result};
use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

/// The multipole l, at the particle, of s^(2k − 1) for k = 0, 1, …, with s = sin(α/2) and α the angle
/// from the particle:
///
/// ```text
/// [s⁻¹]_l = 2,        [s^(2k − 1)]_l = −(2k − 1)² [s^(2k − 3)]_l / [(2l + 1)² − 4k²]
/// ```
///
/// In the mean about the particle, a singular field is Σ a_k s^(2k − 1). The a_k are its *regularisation
/// parameters*, and a field of order N gives those with k < N/2.
pub fn multipoles<const COUNT: usize>(l: usize) -> [f64; COUNT] {
    let mut values = [2.0; COUNT];
    for k in 1..COUNT {
        let (power, odd) = ((2 * k - 1) as f64, (2 * l + 1) as f64);
        values[k] = -power * power * values[k - 1] / (odd * odd - (power + 1.0).powi(2));
    }
    values
}

/// A fit of the last multipoles of the force to
///
/// ```text
/// F_l = Σ_k c_k / Π_{j=1..k} [(2l + 1)² − 4j²],        first ≤ k < first + terms
/// ```
///
/// which is how they fall for a puncture of order 2 · `first`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct TailFit {
    /// The highest l that is summed. Those above it are spoiled by the cut.
    pub last: usize,
    /// The lowest k.
    pub first: usize,
    /// The number of values of k.
    pub terms: usize,
    /// How many more multipoles than terms are fitted. More of them magnify noise less.
    pub spare: usize,
}

impl TailFit {
    /// The same fit to fewer multipoles, which has a few times the error.
    pub fn shorter(self) -> Self {
        Self { last: self.last.saturating_sub((self.last / 7).max(2)), ..self }
    }

    /// By how much it magnifies independent errors of the multipoles. With no spare ones, that grows as
    /// `last` to the power `terms`.
    pub fn gain(&self) -> Result<f64> {
        Ok(self.weights(self.last)?.iter().map(|weight| (weight - 1.0).powi(2)).sum::<f64>().sqrt())
    }

    /// The weight of each l up to `l_max` in the sum with its fitted tail.
    pub fn weights(&self, l_max: usize) -> Result<Vec<f64>> {
        let mut weights: Vec<f64> = (0..=l_max).map(|l| f64::from(l <= self.last)).collect();
        // The terms change sign below l = k, where they describe nothing.
        let usable = |terms: &usize| self.last >= self.first + 2 * terms;
        let Some(terms) = (1..=self.terms).rev().find(usable) else { return Ok(weights) };
        let product = |k: usize, n: usize, odd: usize| -> f64 {
            (1..=k).map(|j| (n * n) as f64 - ((2 * j - odd) * (2 * j - odd)) as f64).product()
        };
        // Each term is scaled to one at the last l. Its sum beyond that telescopes.
        let scale = |k: usize| product(k, 2 * self.last + 1, 0);
        let beyond = |k: usize| {
            (self.last + 1) as f64 / ((2 * k - 1) as f64 * product(k, 2 * self.last + 2, 1))
        };
        let points = terms + self.spare.min(self.last - self.first - 2 * terms);
        let basis = DMatrix::from_fn(terms, points, |k, back| {
            scale(self.first + k) / product(self.first + k, 2 * (self.last - back) + 1, 0)
        });
        let tails = DVector::from_fn(terms, |k, _| scale(self.first + k) * beyond(self.first + k));
        // The least weights that sum the tail of every term.
        let (q, r) = basis.transpose().qr().unpack();
        let least = r.tr_solve_upper_triangular(&tails).map(|solution| q * solution);
        let least = least
            .filter(|least| least.iter().all(|weight| weight.is_finite()))
            .ok_or_else(|| {
                Error::failed(format!(
                    "no tail can be fitted beyond l = {}; lower grid.l_max",
                    self.last
                ))
            })?;
        for (back, weight) in least.iter().enumerate() {
            weights[self.last - back] += weight;
        }
        Ok(weights)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use backreact_math::quadrature::{Rule, legendre};

    #[test]
    fn the_multipoles_of_the_powers_are_their_integrals() {
        for (l, k) in [(0, 0), (3, 1), (1, 2), (7, 3), (4, 5)] {
            let integral = Rule::gauss(30).integrate(0.0, 1.0, |s| {
                2.0 * (2 * l + 1) as f64 * s.powi(2 * k as i32) * legendre(l, 1.0 - 2.0 * s * s).0
            });
            assert!((multipoles::<6>(l)[k] - integral).abs() < 1e-12, "l = {l}, k = {k}");
        }
    }

    #[test]
    fn the_terms_of_the_fit_sum_to_zero() {
        let weights = TailFit { last: 12, first: 2, terms: 3, spare: 2 }.weights(14).unwrap();
        for k in 2..5 {
            let term = |l: usize| {
                (1..=k)
                    .map(|j| 1.0 / ((2.0 * l as f64 + 1.0).powi(2) - 4.0 * f64::from(j * j)))
                    .product::<f64>()
            };
            let sum: f64 = weights.iter().enumerate().map(|(l, weight)| weight * term(l)).sum();
            assert!(sum.abs() < 1e-15, "term {k} sums to {sum}");
        }
    }

    #[test]
    fn the_gain_grows_with_the_power_of_the_terms() {
        for terms in 1..=3 {
            let [near, far] =
                [200, 400].map(|last| TailFit { last, first: 5, terms, spare: 0 }.gain().unwrap());
            assert!(((far / near).log2() - terms as f64).abs() < 0.05, "{terms}: {near}, {far}");
        }
    }

    #[test]
    fn a_known_series_is_summed() {
        // Σ 1/(2l + 1)⁴ = π⁴/96, of which the plain sum to l = 14 misses 6e-6.
        let weights = TailFit { last: 14, first: 2, terms: 3, spare: 0 }.weights(14).unwrap();
        let sum: f64 = weights
            .iter()
            .enumerate()
            .map(|(l, weight)| weight / (2.0 * l as f64 + 1.0).powi(4))
            .sum();
        assert!((sum - std::f64::consts::PI.powi(4) / 96.0).abs() < 1e-8);
    }
}
