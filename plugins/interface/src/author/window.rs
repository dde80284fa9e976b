//! A window written in Rust.

use super::{Plugin, Table, guard};
use crate::abi::{self, BrError, BrProfile, BrWindowMethods};
use std::ffi::c_void;
use std::slice;

/// A window's value and derivatives at one point.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
#[non_exhaustive]
pub struct Profile {
    /// W.
    pub value: f64,
    /// dW/ds.
    pub slope: f64,
    /// d²W/ds².
    pub curvature: f64,
}

impl Profile {
    /// From W, dW/ds and d²W/ds².
    pub const fn new(value: f64, slope: f64, curvature: f64) -> Self {
        Self { value, slope, curvature }
    }
}

/// A radial window W(s), where s is the distance from the particle in half-widths of the tube.
pub trait Window: Plugin {
    /// The window at `s`. It must be smooth for |s| ≤ 1, with W = 1 + O(s³), and zero beyond those
    /// walls, where it may jump. The engine checks all three.
    fn profile(&self, s: f64) -> Profile;
}

impl Table {
    /// The table of the window `W`.
    pub const fn window<W: Window>() -> Self {
        Self::new::<W, _>(
            abi::BR_WINDOW,
            const {
                &BrWindowMethods { size: size_of::<BrWindowMethods>(), profile: Some(profile::<W>) }
            },
        )
    }
}

unsafe extern "C" fn profile<W: Window>(
    instance: *const c_void,
    request: *const BrProfile,
    error: *mut BrError,
) -> i32 {
    // SAFETY: the host passes an instance of `W`, and three doubles (one `Profile`) for each point.
    unsafe {
        let (window, request) = (&*instance.cast::<W>(), &*request);
        let points = slice::from_raw_parts(request.s, request.point_count);
        let results = slice::from_raw_parts_mut(request.values.cast(), request.point_count);
        guard(error, || {
            for (&s, result) in points.iter().zip(results) {
                *result = window.profile(s);
            }
            Ok(())
        })
    }
}
