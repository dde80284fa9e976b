//! The tail that the start leaves in the monopole at null infinity.
//!
//! On an eccentric orbit, the charge Q = q dτ/dt that is seen from afar swings about the mean that the
//! first shell has. The waveform lacks the tail of the swings before the blend. Its sign goes with the
//! radial phase at that time, so the main field and the companion may well share it.

use super::scales::OrbitScales;
use backreact_solver::fade::Fade;
use backreact_solver::resolution::Resolution;
use std::f64::consts::TAU;

/// Its size over the monopole's at the worst phase, in the first row of a waveform with this `lag`:
///
/// ```text
/// 2 I exp(−Ω² σ²/2)/T²,        I = (r_max − r_min)/(a² E ⟨dτ/dt⟩ Ω)
/// ```
///
/// A charge that is there for a moment leaves the tail −2/T² a time T later. I is the amplitude of
/// ∫ δQ dt/Q for dτ/dt = (1 − 2/r)/E, with the mean radius a and the radial frequency Ω. A blend of
/// the width σ lets the exponential's share of it through.
pub fn largest(scales: &OrbitScales, resolution: &Resolution, lag: f64) -> f64 {
    if scales.separatrix.is_none() || scales.period == 0.0 {
        return 0.0;
    }
    let (frequency, axis) = (TAU / scales.period, 0.5 * (scales.r_min + scales.r_max));
    let swing = (scales.r_max - scales.r_min)
        / (axis * axis * scales.on_equator.energy * scales.redshift * frequency);
    let passed = (-0.5 * Fade::VARIANCE * (frequency * resolution.blend).powi(2)).exp();
    let age = (resolution.settle - 0.5 * resolution.blend - lag).max(scales.r_max);
    2.0 * swing * passed / (age * age)
}
