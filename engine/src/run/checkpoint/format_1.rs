//! Reads the checkpoints of release 0.1.0, which are its solver's structs in `postcard`.
//!
//! That encoding stores fields by position, so the structs here mirror the released ones and must
//! never change. They use none of today's types: what outlives the solver is handed on by the
//! names of its fields. What is only passed over has a name that starts with `_`, and neighbours
//! of one type are read as one array.

use super::Envelope;
use ciborium::{Value, cbor};
use serde::{Deserialize, Serialize};

/// The envelope of the checkpoint with this body; `None` if that has another layout.
pub(super) fn read(body: &[u8]) -> Option<Envelope> {
    let (checkpoint, []) = postcard::take_from_bytes::<Checkpoint>(body).ok()? else { return None };
    let bookmark = match &checkpoint.snapshot {
        Some(Snapshot { solver, stage: Stage::Running(journal), spent }) => {
            Some(journal.bookmark(&solver.state, spent).ok()?)
        }
        _ => None,
    };
    let envelope = cbor!({
        "provenance" => checkpoint.provenance,
        "versions" => [checkpoint.provenance.version],
        "wall_time" => checkpoint.wall_time,
        "tables" => checkpoint.tables,
        "bookmark" => bookmark,
        "snapshot_format" => checkpoint.snapshot.as_ref().map(|_| 1),
    });
    envelope.ok()?.deserialized().ok()
}

impl Journal {
    fn bookmark(&self, state: &State, spent: &Work) -> Result<Value, ciborium::value::Error> {
        let work = Work {
            steps: spent.steps.saturating_add(state.work.steps),
            punctures: spent.punctures.saturating_add(state.work.punctures),
            source_points: spent.source_points.saturating_add(state.work.source_points),
        };
        cbor!({
            "t" => state.t,
            "particle" => state.body.as_ref().map(|body| &body.particle),
            "azimuth" => state.body.as_ref().map_or(0.0, |body| body.azimuth),
            "layer_radius" => state.resolution.mesh.layer_radius,
            "lapse" => state.resolution.mesh.lapse,
            "rows" => self.rows,
            "last_row" => self.last_row,
            "samples" => self.samples,
            "first" => self.first,
            "last" => self.last,
            "history" => self.history,
            "crossings" => self.crossings,
            "departure" => self.departure,
            "force_modes" => self.force_modes,
            "largest_force" => self.largest_force,
            "plunging" => self.plunging,
            "last_grid" => self.last_grid,
            "errors" => self.errors(state),
            "work" => work,
        })
    }

    /// The errors as that release estimated them, but for those of averaging.
    fn errors(&self, state: &State) -> Errors {
        let Self { verdict, stretch, .. } = self;
        if state.body.is_none() && self.departure.is_none() {
            return Errors { force: None, rates: None, flux: Some(verdict.flux) };
        }
        let scale = stretch.force.max(verdict.scale);
        let tail = self.doubts[0].max(stretch.tail_doubt / scale);
        let forecast = self.doubts[1].max(stretch.forecast_doubt / scale);
        let growth = match state.coupling > 0.0 {
            true => (tail / verdict.tail_doubt.max(verdict.force)).max(1.0),
            false => 1.0,
        };
        Errors {
            force: Some(verdict.force * growth + forecast),
            rates: Some(verdict.rates * growth + forecast),
            flux: Some(verdict.flux * growth),
        }
    }
}

#[derive(Serialize)]
struct Errors {
    force: Option<f64>,
    rates: Option<f64>,
    flux: Option<f64>,
}

#[derive(Deserialize)]
struct Checkpoint {
    provenance: Provenance,
    wall_time: f64,
    tables: Vec<(String, Fingerprint)>,
    snapshot: Option<Snapshot>,
}

#[derive(Serialize, Deserialize)]
struct Provenance {
    version: String,
    duration: f64,
    settings: Vec<(String, String)>,
    plugins: Vec<(String, Fingerprint)>,
}

#[derive(Serialize, Deserialize)]
struct Fingerprint {
    length: u64,
    checksum: u32,
}

#[derive(Deserialize)]
struct Snapshot {
    solver: Solver,
    stage: Stage,
    spent: Work,
}

#[derive(Deserialize)]
enum Stage {
    Trying { _trial: Box<Trial> },
    Running(Box<Journal>),
}

#[derive(Deserialize)]
struct Solver {
    state: State,
    _blocks: Vec<Vec<[f64; 8]>>,
}

#[derive(Deserialize)]
struct State {
    resolution: Resolution,
    t: f64,
    coupling: f64,
    body: Option<Body>,
    _trail: Trail,
    _multipoles: Vec<[f64; 5]>,
    _at_knot: bool,
    work: Work,
    _stable_step: f64,
    _interval: Option<f64>,
    _doubts: [f64; 2],
    _parked: bool,
    _smoothing: [f64; 4],
    _next_knot: f64,
    _knots: Vec<Knot>,
    _steps: [f64; 5],
    _field_history: u64,
    _forecast: ([[f64; 5]; 32], u64),
    _arrival: Option<[f64; 2]>,
    _successor: Option<(Resolution, f64)>,
    _awaited: Option<Resolution>,
}

#[derive(Deserialize)]
struct Trail {
    _moments: [[f64; 20]; 5],
    _modes: [Vec<[f64; 2]>; 5],
    _count: u64,
}

#[derive(Deserialize)]
struct Resolution {
    mesh: Mesh,
    _l_max_top_order: [u64; 3],
    _sphere: [u64; 2],
    _tail: [u64; 4],
    _pace: f64,
    _source_step: Option<f64>,
    _multistep: u64,
    _steps_and_settling: [f64; 5],
}

#[derive(Deserialize)]
struct Mesh {
    _horizon: f64,
    _inner: Vec<u64>,
    _tube: Option<(f64, u64, u64)>,
    _outer: Vec<u64>,
    _wavelength: f64,
    layer_radius: f64,
    lapse: f64,
    _layer: Vec<(u64, f64)>,
}

#[derive(Deserialize)]
struct Body {
    particle: Particle,
    azimuth: f64,
    _past: [[f64; 10]; 5],
    _history: u64,
}

#[derive(Serialize, Deserialize)]
struct Particle {
    r: f64,
    p_r: f64,
    energy: f64,
    mass: f64,
    angular: [f64; 2],
    attitude: [f64; 4],
}

#[derive(Deserialize)]
struct Knot {
    _t: f64,
    _particle: Particle,
    _force: [[f64; 10]; 4],
    _regime: u32,
    _regularisation: [f64; 5],
}

#[derive(Serialize, Deserialize)]
struct Work {
    steps: u64,
    punctures: u64,
    source_points: u64,
}

#[derive(Deserialize)]
struct Trial {
    _digits: f64,
    _done: u64,
    _trace: Trace,
    _coarser: Option<(Trace, Option<Verdict>)>,
    _settled: Option<Solver>,
}

#[derive(Deserialize)]
struct Trace {
    _points: Vec<[f64; 12]>,
    _tail_doubt: f64,
    _step: f64,
    _last_l: u64,
}

#[derive(Deserialize)]
struct Verdict {
    force: f64,
    rates: f64,
    flux: f64,
    scale: f64,
    _vanishing: bool,
    tail_doubt: f64,
}

#[derive(Deserialize)]
struct Journal {
    _digits: f64,
    verdict: Verdict,
    _plan: ([f64; 4], Option<f64>, f64, Option<f64>),
    _lag: f64,
    rows: u64,
    last_row: Option<f64>,
    samples: u64,
    first: Option<TrajectoryRow>,
    last: Option<TrajectoryRow>,
    history: History,
    crossings: Crossings,
    departure: Option<Departure>,
    force_modes: Vec<f64>,
    largest_force: f64,
    stretch: Stretch,
    doubts: [f64; 2],
    plunging: bool,
    last_grid: Option<Grid>,
}

#[derive(Deserialize)]
struct Stretch {
    _start: f64,
    force: f64,
    tail_doubt: f64,
    forecast_doubt: f64,
}

#[derive(Serialize, Deserialize)]
struct TrajectoryRow {
    t: f64,
    t_bl: Option<f64>,
    r: f64,
    theta: f64,
    phi: Option<f64>,
    energy: f64,
    angular_momentum: f64,
    carter: Option<f64>,
    mass: f64,
    p: Option<f64>,
    e: Option<f64>,
    x: Option<f64>,
    field: f64,
    force_t: f64,
    force_r: Option<f64>,
    force_theta: f64,
    force_phi: f64,
}

#[derive(Serialize, Deserialize)]
struct History {
    record: LowPass,
    count: u64,
    first: Sample,
    last: Sample,
    force_sums: [f64; 2],
}

#[derive(Serialize, Deserialize)]
struct LowPass {
    rows: Vec<[f64; 7]>,
    filled: u64,
    stages: Vec<Halving>,
    halvings: u64,
}

#[derive(Serialize, Deserialize)]
struct Halving {
    recent: [[f64; 7]; 5],
    seen: u64,
}

#[derive(Serialize, Deserialize)]
struct Sample {
    t: f64,
    state: OrbitState,
    rates: Rates,
    flux: Flux,
    force_size: f64,
}

#[derive(Serialize, Deserialize)]
struct OrbitState {
    r: f64,
    z: f64,
    energy: f64,
    u_r: f64,
    angular_momentum: f64,
    sphere_squared: f64,
    transverse_squared: f64,
    u_z: f64,
}

#[derive(Serialize, Deserialize)]
struct Rates {
    energy: f64,
    angular_momentum: f64,
    carter: Option<f64>,
}

#[derive(Serialize, Deserialize)]
struct Flux {
    energy_infinity: f64,
    energy_horizon: f64,
    angular_momentum_infinity: f64,
    angular_momentum_horizon: f64,
}

#[derive(Serialize, Deserialize)]
struct Crossings {
    next_look: f64,
    watches: [Watch; 7],
}

#[derive(Serialize, Deserialize)]
struct Watch {
    previous: Option<(Look, f64)>,
    passage: Option<[Look; 2]>,
}

#[derive(Serialize, Deserialize)]
struct Look {
    t: f64,
    phase: f64,
}

#[derive(Serialize, Deserialize)]
struct Departure {
    ending: Ending,
    quiet: f64,
    deflection: Option<f64>,
}

#[derive(Serialize, Deserialize)]
enum Ending {
    Completed,
    Plunged,
    Escaped,
}

#[derive(Serialize, Deserialize)]
struct Grid {
    l_max: u64,
    degree: u64,
    order: Option<u64>,
    elements: u64,
    nodes: u64,
    layer_radius: f64,
    step: f64,
    source_step: f64,
    settle: f64,
}
