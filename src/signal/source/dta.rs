//! The waveforms in Mistras `.DTA` files.

use std::path::Path;

use super::{Index, Record, RecordSink, open};
use crate::io::ReadError;
use crate::io::dta::{Test, Waveform};
use crate::signal::SignalError;
use crate::signal::error::Result;

/// Reads the whole test, since nothing lists its waveforms.
pub(super) fn index(path: &Path, reads_on: bool) -> Result<Index> {
    let mut index = Index { start: f64::INFINITY, records: 0, highest_rate: 0.0 };
    for_each(path, reads_on, |waveform| {
        index.start = index.start.min(waveform.time);
        index.records += 1;
        index.highest_rate = index.highest_rate.max(waveform.rate);
        Ok(())
    })?;
    if index.records == 0 && reads_on {
        return Err(SignalError::format(
            "this .DTA file holds no waveforms; its hits go straight to `mixseq fit`",
        ));
    }
    Ok(index)
}

/// Returns what the user should be told.
pub(super) fn read(path: &Path, reads_on: bool, sink: RecordSink) -> Result<Vec<String>> {
    for_each(path, reads_on, |waveform| {
        let Waveform { time, channel, rate, threshold, .. } = waveform;
        sink(Record { time, channel, rate, threshold, volts: waveform.volts() })
    })
}

/// `reads_on` says whether to go on in the files that continue the test.
fn for_each(
    path: &Path,
    reads_on: bool,
    mut visit: impl FnMut(Waveform) -> Result,
) -> Result<Vec<String>> {
    let test = Test::new(open(path)?);
    let mut test = if reads_on { test.with_later_files(path) } else { test.one_of_several() };
    while let Some(waveform) = test.next_waveform().map_err(without_missing_flag)? {
        visit(waveform)?;
    }
    Ok(test.notes)
}

/// `mixseq hits` has no `--missing` to offer.
fn without_missing_flag(error: ReadError) -> SignalError {
    match error {
        ReadError::Unfinished { problem, whole } => SignalError::Format(format!(
            "{problem}; its first {whole} bytes are whole, so read a copy of those"
        )),
        other => other.into(),
    }
}
