//! Holds a [`Problem`], whose fields a program can set, to the ranges of the config's keys.

use super::document::Value;
use super::{keys, limits};
use crate::error::{Error, Result};
use crate::problem::{Problem, Pulse};
use backreact_plugin::host::Registry;

/// Refuses a problem that no config could give, and names the key of the value at fault.
pub(crate) fn check_ranges(problem: &Problem) -> Result<()> {
    let (values, no_plugins) = (values(problem), Registry::default());
    for key in keys::declared() {
        let path = key.path();
        if let Some((_, value)) = values.iter().find(|(name, _)| *name == path) {
            key.rule.check(value, &no_plugins).map_err(|why| Error::refused(&path, why))?;
        }
    }
    if let Some(pulse) = &problem.pulse {
        check_pulse(pulse, problem)?;
    }
    limits::check_length(problem)
}

/// Each value that is set, by its key.
fn values(problem: &Problem) -> Vec<(&'static str, Value)> {
    let Problem { charge, pulse, overrides, .. } = problem;
    let whole = |number: Option<usize>| number.map(|number| number as f64);
    let numbers = [
        ("particle.coupling", charge.as_ref().map(|charge| charge.coupling)),
        ("window.width", charge.as_ref().map(|charge| charge.window_width)),
        ("pulse.l", whole(pulse.map(|pulse| pulse.l))),
        ("pulse.m", whole(pulse.map(|pulse| pulse.m))),
        ("pulse.radius", pulse.map(|pulse| pulse.radius)),
        ("pulse.width", pulse.map(|pulse| pulse.width)),
        ("pulse.amplitude", pulse.map(|pulse| pulse.amplitude)),
        ("run.duration", Some(problem.duration)),
        ("run.tolerance", Some(problem.tolerance)),
        ("source.order", whole(overrides.order)),
        ("grid.l_max", whole(overrides.l_max)),
        ("grid.degree", whole(overrides.degree)),
        ("grid.source_step", overrides.source_step),
        ("grid.courant", overrides.courant),
        ("grid.settle", overrides.settle),
        ("output.every", Some(problem.every)),
        ("output.l_max", Some(problem.output_l_max as f64)),
    ];
    let probes = Value::List(problem.probes.iter().copied().map(Value::Number).collect());
    let set = numbers.into_iter().filter_map(|(key, number)| Some((key, Value::Number(number?))));
    set.chain([("output.probes", probes)]).collect()
}

fn check_pulse(pulse: &Pulse, problem: &Problem) -> Result<()> {
    if problem.charge.is_some() {
        Err(Error::refused("[pulse]", "it makes a run without a particle; keep one of the two"))
    } else if pulse.m > pulse.l {
        Err(Error::refused("pulse.m", format!("it must be from 0 to l = {}", pulse.l)))
    } else if pulse.l > problem.output_l_max {
        let advice = format!("set output.l_max to at least {}", pulse.l);
        Err(Error::refused("pulse.l", format!("this multipole would not be written; {advice}")))
    } else {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Config;
    use crate::evolution::Evolution;

    fn problem(subject: &str) -> Problem {
        let text = format!("spacetime.spin = 0.5\nrun.duration = 10\n{subject}");
        Config::parse(&text, &backreact_builtin::registry()).unwrap().problem().unwrap()
    }

    #[test]
    fn every_value_has_a_declared_key() {
        let declared: Vec<_> = keys::declared().iter().map(keys::Key::path).collect();
        let grid = "grid = { l_max = 6, degree = 6, source_step = 1, courant = 0.5, settle = 9 }";
        for subject in ["pulse.l = 1", &format!("orbit.p = 9\nsource.order = 4\n{grid}")] {
            for (key, _) in values(&problem(subject)) {
                assert!(declared.iter().any(|path| path == key), "{key}");
            }
        }
    }

    #[test]
    fn an_evolution_refuses_a_field_that_was_set_out_of_range() {
        type Change = fn(&mut Problem);
        let changes: [(&str, Change); 10] = [
            ("output.every", |p| p.every = 0.0),
            ("output.every", |p| p.every = 1e-300),
            ("run.duration", |p| p.duration = f64::NAN),
            ("run.tolerance", |p| p.tolerance = -1.0),
            ("output.l_max", |p| p.output_l_max = usize::MAX),
            ("output.probes", |p| p.probes = vec![f64::INFINITY]),
            ("grid.degree", |p| p.overrides.degree = Some(0)),
            ("particle.coupling", |p| p.charge.as_mut().unwrap().coupling = -0.1),
            ("window.width", |p| p.charge.as_mut().unwrap().window_width = 2.0),
            ("[pulse]", |p| p.pulse = problem("pulse.l = 1").pulse),
        ];
        for (key, change) in changes {
            let mut problem = problem("orbit.p = 9");
            change(&mut problem);
            assert_eq!(Evolution::new(&problem).err().and_then(|e| e.key).as_deref(), Some(key));
        }
    }
}
