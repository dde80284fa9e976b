//! The parts of the resolution that follow from the digits and the orbit by a formula.

use super::elements::Spectrum;
use crate::error::Result;
use crate::evolution::setting::Setting;
use crate::evolution::survey::Survey;
use crate::evolution::tail::TailFit;
use crate::evolution::trial::LEVEL_GAP;
use crate::problem::{Method, Pulse};
use backreact_plugin::host::Window;

/// The highest multipole that the rule asks for.
const MAX_L: usize = 80;
/// The most that a reflected wave is magnified in the force.
const ECHO_GAIN: f64 = 100.0;

/// One level of resolution on one orbit.
pub struct Rule {
    survey: Survey,
    digits: f64,
    /// The digits beyond those that the tolerance asks for.
    excess: f64,
    /// Whether cos²θ couples the multipoles.
    coupled: bool,
    /// a sin ι, for the orbit's inclination ι.
    tilt: f64,
    horizon: f64,
    surface_gravity: f64,
    /// The highest multipole in the waveform, at the level that the tolerance asks for. Like every
    /// bound on `l_max` it rises with the level, or the trial would not see the error of the tail.
    recorded: usize,
    /// κ.
    width: f64,
    pulse: Option<Pulse>,
    pub point_source: bool,
    /// The order of the puncture. A point source is regularised to order 2.
    pub order: usize,
}

/// The highest order of puncture that pays on an orbit with the least radius `nearest`.
///
/// The higher the order, the more derivatives of the forecast force the puncture takes. And the
/// larger it is on the far side of the sphere, where its series diverges: close to the hole, the
/// start of that source rings for longer than the run settles.
fn highest_order(nearest: f64, coupling: f64) -> usize {
    if coupling > 0.001 * nearest || nearest < 3.5 { 6 } else { 10 }
}

impl Rule {
    pub fn new(setting: &Setting, survey: &Survey, digits: f64) -> Self {
        let charge = setting.launch.as_ref().map(|launch| &launch.charge);
        let point_source = charge.is_some_and(|charge| charge.method == Method::ModeSum);
        let fixed = setting
            .problem
            .overrides
            .order
            .or(charge.and_then(|charge| charge.puncture.fixed_order()));
        let coupling = setting.launch.as_ref().map_or(0.0, |launch| launch.coupling);
        let highest = highest_order(survey.nearest, coupling);
        let order = highest.min(6 + 2 * [4.5, 6.5].iter().filter(|step| digits >= **step).count());
        Self {
            survey: *survey,
            recorded: (setting.problem.output_l_max as f64 + digits - setting.digits()).round()
                as usize,
            digits,
            excess: digits - setting.digits(),
            coupled: setting.metric.oblateness != 0.0,
            tilt: setting.launch.as_ref().map_or(0.0, |launch| {
                setting.metric.oblateness.abs().sqrt() * launch.particle.sine_of_inclination()
            }),
            horizon: setting.metric.horizon,
            surface_gravity: setting.metric.surface_gravity().unwrap_or(0.25),
            width: charge.map_or(0.0, |charge| charge.window_width),
            pulse: setting.problem.pulse.filter(|_| charge.is_none()),
            point_source,
            order: if point_source { 2 } else { fixed.unwrap_or(order) },
        }
    }

    /// The particle's largest speed, as Ω r.
    fn speed(&self) -> f64 {
        self.survey.frequency * self.survey.nearest
    }

    /// r₊/(r − r₊) at the least radius, up to ten.
    fn nearness(&self) -> f64 {
        self.horizon / (self.survey.nearest - self.horizon).max(0.1 * self.horizon)
    }

    /// From 1 to 4, as the orbit widens. Its force is then a smaller part of each multipole, and
    /// its mesh is too coarse to carry away the short waves that a quick start sends out.
    fn weakness(&self) -> f64 {
        (self.survey.nearest / 9.0).clamp(1.0, 4.0)
    }

    /// The digits that each multipole needs. A long tail magnifies their errors.
    pub fn mode_digits(&self) -> f64 {
        self.digits + [2.5, 1.0].get(self.order / 2 - 1).unwrap_or(&0.0)
    }

    pub fn harmonic_ratio(&self) -> f64 {
        if self.pulse.is_some() { 0.05 } else { (1.8 * self.speed().powi(2)).min(0.7) }
    }

    /// A harmonic must tunnel out from the periapsis, and a reflection of it must tunnel back in to
    /// the particle. Each costs the root of [`Rule::harmonic_ratio`], unless the particle has come
    /// out to meet it.
    pub fn echo_ratio(&self) -> f64 {
        let Survey { nearest, farthest, .. } = self.survey;
        let tunnelling = self.harmonic_ratio().sqrt();
        let reach = if self.pulse.is_some() { 1.0 } else { farthest / nearest };
        tunnelling * (tunnelling * reach).min(1.0)
    }

    /// Reflected waves linger between the centrifugal barrier and a distant layer, and the fit of
    /// the tail magnifies those that the particle meets.
    pub fn echo_gain(&self, layer_radius: f64) -> f64 {
        let room = layer_radius / (1.9 * self.survey.nearest);
        if self.pulse.is_some() { 1.0 } else { room.powi(6).clamp(1.0, ECHO_GAIN) }
    }

    pub fn l_max(&self) -> usize {
        if let Some(pulse) = self.pulse {
            return (pulse.l + if self.coupled { 2 * self.digits.ceil() as usize } else { 0 })
                .min(MAX_L);
        }
        // Until the fitted tail takes over, each multipole gains the fewer digits the faster the
        // particle is, and near the horizon it is faster than it seems from afar.
        let strength =
            self.speed().powi(2).max(0.5 / self.survey.nearest) * (0.96 + 0.1 * self.nearness());
        let last = (3.3 + 57.0 * strength + (self.digits - 5.0) * (1.5 + 8.0 * strength))
            .max(self.digits + 2.0);
        let last = match self.order {
            ..=3 => 1.5 * last + 2.0 * self.digits,
            4..=5 => 1.3 * last + 2.0 * (self.digits - 3.0).max(0.0),
            6..=7 => last + 0.5 + 2.0 * (self.digits - 5.0).max(0.0),
            _ => last + 2.0 * (self.digits - self.order as f64 + 2.5).max(0.0),
        };
        (self.recorded.max(last.round() as usize) + self.spoiled()).min(MAX_L)
    }

    /// How many of the last multipoles the cut spoils.
    fn spoiled(&self) -> usize {
        if self.coupled { 2 + 2 * usize::from(self.point_source) } else { 0 }
    }

    pub fn tail(&self, l_max: usize) -> TailFit {
        let last = l_max.saturating_sub(self.spoiled());
        let terms = 3 + usize::from(self.order < 6 && last >= 12 && self.digits > 5.0);
        TailFit {
            last,
            first: self.order / 2,
            terms,
            spare: if self.order < 4 { last / 3 } else { 0 },
        }
    }

    /// The degree of the elements beside the particle.
    pub fn degree(&self) -> usize {
        let multipoles = 0.3 * self.width * self.l_max() as f64;
        let degree = if self.point_source {
            1.5 * self.digits + 3.0 * multipoles + 4.0
        } else {
            1.05 * self.digits + multipoles + 0.6 * 8usize.saturating_sub(self.order) as f64
        };
        (degree.round() as usize).max(if self.pulse.is_some() { 10 } else { 4 })
    }

    /// The degree at which one element resolves half of `window`.
    pub fn window_degree(&self, window: &Window) -> Result<usize> {
        let spectrum = Spectrum::new();
        // The window multiplies the whole puncture, which is far larger than the force.
        let allowed = 10f64.powf(-self.digits) * self.survey.nearest.powf(-1.5);
        let half = |sign: f64| -> Result<usize> {
            let points: Vec<f64> =
                spectrum.nodes.iter().map(|xi| 0.5 * sign * (xi + 1.0)).collect();
            let values = window.profile(&points)?.into_iter().map(|profile| profile.value);
            Ok(spectrum.degree(values, |_, coefficient| coefficient.abs() < allowed))
        };
        let degree = half(1.0)?.max(half(-1.0)?);
        Ok(if degree > 3 { (degree + 3).max(degree / 2 + self.degree() + 3) } else { 0 })
    }

    /// The highest m′ of the source. Its harmonics fall as powers of the speed.
    pub fn top(&self) -> usize {
        (self.digits * (0.6 + 1.3 * self.speed())).ceil() as usize
    }

    /// The number of bands of the sphere. A smooth window puts the puncture itself into the source,
    /// and just off the particle's radius that is far sharper in angle than □Φᴾ is.
    pub fn bands(&self, l_max: usize, smooth_window: bool) -> usize {
        // The force falls faster with the radius than the source does, by r^1.5.
        let digits = self.digits + 1.5 * (self.survey.nearest / 10.0).max(1.0).log10();
        let plain = ((1.3 * l_max as f64 + 2.5 * self.digits) / 8.0).max(0.5 * digits + 1.0);
        let for_window = if smooth_window { (self.digits - 3.0).max(0.0) } else { 0.0 };
        (plain.ceil() + for_window.round()) as usize
    }

    /// The angle between knots, for the source near the particle and for that far from it.
    pub fn pace(&self) -> f64 {
        // An unbound particle's source is far larger than its force, and changes all the way.
        let at_default = if self.survey.escape.is_some() { 0.02 } else { 0.1 };
        let near = at_default * 10f64.powf((5.3 - self.mode_digits()) / 8.0);
        let far = 0.1 * (0.5 * 10f64.powf(-self.digits) / self.far_side_error()).powf(1.0 / 7.0);
        near.min(far)
    }

    /// The relative error in the force at a pace of 0.1, from the far side of the sphere.
    ///
    /// There the puncture's series diverges, and its last terms hold high harmonics of the radial
    /// and polar motion. What the knots miss of those is radiated. For the order N, the least
    /// radius r, the eccentricity e and the inclination ι, it is about
    ///
    /// ```text
    /// 1e-10 (17/r)^(N − 3) 10^(3.4 a sin ι + 3e)
    /// ```
    ///
    /// This is a fit to the eighth differences of the source on 90 Kerr orbits, at N = 6 to 10.
    /// It scatters by a factor of three, which is 17% in the pace.
    fn far_side_error(&self) -> f64 {
        (17.0 / self.survey.nearest).powi(self.order as i32 - 3)
            * 10f64.powf(3.4 * self.tilt + 3.0 * self.survey.eccentricity() - 10.0)
    }

    /// The relative error in the force that a time step of this order and length causes. It is
    /// largest in the high harmonics, which matter more the faster the particle is. The factors are
    /// those found by halving the step on circular orbits from r = 3.5 to 10.
    pub fn step_error(&self, order: usize, step: f64) -> f64 {
        let angle = self.survey.frequency * step;
        let third_order =
            if self.pulse.is_some() { 2.0 } else { 100.0 + 12000.0 * self.speed().powi(3) }
                * angle.powi(3);
        if order == 3 { third_order } else { 8.0 * angle * third_order }
    }

    /// The order of the multistep formula, and the longest step at which it is accurate enough.
    pub fn multistep(&self) -> (usize, f64) {
        let order = if self.mode_digits() < 5.7 { 3 } else { 4 };
        let allowed = 10f64.powf(-self.mode_digits());
        (order, (allowed / self.step_error(order, 1.0)).powf(1.0 / order as f64).min(1e3))
    }

    /// How long the high multipoles take to fade in, and their ringing to leave the orbit.
    pub fn high_settle(&self) -> f64 {
        // Near a hole that is almost extremal, quasinormal modes die away at half its surface gravity.
        let lingering = 5.0 * (1.0 / self.surface_gravity - 6.0).clamp(0.0, 200.0);
        let near = 25.0 * self.nearness() + lingering * (2.0 * self.nearness()).min(1.0);
        (60.0 + 6.0 * self.survey.farthest * self.weakness() + near)
            * 10f64.powf((self.digits - 5.0) / 10.0)
    }

    /// What the start leaves in the force falls as t⁻⁴, on a scale that grows with the orbit.
    pub fn settle(&self) -> f64 {
        let Survey { nearest, farthest, .. } = self.survey;
        let tail = 23.0
            * (nearest * farthest).sqrt().powf(1.35)
            * 10f64.powf((self.mode_digits().min(self.digits + 1.0) - 5.0) / 4.0);
        // The lowest quasinormal modes of a spinning hole ring for long, unless the blend is slow.
        let ringing = if self.coupled { 3.0 } else { 1.5 } * self.high_settle();
        let settle = (tail + 12.0 * self.digits + 2.0 * farthest).max(ringing);
        // The orbit's limit is kept for the first raise. Each level below that one must settle for
        // less time, or the trial would not see the start.
        let share = 10f64.powf((self.excess - LEVEL_GAP).min(0.0) / 6.0);
        self.survey.longest_settling.map_or(settle, |longest| settle.min(share * longest))
    }
}
