//! The field at any radius: initial data, probes, and the move to another mesh.

use super::block::Block;
use super::element::{Element, MAX_DEGREE};
use super::layout::{Joint, Layout, Wall, positions};
use super::sweep::{Operator, Scratch, SweepInput, loads};
use backreact_math::quadrature::lagrange_weights;
use backreact_math::simd::{Lanes, Portable, Simd};

/// A radius on a mesh: its element, and the weights that interpolate there.
pub struct Place {
    element: usize,
    weights: [f64; MAX_DEGREE + 1],
}

impl Place {
    /// Null infinity.
    pub fn infinity(layout: &Layout) -> Self {
        let element = layout.elements.len() - 1;
        let last = layout.elements[element].degree;
        Self { element, weights: std::array::from_fn(|i| f64::from(i == last)) }
    }

    /// The radius `r` outside the tube, with the particle at `r0`.
    pub fn outside_tube(layout: &Layout, r0: f64, r: f64) -> Self {
        let mesh = &layout.mesh;
        let (wall, all) = (mesh.wall(r0).at, layout.elements.len());
        match mesh.exterior {
            Some(exterior) if r > wall => {
                Self::among(layout, layout.tube.end..all, r0, wall + exterior.depth(r - wall))
            }
            None if r > mesh.layer_radius => Self::among(layout, mesh.inside()..all, r0, 1.0 / r),
            _ => Self::among(layout, layout.tube.end..mesh.inside(), r0, r),
        }
    }

    /// The radius `at`, or u in the layer, among `elements`. Beyond them it extrapolates.
    pub(super) fn among(
        layout: &Layout,
        elements: std::ops::Range<usize>,
        r0: f64,
        at: f64,
    ) -> Self {
        let coordinate = |element: usize| {
            let [low, high] = layout.mesh.edges(element, r0);
            2.0 * (at - low.at) / (high.at - low.at) - 1.0
        };
        let last = elements.end - 1;
        let element =
            elements.into_iter().find(|element| coordinate(*element) <= 1.0).unwrap_or(last);
        let (nodes, mut weights) = (&layout.elements[element].rule.nodes, [0.0; MAX_DEGREE + 1]);
        lagrange_weights(nodes, coordinate(element), &mut weights[..nodes.len()]);
        Self { element, weights }
    }

    pub(super) fn interpolate(
        &self,
        layout: &Layout,
        values: &[Lanes],
        rows: usize,
        row: usize,
    ) -> Lanes {
        let terms = values[layout.row(rows, self.element, row)]
            .iter()
            .zip(self.weights)
            .filter(|term| term.1 != 0.0);
        terms
            .fold(Portable.zero(), |sum, (value, weight)| {
                Portable.load(value).scale_add(weight, sum)
            })
            .lanes()
    }
}

impl Block {
    /// Calls `found` with l, m and the value of each of its modes up to `l_max` at `place`.
    pub fn modes_at(
        &self,
        layout: &Layout,
        place: &Place,
        l_max: usize,
        mut found: impl FnMut(usize, usize, [f64; 2]),
    ) {
        let rows = &self.modes.rows;
        for (r, row) in rows.iter().enumerate().take_while(|(_, row)| row.l <= l_max) {
            let values = place.interpolate(layout, &self.psi, rows.len(), r);
            for (m, value) in
                self.modes.m.iter().zip(values.0.as_chunks().0).filter(|(m, _)| **m <= row.l)
            {
                found(row.l, *m, *value);
            }
        }
    }

    /// If it holds the mode (l, m), sets that to the real profile ψ(r), at rest.
    ///
    /// In the layer the profile may be asked for r = ∞.
    pub fn set_at_rest<E>(
        &mut self,
        layout: &Layout,
        input: &SweepInput,
        r0: f64,
        (l, m): (usize, usize),
        profile: impl Fn(f64) -> Result<f64, E>,
    ) -> Result<(), E> {
        let Some((row, lane)) = self.modes.find(l, m) else { return Ok(()) };
        let rows = self.modes.rows.len();
        let mut momenta = vec![Lanes::ZERO; self.psi.len()];
        for (index, element) in layout.elements.iter().enumerate() {
            let slots = layout.row(rows, index, row);
            for (psi, at) in self.psi[slots.clone()].iter_mut().zip(positions(layout, index, r0)) {
                psi.0[lane] = profile(layout.mesh.radius(index, r0, at))?;
            }
            let (psi, momenta) = (&self.psi[slots.clone()], &mut momenta[slots]);
            element.derivative.apply(Portable, psi, momenta);
            for ((momentum, psi), node) in
                momenta.iter_mut().zip(psi).zip(input.coefficients.of(layout, index))
            {
                momentum.0[lane] *= -node.shift;
                momentum.0[lane + 1] = -node.drag * m as f64 * psi.0[lane];
            }
        }
        self.assemble(layout, momenta);
        Ok(())
    }

    /// Shares out P where the layer starts, if the metric is not separable. How the slice bends there
    /// then depends on the latitude, so each side's P is continued from its inner nodes instead.
    fn share_at_layer(&self, layout: &Layout, momenta: &mut [Lanes]) {
        let (simd, rows, edge) = (Portable, self.modes.rows.len(), layout.mesh.inside());
        let (joint, mut weights) = (&layout.joints[edge], [0.0; MAX_DEGREE + 1]);
        for row in 0..rows {
            let continued = [0, 1].map(|side| {
                let Element { rule, degree, .. } = &layout.elements[edge + side - 1];
                lagrange_weights(
                    &rule.nodes[1..*degree],
                    [1.0, -1.0][side],
                    &mut weights[1..*degree],
                );
                let first = layout.row(rows, edge + side - 1, row).start;
                (1..*degree).fold(simd.zero(), |sum, i| {
                    simd.load(&momenta[first + i])
                        .scale_add(weights[i] * rule.weights[0] / rule.weights[i], sum)
                })
            });
            let whole = simd.load(&self.momentum[joint.sides[joint.owner].index(rows, row)]);
            let rest = (whole - continued[0] - continued[1]) * 0.5;
            for side in 0..2 {
                momenta[joint.sides[side].index(rows, row)] = (continued[side] + rest).lanes();
            }
        }
    }

    /// Takes each element's own P, and sums the two of each edge into its owner's slot.
    pub(super) fn assemble(&mut self, layout: &Layout, mut momenta: Vec<Lanes>) {
        let rows = self.modes.rows.len();
        for joint in layout.joints.iter().filter(|joint| !joint.is_boundary) {
            for row in 0..rows {
                let other =
                    std::mem::take(&mut momenta[joint.sides[1 - joint.owner].index(rows, row)]);
                let own = &mut momenta[joint.sides[joint.owner].index(rows, row)];
                *own = (Portable.load(own) + Portable.load(&other)).lanes();
            }
        }
        self.momentum = momenta;
    }

    /// ψ and P/(weight · jacobian) in every slot, those of the residual field on the tube's side
    /// of a wall. `scratch` holds the rotated source.
    pub(super) fn densities(
        &self,
        layout: &Layout,
        input: &SweepInput,
        scratch: &Scratch,
    ) -> [Vec<Lanes>; 2] {
        let (simd, rows) = (Portable, self.modes.rows.len());
        let (mut psi, mut momenta) = (self.psi.clone(), self.momentum.clone());
        let puncture = |joint: &Joint, side: usize, row: usize, quantity: Wall| match joint.wall {
            Some(column) if side != joint.owner => {
                simd.load(&loads(layout, &scratch.rotation, row)[column + quantity as usize])
            }
            _ => simd.zero(),
        };
        let shared = || {
            layout
                .joints
                .iter()
                .enumerate()
                .filter(|(_, joint)| !joint.is_boundary)
                .flat_map(|joint| (0..rows).map(move |row| (joint, row)))
        };
        for ((_, joint), row) in shared() {
            let (full, other) =
                (simd.load(&psi[joint.sides[joint.owner].index(rows, row)]), 1 - joint.owner);
            psi[joint.sides[other].index(rows, row)] =
                (full - puncture(joint, other, row, Wall::Value)).lanes();
        }
        // The slice bends at the layer, so it is mass · ψ̇, not P, that is shared out by mass.
        for ((edge, joint), row) in shared() {
            let (own, nodes) = (
                joint.sides[joint.owner].index(rows, row),
                joint.sides.map(|side| input.coefficients.node(side.slot())),
            );
            let turned = simd.load(&psi[own]).swap_pairs() * simd.load(&self.modes.azimuthal);
            let slopes = [0, 1].map(|side| {
                let element = edge + side - 1;
                let slopes = layout.elements[element]
                    .derivative
                    .apply_at_ends(simd, &psi[layout.row(rows, element, row)]);
                simd.load(&slopes[1 - side]) + puncture(joint, side, row, Wall::Slope)
            });
            let masses = nodes
                .map(|node| simd.load(&self.modes.rows[row].diagonal) * node.oblate + node.mass);
            // The two sides have one ψ̇ along the mesh. At a kink their w differ by the edge's motion.
            let carried = [0, 1].map(|side| {
                slopes[side] * (masses[side] * nodes[side].drift + nodes[side].shift)
                    + turned * nodes[side].drag
                    + puncture(joint, side, row, Wall::Momentum)
            });
            let rate =
                (simd.load(&momenta[own]) + carried[0] + carried[1]) / (masses[0] + masses[1]);
            for side in 0..2 {
                momenta[joint.sides[side].index(rows, row)] =
                    (rate * masses[side] - carried[side]).lanes();
            }
        }
        if layout.latitudes.is_some() {
            self.share_at_layer(layout, &mut momenta);
        }
        for (index, element) in layout.elements.iter().enumerate() {
            let jacobian = input.coefficients.node(layout.slots_of(index).start).jacobian;
            for row in 0..rows {
                for (momentum, weight) in
                    momenta[layout.row(rows, index, row)].iter_mut().zip(&element.rule.weights)
                {
                    *momentum = (simd.load(momentum) / (weight * jacobian)).lanes();
                }
            }
        }
        [psi, momenta]
    }
}

/// Moves the modes of `old` up to `l_max` into `new`, which has the same m, walls and layer.
///
/// `operator` is that of the old mesh's next step, with the particle at `r0`. If the
/// new mesh has no tube, the field outside the old one is continued down to the horizon.
pub fn transfer(
    old: &Block,
    operator: Operator,
    r0: f64,
    l_max: usize,
    (new, to): (&mut Block, &Layout),
) {
    let Operator { layout: from, input, .. } = operator;
    let mut scratch = Scratch::new(from);
    old.rotate(operator, &mut scratch);
    let [psi, density] = old.densities(from, input, &scratch);
    let regions = |layout: &Layout| {
        let (tube, middle, inside) =
            (layout.tube.clone(), layout.particle_edge().unwrap_or(0), layout.mesh.inside());
        [
            0..tube.start,
            tube.start..middle,
            middle..tube.end,
            tube.end..inside,
            inside..layout.elements.len(),
        ]
    };
    let (old_rows, new_rows) = (old.modes.rows.len(), new.modes.rows.len());
    let moved = old.modes.rows.iter().take(new_rows).take_while(|row| row.l <= l_max).count();
    let mut momenta = vec![Lanes::ZERO; new.psi.len()];
    for (origins, targets) in regions(from).into_iter().zip(regions(to)) {
        for index in targets {
            let [low, high] = to.mesh.edges(index, r0);
            for (i, at) in positions(to, index, r0).enumerate() {
                // P jumps a little at an old edge, so a node on one takes the side of its own element.
                let inwards = at + 1e-9 * (low.at + high.at - 2.0 * at);
                let element = Place::among(from, origins.clone(), r0, inwards).element;
                let place = Place::among(from, element..element + 1, r0, at);
                let measure = to.elements[index].rule.weights[i] * 0.5 * (high.at - low.at).abs();
                for row in 0..moved {
                    let slot = to.row(new_rows, index, row).start + i;
                    new.psi[slot] = place.interpolate(from, &psi, old_rows, row);
                    momenta[slot] = (Portable
                        .load(&place.interpolate(from, &density, old_rows, row))
                        * measure)
                        .lanes();
                }
            }
        }
    }
    // The other rows keep their P, in which the edges are summed already.
    let kept = std::mem::take(&mut new.momentum);
    new.assemble(to, momenta);
    for (index, row) in
        (0..to.elements.len()).flat_map(|index| (moved..new_rows).map(move |row| (index, row)))
    {
        let slots = to.row(new_rows, index, row);
        new.momentum[slots.clone()].copy_from_slice(&kept[slots]);
    }
}
