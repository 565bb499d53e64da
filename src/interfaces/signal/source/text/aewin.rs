//! Mistras AEWin waveform exports: `KEY: value` lines, then one sample a line, with or without
//! its time beside it. A file holds one hit, or one part of a streamed recording.

use super::heading::volts;
use super::rows::{Ending, Rows, Text, bare};
use crate::signal::error::{Result, check_samples};
use crate::signal::source::{Contents, Index, Layout, Record, SampleSink};
use crate::signal::{MAX_SAMPLES, SignalError};

const INTERVAL: &str = "SAMPLE INTERVAL";
const CHANNEL: &str = "CHANNEL NUMBER";
const TIME: &str = "TIME OF TEST";

/// Oscilloscopes state a sample interval too, but none of the others.
pub(super) fn recognises(text: &Text) -> bool {
    let fields = Fields::of(text);
    let has = |key| fields.find(key).is_some();
    has(INTERVAL) && ["SOURCE FILE NAME", CHANNEL, TIME].into_iter().any(has)
}

pub(super) fn contents(text: Text) -> Result<Contents> {
    let Header { rate, unit, channel, samples, time } = Header::parse(&Fields::of(&text))?;
    Ok(match time {
        Some(start) => Contents::Records(Index::new(start, 1, rate)),
        None => Contents::Recording(Layout {
            rate: Some(rate),
            unit: Some(unit),
            channels: 1,
            sensor: Some(channel),
            samples: samples.unwrap_or(0),
            ..Layout::default()
        }),
    })
}

pub(super) fn read_samples(text: Text, sink: SampleSink) -> Result {
    let fields = Fields::of(&text);
    let announced = Header::parse(&fields)?.samples;
    if fields.lines == text.sample.len() {
        return Err(SignalError::CutOff("it ends before its samples".into()));
    }
    let rows = Rows::at(text, fields.lines)?;
    let position = column_of_samples(&rows)?;
    let mut count = 0;
    let ending = rows.send(position, &mut |chunk| {
        count += chunk.len() as u64;
        sink(chunk)
    })?;
    let detail = |announced| format!("it announces {announced} samples and holds {count}");
    match (announced, ending) {
        (Some(announced), _) if count < announced => Err(SignalError::CutOff(detail(announced))),
        (Some(announced), _) if count > announced => {
            Err(SignalError::Format(format!("{}; export the file again", detail(announced))))
        }
        (_, Ending::CutOff(line)) => {
            Err(SignalError::CutOff(format!("line {line}, the last, is incomplete")))
        }
        _ => Ok(()),
    }
}

/// Its position among the columns of numbers. Times and counters, which rise, may be beside it.
fn column_of_samples(rows: &Rows) -> Result<usize> {
    let mut others: Vec<_> = (0..rows.columns.len()).filter(|&at| !rows.rises(at)).collect();
    // A first column may repeat the interval, or hold times too coarse to rise yet.
    if others == [0, 1] && !rows.varies(0) && rows.varies(1) {
        others.remove(0);
    }
    match others[..] {
        [] => Ok(rows.columns.len() - 1),
        [only] => Ok(only),
        _ => {
            let numbers: Vec<_> =
                others.iter().map(|&at| (rows.columns[at] + 1).to_string()).collect();
            Err(SignalError::Format(format!(
                "columns {} could each be the samples, and AEWin writes only one such; remove the \
                 others, or export the file again",
                numbers.join(", ")
            )))
        }
    }
}

pub(super) fn read_record(text: Text) -> Result<Record> {
    let Header { rate, unit, channel, time, .. } = Header::parse(&Fields::of(&text))?;
    let time = time.ok_or_else(|| missing(TIME))?;
    let mut volts = Vec::new();
    read_samples(text, &mut |chunk| {
        volts.extend(chunk.iter().map(|value| value * unit));
        if volts.len() > MAX_SAMPLES {
            return Err(SignalError::Format(format!(
                "a hit may have {MAX_SAMPLES} samples at most"
            )));
        }
        Ok(())
    })?;
    check_samples(&volts, 0)?;
    Ok(Record { time, channel, rate, threshold: None, volts })
}

/// The header's keys, in capitals, with their values.
struct Fields {
    fields: Vec<(String, String)>,
    /// How many lines of the sample the header takes.
    lines: usize,
}

impl Fields {
    fn of(text: &Text) -> Self {
        let is_header = |line: &&str| {
            let is_letter = |c: char| c.is_alphabetic() && !matches!(c, 'e' | 'E');
            let has_words =
                line.contains(':') || line.contains(is_letter) && line.parse::<f64>().is_err();
            has_words && !line.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c))
        };
        let lines: Vec<_> = text.sample.iter().map(bare).take_while(is_header).collect();
        let field = |line: &&str| {
            let (key, value) = line.split_once(':')?;
            let value = value.trim_matches(|c: char| c.is_whitespace() || ",;\"".contains(c));
            Some((key.trim().to_ascii_uppercase(), value.to_owned()))
        };
        Self { fields: lines.iter().filter_map(field).collect(), lines: lines.len() }
    }

    fn find(&self, key: &str) -> Option<&str> {
        let field = self.fields.iter().find(|(found, _)| found.starts_with(key));
        field.map(|(_, value)| value.as_str())
    }

    fn number(&self, key: &str) -> Result<f64> {
        let value = self.find(key).ok_or_else(|| missing(key))?.replace(',', ".").parse::<f64>();
        value.ok().filter(|value| value.is_finite()).ok_or_else(|| unusable(key))
    }

    /// A streamed part writes its count as `1000(0-999)`.
    fn whole(&self, key: &str) -> Result<Option<u32>> {
        let parse = |text: &str| text.split('(').next().unwrap_or_default().trim().parse();
        self.find(key).map(parse).transpose().map_err(|_| unusable(key))
    }
}

struct Header {
    rate: f64,
    unit: f64,
    channel: u32,
    /// The older header does not say.
    samples: Option<u64>,
    /// When the hit came; a streamed recording has no such time.
    time: Option<f64>,
}

impl Header {
    fn parse(fields: &Fields) -> Result<Self> {
        if fields.find("DATA TYPE").is_some_and(|kind| !kind.eq_ignore_ascii_case("waveform")) {
            return Err(SignalError::format("the export's DATA TYPE is not WAVEFORM; export that"));
        }
        let unit = fields.find("SIGNAL UNITS").or(fields.find("UNITS"));
        let unit = volts(unit.ok_or_else(|| missing("SIGNAL UNITS"))?)
            .ok_or_else(|| SignalError::format("the samples are not volts; export in volts"))?;
        let interval = fields.number(INTERVAL)?;
        if interval <= 0.0 {
            return Err(unusable(INTERVAL));
        }
        let (samples, time) = match fields.whole("NUMBER OF SAMPLES STORED")? {
            Some(stored) => (Some(stored), None),
            None => (fields.whole("NUMBER OF DATA POINTS")?, Some(fields.number(TIME)?)),
        };
        let channel = fields.whole(CHANNEL)?.ok_or_else(|| missing(CHANNEL))?;
        Ok(Self { rate: interval.recip(), unit, channel, samples: samples.map(u64::from), time })
    }
}

fn missing(key: &str) -> SignalError {
    SignalError::Format(format!("the header has no {key}; export the file again with its header"))
}

fn unusable(key: &str) -> SignalError {
    SignalError::Format(format!("the header's {key} is not usable; export the file again"))
}
