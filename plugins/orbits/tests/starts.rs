//! Each orbit's start against an exact solution, and its refusals.

use backreact_geodesics::{Background, State, deflection};
use backreact_plugin::Start;
use backreact_plugin::host::{PluginError, Registry, Spacetime};
use std::f64::consts::PI;

fn launch(
    spin: f64,
    name: &str,
    values: &[(&str, f64)],
) -> Result<(Spacetime, Start), PluginError> {
    let mut registry = Registry::default();
    registry.add(backreact_kerr::PLUGINS)?;
    registry.add(backreact_orbits::PLUGINS)?;
    let kerr = registry.spacetime("kerr", &[("spin", spin)])?;
    let start = registry.orbit(name, values, &kerr)?.start()?;
    let state = State::from(&start);
    assert!(
        state.shell(&kerr.geometry().metric(state.r, state.z)?).abs() < 1e-12 * state.r.powi(2)
    );
    Ok((kerr, start))
}

#[test]
fn a_static_particle_has_the_redshift_of_its_place() {
    for theta in [0.0, 1.0, PI / 2.0] {
        let start = launch(0.9, "static", &[("r", 6.0), ("theta", theta)]).unwrap().1;
        let lapse = (1.0 - 12.0 / (36.0 + 0.81 * theta.cos().powi(2))).sqrt();
        assert!(start.held && (start.energy - lapse).abs() < 1e-15 && start.u_theta == 0.0);
    }
}

#[test]
fn the_keplerian_frequency_gives_the_circular_geodesic() {
    let omega = 1.0 / (6f64.powf(1.5) + 0.9);
    let geodesic = launch(0.9, "bound", &[("p", 6.0)]).unwrap().1;
    for (name, key) in [("forced-circular", "frequency"), ("state", "dphi_dt")] {
        let start = launch(0.9, name, &[("r", 6.0), (key, omega)]).unwrap().1;
        assert!((start.energy - geodesic.energy).abs() < 1e-14);
        assert!((start.u_r - geodesic.u_r).abs() < 1e-14);
        assert!((start.u_phi_over_sin - geodesic.u_phi_over_sin).abs() < 1e-13);
        assert_eq!(start.held, name != "state");
    }
}

#[test]
fn a_velocity_is_that_of_boyer_lindquist_coordinates() {
    let (a, r, theta, [dr, dtheta, dphi]) = (0.7f64, 5.0, 1.1f64, [-0.2, 0.03, 0.05]);
    let values =
        [("r", r), ("theta", theta), ("dr_dt", dr), ("dtheta_dt", dtheta), ("dphi_dt", dphi)];
    let start = launch(a, "state", &values).unwrap().1;
    let (sin2, delta) = (theta.sin().powi(2), r * r - 2.0 * r + a * a);
    let sigma = r * r + a * a * (1.0 - sin2);
    let interval = delta / sigma * (1.0 - a * sin2 * dphi).powi(2)
        - sin2 / sigma * ((r * r + a * a) * dphi - a).powi(2)
        - sigma * (dr * dr / delta + dtheta * dtheta);
    assert!((start.u_theta - sigma * dtheta / interval.sqrt()).abs() < 1e-14);
}

/// The angles are 2 ∫ du/√V − π in Schwarzschild, evaluated to 30 digits.
#[test]
fn a_scattered_geodesic_is_deflected_by_the_exact_angle() {
    let cases = [
        (0.3, 25.0, 1.0, 1.237038356375994),
        (0.3, 25.0, 0.0, 1.237038356375994),
        (0.5, 9.0, -1.0, 4.29986543708922),
        (0.5, 9.0, 0.4, 2.0 * PI - 4.29986543708922),
    ];
    for (velocity, b, x, exact) in cases {
        let values = [("velocity", velocity), ("impact_parameter", b), ("x", x)];
        let (hole, start) = launch(0.0, "scattering", &values).unwrap();
        let background = Background::new(hole.geometry()).unwrap();
        let angle = deflection(&background, hole.geometry(), &start, &start).unwrap();
        assert!((angle - exact).abs() < 1e-9, "{angle} is not {exact}");
    }
    let (hole, start) =
        launch(0.5, "scattering", &[("velocity", 0.3), ("impact_parameter", 5.0)]).unwrap();
    let background = Background::new(hole.geometry()).unwrap();
    assert_eq!(deflection(&background, hole.geometry(), &start, &start), None);
}

#[test]
fn refusals_name_the_parameter_and_the_cause() {
    let refuses = |name, values: &[(&str, f64)], parameter, cause| {
        let error = launch(0.0, name, values).err().unwrap();
        assert_eq!(error.parameter.as_deref(), Some(parameter));
        assert!(error.message.contains(cause), "{error}");
    };
    refuses("bound", &[("p", 6.1), ("e", 0.1)], "p", "6.200000");
    refuses("static", &[("r", 2.0)], "r", "horizon");
    refuses("forced-circular", &[("r", 4.0), ("frequency", 0.2)], "frequency", "0.176777");
    refuses("state", &[("r", 4.0), ("dr_dt", -0.5)], "dr_dt", "light");
    refuses(
        "scattering",
        &[("velocity", 0.3), ("impact_parameter", 25.0), ("r", 10.0)],
        "r",
        "turns back",
    );
}
