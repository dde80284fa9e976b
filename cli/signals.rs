//! The signals that ask for a checkpoint and a stop.

use backreact_engine::error::{Error, Result};
use signal_hook::consts::signal;
use std::ffi::c_int;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

const WATCHED: &[(c_int, &str)] = &[
    (signal::SIGINT, "SIGINT"),
    (signal::SIGTERM, "SIGTERM"),
    #[cfg(unix)]
    (signal::SIGUSR1, "SIGUSR1"),
];

/// Remembers the last signal, in place of dying of it.
#[derive(Clone)]
pub struct Signals(Arc<AtomicUsize>);

impl Signals {
    /// Starts to catch SIGINT, SIGTERM and SIGUSR1.
    pub fn watch() -> Result<Self> {
        let last = Arc::new(AtomicUsize::new(usize::MAX));
        let failed = |cause| Error::failed(format!("cannot catch signals: {cause}"));
        for (index, (number, _)) in WATCHED.iter().enumerate() {
            signal_hook::flag::register_usize(*number, last.clone(), index).map_err(failed)?;
        }
        // A limit on the size of files then shows as a failed write, which can be reported.
        #[cfg(unix)]
        signal_hook::flag::register(signal::SIGXFSZ, Arc::default()).map_err(failed)?;
        Ok(Self(last))
    }

    /// Breaks, with the reason to stop, once a signal has arrived.
    pub fn verdict(&self) -> ControlFlow<String> {
        match self.received() {
            Some(signal) => ControlFlow::Break(format!("the run received {signal}")),
            None => ControlFlow::Continue(()),
        }
    }

    /// The name of the signal that has arrived, if one has.
    pub fn received(&self) -> Option<&'static str> {
        WATCHED.get(self.0.load(Ordering::Relaxed)).map(|(_, name)| *name)
    }
}
