//! One time step of field and particle.

use super::Driver;
use super::pair::instability;
use super::scout::Outlook;
use crate::error::Result;
use crate::evolution::crew::{Crew, Job};
use crate::evolution::fade::Fade;
use crate::evolution::forecast::Observation;
use crate::evolution::multistep::PARTICLE_ORDER;
use crate::evolution::observables::length;
use crate::evolution::resolution::LOW_L;
use crate::evolution::trail::Moment;
use crate::evolution::workshop::Workshop;
use crate::field::Place;
use crate::particle::Gradient;
use crate::source::{POWERS, Parameters, STENCIL, multipoles};
use backreact_math::quadrature::lagrange_weights;
use std::f64::consts::PI;

/// The first step of the field, which is of first order, as a share of the stable one.
const FIRST_STEP: f64 = 1.0 / 1024.0;
/// The share of the stable step that is stable while the start is damped.
const CALMED_STEP: f64 = 0.55;
/// The margin on the inertia of the field in the tube.
const INERTIA_MARGIN: f64 = 4.0;
/// The most that a step may exceed the one before.
const GROWTH: f64 = 1.5;

/// What a solver is told from outside for one step.
#[derive(Clone, Copy)]
pub(super) struct Guidance<'a> {
    /// Where the particle is now, and what force moves it.
    pub leader: Option<Moment>,
    /// The force to come.
    pub outlook: Option<&'a Outlook>,
}

impl Driver {
    /// Measures the field at the present time, and advances field and particle by one step.
    pub(super) fn step(
        &mut self,
        workshops: &[Workshop],
        crew: &Crew,
        guidance: Guidance,
    ) -> Result<()> {
        let leader = guidance.leader.filter(|_| !self.state.parked);
        self.state.follows = leader.is_some();
        if let (Some(body), Some(leader)) = (&mut self.state.body, leader) {
            body.particle = leader.particle.normalised();
        }
        self.state.at_knot = self.state.is_between_intervals();
        if self.state.at_knot {
            self.begin_interval(workshops, crew, guidance.outlook)?;
        }
        let state = &self.state;
        let calming = state.calming();
        let stable = state.stable_step.min(state.step_limit.unwrap_or(f64::MAX))
            * if calming.is_some() { CALMED_STEP } else { 1.0 };
        let longest = match state.field_history {
            0 => FIRST_STEP * stable,
            _ => stable.min(GROWTH * state.steps.last()),
        };
        let (t, left) = (state.t, state.next_knot - state.t);
        let count = (left / longest - 1e-6).ceil().max(1.0);
        // The steps must add up to the time exactly, or the particle would drift along its orbit.
        let end = if count == 1.0 { state.next_knot } else { t + left / count };
        let step = end - t;

        // A share of the rates' last change damps a wave in proportion to its frequency squared.
        let lead = calming
            .filter(|_| state.field_history > 0)
            .map_or(0.0, |fade| 0.5 * step * (1.0 - fade.at(t)));

        let (workshop, mut radial_velocity, mut regularisation) =
            (&workshops[0], 0.0, Parameters::default());
        if t > self.state.origin - 10.0 * stable {
            self.read_modes(workshop);
        }
        for (which, (workshop, resolution)) in
            workshops.iter().zip(self.state.resolutions()).enumerate()
        {
            let order = resolution.multistep.min(self.state.field_history + 1);
            let [a, b, c, d, ..] = self.state.steps.weights(order, step);
            let arrival = self.state.arrival.filter(|_| which + 1 == workshops.len());
            (radial_velocity, regularisation) =
                (self.place_mesh(workshop)?, self.mix_source(workshop, arrival));
            {
                let mut input = workshop.input.write();
                (input.multistep, input.detailed) =
                    ([a + lead, b - lead, c, d], self.state.at_knot);
            }
            crew.run(Job::Step(self.first_workshop + which), workshop.blocks.len());
        }
        let moment = self.measure(workshop, radial_velocity, regularisation)?;
        self.state.trail.push(moment);

        let (regime, (assumed, trust)) = (self.regime(t), self.assumed_force());
        let state = &mut self.state;
        let (strength, Moment { gradient, fitted, .. }) =
            (state.strength(t), leader.unwrap_or(moment));
        state.driving =
            Some(Observation { t, gradient: std::array::from_fn(|i| gradient[i] - fitted[i]) });
        if let (Some(body), Some(motions)) = (&mut state.body, &self.motions) {
            let force =
                std::array::from_fn(|i| assumed[i] + trust * (strength * gradient[i] - assumed[i]));
            let rates = motions[regime as usize].rates(t, &body.particle, force)?;
            body.advance(rates, PARTICLE_ORDER, step);
        }
        state.steps.push(step);
        state.field_history += 1;
        state.work.steps += 1;
        state.t = end;
        Ok(())
    }

    /// Moves the mesh and the frame to the particle, and returns its dr/dt.
    pub(super) fn place_mesh(&self, workshop: &Workshop) -> Result<f64> {
        let mut input = workshop.input.write();
        let mut velocity = 0.0;
        if let (Some(body), Some(motions), Some(_)) =
            (&self.state.body, &self.motions, workshop.layout.mesh.tube)
        {
            velocity = motions[self.regime(self.state.t) as usize].velocity(&body.particle)?.radial;
            input.attitude.set(body.particle.attitude);
        }
        let r0 = if workshop.layout.mesh.tube.is_some() { self.radius() } else { 0.0 };
        input.coefficients.update(&workshop.metric, &workshop.layout, r0, velocity)?;
        Ok(velocity)
    }

    /// The number of knots that are interpolated now, and their weights.
    fn knot_weights(&self) -> (usize, [f64; STENCIL]) {
        let state = &self.state;
        let known =
            if self.is_stationary(state.t) { state.knots.len().min(1) } else { state.knots.len() };
        let (mut times, mut weights) = ([0.0; STENCIL], [0.0; STENCIL]);
        times.iter_mut().zip(&state.knots).for_each(|(time, knot)| *time = knot.t);
        lagrange_weights(&times[..known], state.t, &mut weights[..known]);
        (known, weights)
    }

    /// The force that the puncture assumes now, and the share of the rest that moves the particle.
    ///
    /// That share is 1/√(1 + (4ε/w)⁴), which is one but for a tube so narrow that the field in it
    /// has more inertia than the particle. There an acceleration that the puncture did not assume
    /// would return as a larger one.
    fn assumed_force(&self) -> (Gradient, f64) {
        let state = &self.state;
        if state.coupling == 0.0 {
            return ([0.0; 4], 1.0);
        }
        let Some(width) = state.resolution.mesh.half_width(self.radius()) else {
            return ([0.0; 4], 0.0);
        };
        let weights = self.knot_weights().1;
        let mix = |i: usize| {
            state.knots.iter().zip(weights).map(|(knot, weight)| weight * knot.force[i][0]).sum()
        };
        let trust = 1.0 / (INERTIA_MARGIN * state.coupling / width).powi(2).hypot(1.0);
        (std::array::from_fn(mix), if state.is_diving { 0.0 } else { trust })
    }

    /// Sets how the knots are combined now, and returns the same mix of their regularisation.
    /// `arrival` fades the high multipoles in.
    pub(super) fn mix_source(&self, workshop: &Workshop, arrival: Option<Fade>) -> Parameters {
        let state = &self.state;
        let (known, weights) = self.knot_weights();
        let amount = state.blend().at(state.t);
        let shell = if known > 0 { (1.0 - amount) * self.shell() / self.radius() } else { 0.0 };
        let share = arrival.map_or(f64::from(state.awaited.is_none()), |fade| fade.at(state.t));
        workshop.table.mix(weights, shell, |l| if l > LOW_L { amount * share } else { amount });
        std::array::from_fn(|k| {
            std::array::from_fn(|c| {
                amount
                    * state
                        .knots
                        .iter()
                        .zip(weights)
                        .map(|(knot, weight)| weight * knot.regularisation[k][c])
                        .sum::<f64>()
            })
        })
    }

    /// Puts the modes at null infinity and at the probes on the trail.
    fn read_modes(&mut self, workshop: &Workshop) {
        let (problem, layout, r0) = (&self.setting.problem, &workshop.layout, self.radius());
        let (l_max, all) = (problem.output_l_max, self.state.trail.next_modes());
        let probes = problem.probes.iter().map(|r| Place::outside_tube(layout, r0, *r));
        let per_place = all.len() / (1 + problem.probes.len());
        for (place, modes) in
            [Place::infinity(layout)].into_iter().chain(probes).zip(all.chunks_mut(per_place))
        {
            for block in &workshop.blocks {
                block.lock().modes_at(layout, &place, l_max, |l, m, value| {
                    modes[l * (l + 1) / 2 + m] = value
                });
            }
        }
    }

    /// The force, the field and the fluxes at the start of the step just taken.
    fn measure(
        &mut self,
        workshop: &Workshop,
        radial_velocity: f64,
        regularisation: Parameters,
    ) -> Result<Moment> {
        let (state, reading) = (&mut self.state, workshop.reading());
        let mut moment = Moment {
            t: state.t,
            flux: reading.flux.map(|flux| flux / (4.0 * PI)),
            ..Moment::default()
        };
        if let Some(body) = &state.body {
            let r = body.particle.r;
            // From ψ = rΦ on the moving mesh to the gradient of Φ, and Φ.
            let regular = |[psi, rate, by_r, by_1, by_2]: [f64; 5],
                           share: [f64; POWERS]|
             -> [f64; 5] {
                let full = [rate - radial_velocity * by_r, by_r - psi / r, by_1, by_2, psi];
                std::array::from_fn(|k| {
                    full[k] / r - (0..POWERS).map(|j| share[j] * regularisation[j][k]).sum::<f64>()
                })
            };
            let [by_t, by_r, by_1, by_2, field] =
                regular(reading.particle, self.summation.singular[0]);
            let [fitted @ .., _] = regular(reading.fitted, self.summation.singular[1]);
            moment.fitted = fitted;
            (moment.particle, moment.gradient, moment.field) =
                (body.particle, [by_t, by_r, by_1, by_2], field);
            if workshop.layout.mesh.tube.is_none() {
                // The last sliver before the horizon: the force stays as it was.
                let last = state.trail.latest().copied().unwrap_or_default();
                (moment.gradient, moment.field) = (last.gradient, last.field);
            } else if state.at_knot {
                workshop.multipoles(&mut state.multipoles);
                let last = state.resolution.tail.last;
                let [with, without] = [multipoles(last), [0.0; POWERS]].map(|share| {
                    let [by_t, by_r, by_1, by_2, _] = regular(state.multipoles[last], share);
                    length(&[by_t, by_r, by_1 / r, by_2 / r])
                });
                state.orders_help = with <= without;
                let expected = state.knots.get(1).and_then(|knot| knot.expected);
                if let (Some(expected), Some(width)) =
                    (expected, workshop.layout.mesh.half_width(r))
                {
                    let [by_t, by_r, by_1, by_2] =
                        std::array::from_fn(|k| moment.gradient[k] - expected[k]);
                    state.surprise = length(&[by_t, by_r, by_1 / r, by_2 / r]) / width;
                }
                state
                    .multipoles
                    .iter_mut()
                    .enumerate()
                    .for_each(|(l, multipole)| *multipole = regular(*multipole, multipoles(l)));
                let terms = || state.multipoles.iter().zip(&self.summation.shortening);
                let [by_t, by_r, by_1, by_2]: Gradient = std::array::from_fn(|k| {
                    terms().map(|(multipole, weight)| weight * multipole[k]).sum()
                });
                state.truncation = length(&[by_t, by_r, by_1 / r, by_2 / r]);
            }
        }
        match moment.gradient.iter().chain(&moment.flux).all(|value| value.is_finite()) {
            true => Ok(moment),
            false => Err(instability(&self.setting, moment.t)),
        }
    }
}
