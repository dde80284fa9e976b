//! Coefficients as functions of the particle's radius, across a narrow range of it.

use crate::error::Result;
use backreact_math::quadrature::lagrange_weights;
use backreact_math::simd::{Kernel, Simd, dispatch};

/// The width of a cell in ln(r₀ − r₊). Interpolation across it is limited by the pole of 1/J where
/// the tube would meet the layer.
const WIDTH: f64 = 0.04;

/// The most cells that are kept, and the most numbers in them unless there is only one.
const ROOM: [usize; 2] = [128, 1 << 20];

/// A list of numbers at `SAMPLES` Chebyshev points of the cells that the particle has been in.
///
/// Asking the spacetime at every step would be slow. Instead the numbers are interpolated in r₀
/// across a cell, which is sampled when the particle enters it, unless it is still kept.
pub struct Cell<const SAMPLES: usize> {
    /// For each place, the number of its cell and that cell's samples. Cells take the places in turn.
    places: Vec<(Option<f64>, [Vec<f64>; SAMPLES])>,
    points: [f64; SAMPLES],
}

impl<const SAMPLES: usize> Cell<SAMPLES> {
    /// Room for lists of this `length`.
    pub fn new(length: usize) -> Self {
        let angle = |i: usize| std::f64::consts::PI * (i as f64 + 0.5) / SAMPLES as f64;
        let count = (ROOM[1] / (SAMPLES * length)).clamp(1, ROOM[0]);
        // Memory that is only reserved costs nothing, and most orbits reach few cells.
        let place = |_| (None, std::array::from_fn(|_| Vec::with_capacity(length)));
        Self {
            places: (0..count).map(place).collect(),
            points: std::array::from_fn(|i| 0.5 - 0.5 * angle(i).cos()),
        }
    }

    /// Sets `values` to what `fill` would give for a particle at `r0`.
    pub fn interpolate(
        &mut self,
        horizon: f64,
        r0: f64,
        fill: impl Fn(f64, &mut [f64]) -> Result<()>,
        values: &mut [f64],
    ) -> Result<()> {
        let position = (r0 - horizon).ln() / WIDTH;
        let index = position.floor();
        let place = index.rem_euclid(self.places.len() as f64) as usize;
        let (kept, samples) = &mut self.places[place];
        if kept.replace(index) != Some(index) {
            for (point, sample) in self.points.iter().zip(samples.iter_mut()) {
                sample.resize(values.len(), 0.0);
                fill(horizon + ((index + point) * WIDTH).exp(), sample)?;
            }
        }
        let mut weights = [0.0; SAMPLES];
        lagrange_weights(&self.points, position - index, &mut weights);
        dispatch(Blend { weights, samples, values });
        Ok(())
    }
}

struct Blend<'a, const SAMPLES: usize> {
    weights: [f64; SAMPLES],
    samples: &'a [Vec<f64>; SAMPLES],
    values: &'a mut [f64],
}

impl<const SAMPLES: usize> Kernel for Blend<'_, SAMPLES> {
    type Output = ();
    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        let samples: [&[f64]; SAMPLES] =
            std::array::from_fn(|k| &self.samples[k][..self.values.len()]);
        for (i, value) in self.values.iter_mut().enumerate() {
            let mut sum = 0.0;
            for k in 0..SAMPLES {
                sum += self.weights[k] * samples[k][i];
            }
            *value = sum;
        }
    }
}
