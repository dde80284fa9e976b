//! Where an unbound geodesic comes from and goes to.

use crate::flow::{Hamiltonian, Variables, variables};
use crate::state::sin_cos;
use crate::{Background, State, shortest_turn};
use backreact_plugin::Start;
use backreact_plugin::host::Geometry;
use nalgebra::{Rotation3, Vector3};
use ode_solvers::{Dop853, OutputType, System};
use std::f64::consts::PI;

/// An orbit whose eccentricity is this near to one is parabolic: typed digits cannot tell more.
pub const PARABOLIC: f64 = 1e-6;
/// The radius that stands for infinity.
const FAR: f64 = 1e14;
/// A bound on the parameter; far away the radius grows by e^v for each unit of it.
const LENGTH: f64 = 1e7;

/// The geodesic equation in a parameter in which infinity is approached exponentially.
struct Escape<'a> {
    flow: Hamiltonian<'a>,
    /// +1 towards the future, −1 towards the past.
    sense: f64,
    /// The radius at which it counts as captured.
    inner_radius: f64,
}

impl System<f64, Variables> for Escape<'_> {
    fn system(&self, _: f64, y: &Variables, rates: &mut Variables) {
        *rates = self.flow.rates(y).unwrap_or_default() * (self.sense / y[0]);
    }

    fn solout(&mut self, _: f64, y: &Variables, _: &Variables) -> bool {
        y[0] > FAR || y[0] < self.inner_radius
    }
}

/// The direction in which the geodesic through `start` meets infinity, and its unwrapped azimuth.
fn asymptote(
    background: &Background,
    geometry: Geometry,
    start: &Start,
    sense: f64,
) -> Option<(Vector3<f64>, f64)> {
    let state = Some(State::from(start)).filter(|state| state.energy > 1.0)?;
    let y = variables(&state, [sin_cos(start.theta).0, start.u_theta, start.u_phi_over_sin]);
    let flow = Hamiltonian { geometry, energy: state.energy };
    let inner_radius = 1.001 * background.horizon().unwrap_or(0.0);
    let escape = Escape { flow, sense, inner_radius };
    let mut solver = Dop853::new(escape, 0.0, LENGTH, LENGTH, y, 1e-13, 1e-13);
    solver.set_output(OutputType::Sparse);
    solver.integrate().ok()?;
    let end = solver.y_out().last().filter(|y| y[0] > FAR)?;
    let unwrap = |azimuth, y: &Variables| azimuth + shortest_turn(y[3].atan2(y[2]) - azimuth);
    let origin = start.phi + background.azimuth_offset(geometry, start.r).ok()?;
    let direction = Rotation3::new(Vector3::z() * origin) * end.fixed_rows::<3>(2);
    Some((direction, origin + solver.y_out().iter().fold(0.0, unwrap)))
}

/// Whether the geodesic through `start` goes to infinity.
pub fn escapes(background: &Background, geometry: Geometry, start: &Start) -> bool {
    let mut start = *start;
    if (start.energy - 1.0).abs() < PARABOLIC {
        start.energy = 1.0 + PARABOLIC;
    }
    asymptote(background, geometry, &start, 1.0).is_some()
}

/// The angle through which a particle is deflected that comes from infinity to `first` and goes on
/// from `last` to infinity, both times as a geodesic. `None` if it does not.
///
/// In the equatorial plane this is |Δφ| − π, which counts whole turns if φ is unwrapped. Otherwise
/// it is the angle, from 0 to π, between the velocities at infinity.
pub fn deflection(
    background: &Background,
    geometry: Geometry,
    first: &Start,
    last: &Start,
) -> Option<f64> {
    let (source, first_azimuth) = asymptote(background, geometry, first, -1.0)?;
    let (target, last_azimuth) = asymptote(background, geometry, last, 1.0)?;
    Some(if State::from(first).transverse_squared == 0.0 {
        (last_azimuth - first_azimuth).abs() - PI
    } else {
        source.cross(&target).norm().atan2(-source.dot(&target))
    })
}
