//! The library's errors as Python's, with the same words.

use std::io;

use mixseq::io::ReadError;
use mixseq::signal::SignalError;
use mixseq::spec::SpecError;
use pyo3::PyErr;
use pyo3::exceptions::PyValueError;

pub type Result<T> = std::result::Result<T, Failure>;

pub struct Failure(PyErr);

impl Failure {
    /// A `ValueError`, or the `OSError` that suits `cause`.
    fn new(message: String, cause: Option<&io::Error>) -> Self {
        match cause {
            Some(cause) => Self(io::Error::new(cause.kind(), message).into()),
            None => Self(PyValueError::new_err(message)),
        }
    }
}

impl From<mixseq::Error> for Failure {
    fn from(error: mixseq::Error) -> Self {
        match &error {
            mixseq::Error::Io { source, .. } => Self::new(error.to_string(), Some(source)),
            _ => Self::new(error.to_string(), None),
        }
    }
}

fn cause_of(error: &ReadError) -> Option<&io::Error> {
    match error {
        ReadError::Open { source, .. } | ReadError::Io(source) => Some(source),
        _ => None,
    }
}

impl From<ReadError> for Failure {
    fn from(error: ReadError) -> Self {
        Self::new(error.to_string(), cause_of(&error))
    }
}

impl From<SignalError> for Failure {
    fn from(error: SignalError) -> Self {
        let cause = if let SignalError::Read(it) = error.cause() { cause_of(it) } else { None };
        Self::new(error.to_string(), cause)
    }
}

impl From<SpecError> for Failure {
    fn from(error: SpecError) -> Self {
        match error {
            SpecError::Model(error) => error.into(),
            SpecError::Read(error) => error.into(),
            _ => Self::new(error.to_string(), None),
        }
    }
}

impl From<serde_json::Error> for Failure {
    fn from(error: serde_json::Error) -> Self {
        Self::new(error.to_string(), None)
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        failure.0
    }
}
