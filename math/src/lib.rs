//! Mathematics shared by the `backreact` engine and its plugins.
//!
//! This crate serves the other `backreact` crates and is not a stable interface of its own.

pub mod quadrature;
pub mod series;
pub mod simd;
