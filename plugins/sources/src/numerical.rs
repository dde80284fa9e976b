//! Finite differences of the puncture's polynomials, never of the singular quotient.
//!
//! Each derivative is a central difference of eighth order along a line through the point: in
//! radius, in time, or along a great circle. The chain rule then makes the singular field's.
//!
//! A point that is less than a step from the particle takes its own distance as the step. A longer
//! one would add round-off from values far larger than the polynomials have at the point.

use crate::memory::Scratch;
use crate::near::distances;
use crate::rays::{Calculus, Coefficient, Row, RowWriter, horner, row_count};
use crate::sphere::{Block, Jet, direction_lines, fill_values};
use crate::sweep::{ANY_ORDER, Sweep};
use backreact_math::simd::{LANES, Simd, Vector, dispatch};
use backreact_plugin::{
    Error, Motion, Parameter, Plan, Plugin, Sampling, Setup, Strategy, puncture_index, taylor_index,
};
use std::ffi::CStr;

/// For k = 1 to 4, the weights of f(k) − f(0) in the first and in the second derivative at 0.
/// Those of f(−k) − f(0) are the same, with the first negated.
const STENCIL: [[f64; 2]; 4] = [
    [4.0 / 5.0, 8.0 / 5.0],
    [-1.0 / 5.0, -1.0 / 5.0],
    [4.0 / 105.0, 8.0 / 315.0],
    [-1.0 / 280.0, -1.0 / 560.0],
];

/// The lines along which to difference, by their rates in t/r₀, α and β. The last three give the
/// mixed derivatives, which a metric of Kerr's form does not need.
const LINES: [[f64; 3]; 6] = [
    [1.0, 0.0, 0.0],
    [0.0, 1.0, 0.0],
    [0.0, 0.0, 1.0],
    [1.0, 1.0, 0.0],
    [1.0, 0.0, 1.0],
    [0.0, 1.0, 1.0],
];

// While the differences are summed, a row holds the second derivatives along the six lines, the
// first derivatives along three, and the value.
const FIRST: usize = 6;
const CENTRE: usize = 9;

pub struct Numerical {
    step: f64,
}

impl Plugin for Numerical {
    const NAME: &'static CStr = c"numerical";
    const SUMMARY: &'static CStr = c"Finite differences of the puncture's polynomials";
    const PARAMETERS: &'static [Parameter] = &[Parameter::new(
        c"difference_step",
        c"the step in angle, and in radius and time over the particle's radius",
    )
    .or(0.004)
    .at_least(1e-4)
    .at_most(0.01)];
    fn new(setup: &Setup) -> Result<Self, Error> {
        let [step] = setup.values()?;
        Ok(Self { step })
    }
}

impl Strategy for Numerical {
    fn plan(&self, order: usize) -> Result<Plan, Error> {
        Ok(Scratch::plan(order, 0))
    }

    fn sample(&self, request: &mut Sampling) -> Result<(), Error> {
        sweep(self.step, request)?;
        let Sampling { geometry, kerr_form, puncture, rho, directions, .. } = *request;
        let stride = request.direction_count();
        for block in 0..stride / LANES {
            let lines = direction_lines(directions, block);
            for (row, rho) in rho.chunks(1).enumerate() {
                let distances = distances(&lines, rho[0], puncture.motion.radius[0]);
                for lane in (0..LANES).filter(|lane| distances[*lane] < self.step) {
                    let (direction, mut wave) =
                        (lines.map(|line| [line[lane]; LANES]), [0.0; LANES]);
                    let (direction, scratch) = (direction.as_flattened(), &mut *request.scratch);
                    let mut point =
                        Sampling::new(geometry, puncture, rho, direction, scratch, &mut wave);
                    point.kerr_form = kerr_form;
                    sweep(distances[lane], &mut point)?;
                    request.wave[row * stride + block * LANES + lane] = wave[0];
                }
            }
        }
        Ok(())
    }
}

/// Fills the results of `request` from differences with one step.
fn sweep(step: f64, request: &mut Sampling) -> Result<(), Error> {
    let differences = Differences { step, motion: request.puncture.motion };
    dispatch(Sweep::<_, ANY_ORDER>(&differences, request))
}

struct Differences {
    step: f64,
    motion: Motion,
}

impl Differences {
    /// The direction, in the particle's frame at time `t`, of the fixed point that lies a step
    /// (`alpha`, `beta`) away from those of `block` along a great circle.
    #[inline(always)]
    fn displaced<S: Simd>(&self, block: &Block<S>, [t, alpha, beta]: [f64; 3]) -> [Vector<S>; 3] {
        let at = &block.directions;
        let angle = alpha.hypot(beta);
        let (along, across) = (angle.cos(), if angle > 0.0 { angle.sin() / angle } else { 1.0 });
        let (alpha, beta) = (alpha * across, beta * across);
        let level = at.sin * along + at.cos() * alpha;
        let nu = [
            level * at.cos_beta - at.sin_beta * beta,
            level * at.sin_beta + at.cos_beta * beta,
            at.cos() * along - at.sin * alpha,
        ];
        // The frame has turned by θ = ω t + ω̇ t²/2. Cayley's rotation by −θ is right to O(t²).
        let Motion { spin, spin_rate, .. } = self.motion;
        let half = [0, 1, 2].map(|i| -0.5 * t * (spin[i] + 0.5 * t * spin_rate[i]));
        let scale = 2.0 / (1.0 + half.iter().map(|w| w * w).sum::<f64>());
        let once = cross(half, nu);
        let twice = cross(half, once);
        let mut turned = nu;
        for i in 0..3 {
            turned[i] = (once[i] + twice[i]).scale_add(scale, nu[i]);
        }
        turned
    }
}

#[inline(always)]
fn cross<S: Simd>(w: [f64; 3], v: [Vector<S>; 3]) -> [Vector<S>; 3] {
    [v[2] * w[1] - v[1] * w[2], v[0] * w[2] - v[2] * w[0], v[1] * w[0] - v[0] * w[1]]
}

/// The coefficient of ρ^(n − j) at time `t`, from the values of the basis.
#[inline(always)]
fn coefficient_at<S: Simd>(
    simd: S,
    polynomial: &[[f64; 3]],
    basis: &[Jet],
    [n, j]: [usize; 2],
    t: f64,
) -> Vector<S> {
    let mut sum = simd.zero();
    let coefficients = &polynomial[puncture_index(n, j, 0)..][..=j];
    for (c, jet) in coefficients.iter().zip(&basis[taylor_index(j, 0)..]) {
        sum = simd.load_array(&jet[0]).scale_add(c[0] + t * (c[1] + 0.5 * t * c[2]), sum);
    }
    sum
}

impl Calculus for &Differences {
    #[inline(always)]
    fn trace<S: Simd>(
        self,
        block: &Block<S>,
        polynomial: &[[f64; 3]],
        terms: usize,
        basis: &mut [Jet],
        rows: &mut [Row],
    ) {
        let (simd, radius) = (block.simd, block.radius[0]);
        let places = || (2..terms + 2).flat_map(|n| (0..=n).map(move |j| [n, j]));
        fill_values(simd, self.displaced(block, [0.0; 3]), terms, basis);
        for (row, place) in rows.iter_mut().zip(places()) {
            *row = Row::default();
            row[CENTRE] = coefficient_at(simd, polynomial, basis, place, 0.0).lanes().0;
        }
        let lines = if block.tt_z2.is_some() { &LINES[..3] } else { &LINES };
        for (line, [t, alpha, beta]) in lines.iter().enumerate() {
            for k in [-4, 4, -3, 3, -2, 2, -1, 1_isize] {
                let (step, [first, second]) = (k as f64 * self.step, STENCIL[k.unsigned_abs() - 1]);
                let first = k.signum() as f64 * first / self.step;
                let second = second / (self.step * self.step);
                let t = t * step * radius;
                let nu = self.displaced(block, [t, alpha * step, beta * step]);
                fill_values(simd, nu, terms, basis);
                for (row, place) in rows.iter_mut().zip(places()) {
                    let change = coefficient_at(simd, polynomial, basis, place, t)
                        - simd.load_array(&row[CENTRE]);
                    row[line] = change.scale_add(second, simd.load_array(&row[line])).lanes().0;
                    if line < 3 {
                        let sum = simd.load_array(&row[FIRST + line]);
                        row[FIRST + line] = change.scale_add(first, sum).lanes().0;
                    }
                }
            }
        }
        for term in 0..terms {
            let mut writer = RowWriter::new(block, term);
            for row in &mut rows[row_count(term)..][..term + 3] {
                let mut sums = [simd.zero(); CENTRE + 1];
                for (sum, line) in sums.iter_mut().zip(&*row) {
                    *sum = simd.load_array(line);
                }
                let [tt, aa, bb, with_ta, with_tb, with_ab, t, alpha, beta, value] = sums;
                let mixed = 0.5 / radius;
                let coefficient = Coefficient {
                    value,
                    gradient: [alpha, beta],
                    hessian: [aa, (with_ab - aa - bb) * 0.5, bb],
                    rate: t / radius,
                    rate_gradient: [(with_ta - tt - aa) * mixed, (with_tb - tt - bb) * mixed],
                    second_rate: tt / (radius * radius),
                };
                writer.write(coefficient, row);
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
        let step = self.step * self.motion.radius[0];
        let value = horner(simd, rows, column, rho);
        let (mut slope, mut bend) = (simd.zero(), simd.zero());
        for (k, [first, second]) in STENCIL.into_iter().enumerate() {
            let offset = (k + 1) as f64 * step;
            let ahead = horner(simd, rows, column, rho + offset) - value;
            let behind = horner(simd, rows, column, rho - offset) - value;
            slope = (ahead - behind).scale_add(first, slope);
            bend = (ahead + behind).scale_add(second, bend);
        }
        [value, slope * step.recip(), bend * (0.5 / (step * step))]
    }
}
