//! Source strategies: ways to evaluate the wave operator on a puncture.
//!
//! All of them work on eight directions at a time. `sphere` holds the geometry of such a block,
//! `rays` turns the puncture's polynomials into polynomials in ρ along its directions, `operator`
//! applies the wave operator to those, and `quotient` makes the singular field from the results.
//! `sweep` takes a whole request through these steps.

/// A `for` loop over a range below `$capacity`. In the kernels that are compiled for one order it is
/// written out, which the compiler does not do by itself for loops with others nested in them.
macro_rules! unrolled {
    ($capacity:expr, for $index:ident in $range:expr => $body:block) => {
        if const { $capacity > 8 } {
            for $index in $range $body
        } else {
            unrolled!(@each [0 1 2 3 4 5 6 7] $capacity, $index in $range => $body);
        }
    };
    (@each [$($value:literal)*] $capacity:expr, $index:ident in $range:expr => $body:block) => {$(
        if const { $value < $capacity } {
            let $index: usize = $value;
            if $range.contains(&$index) $body
        }
    )*};
}

mod analytic;
mod cost;
mod hybrid;
mod interpolated;
mod memory;
mod near;
mod numerical;
mod operator;
mod quotient;
mod rays;
mod sphere;
mod sweep;

#[doc(hidden)]
pub use cost::analytic_flops;

use backreact_plugin::Table;

/// The plugins of this crate.
pub const PLUGINS: &[Table] = &[
    Table::strategy::<analytic::Analytic>(),
    Table::strategy::<numerical::Numerical>(),
    Table::strategy::<hybrid::Hybrid>(),
    Table::strategy::<interpolated::Interpolated>(),
];
