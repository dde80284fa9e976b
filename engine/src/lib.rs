//! The engine of `backreact`: a scalar charge and its own field, evolved together.
//!
//! Data flows one way: config → plugins → evolution → records → analysis → report.

#[doc(hidden)]
pub mod analysis;
#[doc(hidden)]
pub mod batch;
pub mod config;
#[doc(hidden)]
pub mod convergence;
pub mod error;
pub mod evolution;
pub mod export;
mod field;
pub mod loader;
pub mod particle;
#[doc(hidden)]
pub mod parts;
#[doc(hidden)]
pub mod plot;
pub mod problem;
#[doc(hidden)]
pub mod puncture;
pub mod records;
pub mod report;
#[doc(hidden)]
pub mod resonance;
pub mod run;
mod source;
mod sync;
pub mod window;
pub mod worldline;
