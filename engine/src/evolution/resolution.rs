//! From a wanted number of digits to a resolution.
//!
//! The rule is a first guess, fitted to convergence studies. It does not have to be right, because
//! every run checks it against a coarser level (see [`super::trial`]).

use super::setting::Setting;
use super::survey::Survey;
use super::tail::TailFit;
use crate::error::Result;
use crate::field::{Harmonics, Mesh, Tube};
use crate::source::SphereGrid;
use serde::{Deserialize, Serialize};

/// Every choice that the accuracy depends on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Resolution {
    pub mesh: Mesh,
    pub l_max: usize,
    /// The highest m′ of the source about the particle.
    pub top: usize,
    /// The order of the puncture.
    pub order: usize,
    pub sphere: SphereGrid,
    pub tail: TailFit,
    /// The angle through which the particle moves between knots.
    pub pace: f64,
    /// A fixed time between knots, which overrides `pace`.
    pub source_step: Option<f64>,
    /// The degree of the forecast of the force, and the number of knots that it is fitted to.
    pub forecast: (usize, usize),
    /// The order of the field's multistep formula.
    pub multistep: usize,
    /// The time step as a share of the longest stable one.
    pub courant: f64,
    /// How long the field settles before t = 0.
    pub settle: f64,
    /// The first part of that time, over which the shell turns into the particle.
    pub blend: f64,
}

impl Resolution {
    pub fn harmonics(&self, equatorial: bool) -> Harmonics {
        Harmonics { l_max: self.l_max, top: self.top, equatorial }
    }

    /// What to go on with, if the orbit has changed and now calls for `fresh`; `None` for no change.
    ///
    /// The layer and the puncture stay, and so do the multipoles in a plunge, which is over before
    /// new ones could settle.
    pub fn adapted(&self, fresh: Self, plunging: bool) -> Option<Self> {
        let mut next = Self { order: self.order, settle: self.settle, blend: self.blend, ..fresh };
        (next.mesh.layer_radius, next.mesh.lapse) = (self.mesh.layer_radius, self.mesh.lapse);
        if plunging || next.l_max <= self.l_max {
            (next.l_max, next.tail, next.top) = (self.l_max, self.tail, next.top.min(self.l_max));
        }
        next.tail.first = self.tail.first;
        let same = next.l_max == self.l_max
            && next.top <= self.top
            && next.mesh.degrees().eq(self.mesh.degrees());
        (!same).then_some(next)
    }

    /// The same, for the field alone.
    pub fn without_tube(&self) -> Self {
        Self { mesh: Mesh { inner: Vec::new(), tube: None, ..self.mesh.clone() }, ..self.clone() }
    }

    /// The resolution for `digits` on the orbit of `survey`, with the config's overrides.
    pub fn choose(setting: &Setting, survey: &Survey, digits: f64) -> Result<Self> {
        let (overrides, charge) =
            (setting.problem.overrides, setting.launch.as_ref().map(|launch| &launch.charge));
        let rule = Rule { survey, digits };
        // An override holds at the wanted level, and the level below keeps its distance from it.
        let wanted = Rule { survey, digits: setting.digits().max(digits) };
        let shifted = |fixed: Option<usize>, pick: &dyn Fn(&Rule) -> usize| {
            fixed.map_or(pick(&rule), |fixed| {
                (fixed + pick(&rule)).saturating_sub(pick(&wanted)).max(3)
            })
        };
        let scaled = |fixed: f64, pick: &dyn Fn(&Rule) -> f64| fixed * pick(&rule) / pick(&wanted);
        let l_max = shifted(overrides.l_max, &|rule| rule.l_max());
        let degree = shifted(overrides.degree, &|rule| rule.degree());
        let order = overrides
            .order
            .or(charge.and_then(|charge| charge.puncture.fixed_order()))
            .unwrap_or(if digits < 5.6 { 6 } else { 8 });
        let (horizon, layer_radius) = (setting.metric.horizon, 2.0 * setting.survey.farthest);
        let inner = (0.65 * survey.farthest / horizon).ln().ceil() as usize;
        let outer = ((layer_radius / survey.nearest).ln() + 0.5 * layer_radius * survey.frequency)
            .round()
            .max(1.0) as usize;
        let mesh = Mesh {
            horizon,
            inner: vec![degree; if charge.is_some() { inner.max(1) } else { 0 }],
            tube: charge.map(|charge| Tube { width: charge.window_width, elements: 1, degree }),
            outer: vec![degree + 2; outer],
            wavelength: 1.0 / survey.frequency,
            layer_radius,
            lapse: 0.5 * layer_radius * layer_radius,
            layer: vec![(degree + 2, 1.0), (degree, 0.4)],
        };
        let settle =
            overrides.settle.map_or(rule.settle(), |settle| scaled(settle, &|rule| rule.settle()));
        let top = (digits as usize + 2).min(l_max);
        let spoiled = if setting.metric.oblateness == 0.0 { 0 } else { 2 };
        let resolution = Self {
            mesh,
            l_max,
            top,
            order,
            sphere: SphereGrid { bands: (2 * l_max + 12).div_ceil(8), azimuths: 2 * top + 8 },
            tail: TailFit { last: l_max - spoiled, first: order / 2, terms: 2 },
            pace: rule.pace(),
            source_step: overrides.source_step.map(|step| scaled(step, &|rule| rule.pace())),
            forecast: (3, 8),
            multistep: if digits < 5.6 { 3 } else { 4 },
            courant: overrides.courant.unwrap_or(0.97),
            settle,
            blend: 0.4 * settle,
        };
        Ok(resolution)
    }
}

struct Rule<'a> {
    survey: &'a Survey,
    digits: f64,
}

impl Rule<'_> {
    fn l_max(&self) -> usize {
        (self.digits * (2.4 + 12.0 * self.survey.frequency.min(0.3))).round() as usize
    }

    fn degree(&self) -> usize {
        (1.3 * self.digits + 2.5).round() as usize
    }

    fn pace(&self) -> f64 {
        0.07 * 10f64.powf((5.0 - self.digits) / 8.0)
    }

    fn settle(&self) -> f64 {
        let settle =
            (300.0 + 8.0 * self.survey.farthest.powf(1.5)) * 10f64.powf((self.digits - 5.0) / 5.0);
        self.survey.longest_settling.map_or(settle, |longest| settle.min(longest))
    }
}
