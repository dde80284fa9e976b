//! The dissipative and conservative parts of the force on a prescribed orbit.
//!
//! Reversing t and φ turns the advanced field of an orbit into the retarded field of its mirror
//! image, which runs back along it. So with F̄ the force on that one at the same place,
//!
//! ```text
//! dissipative = (F − σ F̄)/2,      conservative = (F + σ F̄)/2,
//! ```
//!
//! where σ is −1 for the t and φ components, and +1 for r, θ and the field.

mod flyby;

pub use flyby::{DEFLECTION_FILE, Deflection};

use crate::batch::Member;
use crate::table;
use backreact_engine::config::Config;
use backreact_engine::error::{Error, Result};
use backreact_engine::evolution::Passage;
use backreact_engine::run::{Rows, TRAJECTORY, write_atomically};
use backreact_geodesics::{Background, BoundOrbit, Phases, State};
use backreact_math::quadrature::lagrange_weights;
use std::path::Path;

/// The name of the table.
pub const FILE: &str = "parts.csv";
/// The number of its format.
const FORMAT: u32 = 1;
/// The columns that are copied, with t_BL first, and then those that are split.
const COLUMNS: [&str; 10] =
    ["t_bl", "t", "r", "theta", "phi", "field", "force_t", "force_r", "force_theta", "force_phi"];
/// σ of each column that is split.
const PARITIES: [f64; 5] = [1.0, -1.0, 1.0, 1.0, -1.0];
const COPIED: usize = COLUMNS.len() - PARITIES.len();
/// How many rows of the mirror image are interpolated.
const STENCIL: usize = 10;
/// How many of its rows there are in the time r^(3/2) of a periapsis.
const ROWS_PER_PERIAPSIS: f64 = 20.0;

const UNSUITABLE: &str = "the force is split only on the orbit `bound`, and on a flyby that escapes, in a metric of Kerr's form";

/// An orbit, and the mirror image that runs back along it.
pub struct Reversal {
    forward: Config,
    mirror: Config,
    /// The t_BL on the orbit at which the mirror image starts.
    turn: f64,
    /// `None` if the orbit is bound.
    passage: Option<Passage>,
}

impl Reversal {
    /// Plans both runs, or says why the force of this config has no such parts.
    pub fn new(config: &Config) -> Result<Self> {
        let refuse = |key, message: &str| config.locate(Error::refused(key, message));
        let not_bound = || refuse("orbit.name", UNSUITABLE);
        crate::check_evolves(config)?;
        let problem = config.problem()?;
        let charge = problem.charge.as_ref().ok_or_else(not_bound)?;
        if charge.coupling != 0.0 {
            let message = "the force is split only on a prescribed orbit; set the coupling to 0";
            return Err(refuse("particle.coupling", message));
        }
        if let Some(passage) = Passage::new(&problem)? {
            return Self::of_flyby(config, &problem, passage);
        }
        let phases = config.number("orbit.radial_phase").zip(config.number("orbit.polar_phase"));
        let (radial, polar) = phases.ok_or_else(not_bound)?;
        let geometry = problem.spacetime.geometry();
        let (background, state) = (Background::new(geometry)?, State::from(&charge.orbit.start()?));
        let orbit = BoundOrbit::from_state(&background, geometry, &state).ok_or_else(not_bound)?;

        // The rows are even in ingoing time, which is up to `lag` from t_BL in either run.
        let every = orbit.periapsis.powf(1.5) / ROWS_PER_PERIAPSIS;
        let lag = background.boyer_lindquist_shift(geometry, orbit.periapsis, orbit.apoapsis)?[0];
        let margin = lag + STENCIL as f64 * every;
        let later = orbit.later(&background, Phases { radial, polar }, problem.duration + margin);
        let (phases, turn) = later.ok_or_else(|| {
            refuse("spacetime.name", "geodesics do not separate here, so they have no mirror image")
        })?;
        let mirror = config.with_all(&[
            format!("orbit.radial_phase={:.11}", -phases.radial),
            format!("orbit.polar_phase={:.11}", -phases.polar),
            format!("run.duration={:e}", (turn + margin).ceil()),
            format!("output.every={every:.3}"),
            "output.snapshots=".into(),
        ])?;
        Ok(Self { forward: config.clone(), mirror, turn, passage: None })
    }

    /// The orbit and its mirror image.
    pub fn members(&self) -> Vec<Member> {
        vec![Member::new("orbit", self.forward.clone()), Member::new("mirror", self.mirror.clone())]
    }

    /// Writes the table into `folder`, from the folders of the two finished runs. For a flyby it
    /// also writes the parts of the deflection, and returns them.
    pub fn write(
        &self,
        folder: &Path,
        [forward, mirror]: [&Path; 2],
    ) -> Result<Option<Deflection>> {
        let trajectories = [forward, mirror].map(|run| run.join(TRAJECTORY));
        let mirror = Rows::complete(mirror.join(TRAJECTORY), COLUMNS)?;
        let (mut rows, mut parts) = (Vec::new(), [Vec::new(), Vec::new()]);
        for row in Rows::complete(forward.join(TRAJECTORY), COLUMNS)? {
            let time = self.turn - row[0];
            let first = mirror.partition_point(|row| row[0] < time).checked_sub(STENCIL / 2);
            let near = first.and_then(|first| mirror.get(first..first + STENCIL));
            let near = near.ok_or_else(|| Error::failed("the mirror image ended early"))?;
            let mut weights = [0.0; STENCIL];
            lagrange_weights(
                &near.iter().map(|row| row[0]).collect::<Vec<_>>(),
                time,
                &mut weights,
            );
            let mut cells = Vec::from(
                [1, 0, 2, 3, 4]
                    .map(|column| (COLUMNS[column].to_owned(), table::cell(Some(row[column])))),
            );
            for ((part, sign), kept) in
                [("dissipative", -1.0), ("conservative", 1.0)].iter().zip(&mut parts)
            {
                let mut split = row;
                for (column, parity) in (COPIED..).zip(PARITIES) {
                    let image: f64 = near.iter().zip(weights).map(|(row, w)| w * row[column]).sum();
                    let value = 0.5 * (row[column] + sign * parity * image);
                    cells.push((format!("{part}_{}", COLUMNS[column]), format!("{value:e}")));
                    split[column] = value;
                }
                kept.push(split);
            }
            cells.push(("format".into(), FORMAT.to_string()));
            rows.push(cells);
        }
        write_atomically(&folder.join(FILE), table::to_csv(rows)?)?;
        self.write_deflection(folder, parts, trajectories)
    }
}
