//! The built-in orbits. Each works in any spacetime that has such an orbit.

mod bound;

use backreact_plugin::{Parameter, Table};

/// The plugins of this crate.
pub const PLUGINS: &[Table] = &[Table::orbit::<bound::Bound>()];

const INCLINATION: Parameter =
    Parameter::new(c"x", c"cosine of the inclination, with the sign of the angular momentum")
        .or(1.0)
        .at_least(-1.0)
        .at_most(1.0);
