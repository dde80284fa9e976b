//! One time step of one block, in a single sweep that stays in cache.

use super::block::Block;
use super::coefficients::{Coefficients, Node};
use super::layout::Layout;
use super::modes::{ModeSet, Row};
use super::rotation::{Attitude, Workspace};
use backreact_math::simd::{Kernel, LANES, Lanes, Simd, Vector, dispatch};

/// Everything that a step needs besides the block and the source.
pub struct StepInput {
    pub coefficients: Coefficients,
    pub attitude: Attitude,
    /// The step times the multistep weights of the present rates and of the earlier ones.
    pub multistep: [f64; 4],
    /// The weight of each l in the sums at the particle, and the part of that which is the fit's.
    pub weights: Vec<[f64; 2]>,
    /// Whether to read off each multipole at the particle as well.
    pub detailed: bool,
    /// Whether ψ has a kink at the particle, as it has for a point source.
    pub kinked: bool,
}

/// One side of an edge, for one row.
#[derive(Clone, Copy, Default)]
pub(super) struct End {
    /// ψ_ξ.
    pub slope: Lanes,
    /// ψ̇.
    pub rate: Lanes,
    /// The flux times the quadrature weight.
    pub flux: Lanes,
    /// This element's part of Ṗ.
    pub force: Lanes,
}

/// A thread's working memory.
pub struct Scratch {
    pub(super) rotation: Workspace,
    /// The two sides of each edge, by edge and then row.
    pub(super) ends: Vec<[End; 2]>,
    /// ψ_ξ in one element, by row and then node.
    pub(super) slopes: Vec<Lanes>,
    /// The right-hand side, later the solution, and the inverse pivot of the solve for ∂ψ/∂τ.
    pub(super) solve: Vec<[Lanes; 2]>,
    /// For each row of one edge: ψ, the slope on each side, and the solve's right-hand side.
    pub(super) joint: Vec<[Lanes; 4]>,
    /// The flux, its weak derivative and the local part of Ṗ in one row of one element.
    pub(super) row: [Vec<Lanes>; 3],
}

impl Scratch {
    pub fn new(layout: &Layout) -> Self {
        let rows = layout.harmonics.l_max / 2 + 1;
        let nodes = layout.elements.iter().map(|element| element.degree + 1).max().unwrap_or(0);
        Self {
            rotation: Workspace::new(&layout.harmonics, layout.column_vectors()),
            ends: vec![Default::default(); layout.joints.len() * rows],
            slopes: vec![Lanes::ZERO; rows * nodes],
            solve: vec![[Lanes::ZERO; 2]; (rows + 1) * nodes],
            joint: vec![[Lanes::ZERO; 4]; rows],
            row: std::array::from_fn(|_| vec![Lanes::ZERO; nodes]),
        }
    }
}

/// The source of one row in the fixed frame, by column.
#[inline(always)]
pub(super) fn loads<'a>(layout: &Layout, rotation: &'a Workspace, row: usize) -> &'a [Lanes] {
    let columns = layout.column_vectors() * LANES;
    &rotation.loads.as_flattened()[row * columns..][..columns]
}

/// The algebra at one node that edges and interiors share: see [`Node`].
#[derive(Clone, Copy)]
pub(super) struct Algebra<S: Simd> {
    pub simd: S,
    azimuthal: Vector<S>,
    m_squared: Vector<S>,
}

impl<S: Simd> Algebra<S> {
    #[inline(always)]
    pub fn new(simd: S, modes: &ModeSet) -> Self {
        let azimuthal = simd.load(&modes.azimuthal);
        Self { simd, azimuthal, m_squared: azimuthal * azimuthal }
    }

    /// ∂/∂φ, which is i m.
    #[inline(always)]
    pub fn turn(&self, value: Vector<S>) -> Vector<S> {
        value.swap_pairs() * self.azimuthal
    }

    /// The flux at a node, from ψ, ψ_ξ, w = ∂ψ/∂τ at fixed r and P.
    #[inline(always)]
    pub fn flux(&self, node: &Node, [psi, slope, w, momentum]: [Vector<S>; 4]) -> Vector<S> {
        let still =
            w.scale_add(node.shift, slope.scale_add(node.stiffness, self.turn(psi) * node.twist));
        momentum.scale_add(node.drift, still)
    }

    /// The part of Ṗ with no radial derivative of the flux; `eigenvalue` is l(l + 1).
    #[inline(always)]
    pub fn local_force(
        &self,
        node: &Node,
        eigenvalue: Vector<S>,
        [psi, slope, w]: [Vector<S>; 3],
    ) -> Vector<S> {
        let potential = eigenvalue.scale_add(
            node.sphere,
            self.m_squared.scale_add(node.axial, self.simd.splat(node.potential)),
        );
        potential.neg_mul_add(psi, self.turn(w.scale_add(node.drag, slope * node.twist)))
    }

    /// Forward elimination in (mass + oblate cos²θ) w = `right`, given the row below.
    /// Returns the reduced right-hand side and the inverse pivot.
    #[inline(always)]
    pub fn eliminate(
        &self,
        [mass, oblate]: [f64; 2],
        row: &Row,
        below: Option<(&Row, &[Lanes; 2])>,
        right: Vector<S>,
    ) -> [Lanes; 2] {
        let simd = self.simd;
        let (mut pivot, mut right) =
            (simd.load(&row.diagonal).scale_add(oblate, simd.splat(mass)), right);
        if let Some((row, [reduced, inverse])) = below {
            let coupling = simd.load(&row.upward) * oblate;
            let factor = coupling * simd.load(inverse);
            pivot = factor.neg_mul_add(coupling, pivot);
            right = factor.neg_mul_add(simd.load(reduced), right);
        }
        [right.lanes(), (simd.splat(1.0) / pivot).lanes()]
    }

    /// Back substitution: w from the result of [`Algebra::eliminate`] and the w of the row above.
    #[inline(always)]
    pub fn substitute(
        &self,
        oblate: f64,
        row: &Row,
        [reduced, inverse]: &[Lanes; 2],
        above: Vector<S>,
    ) -> Vector<S> {
        let simd = self.simd;
        (simd.load(&row.upward) * oblate).neg_mul_add(above, simd.load(reduced))
            * simd.load(inverse)
    }
}

/// The multistep formula on a range of slots. The oldest rates make room for the new ones.
pub(super) struct Multistep<'a, const PAST: usize> {
    weights: [f64; 4],
    past: [&'a mut [[Lanes; 2]]; PAST],
}

impl<'a, const PAST: usize> Multistep<'a, PAST> {
    #[inline(always)]
    pub fn new(
        weights: [f64; 4],
        past: &'a mut [Vec<[Lanes; 2]>; PAST],
        slots: std::ops::Range<usize>,
    ) -> Self {
        Self { weights, past: past.each_mut().map(|rates| &mut rates[slots.clone()]) }
    }

    /// The new value of ψ (`variable` 0) or P (`variable` 1) in one slot.
    #[inline(always)]
    pub fn advance<S: Simd>(
        &mut self,
        simd: S,
        slot: usize,
        variable: usize,
        value: Vector<S>,
        rate: Vector<S>,
    ) -> Lanes {
        let mut change = rate * self.weights[0];
        for k in 0..PAST {
            change =
                simd.load(&self.past[k][slot][variable]).scale_add(self.weights[k + 1], change);
        }
        self.past[PAST - 1][slot][variable] = rate.lanes();
        (value + change).lanes()
    }
}

/// A block in the middle of a step, with `PAST` earlier rates.
pub(super) struct Sweep<'a, S: Simd, const PAST: usize> {
    pub algebra: Algebra<S>,
    pub layout: &'a Layout,
    pub input: &'a StepInput,
    pub modes: &'a ModeSet,
    pub psi: &'a mut [Lanes],
    pub momentum: &'a mut [Lanes],
    pub past: &'a mut [Vec<[Lanes; 2]>; PAST],
    pub scratch: &'a mut Scratch,
}

impl Block {
    /// Advances by one step, and reads off the field at the step's start.
    ///
    /// `source` holds the co-moving harmonics of this block's parity.
    pub fn step(
        &mut self,
        layout: &Layout,
        input: &StepInput,
        source: &[Lanes],
        scratch: &mut Scratch,
    ) {
        self.rotate(layout, input, source, scratch);
        match self.past.len() {
            2 => dispatch(Step::<2> { block: self, layout, input, scratch }),
            _ => dispatch(Step::<3> { block: self, layout, input, scratch }),
        }
        self.past.rotate_right(1);
    }

    /// Puts the source in the fixed frame into `scratch`.
    pub fn rotate(
        &self,
        layout: &Layout,
        input: &StepInput,
        source: &[Lanes],
        scratch: &mut Scratch,
    ) {
        if layout.mesh.tube.is_some() {
            dispatch(Rotate {
                block: self,
                layout,
                attitude: &input.attitude,
                source,
                work: &mut scratch.rotation,
            });
        }
    }
}

struct Rotate<'a> {
    block: &'a Block,
    layout: &'a Layout,
    attitude: &'a Attitude,
    source: &'a [Lanes],
    work: &'a mut Workspace,
}

impl Kernel for Rotate<'_> {
    type Output = ();
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self { block, layout, attitude, source, work } = self;
        block.rotation.apply(
            simd,
            &layout.harmonics,
            attitude,
            source,
            layout.column_vectors(),
            work,
        );
    }
}

struct Step<'a, const PAST: usize> {
    block: &'a mut Block,
    layout: &'a Layout,
    input: &'a StepInput,
    scratch: &'a mut Scratch,
}

impl<const PAST: usize> Kernel for Step<'_, PAST> {
    type Output = ();
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self { block, layout, input, scratch } = self;
        let Block { modes, psi, momentum, past, reading, multipoles, .. } = block;
        let Some(past) = past.first_chunk_mut() else { return };
        let algebra = Algebra::new(simd, modes);
        let mut sweep =
            Sweep::<S, PAST> { algebra, layout, input, modes, psi, momentum, past, scratch };
        let elements = layout.elements.len();
        sweep.subtract_puncture_at_walls();
        // An element needs both its edges solved, and an edge is finished by both its elements.
        for edge in 0..=elements {
            if edge < elements {
                sweep.find_end_slopes(edge);
            }
            sweep.solve_edge(edge);
            if edge > 0 {
                sweep.advance_interior(edge - 1);
                sweep.finish_edge(edge - 1, reading, multipoles);
            }
        }
        sweep.finish_edge(elements, reading, multipoles);
    }
}
