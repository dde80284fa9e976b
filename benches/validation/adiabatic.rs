//! Self-consistent inspirals against the adiabatic drift, which they must approach as the coupling
//! falls.

use crate::evolve::changed;
use crate::outcome::{Outcome, check, in_parallel};
use backreact_engine::problem::Problem;
use backreact_geodesics::{Background, Elements, State, smooth_window};

/// E, L_z and Q.
type Constants = [f64; 3];

/// How far the inspirals go, in the slow time s = ε (t − [`DELAY`]).
const SLOW_SPAN: f64 = 150.0;
/// Half the time over which the back-reaction fades in.
const DELAY: f64 = 25.0;
const COUPLINGS: [f64; 2] = [0.05, 0.025];

fn inspiral(settings: &str) -> Problem {
    changed(include_str!("../../configs/plunge.toml"), settings)
}

/// The mean losses of the prescribed orbit with these constants, which passes through `radius`.
fn losses([energy, angular_momentum, carter]: Constants, radius: f64) -> Constants {
    let spacetime = inspiral("").spacetime;
    let geometry = spacetime.geometry();
    let metric = geometry.metric(radius, 0.0).expect("Kerr has a metric there");
    let on_equator = State {
        r: radius,
        energy,
        angular_momentum,
        sphere_squared: carter + angular_momentum * angular_momentum,
        transverse_squared: carter,
        u_z: carter.sqrt(),
        ..State::default()
    };
    let state =
        on_equator.with_radial_velocity(&metric, on_equator.radial_potential(&metric).sqrt());
    let Elements { p, e, x } = Background::new(geometry)
        .ok()
        .and_then(|background| background.osculating(geometry, &state))
        .expect("the orbit is bound");
    let settings =
        format!("orbit.p={p} orbit.e={e} orbit.x={x} particle.coupling=0 run.duration=2500");
    let rates = Outcome::of(&inspiral(&settings)).findings.rates.expect("a bound orbit has means");
    [rates.energy, rates.angular_momentum, rates.carter.unwrap_or(0.0)]
}

/// The solution of dC/ds = −losses(C): one Runge–Kutta step, with its cubic interpolant.
fn drift(first: Constants, radius: f64) -> impl Fn(f64) -> Constants {
    let mut stages = [[0.0; 3]; 5];
    for (stage, share) in [0.0, 0.5, 0.5, 1.0].into_iter().enumerate() {
        let trial = std::array::from_fn(|i| first[i] - share * SLOW_SPAN * stages[stage][i]);
        stages[stage + 1] = losses(trial, radius);
    }
    move |slow_time| {
        let s = slow_time / SLOW_SPAN;
        let cubic = 2.0 / 3.0 * s.powi(3);
        let weights = [s - 1.5 * s * s + cubic, s * s - cubic, s * s - cubic, cubic - 0.5 * s * s];
        let lost = |i: usize| (0..4).map(|k| weights[k] * stages[k + 1][i]).sum::<f64>();
        std::array::from_fn(|i| first[i] - SLOW_SPAN * lost(i))
    }
}

/// The departure from the drift is of first order in the coupling, both in its mean and as a whole.
pub fn halving() {
    let outcomes = in_parallel(&COUPLINGS, |coupling| {
        let duration = (DELAY + SLOW_SPAN / coupling).round();
        Outcome::of(&inspiral(&format!("particle.coupling={coupling} run.duration={duration}")))
    });
    let start = outcomes[0].findings.initial.expect("the run has a particle");
    let first = [start.energy, start.angular_momentum, start.carter.unwrap_or(0.0)];
    let adiabatic = drift(first, start.p.unwrap_or(start.r));
    println!(
        "| constant | drift | mean departure at 0.05 | at 0.025 | ratio, less 2 | the same for the r.m.s. |"
    );
    println!("|---|---|---|---|---|---|");
    for (i, name) in ["E", "L_z", "Q"].into_iter().enumerate() {
        let [strong, weak] = [0, 1].map(|run| {
            let mut sums = [0.0; 3];
            for row in outcomes[run].rows() {
                let slow_time = COUPLINGS[run] * (row.t - DELAY);
                let found = [row.energy, row.angular_momentum, row.carter.unwrap_or(0.0)][i];
                let departure = found - adiabatic(slow_time)[i];
                let weight = smooth_window(slow_time / SLOW_SPAN);
                sums = std::array::from_fn(|power| {
                    sums[power] + weight * departure.powi(power as i32)
                });
            }
            [sums[1] / sums[0], (sums[2] / sums[0]).sqrt()]
        });
        println!(
            "| {name} | {:.3e} | {:.3e} | {:.3e} | {} | {} |",
            adiabatic(SLOW_SPAN)[i] - first[i],
            strong[0],
            weak[0],
            check(strong[0] / weak[0] - 2.0, 0.2),
            check(strong[1] / weak[1] - 2.0, 0.2)
        );
    }
}
