//! Exact derivatives of the polynomials, carried through the chain rule.

use crate::memory::Scratch;
use crate::rays::{Calculus, Coefficient, Row, RowWriter, row_count};
use crate::sphere::{Block, Jet, dot, fill_basis};
use crate::sweep::{ANY_ORDER, Sweep};
use backreact_math::simd::{Simd, Vector, dispatch};
use backreact_plugin::{
    Error, Plan, Plugin, Sampling, Setup, Strategy, puncture_index, taylor_index,
};
use std::ffi::CStr;

#[derive(Clone, Copy)]
pub struct Analytic;

impl Plugin for Analytic {
    const NAME: &'static CStr = c"analytic";
    const SUMMARY: &'static CStr =
        c"Exact partial derivatives; the fastest, but round-off grows towards the particle";
    fn new(_: &Setup) -> Result<Self, Error> {
        Ok(Self)
    }
}

impl Strategy for Analytic {
    fn plan(&self, order: usize) -> Result<Plan, Error> {
        Ok(Scratch::plan(order, 0))
    }

    fn sample(&self, request: &mut Sampling) -> Result<(), Error> {
        let usual = request.kerr_form.is_some() && request.puncture.numerator.is_none();
        match request.puncture.order {
            4 if usual => dispatch(Sweep::<_, 4>(Self, request)),
            6 if usual => dispatch(Sweep::<_, 6>(Self, request)),
            8 if usual => dispatch(Sweep::<_, 8>(Self, request)),
            _ => dispatch(Sweep::<_, ANY_ORDER>(Self, request)),
        }
    }
}

impl Calculus for Analytic {
    #[inline(always)]
    fn trace<S: Simd>(
        self,
        block: &Block<S>,
        polynomial: &[[f64; 3]],
        terms: usize,
        basis: &mut [Jet],
        rows: &mut [Row],
    ) {
        fill_basis(block.simd, &block.directions, terms, basis);
        for term in 0..terms {
            let mut writer = RowWriter::new(block, term);
            for (j, row) in rows[row_count(term)..][..term + 3].iter_mut().enumerate() {
                let coefficients = &polynomial[puncture_index(term + 2, j, 0)..][..=j];
                writer.write(sum(block, coefficients, &basis[taylor_index(j, 0)..][..=j]), row);
            }
        }
    }

    #[inline(always)]
    fn slopes<S: Simd>(
        self,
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
}

/// f = Σ C B. With W = (ω × ν)·∇, D f = ḟ − W f and D² f = f̈ − Ẇ f − W (ḟ + D f).
#[inline(always)]
fn sum<S: Simd>(block: &Block<S>, coefficients: &[[f64; 3]], basis: &[Jet]) -> Coefficient<S> {
    let Block { simd, spin, spin_rate, .. } = *block;
    let (mut f, mut dotted, mut second) = ([simd.zero(); 6], [simd.zero(); 3], simd.zero());
    for (c, jet) in coefficients.iter().zip(basis) {
        for part in 0..6 {
            f[part] = simd.load_array(&jet[part]).scale_add(c[0], f[part]);
        }
        for part in 0..3 {
            dotted[part] = simd.load_array(&jet[part]).scale_add(c[1], dotted[part]);
        }
        second = simd.load_array(&jet[0]).scale_add(c[2], second);
    }
    let (gradient, hessian) = ([f[1], f[2]], [f[3], f[4], f[5]]);
    let turned = spin.gradient_after(gradient, hessian);
    let rate_gradient = [dotted[1] - turned[0], dotted[2] - turned[1]];
    let both = [dotted[1] + rate_gradient[0], dotted[2] + rate_gradient[1]];
    Coefficient {
        value: f[0],
        gradient,
        hessian,
        rate: dotted[0] - dot(spin.flow, gradient),
        rate_gradient,
        second_rate: second - dot(spin_rate, gradient) - dot(spin.flow, both),
    }
}
