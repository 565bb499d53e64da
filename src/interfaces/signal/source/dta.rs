//! The waveforms in Mistras `.DTA` files.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use super::{Index, Record, RecordSink, open};
use crate::io::ReadError;
use crate::io::dta::scale::{Scale, stated};
use crate::io::dta::{Test, Waveform};
use crate::signal::SignalError;
use crate::signal::error::Result;

/// What must be known of a whole file before its first waveform can be read.
#[derive(Debug, Default)]
pub(in crate::signal) struct Survey {
    /// When the test began, which its files have in common.
    test: Option<String>,
    scale: Scale,
    /// By channel, in volts; filled by [`settle_scales`].
    full_scales: BTreeMap<u32, f64>,
    /// Whether the waveforms of the automatic sensor test are read, for want of others.
    takes_sensor_test: bool,
    notes: Vec<String>,
}

/// Reads the whole test, since nothing lists its waveforms.
pub(super) fn index(path: &Path, reads_on: bool) -> Result<Index> {
    let (mut test, mut scale) = (open_test(path, reads_on)?, Scale::default());
    let [mut specimen, mut sensor_test] = [(); 2].map(|()| Index::new(f64::INFINITY, 0, 0.0));
    while let Some(waveform) = test.next_waveform(Some(&mut scale)).map_err(without_missing_flag)? {
        let index = if waveform.is_sensor_test { &mut sensor_test } else { &mut specimen };
        index.start = index.start.min(waveform.time);
        index.records += 1;
        index.highest_rate = index.highest_rate.max(waveform.rate);
    }
    let takes_sensor_test = specimen.records == 0 && reads_on;
    let note = match (sensor_test.records, takes_sensor_test) {
        (0, true) if test.has_data() => {
            return Err(SignalError::format(
                "this .DTA file holds no waveforms; its hits go straight to `mixseq fit`",
            ));
        }
        (0, true) => {
            return Err(SignalError::format("this .DTA file holds no waveforms and no hits"));
        }
        (0, false) => None,
        (_, true) => Some(
            "The waveforms are all of the automatic sensor test, and none is of the specimen."
                .into(),
        ),
        (count, false) => {
            Some(format!("Left out the waveforms of the automatic sensor test, {count} in all."))
        }
    };
    let survey = Survey {
        test: test.start().map(str::to_owned),
        scale: scale.finished(),
        takes_sensor_test,
        notes: Vec::from_iter(note),
        ..Survey::default()
    };
    Ok(Index { survey: survey.into(), ..if takes_sensor_test { sensor_test } else { specimen } })
}

/// Gives all the files of a test the scale that they show together, and the first a note on it.
pub(in crate::signal) fn settle_scales(mut surveys: Vec<&mut Survey>) {
    let mut tests = HashMap::<_, Scale>::new();
    for survey in &surveys {
        tests.entry(survey.test.clone()).or_default().merge(&survey.scale);
    }
    let mut settled: HashMap<_, _> = tests.iter().map(|(test, it)| (test, it.settle())).collect();
    for survey in &mut surveys {
        if let Some((full_scales, notes)) = settled.get_mut(&survey.test) {
            survey.full_scales.clone_from(full_scales);
            survey.notes.append(notes);
        }
    }
}

/// Returns what the user should be told.
pub(super) fn read(
    path: &Path,
    reads_on: bool,
    survey: &Survey,
    sink: RecordSink,
) -> Result<Vec<String>> {
    let mut test = open_test(path, reads_on)?;
    while let Some(waveform) = test.next_waveform(None).map_err(without_missing_flag)? {
        let Waveform { time, channel, rate, threshold, is_sensor_test, .. } = waveform;
        if is_sensor_test == survey.takes_sensor_test {
            let full_scale = survey.full_scales.get(&channel).copied().unwrap_or(stated());
            let volts = waveform.volts(full_scale).collect();
            sink(Record { time, channel, rate, threshold, volts })?;
        }
    }
    Ok([test.notes, survey.notes.clone()].concat())
}

/// `reads_on` says whether to go on in the files that continue the test.
fn open_test(path: &Path, reads_on: bool) -> Result<Test<std::fs::File>> {
    let test = Test::new(open(path)?);
    Ok(if reads_on { test.with_later_files(path) } else { test.one_of_several() })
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
