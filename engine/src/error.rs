//! Why something could not be done.

use backreact_plugin::host::PluginError;
use std::fmt;

/// Whose move it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input must change; nothing was computed.
    BadInput,
    /// The input was accepted, and then a computation, a plugin or the disk failed.
    Failed,
}

/// A failure, with its cause and the way out.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Error {
    /// Whose move it is.
    pub kind: ErrorKind,
    /// The config key at fault, such as `orbit.p`.
    pub key: Option<String>,
    /// The cause and the way out.
    pub message: String,
}

/// The result of anything in the engine that can fail.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// A refusal of the value of `key`.
    pub fn refused(key: &str, message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::BadInput, key: Some(key.into()), message: message.into() }
    }

    /// A failure after the input was accepted.
    pub fn failed(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Failed, key: None, message: message.into() }
    }
}

impl From<PluginError> for Error {
    fn from(error: PluginError) -> Self {
        Self::failed(error.to_string())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.key {
            Some(key) => write!(f, "{key}: {}", self.message),
            None => f.write_str(&self.message),
        }
    }
}

impl std::error::Error for Error {}
