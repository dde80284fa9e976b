//! The fastest rate in the discrete wave equation, which limits the time step.

use super::coefficients::{Coefficients, Node};
use super::horizon_modes;
use super::layout::Layout;
use backreact_math::simd::{Kernel, LANES, Lanes, Simd, dispatch};

/// Enough for the power iteration to come within a hundredth of the largest frequency.
const ITERATIONS: usize = 16;
/// How much of the mean motion of light adds to the frequency of a standing wave. It is 0.15 to
/// 0.3 in the exact spectra of the equation.
const CARRIED: f64 = 0.3;

/// The largest eigenvalue of ∂_ξ on a row of equal elements, over the root of that of ∂_ξ².
const SWEPT: f64 = 0.5;

/// Estimates the largest eigenvalue, from above and to within a few per cent.
pub struct Stability {
    /// For each slot: the stiffness and potential of the standing waves, and the assembled mass.
    operator: Vec<[f64; 3]>,
    /// One trial mode in each lane, and two more vectors of room.
    vectors: [Vec<Lanes>; 3],
}

/// Light moves at −`0` ± `1` in ξ.
fn speeds(node: &Node) -> (f64, f64) {
    let shift = node.shift / node.mass;
    (shift + node.drift, (shift * shift + node.stiffness / node.mass).max(0.0).sqrt())
}

/// What the term in ∂_τ∂_φ adds to the rate of the highest m. It matters only on slices that bend
/// close to a spinning hole.
fn dragged_rate(layout: &Layout, coefficients: &Coefficients) -> f64 {
    let share = |slot: usize| coefficients.node(slot).drag.abs() / coefficients.node(slot).mass;
    let largest = layout.mesh.exterior.map(|_| (0..layout.slots).map(share).fold(0.0, f64::max));
    2.0 * layout.harmonics.l_max as f64 * largest.unwrap_or(0.0)
}

impl Stability {
    pub fn new(layout: &Layout) -> Self {
        Self {
            operator: vec![[0.0; 3]; layout.slots],
            vectors: std::array::from_fn(|_| vec![Lanes::ZERO; layout.slots]),
        }
    }

    /// The rate for the highest multipole.
    ///
    /// The fastest modes are of two kinds. Standing waves gather on the edges, and are found by a
    /// power iteration from each edge. Where light moves only one way, at the horizon and at null
    /// infinity, modes are carried through one element and damped, which a multistep formula bears
    /// less well; the bound on those is fitted to the exact spectra.
    pub fn fastest_rate(&mut self, layout: &Layout, coefficients: &Coefficients) -> f64 {
        let on_horizon = |node: &dyn Fn(usize, f64) -> Node| {
            let at = |slot: usize| node(slot, layout.elements[0].stiffness());
            horizon_modes::fastest_rate(layout, &layout.slots_of(0).map(at).collect::<Vec<_>>())
        };
        let Some(points) = coefficients.points() else {
            let node = |slot, _| coefficients.node(slot);
            let is_known = horizon_modes::is_like_kerr(&coefficients.node(0));
            return self.of_nodes(layout, node).max(if is_known { 0.0 } else { on_horizon(&node) })
                + dragged_rate(layout, coefficients);
        };
        let at = |latitude: usize| {
            let node = |slot, wavenumber| {
                let l_max = layout.harmonics.l_max;
                points.fastest(slot, latitude, coefficients.node(slot), l_max, wavenumber)
            };
            self.of_nodes(layout, node).max(on_horizon(&node))
        };
        points.some_latitudes().map(at).fold(0.0, f64::max)
    }

    /// The same for one radial line, whose `node` is given by slot and by the largest wavenumber.
    fn of_nodes(&mut self, layout: &Layout, node: impl Fn(usize, f64) -> Node) -> f64 {
        let mut carried: f64 = 0.0;
        for (index, element) in layout.elements.iter().enumerate() {
            let wavenumber = element.stiffness() * (0.35 + 2.3 / element.degree as f64).min(1.0);
            for slot in layout.slots_of(index) {
                let (operator, node) = (&mut self.operator[slot], node(slot, element.stiffness()));
                let eigenvalue = (layout.highest(slot) * (layout.highest(slot) + 1)) as f64;
                let ((mean, spread), potential) = (speeds(&node), node.sphere * eigenvalue);
                // On a fast mesh, waves are carried through the edges, which no damping slows.
                let is_swept = node.drift.abs() > 0.5 * spread;
                let least = if is_swept { SWEPT * element.stiffness() } else { 0.0 };
                let wavenumber = wavenumber.max(least);
                carried = carried
                    .max((mean.abs() + spread) * wavenumber + (potential / node.mass).sqrt());
                let standing = (spread * spread - mean * mean).max(0.0);
                let speed = CARRIED * mean.abs() + ((CARRIED * mean).powi(2) + standing).sqrt();
                // A mode on an edge is as fast as at rest, however fast the edge moves.
                let speed = if is_swept { speed.max(spread) } else { speed };
                *operator = [node.mass * speed * speed, potential, node.mass];
            }
        }
        self.vectors[0].fill(Lanes::ZERO);
        for (edge, joint) in layout.joints.iter().enumerate() {
            let slots = joint.sides.map(|side| side.slot());
            let mass = self.operator[slots[0]][2]
                + if joint.is_boundary { 0.0 } else { self.operator[slots[1]][2] };
            for slot in slots {
                self.operator[slot][2] = mass;
                self.vectors[0][slot].0[edge % LANES] = 1.0;
            }
        }
        carried.max(1.01 * dispatch(PowerIteration { stability: self, layout }))
    }
}

struct PowerIteration<'a> {
    stability: &'a mut Stability,
    layout: &'a Layout,
}

impl Kernel for PowerIteration<'_> {
    type Output = f64;
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> f64 {
        let Self { stability: Stability { operator, vectors: [mode, flux, force] }, layout } = self;
        let mut growth = simd.splat(1.0);
        for _ in 0..ITERATIONS {
            for (index, element) in layout.elements.iter().enumerate() {
                let slots = layout.slots_of(index);
                element.derivative.apply(simd, &mode[slots.clone()], &mut flux[slots.clone()]);
                for slot in slots.clone() {
                    flux[slot] = (simd.load(&flux[slot]) * operator[slot][0]).lanes();
                }
                element.transpose.apply(simd, &flux[slots.clone()], &mut force[slots.clone()]);
                for slot in slots {
                    force[slot] = simd
                        .load(&mode[slot])
                        .scale_add(operator[slot][1], simd.load(&force[slot]))
                        .lanes();
                }
            }
            for joint in layout.joints.iter().filter(|joint| !joint.is_boundary) {
                let [below, above] = [joint.sides[0].slot(), joint.sides[1].slot()];
                force[below] = (simd.load(&force[below]) + simd.load(&force[above])).lanes();
                force[above] = force[below];
            }
            // The tiny start keeps a lane without an edge from dividing zero by zero.
            let (mut before, mut after, shrink) =
                (simd.splat(1e-300), simd.splat(1e-300), simd.splat(1.0) / growth);
            for ((mode, force), [_, _, mass]) in mode.iter_mut().zip(&*force).zip(&*operator) {
                let (old, new) = (simd.load(mode), simd.load(force) * (1.0 / mass));
                (before, after) =
                    ((old * old).scale_add(*mass, before), (new * new).scale_add(*mass, after));
                *mode = (new * shrink).lanes();
            }
            growth = (after / before).sqrt();
        }
        growth.lanes().0.into_iter().take(layout.joints.len()).fold(0.0, f64::max).sqrt()
    }
}
