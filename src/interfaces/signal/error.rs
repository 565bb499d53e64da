//! What can go wrong between a waveform and its hits.

use std::io;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use crate::io::{ReadError, printable};

/// Why waveforms could not be turned into hits.
///
/// Messages name a setting by its flag in `mixseq hits`; the builder method is named alike.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SignalError {
    /// A setting is out of range, or does not suit the files.
    #[error("--{name} {problem}")]
    #[non_exhaustive]
    Setting {
        /// The setting.
        name: &'static str,
        /// What is wrong with it, and what would do.
        problem: String,
    },
    /// Neither the files nor the caller gave the sampling rate.
    #[error("the sampling rate is not stored in the file; give it, for example --rate 5MHz")]
    MissingRate,
    /// The high-pass cut-off is at or above half the sampling rate.
    #[error(
        "the high-pass cut-off of {cut_off} Hz is not below the Nyquist frequency of {nyquist} Hz; \
         lower --high-pass, or check --rate"
    )]
    #[non_exhaustive]
    AboveNyquist {
        /// The cut-off, in hertz.
        cut_off: f64,
        /// Half the sampling rate, in hertz.
        nyquist: f64,
    },
    /// A sample is NaN, infinite, or too large to be a voltage.
    #[error("sample {index} (counting from 0) is {value:e}, not a voltage; repair or remove it")]
    #[non_exhaustive]
    BadSample {
        /// Its position in the file, stream or waveform.
        index: u64,
        /// Its value, in volts.
        value: f64,
    },
    /// A waveform is empty or all zeros, so it has no spectrum.
    #[error("the waveform is empty or all zeros, so it has no features; leave it out")]
    Silent,
    /// A file ends before the data that it announces.
    #[error("the file is cut off: {0}; copy or export it again")]
    CutOff(String),
    /// A file is damaged, of a kind that is not read, or unlike the files beside it.
    #[error("{0}")]
    Format(String),
    /// A file could not be opened, or its container (such as NumPy or SQLite) could not be read.
    #[error(transparent)]
    Read(#[from] ReadError),
    /// The table could not be written.
    #[error("cannot write the table: {0}")]
    Write(io::Error),
    /// Another of these errors, met in a particular file.
    #[error("{}: {cause}", printable(&path.to_string_lossy()))]
    #[non_exhaustive]
    InFile {
        /// The file.
        path: PathBuf,
        /// What went wrong in it.
        cause: Box<SignalError>,
    },
}

pub(super) type Result<T = ()> = std::result::Result<T, SignalError>;

impl SignalError {
    /// The error itself, without the [`InFile`](Self::InFile) that says where it was met.
    pub fn cause(&self) -> &Self {
        match self {
            Self::InFile { cause, .. } => cause.cause(),
            other => other,
        }
    }

    pub(super) fn setting(name: &'static str, problem: impl Into<String>) -> Self {
        Self::Setting { name, problem: problem.into() }
    }

    pub(super) fn format(problem: impl Into<String>) -> Self {
        Self::Format(problem.into())
    }

    pub(super) fn io(error: io::Error) -> Self {
        Self::Read(error.into())
    }

    pub(super) fn in_file(self, path: impl Into<PathBuf>) -> Self {
        Self::InFile { path: path.into(), cause: Box::new(self) }
    }
}

/// Refuses a setting outside `range`, and NaN. `unit` follows each number in the message.
pub(super) fn check_range(
    name: &'static str,
    value: f64,
    range: RangeInclusive<f64>,
    unit: &str,
) -> Result {
    if range.contains(&value) {
        return Ok(());
    }
    let show = |x: f64| match x.abs() {
        0.0 | 1e-3..1e9 => format!("{x}{unit}"),
        _ => format!("{x:e}{unit}"),
    };
    let (value, low, high) = (show(value), show(*range.start()), show(*range.end()));
    Err(SignalError::setting(name, format!("is {value}, but must be from {low} to {high}")))
}

/// Refuses samples from which a feature could come out as NaN or infinite.
pub(super) fn check_samples(volts: &[f64], first_index: u64) -> Result {
    match volts.iter().position(|value| value.is_nan() || value.abs() > 1e30) {
        None => Ok(()),
        Some(i) => Err(SignalError::BadSample { index: first_index + i as u64, value: volts[i] }),
    }
}
