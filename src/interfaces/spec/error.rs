//! Why a specification cannot be read or carried out.

use crate::error::Error;
use crate::io::ReadError;

pub(super) type Result<T = ()> = std::result::Result<T, SpecError>;

/// Why a specification cannot be read or carried out. Messages name options by their flags.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SpecError {
    /// An option is unknown, has a value of the wrong kind, or does not go with another.
    #[error("{0}")]
    Usage(String),
    /// The options do not suit the rows or the files.
    #[error("{0}")]
    Input(String),
    /// A table cannot be read.
    #[error(transparent)]
    Read(#[from] ReadError),
    /// A model cannot be made or fitted.
    #[error(transparent)]
    Model(#[from] Error),
}

pub(super) fn usage<T>(message: impl Into<String>) -> Result<T> {
    Err(SpecError::Usage(message.into()))
}

pub(super) fn unsuited<T>(message: impl Into<String>) -> Result<T> {
    Err(SpecError::Input(message.into()))
}
