//! The error of each recorded multipole at null infinity.
//!
//! The difference from the companion counts twice. The tail that the start leaves there falls as slowly as t⁻², so
//! the companion has less than twice as much of it. In the monopole, where that tail is largest, it counts three times.

use crate::evolution::tuning::companion::SHARE;
use crate::records::modes;
use backreact_solver::coupled::SolverState;
use backreact_solver::particle::length;
use serde::{Deserialize, Serialize};

/// The share of the largest amplitude below which a multipole is rounding.
const ROUNDING: f64 = 1e-13;

/// The largest values that the modes of one l have had.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Multipole {
    amplitude: f64,
    /// The error from the field alone, and that with the orbit's too.
    of_field: f64,
    error: f64,
    /// The relative error that the start may have left, unseen by the companion.
    unseen: f64,
}

/// The errors of the waveform so far.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct WaveformErrors {
    multipoles: Vec<Multipole>,
}

impl WaveformErrors {
    /// For multipoles from l = 0 on, with these errors `unseen`.
    pub fn new(unseen: impl Iterator<Item = f64>) -> Self {
        Self {
            multipoles: unseen.map(|unseen| Multipole { unseen, ..Multipole::default() }).collect(),
        }
    }

    /// Notes the latest modes of the `companion`, where the particle's place is off by the `angle`.
    pub fn compare(&mut self, [main, companion]: [&SolverState; 2], t: f64, angle: f64) {
        let both = main.output.modes_at(t).zip(companion.output.latest_modes());
        for ((l, _), (fine, coarse)) in modes(self.multipoles.len() - 1).zip(both) {
            let (known, amplitude) = (&mut self.multipoles[l], length(&fine));
            let error = if l == 0 { 3.0 } else { 2.0 }
                * SHARE
                * length(&[coarse[0] - fine[0], coarse[1] - fine[1]]);
            known.amplitude = known.amplitude.max(amplitude);
            known.of_field = known.of_field.max(error);
            known.error = known.error.max(error + l as f64 * angle * amplitude);
        }
    }

    /// Notes such an `angle` while the companion rests.
    pub fn turn(&mut self, angle: f64) {
        for (known, l) in self.multipoles.iter_mut().zip(0..) {
            known.error = known.error.max(known.of_field + f64::from(l) * angle * known.amplitude);
        }
    }

    /// The largest error against the largest amplitude, and that of each l against its own.
    pub fn relative(&self) -> (f64, Vec<f64>) {
        let all = || self.multipoles.iter();
        let largest = all().map(|known| known.amplitude).fold(f64::MIN_POSITIVE, f64::max);
        let error = |known: &Multipole| known.error.max(known.unseen * known.amplitude);
        let own = |known: &Multipole| error(known) / known.amplitude.max(ROUNDING * largest);
        (all().map(error).fold(0.0, f64::max) / largest, all().map(own).collect())
    }
}
