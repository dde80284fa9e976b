//! The errors of the force, the field and the means over a stretch of time.

use super::difference::Difference;
use super::estimate::Estimate;
use crate::evolution::plan::CheckedProblem;
use crate::evolution::tuning::companion::UNCANCELLED;
use crate::records::ErrorParts;
use serde::{Deserialize, Serialize};

/// The size that stands in for a force that all but vanishes, and that for the field. A moving charge feels
/// at least about 0.3/r^3.5, and a static one may feel nothing.
fn floors(r: f64) -> [f64; 2] {
    if r > 0.0 { [0.05 / r.powi(4), 0.05 / r.powi(3)] } else { [0.0; 2] }
}

/// What is left of a `whole` without a `part` of it, where parts add in squares.
pub fn less(whole: f64, part: f64) -> f64 {
    (whole * whole - part * part).max(0.0).sqrt()
}

/// The time step's share in the companion's difference, relative to each quantity.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct StepError {
    /// In the force and in the field.
    pub sizes: [f64; 2],
    /// In the mean losses, with its sign.
    pub losses: [f64; 3],
}

impl StepError {
    /// The `parts` of the force (`index` 0) or the field where that has this `size`, with the step's
    /// taken out of the elements'.
    pub fn apart(&self, parts: ErrorParts, index: usize, size: f64) -> ErrorParts {
        let step = self.sizes[index] * size;
        ErrorParts { elements: less(parts.elements, step), step, ..parts }
    }

    /// The main field's relative error in the mean losses.
    pub fn bias(&self) -> f64 {
        self.losses.iter().fold(0.0, |most: f64, loss| most.max(loss.abs()))
    }
}

/// The integral over time of an error, and that of its size.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Drift([f64; 2]);

impl Drift {
    fn push(&mut self, step: f64, error: f64) {
        self.0 = [self.0[0] + step * error, self.0[1] + step * error.abs()];
    }

    /// The error of a mean, if so much of it is `explained` otherwise.
    fn beyond(self, explained: f64) -> f64 {
        (self.0[0] - explained).abs() + UNCANCELLED * self.0[1]
    }

    /// The integral, if the error keeps its sign, and nothing if it swings.
    fn steady(self) -> f64 {
        (2.0 * self.0[0].abs() - self.0[1]).max(0.0)
    }
}

/// The [`Difference`]s over a stretch of time.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Comparison {
    /// The time of the last one, unless there has been a gap since.
    last: Option<f64>,
    duration: f64,
    /// For the force and the field: the largest size, the largest of the [`floors`], and the largest error.
    largest: [f64; 2],
    floors: [f64; 2],
    worst: [ErrorParts; 2],
    /// What the two fields shared of that error of the force.
    unseen: f64,
    surprise: f64,
    /// The integrals over time of the losses, and of each share of their errors.
    losses: [f64; 3],
    loss_errors: [[Drift; 3]; 3],
    fitted: [Drift; 3],
    flux: [f64; 4],
    flux_errors: [Drift; 4],
    /// The integrals of the force's size f, of r f and of r.
    force: f64,
    torque: f64,
    radius: f64,
}

impl Comparison {
    /// How long it has lasted.
    pub fn duration(&self) -> f64 {
        self.duration
    }

    /// The most that a wrong forecast may have caused.
    pub fn surprise(&self) -> f64 {
        self.surprise
    }

    /// The mean of r |F|.
    pub fn mean_torque(&self) -> f64 {
        self.torque / self.duration.max(f64::MIN_POSITIVE)
    }

    /// The largest size of Φᴿ, or what stands in for it.
    pub fn field_scale(&self) -> f64 {
        self.largest[1].max(self.floors[1])
    }

    /// The integral of the plain difference in the loss `i`.
    fn plain(&self, i: usize) -> f64 {
        self.loss_errors[i].iter().map(|share| share.0[0]).sum()
    }

    /// Whether the companion loses more energy in the mean.
    pub fn overstates(&self) -> bool {
        self.plain(0) > 0.0
    }

    /// The next difference comes after a gap.
    pub fn interrupt(&mut self) {
        self.last = None;
    }

    /// Adds a `difference`, which gives the force and the field these `errors`.
    pub fn push(&mut self, difference: &Difference, errors: [ErrorParts; 2]) {
        let (step, r) = (self.last.map_or(0.0, |last| difference.t - last), difference.r);
        (self.last, self.duration) = (Some(difference.t), self.duration + step);
        self.surprise = self.surprise.max(difference.surprise);
        for i in 0..2 {
            self.largest[i] = self.largest[i].max(difference.whole.sizes[i]);
            self.floors[i] = self.floors[i].max(floors(r)[i]);
            if errors[i].total() > self.worst[i].total() {
                self.worst[i] = errors[i];
                self.unseen = if i == 0 { difference.unseen } else { self.unseen };
            }
        }
        for i in 0..3 {
            self.losses[i] += step * difference.whole.losses[i];
            self.fitted[i].push(step, difference.fitted[i]);
            for (drift, share) in self.loss_errors[i].iter_mut().zip(&difference.shares) {
                drift.push(step, share.losses[i]);
            }
        }
        for i in 0..4 {
            self.flux[i] += step * difference.flux[0][i];
            self.flux_errors[i].push(step, difference.flux[1][i]);
        }
        let force = difference.whole.sizes[0].max(floors(r)[0]);
        self.force += step * force;
        self.torque += step * force * r;
        self.radius += step * r;
    }

    /// What the force and the field are judged against, which is no less than `least`.
    fn scales(&self, checked: &CheckedProblem, least: [f64; 2]) -> [f64; 2] {
        // A single passage is judged as a whole, though its deepest part may be yet to come.
        let ahead = floors(if checked.scales.ends_in_hole { checked.scales.r_min } else { 0.0 });
        let least = least.map(|least| least.max(f64::MIN_POSITIVE));
        [0, 1].map(|i| self.largest[i].max(self.floors[i]).max(ahead[i]).max(least[i]))
    }

    /// The least that the integrals of the losses are judged against: a small share of what the force could
    /// make of them. A charge at rest has no small speed that would make its losses small.
    fn least_losses(&self, checked: &CheckedProblem) -> [f64; 3] {
        let at_rest = checked.scales.frequency * checked.scales.r_min < 1e-3;
        let share = |share: f64| if at_rest { 1.0 } else { share };
        let (radius, torque) =
            (self.radius / self.duration.max(f64::MIN_POSITIVE), share(0.1) * self.torque);
        [share(0.02) * self.force, torque, torque * radius.sqrt()]
            .map(|it| it.max(f64::MIN_POSITIVE))
    }

    /// The error of the time step, if these are the differences of the pacer.
    pub fn of_step(&self, checked: &CheckedProblem) -> StepError {
        let (scales, least) = (self.scales(checked, [0.0; 2]), self.least_losses(checked));
        // The pacer is the finer of its two.
        let loss = |i: usize| -self.loss_errors[i][2].0[0] / self.losses[i].abs().max(least[i]);
        StepError {
            sizes: [0, 1].map(|i| self.worst[i].total() / scales[i]),
            losses: [0, 1, 2].map(loss),
        }
    }

    /// The errors, with those of the force and the field against at least these `scales`.
    pub fn estimate(
        &self,
        checked: &CheckedProblem,
        scales: [f64; 2],
        step: &StepError,
    ) -> Estimate {
        let (scales, least) = (self.scales(checked, scales), self.least_losses(checked));
        let [force, field] = [0, 1].map(|i| step.apart(self.worst[i].over(scales[i]), i, 1.0));
        let rate = |i: usize| {
            let (total, [cut, low, rest]) =
                (self.losses[i].abs().max(least[i]), self.loss_errors[i]);
            ErrorParts {
                // The multipoles of a steady loss fall exponentially, so its fitted tail is too large.
                multipoles: cut.beyond(0.0).max(0.5 * self.fitted[i].steady()) / total,
                elements: low.beyond(0.0).hypot(rest.beyond(step.losses[i] * total)) / total,
                step: step.losses[i].abs(),
                ..ErrorParts::default()
            }
        };
        let flux = |i: usize| {
            // The horizon's flux is the square of the field on one node, where both fields may err alike.
            let least_error = [0.0, 2.0 * field.elements * self.flux[i].abs()][i % 2];
            self.flux_errors[i].beyond(0.0).max(least_error)
                / (self.flux[i] + self.flux[i ^ 1]).abs().max(least[i / 2])
        };
        let hidden =
            |i: usize| rate(i).total() - self.plain(i).abs() / self.losses[i].abs().max(least[i]);
        let estimate = Estimate {
            hidden: (0..3).map(hidden).fold(0.0, f64::max),
            force,
            field,
            rates: (0..3).map(rate).fold(ErrorParts::default(), ErrorParts::larger),
            flux: (0..4).map(flux).fold(0.0, f64::max),
            unseen: self.unseen / scales[0],
            surprise: self.surprise / scales[0],
            scales,
            vanishing: self.largest[0] < self.floors[0] && !checked.scales.ends_in_hole,
        };
        if checked.scales.has_means() { estimate } else { estimate.without_means() }
    }
}
