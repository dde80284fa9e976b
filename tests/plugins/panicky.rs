//! A Rust plugin that panics.

use backreact_plugin::{Error, Parameter, Plugin, Profile, Setup, Table, Window};
use std::ffi::CStr;

struct Panicky;

impl Plugin for Panicky {
    const NAME: &'static CStr = c"panicky";
    const SUMMARY: &'static CStr = c"A window that panics";
    const PARAMETERS: &'static [Parameter] =
        &[Parameter::new(c"early", c"1 to panic when it is made, 0 when it is evaluated")];

    fn new(setup: &Setup) -> Result<Self, Error> {
        assert!(setup.values()? == [0.0], "made of nothing");
        Ok(Self)
    }
}

impl Window for Panicky {
    fn profile(&self, _: f64) -> Profile {
        panic!("nothing to see")
    }
}

backreact_plugin::export!(&[Table::window::<Panicky>()]);
