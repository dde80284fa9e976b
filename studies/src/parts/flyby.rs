//! The mirror image of a flyby, and the two parts of its change of deflection.
//!
//! To first order in the coupling ε the deflection is χ + ε (dissipative + conservative). Each term is
//! the response of the geodesic to that part of the force.

use super::{COLUMNS, ROWS_PER_PERIAPSIS, Reversal};
use backreact_engine::config::Config;
use backreact_engine::error::{Error, Result};
use backreact_engine::evolution::{Exit, Passage};
use backreact_engine::problem::Problem;
use backreact_engine::records::TrajectoryRow;
use backreact_engine::run::{Rows, write_atomically};
use serde::Serialize;
use std::path::{Path, PathBuf};

/// The name of the file that holds a [`Deflection`].
pub const DEFLECTION_FILE: &str = "deflection.json";
/// The number of its format.
const FORMAT: u32 = 1;

/// A row of the trajectory, by [`COLUMNS`], with one part of the force in place of the whole.
type SplitRow = [f64; COLUMNS.len()];

/// The deflection of a flyby, in radians, and its derivatives by the coupling.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Deflection {
    format: u32,
    /// That of the geodesic.
    pub geodesic: f64,
    /// What the dissipative force adds.
    pub dissipative: f64,
    /// What the conservative force adds.
    pub conservative: f64,
    /// The estimated error of each, from that of the force.
    pub error: f64,
}

fn trajectory_row([_, t, r, theta, phi, _, force @ ..]: SplitRow) -> TrajectoryRow {
    let mut row = TrajectoryRow::default();
    (row.t, row.r, row.theta, row.phi) = (t, r, theta, Some(phi));
    let [force_t, force_r, force_theta, force_phi] = force;
    (row.force_t, row.force_r) = (force_t, Some(force_r));
    (row.force_theta, row.force_phi) = (force_theta, force_phi);
    row
}

impl Reversal {
    pub(super) fn of_flyby(config: &Config, problem: &Problem, passage: Passage) -> Result<Self> {
        let Exit { t, t_bl, place: [r, theta], velocity: [dr, dtheta, dphi] } = passage.exit()?;
        if problem.duration < t {
            let message =
                format!("a flyby is split as a whole; raise this to at least {:.0}", t.ceil());
            return Err(config.locate(Error::refused("run.duration", message)));
        }
        // The rows of both must resolve the force, which an unbound particle crosses twice as fast.
        let finest = 0.5 * passage.periapsis().powf(1.5) / ROWS_PER_PERIAPSIS;
        let every = format!("output.every={:e}", problem.every / (problem.every / finest).ceil());
        let forward = config.with_all(&[every])?;
        let mirror = forward.with_section(
            "orbit",
            &[
                "orbit.name=state".into(),
                format!("orbit.r={r:.13e}"),
                format!("orbit.theta={theta:.13e}"),
                format!("orbit.dr_dt={:.13e}", -dr),
                format!("orbit.dtheta_dt={:.13e}", -dtheta),
                format!("orbit.dphi_dt={dphi:.13e}"),
                format!("run.duration={:e}", (4.0 * t).ceil().max(problem.duration)),
                "output.snapshots=".into(),
                "output.probes=".into(),
            ],
        )?;
        Ok(Self { forward, mirror, turn: t_bl, passage: Some(passage) })
    }

    /// Writes the [`Deflection`] under the two `parts` of the force into `folder`, if there is one.
    pub(super) fn write_deflection(
        &self,
        folder: &Path,
        parts: [Vec<SplitRow>; 2],
        trajectories: [PathBuf; 2],
    ) -> Result<Option<Deflection>> {
        let Some(passage) = &self.passage else { return Ok(None) };
        let response = |rows: &[SplitRow]| {
            passage.deflection(&rows.iter().copied().map(trajectory_row).collect::<Vec<_>>())
        };
        let (Some([geodesic, dissipative]), Some([_, conservative])) =
            (response(&parts[0])?, response(&parts[1])?)
        else {
            return Ok(None);
        };
        // The error is the response to a force as large as its error, along each axis in turn.
        let [own, mirror] = trajectories.map(|path| Rows::complete(path, ["t_bl", "force_error"]));
        let (own, mirror, mut error) = (own?, mirror?, 0.0f64);
        for axis in 0..4 {
            let along = |(row, [time, own]): (&SplitRow, &[f64; 2])| {
                let nearest = mirror.partition_point(|row| row[0] < self.turn - time);
                let size = 0.5 * (own + mirror.get(nearest).map_or(*own, |row| row[1]));
                let scales = [1.0, 1.0, row[2], row[2] * row[3].sin()];
                let mut row = *row;
                for (k, force) in row.iter_mut().rev().take(4).rev().enumerate() {
                    *force = if k == axis { size * scales[k] } else { 0.0 };
                }
                row
            };
            let rows: Vec<_> = parts[0].iter().zip(&own).map(along).collect();
            error = error.hypot(response(&rows)?.map_or(0.0, |[_, change]| change));
        }
        let deflection = Deflection { format: FORMAT, geodesic, dissipative, conservative, error };
        let json =
            serde_json::to_string_pretty(&deflection).map_err(|e| Error::failed(e.to_string()))?;
        write_atomically(&folder.join(DEFLECTION_FILE), (json + "\n").as_bytes())?;
        Ok(Some(deflection))
    }
}
