//! The ABI of a spacetime.

use super::BrError;
use std::ffi::c_void;

/// The index of h_tt.
///
/// A stationary, axisymmetric metric in coordinates (t, r, z = cos θ, φ) is given by eleven smooth
/// functions of r and z. With Z = (1 − z²) ∂_z, and Ω⁻¹ the inverse metric of the unit sphere,
///
///   √−g g⁻¹ = h_tt ∂_t² + 2 h_tr ∂_t ∂_r + h_rr ∂_r² + 2 h_tφ ∂_t ∂_φ + 2 h_rφ ∂_r ∂_φ + h_φφ ∂_φ²
///             + h_sphere Ω⁻¹ + 2 h_tz ∂_t Z + 2 h_rz ∂_r Z + 2 h_φz ∂_φ Z.
///
/// In this form nothing is singular on the axis. The coordinates should cross the future horizon.
pub const BR_METRIC_TT: usize = 0;
/// The index of h_tr.
pub const BR_METRIC_TR: usize = 1;
/// The index of h_rr.
pub const BR_METRIC_RR: usize = 2;
/// The index of h_tφ.
pub const BR_METRIC_TPHI: usize = 3;
/// The index of h_rφ.
pub const BR_METRIC_RPHI: usize = 4;
/// The index of h_φφ.
pub const BR_METRIC_PHIPHI: usize = 5;
/// The index of h_sphere.
pub const BR_METRIC_SPHERE: usize = 6;
/// The index of h_tz.
pub const BR_METRIC_TZ: usize = 7;
/// The index of h_rz.
pub const BR_METRIC_RZ: usize = 8;
/// The index of h_φz.
pub const BR_METRIC_PHIZ: usize = 9;
/// The index of √−g, which is r² + a²z² in Kerr.
pub const BR_METRIC_DENSITY: usize = 10;
/// How many functions make up a metric.
pub const BR_METRIC_COMPONENTS: usize = 11;
/// The highest degree that an expansion is asked for.
pub const BR_MAX_DEGREE: usize = 24;

/// A request for the Taylor coefficients of the metric about several points.
#[repr(C)]
#[non_exhaustive]
pub struct BrExpansion {
    /// The size of this struct.
    pub size: usize,
    /// The highest total degree wanted.
    pub degree: usize,
    /// How many points there are.
    pub point_count: usize,
    /// The radius of each point. It can be as large as 1e16.
    pub r: *const f64,
    /// The cos θ of each point.
    pub z: *const f64,
    /// The result, zeroed beforehand and ordered by point, then component, then coefficient.
    /// A component has (degree + 1)(degree + 2)/2 coefficients, and that of δr^i δz^j is at
    /// (i + j)(i + j + 1)/2 + j.
    pub coefficients: *mut f64,
}

/// The functions of a spacetime.
#[repr(C)]
#[non_exhaustive]
pub struct BrSpacetimeMethods {
    /// The size of this struct.
    pub size: usize,
    /// Expands the metric.
    pub expand: Option<
        unsafe extern "C" fn(
            instance: *const c_void,
            expansion: *const BrExpansion,
            error: *mut BrError,
        ) -> i32,
    >,
}

/// An instance of a spacetime, as an orbit receives it.
#[repr(C)]
#[non_exhaustive]
pub struct BrSpacetime {
    /// The size of this struct.
    pub size: usize,
    /// The spacetime's name.
    pub name: *const std::ffi::c_char,
    /// The first argument of its functions.
    pub instance: *const c_void,
    /// Its functions.
    pub methods: *const BrSpacetimeMethods,
}
