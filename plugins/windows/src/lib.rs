//! Radial windows W(s), where s is the distance from the particle in half-widths of the tube.

use backreact_plugin::{Error, Plugin, Profile, Setup, Table, Window};
use std::ffi::CStr;

/// The plugins of this crate.
pub const PLUGINS: &[Table] = &[Table::window::<TopHat>()];

struct TopHat;

impl Plugin for TopHat {
    const NAME: &'static CStr = c"top-hat";
    const SUMMARY: &'static CStr =
        c"W = 1 up to the walls, where the fields are matched; the fastest";
    fn new(_: &Setup) -> Result<Self, Error> {
        Ok(Self)
    }
}

impl Window for TopHat {
    fn profile(&self, _: f64) -> Profile {
        Profile::new(1.0, 0.0, 0.0)
    }
}
