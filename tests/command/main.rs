//! The `backreact` command, end to end. One binary holds all these tests, so they link once.

mod converge;
mod corners;
mod export;
mod formats;
mod help;
mod orbit;
mod physics;
mod plugins;
mod report;
mod resonance;
mod resume;
mod run;
mod scan;
mod source;
mod support;
