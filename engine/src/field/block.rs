//! How the field is stored.

use super::element::Element;
use super::mesh::Mesh;
use super::modes::{Harmonics, ModeSet};
use super::rotation::Rotation;
use backreact_math::simd::{LANES, Lanes};
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// What the source gives of the windowed puncture ψᴾ on a wall of the tube.
#[derive(Clone, Copy)]
pub enum Wall {
    /// ψᴾ.
    Value,
    /// ∂ψᴾ/∂ξ in the tube's element.
    Slope,
    /// dψᴾ/dτ along the wall.
    Rate,
    /// Its share of the node's momentum P.
    Momentum,
    /// Its flux through the moving wall.
    Flux,
}

/// The number of [`Wall`] quantities.
pub const WALL_COLUMNS: usize = 5;

/// A mesh with its reference elements, and where each node is kept.
///
/// Every element has a slot for each of its nodes, so an edge has two.
pub struct Layout {
    pub mesh: Mesh,
    pub elements: Vec<Element>,
    pub harmonics: Harmonics,
    /// The first slot of each element, and then `slots`.
    starts: Vec<usize>,
    pub slots: usize,
    /// The elements of the tube.
    pub tube: Range<usize>,
    /// Whether cos²θ couples the multipoles.
    pub coupled: bool,
}

impl Layout {
    pub fn new(mesh: Mesh, harmonics: Harmonics, coupled: bool) -> Self {
        let elements: Vec<Element> = mesh.degrees().map(Element::new).collect();
        let mut starts = vec![0];
        for element in &elements {
            starts.push(starts[starts.len() - 1] + element.degree + 1);
        }
        let tube =
            mesh.inner.len()..mesh.inner.len() + mesh.tube.map_or(0, |tube| 2 * tube.elements);
        Self { slots: starts[elements.len()], mesh, elements, harmonics, starts, tube, coupled }
    }

    /// The slots of one element.
    #[inline(always)]
    pub fn slots_of(&self, element: usize) -> Range<usize> {
        self.starts[element]..self.starts[element + 1]
    }

    /// The source has a column for each node of the tube, and then the [`Wall`]s, inner first.
    pub fn columns(&self) -> usize {
        self.mesh.tube.map_or(0, |tube| tube.nodes() + 2 * WALL_COLUMNS)
    }

    /// The number of vectors that the columns fill.
    #[inline(always)]
    pub fn column_vectors(&self) -> usize {
        self.columns().div_ceil(LANES)
    }

    /// The column of the first node of an element, or of an edge, if it is in the tube.
    #[inline(always)]
    pub fn first_column(&self, edge: usize) -> Option<usize> {
        let degree = self.mesh.tube?.degree;
        (self.tube.start..=self.tube.end).contains(&edge).then(|| (edge - self.tube.start) * degree)
    }

    /// If `edge` is a wall: its first column, and the side on which the tube is (0 below, 1 above).
    #[inline(always)]
    pub fn wall(&self, edge: usize) -> Option<(usize, usize)> {
        let nodes = self.mesh.tube?.nodes();
        match edge {
            edge if edge == self.tube.start => Some((nodes, 1)),
            edge if edge == self.tube.end => Some((nodes + WALL_COLUMNS, 0)),
            _ => None,
        }
    }

    /// The side whose slot holds an edge's ψ and P: the one outside the tube, if it is a wall.
    #[inline(always)]
    pub fn owner(&self, edge: usize) -> usize {
        let below = edge == self.elements.len() || matches!(self.wall(edge), Some((_, 1)));
        usize::from(!below)
    }

    /// The edge on which the particle sits.
    #[inline(always)]
    pub fn particle_edge(&self) -> Option<usize> {
        self.mesh.tube.map(|tube| self.tube.start + tube.elements)
    }

    /// Where a block with `rows` rows keeps one row of one element.
    #[inline(always)]
    pub fn row(&self, rows: usize, element: usize, row: usize) -> Range<usize> {
        let slots = self.slots_of(element);
        let start = slots.start * rows + row * slots.len();
        start..start + slots.len()
    }

    /// Where such a block keeps one row of an edge, seen from below (0) or above (1).
    #[inline(always)]
    pub fn end(&self, rows: usize, edge: usize, side: usize, row: usize) -> usize {
        if side == 0 {
            self.row(rows, edge - 1, row).end - 1
        } else {
            self.row(rows, edge, row).start
        }
    }
}

/// What one block contributes to the quantities that are read off at every step.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reading {
    /// At the particle: ψ, dψ/dτ along the mesh, ∂_r ψ, ∇₁ψ and ∇₂ψ.
    pub particle: [f64; 5],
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
