//! How the field is stored.

use super::layout::Layout;
use super::modes::ModeSet;
use super::rotation::Rotation;
use backreact_math::simd::{LANES, Lanes};
use serde::{Deserialize, Serialize};

/// What one block contributes to the quantities that are read off at every step.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reading {
    /// At the particle: ψ, dψ/dτ along the mesh, ∂_r ψ, ∇₁ψ and ∇₂ψ.
    pub particle: [f64; 5],
    /// The part of those that the fit of the tail adds.
    pub fitted: [f64; 5],
    /// 4π times the fluxes, in the order of [`crate::records::Flux`].
    pub flux: [f64; 4],
}

/// One [`ModeSet`] on the whole mesh, by element, then row, then node.
pub struct Block {
    pub modes: ModeSet,
    pub(super) rotation: Rotation,
    /// ψ; the residual field inside the tube.
    pub(super) psi: Vec<Lanes>,
    /// P. That of an edge is the sum over both elements, and is kept in its owner's slot.
    pub(super) momentum: Vec<Lanes>,
    /// (ψ̇, Ṗ) at earlier steps, the latest first.
    pub(super) past: Vec<Vec<[Lanes; 2]>>,
    /// The sums over the modes at the last step, with the weights of the step's input.
    pub reading: Reading,
    /// [`Reading::particle`] for each row, without weights, at the last step that asked for it.
    pub multipoles: Vec<[f64; 5]>,
}

/// The numbers of a [`Block`] that change.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SavedBlock(Vec<[f64; LANES]>);

impl Block {
    /// A field of zero, for a multistep formula of this `order`.
    pub fn new(modes: ModeSet, layout: &Layout, order: usize) -> Self {
        let size = layout.slots * modes.rows.len();
        Self {
            rotation: Rotation::new(&modes, &layout.harmonics),
            psi: vec![Lanes::ZERO; size],
            momentum: vec![Lanes::ZERO; size],
            past: vec![vec![[Lanes::ZERO; 2]; size]; order - 1],
            reading: Reading::default(),
            multipoles: vec![[0.0; 5]; modes.rows.len()],
            modes,
        }
    }

    pub fn save(&self) -> SavedBlock {
        let past = self.past.iter().flatten().flatten();
        SavedBlock(self.psi.iter().chain(&self.momentum).chain(past).map(|lanes| lanes.0).collect())
    }

    /// Takes over saved numbers; false if they belong to a block of another shape.
    #[must_use]
    pub fn restore(&mut self, saved: &SavedBlock) -> bool {
        let fits = saved.0.len() == 2 * self.psi.len() * (1 + self.past.len());
        let past = self.past.iter_mut().flatten().flatten();
        for (lanes, values) in
            self.psi.iter_mut().chain(&mut self.momentum).chain(past).zip(&saved.0)
        {
            lanes.0 = *values;
        }
        fits
    }
}
