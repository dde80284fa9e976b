//! A puncture's polynomial and its derivatives along eight radial rays, as polynomials in ρ.

use crate::sphere::{Block, Jet, Line, dot};
use backreact_math::simd::{Simd, Vector};
use backreact_plugin::{Motion, puncture_index, taylor_index};

/// The coefficients of one power of ρ: one for each of the derivatives below.
pub type Row = [Line; 12];

pub const VALUE: usize = 0;
/// ∂_t, at fixed r, θ and φ.
pub const T: usize = 1;
pub const ALPHA: usize = 2;
pub const BETA: usize = 3;
pub const PHI: usize = 4;
pub const T_T: usize = 5;
/// ∇², plus `tt_z2` z² ∂_t² for a metric of Kerr's form.
pub const ANGULAR: usize = 6;
// The rest are not needed for a metric of Kerr's form.
pub const Z: usize = 7;
pub const T_PHI: usize = 8;
pub const PHI_PHI: usize = 9;
pub const T_Z: usize = 10;
pub const PHI_Z: usize = 11;

/// How many rows the first `terms` terms in λ fill.
pub const fn row_count(terms: usize) -> usize {
    terms * (terms + 5) / 2
}

/// The rows of the term in λ^`term`, from the highest power of ρ to the lowest.
#[inline(always)]
pub fn rows_of(rows: &[Row], term: usize) -> &[Row] {
    &rows[row_count(term)..][..term + 3]
}

/// What [`trace`] needs to know apart from the polynomial.
#[derive(Clone, Copy)]
pub struct Tracer<'a, S: Simd> {
    pub block: &'a Block<S>,
    pub basis: &'a [Jet],
    pub motion: &'a Motion,
    pub kerr_form: Option<f64>,
}

impl<S: Simd> Tracer<'_, S> {
    /// Fills `rows` for the first `terms` terms of `polynomial`.
    ///
    /// With D = ∂_t − (ω × ν)·∇, the spacetime's time derivative is D − ṙ₀ ∂_ρ.
    #[inline(always)]
    pub fn trace(&self, polynomial: &[[f64; 3]], terms: usize, rows: &mut [Row]) {
        let Block { simd, phi, polar, spin, spin_rate, .. } = *self.block;
        let [_, velocity, acceleration] = self.motion.radius;
        let tt_z2 = phi.normal * phi.normal * self.kerr_form.unwrap_or(0.0);
        for term in 0..terms {
            let n = term + 2;
            // Of the next higher power of ρ: the value, D + ∂_t, ∂_t, ∂_φ and Z.
            let [mut above, mut above_rates, mut above_phi, mut above_z] = [simd.zero(); 4];
            for (j, row) in rows[row_count(term)..][..=n].iter_mut().enumerate() {
                let coefficients = &polynomial[puncture_index(n, j, 0)..][..=j];
                let sums = self.sum(coefficients, &self.basis[taylor_index(j, 0)..][..=j]);
                let [value, alpha, beta, aa, ab, bb, rate, rate_alpha, rate_beta, second] = sums;
                let gradient = [alpha, beta];

                let turned = spin.gradient_after(gradient, [aa, ab, bb]);
                let d = rate - dot(spin.flow, gradient);
                let d_gradient = [rate_alpha - turned[0], rate_beta - turned[1]];
                let d_d = second
                    - dot(spin_rate, gradient)
                    - dot(spin.flow, [rate_alpha + d_gradient[0], rate_beta + d_gradient[1]]);

                let power = (n - j + 1) as f64;
                let drift = -velocity * power;
                let t = above.scale_add(drift, d);
                let t_t = above_rates.scale_add(drift, above.scale_add(-acceleration * power, d_d));
                let by_phi = dot(phi.flow, gradient);
                row[VALUE] = value.lanes().0;
                row[T] = t.lanes().0;
                row[ALPHA] = alpha.lanes().0;
                row[BETA] = beta.lanes().0;
                row[PHI] = by_phi.lanes().0;
                row[T_T] = t_t.lanes().0;
                row[ANGULAR] = tt_z2.mul_add(t_t, aa + bb).lanes().0;
                if self.kerr_form.is_none() {
                    let by_z = dot(polar, gradient);
                    let phi_gradient = phi.gradient_after(gradient, [aa, ab, bb]);
                    row[Z] = by_z.lanes().0;
                    row[T_PHI] = above_phi.scale_add(drift, dot(phi.flow, d_gradient)).lanes().0;
                    row[PHI_PHI] = dot(phi.flow, phi_gradient).lanes().0;
                    row[T_Z] = above_z.scale_add(drift, dot(polar, d_gradient)).lanes().0;
                    row[PHI_Z] = dot(polar, phi_gradient).lanes().0;
                    (above_phi, above_z) = (by_phi, by_z);
                }
                (above, above_rates) = (value, d + t);
            }
        }
    }

    /// The jet of Σ C B, the value and gradient of Σ Ċ B, and the value of Σ C̈ B.
    #[inline(always)]
    fn sum(&self, coefficients: &[[f64; 3]], basis: &[Jet]) -> [Vector<S>; 10] {
        let simd = self.block.simd;
        let mut sums = [simd.zero(); 10];
        for (coefficient, jet) in coefficients.iter().zip(basis) {
            for part in 0..6 {
                sums[part] = simd.load_array(&jet[part]).scale_add(coefficient[0], sums[part]);
            }
            for part in 0..3 {
                sums[6 + part] =
                    simd.load_array(&jet[part]).scale_add(coefficient[1], sums[6 + part]);
            }
            sums[9] = simd.load_array(&jet[0]).scale_add(coefficient[2], sums[9]);
        }
        sums
    }
}

/// The polynomial in column `column` of `rows` at `rho`.
#[inline(always)]
pub fn horner<S: Simd>(simd: S, rows: &[Row], column: usize, rho: Vector<S>) -> Vector<S> {
    let mut value = simd.load_array(&rows[0][column]);
    for row in &rows[1..] {
        value = value.mul_add(rho, simd.load_array(&row[column]));
    }
    value
}

/// Likewise with its derivative by ρ, and half its second. There are at least two rows.
#[inline(always)]
pub fn horner_slopes<S: Simd>(
    simd: S,
    rows: &[Row],
    column: usize,
    rho: Vector<S>,
) -> [Vector<S>; 3] {
    let mut slope = simd.load_array(&rows[0][column]);
    let mut value = slope.mul_add(rho, simd.load_array(&rows[1][column]));
    let mut bend = simd.zero();
    for (index, row) in rows[2..].iter().enumerate() {
        bend = if index == 0 { slope } else { bend.mul_add(rho, slope) };
        slope = slope.mul_add(rho, value);
        value = value.mul_add(rho, simd.load_array(&row[column]));
    }
    [value, slope, bend]
}
