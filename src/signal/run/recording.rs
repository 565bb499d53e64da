//! Consecutive files as one continuous recording.

use std::collections::HashSet;

use super::{Summary, read_ahead};
use crate::io::error::{listed, quoted};
use crate::signal::chain::DEFAULT_HIGH_PASS;
use crate::signal::error::{Result, check_range, check_samples};
use crate::signal::source::{Layout, Source};
use crate::signal::{Chain, Hit, HitStream, SignalError, WaveformFiles};

/// That of the defaults: 5 MHz over 10 kHz.
const RATE_OVER_HIGH_PASS: f64 = 500.0;

pub(super) struct Recording<'a> {
    parts: Vec<(Source<'a>, Layout)>,
    signal: Signal,
    stream: HitStream,
    notes: Vec<String>,
}

/// How one file is to be read; every file of a recording must come to the same.
#[derive(Clone, Copy, PartialEq)]
struct Signal {
    rate: f64,
    unit: f64,
    /// The position among the file's channels, from 0.
    column: usize,
    /// The number that the hits carry.
    channel: u32,
}

impl Signal {
    fn of(layout: &Layout, files: &WaveformFiles) -> Result<Self> {
        let rate = files.rate.or(layout.rate).ok_or(SignalError::MissingRate)?;
        let first = layout.sensor.map_or(1, u64::from);
        let last = first + layout.channels as u64 - 1;
        let column = match files.channels[..] {
            [] if layout.channels == 1 || !layout.described.is_empty() => 0,
            [wanted] if (first..=last).contains(&wanted.into()) => u64::from(wanted) - first,
            _ => {
                let problem =
                    format!("must name one of this recording's channels, {first} to {last}");
                return Err(SignalError::setting("channel", problem));
            }
        };
        let channel = (first + column) as u32;

        let stated = layout.unit.or(layout.described.get(column as usize).and_then(|it| it.unit));
        if stated.zip(files.unit).is_some_and(|(stated, given)| stated != given) {
            return Err(SignalError::setting("unit", "is stated in the file; leave it out"));
        }
        let unit = files.unit.or(stated).unwrap_or(1.0);
        Ok(Self { rate, unit, column: column as usize, channel })
    }

    /// What was made of a file of text, whose layout is partly a guess.
    fn describe(&self, layout: &Layout) -> Option<String> {
        let name = quoted(&layout.described.get(self.column)?.name);
        let (samples, interval) = (layout.samples, self.rate.recip() as f32);
        let others = match layout.channels {
            1 => String::new(),
            _ => {
                let names = listed(layout.described.iter().map(|channel| &channel.name));
                format!("; --channel chooses from 1 to {}, for {names}", layout.channels)
            }
        };
        Some(format!("Read {name} as {samples} samples, {interval} s apart{others}."))
    }

    /// What keeps this file from continuing one that was read as `before`.
    fn mismatch(&self, before: &Self) -> Option<String> {
        if self.rate != before.rate {
            return Some(format!("sampling rate ({} Hz, after {} Hz)", self.rate, before.rate));
        }
        (self != before).then(|| "unit or channel".to_owned())
    }
}

impl<'a> Recording<'a> {
    /// `parts` is not empty.
    pub fn plan(
        chain: &Chain,
        files: &WaveformFiles,
        parts: Vec<(Source<'a>, Layout)>,
    ) -> Result<Self> {
        check_range("unit", files.unit.unwrap_or(1.0), 1e-30..=1e30, " V")?;
        let signal_of = |(source, layout): &(Source, Layout)| {
            Signal::of(layout, files).map_err(|error| error.in_file(source.path))
        };
        let signal = signal_of(&parts[0])?;
        for part in &parts {
            let problem = match signal_of(part)?.mismatch(&signal) {
                Some(what) => {
                    format!("its {what} differs from the first file's; run it separately")
                }
                None if part.1.samples == 0 => "it holds no samples; leave it out".to_owned(),
                None => continue,
            };
            return Err(SignalError::Format(problem).in_file(part.0.path));
        }

        let layout = &parts[0].1;
        let mut notes = Vec::from_iter(signal.describe(layout));
        // Thousands of files may share a remark, which is then made of the first.
        let mut seen = HashSet::new();
        for (source, layout) in &parts {
            let new = layout.notes.iter().filter(|&note| seen.insert(note.clone()));
            notes.extend(new.map(|note| source.about(note)));
        }
        // A rate that was typed, or a WAV file's, may well be wrong, so there the default stands.
        let is_rate_sure = files.rate.is_none() && !layout.described.is_empty();
        let mut chain = chain.clone();
        if is_rate_sure && chain.high_pass.is_none() && DEFAULT_HIGH_PASS >= signal.rate / 2.0 {
            let cut_off = signal.rate / RATE_OVER_HIGH_PASS;
            notes.push(format!(
                "The rate is too low for the default high-pass, so it was set to {} Hz; the other \
                 defaults suit 5 MHz too.",
                cut_off as f32
            ));
            chain = chain.high_pass(cut_off);
        }
        Ok(Self { parts, signal, stream: chain.stream(signal.rate)?, notes })
    }

    pub fn rate(&self) -> f64 {
        self.signal.rate
    }

    pub fn run<E: From<SignalError>>(
        self,
        mut receive: impl FnMut(Vec<Hit>, f64) -> std::result::Result<(), E>,
    ) -> std::result::Result<Summary, E> {
        let Self { parts, signal, mut stream, notes } = self;
        let total: f64 = parts.iter().map(|(_, layout)| layout.samples as f64).sum();
        let mut summary =
            Summary { seconds: Some(total / signal.rate), notes, ..Summary::default() };
        let mut deliver = |mut hits: Vec<Hit>, share| {
            hits.iter_mut().for_each(|hit| hit.channel = signal.channel);
            summary.count(&hits);
            receive(hits, share)
        };

        let mut done = 0.0;
        read_ahead(
            16,
            |send| parts.iter().try_for_each(|(source, _)| read_volts(source, signal, send)),
            |volts: Vec<f64>| {
                done += volts.len() as f64;
                deliver(stream.push(&volts)?, done / total)
            },
        )?;
        deliver(stream.finish(), 1.0)?;
        Ok(summary)
    }
}

/// Checks samples here, where a bad one can be placed within its file.
fn read_volts(source: &Source, signal: Signal, send: &mut dyn FnMut(Vec<f64>) -> Result) -> Result {
    let mut position = 0;
    let mut convert = |mut chunk: Vec<f64>| {
        chunk.iter_mut().for_each(|value| *value *= signal.unit);
        check_samples(&chunk, position)?;
        position += chunk.len() as u64;
        send(chunk)
    };
    source.read_samples(signal.column, &mut convert).map_err(|error| error.in_file(source.path))
}
