//! Mistras `.DTA` files, which AEWin writes while it acquires.
//!
//! A file is a run of messages, each a 16-bit length, an ID and a body. The leading ones describe
//! the setup, and the rest are hits, waveforms and readings of the loads. A long test goes on in
//! further files, which repeat the setup. No crate reads the format.

mod fields;
mod hits;
mod messages;
#[cfg(feature = "signal")]
pub(crate) mod scale;
mod series;
mod setup;
#[cfg(feature = "signal")]
mod waveform;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

pub(super) use hits::Hits;
#[cfg(feature = "signal")]
pub(crate) use waveform::Waveform;

use self::messages::{Messages, id};
use self::series::Series;
use self::setup::Setup;
use super::ReadError;
use super::error::quoted;

/// Whether a file that starts with these bytes may be a `.DTA` file. Four bytes can rule it out.
pub(super) fn may_be_dta(start: &[u8]) -> bool {
    matches!(start, [_, _, id::PRODUCT | id::SETUP, 0, ..] | [_, _, id::CONTINUED, _, ..])
}

pub(super) fn is_dta(start: &[u8]) -> bool {
    // The two leading IDs are also `)` and `*` in UTF-16, where every other byte stays zero.
    let is_utf16 = start.iter().skip(3).step_by(2).take(5).all(|&byte| byte == 0);
    may_be_dta(start) && start.contains(&0) && !is_utf16
}

/// The files in which the test goes on that begins in `input`, the file at `path`.
pub(super) fn later_parts(input: impl Read, path: &Path) -> Vec<PathBuf> {
    let mut test = Test::new(input).with_later_files(path);
    test.forgives_a_cut = true;
    // Only the end of a file shows whether its test goes on. Any fault is for `read` to report.
    while test.series.as_ref().is_some_and(|series| !series.is_empty())
        && let Ok(Some(_)) = test.next_event()
    {}
    test.later_parts
}

/// The messages of one test, with the setup that is in force.
pub(crate) struct Test<R> {
    messages: Messages<Part<R>>,
    setup: Setup,
    /// Where to look for further files, if anywhere.
    series: Option<Series>,
    /// Those that have been opened.
    later_parts: Vec<PathBuf>,
    /// The name of the file being read, if it is not the first.
    part_name: Option<String>,
    /// The time of the latest hit or waveform.
    time: Option<f64>,
    /// Whether the test has stopped since the latest hit or waveform.
    is_stopped: bool,
    /// Whether it stopped for good. Some boards end each file of a test with an abort.
    is_over: bool,
    /// The stamp that the next file should open with, if this one has announced a next.
    continuation: Option<Vec<u8>>,
    forgives_a_cut: bool,
    /// Whether the caller reads the test's other files itself.
    is_one_of_several: bool,
    is_finished: bool,
    pub notes: Vec<String>,
}

enum Part<R> {
    First(R),
    Later(File),
}

impl<R: Read> Read for Part<R> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        match self {
            Self::First(input) => input.read(buffer),
            Self::Later(file) => file.read(buffer),
        }
    }
}

/// A message that is data, and not setup.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Event {
    Hit,
    Waveform,
    SensorTestHit,
    SensorTestWaveform,
    /// A reading of the loads and levels, at a fixed interval or on the user's demand.
    Reading,
}

impl<R: Read> Test<R> {
    pub fn new(input: R) -> Self {
        Self {
            messages: Messages::new(Part::First(input)),
            setup: Setup::default(),
            series: None,
            later_parts: Vec::new(),
            part_name: None,
            time: None,
            is_stopped: false,
            is_over: false,
            continuation: None,
            forgives_a_cut: false,
            is_one_of_several: false,
            is_finished: false,
            notes: Vec::new(),
        }
    }

    /// Goes on with the files beside `path`, the input's own, that continue its test.
    pub fn with_later_files(self, path: &Path) -> Self {
        Self { series: Some(Series::after(path)), ..self }
    }

    /// Says nothing of the test's other files, which the caller reads itself.
    #[cfg(feature = "signal")]
    pub fn one_of_several(self) -> Self {
        Self { is_one_of_several: true, ..self }
    }

    /// When the test began, which its files have in common.
    #[cfg(feature = "signal")]
    pub fn start(&self) -> Option<&str> {
        self.setup.start.as_deref()
    }

    /// Whether a hit or a waveform of the specimen has been read.
    #[cfg(feature = "signal")]
    pub fn has_data(&self) -> bool {
        self.time.is_some()
    }

    /// The next waveform, in the order of the file. It and the hits before it are added to any
    /// `scale`.
    #[cfg(feature = "signal")]
    pub fn next_waveform(
        &mut self,
        mut scale: Option<&mut scale::Scale>,
    ) -> Result<Option<Waveform<'_>>, ReadError> {
        while let Some(event) = self.next_event()? {
            match (event, &mut scale) {
                (Event::Waveform | Event::SensorTestWaveform, _) => {
                    let waveform = Waveform::read(self.messages.body(), &self.setup);
                    let waveform = waveform.map_err(|problem| self.damaged(problem))?;
                    scale.into_iter().for_each(|scale| scale.add_waveform(&waveform, &self.setup));
                    return Ok(Some(waveform));
                }
                (Event::Hit | Event::SensorTestHit, Some(scale)) => {
                    let is_new = std::mem::take(&mut self.setup.has_new_features);
                    scale.add_hit(self.messages.body(), is_new.then_some(&self.setup));
                }
                _ => {}
            }
        }
        Ok(None)
    }

    /// Moves to the next message of data. Unknown messages are passed over.
    fn next_event(&mut self) -> Result<Option<Event>, ReadError> {
        while self.advance()? {
            let body = self.messages.body();
            let (event, time) = match body {
                [id::HIT, rest @ ..] => (Event::Hit, rest),
                [id::TRANSIENT, id::WAVEFORM, rest @ ..] => (Event::Waveform, rest),
                [id::SENSOR_TEST, ..] => return Ok(Some(Event::SensorTestHit)),
                [id::TRANSIENT, id::SENSOR_TEST, ..] => return Ok(Some(Event::SensorTestWaveform)),
                [id::TIME_DRIVEN | id::USER_FORCED, ..] => return Ok(Some(Event::Reading)),
                _ => {
                    self.take_note()?;
                    continue;
                }
            };
            self.time = messages::seconds(time).or(self.time);
            (self.is_stopped, self.is_over) = (false, false);
            self.continuation = None;
            return Ok(Some(event));
        }
        Ok(None)
    }

    /// Acts on a message that is no data.
    fn take_note(&mut self) -> Result<(), ReadError> {
        match self.messages.body() {
            [id::STOP, ..] => (self.is_stopped, self.is_over) = (true, true),
            [id::ABORT, ..] => self.is_stopped = true,
            [id::CONTINUED, stamp @ ..] if self.messages.start() > 0 => {
                self.continuation = Some(stamp.to_vec());
            }
            [id::CONTINUED, ..] if self.part_name.is_none() && !self.is_one_of_several => self.notes.push(
                "The file continues a test that began in another; name the first file to read it \
                 all."
                    .to_owned(),
            ),
            body => self.setup.apply(body).map_err(|problem| self.damaged(problem))?,
        }
        Ok(())
    }

    /// Moves to the next message, in this file or the next. Returns false at the end of the test.
    fn advance(&mut self) -> Result<bool, ReadError> {
        while !self.is_finished {
            match self.messages.advance()? {
                messages::Next::Message => return Ok(true),
                messages::Next::End => self.end_part(false)?,
                messages::Next::Broken(how) => {
                    let whole = self.messages.start();
                    let problem = format!("{} {how}{}", self.part(), self.after_time());
                    if !self.forgives_a_cut {
                        self.is_finished = true;
                        return Err(ReadError::Unfinished { problem, whole });
                    }
                    self.notes.push(format!("Read only the first {whole} bytes: {problem}."));
                    self.end_part(true)?;
                }
            }
        }
        Ok(false)
    }

    fn end_part(&mut self, is_cut: bool) -> Result<(), ReadError> {
        let stamp = self.continuation.take();
        let series = self.series.as_mut().filter(|_| stamp.is_some() || !self.is_over);
        let next = series.and_then(|series| series.next(stamp.as_deref()));
        let Some(next) = next else {
            self.is_finished = true;
            let (part, bytes) = (self.part(), self.messages.start());
            if stamp.is_some() && !self.is_one_of_several {
                self.notes.push(format!(
                    "The test goes on after {part}, in a file that was not read with it."
                ));
            } else if stamp.is_none() && !self.is_stopped && !is_cut {
                self.notes.push(format!(
                    "The test was never stopped, so {part} may be cut off: it ends at byte {bytes}{}.",
                    self.after_time()
                ));
            }
            return Ok(());
        };
        let name = quoted(&next.path.file_name().unwrap_or_default().to_string_lossy());
        self.notes.push(match stamp.is_some_and(|stamp| Some(stamp) != next.stamp) {
            true => format!("Read on in {name}, but a file of the test is missing before it."),
            false => format!("Read on in {name}, which continues the test."),
        });
        let file = File::open(&next.path).map_err(|error| ReadError::open(&next.path, error))?;
        self.messages = Messages::new(Part::Later(file));
        self.later_parts.push(next.path.clone());
        self.part_name = Some(name);
        Ok(())
    }

    fn part(&self) -> &str {
        self.part_name.as_deref().unwrap_or("the file")
    }

    fn after_time(&self) -> String {
        self.time
            .map_or(", before any hit".to_owned(), |time| format!(", after the hit at {time} s"))
    }

    /// The error for the current message.
    fn damaged(&self, problem: &str) -> ReadError {
        ReadError::damaged("Mistras .DTA", format!("{}, {problem}", self.place()))
    }

    /// Where the current message is.
    fn place(&self) -> String {
        format!("at byte {} of {}", self.messages.start(), self.part())
    }
}
