//! The `backreact` command, end to end. One binary holds all these tests, so they link once.

mod converge;
mod formats;
mod help;
mod orbit;
mod resonance;
mod resume;
mod run;
mod source;
mod support;
