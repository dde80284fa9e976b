//! Flat spacetime in spherical coordinates.

use backreact_plugin::{Error, Metric, Plugin, Real, Setup, Spacetime, Table};
use std::ffi::CStr;

/// The plugins of this crate.
pub const PLUGINS: &[Table] = &[Table::spacetime::<Minkowski>()];

struct Minkowski;

impl Plugin for Minkowski {
    const NAME: &'static CStr = c"minkowski";
    const SUMMARY: &'static CStr =
        c"Flat spacetime, for punctures and sources; it has no horizon to evolve a field from";
    fn new(_: &Setup) -> Result<Self, Error> {
        Ok(Self)
    }
}

impl Spacetime for Minkowski {
    /// r² g⁻¹ = −r² ∂_t² + r² ∂_r² + (unit sphere).
    fn metric<T: Real>(&self, r: T, _: T) -> Metric<T> {
        Metric::diagonal(-(r * r), r * r, r * r)
    }
}
