//! The evolved field at one time, as a function of place.

use super::block::Block;
use super::layout::Layout;
use super::modes::ModeSet;
use super::sweep::{Operator, Scratch};
use super::transfer::Place;
use backreact_math::simd::Lanes;
use std::f64::consts::PI;

/// A copy of every mode of ψ = rΦ. In the tube it is the residual field.
pub struct FrozenField {
    layout: Layout,
    r0: f64,
    blocks: Vec<(ModeSet, Vec<Lanes>)>,
}

/// The modes ψ_lm on one sphere, by l and then m ≥ 0.
pub struct SphereModes(Vec<Vec<[f64; 2]>>);

impl FrozenField {
    /// One without modes, on the mesh about a particle at `r0`.
    pub fn new(layout: &Layout, r0: f64) -> Self {
        Self { layout: layout.clone(), r0, blocks: Vec::new() }
    }

    /// Adds the modes of `block`, whose next step has this `operator`.
    pub fn add(&mut self, block: &Block, operator: Operator) {
        let mut scratch = Scratch::new(operator.layout);
        block.rotate(operator, &mut scratch);
        let [psi, _] = block.densities(operator.layout, operator.input, &scratch);
        self.blocks.push((block.modes.clone(), psi));
    }

    /// (r − r₀)/w, if the radius `r` is in the tube.
    pub fn depth_in_tube(&self, r: f64) -> Option<f64> {
        let depth = (r - self.r0) / self.layout.mesh.half_width(self.r0)?;
        (depth.abs() < 1.0).then_some(depth)
    }

    /// The modes at the radius `r`, from the horizon to infinity.
    pub fn on_sphere(&self, r: f64) -> SphereModes {
        let Self { layout, r0, blocks } = self;
        let (tube, inside) = (layout.tube.clone(), layout.mesh.inside());
        let (wall, all) = (layout.mesh.wall(*r0).at, layout.elements.len());
        let (elements, at) = match (self.depth_in_tube(r), layout.mesh.exterior) {
            (Some(_), _) => (tube, r),
            _ if r < *r0 && !tube.is_empty() => (0..tube.start, r),
            (_, Some(exterior)) => (tube.end..all, wall + exterior.depth(r - wall)),
            _ if r > layout.mesh.layer_radius => (inside..all, 1.0 / r),
            _ => (tube.end..inside, r),
        };
        let place = Place::among(layout, elements, *r0, at);
        let mut modes: Vec<_> =
            (0..=layout.harmonics.l_max).map(|l| vec![[0.0; 2]; l + 1]).collect();
        for (set, psi) in blocks {
            for (index, row) in set.rows.iter().enumerate() {
                let values = place.interpolate(layout, psi, set.rows.len(), index);
                let own = set.m.iter().zip(values.0.as_chunks().0).filter(|(m, _)| **m <= row.l);
                own.for_each(|(m, value)| modes[row.l][*m] = *value);
            }
        }
        SphereModes(modes)
    }
}

impl SphereModes {
    /// ψ = Σ ψ_lm Y_lm(θ, φ), over m of both signs.
    pub fn sum(&self, theta: f64, phi: f64) -> f64 {
        // cos θ Y_lm = ladder(l + 1) Y_{l+1,m} + ladder(l) Y_{l−1,m}
        let ladder = |l: usize, m: usize| {
            ((l * l - m * m) as f64 / (4.0 * (l * l) as f64 - 1.0).abs()).sqrt()
        };
        let ((sin, cos), mut sectoral, mut total) = (theta.sin_cos(), (4.0 * PI).powf(-0.5), 0.0);
        for m in 0..self.0.len() {
            let (turn_im, turn_re) = (m as f64 * phi).sin_cos();
            let (mut below, mut legendre) = (0.0, sectoral);
            for l in m..self.0.len() {
                let [re, im] = self.0[l][m];
                total += if m == 0 { 1.0 } else { 2.0 } * legendre * (re * turn_re - im * turn_im);
                let above = (cos * legendre - ladder(l, m) * below) / ladder(l + 1, m);
                below = std::mem::replace(&mut legendre, above);
            }
            sectoral *= -sin * ((2 * m + 3) as f64 / (2 * m + 2) as f64).sqrt();
        }
        total
    }

    /// About the most that the multipoles beyond the last, L, would add in any direction.
    ///
    /// Multipole l is nowhere above s_l = √[(2l + 1) Σ_m |ψ_lm|²/4π]. These are continued in pairs
    /// as a geometric series, whose ratio is kept below that of a fall as l⁻².
    pub fn truncation(&self) -> f64 {
        let size = |l: usize| {
            let power = |(m, [re, im]): (usize, &[f64; 2])| {
                if m == 0 { re * re } else { 2.0 * (re * re + im * im) }
            };
            ((2 * l + 1) as f64 / (4.0 * PI) * self.0[l].iter().enumerate().map(power).sum::<f64>())
                .sqrt()
        };
        let last = self.0.len() - 1;
        let [pair, before] = [last, last - 2].map(|l| size(l) + size(l - 1));
        let ratio = (pair / before).min(last as f64 / (last as f64 + 2.0));
        pair * ratio / (1.0 - ratio)
    }
}
