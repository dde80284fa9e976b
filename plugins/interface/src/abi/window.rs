//! The ABI of a window.

use super::BrError;
use std::ffi::c_void;

/// A request for a window W(s) and its first two derivatives.
///
/// s is the radial distance from the particle in units of the tube's half-width. The walls are at
/// s = ±1, where W is its limit from inside. Beyond them W must be zero.
#[repr(C)]
#[non_exhaustive]
pub struct BrProfile {
    /// The size of this struct.
    pub size: usize,
    /// How many points there are.
    pub point_count: usize,
    /// The points.
    pub s: *const f64,
    /// The result: W, dW/ds and d²W/ds² for each point in turn.
    pub values: *mut f64,
}

/// The functions of a window.
#[repr(C)]
#[non_exhaustive]
pub struct BrWindowMethods {
    /// The size of this struct.
    pub size: usize,
    /// Evaluates the window.
    pub profile: Option<
        unsafe extern "C" fn(
            instance: *const c_void,
            profile: *const BrProfile,
            error: *mut BrError,
        ) -> i32,
    >,
}
