//! The field ψ = rΦ, as spherical harmonics times spectral elements that move with the particle.
//!
//! For a metric made of functions of r, with h_tt = T(r) − c z², and u = 1/r, the wave equation is
//!
//! ```text
//! π = Â ψ_t − u² (h_tr ψ_r + h_tφ ψ_φ),                Â = −u² h_tt
//! π_t = ∂_r [u² (h_tr ψ_t + h_rr ψ_r + h_rφ ψ_φ)] + u² ∂_φ (h_tφ ψ_t + h_rφ ψ_r + h_φφ ψ_φ)
//!       − u² [h_sphere l(l + 1) + u h_rr′ − 2u² h_rr] ψ + u √−g □(W Φᴾ)
//! ```
//!
//! It is solved in weak form on Gauss–Lobatto nodes. The z² in Â couples l to l ± 2, and different
//! m never mix, so the modes fall into independent blocks. Any other metric has the operator of
//! `general`.

mod block;
mod cell;
mod coefficients;
mod distant;
mod edges;
mod element;
mod exterior;
mod frozen;
mod general;
mod horizon_modes;
mod interior;
mod kernels;
mod layout;
mod mesh;
mod modes;
mod radial;
mod rotation;
mod stability;
mod sweep;
#[cfg(test)]
mod tests;
mod transfer;
mod update;

pub(crate) use block::{Block, PsiAtParticle, Reading, Sums};
pub(crate) use coefficients::{Coefficients, Lead};
pub use element::MAX_DEGREE;
pub use exterior::Exterior;
pub(crate) use frozen::{FrozenField, SphereModes};
pub use general::Shape;
pub(crate) use general::{find_rates, settle};
pub(crate) use layout::{Layout, WALL_COLUMNS, Wall};
pub use mesh::{Edge, HORIZON_SHARE, Mesh, Tube};
pub(crate) use modes::{Harmonics, ModeSet};
pub use radial::{RadialMetric, Terms};
pub(crate) use rotation::Attitude;
pub(crate) use stability::Stability;
pub(crate) use sweep::{Operator, Scratch, SweepInput};
pub(crate) use transfer::{Place, transfer};
pub(crate) use update::{SlotUpdate, Update, Variable};
