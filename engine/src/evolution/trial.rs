//! The check of a resolution, before the run proper.
//!
//! The field is settled and followed over one radial period of the prescribed orbit, twice: at the
//! resolution that the tolerance suggests, and at one that is coarser in every respect and settles
//! for less time. Their difference is the coarse one's error, and so bounds the fine one's. If that
//! misses the tolerance, the fine one becomes the coarse one of a further pair.

use super::observables::{length, orthogonal};
use super::resolution::{MESH_SHARE, Resolution};
use super::setting::Setting;
use super::solver::{SavedSolver, State};
use crate::error::Result;
use serde::{Deserialize, Serialize};

/// The number of times at which two resolutions are compared.
const SAMPLES: usize = 200;
/// The shortest time over which they are.
const SHORTEST_SPAN: f64 = 20.0;
/// The digits between one level and the next.
pub const LEVEL_GAP: f64 = 1.0;
/// The share of the difference that is put down to the fine level. A level is built to gain a
/// factor of ten; the estimate is within twice the truth as long as it gains a factor of 2.7.
const FINE_SHARE: f64 = 0.3;
/// The same for the change that one more multipole makes, which gains only a factor of about 2.5.
const MULTIPOLE_SHARE: f64 = 0.7;
/// The most of the time step's error in the force that shows in a particle's fluxes.
const STEP_IN_FLUX: f64 = 0.25;
/// How often the resolution may be raised.
pub const MAX_RAISES: usize = 3;

/// The force, the rates and the fluxes at one time.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Point {
    r: f64,
    force: [f64; 4],
    /// Of energy, angular momentum and Carter's constant.
    rates: [f64; 3],
    flux: [f64; 4],
}

/// What one resolution gave.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Trace {
    points: Vec<Point>,
    /// The largest [`State::tail_doubt`].
    tail_doubt: f64,
    /// The shortest time step, which is that at periapsis.
    step: f64,
    /// The highest multipole that is summed.
    last_l: usize,
}

/// Relative errors of the finer of two resolutions.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Verdict {
    pub force: f64,
    pub rates: f64,
    pub flux: f64,
    /// |F|, or the size that stands in for it if the force all but vanishes.
    pub scale: f64,
    /// Whether such a size stands in.
    pub vanishing: bool,
    /// The fine level's largest [`State::tail_doubt`], over `scale`.
    pub tail_doubt: f64,
}

/// The search for a resolution.
#[derive(Clone, Serialize, Deserialize)]
pub struct Trial {
    /// The level being run.
    pub digits: f64,
    /// How many levels have been run before it.
    pub done: usize,
    pub trace: Trace,
    /// The trace of the level below, and the verdict on that.
    pub coarser: Option<(Trace, Option<Verdict>)>,
    /// This level's solver at t = 0, from which the run proper starts.
    pub settled: Option<SavedSolver>,
}

/// How long after t = 0 the levels are compared.
pub fn span(setting: &Setting) -> f64 {
    setting.survey.period.max(SHORTEST_SPAN)
}

/// The share of the difference in the force that is put down to the fine level.
///
/// It doubles from e = 0.5 to 0.6. The error of such an orbit comes in a short burst at periapsis,
/// whose size changes from one passage to the next, and the trial sees only half of two passages.
fn force_share(setting: &Setting) -> f64 {
    let eccentricity = if setting.survey.has_means() { setting.survey.eccentricity() } else { 0.0 };
    FINE_SHARE * (1.0 + 10.0 * (eccentricity - 0.5)).clamp(1.0, 2.0)
}

impl Trace {
    pub fn new() -> Self {
        Self { points: Vec::with_capacity(SAMPLES), step: f64::MAX, ..Self::default() }
    }

    pub fn is_complete(&self) -> bool {
        self.points.len() == SAMPLES
    }

    /// Takes the samples that the latest step has passed.
    pub fn observe(&mut self, setting: &Setting, state: &State) -> Result<()> {
        if state.at_knot && state.t > 0.0 {
            self.tail_doubt = self.tail_doubt.max(state.tail_doubt);
            self.step = self.step.min(state.stable_step);
            self.last_l = state.resolution.tail.last;
        }
        loop {
            let t = span(setting) * self.points.len() as f64 / SAMPLES as f64;
            if self.is_complete() || !state.trail.has_reached(t) {
                return Ok(());
            }
            let moment = state.trail.at(t);
            let mut point =
                Point { r: moment.particle.r, force: [0.0; 4], rates: [0.0; 3], flux: moment.flux };
            if let Some(launch) = &setting.launch {
                let rates = moment.sample(setting, launch)?.rates;
                point.force =
                    orthogonal(setting, &moment.particle, moment.gradient)?.unwrap_or_default();
                point.rates = [rates.energy, rates.angular_momentum, rates.carter.unwrap_or(0.0)];
            }
            self.points.push(point);
        }
    }

    fn mean(&self, value: impl Fn(&Point) -> f64) -> f64 {
        self.points.iter().map(value).sum::<f64>() / self.points.len() as f64
    }

    fn largest(&self, value: impl Fn(&Point) -> f64) -> f64 {
        self.points.iter().map(value).fold(0.0, f64::max)
    }

    /// The errors of this trace, which the `resolution` for `digits` gave, judged from a `coarse` one.
    pub fn judge(
        &self,
        coarse: &Self,
        setting: &Setting,
        resolution: &Resolution,
        digits: f64,
    ) -> Verdict {
        // Both levels may have the same step, or the same degree in an element, and then the error
        // of that does not show in their difference.
        let stepping = resolution.step_error(setting, self.step.min(resolution.longest_step));
        let meshing = MESH_SHARE * 10f64.powf(-digits);
        let is_one_multipole_finer = self.last_l <= coarse.last_l + 1;
        let minus = |a: &Point, b: &Point| Point {
            r: a.r,
            force: std::array::from_fn(|i| a.force[i] - b.force[i]),
            rates: std::array::from_fn(|i| a.rates[i] - b.rates[i]),
            flux: std::array::from_fn(|i| a.flux[i] - b.flux[i]),
        };
        let change = Self {
            points: self.points.iter().zip(&coarse.points).map(|(a, b)| minus(a, b)).collect(),
            ..Self::default()
        };
        // A moving charge feels at least about 0.3/r^3.5, and a static one may feel nothing.
        let least = self.largest(|point| if point.r > 0.0 { 0.05 / point.r.powi(4) } else { 0.0 });
        let size = self.largest(|point| length(&point.force));
        let scale = size.max(least).max(f64::MIN_POSITIVE);
        // A mean that nearly vanishes, like that of L_z on a polar orbit, is judged against a
        // small share of what the force could make of it.
        let typical =
            |power: i32| self.mean(|point| length(&point.force).max(least) * point.r.powi(power));
        // A charge at rest has no small speed that would make its losses small.
        let share = |share: f64| {
            if setting.survey.frequency * setting.survey.nearest < 1e-3 { 1.0 } else { share }
        };
        let floors = [
            share(0.02) * typical(0),
            share(0.1) * typical(1),
            share(0.1) * typical(1) * self.mean(|point| point.r).sqrt(),
        ];
        // Errors that oscillate do not quite average out over one period.
        let error = |value: &dyn Fn(&Point) -> f64, total: f64, floor: f64| {
            let drift = change.mean(value).abs() + 0.1 * change.mean(|point| value(point).abs());
            drift / total.abs().max(floor).max(f64::MIN_POSITIVE)
        };
        let rate =
            |i: usize| error(&|point| point.rates[i], self.mean(|point| point.rates[i]), floors[i]);
        let flux = |i: usize| {
            error(
                &|point| point.flux[i],
                self.mean(|point| point.flux[i] + point.flux[i ^ 1]),
                floors[i / 2],
            )
        };
        let (rates_share, tail) = match is_one_multipole_finer {
            true => (MULTIPOLE_SHARE, MULTIPOLE_SHARE * self.tail_doubt),
            false => (FINE_SHARE, 0.0),
        };
        let force =
            tail.max(force_share(setting) * change.largest(|point| length(&point.force))) / scale;
        let rates = rates_share * (0..3).map(rate).fold(0.0, f64::max);
        let flux = FINE_SHARE * (0..4).map(flux).fold(0.0, f64::max);
        let step_in_flux = if setting.launch.is_some() { STEP_IN_FLUX } else { 1.0 };
        let of_means = |error: f64| if setting.survey.has_means() { error } else { 0.0 };
        Verdict {
            force: length(&[force, stepping, meshing]),
            rates: of_means(length(&[rates, stepping, meshing])),
            flux: of_means(length(&[flux, step_in_flux * stepping, meshing])),
            scale,
            vanishing: size < least,
            tail_doubt: self.tail_doubt / scale,
        }
    }
}

impl Verdict {
    /// The same, given the verdict on the level below. Where the levels gain less than they should,
    /// all of their difference, and more, may be the finer one's error.
    pub fn after(self, before: Option<Self>) -> Self {
        let gain = before.map_or(f64::MAX, |before| before.worst() / self.worst());
        let factor = (1.0 / (FINE_SHARE * (gain - 1.0).max(0.5))).max(1.0);
        Self {
            force: factor * self.force,
            rates: factor * self.rates,
            flux: factor * self.flux,
            ..self
        }
    }

    pub fn worst(&self) -> f64 {
        self.force.max(self.rates).max(self.flux)
    }
}
