//! Near the particle, a polynomial through values further out and the known zero at the particle.
//!
//! On a straight line through the particle, at signed distance s, the source of a puncture of order
//! N is s^N G(s)/|s|³ with G smooth. The first factor is the known behaviour at the particle: a
//! zero of order N − 3, with its kink. G is interpolated from four points on either side.

use crate::analytic::Analytic;
use crate::memory::Results;
use crate::near::{RADIUS, distances, near_radius};
use crate::operator::General;
use crate::sphere::{Block, Directions, Line};
use crate::sweep::{ANY_ORDER, Fan};
use backreact_math::quadrature::lagrange_weights;
use backreact_math::simd::{Kernel, LANES, Simd, dispatch};
use backreact_plugin::{Error, Parameter, Plan, Plugin, Sampling, Setup, Strategy};
use std::ffi::CStr;

/// The points of the interpolation, in radii of the near zone.
const NODES: Line = [-2.2, -1.8, -1.4, -1.0, 1.0, 1.4, 1.8, 2.2];

pub struct Interpolated {
    pub radius: f64,
}

impl Plugin for Interpolated {
    const NAME: &'static CStr = c"interpolated";
    const SUMMARY: &'static CStr =
        c"Near the particle, a polynomial through values further out and the zero at the particle";
    const PARAMETERS: &'static [Parameter] = &[RADIUS];
    fn new(setup: &Setup) -> Result<Self, Error> {
        let [radius] = setup.values()?;
        Ok(Self { radius })
    }
}

impl Strategy for Interpolated {
    fn plan(&self, order: usize) -> Result<Plan, Error> {
        Analytic.plan(order)
    }

    fn sample(&self, request: &mut Sampling) -> Result<(), Error> {
        Analytic.sample(request)?;
        let radius = near_radius(self.radius, request.puncture.order, NODES.len());
        dispatch(Interpolate { request, radius })
    }
}

/// Replaces the source within `radius` of the particle.
struct Interpolate<'a, 'b> {
    request: &'a mut Sampling<'b>,
    radius: f64,
}

impl Kernel for Interpolate<'_, '_> {
    type Output = Result<(), Error>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Result<(), Error> {
        let Sampling { geometry, puncture, rho, directions, .. } = *self.request;
        let (order, motion) = (puncture.order, &puncture.motion);
        let (mut results, scratch, _) = Results::of(self.request, order);
        let mut fan = Fan::<S, _, ANY_ORDER>::new(simd, Analytic, puncture, scratch);
        for index in 0..results.blocks {
            let directions = Directions::load(simd, directions, index);
            for (row, &rho) in rho.iter().enumerate() {
                let distances = distances(&directions, rho, motion.radius[0]);
                for lane in (0..LANES).filter(|lane| distances[*lane] < self.radius) {
                    let s = distances[lane] / self.radius;
                    let stretch = simd.load_array(&NODES) / s;
                    let nodes = directions.stretched(simd, lane, stretch);
                    let block = Block::new(simd, nodes, motion, None);
                    fan.aim(&block, order);
                    let rho = stretch * rho;
                    let values = fan.wave(&General::new(geometry, &block, rho)?, rho, 0..order);
                    results.wave(row, index)[lane] = interpolate(&values.lanes().0, order, s);
                }
            }
        }
        Ok(())
    }
}

/// The source at `s`, from its `values` at the nodes.
fn interpolate(values: &Line, order: usize, s: f64) -> f64 {
    let known = |s: f64| s.signum() * s.powi(order as i32 - 3);
    let mut weights = [0.0; LANES];
    lagrange_weights(&NODES, s, &mut weights);
    known(s) * (0..LANES).map(|k| weights[k] * values[k] / known(NODES[k])).sum::<f64>()
}
