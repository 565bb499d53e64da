//! Finding the files that continue a test. Their names follow no one rule, so their contents tell.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use super::messages::{Messages, Next, id, seconds};

/// What a file says before its first data.
pub(super) struct Opening {
    pub path: PathBuf,
    /// Only a file that continues another has one.
    pub stamp: Option<Vec<u8>>,
    /// When the test began.
    start: Option<Vec<u8>>,
    first_time: f64,
}

pub(super) struct Series {
    current: Option<Opening>,
    /// The folder's files that continue some test.
    others: Vec<Opening>,
}

impl Series {
    pub fn after(path: &Path) -> Self {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        let extension = |path: &Path| path.extension().map(|it| it.to_ascii_lowercase());
        let entries =
            fs::read_dir(folder.unwrap_or(Path::new("."))).into_iter().flatten().flatten();
        let mut paths: Vec<_> = entries.map(|entry| entry.path()).collect();
        paths.retain(|other| extension(other) == extension(path) && other.is_file());
        paths.sort();
        Self {
            current: Opening::read(path, false),
            others: paths.iter().filter_map(|other| Opening::read(other, true)).collect(),
        }
    }

    /// Whether no file in the folder continues any test.
    pub fn is_empty(&self) -> bool {
        self.others.is_empty()
    }

    /// The next file of the test. `stamp` is the one that the current file ended with.
    pub fn next(&mut self, stamp: Option<&[u8]>) -> Option<&Opening> {
        let current = self.current.take()?;
        let follows = |other: &Opening| {
            let is_same_test = match (&current.start, &other.start) {
                (Some(ours), Some(theirs)) => ours == theirs,
                _ => stamp.is_some() && stamp == other.stamp.as_deref(),
            };
            is_same_test && other.first_time > current.first_time
        };
        let later = self.others.iter().enumerate().filter(|(_, other)| follows(other));
        let (next, _) = later.min_by(|(_, a), (_, b)| a.first_time.total_cmp(&b.first_time))?;
        Some(self.current.insert(self.others.remove(next)))
    }
}

impl Opening {
    /// `None` if the file cannot be opened, or must continue another and does not.
    fn read(path: &Path, must_continue: bool) -> Option<Self> {
        let mut messages = Messages::new(File::open(path).ok()?);
        // A file without data can only be the last.
        let first_time = f64::INFINITY;
        let mut opening = Self { path: path.to_owned(), stamp: None, start: None, first_time };
        while let Ok(Next::Message) = messages.advance() {
            match messages.body() {
                [id::CONTINUED, stamp @ ..] if messages.start() == 0 => {
                    opening.stamp = Some(stamp.to_vec());
                }
                _ if must_continue && opening.stamp.is_none() => break,
                [id::START_DATE, text @ ..] => opening.start = Some(text.to_vec()),
                [id::HIT | id::TIME_DRIVEN, time @ ..]
                | [id::TRANSIENT, id::WAVEFORM, time @ ..] => {
                    opening.first_time = seconds(time).unwrap_or(first_time);
                    break;
                }
                _ => {}
            }
        }
        (!must_continue || opening.stamp.is_some()).then_some(opening)
    }
}
