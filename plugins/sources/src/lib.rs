//! Source strategies: ways to evaluate the wave operator on a puncture.
//!
//! All of them work on eight directions at a time. `sphere` holds the geometry of such a block,
//! `rays` turns the puncture's polynomials into polynomials in ρ along its directions, `operator`
//! applies the wave operator to those, and `quotient` makes the singular field from the results.

mod analytic;
mod operator;
mod quotient;
mod rays;
mod sphere;
mod sweep;

use backreact_plugin::Table;

/// The plugins of this crate.
pub const PLUGINS: &[Table] = &[Table::strategy::<analytic::Analytic>()];
