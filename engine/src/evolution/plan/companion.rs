//! The resolution of the companion, by which the errors are measured.
//!
//! Each choice is made coarser by as much as multiplies its error by about three or more. Much more
//! would overstate the errors, and so make every run dearer.

use super::blend::Turnings;
use super::checked::CheckedProblem;
use super::first_guess::wide_degrees;
use crate::evolution::tuning::companion::{
    COARSER_AT_HORIZON, SHORTER, SHORTER_FALL, SHORTER_HIGH, SMOOTHER, SPARSER, STALER, WIDER,
};
use backreact_math::simd::LANES;
use backreact_solver::field::Mesh;
use backreact_solver::resolution::Resolution;
use backreact_solver::source::SphereGrid;
use backreact_solver::tail::TailFit;

/// `count` less one part in `parts` of it, and at least less one.
fn fewer(count: usize, parts: usize) -> usize {
    count - (count / parts).max(1)
}

/// The degrees that multiply the error of the element at the horizon by [`COARSER_AT_HORIZON`].
///
/// The field is singular at the inner horizon. If that lies at ξ = −cosh α of the element, a degree gains only e^α.
fn slow_degrees(mesh: &Mesh, checked: &CheckedProblem) -> usize {
    let [low, high] = mesh.edges(0, checked.scales.farthest_reported(false)).map(|edge| edge.at);
    let gap = (4.0 * checked.surface_gravity).min(1.0) * mesh.horizon;
    (COARSER_AT_HORIZON.ln() / (1.0 + 2.0 * gap / (high - low)).acosh()).floor() as usize
}

/// The companion's mesh, from the `main` one.
fn coarser_mesh(main: &Mesh, checked: &CheckedProblem) -> Mesh {
    let (mut mesh, lower) = (main.clone(), |degree: usize| fewer(degree + 4, 9) - 4);
    let layer = mesh.layer.iter_mut().map(|element| &mut element.0);
    let tube = mesh.tube.iter_mut().map(|tube| &mut tube.degree);
    for degree in mesh.inner.iter_mut().skip(1).chain(&mut mesh.outer).chain(layer).chain(tube) {
        *degree = lower(*degree).max(2);
    }
    if let Some(degree) = mesh.inner.first_mut() {
        *degree = lower(*degree)
            .min(degree.saturating_sub(slow_degrees(main, checked).min(*degree / 5)))
            .max(2);
    }
    // On a wide orbit the tube's error comes from the last multipoles, of which this has fewer.
    if let Some(tube) = mesh
        .tube
        .as_mut()
        .filter(|_| wide_degrees(checked.scales.r_min, checked.level().digits) > 0)
    {
        tube.degree = (tube.degree - 1).max(2);
    }
    mesh
}

/// The resolution of the companion of `main`.
pub fn coarser(main: &Resolution, checked: &CheckedProblem) -> Resolution {
    let dropped = match checked.pulse() {
        Some(pulse) => (main.l_max - pulse.l).min(2),
        None => main.tail.last - main.tail.shorter().last,
    };
    // Each recorded multipole must be there to be compared, and not be spoiled by the cut.
    let recorded = checked.problem.output_l_max + main.l_max - main.tail.last;
    let l_max = (main.l_max - dropped)
        .max(recorded.min(main.l_max) * usize::from(main.mesh.tube.is_some()));
    let (times, share) =
        ([main.settle, main.blend], if checked.scales.is_fall() { SHORTER_FALL } else { SHORTER });
    let [settle, blend] = Turnings::of(checked)
        .map_or(times.map(|time| share * time), |turnings| turnings.shorter(times));
    Resolution {
        mesh: coarser_mesh(&main.mesh, checked),
        early: main
            .early
            .as_ref()
            .map(|(early, time)| (Box::new(coarser(early, checked)), SHORTER_HIGH * time)),
        l_max,
        m_prime_max: fewer(main.m_prime_max.max(1), 4).max(1).min(l_max),
        sphere: SphereGrid {
            angles: main.sphere.angles - LANES,
            azimuths: 2 * fewer(main.sphere.azimuths / 2, 6),
            ..main.sphere
        },
        tail: TailFit { last: main.tail.last.saturating_sub(dropped), ..main.tail },
        knot_angle: SPARSER * main.knot_angle,
        source_step: main.source_step.map(|step| SPARSER * step),
        renewal: main.renewal / STALER,
        sliver: WIDER * main.sliver,
        settle,
        blend,
        high_settle: SHORTER_HIGH * main.high_settle,
        caution: SMOOTHER * main.caution,
        ..main.clone()
    }
}

/// The `companion` of a particle that has crossed the separatrix.
///
/// When the force stops converging, the forecast becomes far smoother from one knot to the next. The
/// puncture jumps with it, which shows in the waveform, so the companion's must jump further.
pub fn in_plunge(companion: Resolution) -> Resolution {
    Resolution { doubt: SMOOTHER, ..companion }
}
