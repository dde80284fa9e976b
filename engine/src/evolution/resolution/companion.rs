//! The resolution of the companion, by which the errors are measured.
//!
//! Each choice is made coarser by as much as multiplies its error by about three or more. Much more
//! would overstate the errors, and so make every run dearer.

use super::first_guess::wide_degrees;
use crate::evolution::checked::CheckedProblem;
use crate::evolution::tuning::companion::{
    LONGER, SHORTER, SHORTER_HIGH, SMOOTHER, SPARSER, WIDER,
};
use backreact_solver::resolution::Resolution;
use backreact_solver::source::SphereGrid;
use backreact_solver::tail::TailFit;

/// `count` less one part in `parts` of it, and at least less one.
fn fewer(count: usize, parts: usize) -> usize {
    count - (count / parts).max(1)
}

/// The resolution of the companion of `main`.
pub fn coarser(main: &Resolution, checked: &CheckedProblem) -> Resolution {
    let mut mesh = main.mesh.clone();
    let layer = mesh.layer.iter_mut().map(|element| &mut element.0);
    let tube = mesh.tube.iter_mut().map(|tube| &mut tube.degree);
    for degree in mesh.inner.iter_mut().chain(&mut mesh.outer).chain(layer).chain(tube) {
        *degree = (fewer(*degree + 4, 9) - 4).max(2);
    }
    // On a wide orbit the tube's error comes from the last multipoles, of which this has fewer.
    if let Some(tube) = mesh.tube.as_mut().filter(|_| wide_degrees(checked.scales.r_min) > 0) {
        tube.degree = (tube.degree - 1).max(2);
    }
    let dropped = match checked.pulse() {
        Some(pulse) => (main.l_max - pulse.l).min(2),
        None => main.tail.last - main.tail.shorter().last,
    };
    let l_max = main.l_max - dropped;
    Resolution {
        mesh,
        l_max,
        m_prime_max: fewer(main.m_prime_max.max(1), 4).max(1).min(l_max),
        sphere: SphereGrid {
            angles: fewer(main.sphere.angles, 10),
            azimuths: 2 * fewer(main.sphere.azimuths / 2, 6),
            ..main.sphere
        },
        tail: TailFit { last: main.tail.last.saturating_sub(dropped), ..main.tail },
        knot_angle: SPARSER * main.knot_angle,
        source_step: main.source_step.map(|step| SPARSER * step),
        longest_step: LONGER * main.longest_step,
        third_order_step: LONGER * main.third_order_step,
        ringdown_step: LONGER * main.ringdown_step,
        sliver: WIDER * main.sliver,
        settle: SHORTER * main.settle,
        blend: SHORTER * main.blend,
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
