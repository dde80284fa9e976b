//! When a run is likely to end. Its duration may be no more than a bound.

use super::checked::CheckedProblem;
use super::recorder::{RINGDOWN, Recorder};
use crate::problem::Until;
use backreact_solver::fade::BACK_REACTION;

/// An orbit that has outlasted its forecast is given this many times as long as it has had.
const OVERDUE: f64 = 1.1;

/// The p at which an inspiral towards this `separatrix` ends.
fn last_p(checked: &CheckedProblem, separatrix: f64) -> f64 {
    match checked.problem.until {
        Some(Until::SemiLatusRectum(p)) => p.max(separatrix),
        _ => separatrix,
    }
}

/// For how long the run goes on after its orbit, if the waveform has this `lag`.
fn afterwards(checked: &CheckedProblem, lag: f64) -> f64 {
    match checked.problem.until {
        Some(Until::SemiLatusRectum(_) | Until::Separatrix) => 0.0,
        _ if checked.scales.escape.is_some() && !checked.scales.ends_in_hole => lag,
        _ => lag + RINGDOWN,
    }
}

/// When the orbit ends, by its start alone; `None` if it does not. An inspiral with the coupling ε
/// is taken to lose what its dipole radiates: dp/dt = −(2/3) ε (1 − e²)^(3/2)/p².
fn end_of_first_orbit(checked: &CheckedProblem) -> Option<f64> {
    let scales = &checked.scales;
    if !scales.has_means() {
        return Some(scales.period);
    }
    let last = last_p(checked, scales.separatrix.filter(|_| checked.is_self_consistent())?);
    let axis = 0.5 * (scales.r_min + scales.r_max);
    let p = scales.r_min * scales.r_max / axis;
    let rate = 2.0 * checked.system.coupling() * (p / axis).powf(1.5);
    Some(BACK_REACTION.end() + (p.powi(3) - last.powi(3)).max(0.0) / rate)
}

/// When an inspiral ends, from how fast p³ has fallen; `None` until that is known.
fn end_by_drift(checked: &CheckedProblem, recorder: &Recorder) -> Option<f64> {
    let (first, last) =
        (recorder.first?.p?, recorder.last.filter(|_| checked.is_self_consistent())?);
    let Some(p) = last.p else { return recorder.plunging.then_some(last.t) };
    let left = p.powi(3) - last_p(checked, recorder.plan.separatrix?).powi(3);
    (p < first && last.t > recorder.plan.period)
        .then(|| last.t * (1.0 + left.max(0.0) / (first.powi(3) - p.powi(3))))
}

/// When it is likely to end, before the run proper has begun.
pub fn beforehand(checked: &CheckedProblem) -> f64 {
    let end = end_of_first_orbit(checked).map_or(f64::MAX, |t| t + afterwards(checked, 0.0));
    end.min(checked.problem.duration)
}

/// When it is likely to end, by what the `recorder` has noted.
pub fn by_now(checked: &CheckedProblem, recorder: &Recorder) -> f64 {
    let overdue = OVERDUE * recorder.last_row.unwrap_or(0.0);
    let of_orbit = end_by_drift(checked, recorder)
        .or_else(|| Some(end_of_first_orbit(checked)?.max(overdue)))
        .filter(|_| recorder.departure.is_none());
    of_orbit.map_or(f64::MAX, |t| t + afterwards(checked, recorder.lag)).min(recorder.end(checked))
}
