//! Where each node of a mesh is kept, and which columns of the source belong to it.

use super::distant::highest_multipoles;
use super::element::Element;
use super::general::Latitudes;
use super::mesh::Mesh;
use super::modes::Harmonics;
use super::radial::RadialMetric;
use backreact_math::simd::LANES;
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

impl Wall {
    /// The quantities in the order of their columns.
    pub const ALL: [Self; WALL_COLUMNS] =
        [Self::Value, Self::Slope, Self::Rate, Self::Momentum, Self::Flux];
}

/// The number of [`Wall`] quantities.
pub const WALL_COLUMNS: usize = 5;

/// A mesh with its reference elements.
///
/// Every element has a slot for each of its nodes, so an edge has two. A block keeps its values by
/// element, then row, then node.
#[derive(Clone)]
pub struct Layout {
    pub mesh: Mesh,
    pub elements: Vec<Element>,
    /// One more than the elements: from the horizon to null infinity.
    pub joints: Vec<Joint>,
    pub harmonics: Harmonics,
    /// The first slot of each element, and then `slots`.
    starts: Vec<usize>,
    pub slots: usize,
    /// The elements of the tube.
    pub tube: Range<usize>,
    /// The points in cos θ of a metric that is not separable.
    pub latitudes: Option<Latitudes>,
    /// [`Layout::highest`] in the first slots.
    highest: Vec<usize>,
}

/// The bookkeeping of an edge. Side 0 is the element below it, and side 1 the element above.
#[derive(Clone, Copy, Debug)]
pub struct Joint {
    /// The end of the element on each side. A boundary has the one that exists on both.
    pub sides: [Side; 2],
    /// Whether it is the horizon or null infinity.
    pub is_boundary: bool,
    /// The side whose slot holds its ψ and P: the one outside the tube, if it is a wall.
    pub owner: usize,
    /// The source's column for its load, if it is in the tube.
    pub load: Option<usize>,
    /// If it is a wall, the first of its [`Wall`] columns. The tube is then opposite the owner.
    pub wall: Option<usize>,
}

/// One end of an element.
#[derive(Clone, Copy, Debug)]
pub struct Side {
    /// The element's first slot, its number of nodes, and the node at this end.
    start: usize,
    nodes: usize,
    node: usize,
    /// The node's quadrature weight.
    pub weight: f64,
}

impl Side {
    #[inline(always)]
    pub fn slot(&self) -> usize {
        self.start + self.node
    }

    /// Where a block with `rows` rows keeps this node of one row.
    #[inline(always)]
    pub fn index(&self, rows: usize, row: usize) -> usize {
        self.start * rows + row * self.nodes + self.node
    }
}

impl Layout {
    pub fn new(mesh: Mesh, harmonics: Harmonics, metric: &RadialMetric) -> Self {
        let latitudes = Latitudes::new(harmonics.l_max, metric.shape);
        let elements: Vec<Element> = mesh.degrees().map(Element::new).collect();
        let (count, mut starts) = (elements.len(), vec![0]);
        for (index, element) in elements.iter().enumerate() {
            starts.push(starts[index] + element.degree + 1);
        }
        let tube =
            mesh.inner.len()..mesh.inner.len() + mesh.tube.map_or(0, |tube| 2 * tube.elements);
        let side = |index: usize, upper: bool| {
            let Element { degree, rule, .. } = &elements[index];
            Side {
                start: starts[index],
                nodes: degree + 1,
                node: if upper { *degree } else { 0 },
                weight: rule.weights[0],
            }
        };
        let joint = |edge: usize| {
            let within = mesh.tube.filter(|_| (tube.start..=tube.end).contains(&edge));
            let wall = within.filter(|_| edge == tube.start || edge == tube.end);
            Joint {
                sides: [side(edge.max(1) - 1, edge > 0), side(edge.min(count - 1), edge == count)],
                is_boundary: edge == 0 || edge == count,
                owner: usize::from(edge < count && !(wall.is_some() && edge == tube.start)),
                load: within.map(|within| (edge - tube.start) * within.degree),
                wall: wall
                    .map(|within| within.nodes() + WALL_COLUMNS * usize::from(edge == tube.end)),
            }
        };
        let joints = (0..=count).map(joint).collect();
        let nearest = mesh.nearest.filter(|_| latitudes.is_none());
        let highest = nearest.map_or(Vec::new(), |r| highest_multipoles(&mesh, &elements, r));
        let slots = starts[count];
        Self { slots, mesh, elements, joints, harmonics, starts, tube, latitudes, highest }
    }

    /// The highest l that is evolved in a slot.
    pub fn highest(&self, slot: usize) -> usize {
        self.highest.get(slot).map_or(self.harmonics.l_max, |l| self.harmonics.l_max.min(*l))
    }

    /// In how many of the first elements that may be below `l_max`.
    pub fn thinned_elements(&self) -> usize {
        if self.highest.is_empty() { 0 } else { self.mesh.inner.len() }
    }

    /// The slots of one element.
    #[inline(always)]
    pub fn slots_of(&self, element: usize) -> Range<usize> {
        self.starts[element]..self.starts[element + 1]
    }

    /// The source has a column for each node of the tube, and then the [`Wall`]s, inner first.
    #[inline(always)]
    pub fn columns(&self) -> usize {
        self.mesh.tube.map_or(0, |tube| tube.nodes() + 2 * WALL_COLUMNS)
    }

    /// The number of vectors that the columns fill.
    #[inline(always)]
    pub fn column_vectors(&self) -> usize {
        self.columns().div_ceil(LANES)
    }

    /// The edge on which the particle sits.
    #[inline(always)]
    pub fn particle_edge(&self) -> Option<usize> {
        self.mesh.tube.map(|tube| self.tube.start + tube.elements)
    }

    /// Where a block with `rows` rows keeps one element.
    #[inline(always)]
    pub fn rows(&self, rows: usize, element: usize) -> Range<usize> {
        self.starts[element] * rows..self.starts[element + 1] * rows
    }

    /// Where a block with `rows` rows keeps one row of one element.
    #[inline(always)]
    pub fn row(&self, rows: usize, element: usize, row: usize) -> Range<usize> {
        let slots = self.slots_of(element);
        let start = slots.start * rows + row * slots.len();
        start..start + slots.len()
    }
}

/// The coordinate of each node of an element: see [`super::Edge::at`].
pub(super) fn positions(layout: &Layout, element: usize, r0: f64) -> impl Iterator<Item = f64> {
    let [low, high] = layout.mesh.edges(element, r0);
    layout.elements[element]
        .rule
        .nodes
        .iter()
        .map(move |xi| low.at + 0.5 * (xi + 1.0) * (high.at - low.at))
}
