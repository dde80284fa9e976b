//! The shape of the evolution and of the report, which are not built yet.

#![allow(missing_docs)]

use crate::error::{Error, Result};
use crate::problem::Problem;
use crate::records::{Ending, Findings, Record};

pub enum Evolution {}

#[derive(serde::Serialize, serde::Deserialize)]
pub struct Snapshot;

pub struct Progress {
    pub fraction: f64,
    pub t: f64,
}

impl Evolution {
    pub fn new(_: &Problem) -> Result<Self> {
        Err(Error::failed("the evolution is not built yet"))
    }
    pub fn restore(problem: &Problem, _: Snapshot) -> Result<Self> {
        Self::new(problem)
    }
    pub fn advance(&mut self, _: &mut dyn FnMut(&Record) -> Result<()>) -> Result<Option<Ending>> {
        match *self {}
    }
    pub fn progress(&self) -> Progress {
        match *self {}
    }
    pub fn findings(&self) -> Findings {
        match *self {}
    }
    pub fn snapshot(&self) -> Snapshot {
        match *self {}
    }
    pub fn memory(&self) -> usize {
        match *self {}
    }
}
