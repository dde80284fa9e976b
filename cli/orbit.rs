//! `backreact orbit`: the figures of a config's orbit.

use crate::Exit;
use crate::arguments::ConfigArguments;
use crate::terminal::say;
use backreact_engine::analysis::OrbitFigures;
use backreact_engine::error::{Error, Result};

const EXAMPLES: &str = "\
Examples:
  backreact orbit inspiral.toml
  backreact orbit inspiral.toml --set orbit.e=0.5 --json";

/// Show an orbit's constants, frequencies, separatrix and the resonances ahead
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    #[command(flatten)]
    config: ConfigArguments,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn execute(arguments: Arguments) -> Result<Exit> {
    let config = arguments.config.read()?;
    let (spacetime, orbit) = (config.spacetime()?, config.charge()?.orbit);
    let figures = OrbitFigures::new(spacetime.geometry(), &orbit.start()?, orbit.is_forced())?;
    if arguments.json {
        let text = serde_json::to_string_pretty(&figures);
        say!("{}", text.map_err(|cause| Error::failed(cause.to_string()))?);
    } else {
        say!("A {} orbit in {}", figures.kind, spacetime.name());
        print(&figures);
    }
    Ok(Exit::Done)
}

fn print(figures: &OrbitFigures) {
    let rows = [
        ("p", figures.p),
        ("e", figures.e),
        ("x", figures.x),
        ("energy", Some(figures.energy)),
        ("angular momentum", Some(figures.angular_momentum)),
        ("Carter constant", figures.carter),
        ("periapsis", figures.periapsis),
        ("apoapsis", figures.apoapsis),
        ("separatrix p", figures.separatrix),
        ("horizon", figures.horizon),
        ("radial period", figures.radial_period),
        ("mean dtau/dt", figures.redshift),
        ("deflection", figures.deflection),
    ];
    for (name, value) in rows.into_iter().filter_map(|(name, value)| Some((name, value?))) {
        say!("  {name:<18}{value:>18.12}");
    }
    if let (Some(time), Some(mino)) = (figures.frequencies, figures.mino_frequencies) {
        say!("\n{:<20}{:>18}{:>18}{:>18}", "Frequencies", "radial", "polar", "azimuthal");
        for (name, f) in [("per unit t", time), ("per Mino time", mino)] {
            say!("  {name:<18}{:>18.12}{:>18.12}{:>18.12}", f.radial, f.polar, f.azimuthal);
        }
        if figures.resonances.is_empty() {
            say!("\nNo low-order resonance lies ahead.");
        } else {
            say!("\nResonances ahead (radial:polar), at this e and x");
        }
    }
    for resonance in &figures.resonances {
        say!("  {:<18}{:>18.12}", format!("{} at p", resonance.ratio), resonance.p);
    }
}
