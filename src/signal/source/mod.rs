//! The files that waveforms come in.

mod aewin;
mod array;
mod tradb;
mod wav;

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use super::SignalError;
use super::error::Result;

/// Files of waveforms, and what they do not say about themselves.
///
/// WAV, NumPy `.npy` and MATLAB `.mat` files and AEWin's streaming exports are consecutive parts
/// of one recording, in the order given. Vallen `.tradb` files and AEWin's hit exports hold
/// waveforms that are already cut. A file's format is told from its content.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct WaveformFiles {
    pub(super) paths: Vec<PathBuf>,
    pub(super) rate: Option<f64>,
    pub(super) unit: Option<f64>,
    pub(super) variable: Option<String>,
    pub(super) channels: Vec<u32>,
}

impl WaveformFiles {
    /// Names the files; nothing is opened yet.
    pub fn new(paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        let paths = paths.into_iter().map(Into::into).collect();
        Self { paths, rate: None, unit: None, variable: None, channels: Vec::new() }
    }

    /// A recording's sampling rate. `.npy` and `.mat` files need it; it overrides a WAV header.
    pub fn rate(self, hertz: f64) -> Self {
        Self { rate: Some(hertz), ..self }
    }

    /// The voltage that a stored 1 stands for, or full scale in an integer WAV file. Default: 1 V.
    pub fn unit(self, volts: f64) -> Self {
        Self { unit: Some(volts), ..self }
    }

    /// The variable to read from `.mat` files that hold more than one signal.
    pub fn variable(self, name: impl Into<String>) -> Self {
        Self { variable: Some(name.into()), ..self }
    }

    /// The one channel to read from a recording that has several, counting from 1; or the
    /// sensors to keep among cut waveforms, where the default is all.
    pub fn channels(self, channels: impl IntoIterator<Item = u32>) -> Self {
        Self { channels: channels.into_iter().collect(), ..self }
    }
}

/// What a part of a continuous recording says about itself.
#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    pub rate: Option<f64>,
    /// Volts for a stored 1.
    pub unit: Option<f64>,
    /// How many channels lie side by side.
    pub channels: usize,
    /// The instrument's number for the only channel.
    pub sensor: Option<u32>,
    /// Samples in each channel.
    pub samples: u64,
}

/// What a file of cut waveforms says about itself.
#[derive(Clone, Copy, Debug)]
pub(super) struct Index {
    /// The time of its first waveform.
    pub start: f64,
    pub records: u64,
}

pub(super) enum Contents {
    Recording(Layout),
    Records(Index),
}

/// A waveform that an instrument cut.
pub(super) struct Record {
    pub time: f64,
    pub channel: u32,
    pub rate: f64,
    pub threshold: Option<f64>,
    pub volts: Vec<f64>,
}

/// Takes the next samples of a recording, as they are stored.
pub(super) type SampleSink<'a> = &'a mut dyn FnMut(Vec<f64>) -> Result;
/// Takes the next waveform.
pub(super) type RecordSink<'a> = &'a mut dyn FnMut(Record) -> Result;

/// How many samples a reader hands over at a time, at most.
const CHUNK: usize = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Format {
    Wav,
    Npy,
    Mat,
    Tradb,
    Aewin,
}

/// A file of a known format. It is not held open, as there may be thousands.
pub(super) struct Source<'a> {
    pub path: &'a Path,
    format: Format,
    variable: Option<&'a str>,
}

impl<'a> Source<'a> {
    pub fn identify(path: &'a Path, variable: Option<&'a str>) -> Result<Self> {
        if !fs::metadata(path).map_err(SignalError::io)?.is_file() {
            return Err(SignalError::format(
                "this is a folder or a pipe; name the files themselves",
            ));
        }
        let mut start = Vec::new();
        open(path)?.take(4096).read_to_end(&mut start).map_err(SignalError::io)?;
        let format = match &start[..] {
            [] => return Err(SignalError::CutOff("it is empty".into())),
            start if start.starts_with(b"RIFF") || start.starts_with(b"RF64") => Format::Wav,
            start if start.starts_with(b"\x93NUMPY") => Format::Npy,
            start if start.starts_with(b"SQLite format 3") => Format::Tradb,
            start if aewin::recognises(start) => Format::Aewin,
            start if crate::io::mat::is_mat(start) => Format::Mat,
            _ => {
                return Err(SignalError::format(
                    "this is not a WAV, .npy, .mat or Vallen .tradb file, nor an AEWin waveform \
                     export; a table of hits goes straight to `mixseq fit`",
                ));
            }
        };
        if variable.is_some() && format != Format::Mat {
            return Err(SignalError::setting("variable", "is for .mat files only; leave it out"));
        }
        Ok(Self { path, format, variable })
    }

    pub fn contents(&self) -> Result<Contents> {
        match self.format {
            Format::Wav => wav::layout(self.path).map(Contents::Recording),
            Format::Npy => array::npy_layout(self.path).map(Contents::Recording),
            Format::Mat => array::mat_layout(self.path, self.variable).map(Contents::Recording),
            Format::Tradb => tradb::index(self.path).map(Contents::Records),
            Format::Aewin => aewin::contents(self.path),
        }
    }

    /// Streams one channel, counted from 0, of a file whose contents are a recording.
    pub fn read_samples(&self, channel: usize, sink: SampleSink) -> Result {
        match self.format {
            Format::Wav => wav::read(self.path, channel, sink),
            Format::Npy => array::read_npy(self.path, channel, sink),
            Format::Mat => array::read_mat(self.path, self.variable, channel, sink),
            Format::Aewin => aewin::read_samples(self.path, sink),
            Format::Tradb => unreachable!("a .tradb file holds records"),
        }
    }

    /// Streams, in order of time, the waveforms of a file whose contents are records.
    pub fn read_records(&self, sink: RecordSink) -> Result {
        match self.format {
            Format::Tradb => tradb::read(self.path, sink),
            Format::Aewin => sink(aewin::read_record(self.path)?),
            _ => unreachable!("the other formats hold recordings"),
        }
    }
}

fn open(path: &Path) -> Result<File> {
    File::open(path).map_err(SignalError::io)
}
