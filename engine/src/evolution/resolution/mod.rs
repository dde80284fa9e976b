//! From a wanted number of digits to a resolution.
//!
//! The rule is a first guess, fitted to convergence studies. It does not have to be right, because
//! every run checks it against a coarser level (see [`super::trial`]).

mod elements;
mod rule;

use super::setting::Setting;
use super::survey::Survey;
use super::tail::TailFit;
use crate::error::{Error, Result};
use crate::field::{Harmonics, Mesh, Tube};
use crate::source::SphereGrid;
use elements::{Demand, MIN_DEGREE};
use rule::Rule;
use serde::{Deserialize, Serialize};

/// C²/R². A smaller value fits fewer wavelengths into the layer, but makes light faster there.
const LAPSE: f64 = 0.4;
/// The time step as a share of the longest stable one.
const COURANT: f64 = 0.97;
/// The start leaves a tail that falls as t^−(2l + 2) in the force, so only the multipoles up to this
/// one need long to settle.
pub const LOW_L: usize = 3;
/// The cost of a step with only those multipoles, as a share of that with all.
const LOW_COST: f64 = 0.2;
/// The error that the elements are chosen for, as a share of that of their level.
pub const MESH_SHARE: f64 = 0.2;
/// A pace is kept until the orbit calls for this share of it, which would halve the knots' error.
const PACE_SLACK: f64 = 0.9;
/// The longest settling that is begun, in M. It takes hours.
const LONGEST_SETTLING: f64 = 1e7;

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
    /// The order of the field's multistep formula.
    pub multistep: usize,
    /// The longest time step that is accurate enough.
    pub longest_step: f64,
    /// The time step as a share of the longest stable one.
    pub courant: f64,
    /// How long the field settles before t = 0.
    pub settle: f64,
    /// The first part of that time, over which the shell turns into the particle.
    pub blend: f64,
    /// How long the multipoles above [`LOW_L`] need to settle.
    pub high_settle: f64,
}

impl Resolution {
    pub fn harmonics(&self, equatorial: bool) -> Harmonics {
        Harmonics { l_max: self.l_max, top: self.top, equatorial }
    }

    /// What to go on with, now that the orbit has become that of `survey`; `None` for no change.
    ///
    /// The layer and the puncture stay, and so do the multipoles in a plunge, which is over before
    /// new ones could settle.
    pub fn adapted(
        &self,
        setting: &Setting,
        survey: &Survey,
        digits: f64,
        plunging: bool,
    ) -> Result<Option<Self>> {
        let fresh = Self::for_order(setting, survey, digits, Some(self.order))?;
        let mut next =
            Self { multistep: self.multistep, settle: self.settle, blend: self.blend, ..fresh };
        (next.mesh.layer_radius, next.mesh.lapse) = (self.mesh.layer_radius, self.mesh.lapse);
        if plunging || next.l_max <= self.l_max {
            (next.l_max, next.tail, next.top) = (self.l_max, self.tail, next.top.min(self.l_max));
        }
        next.tail.first = self.tail.first;
        if plunging {
            // The multipoles no longer fall as the fit assumes, and more terms would magnify that.
            next.tail.terms = 1;
        }
        let same = next.tail == self.tail
            && next.top <= self.top
            && (plunging || next.pace > PACE_SLACK * self.pace)
            && next.mesh.degrees().eq(self.mesh.degrees());
        Ok((!same).then_some(next))
    }

    /// The relative error in the force that time steps of length `step` cause.
    ///
    /// Both levels of a trial may take about the same step, and then this does not show in it.
    pub fn step_error(&self, setting: &Setting, step: f64) -> f64 {
        Rule::new(setting, &setting.survey, setting.digits()).step_error(self.multistep, step)
    }

    /// The same mesh with only the multipoles that need long to settle, and a cheaper source;
    /// `None` if to start with those would save little.
    ///
    /// With spin they drive the next two, which are therefore evolved too, though without a source.
    /// To couple them later would be a kick, whose short waves a wide orbit's mesh does not let out.
    pub fn low_multipoles(&self) -> Option<Self> {
        // Fewer azimuths than the source has harmonics will do, as long as none aliases to a kept one.
        let azimuths = self.top + LOW_L + 5 + self.top % 2;
        let driven = (self.l_max - self.tail.last).min(2);
        (self.l_max > 2 * LOW_L && self.high_settle < 0.6 * self.settle).then(|| Self {
            l_max: LOW_L + driven,
            top: LOW_L.min(self.top),
            sphere: SphereGrid { azimuths, ..self.sphere },
            tail: TailFit { last: LOW_L, terms: 0, ..self.tail },
            pace: 1.5 * self.pace,
            ..self.clone()
        })
    }

    /// The work of the last `time` of the settling, in M at this resolution.
    pub fn work_to_settle(&self, time: f64) -> f64 {
        let low = self.low_multipoles().map_or(0.0, |_| (time - self.high_settle).max(0.0));
        time - (1.0 - LOW_COST) * low
    }

    /// The same, for the field alone.
    pub fn without_tube(&self) -> Self {
        Self { mesh: Mesh { inner: Vec::new(), tube: None, ..self.mesh.clone() }, ..self.clone() }
    }

    /// The resolution for `digits` on the orbit of `survey`, with the config's overrides.
    pub fn choose(setting: &Setting, survey: &Survey, digits: f64) -> Result<Self> {
        Self::for_order(setting, survey, digits, None)
    }

    /// The same, for a puncture whose `order` may be settled already.
    fn for_order(
        setting: &Setting,
        survey: &Survey,
        digits: f64,
        order: Option<usize>,
    ) -> Result<Self> {
        let overrides = setting.problem.overrides;
        let charge = setting.launch.as_ref().map(|launch| &launch.charge);
        let rule_for = |digits: f64| {
            let mut rule = Rule::new(setting, survey, digits);
            rule.order = order.unwrap_or(rule.order);
            rule
        };
        let rule = rule_for(digits);
        // An override holds at the wanted level, and the level below keeps its distance from it.
        let wanted = rule_for(setting.digits().max(digits));
        let shifted = |fixed: Option<usize>, pick: fn(&Rule) -> usize| {
            fixed.map_or(pick(&rule), |fixed| {
                (fixed + pick(&rule)).saturating_sub(pick(&wanted)).max(MIN_DEGREE)
            })
        };
        let scaled = |fixed: f64, pick: fn(&Rule) -> f64| fixed * pick(&rule) / pick(&wanted);
        let pulse = setting.problem.pulse.filter(|_| charge.is_none());
        let l_max = shifted(overrides.l_max, Rule::l_max).max(pulse.map_or(0, |pulse| pulse.l));
        let tail = rule.tail(l_max);

        let layer_radius = layer_radius(setting);
        let mut mesh = Mesh {
            horizon: setting.metric.horizon,
            inner: vec![MIN_DEGREE; usize::from(charge.is_some())],
            tube: charge.map(|charge| Tube {
                width: charge.window_width,
                elements: 1,
                degree: MIN_DEGREE,
            }),
            outer: vec![MIN_DEGREE],
            wavelength: 1.0 / survey.frequency.max(1e-3 / survey.farthest),
            layer_radius,
            lapse: LAPSE * layer_radius * layer_radius,
            layer: Vec::new(),
        };
        let settle = if charge.is_none() {
            0.0
        } else {
            overrides.settle.map_or(rule.settle(), |settle| scaled(settle, Rule::settle))
        };
        let demand = Demand {
            survey,
            error: MESH_SHARE * 10f64.powf(-rule.mode_digits()),
            latest: if charge.is_some() {
                settle
            } else {
                (3.0 * setting.problem.duration).min(1e5)
            },
            l_max: tail.last,
            harmonic_ratio: rule.harmonic_ratio(),
            echo_ratio: rule.echo_ratio(),
            echo_gain: rule.echo_gain(layer_radius),
            tube_degree: shifted(overrides.degree, Rule::degree),
            tube_is_fixed: overrides.degree.is_some(),
            window_degree: charge
                .filter(|_| !rule.point_source)
                .map_or(Ok(0), |charge| rule.window_degree(&charge.window))?,
        };
        demand.plan(&mut mesh);

        let top = if rule.point_source { 1 } else { rule.top().min(l_max) };
        let (multistep, longest_step) = rule.multistep();
        // A blend that lasts several orbits leaves no dipole tail, and a slow one sends no short waves
        // after an unbound particle. Any other should be short.
        let slow_blend = settle * survey.frequency > 50.0 || survey.escape.is_some();
        Ok(Self {
            mesh,
            l_max,
            top,
            order: rule.order,
            sphere: SphereGrid {
                bands: rule.bands(l_max, demand.window_degree > 0),
                azimuths: 2 * top + 6,
            },
            tail,
            pace: rule.pace(),
            source_step: overrides.source_step.map(|step| scaled(step, Rule::pace)),
            multistep,
            longest_step,
            courant: overrides.courant.unwrap_or(COURANT),
            settle,
            blend: settle * if slow_blend { 0.5 } else { 0.2 },
            high_settle: rule.high_settle(),
        })
    }
}

/// Refuses an orbit so wide that its run would never get to t = 0.
pub fn check_settling(setting: &Setting) -> Result<()> {
    let settle = Rule::new(setting, &setting.survey, setting.digits()).settle();
    if settle <= LONGEST_SETTLING {
        return Ok(());
    }
    let message = format!(
        "this orbit reaches r = {:.3e}, where the field takes {settle:.1e} M to settle; the limit is \
         {LONGEST_SETTLING:.0e} M, so choose a smaller orbit or a looser run.tolerance",
        setting.survey.farthest
    );
    Err(Error::refused("orbit", message))
}

/// Where the layer starts: well beyond the tube and the probes. It depends on the orbit alone, so
/// that every level has the same slices.
fn layer_radius(setting: &Setting) -> f64 {
    let reach =
        setting.launch.as_ref().map_or(1.0, |launch| 1.55 + launch.charge.window_width.max(0.35));
    setting.problem.probes.iter().copied().fold(reach * setting.survey.farthest, f64::max)
}
