//! The error of the orbit's angles, from a second particle that feels the force's error too.
//!
//! The shadow feels the force of the real particle's place, which is right only while the two are
//! close in phase. So once in a radial period it is put back on the particle. The angle by which it
//! has strayed is added up, and a kick gives it back its errors in energy and angular momentum.
//! Those grow as the force does: an error in the losses only shifts the inspiral in time.
//!
//! Its multistep formula is one order higher than the particle's, so that the error of that shows.

use crate::error::Result;
use crate::evolution::plan::CheckedProblem;
use backreact_solver::coupled::SolverState;
use backreact_solver::particle::{Covector, Particle, Velocity, length};
use backreact_solver::stepper::{Body, HIGHEST_ORDER};
use backreact_solver::system::ParticleSetup;
use serde::{Deserialize, Serialize};

/// The least time between two returns, in units of r^1.5: two revolutions.
const SHORTEST_STRETCH: f64 = 12.0;
/// Below about this radial speed, a radial kick cannot change the energy.
const SLOW: f64 = 3e-3;

/// The shadow, and how far it has strayed.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Shadow {
    /// `None` before the first step.
    body: Option<Body>,
    /// When it was last put back.
    since: f64,
    /// The angles by which it had strayed at each return, added up.
    angle: f64,
    /// The same, as delays along the orbit.
    delay: f64,
    /// The largest angle by which it has strayed since.
    strayed: f64,
    /// The integral of the force's size since then.
    impulse: f64,
    /// The mean size of the force in the stretch before.
    earlier_force: Option<f64>,
    /// The angle by which a steady radial force of the error's size would shift the orbit: ∫ ε δF √r dt. The shadow
    /// may stray less by chance.
    shift: f64,
    /// |dr/dt| at the last step, and whether that was rising.
    radial_speed: (f64, bool),
    /// Whether the error took energy in the last radial period, once that is known.
    pub overstates: Option<bool>,
    /// Whether it feels the error with the opposite sign. That would otherwise undo what it has strayed, where
    /// the main field's own error need not.
    is_reversed: bool,
    /// The estimated error of the particle's place now, as an angle.
    pub error: f64,
    /// That of its azimuth, which is larger near a pole.
    pub azimuth_error: f64,
}

impl Shadow {
    /// Takes the step that `state` has just taken, on an orbit with this `period`. Its force is
    /// off by the `error`, whose parts have this `size`, and by the share `drift` of itself.
    pub fn follow(
        &mut self,
        checked: &CheckedProblem,
        setup: &ParticleSetup,
        state: &SolverState,
        (error, drift): (Covector, f64),
        [size, period]: [f64; 2],
    ) -> Result<()> {
        let (Some(real), Some(sample)) = (&state.body, state.output.latest()) else {
            return Ok(());
        };
        let Some(shadow) = self.body.as_mut().filter(|_| !state.follows) else {
            self.body = Some(real.clone());
            self.since = state.t;
            return Ok(());
        };
        let motion = if state.coupling > 0.0 { &setup.free } else { &setup.prescribed };
        let ahead = shadow.particle.specific().energy < sample.particle.specific().energy;
        let uncancelled = if ahead { drift } else { -drift };
        let sign = if self.is_reversed { -1.0 } else { 1.0 };
        let force: Covector = std::array::from_fn(|i| {
            state.strength(sample.t) * (sample.gradient[i] * (1.0 + uncancelled) + sign * error[i])
        });
        let step = real.last_step();
        shadow.advance(motion.rates(sample.t, &shadow.particle, force)?, HIGHEST_ORDER, step);

        let (shadow, particle) = (shadow.particle, &real.particle);
        let velocity = motion.velocity(particle)?;
        let apart = separation(&shadow, particle);
        let (turning, towards_pole) = (velocity.angular(), azimuthal_share(particle, &velocity));
        self.strayed = self.strayed.max(apart);
        let [by_t, by_r, by_1, by_2] = sample.gradient;
        self.impulse += step * length(&[by_t, by_r, by_1 / particle.r, by_2 / particle.r]);
        if checked.scales.has_means() {
            self.shift += step * state.strength(sample.t) * size * particle.r.sqrt();
        }
        self.error = self.shift.max(self.angle.max(self.delay * turning) + self.strayed);
        self.azimuth_error = self.error * towards_pole;

        // The kick needs radial motion, so it waits for the fastest.
        let (speed, (before, was_rising)) = (velocity.radial.abs(), self.radial_speed);
        self.radial_speed = (speed, speed > before);
        let stretch = period.max(SHORTEST_STRETCH * particle.r.powf(1.5));
        let elapsed = state.t - self.since;
        let is_due = was_rising && speed <= before || speed < SLOW && elapsed > 2.0 * stretch;
        if elapsed > stretch && is_due && checked.scales.has_means() {
            let force = self.impulse / elapsed;
            let before = self.earlier_force.replace(force).filter(|before| *before > 0.0);
            let growth =
                before.filter(|_| state.coupling > 0.0).map_or(1.0, |before| force / before);
            let mut body = real.clone();
            body.particle = kicked(checked, particle, &velocity, &shadow, growth);
            self.body = Some(body);
            self.is_reversed = self.overstates == Some(!ahead);
            self.angle += apart;
            self.delay += apart / turning.max(0.1 * particle.r.powf(-1.5));
            self.since = state.t;
            self.strayed = 0.0;
            self.impulse = 0.0;
        }
        Ok(())
    }
}

/// The distance between two particles, over their radius.
fn separation(a: &Particle, b: &Particle) -> f64 {
    let (n, m) = (a.frame()[2], b.frame()[2]);
    length(&[n[0] - m[0], n[1] - m[1], n[2] - m[2], a.r / b.r - 1.0])
}

/// How many times faster than the particle's direction its azimuth turns, if it is faster.
fn azimuthal_share(particle: &Particle, velocity: &Velocity) -> f64 {
    let ([z1, z2, _], [a, b, _]) = (particle.axis(), velocity.angular_velocity);
    let share = (a * z1 + b * z2).abs() / ((z1 * z1 + z2 * z2) * velocity.angular());
    share.max(1.0)
}

/// `particle` with `growth` times the excess of energy and angular momentum that `shadow` has.
///
/// A kick keeps the mass shell if δE = (dr/dt) δp_r + ω·δL.
fn kicked(
    checked: &CheckedProblem,
    particle: &Particle,
    velocity: &Velocity,
    shadow: &Particle,
    growth: f64,
) -> Particle {
    let constants = |particle: &Particle| {
        let state = particle.specific();
        let carter = checked.background.carter(checked.metric().geometry(), &state);
        let total = carter.map_or(state.sphere_squared, |q| q + state.angular_momentum.powi(2));
        (state.energy, total)
    };
    let ((energy, total), (shadow_energy, shadow_total)) = (constants(particle), constants(shadow));
    let share = if total > 1e-6 { 0.5 * growth * (shadow_total / total - 1.0) } else { 0.0 };
    let ([l1, l2], radial) = (particle.angular, velocity.radial);
    let from_turning =
        share * (velocity.angular_velocity[0] * l1 + velocity.angular_velocity[1] * l2);
    let rest = growth * particle.mass * (shadow_energy - energy) - from_turning;
    let radial_kick = rest * radial / (radial * radial + SLOW * SLOW);
    Particle {
        p_r: particle.p_r + radial_kick,
        energy: particle.energy + from_turning + radial * radial_kick,
        angular: [l1, l2].map(|l| l + share * l),
        ..*particle
    }
}
