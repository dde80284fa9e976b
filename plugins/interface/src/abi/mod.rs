//! The C ABI.
//!
//! Every struct starts with its own size, and later versions only append fields, so a plugin built
//! against this version keeps loading. Functions return [`BR_OK`] or fill a [`BrError`]. They may
//! be called from several threads at once on one instance.

mod orbit;
mod source;
mod spacetime;
mod window;

pub use orbit::*;
pub use source::*;
pub use spacetime::*;
pub use window::*;

use std::ffi::{c_char, c_void};

/// The version of this interface. It changes only if an older plugin could not be loaded.
pub const BR_ABI_VERSION: u32 = 1;

/// The call succeeded.
pub const BR_OK: i32 = 0;
/// The call failed, and its `BrError` says why.
pub const BR_FAILED: i32 = 1;

/// A spacetime: `methods` is a `BrSpacetimeMethods`.
pub const BR_SPACETIME: u32 = 1;
/// An orbit: `methods` is a `BrOrbitMethods`.
pub const BR_ORBIT: u32 = 2;
/// A window: `methods` is a `BrWindowMethods`.
pub const BR_WINDOW: u32 = 3;
/// A source strategy: `methods` is a `BrSourceMethods`.
pub const BR_SOURCE: u32 = 4;

/// The config must give this parameter.
pub const BR_REQUIRED: u32 = 1;
/// The parameter is a whole number.
pub const BR_INTEGER: u32 = 2;
/// `minimum` itself is not allowed.
pub const BR_EXCLUDE_MINIMUM: u32 = 4;
/// `maximum` itself is not allowed.
pub const BR_EXCLUDE_MAXIMUM: u32 = 8;

/// Why a call failed. The host owns it and zeroes its strings before each call.
#[repr(C)]
#[non_exhaustive]
pub struct BrError {
    /// The size of this struct.
    pub size: usize,
    /// The cause and the way out, as UTF-8 that ends in a zero byte.
    pub message: [c_char; 512],
    /// The name of the parameter at fault, or empty.
    pub parameter: [c_char; 64],
}

/// A number that the plugin's section of the config may set.
#[repr(C)]
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct BrParameter {
    /// The size of this struct.
    pub size: usize,
    /// Its key, in lower case with underscores.
    pub name: *const c_char,
    /// Another key that means the same, or null.
    pub alias: *const c_char,
    /// What it means, in one line.
    pub help: *const c_char,
    /// `BR_REQUIRED`, `BR_INTEGER` and so on, combined with `|`.
    pub flags: u32,
    /// Its value when the config leaves it out.
    pub default_value: f64,
    /// The least value allowed; may be minus infinity.
    pub minimum: f64,
    /// The greatest value allowed; may be infinity.
    pub maximum: f64,
}

/// What an instance is made from.
#[repr(C)]
#[non_exhaustive]
pub struct BrSetup {
    /// The size of this struct.
    pub size: usize,
    /// The parameters' values, in the order of their declaration and inside their ranges.
    pub values: *const f64,
    /// How many values there are.
    pub value_count: usize,
    /// For an orbit, the run's spacetime, which outlives the instance; otherwise null.
    pub spacetime: *const BrSpacetime,
}

/// One plugin. It and all that it points to stay valid and unchanged while the library is loaded.
#[repr(C)]
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct BrPlugin {
    /// The size of this struct.
    pub size: usize,
    /// `BR_SPACETIME`, `BR_ORBIT`, `BR_WINDOW` or `BR_SOURCE`.
    pub kind: u32,
    /// Its name in a config, in lower case with hyphens.
    pub name: *const c_char,
    /// What it is, in one line.
    pub summary: *const c_char,
    /// An array of its parameters; may be null if there are none.
    pub parameters: *const BrParameter,
    /// How many parameters there are.
    pub parameter_count: usize,
    /// Makes an instance and stores it in `*instance`.
    pub create: Option<
        unsafe extern "C" fn(
            setup: *const BrSetup,
            instance: *mut *mut c_void,
            error: *mut BrError,
        ) -> i32,
    >,
    /// Frees an instance; may be null.
    pub destroy: Option<unsafe extern "C" fn(instance: *mut c_void)>,
    /// The functions of its kind.
    pub methods: *const c_void,
}

/// What a shared library returns from `const BrLibrary *backreact_plugins(void)`.
#[repr(C)]
#[non_exhaustive]
pub struct BrLibrary {
    /// The size of this struct.
    pub size: usize,
    /// `BR_ABI_VERSION`.
    pub abi_version: u32,
    /// An array of its plugins.
    pub plugins: *const BrPlugin,
    /// How many plugins there are.
    pub plugin_count: usize,
}
