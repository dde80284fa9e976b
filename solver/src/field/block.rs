//! How the field is stored.

use super::general::Basis;
use super::layout::Layout;
use super::modes::ModeSet;
use super::rotation::Rotation;
use backreact_math::simd::{Lanes, Simd, Vector};
use std::ops::AddAssign;

/// ψ = rΦ and its derivatives at the particle.
#[derive(Clone, Copy, Debug, Default)]
pub struct PsiAtParticle {
    /// ψ.
    pub value: f64,
    /// dψ/dτ along the mesh.
    pub rate: f64,
    /// ∂_r ψ.
    pub by_r: f64,
    /// ∇₁ψ.
    pub by_1: f64,
    /// ∇₂ψ.
    pub by_2: f64,
}

impl PsiAtParticle {
    /// The sums over the lanes of its parts, in their order.
    #[inline(always)]
    pub(super) fn summed<S: Simd>([value, rate, by_r, by_1, by_2]: [Vector<S>; 5]) -> Self {
        Self {
            value: value.sum(),
            rate: rate.sum(),
            by_r: by_r.sum(),
            by_1: by_1.sum(),
            by_2: by_2.sum(),
        }
    }
}

impl AddAssign for PsiAtParticle {
    fn add_assign(&mut self, more: Self) {
        self.value += more.value;
        self.rate += more.rate;
        self.by_r += more.by_r;
        self.by_1 += more.by_1;
        self.by_2 += more.by_2;
    }
}

/// One value for each sum over l at the particle: the whole; the part that the fit of the tail adds; what a
/// shorter sum would change; and the monopole and the dipole alone.
pub type Sums<T> = [T; 4];

/// What one block contributes to the quantities that are read off at every step.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reading {
    /// The sums over the modes at the particle.
    pub sums: Sums<PsiAtParticle>,
    /// 4π times the fluxes: of energy through null infinity and the horizon, and then of L_z.
    pub flux: [f64; 4],
}

/// One [`ModeSet`] on the whole mesh, by element, then row, then node.
pub struct Block {
    /// Its modes.
    pub modes: ModeSet,
    pub(super) rotation: Rotation,
    /// Its harmonics at the layout's latitudes, if that has any.
    pub(super) basis: Option<Basis>,
    /// ψ; the residual field inside the tube.
    pub(super) psi: Vec<Lanes>,
    /// P. That of an edge is the sum over both elements, and is kept in its owner's slot.
    pub(super) momentum: Vec<Lanes>,
    /// The sums over the modes at the last step, with the weights of the step's input.
    pub reading: Reading,
    /// The value of each row at the particle, without weights, at the last step that asked for it.
    pub multipoles: Vec<PsiAtParticle>,
}

impl Block {
    /// A field of zero.
    pub fn new(modes: ModeSet, layout: &Layout) -> Self {
        let size = layout.slots * modes.rows.len();
        Self {
            rotation: Rotation::new(&modes, &layout.harmonics),
            basis: layout.latitudes.as_ref().map(|latitudes| Basis::new(&modes, latitudes)),
            psi: vec![Lanes::ZERO; size],
            momentum: vec![Lanes::ZERO; size],
            reading: Reading::default(),
            multipoles: vec![PsiAtParticle::default(); modes.rows.len()],
            modes,
        }
    }

    /// The number of vectors in each variable.
    pub fn slots(&self) -> usize {
        self.psi.len()
    }

    /// Sets ψ and P to zero above [`Layout::highest`].
    pub fn drop_negligible(&mut self, layout: &Layout) {
        let rows = &self.modes.rows;
        for element in 0..layout.thinned_elements() {
            for (index, row) in rows.iter().enumerate() {
                let slots = layout.row(rows.len(), element, index).zip(layout.slots_of(element));
                for (slot, _) in slots.take_while(|(_, node)| row.l > layout.highest(*node)) {
                    (self.psi[slot], self.momentum[slot]) = (Lanes::ZERO, Lanes::ZERO);
                }
            }
        }
    }

    /// ψ in every slot, and then P.
    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut Lanes> {
        self.psi.iter_mut().chain(&mut self.momentum)
    }
}
