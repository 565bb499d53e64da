//! One channel of a file of samples, in volts.

use std::collections::HashSet;

use crate::io::error::{listed, quoted};
use crate::signal::error::{Result, check_samples};
use crate::signal::source::{Layout, SampleSink, Source};
use crate::signal::{SignalError, WaveformFiles};

/// How one file is to be read.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Signal {
    pub rate: f64,
    unit: f64,
    /// The position among the file's channels, from 0.
    column: usize,
    /// The number that the hits carry.
    pub channel: u32,
}

impl Signal {
    pub fn of(layout: &Layout, files: &WaveformFiles) -> Result<Self> {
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
    pub fn mismatch(&self, before: &Self) -> Option<String> {
        if self.rate != before.rate {
            return Some(format!("sampling rate ({} Hz, after {} Hz)", self.rate, before.rate));
        }
        (self != before).then(|| "unit or channel".to_owned())
    }

    /// Checks samples here, where a bad one can be placed within its file.
    pub fn read_volts(&self, source: &Source, layout: &Layout, send: SampleSink) -> Result {
        let limit = layout.described.get(self.column).and_then(|channel| channel.limit);
        let mut position = 0;
        let mut convert = |mut chunk: Vec<f64>| {
            if let Some(limit) = limit {
                chunk.iter_mut().for_each(|value| *value = value.clamp(-limit, limit));
            }
            chunk.iter_mut().for_each(|value| *value *= self.unit);
            check_samples(&chunk, position)?;
            position += chunk.len() as u64;
            send(chunk)
        };
        source.read_samples(self.column, &mut convert)
    }
}

/// What the user should be told of the `parts`, of which the first is read as `signal`.
pub(super) fn notes_on(parts: &[(Source, Layout)], signal: &Signal) -> Vec<String> {
    let mut notes = Vec::from_iter(signal.describe(&parts[0].1));
    // Thousands of files may share a remark, which is then made of the first.
    let mut seen = HashSet::new();
    for (source, layout) in parts {
        let new = layout.notes.iter().filter(|&note| seen.insert(note.clone()));
        notes.extend(new.map(|note| source.about(note)));
    }
    notes
}
