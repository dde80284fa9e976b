//! Notices the low-order resonances that an inspiral crosses.

use super::{Ratio, Sample};
use crate::records::Crossing;
use backreact_geodesics::{Background, BoundOrbit, shortest_turn};
use backreact_plugin::host::Geometry;
use serde::{Deserialize, Serialize};
use std::f64::consts::TAU;

/// How often the orbit is looked at in a polar cycle.
const LOOKS_PER_CYCLE: f64 = 16.0;
/// Below this eccentricity the osculating radial phase is mostly the force's own doing.
const MIN_ECCENTRICITY: f64 = 5e-3;

/// The time and the resonant phase, which is continuous through a passage.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Moment {
    t: f64,
    phase: f64,
}

impl Moment {
    fn towards(self, other: Self, share: f64) -> Self {
        let turn = shortest_turn(other.phase - self.phase);
        Self { t: self.t + share * (other.t - self.t), phase: self.phase + share * turn }
    }
}

/// What is known of one resonance.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Watch {
    /// The last look, and the detuning then.
    previous: Option<(Moment, f64)>,
    /// The first and the last time that the detuning turned negative. The osculating frequencies
    /// wobble with the orbit, so it does so several times in one passage.
    passage: Option<[Moment; 2]>,
}

/// The resonances crossed so far.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Crossings {
    next_look: f64,
    watches: [Watch; Ratio::LOW_ORDER.len()],
}

impl Crossings {
    /// Takes the next sample of a self-consistent run, without allocating.
    pub fn push(&mut self, background: &Background, geometry: Geometry, sample: &Sample) {
        let Sample { t, state, .. } = *sample;
        let resonates = background.is_integrable() && background.rotates();
        if t < self.next_look || state.transverse_squared == 0.0 && state.z == 0.0 || !resonates {
            return;
        }
        let orbit = BoundOrbit::from_state(background, geometry, &state);
        let Some(orbit) = orbit.filter(|orbit| orbit.elements.e > MIN_ECCENTRICITY) else {
            self.watches.iter_mut().for_each(|watch| watch.previous = None);
            return;
        };
        let Ok(phases) = orbit.phases(geometry, &state) else { return };
        self.next_look = t + TAU / (LOOKS_PER_CYCLE * orbit.frequencies.polar);
        for (watch, ratio) in self.watches.iter_mut().zip(Ratio::LOW_ORDER) {
            let now = Moment { t, phase: ratio.phase(phases) };
            let detuning = ratio.detuning(orbit.frequencies);
            if let Some((then, before)) = watch.previous.replace((now, detuning))
                && before > 0.0
                && detuning <= 0.0
            {
                let moment = then.towards(now, before / (before - detuning));
                watch.passage = Some([watch.passage.map_or(moment, |[first, _]| first), moment]);
            }
        }
    }

    /// The passages, the earliest first.
    pub fn list(&self) -> Vec<Crossing> {
        let watches = self.watches.iter().zip(Ratio::LOW_ORDER);
        let crossed = watches.filter_map(|(watch, ratio)| {
            let Moment { t, phase } =
                watch.passage.map(|[first, last]| first.towards(last, 0.5))?;
            Some(Crossing { ratio: ratio.to_string(), t, phase: phase.rem_euclid(TAU) % TAU })
        });
        crossed.collect()
    }
}
