//! The conditions under which a window leaves the self-force unchanged.
//!
//! They are those of Vega, Wardell and Diener (2011): W = 1 + O(s³) at the particle, W is smooth,
//! and W = 0 outside the tube. The particle and the walls lie on element edges, so W may jump at
//! the walls, and its third derivative at the particle.

use crate::error::{Error, Result};
use backreact_math::quadrature::Rule;
use backreact_plugin::Profile;
use backreact_plugin::host::{PluginError, Window};

/// What is put down to round-off in a value that should be exact.
const ROUND_OFF: f64 = 1e-12;
/// The pieces of each half of the tube. A prime, so that no round s falls on an edge.
const PANELS: usize = 251;
/// The largest mismatch, over one panel, between a derivative's integral and the change in value.
const MISMATCH: f64 = 1e-9;

/// How a window breaks one condition, if it does.
type Breach = std::result::Result<Option<String>, PluginError>;

/// Tests `window` against each condition, and names the first that it breaks.
pub fn check(window: &Window) -> Result<()> {
    let conditions = [
        ("W = 1 + O(s^3) at the particle", flatness as fn(&Window, f64) -> Breach),
        ("of compact support", support),
        ("of smoothness", smoothness),
    ];
    let refuse = |message: String| Error::refused("window.name", message);
    for (condition, test) in conditions {
        for side in [1.0, -1.0] {
            if let Some(breach) = test(window, side).map_err(|error| refuse(error.to_string()))? {
                let name = window.name();
                let message = format!("plugin `{name}` breaks the condition {condition}: {breach}");
                return Err(refuse(message));
            }
        }
    }
    Ok(())
}

/// W = 1 and W′ = W″ = 0 at the particle, and W″/s stays bounded on the way there.
fn flatness(window: &Window, side: f64) -> Breach {
    let (near, far) = (1e-9, 1e-3);
    let values = window.profile(&[0.0, side * near, side * far])?;
    let Profile { value, slope, curvature, .. } = values[0];
    if [value - 1.0, slope, curvature].iter().any(|excess| excess.abs() > ROUND_OFF) {
        return Ok(Some(format!(
            "at s = 0 it has W = {value}, W' = {slope} and W'' = {curvature}, \
             which must be 1, 0 and 0"
        )));
    }
    let (inner, outer) = (values[1].curvature.abs() / near, values[2].curvature.abs() / far);
    Ok((inner > 2.0 * outer + 1.0).then(|| {
        format!("|W''/s| grows from {outer:.2e} at |s| = {far:e} to {inner:.2e} at |s| = {near:e}")
    }))
}

/// W and its derivatives vanish beyond the wall.
fn support(window: &Window, side: f64) -> Breach {
    let points: Vec<f64> = (-72..=16).map(|k| side * (1.0 + 10f64.powf(k as f64 / 8.0))).collect();
    let values = window.profile(&points)?;
    let stray = points.iter().zip(values).find(|(_, profile)| *profile != Profile::default());
    Ok(stray.map(|(s, Profile { value, slope, curvature, .. })| {
        format!(
            "at s = {s} it has W = {value:.2e}, W' = {slope:.2e} and W'' = {curvature:.2e}; \
             all must be 0 for |s| > 1"
        )
    }))
}

/// Over each panel W′ integrates to the change in W, and W″ to that in W′. A jump, a kink or a
/// wrong derivative spoils one of the two.
fn smoothness(window: &Window, side: f64) -> Breach {
    let rule = Rule::lobatto(10);
    for panel in 0..PANELS {
        let place = |x: &f64| side * (panel as f64 + 0.5 * (1.0 + x)) / PANELS as f64;
        let points: Vec<f64> = rule.nodes.iter().map(place).collect();
        let values = window.profile(&points)?;
        let integral = |part: fn(&Profile) -> f64| {
            let terms = values.iter().zip(&rule.weights).map(|(at, weight)| weight * part(at));
            terms.sum::<f64>() * 0.5 * side / PANELS as f64
        };
        let (first, last) = (values[0], values[values.len() - 1]);
        for (name, change, integral) in [
            ("W", last.value - first.value, integral(|at| at.slope)),
            ("W'", last.slope - first.slope, integral(|at| at.curvature)),
        ] {
            if (change - integral).abs() > MISMATCH {
                return Ok(Some(format!(
                    "near s = {:.3}, {name} changes by {change:.6e} where {name}' integrates to \
                     {integral:.6e}; look for a jump or a wrong derivative",
                    place(&0.0)
                )));
            }
        }
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::*;
    use backreact_plugin::host::{Kind, Registry};
    use backreact_plugin::{Parameter, Plugin, Setup, Table};
    use std::ffi::CStr;

    /// W = 1 − |s|^power out to `reach`, with W″ scaled by `slip`, and W raised by `step` below −½.
    struct Trial([f64; 4]);

    impl Plugin for Trial {
        const NAME: &'static CStr = c"trial";
        const SUMMARY: &'static CStr = c"";
        const PARAMETERS: &'static [Parameter] = &[
            Parameter::new(c"power", c"").or(4.0),
            Parameter::new(c"reach", c"").or(1.0),
            Parameter::new(c"slip", c"").or(1.0),
            Parameter::new(c"step", c"").or(0.0),
        ];
        fn new(setup: &Setup) -> std::result::Result<Self, backreact_plugin::Error> {
            setup.values().map(Self)
        }
    }

    impl backreact_plugin::Window for Trial {
        fn profile(&self, s: f64) -> Profile {
            let ([n, reach, slip, step], d) = (self.0, s.abs());
            if d > reach {
                return Profile::default();
            }
            Profile::new(
                1.0 - d.powf(n) + if s < -0.5 { step } else { 0.0 },
                -n * d.powf(n - 1.0) * s.signum(),
                -slip * n * (n - 1.0) * d.powf(n - 2.0),
            )
        }
    }

    fn check_trial(parameter: &str, value: f64) -> Result<()> {
        let mut registry = Registry::default();
        registry.add(const { &[Table::window::<Trial>()] })?;
        check(&registry.window("trial", &[(parameter, value)])?)
    }

    #[test]
    fn built_in_and_cubic_windows_pass() {
        let registry = backreact_builtin::registry();
        for plugin in registry.iter().filter(|plugin| plugin.kind() == Kind::Window) {
            assert_eq!(check(&registry.window(plugin.name(), &[]).unwrap()), Ok(()));
        }
        for steepness in [2.0, 5.0] {
            let window = registry.window("smooth-step", &[("steepness", steepness)]).unwrap();
            assert_eq!(check(&window), Ok(()));
        }
        assert_eq!(check_trial("power", 3.0), Ok(()));
    }

    #[test]
    fn a_faulty_window_is_told_which_condition_it_breaks() {
        for (parameter, value, condition) in [
            ("power", 2.0, "O(s^3)"),
            ("power", 2.9, "O(s^3)"),
            ("power", 1.0, "NaN"),
            ("reach", 1.001, "compact support"),
            ("reach", 0.5, "smoothness"),
            ("slip", 1.0001, "smoothness"),
            ("step", 1e-7, "smoothness"),
        ] {
            let error = check_trial(parameter, value).unwrap_err();
            assert_eq!(error.key.as_deref(), Some("window.name"));
            assert!(error.message.contains(condition), "{parameter} = {value}: {error}");
            assert!(error.message.contains("`trial`"), "{error}");
        }
    }
}
