//! The `backreact` command, end to end. One binary holds all these tests, so they link once.

mod help;
mod support;
