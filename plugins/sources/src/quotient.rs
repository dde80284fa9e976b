//! The singular field from its smooth parts: the chain rule, on series in λ.
//!
//! `N` is the capacity of a series, and `terms` the range of powers of λ that are summed.

use crate::operator::{Gradient, Operator, Term};
use backreact_math::simd::{Simd, Vector};
use backreact_plugin::FIELD_COUNT;
use std::ops::Range;

type Series<S, const N: usize> = [Vector<S>; N];

/// v^A w_A.
#[inline(always)]
fn contract<S: Simd>(v: &Gradient<S>, w: &Gradient<S>) -> Vector<S> {
    v[0].mul_add(w[0], v[1].mul_add(w[1], v[2].mul_add(w[2], v[3] * w[3])))
}

/// The polynomial S at eight points, term by term.
pub struct Quotient<'a, S: Simd, const N: usize> {
    simd: S,
    s: &'a [Term<S>; N],
    terms: Range<usize>,
    /// 1/S₂.
    inverse: Vector<S>,
    /// S₂^(−1/2).
    root: Vector<S>,
}

impl<'a, S: Simd, const N: usize> Quotient<'a, S, N> {
    #[inline(always)]
    pub fn new(simd: S, s: &'a [Term<S>; N], terms: Range<usize>) -> Self {
        let inverse = simd.splat(1.0) / s[0].value;
        Self { simd, s, terms: terms.start..terms.end.min(N), inverse, root: inverse.sqrt() }
    }

    /// The weights w_j for which Σ w_j f_j is the sum of the wanted terms of f(λ) S(λ)^(−k − 1/2).
    ///
    /// The series P = S^p follows from S P′ = p S′ P.
    #[inline(always)]
    fn weights(&self, k: usize) -> Series<S, N> {
        let Range { start, end } = self.terms;
        let exponent = -(k as f64) - 0.5;
        let mut ratio = [self.inverse; N];
        let mut power = [self.root; N];
        for _ in 0..k {
            power[0] = power[0] * self.inverse;
        }
        unrolled!(N, for n in 1..end => {
            ratio[n] = self.s[n].value * self.inverse;
            power[n] = ratio[n] * exponent * power[0];
            for j in (1..n).rev() {
                let factor = (exponent + 1.0) * j as f64 / n as f64 - 1.0;
                power[n] = (ratio[j] * factor).mul_add(power[n - j], power[n]);
            }
        });
        let mut weights = [power[0]; N];
        for j in (0..end - 1).rev() {
            weights[j] = weights[j + 1] + power[end - 1 - j];
        }
        // These are summed afresh: near the particle, subtracting the early terms would cancel.
        for j in 0..start {
            weights[j] = self.simd.zero();
            for &term in &power[start - j..end - j] {
                weights[j] += term;
            }
        }
        weights
    }

    /// The weights of g in Σ w_n (f g)_n, where f holds the values of `factor`.
    #[inline(always)]
    fn through(&self, factor: &[Term<S>; N], weights: &Series<S, N>) -> Series<S, N> {
        let mut passed = *weights;
        unrolled!(N, for j in 0..self.terms.end => {
            passed[j] = factor[0].value * weights[j];
            for i in 1..self.terms.end - j {
                passed[j] = factor[i].value.mul_add(weights[i + j], passed[j]);
            }
        });
        passed
    }

    /// Σ w_n (√−g □f)_n.
    #[inline(always)]
    fn weigh_wave(&self, f: &[Term<S>; N], weights: &Series<S, N>) -> Vector<S> {
        let mut sum = f[0].wave * weights[0];
        for n in 1..self.terms.end {
            sum = f[n].wave.mul_add(weights[n], sum);
        }
        sum
    }

    /// Σ w_n h(dS, dS)_n, which needs each pair of terms only once.
    #[inline(always)]
    fn weigh_square(&self, operator: &impl Operator<S>, weights: &Series<S, N>) -> Vector<S> {
        let (end, zero) = (self.terms.end, self.simd.zero());
        let (mut same, mut mixed) = (zero, zero);
        unrolled!(N, for i in 0..end.div_ceil(2) => {
            let raised = operator.raise(&self.s[i].gradient);
            same = contract(&raised, &self.s[i].gradient).mul_add(weights[2 * i], same);
            for j in i + 1..end - i {
                mixed = contract(&raised, &self.s[j].gradient).mul_add(weights[i + j], mixed);
            }
        });
        mixed.scale_add(2.0, same)
    }

    /// √−g □ S^(−1/2) = S^(−5/2) [3 h(dS, dS)/4 − S √−g □S/2].
    #[inline(always)]
    pub fn wave(&self, operator: &impl Operator<S>) -> Vector<S> {
        let weights = self.weights(2);
        let linear = self.weigh_wave(self.s, &self.through(self.s, &weights));
        self.weigh_square(operator, &weights).scale_add(0.75, linear * -0.5)
    }

    /// √−g □ (K S^(−3/2)), which is, with □ for √−g □,
    ///
    /// ```text
    /// S^(−3/2) □K − S^(−5/2) [3 h(dK, dS) + 3 K □S/2] + 15 S^(−7/2) K h(dS, dS)/4
    /// ```
    #[inline(always)]
    pub fn wave_over(&self, k: &[Term<S>; N], operator: &impl Operator<S>) -> Vector<S> {
        let (weights, zero) = (self.weights(2), self.simd.zero());
        let mut cross = zero;
        for i in 0..self.terms.end {
            let raised = operator.raise(&k[i].gradient);
            for j in 0..self.terms.end - i {
                cross = contract(&raised, &self.s[j].gradient).mul_add(weights[i + j], cross);
            }
        }
        self.weigh_wave(k, &self.weights(1))
            - cross * 3.0
            - self.weigh_wave(self.s, &self.through(k, &weights)) * 1.5
            + self.weigh_square(operator, &self.through(k, &self.weights(3))) * 3.75
    }

    /// The value and gradient of S^(−1/2), or of K S^(−3/2).
    #[inline(always)]
    pub fn fields(&self, numerator: Option<&[Term<S>; N]>) -> [Vector<S>; FIELD_COUNT] {
        let weights = self.weights(1);
        let (k, of_k, of_s) = match numerator {
            Some(k) => (k, 1.0, self.through(k, &self.weights(2))),
            None => (self.s, 0.0, weights),
        };
        let mut fields = [self.simd.zero(); FIELD_COUNT];
        for n in 0..self.terms.end {
            fields[0] = k[n].value.mul_add(weights[n], fields[0]);
            let (of_k, of_s) = (weights[n] * of_k, of_s[n] * (-0.5 - of_k));
            for (axis, field) in fields[1..].iter_mut().enumerate() {
                *field += k[n].gradient[axis].mul_add(of_k, self.s[n].gradient[axis] * of_s);
            }
        }
        fields
    }
}
