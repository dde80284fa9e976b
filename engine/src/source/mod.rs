//! The source of the field, as harmonics in the particle's frame.
//!
//! There it changes slowly. It is evaluated only at knots, many time steps apart, on the predicted
//! worldline, and a [`Table`] interpolates between them.

mod columns;
mod effective;
mod point;
mod regularisation;
mod sphere;
mod table;
mod taper;

pub use effective::EffectiveSource;
pub use point::load_point;
pub use regularisation::{EVOLVED_ORDER, POWERS, Parameters, Regularisation, multipoles};
pub use sphere::SphereGrid;
pub use table::{STENCIL, Table};
