//! Mistras AEWin waveform exports: `KEY: value` lines, then one sample a line, with or without
//! its time before it. A file holds one hit, or one part of a streamed recording.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use super::{CHUNK, Contents, Index, Layout, Record, SampleSink, open};
use crate::signal::error::{Result, check_samples};
use crate::signal::{MAX_SAMPLES, SignalError};

const INTERVAL: &str = "SAMPLE INTERVAL";
const LONGEST_LINE: u64 = 4096;
const LONGEST_HEADER: usize = 200;

pub(super) fn recognises(start: &[u8]) -> bool {
    String::from_utf8_lossy(start).to_ascii_uppercase().contains(INTERVAL)
}

pub(super) fn contents(path: &Path) -> Result<Contents> {
    let Header { rate, unit, channel, samples, time, .. } = Export::open(path)?.header;
    Ok(match time {
        Some(start) => Contents::Records(Index { start, records: 1 }),
        None => Contents::Recording(Layout {
            rate: Some(rate),
            unit: Some(unit),
            channels: 1,
            sensor: Some(channel),
            samples,
        }),
    })
}

pub(super) fn read_samples(path: &Path, sink: SampleSink) -> Result {
    Export::open(path)?.read(sink)
}

pub(super) fn read_record(path: &Path) -> Result<Record> {
    let export = Export::open(path)?;
    let Header { rate, unit, channel, samples, time, .. } = export.header;
    let time = time.ok_or_else(|| missing("TIME OF TEST"))?;
    if samples > MAX_SAMPLES as u64 {
        let problem = format!("the hit has {samples} samples; the limit is {MAX_SAMPLES}");
        return Err(SignalError::Format(problem));
    }
    let mut volts = Vec::new();
    export.read(&mut |chunk| {
        volts.extend(chunk.iter().map(|value| value * unit));
        Ok(())
    })?;
    check_samples(&volts, 0)?;
    Ok(Record { time, channel, rate, threshold: None, volts })
}

#[derive(Clone, Copy)]
struct Header {
    rate: f64,
    unit: f64,
    channel: u32,
    samples: u64,
    /// When the hit came; a streamed recording has no such time.
    time: Option<f64>,
    decimal_comma: bool,
}

impl Header {
    fn parse(fields: &[(String, String)]) -> Result<Self> {
        let find = |key: &str| fields.iter().find(|(found, _)| found.starts_with(key));
        let text =
            |key: &str| find(key).map(|(_, value)| value.as_str()).ok_or_else(|| missing(key));
        let unusable = |key: &str| {
            SignalError::Format(format!("the header's {key} is not usable; export the file again"))
        };
        let number = |key: &str| {
            let value = text(key)?.replace(',', ".").parse::<f64>().ok();
            value.filter(|value| value.is_finite()).ok_or_else(|| unusable(key))
        };
        // A streamed part writes its count as `1000(0-999)`.
        let whole = |key: &str| {
            let digits = text(key)?.split('(').next().unwrap_or_default();
            digits.trim().parse::<u32>().map_err(|_| unusable(key))
        };

        if find("DATA TYPE").is_some_and(|(_, kind)| !kind.eq_ignore_ascii_case("waveform")) {
            return Err(SignalError::format("the export's DATA TYPE is not WAVEFORM; export that"));
        }
        let unit = match text("SIGNAL UNITS")?.to_ascii_lowercase().as_str() {
            "volts" | "v" => 1.0,
            "millivolts" | "mv" => 1e-3,
            "microvolts" | "uv" => 1e-6,
            _ => {
                return Err(SignalError::format("the SIGNAL UNITS are not volts; export in volts"));
            }
        };
        let interval = number(INTERVAL)?;
        if interval <= 0.0 {
            return Err(unusable(INTERVAL));
        }
        let (samples, time) = match find("NUMBER OF SAMPLES STORED") {
            Some((key, _)) => (whole(key)?, None),
            None => (whole("NUMBER OF DATA POINTS")?, Some(number("TIME OF TEST")?)),
        };
        Ok(Self {
            rate: interval.recip(),
            unit,
            channel: whole("CHANNEL NUMBER")?,
            samples: samples.into(),
            time,
            decimal_comma: text(INTERVAL)?.contains(','),
        })
    }

    /// The last of a line's one or two numbers, and how many characters follow its decimal mark.
    fn sample(&self, line: &str) -> Option<(f64, usize)> {
        let separator = |c: char| c.is_whitespace() || c == ';' || c == ',' && !self.decimal_comma;
        let mut cells = line.rsplit(separator).filter(|cell| !cell.is_empty());
        let cell = cells.next()?.replace(',', ".");
        let decimals = cell.split_once('.').map_or(0, |(_, decimals)| decimals.len());
        (cells.count() <= 1).then_some((cell.parse().ok()?, decimals))
    }
}

/// A file whose current line is its first sample.
struct Export {
    header: Header,
    lines: Lines,
}

impl Export {
    fn open(path: &Path) -> Result<Self> {
        let file = BufReader::new(open(path)?);
        let mut lines = Lines { file, bytes: Vec::new(), text: String::new(), number: 0 };
        let mut fields = Vec::new();
        for _ in 0..LONGEST_HEADER {
            if !lines.advance()? {
                return Err(SignalError::CutOff("it ends before its samples".into()));
            }
            if let Some((key, value)) = lines.text.split_once(':') {
                fields.push((key.trim().to_ascii_uppercase(), value.trim().to_owned()));
            } else if !lines.text.starts_with(char::is_alphabetic) {
                break;
            }
        }
        Ok(Self { header: Header::parse(&fields)?, lines })
    }

    fn read(self, sink: SampleSink) -> Result {
        let Self { header, mut lines } = self;
        let (mut chunk, mut count, mut usual_decimals) = (Vec::new(), 0, 0);
        let mut more = true;
        while more {
            let Some((value, decimals)) = header.sample(&lines.text) else {
                if !lines.is_complete() {
                    break;
                }
                return Err(SignalError::Format(format!(
                    "line {} is not a sample; export one waveform to a file",
                    lines.number
                )));
            };
            if !lines.is_complete() && decimals < usual_decimals {
                break;
            }
            (count, usual_decimals) = (count + 1, decimals);
            chunk.push(value);
            if chunk.len() == CHUNK {
                sink(std::mem::take(&mut chunk))?;
            }
            more = lines.advance()?;
        }
        if count == header.samples && !more {
            return sink(chunk);
        }
        let detail = format!("it announces {} samples and holds {count}", header.samples);
        Err(match count < header.samples {
            true => SignalError::CutOff(detail),
            false => SignalError::Format(format!("{detail}, or more; export the file again")),
        })
    }
}

struct Lines {
    file: BufReader<File>,
    bytes: Vec<u8>,
    text: String,
    number: u64,
}

impl Lines {
    /// Moves to the next line that is not blank, if there is one.
    fn advance(&mut self) -> Result<bool> {
        self.text.clear();
        while self.text.is_empty() {
            self.bytes.clear();
            let read = self.file.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut self.bytes);
            self.number += 1;
            match read.map_err(SignalError::io)? as u64 {
                0 => return Ok(false),
                LONGEST_LINE => {
                    let problem = format!("line {} is too long for an AEWin export", self.number);
                    return Err(SignalError::Format(problem));
                }
                _ => {}
            }
            // A spreadsheet that saved the file may have added a byte-order mark and empty cells.
            let padding = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | ',' | ';' | '"');
            self.text.push_str(String::from_utf8_lossy(&self.bytes).trim_matches(padding));
        }
        Ok(true)
    }

    fn is_complete(&self) -> bool {
        matches!(self.bytes.last(), Some(b'\n' | b'\r'))
    }
}

fn missing(key: &str) -> SignalError {
    SignalError::Format(format!("the header has no {key}; export the file again with its header"))
}
