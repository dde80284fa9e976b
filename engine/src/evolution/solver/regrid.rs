//! A change of resolution, and the particle's way through the horizon.
//!
//! A field that is moved to another mesh rings, most of all in its high multipoles, whose errors the
//! fitted tail magnifies. So only the low ones are moved, and the others are grown afresh. In an
//! inspiral that happens in a successor, which has no say in the motion until it has settled.

use super::{Body, Solver, State};
use crate::error::Result;
use crate::evolution::fade::Fade;
use crate::evolution::resolution::{LOW_L, Resolution};
use crate::evolution::workshop::Workshop;
use crate::field::transfer;
use crate::records::Work;
use serde::{Deserialize, Serialize};

/// The share of their settling time over which the source of the high multipoles fades in.
const FADE_SHARE: f64 = 0.5;

/// A field at the next resolution, which follows the same particle as the present one.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Successor {
    pub resolution: Resolution,
    /// When it takes over.
    due: f64,
}

/// A change of resolution.
#[derive(Clone, Serialize, Deserialize)]
pub enum Change {
    /// A successor with the same layer and no fewer multipoles starts, and takes over when `due`.
    Succeed { resolution: Resolution, due: f64 },
    /// The field is moved at once, for a plunge, in which nothing has time to settle.
    Regrid(Resolution),
}

impl State {
    /// Whether the particle has all but reached the horizon. The tube has closed about it by then,
    /// and the field outside, continued inwards, is the whole field.
    fn is_tube_spent(&self) -> bool {
        let Resolution { mesh, sliver, .. } = &self.resolution;
        let is_near = |body: &Body| body.particle.r < mesh.horizon * (1.0 + sliver);
        mesh.tube.is_some() && self.body.as_ref().is_some_and(is_near)
    }

    /// Whether the time has come for the high multipoles to join, or for a successor to take over.
    pub(super) fn is_change_due(&self) -> bool {
        // They join at a knot, and on a wide orbit the next one may be far too late.
        let lead = self.interval.unwrap_or(0.0);
        let joining =
            self.awaited.as_ref().map(|resolution| self.origin - resolution.high_settle - lead);
        let due = joining.or(self.successor.as_ref().map(|successor| successor.due));
        self.is_between_intervals()
            && (self.pending.is_some()
                || self.is_tube_spent()
                || due.is_some_and(|due| self.t >= due))
    }

    /// Whether the force still lacks some of its multipoles.
    pub(super) fn is_force_incomplete(&self) -> bool {
        self.awaited.is_some() || self.t < self.origin && self.arrival.is_some()
    }

    fn adopt(&mut self, resolution: Resolution) {
        self.multipoles.resize(resolution.l_max + 1, [0.0; 5]);
        (self.resolution, self.successor, self.arrival) = (resolution, None, None);
    }
}

impl Solver {
    /// Makes the change of which [`State::is_change_due`] tells.
    pub(super) fn change_resolution(&mut self) -> Result<()> {
        if let Some(change) = self.driver.state.pending.take() {
            self.apply(*change)?;
        } else if self.state().is_tube_spent() {
            let mut state = self.driver.state.clone();
            state.knots.clear();
            state.adopt(state.resolution.without_tube());
            *self = self.with_field_moved(state, usize::MAX)?;
        } else if let Some(resolution) = self.driver.state.awaited.take() {
            if !self.driver.state.follows {
                self.driver.recall_particle()?;
            }
            let mut state = self.driver.state.clone();
            state.adopt(*resolution);
            state.arrival =
                Some(Fade { start: state.t, length: FADE_SHARE * (state.origin - state.t) });
            *self = self.with_field_moved(state, usize::MAX)?;
        } else if let Some(successor) = self.driver.state.successor.take() {
            let mut state = self.driver.state.clone();
            state.adopt(successor.resolution);
            let mut next = Self::assemble(&self.driver.setting, state)?;
            next.workshops[0] = self.workshops.remove(1);
            *self = next;
        }
        Ok(())
    }

    /// Makes a `change`. It must be between intervals.
    pub(super) fn apply(&mut self, change: Change) -> Result<()> {
        let mut state = self.driver.state.clone();
        match change {
            Change::Succeed { resolution, due } => {
                let length = FADE_SHARE * resolution.high_settle;
                state.arrival = Some(Fade { start: state.t, length });
                state.successor = Some(Box::new(Successor { resolution, due }));
                let mut next = self.with_field_moved(state, LOW_L)?;
                next.workshops[0] = self.workshops.remove(0);
                *self = next;
            }
            Change::Regrid(resolution) => {
                state.adopt(resolution);
                *self = self.with_field_moved(state, usize::MAX)?;
            }
        }
        Ok(())
    }

    /// A second solver at `resolution`, whose high multipoles are grown afresh. It must be between
    /// intervals, and have no successor.
    pub(super) fn offshoot(&self, resolution: Resolution) -> Result<Self> {
        let (mut state, time) = (self.state().clone(), self.state().resolution.high_settle);
        state.adopt(resolution);
        state.arrival = Some(Fade { start: state.t, length: FADE_SHARE * time });
        state.settled_at = state.t + time;
        state.work = Work::default();
        self.with_field_moved(state, LOW_L)
    }

    /// A solver in `state`, whose newest workshop has the present field up to `l_max`.
    fn with_field_moved(&self, mut state: State, l_max: usize) -> Result<Self> {
        state.field_history = 0;
        let next = Self::assemble(&self.driver.setting, state)?;
        let old = self.workshop();
        self.driver.place_mesh(old)?;
        self.driver.mix_source(old, None);
        move_field(old, &next.workshops[next.workshops.len() - 1], self.driver.radius(), l_max);
        Ok(next)
    }

    /// Stops an escaped particle where it is, before it runs out of mesh. The jolt spoils the
    /// field only inside its own light cone.
    pub(super) fn park_particle(&mut self) {
        self.workshops.truncate(1);
        let state = &mut self.driver.state;
        (state.parked, state.next_knot, state.field_history) = (true, state.t, 0);
        (state.successor, state.arrival, state.pending) = (None, None, None);
        state.knots.clear();
        state.body.iter_mut().for_each(Body::restart);
    }

    /// Forgets the particle, which has crossed the horizon.
    pub(super) fn lose_particle(&mut self) {
        self.driver.state.body = None;
    }
}

fn move_field(old: &Workshop, new: &Workshop, r0: f64, l_max: usize) {
    for block in &old.blocks {
        let block = block.lock();
        let source = old.table.present(block.modes.parity());
        for target in &new.blocks {
            let mut target = target.lock();
            if target.modes.m == block.modes.m && target.modes.parity() == block.modes.parity() {
                let (from, to) = ((&*block, &old.layout), (&mut *target, &new.layout));
                transfer(from, &old.input.read(), &source.1, r0, l_max, to);
            }
        }
    }
}
