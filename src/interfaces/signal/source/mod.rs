//! The files that waveforms come in.

mod array;
mod dta;
mod text;
mod tradb;
mod wav;

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

pub(super) use self::dta::settle_scales;
use super::SignalError;
use super::error::Result;
use crate::io::format::{Format, TELLING_BYTES};
use crate::io::printable;

/// Files of waveforms, and what they do not say about themselves.
///
/// WAV, NumPy `.npy` and MATLAB `.mat` files, columns of text, LabVIEW `.lvm` files and AEWin's
/// streaming exports are consecutive parts of one recording, in the order given. Vallen `.tradb`
/// and Mistras `.DTA` files and AEWin's hit exports hold waveforms that are already cut. A file's
/// format is told from its content. For files that each hold one hit and do not say so, see
/// [`cut`](Self::cut).
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct WaveformFiles {
    pub(super) paths: Vec<PathBuf>,
    pub(super) rate: Option<f64>,
    pub(super) unit: Option<f64>,
    pub(super) variable: Option<String>,
    pub(super) channels: Vec<u32>,
    pub(super) cut: Option<bool>,
    pub(super) refuses_doubt: bool,
}

impl WaveformFiles {
    /// Names the files; nothing is opened yet.
    pub fn new(paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        let paths = paths.into_iter().map(Into::into).collect();
        Self {
            paths,
            rate: None,
            unit: None,
            variable: None,
            channels: Vec::new(),
            cut: None,
            refuses_doubt: false,
        }
    }

    /// A recording's sampling rate. Arrays, and text without times, need it; it overrides a file's
    /// own.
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

    /// Whether each file of samples is one hit (`--cut`), or a part of one recording (`--joined`).
    ///
    /// By default they are joined, with a note if they look like hits. Such hits have no times, so they are numbered from 1 in the order of the files.
    pub fn cut(self, is_cut: bool) -> Self {
        Self { cut: Some(is_cut), ..self }
    }

    /// Makes it an error, as in `mixseq hits`, if files of one length look like hits and
    /// [`cut`](Self::cut) does not say what they are.
    pub fn refuse_doubt(self) -> Self {
        Self { refuses_doubt: true, ..self }
    }
}

/// What a part of a continuous recording says about itself.
#[derive(Clone, Debug, Default)]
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
    /// The time of the first sample in seconds, if the file has times.
    pub start: Option<f64>,
    /// One for each channel, if they are columns of text.
    pub described: Vec<Channel>,
    /// What the user should be told about the file.
    pub notes: Vec<String>,
}

/// A column of samples.
#[derive(Clone, Debug)]
pub(super) struct Channel {
    pub name: String,
    /// Volts for a written 1.
    pub unit: Option<f64>,
    /// What stands in for an infinite sample, which is how a scope writes one beyond its range.
    pub limit: Option<f64>,
}

/// What a file of cut waveforms says about itself.
#[derive(Debug)]
pub(super) struct Index {
    /// The time of its first waveform.
    pub start: f64,
    pub records: u64,
    pub highest_rate: f64,
    /// Empty but for a `.DTA` file.
    pub survey: Box<dta::Survey>,
}

impl Index {
    pub fn new(start: f64, records: u64, highest_rate: f64) -> Self {
        Self { start, records, highest_rate, survey: Box::default() }
    }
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

/// A file of a known format. It is not held open, as there may be thousands.
pub(super) struct Source<'a> {
    pub path: &'a Path,
    format: Format,
    files: &'a WaveformFiles,
}

impl<'a> Source<'a> {
    /// `path` is one of `files`.
    pub fn identify(path: &'a Path, files: &'a WaveformFiles) -> Result<Self> {
        if !fs::metadata(path).map_err(SignalError::io)?.is_file() {
            return Err(SignalError::format(
                "this is a folder or a pipe; name the files themselves",
            ));
        }
        let mut start = Vec::new();
        open(path)?.take(TELLING_BYTES).read_to_end(&mut start).map_err(SignalError::io)?;
        if start.is_empty() {
            return Err(SignalError::CutOff("it is empty".into()));
        }
        let format = Format::of(&start)?;
        if files.variable.is_some() && format != Format::Mat {
            return Err(SignalError::setting("variable", "is for .mat files only; leave it out"));
        }
        Ok(Self { path, format, files })
    }

    pub fn contents(&self) -> Result<Contents> {
        match self.format {
            Format::Wav => wav::layout(self.path).map(Contents::Recording),
            Format::Npy => array::npy_layout(self.path).map(Contents::Recording),
            Format::Mat => array::mat_layout(self.path, self.variable()).map(Contents::Recording),
            Format::Sqlite => tradb::index(self.path).map(Contents::Records),
            Format::Dta => dta::index(self.path, self.is_alone()).map(Contents::Records),
            Format::Text => text::contents(self.path, self.files),
            Format::Xlsx => Err(SignalError::format(
                "this is a workbook or a zip archive; save a waveform in it as CSV or .npy, while a \
                 table of hits goes straight to `mixseq fit`",
            )),
        }
    }

    /// Streams one channel, counted from 0, of a file whose contents are a recording.
    pub fn read_samples(&self, channel: usize, sink: SampleSink) -> Result {
        match self.format {
            Format::Wav => wav::read(self.path, channel, sink),
            Format::Npy => array::read_npy(self.path, channel, sink),
            Format::Mat => array::read_mat(self.path, self.variable(), channel, sink),
            Format::Text => text::read_samples(self.path, channel, sink),
            _ => unreachable!("the other formats hold no recording"),
        }
    }

    /// Streams the waveforms of a file whose contents are records, and returns any notes on it.
    pub fn read_records(&self, index: &Index, sink: RecordSink) -> Result<Vec<String>> {
        match self.format {
            Format::Sqlite => tradb::read(self.path, sink)?,
            Format::Text => sink(text::read_record(self.path)?)?,
            Format::Dta => return dta::read(self.path, self.is_alone(), &index.survey, sink),
            _ => unreachable!("the other formats hold no records"),
        }
        Ok(Vec::new())
    }

    /// A note on this file, with its name if there are others.
    pub fn about(&self, note: &str) -> String {
        match self.is_alone() {
            true => note.to_owned(),
            false => format!("{}: {note}", printable(&self.path.to_string_lossy())),
        }
    }

    fn variable(&self) -> Option<&str> {
        self.files.variable.as_deref()
    }

    fn is_alone(&self) -> bool {
        self.files.paths.len() == 1
    }
}

fn open(path: &Path) -> Result<File> {
    File::open(path).map_err(SignalError::io)
}
