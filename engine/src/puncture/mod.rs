//! The puncture Φᴾ, which approximates the particle's singular field, and its effective source.
//!
//! A [`PunctureBuilder`] turns the worldline into a [`Puncture`]: polynomials in the co-moving
//! coordinates. A [`Sampler`] has a source strategy evaluate it. Neither allocates once it is made.

mod basis;
mod comoving;
mod expansion;
mod sampler;
mod series;
#[cfg(test)]
mod tests;

pub use sampler::{Fields, Sampler};

use crate::error::{Error, Result};
use crate::problem::PunctureKind;
use crate::worldline::WorldlineSeries;
use backreact_plugin::host::{Geometry, Strategy};
use backreact_plugin::{Motion, Plan, puncture_count};
use basis::BasisChange;
use series::SeriesSolver;
use std::ops::RangeInclusive;

/// The orders that a puncture can have.
pub const ORDERS: RangeInclusive<usize> = 2..=12;

/// The puncture at one instant, in the form that [`backreact_plugin::abi::BrPuncture`] defines.
#[derive(Clone, Debug)]
pub struct Puncture {
    order: usize,
    extra_terms: usize,
    denominator: Vec<[f64; 3]>,
    numerator: Option<Vec<[f64; 3]>>,
    motion: Motion,
    /// If the metric has Kerr's form around the particle, the coefficient of z² in tt.
    kerr_form: Option<f64>,
}

impl Puncture {
    fn view(&self) -> backreact_plugin::Puncture<'_> {
        let mut view = backreact_plugin::Puncture::new(self.order, &self.denominator, self.motion);
        view.extra_terms = self.extra_terms;
        view.numerator = self.numerator.as_deref();
        view
    }
}

/// Builds the puncture of one kind and order, again and again.
pub struct PunctureBuilder {
    plan: Plan,
    solver: SeriesSolver,
    basis: BasisChange,
    puncture: Puncture,
}

impl PunctureBuilder {
    /// A builder of punctures for `strategy` to evaluate.
    pub fn new(kind: PunctureKind, order: usize, strategy: &Strategy) -> Result<Self> {
        if !ORDERS.contains(&order) {
            let (least, most) = ORDERS.into_inner();
            let message = format!("it is {order}; it must be from {least} to {most}");
            return Err(Error::refused("source.order", message));
        }
        if kind != PunctureKind::Series {
            return Err(Error::refused("source.puncture", "only `series` is available"));
        }
        let plan = strategy.plan(order)?;
        let terms = order + plan.extra_terms;
        let puncture = Puncture {
            order,
            extra_terms: plan.extra_terms,
            denominator: vec![[0.0; 3]; puncture_count(terms)],
            numerator: None,
            motion: Motion::default(),
            kerr_form: None,
        };
        Ok(Self {
            plan,
            solver: SeriesSolver::new(terms),
            basis: BasisChange::new(terms + 1),
            puncture,
        })
    }

    /// How many terms each series of the worldline must have.
    pub fn worldline_terms(&self) -> usize {
        self.solver.metric.worldline_terms()
    }

    /// Builds the puncture at the time about which `worldline` is expanded.
    pub fn build(&mut self, geometry: Geometry, worldline: &WorldlineSeries) -> Result<()> {
        let WorldlineSeries { radius, spin, axis } = worldline;
        let needed = self.worldline_terms();
        if spin.iter().chain(axis).chain([radius]).any(|series| series.terms() < needed) {
            return Err(Error::failed(format!("the puncture needs {needed} terms of worldline")));
        }
        let puncture = &mut self.puncture;
        self.basis.apply(self.solver.solve(geometry, worldline)?, &mut puncture.denominator);
        puncture.motion.radius = [radius[0], radius[1], 2.0 * radius[2]];
        puncture.motion.spin = spin.map(|series| series[0]);
        puncture.motion.spin_rate = spin.map(|series| series[1]);
        puncture.motion.axis = axis.map(|series| series[0]);
        let tt_z2 = self.solver.metric.tt_z2();
        puncture.kerr_form = has_kerr_form(geometry, radius[0], tt_z2).then_some(tt_z2);
        Ok(())
    }

    /// The puncture that was built last.
    pub fn puncture(&self) -> &Puncture {
        &self.puncture
    }
}

/// Whether the metric has the [form of Kerr](backreact_plugin::abi::BR_KERR_FORM), to round-off,
/// at a few unremarkable points around `radius`.
fn has_kerr_form(geometry: Geometry, radius: f64, tt_z2: f64) -> bool {
    [(0.71, 0.93), (1.0, -0.61), (1.37, 0.38)].into_iter().all(|(share, z)| {
        let [Ok(equator), Ok(h)] = [0.0, z].map(|z| geometry.metric(share * radius, z)) else {
            return false;
        };
        let scale = equator.tt.abs() + equator.rr.abs();
        let radial = [h.tr - equator.tr, h.rr - equator.rr, h.tt - equator.tt - tt_z2 * z * z];
        let small = |defect: &f64, scale: f64| defect.abs() <= 16.0 * f64::EPSILON * scale;
        radial.iter().all(|defect| small(defect, scale))
            && small(&(h.r_phi - equator.r_phi), h.r_phi.abs())
            && small(&(h.sphere - 1.0), 1.0)
            && [h.t_phi, h.phi_phi, h.tz, h.rz, h.phi_z] == [0.0; 5]
    })
}

/// n!/(k! (n − k)!).
fn binomial(n: usize, k: usize) -> f64 {
    (0..k).fold(1.0, |product, i| product * (n - i) as f64 / (i + 1) as f64)
}
