//! Geodesics of a metric that does not separate, by numerical integration.

use crate::bound::osculating_torus;
use crate::{Background, BoundOrbit, Frequencies, State};
use backreact_plugin::host::Geometry;
use ode_solvers::{Dop853, SVector, System, Vector3};
use std::f64::consts::{PI, TAU};

/// How many radial cycles the means are taken over.
const CYCLES: f64 = 150.0;
/// Samples per polar cycle.
const SAMPLES: f64 = 24.0;
/// The inclination given to an equatorial orbit, so that it has a polar frequency to measure.
const SMALL_TILT: f64 = 1e-5;

/// The weight exp(−1/s(1 − s)) on 0 < s < 1, with which the mean of a quasi-periodic signal
/// converges faster than any power of its length.
pub fn smooth_window(s: f64) -> f64 {
    if s > 0.0 && s < 1.0 { (-1.0 / (s * (1.0 - s))).exp() } else { 0.0 }
}

/// r, u_r, the direction n, the angular momentum J = n × u, t and τ.
type Variables = SVector<f64, 10>;

/// Hamilton's equations for ½ √−g (g^αβ u_α u_β + 1), whose parameter is Mino time in Kerr.
struct Hamiltonian<'a> {
    geometry: Geometry<'a>,
    energy: f64,
}

impl Hamiltonian<'_> {
    fn state(&self, y: &Variables) -> State {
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

    fn rates(&self, y: &Variables) -> Option<Variables> {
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

impl System<f64, Variables> for &Hamiltonian<'_> {
    fn system(&self, _: f64, y: &Variables, rates: &mut Variables) {
        // A geodesic that has left the exterior stands still, and has no elements from then on.
        *rates = self.rates(y).unwrap_or_default();
    }
}

/// The variables of a particle in the plane φ = 0.
fn launch(state: &State) -> Variables {
    let (z, sine) = (state.z, (1.0 - state.z * state.z).sqrt());
    let (u_theta, u_phi_over_sin) = if sine > 1e-7 {
        (-state.u_z / sine, state.angular_momentum / sine)
    } else {
        (0.0, state.sphere_squared.sqrt())
    };
    let tilt = if state.transverse_squared == 0.0 { SMALL_TILT * u_phi_over_sin } else { 0.0 };
    let [j_x, j_y, j_z] = [-z * u_phi_over_sin, u_theta + tilt, sine * u_phi_over_sin];
    [state.r, state.u_r, sine, 0.0, z, j_x, j_y, j_z, 0.0, 0.0].into()
}

/// Replaces the reference metric's figures in `orbit` by those of the geodesic through `state`.
///
/// Each frequency is the smoothly weighted mean rate at which an osculating angle winds. `None` if
/// the geodesic does not stay bound.
pub(crate) fn measure(
    background: &Background,
    geometry: Geometry,
    state: &State,
    orbit: &mut BoundOrbit,
) -> Option<()> {
    let guess = orbit.mino_frequencies;
    let step = TAU / (SAMPLES * guess.polar.max(guess.azimuthal.abs()));
    let length = CYCLES * TAU / guess.radial.max(0.1 * guess.polar);
    let flow = Hamiltonian { geometry, energy: state.energy };
    let mut solver = Dop853::new(&flow, 0.0, length, step, launch(state), 1e-12, 1e-14);
    solver.integrate().ok()?;
    let path = solver.y_out();

    let sense = if state.angular_momentum < 0.0 { -1.0 } else { 1.0 };
    let mut track = Vec::with_capacity(path.len());
    for y in path {
        let state = flow.state(y);
        let speed = state.radial_velocity(&geometry.metric(state.r, state.z).ok()?);
        let torus = osculating_torus(background, geometry, &state)?;
        let phases = torus.phases([state.r, state.z], [speed, state.u_z]);
        // The azimuth is that of the line of nodes, which is smooth over the poles, plus q_θ.
        track.push([phases.radial, phases.polar, y[6].atan2(y[5]), y[8], y[9]]);
    }
    let mut sums = [0.0; 5];
    let mut total = 0.0;
    for (i, pair) in track.windows(2).enumerate() {
        let weight = smooth_window((i + 1) as f64 / track.len() as f64);
        total += weight * step;
        for (k, sum) in sums.iter_mut().enumerate() {
            let change = pair[1][k] - pair[0][k];
            *sum += weight * if k < 3 { (change + PI).rem_euclid(TAU) - PI } else { change };
        }
    }
    let [radial, polar, node, time, proper] = sums.map(|sum| sum / total);
    // A circular orbit in the plane has no radial phase, and there the reference metric is exact.
    let circular = orbit.elements.e < SMALL_TILT && state.transverse_squared == 0.0;
    let radial = if circular { guess.radial } else { radial };
    orbit.mino_frequencies = Frequencies { radial, polar, azimuthal: node + sense * polar };
    orbit.frequencies = orbit.mino_frequencies.over(time);
    orbit.redshift = proper / time;
    (orbit.constants.energy, orbit.constants.carter) = (state.energy, None);
    orbit.periapsis = path.iter().map(|y| y[0]).fold(f64::INFINITY, f64::min);
    orbit.apoapsis = path.iter().map(|y| y[0]).fold(0.0, f64::max);
    Some(())
}
