//! The radial elements, whose edges are functions of the particle's radius r₀.

use super::exterior::Exterior;
use super::radial::RadialMetric;
use crate::error::Result;
use backreact_math::series::Series;
use serde::{Deserialize, Serialize};

/// The tube never reaches further than this share of the way from the particle to the horizon.
pub const HORIZON_SHARE: f64 = 0.6;

/// The elements about the particle, in which the puncture is subtracted.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tube {
    /// κ.
    pub width: f64,
    /// σ, the share of the way to the horizon that it reaches when the particle is about to cross.
    pub closing: f64,
    /// The number of elements on each side of the particle.
    pub elements: usize,
    /// Their degree.
    pub degree: usize,
}

/// From the horizon outwards: inner elements, the tube, outer elements and the layer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Mesh {
    /// r₊.
    pub horizon: f64,
    /// The degree of each element between the horizon and the tube; none without a tube.
    pub inner: Vec<usize>,
    /// `None` without a particle.
    pub tube: Option<Tube>,
    /// The degree of each element between the tube, or the horizon, and the layer.
    pub outer: Vec<usize>,
    /// Inner and outer elements are equally wide in ln r + r/`wavelength`.
    pub wavelength: f64,
    /// If given, the outer ones are so only with the particle at this radius. At any other they keep
    /// their shares of the gap, so that no edge is faster than the wall.
    pub anchor: Option<f64>,
    /// R, where the layer starts.
    pub layer_radius: f64,
    /// C², which sets the speed of light in the layer to 1/C² in u = 1/r.
    pub lapse: f64,
    /// For each element of the layer, its degree and R u at its inner edge.
    pub layer: Vec<(usize, f64)>,
    /// If given, the outer elements and the layer lie on these slices, and move with the wall. Then R
    /// and C² only set the delay with which null infinity is reported.
    pub exterior: Option<Exterior>,
    /// If given, the particle comes from afar and stays beyond this radius. Its high multipoles are then left
    /// out beside the hole.
    pub nearest: Option<f64>,
}

/// Where an edge is.
#[derive(Clone, Copy, Debug, Default)]
pub struct Edge {
    /// Its radius, or u = 1/r in the layer, or the s of an [`Exterior`].
    pub at: f64,
    /// d`at`/dr₀.
    pub drift: f64,
}

impl Tube {
    /// The half-width w along the path r₀(t): κ (r₀ − r₊/2), but closing towards the horizon, so
    /// that the inner wall stays outside it:
    ///
    /// ```text
    /// w⁻⁴ = [κ (r₀ − r₊/2)]⁻⁴ + [h (0.6 h² + σ r₊²)/(h² + r₊²)]⁻⁴,        h = r₀ − r₊
    /// ```
    pub fn half_width<const N: usize>(&self, horizon: f64, r: Series<N>) -> Series<N> {
        let (free, height) = ((r + -0.5 * horizon) * self.width, r + -horizon);
        let (square, near) = (height * height, horizon * horizon);
        let limit = height * (square * HORIZON_SHARE + self.closing * near) / (square + near);
        (free.powf(-4.0) + limit.powf(-4.0)).powf(-0.25)
    }

    /// The place `s` half-widths outside a particle at `r0`.
    fn edge(&self, horizon: f64, r0: f64, s: f64) -> Edge {
        let width = self.half_width(horizon, Series::<2>::from_fn(2, |k| [r0, 1.0][k]));
        Edge { at: r0 + s * width[0], drift: 1.0 + s * width[1] }
    }

    /// The number of distinct nodes from wall to wall.
    pub fn nodes(&self) -> usize {
        2 * self.elements * self.degree + 1
    }
}

impl Mesh {
    /// The degree of every element.
    pub fn degrees(&self) -> impl Iterator<Item = usize> + '_ {
        let tube =
            self.tube.iter().flat_map(|tube| std::iter::repeat_n(tube.degree, 2 * tube.elements));
        let layer = self.layer.iter().map(|element| element.0);
        self.inner.iter().copied().chain(tube).chain(self.outer.iter().copied()).chain(layer)
    }

    /// The half-width of the tube, if there is one, with the particle at `r0`.
    pub fn half_width(&self, r0: f64) -> Option<f64> {
        self.tube.map(|tube| tube.half_width(self.horizon, Series::<1>::constant(r0, 1))[0])
    }

    /// The number of elements before the layer.
    pub fn inside(&self) -> usize {
        self.inner.len() + self.tube.map_or(0, |tube| 2 * tube.elements) + self.outer.len()
    }

    /// The number of distinct nodes.
    pub fn nodes(&self) -> usize {
        self.degrees().sum::<usize>() + 1
    }

    /// The coordinate in which inner and outer elements are equally wide.
    pub fn stretched(wavelength: f64, r: f64) -> f64 {
        r.ln() + r / wavelength
    }

    /// The inverse of [`Mesh::stretched`], by Newton's method in ln r from a radius `above` it.
    pub fn unstretched(wavelength: f64, stretched: f64, above: f64) -> f64 {
        let mut r = above;
        for _ in 0..200 {
            let change = (Self::stretched(wavelength, r) - stretched) / (1.0 + r / wavelength);
            r *= (-change).exp();
            if change < 1e-9 {
                break;
            }
        }
        r
    }

    /// The tube's outer wall with the particle at `r0`, or where the slices begin to bend without one.
    pub fn wall(&self, r0: f64) -> Edge {
        match (self.tube, self.exterior.and_then(|exterior| exterior.last_wall)) {
            (Some(tube), _) => tube.edge(self.horizon, r0, 1.0),
            (None, wall) => Edge { at: wall.unwrap_or(self.horizon), drift: 0.0 },
        }
    }

    /// t − τ at the radius `r`, with the particle at `r0`.
    pub fn height(&self, metric: &RadialMetric, r0: f64, r: f64) -> Result<f64> {
        let (wall, layer) = (self.wall(r0).at, self.layer_radius);
        match self.exterior {
            Some(exterior) if r > wall => exterior.height(metric, wall, r),
            None if r > layer => {
                Ok(metric.light_time(layer, r)? - self.lapse * (1.0 / layer - 1.0 / r))
            }
            _ => Ok(0.0),
        }
    }

    /// The [`Exterior`], if element `index` lies in one.
    pub fn exterior_of(&self, index: usize) -> Option<Exterior> {
        self.exterior.filter(|_| index >= self.inside() - self.outer.len())
    }

    /// The radius at the coordinate `at` of element `index`, with the particle at `r0`.
    pub fn radius(&self, index: usize, r0: f64, at: f64) -> f64 {
        match self.exterior_of(index) {
            Some(exterior) => {
                let wall = self.wall(r0).at;
                wall + exterior.distance(at - wall)
            }
            None if index < self.inside() => at,
            None => 1.0 / at.max(0.0),
        }
    }

    /// Edge `i` of an `exterior`, counted from the wall.
    fn exterior_edge(&self, exterior: Exterior, i: usize, r0: f64) -> Edge {
        let (wall, start) = (self.wall(r0), exterior.layer_start());
        let depth = match i.checked_sub(self.outer.len()) {
            Some(0) => start,
            Some(i) => start + exterior.scale * (1.0 - self.layer.get(i).map_or(0.0, |it| it.1)),
            None if i == 0 && self.tube.is_none() => exterior.depth(self.horizon - wall.at),
            None => start * i as f64 / self.outer.len() as f64,
        };
        Edge { at: wall.at + depth, ..wall }
    }

    /// The two edges of element `index` when the particle is at `r0`.
    pub fn edges(&self, index: usize, r0: f64) -> [Edge; 2] {
        if let Some(exterior) = self.exterior_of(index) {
            let i = index + self.outer.len() - self.inside();
            return [i, i + 1].map(|i| self.exterior_edge(exterior, i, r0));
        }
        let fixed = |at: f64| Edge { at, drift: 0.0 };
        if let Some(index) = index.checked_sub(self.inside()) {
            let u =
                |i: usize| self.layer.get(i).map_or(0.0, |element| element.1 / self.layer_radius);
            return [fixed(u(index)), fixed(u(index + 1))];
        }
        let (horizon, layer) = (fixed(self.horizon), fixed(self.layer_radius));
        let Some(tube) = self.tube else {
            return [index, index + 1].map(|i| self.between(horizon, layer, i, self.outer.len()));
        };
        let in_tube = |s: f64| tube.edge(self.horizon, r0, s);
        let outer = |i: usize| {
            let wall = in_tube(1.0);
            let Some(anchor) = self.anchor else {
                return self.between(wall, layer, i, self.outer.len());
            };
            let then = self.wall(anchor);
            let left = (layer.at - self.between(then, layer, i, self.outer.len()).at)
                / (layer.at - then.at);
            Edge { at: layer.at - left * (layer.at - wall.at), drift: left * wall.drift }
        };
        let (inner, across) = (self.inner.len(), 2 * tube.elements);
        [index, index + 1].map(|i| match i {
            i if i < inner => self.between(horizon, in_tube(-1.0), i, inner),
            i if i <= inner + across => in_tube((i - inner) as f64 / tube.elements as f64 - 1.0),
            i => outer(i - inner - across),
        })
    }

    /// Edge `i` of `count` elements between two edges.
    fn between(&self, low: Edge, high: Edge, i: usize, count: usize) -> Edge {
        if i == 0 || i == count {
            return if i == 0 { low } else { high };
        }
        let share = i as f64 / count as f64;
        let mix = |f: &dyn Fn(Edge) -> f64| (1.0 - share) * f(low) + share * f(high);
        let slope = |r: f64| 1.0 / r + 1.0 / self.wavelength;
        let stretched = mix(&|edge| Self::stretched(self.wavelength, edge.at));
        let at = Self::unstretched(self.wavelength, stretched, high.at);
        Edge { at, drift: mix(&|edge| slope(edge.at) * edge.drift) / slope(at) }
    }
}
