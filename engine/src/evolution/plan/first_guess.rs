//! The parts of the resolution that follow from the digits and the orbit by a formula.

use super::checked::CheckedProblem;
use super::elements::{MIN_DEGREE, Spectrum};
use super::level::Level;
use super::scales::OrbitScales;
use crate::error::Result;
use crate::evolution::tuning::{mesh, multipoles, settling, timing};
use crate::problem::Method;
use backreact_plugin::host::Window;
use backreact_solver::field::Shape;
use backreact_solver::stepper::error_factor;
use backreact_solver::system::GaussianPulse;
use backreact_solver::tail::TailFit;
use std::f64::consts::TAU;

/// One level of resolution on one orbit.
pub struct FirstGuess {
    scales: OrbitScales,
    digits: f64,
    /// The digits beyond those that the tolerance asks for.
    excess: f64,
    /// [`Level::multipoles`].
    multipoles: f64,
    /// [`Level::settling`].
    settling: f64,
    /// Whether cos²θ couples the multipoles.
    coupled: bool,
    /// a² cos²θ/r² at its largest on a bound orbit.
    oblateness: f64,
    /// (a γ v/r)² at the least radius, for the speed v at infinity: how widely the spin spreads its waves over l.
    spread: f64,
    /// How far below the cut that spoils them.
    reach: usize,
    /// What one element needs for half of the window; zero if that is flat.
    window: usize,
    horizon: f64,
    surface_gravity: f64,
    /// The highest multipole in the waveform.
    recorded: usize,
    /// κ.
    width: f64,
    pulse: Option<GaussianPulse>,
    pub point_source: bool,
    /// The order of the puncture. A point source is regularised to order 2.
    pub order: usize,
}

/// The further degrees in the tube of an orbit whose least radius is `r_min`. The force falls
/// faster with the radius than the residual's multipoles do, by r^1.5. Where the last multipoles limit the
/// elements anyway, at many `digits`, any fraction of a degree counts.
pub fn wide_degrees(r_min: f64, digits: f64) -> usize {
    let degrees = mesh::WIDE_DEGREES * (r_min / mesh::WIDE_RADIUS).log10();
    (if digits > mesh::DEAR_DIGITS[0] { degrees.ceil() } else { degrees.round() }) as usize
}

/// The degree at which one element resolves half of `window` to these `digits`; zero if it is flat.
fn resolving_degree(window: &Window, digits: f64, r_min: f64) -> Result<usize> {
    // The window multiplies the whole puncture, which is far larger than the force.
    let (spectrum, allowed) = (Spectrum::new(), 10f64.powf(-digits) * r_min.powf(-1.5));
    let half = |sign: f64| -> Result<usize> {
        let points: Vec<f64> = spectrum.nodes.iter().map(|xi| 0.5 * sign * (xi + 1.0)).collect();
        let values = window.profile(&points)?.into_iter().map(|profile| profile.value);
        Ok(spectrum.degree(values, |_, coefficient| coefficient.abs() < allowed))
    };
    let degree = half(1.0)?.max(half(-1.0)?);
    Ok(if degree > MIN_DEGREE { degree } else { 0 })
}

impl FirstGuess {
    pub fn new(checked: &CheckedProblem, scales: &OrbitScales, level: Level) -> Result<Self> {
        let digits = level.digits;
        let charge = checked.problem.charge.as_ref();
        let point_source = charge.is_some_and(|charge| charge.method == Method::ModeSum);
        let fixed = checked
            .problem
            .overrides
            .order
            .or(charge.and_then(|charge| charge.puncture.fixed_order()));
        let order = 6 + 2 * multipoles::ORDER_STEPS.iter().filter(|step| digits >= **step).count();
        let mut guess = Self {
            scales: *scales,
            recorded: checked.problem.output_l_max,
            digits,
            excess: digits - level.first_digits,
            multipoles: level.multipoles,
            settling: level.settling,
            coupled: checked.metric().couples(),
            oblateness: match scales.has_means() {
                true => {
                    checked.metric().oblateness.abs() * scales.on_equator.transverse_squared
                        / (scales.on_equator.sphere_squared.max(1.0) * scales.r_min.powi(2))
                }
                false => 0.0,
            },
            spread: checked.metric().oblateness.abs()
                * (scales.on_equator.energy.powi(2) - 1.0).max(0.0)
                / scales.r_min.powi(2),
            reach: 2,
            window: 0,
            horizon: checked.metric().horizon,
            surface_gravity: checked.surface_gravity,
            width: charge.map_or(0.0, |charge| charge.window_width),
            pulse: checked.pulse(),
            point_source,
            order: if point_source { 2 } else { fixed.unwrap_or(order) },
        };
        if let Some(charge) = charge.filter(|_| !point_source) {
            guess.window = resolving_degree(&charge.window, digits, scales.r_min)?;
        }
        // The more multipoles an orbit needs, the more each further order saves.
        let last = guess.l_max() - guess.spoiled();
        if !point_source && fixed.is_none() {
            let steps = multipoles::ORDER_MULTIPOLES.iter().filter(|step| last >= **step).count();
            guess.order = guess.order.max(6 + 2 * steps);
        }
        if let Some(setup) = checked.particle().filter(|_| checked.scales.ends_in_hole) {
            // Where a particle dives beside the axis, each pair of multipoles passes much of the cut's error on.
            let (state, [first, passed, most]) =
                (setup.particle.specific(), multipoles::DIVING_CUT);
            let polar =
                (state.z * state.z).max(state.transverse_squared / (1.0 + state.sphere_squared));
            let ratio = (passed * polar * checked.metric().oblateness * state.energy.powi(2)
                / checked.scales.r_min.powi(2))
            .min(0.9);
            guess.reach = 2
                * ((10f64.powf(-digits) / first).ln() / ratio.ln()).ceil().clamp(1.0, most)
                    as usize;
        }
        if checked.metric().shape != Shape::Separable {
            let allowed = 10f64.powf(-guess.mode_digits()) / multipoles::SHARE_OF_LAST;
            let r = if scales.plunging { checked.scales.r_min } else { scales.r_min };
            guess.reach = checked.metric().spoiled_multipoles(r, scales.frequency, allowed)?.max(2);
        }
        Ok(guess)
    }

    /// The particle's largest speed, as Ω r.
    fn speed(&self) -> f64 {
        self.scales.frequency * self.scales.r_min
    }

    /// Whether it comes from infinity, and ends in the hole.
    fn is_captured(&self) -> bool {
        self.scales.ends_in_hole && self.scales.escape.is_some()
    }

    /// The speed that sharpens its field in angle. Most of a captured particle's may be radial.
    fn speed_across(&self) -> f64 {
        let across = (1.0 - self.scales.lorentz_factor().powi(-2)).sqrt();
        if self.is_captured() { self.speed().min(across) } else { self.speed() }
    }

    /// r₊/(r − r₊) at the least radius, up to ten.
    fn horizon_over_height(&self) -> f64 {
        self.horizon / (self.scales.r_min - self.horizon).max(0.1 * self.horizon)
    }

    /// From 1 to 4, as the orbit widens. Its force is then a smaller part of each multipole, and
    /// its mesh is too coarse to carry away the short waves that a quick start sends out.
    fn radius_ratio(&self) -> f64 {
        (self.scales.r_min / settling::SLOW_RADIUS).clamp(1.0, 4.0)
    }

    /// The digits that each multipole needs. A long tail magnifies their errors.
    pub fn mode_digits(&self) -> f64 {
        self.digits + multipoles::TAIL_DIGITS.get(self.order / 2 - 1).unwrap_or(&0.0)
    }

    /// The error that an element outside the tube may cause.
    pub fn element_error(&self) -> f64 {
        let [from, _, share] = mesh::DEAR_DIGITS;
        let dear = if self.pulse.is_some() { 0.0 } else { share * (self.digits - from).max(0.0) };
        mesh::MESH_SHARE * 10f64.powf(-self.mode_digits() - dear)
    }

    /// The further degrees of the element at the horizon.
    pub fn horizon_degrees(&self) -> usize {
        (self.digits - mesh::HORIZON_DIGITS).ceil().max(0.0) as usize
    }

    pub fn harmonic_ratio(&self) -> f64 {
        let [per_speed_squared, most] = mesh::HARMONIC_RATIO;
        if self.pulse.is_some() {
            return mesh::PULSE_HARMONIC_RATIO;
        }
        // What a dive beams ahead goes into the hole, so its speed inwards counts for little.
        let beamed = per_speed_squared * self.speed_across().powi(2)
            + mesh::DIVING_HARMONIC_RATIO * self.scales.on_equator.energy.powi(2);
        (per_speed_squared * self.speed().powi(2)).min(beamed).min(most)
    }

    /// A harmonic must tunnel out from the periapsis, and a reflection of it must tunnel back in to
    /// the particle. Each costs the root of [`FirstGuess::harmonic_ratio`], unless the particle has come
    /// out to meet it.
    pub fn echo_ratio(&self) -> f64 {
        let OrbitScales { r_min, r_max, .. } = self.scales;
        let tunnelling = self.harmonic_ratio().sqrt();
        let reach = if self.pulse.is_some() { 1.0 } else { r_max / r_min };
        tunnelling * (tunnelling * reach).min(1.0)
    }

    /// Reflected waves linger between the centrifugal barrier and a distant layer, and the fit of
    /// the tail magnifies those that the particle meets.
    pub fn echo_gain(&self, layer_radius: f64) -> f64 {
        let room = layer_radius / (mesh::ECHO_ROOM * self.scales.r_min);
        if self.pulse.is_some() { 1.0 } else { room.powi(6).clamp(1.0, mesh::ECHO_GAIN) }
    }

    pub fn l_max(&self) -> usize {
        if let Some(pulse) = self.pulse {
            return (pulse.l + if self.coupled { 2 * self.digits.ceil() as usize } else { 0 })
                .min(multipoles::MAX_L);
        }
        // Until the fitted tail takes over, each multipole gains the fewer digits the faster the
        // particle is, and near the horizon it is faster than it seems from afar.
        let strength = self.speed_across().powi(2).max(0.5 / self.scales.r_min)
            * (multipoles::DEPTH[0] + multipoles::DEPTH[1] * self.horizon_over_height());
        let per_digit = multipoles::PER_DIGIT + multipoles::PER_DIGIT_AND_STRENGTH * strength;
        let last = (multipoles::BASE
            + multipoles::PER_STRENGTH * strength
            + (self.digits - 5.0) * per_digit)
            .max(self.digits + 2.0);
        let (cheap, dear_digits) = match self.order {
            ..=3 => (multipoles::LOW_ORDER_FACTOR[0] * last, self.digits),
            4..=5 => (multipoles::LOW_ORDER_FACTOR[1] * last, self.digits - 3.0),
            6..=7 => (last + 0.5, self.digits - 5.0),
            _ => (last, self.digits - self.order as f64 + 2.5),
        };
        let [per_square, most] = multipoles::OBLATE_FACTOR;
        let last = cheap * (1.0 + per_square * self.oblateness.powi(2)).min(most)
            + multipoles::PER_DEAR_DIGIT * dear_digits.max(0.0);
        // The companion must still have room for two terms of the tail, which the taper adds.
        let last = last.max((self.order / 2 + 6) as f64);
        // However little a dive turns, its sum converges slowly at the end, and the more so the faster it is.
        let diving =
            multipoles::ORDER_MULTIPOLES[0] as f64 * (1.0 + multipoles::FAST_DIVE * self.spread);
        // A fast flyby beams its waves into many multipoles.
        let ([slow, fast], gamma) = (multipoles::BEAMED, self.scales.on_equator.energy);
        let beamed = self.digits * gamma * gamma * slow.max(fast * gamma);
        let least = if self.scales.ends_in_hole {
            diving
        } else {
            self.scales.escape.map_or(0.0, |_| beamed)
        };
        let last = self.multipoles * last.max(least);
        (self.recorded.max(last.round() as usize) + self.spoiled()).min(multipoles::MAX_L)
    }

    /// How many of the last multipoles the cut spoils. It is two more where the field beside the particle keeps
    /// its singular part, or what a smooth window leaves of it.
    fn spoiled(&self) -> usize {
        let is_cut_near = self.point_source || self.window > 0;
        if self.coupled { self.reach + 2 * usize::from(is_cut_near) } else { 0 }
    }

    pub fn tail(&self, l_max: usize) -> TailFit {
        let last = l_max.saturating_sub(self.spoiled());
        let terms = 3 + usize::from(self.order < 6 && last >= 12 && self.digits > 5.0);
        let spare = if self.order < 4 { last / 3 } else { 0 };
        let fit = |terms: usize| TailFit { last, first: self.order / 2, terms, spare };
        // A fast flyby keeps up with the short waves of its settling, which a long fit would magnify.
        let is_flyby = self.scales.escape.is_some() && !self.scales.ends_in_hole && self.order >= 8;
        let is_quiet = |fit: &TailFit| fit.gain().is_ok_and(|gain| gain < mesh::TAIL_GAIN);
        (2..=terms).rev().map(fit).find(|fit| !is_flyby || is_quiet(fit)).unwrap_or(fit(1))
    }

    /// The degree of the elements beside the particle.
    pub fn degree(&self) -> usize {
        let [per_digit, per_multipole, besides] = mesh::TUBE_DEGREE;
        let for_multipoles = per_multipole * self.width * self.l_max() as f64;
        let degree = if self.point_source {
            let [per_digit, factor, besides] = mesh::POINT_DEGREE;
            per_digit * self.digits + factor * for_multipoles + besides
        } else {
            let [from, share, _] = mesh::DEAR_DIGITS;
            per_digit * (self.digits + share * (self.digits - from).max(0.0))
                + for_multipoles
                + besides
                + wide_degrees(self.scales.r_min, self.digits - self.excess) as f64
        };
        (degree.round() as usize).max(if self.pulse.is_some() { 10 } else { 4 })
    }

    /// The degree of an element that holds half of the window, times the field; zero if the window is flat.
    pub fn window_degree(&self) -> usize {
        if self.window > 0 { self.window.max(self.window / 2 + self.degree()) + 3 } else { 0 }
    }

    /// The highest m′ of the source. For the Lorentz factor γ, its harmonics fall by
    /// √((γ − 1)/(γ + 1)) from one to the next.
    pub fn m_prime_max(&self) -> usize {
        let gamma = self.scales.lorentz_factor();
        let [at_rest, per_speed] = multipoles::M_PRIME_PER_DIGIT;
        let [per_digit, more_digits] = multipoles::M_PRIME_WHEN_FAST;
        // The force on a wide flyby is a far smaller part of its source.
        let more_digits = more_digits
            + self.scales.escape.map_or(0.0, |_| 1.5 * (self.scales.r_min / 3.0).max(1.0).log10());
        let fast =
            (self.digits + more_digits) * per_digit / ((gamma + 1.0) / (gamma - 1.0)).log10();
        let slow = self.digits * (at_rest + per_speed * self.speed().min(1.0));
        (self.multipoles * fast.max(slow)).ceil().min(multipoles::MAX_L as f64) as usize
    }

    /// The number of bands of the sphere. A smooth window puts the puncture itself into the source,
    /// and just off the particle's radius that is far sharper in angle than □Φᴾ is.
    pub fn bands(&self, l_max: usize) -> usize {
        // The force falls faster with the radius than the source does, by r^1.5.
        let digits = self.digits + 1.5 * (self.scales.r_min / 10.0).max(1.0).log10();
        let [per_multipole, per_digit, besides] = multipoles::ANGLES;
        let plain = ((per_multipole * l_max as f64 + per_digit * self.digits + besides) / 8.0)
            .max(0.5 * digits + 1.0);
        let for_window = if self.window > 0 { (self.digits - 3.0).max(0.0) } else { 0.0 };
        // Those serve the companion. Their error changes its sign with their number, so the main field has one
        // more, which all but ends it.
        (plain.ceil() + for_window.round()) as usize + 1
    }

    /// On a bound orbit r(t) is singular at an imaginary time from the periapsis, and the knots' error goes as their
    /// spacing over that time, to the eighth power. This is Kepler's, as an angle, over that of a mild orbit.
    fn smoothness(&self) -> f64 {
        let OrbitScales { r_min, r_max, .. } = self.scales;
        let e = ((r_max - r_min) / (r_max + r_min)).clamp(0.01, 0.99);
        let angle =
            (e.recip().acosh() - (1.0 - e * e).sqrt()) * (1.0 + e).sqrt() / (1.0 - e).powf(1.5);
        if self.scales.has_means() { (angle / timing::MILD_ANGLE).min(1.0) } else { 1.0 }
    }

    /// The angle between knots.
    pub fn knot_angle(&self) -> f64 {
        let at_default = if self.scales.has_means() {
            timing::KNOT_ANGLE
        } else {
            timing::PASSAGE_KNOT_ANGLE[usize::from(self.scales.ends_in_hole)]
        };
        // In a plunge the puncture flattens from one knot to the next, and swings round.
        let flattening =
            if self.scales.plunging { self.scales.lorentz_factor().powi(2).min(4.0) } else { 1.0 };
        self.smoothness() * at_default * 10f64.powf((5.3 - self.mode_digits()) / 8.0) / flattening
    }

    /// The longest time step that is accurate enough. Its error is largest in the high harmonics, which matter
    /// more the faster the particle is.
    pub fn longest_step(&self) -> f64 {
        let [at_rest, per_speed_cubed] = timing::STEP_ERROR;
        let classical = match self.pulse {
            Some(_) => timing::PULSE_STEP_ERROR,
            None => at_rest + per_speed_cubed * self.speed().powi(3),
        };
        let allowed = mesh::MESH_SHARE * 10f64.powf(-self.mode_digits())
            / (classical * error_factor(timing::RENEWAL));
        (allowed.powf(0.25) / self.scales.frequency).min(1e3)
    }

    /// r₋, from r₊ − r₋ = Δ′(r₊).
    pub fn inner_horizon(&self) -> f64 {
        (self.horizon * (1.0 - 4.0 * self.surface_gravity)).max(0.0)
    }

    /// How near the horizon the tube is dropped. The waveform's error goes as its square.
    pub fn sliver(&self) -> f64 {
        timing::SLIVER * 10f64.powf((3.3 - self.digits) / 4.0)
    }

    /// The longest step for the hole's own ringing.
    pub fn ringdown_step(&self) -> f64 {
        0.5 * self.horizon * (10f64.powf(-self.digits) / error_factor(timing::RENEWAL)).powf(0.25)
    }

    /// How long the high multipoles take to fade in, and their ringing to leave the orbit.
    pub fn high_settle(&self) -> f64 {
        // Near a hole that is almost extremal, quasinormal modes die away at half its surface gravity.
        let [per_excess, usual] = settling::LINGERING_TIME;
        let [least, per_radius, per_depth] = settling::HIGH_TIME;
        let lingering = per_excess * (1.0 / self.surface_gravity - usual).clamp(0.0, 200.0);
        let near = per_depth * self.horizon_over_height()
            + lingering * (2.0 * self.horizon_over_height()).min(1.0);
        let growth = 10f64.powf((self.digits - 5.0) / 10.0);
        match self.scales.return_time {
            Some(time) => (least + near) * growth + settling::HIGH_RETURNS * time,
            None => (least + per_radius * self.scales.r_max * self.radius_ratio() + near) * growth,
        }
    }

    /// The share of the time to `settle` that the blend takes. One that lasts several orbits leaves no dipole
    /// tail, and a slow one sends no short waves after an unbound particle. Any other should be short.
    pub fn blend(&self, settle: f64) -> f64 {
        settling::BLEND
            [usize::from(settle * self.scales.frequency > 50.0 || self.scales.escape.is_some())]
    }

    /// The field, of the size r⁻³, has two tails. The blend amounts to a brief false charge, which leaves one that
    /// falls as T⁻³. The swings of an eccentric orbit's charge leave about 12 I/(Ω T⁴), with the symbols of
    /// [`super::worst_tail`].
    fn field_settle(&self) -> f64 {
        let OrbitScales { r_min, r_max, period, separatrix, .. } = self.scales;
        let over_frequency = 4.0 * (r_max - r_min) * (period / (TAU * (r_min + r_max))).powi(2);
        let swings = settling::SWINGS * over_frequency * r_min.powi(3) * 10f64.powf(self.digits);
        let age = swings
            .powf(0.25)
            .max(settling::FIELD_AGE * (r_min * r_max).sqrt() * 10f64.powf(self.digits / 3.0));
        separatrix.map_or(0.0, |_| age / (1.0 - 0.5 * self.blend(age)))
    }

    /// What the start leaves in the force falls as t⁻⁴, on a scale that grows with the orbit.
    pub fn settle(&self) -> f64 {
        let OrbitScales { r_min, r_max, .. } = self.scales;
        let tail = settling::TAIL_TIME
            * (r_min * r_max).sqrt().powf(settling::TAIL_POWER)
            * 10f64.powf((self.mode_digits().min(self.digits + 1.0) - 5.0) / 4.0)
            * 10f64.powf((self.digits - settling::FLUX_DIGITS).max(0.0) / 12.0);
        // The lowest quasinormal modes of a spinning hole ring for long, unless the blend is slow.
        let ringing = settling::RINGING[usize::from(self.coupled)] * self.high_settle();
        let of_force = tail + settling::PER_DIGIT * self.digits + 2.0 * r_max;
        let settle = self.settling * of_force.max(self.field_settle()).max(ringing);
        // The orbit's limit is kept for a raise of one digit. A fall has no time to spare.
        let share = (self.settling * 10f64.powf((self.excess - 1.0) / 6.0)).min(1.0);
        self.scales.longest_settling.map_or(settle, |longest| {
            if self.scales.is_fall() { longest } else { settle.min(share * longest) }
        })
    }
}
