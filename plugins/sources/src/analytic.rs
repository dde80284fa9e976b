//! Exact derivatives of the polynomials, carried through the chain rule.

use crate::operator::{General, KerrForm, Operator, Term, radial_coefficients};
use crate::quotient::Quotient;
use crate::rays::{Row, Tracer, rows_of};
use crate::sphere::{Block, Directions, fill_basis};
use crate::sweep::{Results, Scratch};
use backreact_math::simd::{Kernel, Simd, Vector, dispatch};
use backreact_plugin::abi::BR_MAX_PUNCTURE_TERMS;
use backreact_plugin::{Error, Plan, Plugin, Sampling, Setup, Strategy};
use std::ffi::CStr;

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
            4 if usual => dispatch(Sweep::<4>(request)),
            6 if usual => dispatch(Sweep::<6>(request)),
            8 if usual => dispatch(Sweep::<8>(request)),
            _ => dispatch(Sweep::<BR_MAX_PUNCTURE_TERMS>(request)),
        }
    }
}

/// One request. With the greatest `N` it serves any; with a smaller one it is unrolled for
/// S^(−1/2) of order `N` in a metric of Kerr's form.
struct Sweep<'a, 'b, const N: usize>(&'a mut Sampling<'b>);

impl<const N: usize> Kernel for Sweep<'_, '_, N> {
    type Output = Result<(), Error>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Result<(), Error> {
        let Sampling { geometry, kerr_form, puncture, rho, directions, .. } = *self.0;
        let unrolled = N < BR_MAX_PUNCTURE_TERMS;
        let order = if unrolled { N } else { puncture.order.min(N) };
        let kerr_form = if unrolled { Some(kerr_form.unwrap_or(0.0)) } else { kerr_form };
        let numerator = puncture.numerator.filter(|_| !unrolled);
        let (motion, radius) = (&puncture.motion, puncture.motion.radius[0]);
        let (mut results, scratch) = Results::of(self.0, order);
        if kerr_form.is_some() {
            for (line, rho) in scratch.radial.iter_mut().zip(rho) {
                *line = radial_coefficients(geometry, radius + rho)?;
            }
        }
        let mut terms = [[Term::zero(simd); N]; 2];
        for index in 0..results.blocks {
            let block = &Block::new(simd, Directions::load(simd, directions, index), motion);
            fill_basis(simd, &block.directions, order, scratch.basis);
            let tracer = Tracer { block, basis: scratch.basis, motion, kerr_form };
            tracer.trace(puncture.denominator, order, scratch.denominator);
            if let Some(numerator) = numerator {
                tracer.trace(numerator, order, scratch.numerator);
            }
            let rays = Rays {
                simd,
                order,
                denominator: scratch.denominator,
                numerator: numerator.and(Some(&*scratch.numerator)),
            };
            let tt_z2 = block.phi.normal * block.phi.normal * kerr_form.unwrap_or(0.0);
            for (row, (&rho, radial)) in rho.iter().zip(&*scratch.radial).enumerate() {
                let (rho, place) = (simd.splat(rho), (row, index));
                if kerr_form.is_some() {
                    let operator = KerrForm { block, tt_z2, radial };
                    rays.sample(&operator, rho, &mut terms, &mut results, place);
                } else {
                    let operator = General::new(geometry, block, rho + radius)?;
                    rays.sample(&operator, rho, &mut terms, &mut results, place);
                }
            }
        }
        Ok(())
    }
}

/// The puncture along eight rays.
struct Rays<'a, S: Simd> {
    simd: S,
    order: usize,
    denominator: &'a [Row],
    numerator: Option<&'a [Row]>,
}

impl<S: Simd> Rays<'_, S> {
    #[inline(always)]
    fn sample<const N: usize>(
        &self,
        operator: &impl Operator<S>,
        rho: Vector<S>,
        [s, k]: &mut [[Term<S>; N]; 2],
        results: &mut Results,
        (row, block): (usize, usize),
    ) {
        for term in 0..self.order {
            s[term] = operator.apply(rows_of(self.denominator, term), rho);
            if let Some(rows) = self.numerator {
                k[term] = operator.apply(rows_of(rows, term), rho);
            }
        }
        let quotient = Quotient::new(self.simd, s, 0..self.order);
        let numerator = self.numerator.and(Some(&*k));
        let wave = match numerator {
            Some(k) => quotient.wave_over(k, operator),
            None => quotient.wave(operator),
        };
        *results.wave(row, block) = wave.lanes().0;
        if results.wants_fields() {
            results.set_fields(row, block, quotient.fields(numerator));
        }
    }
}
