//! `backreact parts`: the force, split into its dissipative and conservative parts.

use crate::Exit;
use crate::arguments::ConfigArguments;
use crate::batch::BatchArguments;
use crate::terminal::say;
use backreact_engine::error::Result;
use backreact_studies::parts::{self, Deflection, Reversal};
use std::ops::ControlFlow::{Break, Continue};

/// Split the force on a prescribed orbit into its dissipative and conservative parts
#[derive(clap::Args)]
#[command(after_help = "Example:
  backreact parts inspiral.toml --set particle.coupling=0 --set run.duration=300")]
pub struct Arguments {
    #[command(flatten)]
    config: ConfigArguments,
    #[command(flatten)]
    batch: BatchArguments,
}

pub fn execute(arguments: Arguments) -> Result<Exit> {
    let config = arguments.config.read()?;
    let reversal = Reversal::new(&config)?;
    let mut runner = arguments.batch.runner(&config, "parts", Vec::new())?;
    let outcomes = match runner.stage("the orbit and its mirror image", reversal.members())? {
        Continue(outcomes) => outcomes,
        Break(exit) => return Ok(exit),
    };
    if runner.exit() == Exit::Done {
        let deflection =
            reversal.write(runner.folder(), [&outcomes[0].folder, &outcomes[1].folder])?;
        let errors =
            outcomes.iter().filter_map(|run| run.result.as_ref().ok()?.findings.errors.force);
        if let Some(error) = errors.reduce(f64::max) {
            say!("Each part is good to about {error:.0e} of |F|.");
        }
        say!("Wrote {}", runner.folder().join(parts::FILE).display());
        if let Some(Deflection { geodesic, dissipative, conservative, error, .. }) = deflection {
            say!("The geodesic is deflected by {geodesic:.8} rad. For each unit of the coupling,");
            say!(
                "the dissipative force adds {dissipative:.5e} and the conservative {conservative:.5e}, each to {error:.0e}."
            );
            say!("Wrote {}", runner.folder().join(parts::DEFLECTION_FILE).display());
        }
    }
    Ok(runner.exit())
}
