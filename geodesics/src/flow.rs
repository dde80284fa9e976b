//! The geodesic equation of any metric, in variables that are regular on the axis.

use crate::State;
use backreact_plugin::host::Geometry;
use nalgebra::{SVector, Vector3};

/// r, u_r, the direction n, the angular momentum J = n × u, t and τ.
pub type Variables = SVector<f64, 10>;

/// Hamilton's equations for ½ √−g (g^αβ u_α u_β + 1), whose parameter is Mino time in Kerr.
pub struct Hamiltonian<'a> {
    /// The metric.
    pub geometry: Geometry<'a>,
    /// −u_t.
    pub energy: f64,
}

impl Hamiltonian<'_> {
    /// The particle that the variables describe.
    pub fn state(&self, y: &Variables) -> State {
        State {
            r: y[0],
            z: y[4].clamp(-1.0, 1.0),
            energy: self.energy,
            u_r: y[1],
            angular_momentum: y[7],
            sphere_squared: y.fixed_rows::<3>(5).norm_squared(),
            transverse_squared: y[5] * y[5] + y[6] * y[6],
            u_z: y[5] * y[3] - y[6] * y[2],
        }
    }

    /// Their derivatives; `None` outside the exterior.
    pub fn rates(&self, y: &Variables) -> Option<Variables> {
        let (state, axis) = (self.state(y), Vector3::z());
        let gradient = self.geometry.gradient(state.r, state.z).ok()?;
        let m = gradient.value;
        let (n, j) = (Vector3::new(y[2], y[3], y[4]), Vector3::new(y[5], y[6], y[7]));
        // With u_z = J·(n × ẑ): dn/dλ = ∂H/∂J × n and dJ/dλ = ∂H/∂J × J + ∂H/∂n × n.
        let (l, u_r, energy) = (state.angular_momentum, state.u_r, self.energy);
        let by_l = m.r_phi * u_r - m.t_phi * energy + m.phi_phi * l + m.phi_z * state.u_z;
        let by_u_z = m.rz * u_r - m.tz * energy + m.phi_z * l;
        let by_j = j * m.sphere + axis * by_l + n.cross(&axis) * by_u_z;
        let by_n = axis * (0.5 * state.shell(&gradient.by_z)) + axis.cross(&j) * by_u_z;
        let (dn, dj) = (by_j.cross(&n), by_j.cross(&j) + by_n.cross(&n));
        let (dr, du_r) = (state.radial_velocity(&m), -0.5 * state.shell(&gradient.by_r));
        let dt = state.time_velocity(&m);
        (m.rr > 0.0).then(|| [dr, du_r, dn.x, dn.y, dn.z, dj.x, dj.y, dj.z, dt, m.density].into())
    }
}

/// The variables of a particle in the plane φ = 0, given its sin θ, u_θ and u_φ / sin θ.
pub fn variables(state: &State, [sine, u_theta, u_phi_over_sin]: [f64; 3]) -> Variables {
    let [j_x, j_y, j_z] = [-state.z * u_phi_over_sin, u_theta, sine * u_phi_over_sin];
    [state.r, state.u_r, sine, 0.0, state.z, j_x, j_y, j_z, 0.0, 0.0].into()
}
