//! An inspiral, from the library: `cargo run --release --example inspiral`.

use backreact_engine::run::Run;
use backreact_engine::{config::Config, error::Result};
use std::ops::ControlFlow;

fn main() -> Result<()> {
    let text = "spacetime = { name = 'kerr', spin = 0.5 }
                orbit = { p = 9.0, e = 0.2, x = 0.8 }
                particle.coupling = 0.05
                run = { duration = 500.0, tolerance = 1e-3 }";
    let config = Config::parse(text, &backreact_builtin::registry())?;
    let run = Run::resume_or_start(&config, "runs/library")?;
    let summary = run.finish(|_progress| ControlFlow::Continue(()))?;
    if let Some(last) = summary.findings.last {
        println!("{}: E = {} at t = {}", summary.status, last.energy, last.t);
    }
    Ok(())
}
