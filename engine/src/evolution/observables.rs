//! What is reported of one [`Moment`], in Boyer–Lindquist terms.

use super::setting::{Launch, Setting};
use super::trail::Moment;
use crate::analysis::Sample;
use crate::error::Result;
use crate::particle::{Gradient, Particle};
use crate::records::{Flux, Rates, TrajectoryRow};

/// The gradient as (F_t, F_r, ∇₁/r, ∇₂/r) in Boyer–Lindquist coordinates, whose length is the size
/// of a force. `None` at the horizon and inside it.
///
/// ```text
/// F_r(BL) = F_r + (h_tr F_t + h_rφ F_φ)/h_rr
/// ```
pub fn orthogonal(
    setting: &Setting,
    particle: &Particle,
    [by_t, by_r, by_1, by_2]: Gradient,
) -> Result<Option<Gradient>> {
    let (r, [z1, z2, z]) = (particle.r, particle.axis());
    let h = setting.metric.geometry().metric(r, z)?;
    let radial = by_r + (h.tr * by_t + h.r_phi * (z2 * by_1 - z1 * by_2)) / h.rr;
    Ok((r > setting.metric.horizon).then_some([by_t, radial, by_1 / r, by_2 / r]))
}

/// The Euclidean length.
pub fn length(vector: &[f64]) -> f64 {
    vector.iter().map(|component| component * component).sum::<f64>().sqrt()
}

impl Moment {
    pub fn flux(&self) -> Flux {
        let [energy_infinity, energy_horizon, angular_momentum_infinity, angular_momentum_horizon] =
            self.flux;
        Flux {
            energy_infinity,
            energy_horizon,
            angular_momentum_infinity,
            angular_momentum_horizon,
        }
    }

    /// What the force takes from the particle per unit t. With Φ = Φᴿ/q and a dot for d/dt,
    ///
    /// ```text
    /// −Ė = τ̇ ∂_t Φ,     −L̇_z = −τ̇ ∂_φ Φ,     Q = [L² − L_z² + z² (d m² − c E²)]/m²
    /// ```
    ///
    /// where the force changes L by τ̇ n × ∇Φ and m by −Φ̇, and c = d = a² in Kerr.
    pub fn rates(&self, setting: &Setting, launch: &Launch) -> Result<Rates> {
        let (particle, [by_t, _, by_1, by_2]) = (&self.particle, self.gradient);
        let (velocity, state) = (launch.free.velocity(particle)?, particle.specific());
        let ([z1, z2, z], [l1, l2]) =
            (particle.axis(), particle.angular.map(|l| l / particle.mass));
        let (energy, mass) = (velocity.proper * by_t, velocity.along(self.gradient));
        let carter = setting
            .background
            .oblateness()
            .zip(setting.background.carter(setting.metric.geometry(), &state));
        Ok(Rates {
            energy,
            angular_momentum: velocity.proper * (z1 * by_2 - z2 * by_1),
            carter: carter.map(|([c, d], carter)| {
                // L² − L_z² = p_z² + z² L², which keeps its digits near the equator.
                let turning = z * z * (l1 * by_2 - l2 * by_1) - state.u_z * (z1 * by_1 + z2 * by_2);
                2.0 * (velocity.proper * turning + z * z * (d * mass - c * state.energy * energy)
                    - carter * mass)
            }),
        })
    }

    /// What the averages are taken of.
    pub fn sample(&self, setting: &Setting, launch: &Launch) -> Result<Sample> {
        Ok(Sample {
            t: self.t,
            state: self.particle.specific(),
            rates: self.rates(setting, launch)?,
            flux: self.flux(),
            force_size: orthogonal(setting, &self.particle, self.gradient)?
                .map_or(0.0, |force| length(&force)),
        })
    }

    /// The row of the trajectory, given the particle's unwrapped `azimuth`.
    pub fn row(&self, setting: &Setting, launch: &Launch, azimuth: f64) -> Result<TrajectoryRow> {
        let (geometry, background, particle) =
            (setting.metric.geometry(), &setting.background, &self.particle);
        let (state, [z1, z2, z], [e1, e2, _]) =
            (particle.specific(), particle.axis(), particle.frame());
        let force = orthogonal(setting, particle, self.gradient)?;
        let shift = force
            .map(|_| background.boyer_lindquist_shift(geometry, launch.start.r, particle.r))
            .transpose()?;
        let elements = force.and_then(|_| background.osculating(geometry, &state));
        let [by_t, _, by_1, by_2] = self.gradient;
        // On the axis the azimuth still tells which way θ points.
        let (sin, e_theta) = (z1.hypot(z2), |e: [f64; 3]| {
            z * (e[0] * azimuth.cos() + e[1] * azimuth.sin()) - z1.hypot(z2) * e[2]
        });
        Ok(TrajectoryRow {
            t: self.t,
            t_bl: shift.map(|[time, _]| self.t - time),
            r: particle.r,
            theta: sin.atan2(z),
            phi: shift.map(|[_, angle]| azimuth - launch.azimuth_offset - angle),
            energy: state.energy,
            angular_momentum: state.angular_momentum,
            carter: background.carter(geometry, &state),
            mass: particle.mass,
            p: elements.map(|elements| elements.p),
            e: elements.map(|elements| elements.e),
            x: elements.map(|elements| elements.x),
            field: self.field,
            force_t: by_t,
            force_r: force.map(|force| force[1]),
            force_theta: by_1 * e_theta(e1) + by_2 * e_theta(e2),
            force_phi: z2 * by_1 - z1 * by_2,
            force_error: None,
        })
    }
}
