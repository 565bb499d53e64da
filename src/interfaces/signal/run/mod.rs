//! Running the chain over files.

mod recording;
mod records;
mod signal;

use std::io::Write;
use std::sync::mpsc;
use std::thread;

use super::error::{Result, check_range};
use super::source::{Contents, Source};
use super::table::Table;
use super::{Chain, Hit, SignalError, WaveformFiles, features};
use crate::io::printable;
use recording::Recording;
use records::Records;

/// What a run over files found.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The number of hits.
    pub hits: u64,
    /// How many of them were cut short at [`Chain::max_duration`].
    pub capped: u64,
    /// How many cut waveforms were all zeros, and so were left out.
    pub silent: u64,
    /// The recording's length in seconds; `None` for waveforms that were already cut.
    pub seconds: Option<f64>,
    /// What was assumed or left out, as sentences that are safe to print.
    pub notes: Vec<String>,
}

impl Summary {
    fn count(&mut self, hits: &[Hit]) {
        self.hits += hits.len() as u64;
        self.capped += hits.iter().filter(|hit| hit.capped).count() as u64;
    }
}

impl Chain {
    /// Finds the hits in `files`, in memory that does not grow with their length.
    ///
    /// `receive` is called again and again with the next hits (often none) and the share of the
    /// input read so far, from 0 to 1. Hits come in order of time, except that files of cut
    /// waveforms are not interleaved, and a `.DTA` file keeps its own order. Every header is checked
    /// before the work starts.
    ///
    /// ```no_run
    /// use mixseq::signal::{Chain, SignalError, WaveformFiles};
    ///
    /// let files = WaveformFiles::new(["001.mat", "002.mat"]).variable("A").rate(5e6).unit(1e-3);
    /// let mut hits = Vec::new();
    /// Chain::new().run(&files, |next, _share| {
    ///     hits.extend(next);
    ///     Ok::<(), SignalError>(())
    /// })?;
    /// # Ok::<(), SignalError>(())
    /// ```
    ///
    /// # Errors
    /// If a setting or a file is unusable, or with the first error that `receive` returns.
    pub fn run<E: From<SignalError>>(
        &self,
        files: &WaveformFiles,
        receive: impl FnMut(Vec<Hit>, f64) -> std::result::Result<(), E>,
    ) -> std::result::Result<Summary, E> {
        Job::plan(self, files)?.run(receive)
    }

    /// Like [`run`](Self::run), but writes the hits to `out` as the CSV table of `mixseq hits`:
    /// `time`, `channel` and the [features](Self::feature_names), but for bands that the sampling
    /// rate leaves constant, such as those above the Nyquist frequency.
    /// `progress` gets the share of the input read so far.
    ///
    /// # Errors
    /// If a setting or a file is unusable, or `out` fails.
    pub fn write_csv(
        &self,
        files: &WaveformFiles,
        out: impl Write,
        mut progress: impl FnMut(f64),
    ) -> std::result::Result<Summary, SignalError> {
        let job = Job::plan(self, files)?;
        let rate = job.highest_rate();
        let varying = features::varying(&self.bands, rate);
        let constant = varying.iter().filter(|&&varies| !varies).count();
        let mut table =
            Table::new(out, &self.feature_names(), varying).map_err(SignalError::Write)?;
        let mut summary = job.run(|hits, share| {
            progress(share);
            hits.iter().try_for_each(|hit| table.write(hit)).map_err(SignalError::Write)
        })?;
        table.finish().map_err(SignalError::Write)?;
        if constant > 0 {
            summary.notes.push(format!(
                "Left out {constant} of the partial powers, which cannot vary under a Nyquist \
                 frequency of {} Hz; --bands chooses others.",
                (rate / 2.0) as f32
            ));
        }
        Ok(summary)
    }
}

/// Files whose headers have been checked against each other and against the settings.
enum Job<'a> {
    Recording(Box<Recording<'a>>),
    Records(Box<Records<'a>>),
}

impl<'a> Job<'a> {
    fn plan(chain: &'a Chain, files: &'a WaveformFiles) -> Result<Self> {
        let (mut parts, mut cut) = (Vec::new(), Vec::new());
        for path in &files.paths {
            let in_file = |error: SignalError| error.in_file(path);
            let source = Source::identify(path, files).map_err(in_file)?;
            match source.contents().map_err(in_file)? {
                Contents::Recording(layout) => parts.push((source, layout)),
                Contents::Records(index) => cut.push((source, index)),
            }
        }
        match (parts.first(), cut.first()) {
            (None, None) => Err(SignalError::format("no files were given")),
            (Some(_), None) => {
                check_range("unit", files.unit.unwrap_or(1.0), 1e-30..=1e30, " V")?;
                Ok(match files.cut {
                    Some(true) => Self::Records(Records::one_a_file(chain, files, parts)?.into()),
                    _ => Self::Recording(Recording::plan(chain, files, parts)?.into()),
                })
            }
            (None, Some(_)) if files.cut == Some(false) => Err(SignalError::setting(
                "joined",
                "does not suit waveforms that are cut; leave it out",
            )),
            (None, Some(_)) => Ok(Self::Records(Records::plan(chain, files, cut)?.into())),
            (Some((recording, _)), Some((records, _))) => Err(SignalError::Format(format!(
                "{} is a continuous recording, but {} holds cut waveforms; run them separately",
                printable(&recording.path.to_string_lossy()),
                printable(&records.path.to_string_lossy())
            ))),
        }
    }

    fn highest_rate(&self) -> f64 {
        match self {
            Self::Recording(recording) => recording.rate(),
            Self::Records(records) => records.highest_rate(),
        }
    }

    fn run<E: From<SignalError>>(
        self,
        receive: impl FnMut(Vec<Hit>, f64) -> std::result::Result<(), E>,
    ) -> std::result::Result<Summary, E> {
        match self {
            Self::Recording(recording) => recording.run(receive),
            Self::Records(records) => records.run(receive),
        }
    }
}

/// Runs `produce` on a thread of its own, at most `ahead` items in front of `consume`, so that
/// reading and decompressing overlap with the arithmetic.
fn read_ahead<T: Send, R: Send, E: From<SignalError>>(
    ahead: usize,
    produce: impl FnOnce(&mut dyn FnMut(T) -> Result) -> Result<R> + Send,
    consume: impl FnMut(T) -> std::result::Result<(), E>,
) -> std::result::Result<R, E> {
    thread::scope(|scope| {
        let (sender, receiver) = mpsc::sync_channel(ahead);
        // Sending fails only once `consume` has, and that error is the one returned.
        let mut send = move |item| sender.send(item).map_err(|_| SignalError::format("stopped"));
        let producer = thread::Builder::new()
            .spawn_scoped(scope, move || produce(&mut send))
            .map_err(SignalError::io)?;
        receiver.into_iter().try_for_each(consume)?;
        Ok(producer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?)
    })
}
