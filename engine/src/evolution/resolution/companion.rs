//! The resolution of the companion, by which the errors are measured.
//!
//! Each choice is made coarser by as much as multiplies its error by about three or more. Much more
//! would overstate the errors, and so make every run dearer.

use super::Resolution;
use super::rule::wide_degrees;
use crate::evolution::setting::Setting;
use crate::evolution::tail::TailFit;
use crate::source::SphereGrid;

/// The factor on the spacing of the knots, whose error goes as its eighth power.
const SPARSER: f64 = 1.25;
/// That on the time step, whose error goes as its third or fourth power.
const LONGER: f64 = 1.45;
/// That on the settling time. What the start leaves falls as its fourth power.
const SHORTER: f64 = 0.75;
/// That on the settling time of the high multipoles, whose ringing falls exponentially.
const SHORTER_HIGH: f64 = 0.85;
/// That on the noise that the forecast assumes. Its error goes about as the root.
const SMOOTHER: f64 = 10.0;
/// That on the sliver that is left when the tube is dropped. Its error goes as the square.
const WIDER: f64 = 2.0;

/// `count` less one part in `parts` of it, and at least less one.
fn fewer(count: usize, parts: usize) -> usize {
    count - (count / parts).max(1)
}

impl Resolution {
    /// The resolution of the companion.
    pub fn coarser(&self, setting: &Setting) -> Self {
        let mut mesh = self.mesh.clone();
        let layer = mesh.layer.iter_mut().map(|element| &mut element.0);
        let tube = mesh.tube.iter_mut().map(|tube| &mut tube.degree);
        for degree in mesh.inner.iter_mut().chain(&mut mesh.outer).chain(layer).chain(tube) {
            *degree = (fewer(*degree + 4, 9) - 4).max(2);
        }
        // On a wide orbit the tube's error comes from the last multipoles, of which this has fewer.
        if let Some(tube) = mesh.tube.as_mut().filter(|_| wide_degrees(setting.survey.nearest) > 0)
        {
            tube.degree = (tube.degree - 1).max(2);
        }
        let dropped = match setting.problem.pulse.filter(|_| setting.launch.is_none()) {
            Some(pulse) => (self.l_max - pulse.l).min(2),
            None => self.tail.last - self.tail.shorter().last,
        };
        let l_max = self.l_max - dropped;
        Self {
            mesh,
            l_max,
            top: fewer(self.top.max(1), 4).max(1).min(l_max),
            sphere: SphereGrid {
                angles: fewer(self.sphere.angles, 10),
                azimuths: 2 * fewer(self.sphere.azimuths / 2, 6),
                ..self.sphere
            },
            tail: TailFit { last: self.tail.last.saturating_sub(dropped), ..self.tail },
            pace: SPARSER * self.pace,
            source_step: self.source_step.map(|step| SPARSER * step),
            longest_step: LONGER * self.longest_step,
            ringdown_step: LONGER * self.ringdown_step,
            sliver: WIDER * self.sliver,
            settle: SHORTER * self.settle,
            blend: SHORTER * self.blend,
            high_settle: SHORTER_HIGH * self.high_settle,
            caution: SMOOTHER * self.caution,
            ..self.clone()
        }
    }
}
