//! From a wanted number of digits to a resolution.
//!
//! The rule is a first guess, fitted to convergence studies. It does not have to be right, because
//! every run measures its errors against a [coarser](Resolution::coarser) companion.

mod companion;
mod elements;
mod level;
mod light;
mod rule;

pub use level::Level;

use super::setting::Setting;
use super::survey::Survey;
use super::tail::TailFit;
use crate::error::{Error, Result};
use crate::field::{HORIZON_SHARE, Harmonics, Mesh, Tube};
use crate::source::{EVOLVED_ORDER, SphereGrid};
use backreact_math::simd::LANES;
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
const MESH_SHARE: f64 = 0.2;
/// A pace is kept until the orbit calls for this share of it, which would halve the knots' error.
const PACE_SLACK: f64 = 0.9;
/// A plunge keeps its mesh inside this multiple of the horizon's radius.
pub const LAST_REGRID: f64 = 1.3;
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
    /// The same once the particle is gone, when no force needs the high harmonics.
    pub ringdown_step: f64,
    /// The time step as a share of the longest stable one.
    pub courant: f64,
    /// How long the field settles before t = 0.
    pub settle: f64,
    /// The first part of that time, over which the shell turns into the particle.
    pub blend: f64,
    /// How long the multipoles above [`LOW_L`] need to settle.
    pub high_settle: f64,
    /// The factor by which the forecast is smoother than its stability demands.
    pub caution: f64,
    /// The tube is dropped when the particle is this share of the horizon's radius from it.
    pub sliver: f64,
}

impl Resolution {
    pub fn harmonics(&self, equatorial: bool) -> Harmonics {
        Harmonics { l_max: self.l_max, top: self.top, equatorial }
    }

    /// What to go on with, now that the orbit has become that of `survey`; `None` for no change.
    ///
    /// The layer and the tube stay, and so do the multipoles in a plunge, which is over before new
    /// ones could settle. There the high orders are given up for good once they no longer help.
    pub fn adapted(
        &self,
        setting: &Setting,
        survey: &Survey,
        level: Level,
        orders_help: bool,
    ) -> Result<Option<Self>> {
        let (fresh, plunging) = (Self::choose(setting, survey, level)?, survey.plunging);
        let mut next = Self { settle: self.settle, blend: self.blend, ..fresh };
        if plunging || next.l_max <= self.l_max {
            next.tail = TailFit { last: self.tail.last, ..next.tail };
            (next.l_max, next.top) = (self.l_max, next.top.min(self.l_max));
        }
        if plunging && !(orders_help && self.order > EVOLVED_ORDER) {
            // The multipoles no longer fall as the fit assumes, and more terms would magnify that.
            next.order = next.order.min(EVOLVED_ORDER);
            next.tail = TailFit { first: next.order / 2, terms: 1, spare: 0, ..next.tail };
        }
        let same = next.tail == self.tail
            && next.top <= self.top
            && next.sphere.near_bands == self.sphere.near_bands
            && next.multistep == self.multistep
            && next.pace > PACE_SLACK * self.pace
            && next.mesh.anchor == self.mesh.anchor
            && next.mesh.degrees().eq(self.mesh.degrees());
        Ok((!same).then_some(next))
    }

    /// The same mesh with only the multipoles that need long to settle, and a cheaper source;
    /// `None` if to start with those would save little.
    ///
    /// With spin they drive the next two, which are therefore evolved too, though without a source.
    /// To couple them later would be a kick, whose short waves a wide orbit's mesh does not let out.
    pub fn low_multipoles(&self) -> Option<Self> {
        // Fewer azimuths than the source has harmonics will do, as long as none aliases to a kept one.
        let azimuths = 2 * (self.sphere.azimuths / 4 + 3);
        let driven = (self.l_max - self.tail.last).min(2);
        self.settles_in_stages().then(|| Self {
            l_max: LOW_L + driven,
            top: LOW_L.min(self.top),
            sphere: SphereGrid { azimuths, ..self.sphere },
            tail: TailFit { last: LOW_L, terms: 0, ..self.tail },
            pace: 1.5 * self.pace,
            ..self.clone()
        })
    }

    fn settles_in_stages(&self) -> bool {
        self.l_max > 2 * LOW_L && self.high_settle < 0.6 * self.settle
    }

    /// The work of the last `time` of the settling, in M at this resolution.
    pub fn work_to_settle(&self, time: f64) -> f64 {
        let low = if self.settles_in_stages() { (time - self.high_settle).max(0.0) } else { 0.0 };
        time - (1.0 - LOW_COST) * low
    }

    /// The same, for the field alone.
    pub fn without_tube(&self) -> Self {
        let mesh = Mesh { inner: Vec::new(), tube: None, ..self.mesh.clone() };
        Self { mesh, longest_step: self.ringdown_step, ..self.clone() }
    }

    /// The resolution for `level` on the orbit of `survey`, with the config's overrides.
    pub fn choose(setting: &Setting, survey: &Survey, level: Level) -> Result<Self> {
        let plunging = survey.plunging;
        let overrides = setting.problem.overrides;
        let charge = setting.launch.as_ref().map(|launch| &launch.charge);
        let rule = Rule::new(setting, survey, level)?;
        let pulse = setting.problem.pulse.filter(|_| charge.is_none());
        // No multipoles can be added in a fall, so those of its end are there from the start.
        let wanted = if plunging {
            Rule::new(setting, &setting.survey, level)?.l_max()
        } else {
            rule.l_max()
        };
        let l_max = overrides.l_max.unwrap_or(wanted).max(pulse.map_or(0, |pulse| pulse.l));
        let tail = rule.tail(l_max);

        let [layer_radius, lapse] = layer(setting);
        let mut mesh = Mesh {
            horizon: setting.metric.horizon,
            inner: vec![MIN_DEGREE; usize::from(charge.is_some())],
            tube: charge.map(|charge| Tube {
                width: charge.window_width,
                closing: HORIZON_SHARE,
                elements: 1,
                degree: MIN_DEGREE,
            }),
            outer: vec![MIN_DEGREE],
            wavelength: 1.0 / survey.frequency.max(1e-3 / survey.farthest),
            layer_radius,
            lapse,
            anchor: plunging.then_some(survey.nearest),
            layer: Vec::new(),
        };
        // The tube stays as it is for the whole run, so the first orbit decides.
        light::narrow_tube(&setting.metric, &setting.survey, setting.plunge().as_ref(), &mut mesh)?;
        let settle = if charge.is_none() { 0.0 } else { overrides.settle.unwrap_or(rule.settle()) };
        let demand = Demand {
            survey,
            error: MESH_SHARE * 10f64.powf(-rule.mode_digits()),
            latest: if charge.is_some() {
                settle
            } else {
                (3.0 * setting.problem.duration).min(1e5)
            },
            inner_horizon: rule.inner_horizon(),
            l_max: tail.last,
            harmonic_ratio: rule.harmonic_ratio(),
            echo_ratio: rule.echo_ratio(),
            echo_gain: rule.echo_gain(layer_radius),
            tube_degree: overrides.degree.unwrap_or(rule.degree()),
            tube_is_fixed: overrides.degree.is_some(),
            window_degree: charge
                .filter(|_| !rule.point_source)
                .map_or(Ok(0), |charge| rule.window_degree(&charge.window))?,
        };
        demand.plan(&mut mesh);
        if !plunging && !light::is_slower_than_light(&setting.metric, survey, &mesh)? {
            mesh.anchor = Some(survey.nearest);
            demand.plan(&mut mesh);
        }

        let top = if rule.point_source { 1 } else { rule.top() };
        // The last mesh of a plunge lasts until the tube is dropped.
        let is_last = plunging && survey.nearest < LAST_REGRID * mesh.horizon;
        let radius = if is_last {
            (1.0 + rule.sliver()) * mesh.horizon
        } else {
            0.9 * survey.nearest.max(1.15 * mesh.horizon)
        };
        let wall = mesh.half_width(radius).map_or(1.0, |width| width / radius);
        let (multistep, longest_step) = rule.multistep();
        // A blend that lasts several orbits leaves no dipole tail, and a slow one sends no short waves
        // after an unbound particle. Any other should be short.
        let slow_blend = settle * survey.frequency > 50.0 || survey.escape.is_some();
        Ok(Self {
            mesh,
            l_max,
            top: top.min(l_max),
            order: rule.order,
            sphere: SphereGrid {
                angles: LANES * rule.bands(l_max, demand.window_degree > 0),
                near_bands: SphereGrid::near_bands_for(wall / survey.lorentz_factor()),
                azimuths: 2 * top + 6,
            },
            tail,
            pace: rule.pace(),
            source_step: overrides.source_step,
            multistep,
            longest_step,
            ringdown_step: rule.ringdown_step(multistep),
            courant: overrides.courant.unwrap_or(COURANT),
            settle,
            blend: settle * if slow_blend { 0.5 } else { 0.2 },
            high_settle: rule.high_settle(),
            caution: 1.0,
            sliver: rule.sliver(),
        })
    }
}

/// Refuses an orbit so wide that its run would never get to t = 0.
pub fn check_settling(setting: &Setting) -> Result<()> {
    let settle = Rule::new(setting, &setting.survey, setting.level())?.settle();
    if settle <= LONGEST_SETTLING {
        return Ok(());
    }
    let message = format!(
        "this orbit reaches r = {:.3e}, where the field takes {settle:.1e} M to settle; the limit is \
         {LONGEST_SETTLING:.0e} M, so choose a smaller orbit or a looser run.tolerance; for one passage of an orbit that is \
         all but parabolic, use orbit.name = \"state\" with an energy of one",
        setting.survey.farthest
    );
    Err(Error::refused("orbit", message))
}

/// The layer's radius, well beyond the tube and the probes, and its lapse. They depend on the orbit
/// alone, so that every level has the same slices.
fn layer(setting: &Setting) -> [f64; 2] {
    let reach =
        setting.launch.as_ref().map_or(1.0, |launch| 1.55 + launch.charge.window_width.max(0.35));
    let radius =
        setting.problem.probes.iter().copied().fold(reach * setting.survey.farthest, f64::max);
    setting.layer.unwrap_or([radius, LAPSE * radius * radius])
}
