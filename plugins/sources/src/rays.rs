//! A puncture's polynomial and its derivatives along eight radial rays, as polynomials in ρ.

use crate::sphere::{Block, Jet, Line, Tangent, dot};
use backreact_math::simd::{Simd, Vector};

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

/// A way to differentiate the puncture's polynomials.
pub trait Calculus: Copy {
    /// Fills `rows` for the first `terms` terms of `polynomial`. `basis` is scratch memory.
    fn trace<S: Simd>(
        self,
        block: &Block<S>,
        polynomial: &[[f64; 3]],
        terms: usize,
        basis: &mut [Jet],
        rows: &mut [Row],
    );

    /// The polynomial in column `column` of `rows` at `rho`, its derivative by ρ, and half its
    /// second derivative. There are at least two rows.
    fn slopes<S: Simd>(
        self,
        simd: S,
        rows: &[Row],
        column: usize,
        rho: Vector<S>,
    ) -> [Vector<S>; 3];
}

/// The coefficient of one power of ρ, as a function of time and direction.
///
/// D = ∂_t − (ω × ν)·∇ is the time derivative at fixed ρ, θ and φ. For a metric of Kerr's form,
/// `rate_gradient` and the mixed part of `hessian` are not used.
#[derive(Clone, Copy)]
pub struct Coefficient<S: Simd> {
    pub value: Vector<S>,
    pub gradient: Tangent<S>,
    /// αα, αβ and ββ.
    pub hessian: [Vector<S>; 3],
    /// D of it.
    pub rate: Vector<S>,
    pub rate_gradient: Tangent<S>,
    /// D² of it.
    pub second_rate: Vector<S>,
}

/// Makes the rows of one term, from the highest power of ρ down.
///
/// The spacetime's time derivative is D − ṙ₀ ∂_ρ, so each row takes something from the one before.
pub struct RowWriter<'a, S: Simd> {
    block: &'a Block<S>,
    /// The power of ρ in the row before.
    power: f64,
    /// Of the row before: the value, D + ∂_t, ∂_φ and Z.
    before: [Vector<S>; 4],
}

impl<'a, S: Simd> RowWriter<'a, S> {
    /// A writer for the term in λ^`term`.
    #[inline(always)]
    pub fn new(block: &'a Block<S>, term: usize) -> Self {
        Self { block, power: (term + 3) as f64, before: [block.simd.zero(); 4] }
    }

    #[inline(always)]
    pub fn write(&mut self, f: Coefficient<S>, row: &mut Row) {
        let Block { phi, polar, radius: [_, velocity, acceleration], tt_z2, .. } = *self.block;
        let [value, rates, by_phi, by_z] = &mut self.before;
        let drift = -velocity * self.power;
        let t = value.scale_add(drift, f.rate);
        let t_t =
            rates.scale_add(drift, value.scale_add(-acceleration * self.power, f.second_rate));
        let laplacian = f.hessian[0] + f.hessian[2];
        if let Some(tt_z2) = tt_z2 {
            row[ANGULAR] = tt_z2.mul_add(t_t, laplacian).lanes().0;
        } else {
            let phi_gradient = phi.gradient_after(f.gradient, f.hessian);
            row[ANGULAR] = laplacian.lanes().0;
            row[T_PHI] = by_phi.scale_add(drift, dot(phi.flow, f.rate_gradient)).lanes().0;
            row[T_Z] = by_z.scale_add(drift, dot(polar, f.rate_gradient)).lanes().0;
            row[PHI_PHI] = dot(phi.flow, phi_gradient).lanes().0;
            row[PHI_Z] = dot(polar, phi_gradient).lanes().0;
            *by_z = dot(polar, f.gradient);
            row[Z] = by_z.lanes().0;
        }
        (*value, *rates, *by_phi) = (f.value, f.rate + t, dot(phi.flow, f.gradient));
        row[VALUE] = f.value.lanes().0;
        row[T] = t.lanes().0;
        row[ALPHA] = f.gradient[0].lanes().0;
        row[BETA] = f.gradient[1].lanes().0;
        row[PHI] = by_phi.lanes().0;
        row[T_T] = t_t.lanes().0;
        self.power -= 1.0;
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
