//! The step on the nodes that two elements share: the walls, the particle and the boundaries too.
//!
//! Side 0 of an edge is the element below it, and side 1 the element above.

use super::block::{Reading, Wall};
use super::coefficients::Node;
use super::step::{End, Multistep, Sweep, loads};
use backreact_math::simd::{Lanes, Simd, Vector};
use std::f64::consts::PI;

impl<S: Simd, const PAST: usize> Sweep<'_, S, PAST> {
    /// The node on each side of an edge. Beyond a boundary all its coefficients are zero.
    #[inline(always)]
    fn sides(&self, edge: usize) -> [Node; 2] {
        let (coefficients, layout) = (&self.input.coefficients, self.layout);
        let below = if edge > 0 {
            coefficients.node(layout.slots_of(edge - 1).end - 1)
        } else {
            Node::default()
        };
        let above = if edge < layout.elements.len() {
            coefficients.node(layout.slots_of(edge).start)
        } else {
            Node::default()
        };
        [below, above]
    }

    /// Whether there is an element on this side of an edge.
    #[inline(always)]
    fn exists(&self, edge: usize, side: usize) -> bool {
        (1..=self.layout.elements.len()).contains(&(edge + side))
    }

    #[inline(always)]
    fn end(&mut self, edge: usize, side: usize, row: usize) -> &mut End {
        &mut self.scratch.ends[(edge + side - 1) * self.modes.rows.len() + row][1 - side]
    }

    /// The quadrature weight on one side of an edge.
    #[inline(always)]
    fn weight(&self, edge: usize, side: usize) -> f64 {
        self.layout.elements[edge + side - 1].rule.weights[0]
    }

    #[inline(always)]
    fn puncture(&self, first_column: usize, quantity: Wall, row: usize) -> Vector<S> {
        self.algebra.simd.load(
            &loads(self.layout, &self.scratch.rotation, row)[first_column + quantity as usize],
        )
    }

    /// Sets the tube's side of each wall to the residual field.
    #[inline(always)]
    pub fn subtract_puncture_at_walls(&mut self) {
        let (layout, rows) = (self.layout, self.modes.rows.len());
        for edge in [layout.tube.start, layout.tube.end] {
            let Some((column, inside)) = layout.wall(edge) else { continue };
            for row in 0..rows {
                let full =
                    self.algebra.simd.load(&self.psi[layout.end(rows, edge, 1 - inside, row)]);
                self.psi[layout.end(rows, edge, inside, row)] =
                    (full - self.puncture(column, Wall::Value, row)).lanes();
            }
        }
    }

    /// ψ_ξ at both ends of an element.
    #[inline(always)]
    pub fn find_end_slopes(&mut self, element: usize) {
        let (derivative, rows) = (&self.layout.elements[element].derivative, self.modes.rows.len());
        for (row, [lower, upper]) in
            self.scratch.ends[element * rows..][..rows].iter_mut().enumerate()
        {
            let psi = &self.psi[self.layout.row(rows, element, row)];
            [lower.slope, upper.slope] = derivative.apply_at_ends(self.algebra.simd, psi);
        }
    }

    /// ψ, the slope on each side, and (mass + oblate cos²θ) w̄, all for the full field.
    ///
    /// w̄ is ∂ψ/∂τ at fixed r, averaged over the two sides by their masses.
    #[inline(always)]
    fn full_field(
        &mut self,
        edge: usize,
        nodes: &[Node; 2],
        row: usize,
    ) -> (Vector<S>, [Vector<S>; 2], Vector<S>) {
        let (simd, layout) = (self.algebra.simd, self.layout);
        let slot = layout.end(self.modes.rows.len(), edge, layout.owner(edge), row);
        let (psi, mut right) = (simd.load(&self.psi[slot]), simd.load(&self.momentum[slot]));
        let mut slopes = [simd.zero(); 2];
        for side in 0..2 {
            if self.exists(edge, side) {
                slopes[side] = simd.load(&self.end(edge, side, row).slope);
            }
            if let Some((column, inside)) = layout.wall(edge)
                && inside == side
            {
                slopes[side] += self.puncture(column, Wall::Slope, row);
                right += self.puncture(column, Wall::Momentum, row);
            }
            right = slopes[side].scale_add(nodes[side].shift, right);
        }
        (psi, slopes, self.algebra.turn(psi).scale_add(nodes[0].drag + nodes[1].drag, right))
    }

    /// ψ̇, the flux and the local part of Ṗ on both sides of an edge.
    #[inline(always)]
    pub fn solve_edge(&mut self, edge: usize) {
        let (algebra, simd, rows) = (self.algebra, self.algebra.simd, &self.modes.rows);
        let nodes = self.sides(edge);
        let (mass, oblate) = (nodes[0].mass + nodes[1].mass, nodes[0].oblate + nodes[1].oblate);
        let shares = [nodes[0].mass / mass, nodes[1].mass / mass];
        for (r, row) in rows.iter().enumerate() {
            let (_, _, right) = self.full_field(edge, &nodes, r);
            let below = r.checked_sub(1).map(|r| (&rows[r], &self.scratch.solve[r]));
            self.scratch.solve[r] = algebra.eliminate([mass, oblate], row, below, right);
        }
        let mut mean = simd.zero();
        for (r, row) in rows.iter().enumerate().rev() {
            mean = algebra.substitute(oblate, row, &self.scratch.solve[r], mean);
            let (psi, slopes, right) = self.full_field(edge, &nodes, r);
            let rate = slopes[0].scale_add(
                shares[0] * nodes[0].drift,
                slopes[1].scale_add(shares[1] * nodes[1].drift, mean),
            );
            let eigenvalue = simd.splat((row.l * (row.l + 1)) as f64);
            for side in 0..2 {
                if !self.exists(edge, side) {
                    continue;
                }
                let (node, slope) = (&nodes[side], slopes[side]);
                let w = slope.scale_add(-node.drift, rate);
                // This element's own P. As w − w̄ is a truncation error, its cos²θ part is left out.
                let carried = algebra.turn(psi).scale_add(node.drag, slope * node.shift);
                let momentum = (w - mean).scale_add(node.mass, right * shares[side] - carried);
                let (mut psi, mut rate, mut flux) =
                    (psi, rate, algebra.flux(node, [psi, slope, w, momentum]));
                if let Some((column, inside)) = self.layout.wall(edge)
                    && inside == side
                {
                    psi -= self.puncture(column, Wall::Value, r);
                    rate -= self.puncture(column, Wall::Rate, r);
                    flux -= self.puncture(column, Wall::Flux, r) * self.weight(edge, side);
                }
                let end = self.end(edge, side, r);
                let slope = simd.load(&end.slope);
                let force = algebra.local_force(
                    node,
                    eigenvalue,
                    [psi, slope, slope.scale_add(-node.drift, rate)],
                );
                (end.rate, end.flux, end.force) = (rate.lanes(), flux.lanes(), force.lanes());
            }
        }
    }

    /// Reads off what is measured at an edge, and advances it.
    #[inline(always)]
    pub fn finish_edge(&mut self, edge: usize, reading: &mut Reading, multipoles: &mut [[f64; 5]]) {
        let (simd, layout, rows) = (self.algebra.simd, self.layout, self.modes.rows.len());
        let owner = layout.owner(edge);
        let shared = self.exists(edge, 1 - owner);
        // A boundary keeps the flux of its one element: no condition is imposed.
        let outward = if owner == 0 { 1.0 } else { -1.0 } / self.weight(edge, owner);
        if !shared {
            [reading.flux[owner], reading.flux[2 + owner]] =
                self.read_boundary(edge, owner, -outward);
        } else if layout.particle_edge() == Some(edge) {
            reading.particle = self.read_particle(edge, multipoles);
        }
        for row in 0..rows {
            let End { rate, flux, force, .. } = *self.end(edge, owner, row);
            let mut force = match shared {
                true => simd.load(&force) + simd.load(&self.end(edge, 1 - owner, row).force),
                false => simd.load(&flux).scale_add(outward, simd.load(&force)),
            };
            if let Some(column) = layout.first_column(edge) {
                force += simd.load(&loads(layout, &self.scratch.rotation, row)[column]);
            }
            if let Some((column, inside)) = layout.wall(edge) {
                force = self
                    .puncture(column, Wall::Flux, row)
                    .scale_add(if inside == 1 { 1.0 } else { -1.0 }, force);
            }
            let slot = layout.end(rows, edge, owner, row);
            let mut multistep = Multistep::new(self.input.multistep, self.past, slot..slot + 1);
            self.psi[slot] =
                multistep.advance(simd, 0, 0, simd.load(&self.psi[slot]), simd.load(&rate));
            self.momentum[slot] =
                multistep.advance(simd, 0, 1, simd.load(&self.momentum[slot]), force);
            if shared {
                self.psi[layout.end(rows, edge, 1 - owner, row)] = self.psi[slot];
            }
        }
    }

    /// 4π times the energy and angular momentum that leave through a boundary per unit time:
    /// Σ Re(ψ̇* f) and −Σ Re(ψ_φ* f), where f is `scale` times the weighted flux.
    #[inline(always)]
    fn read_boundary(&mut self, edge: usize, side: usize, scale: f64) -> [f64; 2] {
        let (simd, rows) = (self.algebra.simd, self.modes.rows.len());
        let (mut energy, mut angular) = (simd.zero(), simd.zero());
        for row in 0..rows {
            let psi = simd.load(&self.psi[self.layout.end(rows, edge, side, row)]);
            let End { rate, flux, .. } = *self.end(edge, side, row);
            energy = simd.load(&rate).mul_add(simd.load(&flux), energy);
            angular = self.algebra.turn(psi).neg_mul_add(simd.load(&flux), angular);
        }
        let factor = simd.load(&self.modes.multiplicity) * scale;
        [(energy * factor).sum(), (angular * factor).sum()]
    }

    /// [`Reading::particle`].
    ///
    /// The slope of either element is far less accurate than the values on its edge. The flux that
    /// balances the two elements' equations for P is as accurate as those, so ∂_r ψ comes from it.
    #[inline(always)]
    fn read_particle(&mut self, edge: usize, multipoles: &mut [[f64; 5]]) -> [f64; 5] {
        let (simd, rows) = (self.algebra.simd, &self.modes.rows);
        let [node, _] = self.sides(edge);
        let weight = self.weight(edge, 0);
        let correction = if self.input.kinked { 0.0 } else { 1.0 / node.moving_stiffness() };
        let mut totals = [simd.zero(); 5];
        for (r, row) in rows.iter().enumerate() {
            let (below, above) = (*self.end(edge, 0, r), *self.end(edge, 1, r));
            let sum = |a: &Lanes, b: &Lanes| simd.load(a) + simd.load(b);
            let imbalance = (simd.load(&above.force) - simd.load(&below.force)) * weight
                - sum(&below.flux, &above.flux);
            let by_r = imbalance.scale_add(correction, sum(&below.slope, &above.slope))
                * (0.5 / node.jacobian);
            let psi = simd.load(&self.psi[self.layout.end(rows.len(), edge, 1, r)]);
            // Y_l0 at the pole, and the slope of Y_l1 there.
            let height = ((2 * row.l + 1) as f64 / (4.0 * PI)).sqrt();
            let tilt = -0.5 * height * ((row.l * (row.l + 1)) as f64).sqrt();
            let [centre, cosine, sine] = &self.scratch.rotation.at_particle[r];
            let multiplicity = simd.load(&self.modes.multiplicity);
            let (centre, tilted) =
                (simd.load(centre) * multiplicity * height, psi * multiplicity * tilt);
            let values = [
                psi * centre,
                simd.load(&above.rate) * centre,
                by_r * centre,
                tilted * simd.load(cosine),
                tilted * simd.load(sine),
            ];
            for k in 0..5 {
                totals[k] = values[k].scale_add(self.input.weights[row.l], totals[k]);
                if self.input.detailed {
                    multipoles[r][k] = values[k].sum();
                }
            }
        }
        [totals[0].sum(), totals[1].sum(), totals[2].sum(), totals[3].sum(), totals[4].sum()]
    }
}
