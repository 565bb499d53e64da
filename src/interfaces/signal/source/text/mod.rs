//! Waveforms as text: AEWin's exports, LabVIEW's `.lvm`, and the columns that oscilloscopes save.

mod aewin;
mod clock;
mod heading;
mod rows;

use std::path::Path;

use self::clock::Clock;
use self::heading::Heading;
use self::rows::{Ending, Rows, Text};
use super::{Channel, Contents, Layout, Record, SampleSink};
use crate::signal::error::Result;
use crate::signal::{SignalError, WaveformFiles};

/// Fewer samples than the shortest frame are no recording.
const FEWEST_SAMPLES: u64 = 16;

/// Reads the whole file, since only that gives its length and checks its clock. With a rate given,
/// the file's own times need not be usable.
pub(super) fn contents(path: &Path, files: &WaveformFiles) -> Result<Contents> {
    let text = Text::open(path)?;
    if aewin::recognises(&text) {
        return aewin::contents(text);
    }
    let channel = files.channels.first().map_or(0, |&number| (number as usize).saturating_sub(1));
    let (rows, heading) = open_columns(text, channel)?;
    let (mut clock, mut samples, mut segments) = (Clock::default(), 0, 1);
    let (mut largest, mut over_range) = (0.0_f64, 0_u64);
    let below_header = rows.above().last().map(|line| line.number);
    let ending = rows.for_each(|row| {
        if row.opens_segment {
            segments += 1;
            clock.restart();
        }
        if let Some(time) = heading.time {
            clock.tick(row.values[time.position], row.line)?;
        }
        match row.values[heading.position].abs() {
            f64::INFINITY => over_range += 1,
            size => largest = largest.max(size),
        }
        samples += 1;
        Ok(())
    })?;
    if let Ending::CutOff(line) = ending {
        return Err(SignalError::CutOff(format!("line {line}, the last, is incomplete")));
    }
    if samples < FEWEST_SAMPLES {
        return Err(no_waveform(&format!("it has fewer than {FEWEST_SAMPLES} rows of samples")));
    }

    let mut notes =
        Vec::from_iter(below_header.map(|line| format!("The samples begin below line {line}.")));
    let rate = match files.rate.is_some() {
        true => None,
        false => clock.rate(heading.time.and_then(|it| it.unit), heading.interval, &mut notes)?,
    };
    if let Ending::Unsure(line) = ending {
        notes.push(format!(
            "Line {line}, the last, has no line end; if the file was cut off there, its last sample \
             is wrong."
        ));
    }
    if let Some(announced) = heading.announced.filter(|&count| !u64::is_multiple_of(samples, count))
    {
        notes.push(format!(
            "The header announces {announced} samples and the file holds {samples}; it may be cut off."
        ));
    }
    if segments > 1 {
        notes.push(format!("Joined {segments} segments, as if no time had passed between them."));
    }
    let limit = (over_range > 0 && largest > 0.0).then_some(largest);
    if limit.is_some() {
        notes.push(format!(
            "Samples beyond the instrument's range, {over_range} in all, were set to ±{largest}, the \
             largest within it; their hits' amplitudes and energies are too low."
        ));
    }
    let channels = heading.channels.len();
    let with_limit = |(position, channel)| Channel {
        limit: limit.filter(|_| position == heading.position),
        ..channel
    };
    let described = heading.channels.into_iter().map(with_limit).collect();
    let time_unit = heading.time.and_then(|it| it.unit).unwrap_or(1.0);
    Ok(Contents::Recording(Layout {
        rate,
        channels,
        samples,
        start: clock.first.map(|first| first * time_unit),
        described,
        notes,
        ..Layout::default()
    }))
}

pub(super) fn read_samples(path: &Path, channel: usize, sink: SampleSink) -> Result {
    let text = Text::open(path)?;
    if aewin::recognises(&text) {
        return aewin::read_samples(text, sink);
    }
    let (rows, heading) = open_columns(text, channel)?;
    let changed = || SignalError::format("the file changed while it was read; run this again");
    let &(position, _) = heading.channels.get(channel).ok_or_else(changed)?;
    rows.send(position, sink).map(drop)
}

pub(super) fn read_record(path: &Path) -> Result<Record> {
    aewin::read_record(Text::open(path)?)
}

fn open_columns(text: Text, channel: usize) -> Result<(Rows, Heading)> {
    let rows = Rows::find(text)?;
    let heading = Heading::of(&rows, channel)?;
    Ok((rows, heading))
}

fn no_waveform(reason: &str) -> SignalError {
    SignalError::Format(format!(
        "this text is no waveform, as {reason}; a table of hits goes straight to `mixseq fit`"
    ))
}
