//! Waveforms that an instrument has already cut, which only need measuring.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::signal::{Signal, notes_on};
use super::{Summary, read_ahead};
use crate::signal::chain::DEFAULT_THRESHOLD;
use crate::signal::error::Result;
use crate::signal::features::Meter;
use crate::signal::source::{Index, Layout, Record, RecordSink, Source, settle_scales};
use crate::signal::{Chain, Hit, MAX_SAMPLES, SignalError, WaveformFiles};

/// A batch is measured in parallel once it holds this many samples, or this many waveforms.
const BATCH_SAMPLES: usize = 1 << 20;
const BATCH_RECORDS: usize = 256;

pub(super) struct Records<'a> {
    parts: Vec<Part<'a>>,
    channels: &'a [u32],
    chain: &'a Chain,
    meter: Meter,
    notes: Vec<String>,
}

struct Part<'a> {
    source: Source<'a>,
    index: Index,
    /// How to read a file of bare samples, which are all one hit.
    bare: Option<(Signal, Layout)>,
}

impl Part<'_> {
    /// Returns the notes on the file.
    fn read(&self, sink: RecordSink) -> Result<Vec<String>> {
        let Some((signal, layout)) = &self.bare else {
            return self.source.read_records(&self.index, sink);
        };
        let mut volts = Vec::new();
        signal.read_volts(&self.source, layout, &mut |chunk| {
            volts.extend(chunk);
            Ok(())
        })?;
        let Signal { channel, rate, .. } = *signal;
        sink(Record { time: self.index.start, channel, rate, threshold: None, volts })?;
        Ok(Vec::new())
    }
}

#[derive(Default)]
struct Batch {
    /// Each waveform, with the threshold in force for it.
    records: Vec<(Record, f64)>,
    samples: usize,
    /// How many waveforms were read for this batch, on any channel.
    read: usize,
}

impl<'a> Records<'a> {
    pub fn plan(
        chain: &'a Chain,
        files: &'a WaveformFiles,
        mut sources: Vec<(Source<'a>, Index)>,
    ) -> Result<Self> {
        for (name, given) in [("rate", files.rate), ("unit", files.unit)] {
            if given.is_some() {
                return Err(SignalError::setting(name, "is stated in these files; leave it out"));
            }
        }
        chain.threshold_or(None)?;
        sources.sort_by(|(_, a), (_, b)| a.start.total_cmp(&b.start));
        settle_scales(sources.iter_mut().map(|(_, index)| &mut *index.survey).collect());
        let parts = sources.into_iter().map(|(source, index)| Part { source, index, bare: None });
        let meter = Meter::new(&chain.bands)?;
        Ok(Self { parts: parts.collect(), channels: &files.channels, chain, meter, notes: vec![] })
    }

    /// Takes each of `sources`, which are not empty, as one hit.
    pub fn one_a_file(
        chain: &'a Chain,
        files: &'a WaveformFiles,
        sources: Vec<(Source<'a>, Layout)>,
    ) -> Result<Self> {
        chain.threshold_or(None)?;
        let signal_of = |(source, layout): &(Source, Layout)| {
            let signal = match layout.samples <= MAX_SAMPLES as u64 {
                true => Signal::of(layout, files),
                false => Err(SignalError::Format(format!(
                    "a hit may have {MAX_SAMPLES} samples at most; leave --cut out"
                ))),
            };
            signal.map_err(|error| error.in_file(source.path))
        };
        let signals = sources.iter().map(signal_of).collect::<Result<Vec<_>>>()?;
        let mut notes = notes_on(&sources, &signals[0]);
        notes.push(
            "Each file is one hit, whose time is the file's place in the list, from 1.".into(),
        );
        if files.unit.is_none() {
            notes.push("Without --unit, values with no stated unit are read as volts.".into());
        }
        let part = |(((source, layout), signal), place): ((_, Signal), u32)| Part {
            source,
            index: Index::new(place.into(), 1, signal.rate),
            bare: Some((signal, layout)),
        };
        let parts = sources.into_iter().zip(signals).zip(1..).map(part).collect();
        Ok(Self { parts, channels: &[], chain, meter: Meter::new(&chain.bands)?, notes })
    }

    /// Infinite if there are no waveforms, so that no feature is ruled out.
    pub fn highest_rate(&self) -> f64 {
        let rates = self.parts.iter().map(|part| part.index.highest_rate);
        rates.filter(|&rate| rate > 0.0).reduce(f64::max).unwrap_or(f64::INFINITY)
    }

    pub fn run<E: From<SignalError>>(
        self,
        mut receive: impl FnMut(Vec<Hit>, f64) -> std::result::Result<(), E>,
    ) -> std::result::Result<Summary, E> {
        let total: u64 = self.parts.iter().map(|part| part.index.records).sum();
        let (mut summary, mut done) = (Summary::default(), 0);
        let measure = |(record, threshold): &(Record, f64)| {
            let features = self.meter.of_record(&record.volts, record.rate, *threshold)?;
            Some(Hit { time: record.time, channel: record.channel, capped: false, features })
        };
        let notes = read_ahead(
            1,
            |send| self.read(send),
            |batch: Batch| {
                let hits: Vec<Hit> = batch.records.par_iter().filter_map(measure).collect();
                summary.count(&hits);
                summary.silent += (batch.records.len() - hits.len()) as u64;
                done += batch.read as u64;
                receive(hits, if done < total { done as f64 / total as f64 } else { 1.0 })
            },
        )?;
        Ok(Summary { notes, ..summary })
    }

    /// Returns the notes on the files.
    fn read(&self, send: &mut dyn FnMut(Batch) -> Result) -> Result<Vec<String>> {
        let (mut notes, mut lacks_threshold) = (self.notes.clone(), false);
        let (mut batch, mut seen) = (Batch::default(), BTreeSet::new());
        let mut add = |record: Record| {
            seen.insert(record.channel);
            batch.read += 1;
            if self.channels.is_empty() || self.channels.contains(&record.channel) {
                self.meter.check_rate(record.rate)?;
                let threshold = self.chain.threshold_or(record.threshold)?;
                lacks_threshold |= self.chain.threshold.or(record.threshold).is_none();
                batch.samples += record.volts.len();
                batch.records.push((record, threshold));
            }
            if batch.samples >= BATCH_SAMPLES || batch.read >= BATCH_RECORDS {
                send(std::mem::take(&mut batch))?;
            }
            Ok(())
        };
        for part in &self.parts {
            let own = part.read(&mut add).map_err(|error| error.in_file(part.source.path))?;
            notes.extend(own.iter().map(|note| part.source.about(note)));
        }
        if lacks_threshold {
            notes.push(format!(
                "Where no threshold is recorded, counts and durations refer to {} mV; --threshold \
                 sets the instrument's.",
                DEFAULT_THRESHOLD * 1e3
            ));
        }
        if let Some(absent) = self.channels.iter().find(|channel| !seen.contains(channel)) {
            let problem =
                format!("{absent} has no waveforms; the files hold {:?}", Vec::from_iter(seen));
            return Err(SignalError::setting("channel", problem));
        }
        send(batch).map(|()| notes)
    }
}
