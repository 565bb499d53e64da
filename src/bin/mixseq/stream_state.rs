//! A stream and its `--state` file, which is kept up to date however the command ends.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use mixseq::online::Stream;
use mixseq::{AnyDensity, AnyShape};

use crate::{Outcome, fail_in_the_end, interrupt, tell};

/// The most that is lost where the process ends with no warning: in a power cut, or on Windows when
/// its console is closed.
const SAVE_EVERY: Duration = Duration::from_secs(5);

pub type AnyStream = Stream<AnyDensity, AnyShape>;

/// Other threads share it, so it is never locked while the command waits for its input or output.
#[derive(Clone)]
pub struct Shared(Arc<Mutex<State>>);

pub struct State {
    pub stream: AnyStream,
    path: Option<PathBuf>,
    saved_rows: u64,
    /// Whether the last save failed, so that the user has been warned.
    is_failing: bool,
}

impl Shared {
    /// Starts to save the `stream` to any `path`: at intervals, and on a signal.
    pub fn new(stream: AnyStream, path: Option<PathBuf>) -> Outcome<Self> {
        let (saved_rows, has_path) = (stream.n_rows(), path.is_some());
        let shared =
            Self(Arc::new(Mutex::new(State { stream, path, saved_rows, is_failing: false })));
        if has_path {
            let (on_signal, on_timer) = (shared.clone(), shared.clone());
            interrupt::on_interrupt(move || {
                if let Some(rows) = on_signal.lock().save_last() {
                    tell("note", &format!("interrupted; the state is saved after {rows} rows"));
                }
            });
            thread::Builder::new().spawn(move || {
                loop {
                    thread::sleep(SAVE_EVERY);
                    on_timer.lock().save_new_rows();
                }
            })?;
        }
        Ok(shared)
    }

    pub fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    /// A failure is only a warning, since a virus scanner or a backup may hold the file for a while.
    pub fn save_new_rows(&mut self) {
        let rows = self.stream.n_rows();
        let Some(path) = self.path.as_ref().filter(|_| rows > self.saved_rows) else { return };
        let saved = self.stream.save(path);
        match (&saved, self.is_failing) {
            (Ok(()), true) => tell("note", &format!("the state is saved again, after {rows} rows")),
            (Err(error), false) => {
                tell("warning", &format!("{error}; the stream goes on, and will try again"));
            }
            _ => {}
        }
        self.is_failing = saved.is_err();
        if saved.is_ok() {
            self.saved_rows = rows;
        }
    }

    /// Saves for the last time, under another name if need be. Returns the number of rows, if the
    /// `--state` file now holds them.
    pub fn save_last(&mut self) -> Option<u64> {
        let rows = self.stream.n_rows();
        let path = self.path.take().filter(|_| rows > 0)?;
        let Err(error) = self.stream.save(&path) else { return Some(rows) };
        let name = Path::new(path.file_name().unwrap_or_default());
        // The current folder serves if the state's own is gone.
        let mut others =
            [&path, name].map(|it| it.with_added_extension(rows.to_string())).into_iter();
        match others.find(|other| !other.exists() && self.stream.save(other).is_ok()) {
            Some(other) => {
                fail_in_the_end(&format!("{error}; the state is in {} instead", other.display()))
            }
            None => fail_in_the_end(&error),
        }
        None
    }
}
