//! Truncated Taylor series in one variable, without allocation.

use std::ops::{Add, Div, Index, IndexMut, Mul, Neg, Sub};

/// The most coefficients that a [`Series`] holds.
pub const MAX_TERMS: usize = 24;

/// The first `terms` coefficients of Σ c_k t^k.
///
/// The result of an operation has as many terms as its shorter operand. `N` is the capacity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Series<const N: usize = MAX_TERMS> {
    terms: usize,
    coefficients: [f64; N],
}

impl<const N: usize> Series<N> {
    /// The constant `value`, known to `terms` terms (at most `N`).
    #[inline]
    pub fn constant(value: f64, terms: usize) -> Self {
        let mut series = Self { terms: terms.min(N), coefficients: [0.0; N] };
        series.coefficients[0] = value;
        series
    }

    /// The series whose coefficient k is `coefficient(k)`.
    #[inline]
    pub fn from_fn(terms: usize, mut coefficient: impl FnMut(usize) -> f64) -> Self {
        let mut series = Self::constant(0.0, terms);
        for k in 0..series.terms() {
            series.coefficients[k] = coefficient(k);
        }
        series
    }

    /// How many coefficients are known.
    #[inline]
    pub fn terms(&self) -> usize {
        if N == 1 { 1 } else { self.terms.min(N) }
    }

    /// The known coefficients.
    #[inline]
    pub fn coefficients(&self) -> &[f64] {
        &self.coefficients[..self.terms()]
    }

    /// The same series cut, or padded with zeros, to `terms` terms.
    #[inline]
    pub fn with_terms(&self, terms: usize) -> Self {
        Self::from_fn(terms, |k| if k < self.terms() { self[k] } else { 0.0 })
    }

    /// The sum of the series at `t`.
    #[inline]
    pub fn at(&self, t: f64) -> f64 {
        self.coefficients().iter().rev().fold(0.0, |sum, c| sum * t + c)
    }

    /// d/dt, which has one term fewer.
    pub fn derivative(&self) -> Self {
        Self::from_fn(self.terms().saturating_sub(1), |k| (k + 1) as f64 * self[k + 1])
    }

    /// The same polynomial expanded about `t`.
    pub fn shifted(&self, t: f64) -> Self {
        let mut series = *self;
        for done in 0..self.terms() {
            for k in (done + 1..self.terms()).rev() {
                series.coefficients[k - 1] += t * series.coefficients[k];
            }
        }
        series
    }

    /// The series to the power `exponent`, from f g′ = p f′ g for g = f^p.
    pub fn powf(&self, exponent: f64) -> Self {
        let mut power = Self::constant(self[0].powf(exponent), self.terms);
        for k in 1..self.terms() {
            let term = |j: usize| (exponent * j as f64 - (k - j) as f64) * self[j] * power[k - j];
            power[k] = (1..=k).map(term).sum::<f64>() / (k as f64 * self[0]);
        }
        power
    }
}

impl<const N: usize> Index<usize> for Series<N> {
    type Output = f64;
    #[inline]
    fn index(&self, k: usize) -> &f64 {
        &self.coefficients[k]
    }
}

impl<const N: usize> IndexMut<usize> for Series<N> {
    #[inline]
    fn index_mut(&mut self, k: usize) -> &mut f64 {
        &mut self.coefficients[k]
    }
}

impl<const N: usize> Add for Series<N> {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self::from_fn(self.terms.min(other.terms), |k| self[k] + other[k])
    }
}

impl<const N: usize> Sub for Series<N> {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self::from_fn(self.terms.min(other.terms), |k| self[k] - other[k])
    }
}

impl<const N: usize> Mul for Series<N> {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        let terms = self.terms.min(other.terms);
        Self::from_fn(terms, |k| (0..=k).map(|j| self[j] * other[k - j]).sum())
    }
}

impl<const N: usize> Div for Series<N> {
    type Output = Self;
    #[inline]
    fn div(self, other: Self) -> Self {
        let mut quotient = self.with_terms(self.terms.min(other.terms));
        for k in 0..quotient.terms() {
            let known: f64 = (1..=k).map(|j| other[j] * quotient[k - j]).sum();
            quotient[k] = (quotient[k] - known) / other[0];
        }
        quotient
    }
}

impl<const N: usize> Neg for Series<N> {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        self * -1.0
    }
}

impl<const N: usize> Mul<f64> for Series<N> {
    type Output = Self;
    #[inline]
    fn mul(self, factor: f64) -> Self {
        Self::from_fn(self.terms, |k| self[k] * factor)
    }
}

impl<const N: usize> Add<f64> for Series<N> {
    type Output = Self;
    #[inline]
    fn add(mut self, constant: f64) -> Self {
        self[0] += constant;
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn operations_match_the_functions_that_they_expand() {
        let f: Series = Series::from_fn(20, |k| [2.0, 0.3, -0.1].get(k).copied().unwrap_or(0.0));
        let (t, value) = (0.2, f.at(0.2));
        assert!((f.powf(-1.5).at(t) - value.powf(-1.5)).abs() < 1e-15);
        assert!(((f * f / (f + 1.0)).at(t) - value * value / (value + 1.0)).abs() < 1e-15);
        assert!((f.shifted(0.5).at(t - 0.5) - value).abs() < 1e-15);
        assert!((f.derivative().at(t) - 0.26).abs() < 1e-15);
    }
}
