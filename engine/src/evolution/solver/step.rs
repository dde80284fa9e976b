//! One time step of field and particle.

use super::{Body, Driver};
use crate::error::{Error, Result};
use crate::evolution::crew::{Crew, Job};
use crate::evolution::fade::{BACK_REACTION, Fade};
use crate::evolution::multistep::{PARTICLE_ORDER, Steps};
use crate::evolution::observables::length;
use crate::evolution::resolution::LOW_L;
use crate::evolution::trail::Moment;
use crate::evolution::workshop::Workshop;
use crate::field::Place;
use crate::particle::{Gradient, Particle};
use crate::source::STENCIL;
use backreact_math::quadrature::lagrange_weights;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// The first step of the field, which is of first order, as a share of the stable one.
const FIRST_STEP: f64 = 1.0 / 1024.0;
/// The share of the stable step that is stable while the start is damped.
const CALMED_STEP: f64 = 0.55;
/// The most that a step may exceed the one before.
const GROWTH: f64 = 1.5;
/// No regular field or force per q² comes near this, so reaching it means an instability.
const RUNAWAY: f64 = 100.0;
/// The force that a wrong forecast causes, as a share of the most that it could.
const TYPICAL_RESPONSE: f64 = 0.15;

impl Driver {
    /// Measures the field at the present time, and advances field and particle by one step.
    pub(super) fn step(&mut self, workshops: &[Workshop], crew: &Crew) -> Result<()> {
        self.state.at_knot = self.state.is_between_intervals();
        if self.state.at_knot {
            self.begin_interval(workshops, crew)?;
        }
        let state = &self.state;
        let calming = state.calming();
        let stable = state.stable_step * if calming.is_some() { CALMED_STEP } else { 1.0 };
        let longest = match state.field_history {
            0 => FIRST_STEP * stable,
            _ => stable.min(GROWTH * state.steps.last()),
        };
        let (t, left) = (state.t, state.next_knot - state.t);
        let count = (left / longest - 1e-6).ceil().max(1.0);
        // The steps must add up to the time exactly, or the particle would drift along its orbit.
        let end = if count == 1.0 { state.next_knot } else { t + left / count };
        let step = end - t;
        let [a, b, c, d, ..] =
            state.steps.weights(state.resolution.multistep.min(state.field_history + 1), step);

        // A share of the rates' last change damps a wave in proportion to its frequency squared.
        let lead = calming
            .filter(|_| state.field_history > 0)
            .map_or(0.0, |fade| 0.5 * step * (1.0 - fade.at(t)));

        let (workshop, mut radial_velocity, mut regularisation) = (&workshops[0], 0.0, [0.0; 5]);
        if t > -10.0 {
            self.read_modes(workshop);
        }
        for (which, workshop) in workshops.iter().enumerate() {
            let arrival = self.state.arrival.filter(|_| which + 1 == workshops.len());
            (radial_velocity, regularisation) =
                (self.place_mesh(workshop)?, self.mix_source(workshop, arrival));
            {
                let mut input = workshop.input.write();
                (input.multistep, input.detailed) =
                    ([a + lead, b - lead, c, d], self.state.at_knot);
            }
            crew.run(Job::Step(which), workshop.blocks.len());
        }
        let moment = self.measure(workshop, radial_velocity, regularisation)?;
        self.state.trail.push(moment);

        let regime = self.regime(t);
        let state = &mut self.state;
        if let (Some(body), Some(motions)) = (&mut state.body, &self.motions) {
            let strength = state.coupling * BACK_REACTION.at(t);
            let rates = motions[regime as usize].rates(
                t,
                &body.particle,
                moment.gradient.map(|component| strength * component),
            )?;
            body.unwrap_azimuth();
            body.advance(rates, &state.steps, step);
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

    /// Sets how the knots are combined now, and returns the same mix of their regularisation.
    /// `arrival` fades the high multipoles in.
    pub(super) fn mix_source(&self, workshop: &Workshop, arrival: Option<Fade>) -> [f64; 5] {
        let state = &self.state;
        let known =
            if self.is_stationary(state.t) { state.knots.len().min(1) } else { state.knots.len() };
        let (mut times, mut weights) = ([0.0; STENCIL], [0.0; STENCIL]);
        times.iter_mut().zip(&state.knots).for_each(|(time, knot)| *time = knot.t);
        lagrange_weights(&times[..known], state.t, &mut weights[..known]);
        let amount = state.blend().at(state.t);
        let shell = if known > 0 { (1.0 - amount) * self.shell() / self.radius() } else { 0.0 };
        let share = arrival.map_or(f64::from(state.awaited.is_none()), |fade| fade.at(state.t));
        workshop.table.mix(weights, shell, |l| if l > LOW_L { amount * share } else { amount });
        std::array::from_fn(|k| {
            amount
                * state
                    .knots
                    .iter()
                    .zip(weights)
                    .map(|(knot, weight)| weight * knot.regularisation[k])
                    .sum::<f64>()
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

    /// At a knot: notes how far the force can be trusted.
    fn assess(&mut self, moment: &Moment) {
        let (state, r) = (&mut self.state, moment.particle.r);
        let size = |[by_t, by_r, by_1, by_2]: Gradient| length(&[by_t, by_r, by_1 / r, by_2 / r]);
        let doubt = |k: usize| {
            state
                .multipoles
                .iter()
                .zip(&self.doubts)
                .map(|(multipole, weight)| weight * multipole[k])
                .sum()
        };
        state.tail_doubt = size(std::array::from_fn(doubt));
        if let Some(knot) = state.knots.get(1) {
            let strength = state.coupling * BACK_REACTION.at(state.t);
            let surprise =
                size(std::array::from_fn(|k| strength * moment.gradient[k] - knot.force[k][0]));
            state.forecast_doubt = TYPICAL_RESPONSE * state.smoothing.response * surprise;
        }
    }

    /// The force, the field and the fluxes at the start of the step just taken.
    fn measure(
        &mut self,
        workshop: &Workshop,
        radial_velocity: f64,
        regularisation: [f64; 5],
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
            let regular = |[psi, rate, by_r, by_1, by_2]: [f64; 5], share: f64| -> [f64; 5] {
                let full = [rate - radial_velocity * by_r, by_r - psi / r, by_1, by_2, psi];
                std::array::from_fn(|k| full[k] / r - share * regularisation[k])
            };
            let [by_t, by_r, by_1, by_2, field] =
                regular(reading.particle, self.weights.iter().sum());
            (moment.particle, moment.gradient, moment.field) =
                (body.particle, [by_t, by_r, by_1, by_2], field);
            if workshop.layout.mesh.tube.is_none() {
                // The last sliver before the horizon: the force stays as it was.
                let last = state.trail.latest().copied().unwrap_or_default();
                (moment.gradient, moment.field) = (last.gradient, last.field);
            } else if state.at_knot {
                workshop.multipoles(&mut state.multipoles);
                state
                    .multipoles
                    .iter_mut()
                    .for_each(|multipole| *multipole = regular(*multipole, 1.0));
                self.assess(&moment);
            }
        }
        let state = &self.state;
        let scale = self
            .setting
            .problem
            .pulse
            .map_or(1.0, |pulse| (pulse.amplitude / pulse.width.min(1.0)).powi(2).max(1.0));
        if moment.gradient.iter().chain(&moment.flux).all(|value| value.abs() < RUNAWAY * scale) {
            return Ok(moment);
        }
        let advice = if state.coupling > 0.0 {
            "lower particle.coupling or grid.courant"
        } else {
            "lower grid.courant, or leave [grid] out"
        };
        Err(Error::failed(format!("the evolution went unstable at t = {:.3}; {advice}", state.t)))
    }
}

impl Body {
    fn advance(&mut self, rates: Particle, steps: &Steps, step: f64) {
        let weights = steps.weights(PARTICLE_ORDER.min(self.history + 1), step);
        let (now, rates) = (self.particle.to_array(), rates.to_array());
        let change = |i: usize| {
            self.past
                .iter()
                .zip(&weights[1..])
                .fold(weights[0] * rates[i], |sum, (past, weight)| sum + weight * past[i])
        };
        self.particle =
            Particle::from_array(std::array::from_fn(|i| now[i] + change(i))).normalised();
        self.past.rotate_right(1);
        self.past[0] = rates;
        self.history += 1;
    }

    /// Brings `azimuth` up to the present state.
    fn unwrap_azimuth(&mut self) {
        self.azimuth = self.azimuth_of(&self.particle, 1.0);
    }

    /// The unwrapped azimuth of a state less than a step after (`direction` 1) or before (−1).
    ///
    /// Over a pole it jumps by about π, in the sense of the angular momentum.
    pub fn azimuth_of(&self, particle: &Particle, direction: f64) -> f64 {
        let azimuth = particle.azimuth();
        let nearest = azimuth + TAU * ((self.azimuth - azimuth) / TAU).round();
        let sense =
            if particle.specific().angular_momentum > -1e-12 { direction } else { -direction };
        if (nearest - self.azimuth) * sense < -FRAC_PI_2 { nearest + sense * TAU } else { nearest }
    }
}
