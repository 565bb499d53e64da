//! Vallen transient databases (`.tradb`): SQLite, with one row of 16-bit samples for each hit,
//! plain or as a FLAC stream.

use std::path::Path;

use flac_codec::decode::{FlacSampleReader, Metadata};
use rusqlite::{Connection, Row};

use super::{Index, Record, RecordSink};
use crate::io::sqlite;
use crate::signal::error::{Result, check_samples};
use crate::signal::{MAX_SAMPLES, SignalError};

const UNCOMPRESSED: i64 = 0;
const FLAC: i64 = 2;

pub(super) fn index(path: &Path) -> Result<Index> {
    let summary = |row: &Row| {
        let (start, records): (Option<f64>, i64) = (row.get(0)?, row.get(1)?);
        let highest_rate = row.get::<_, Option<f64>>(2)?.unwrap_or(0.0);
        Ok(Index::new(start.unwrap_or(0.0), records as u64, highest_rate))
    };
    let query = "SELECT min(Time), count(*), max(SampleRate) FROM view_tr_data";
    open(path)?.query_row(query, [], summary).map_err(unreadable)
}

pub(super) fn read(path: &Path, sink: RecordSink) -> Result {
    let database = open(path)?;
    let prepare = |query| database.prepare(query).map_err(unreadable);
    // Two queries, so that SQLite sorts the keys and not the samples.
    let mut order = prepare("SELECT SetID FROM view_tr_data ORDER BY Time, SetID")?;
    let mut fetch = prepare("SELECT * FROM view_tr_data WHERE SetID = ?")?;
    for id in order.query_map([], |row| row.get::<_, i64>(0)).map_err(unreadable)? {
        let id = id.map_err(unreadable)?;
        let stored = fetch.query_row([id], Stored::from_row).map_err(unreadable)?;
        sink(stored.decode(id)?)?;
    }
    Ok(())
}

/// A row of `view_tr_data`, in the file's units.
struct Stored {
    time: f64,
    channel: u32,
    rate: f64,
    threshold_microvolts: Option<f64>,
    millivolts_a_step: f64,
    samples: u32,
    format: i64,
    data: Vec<u8>,
}

impl Stored {
    fn from_row(row: &Row) -> rusqlite::Result<Self> {
        Ok(Self {
            time: row.get("Time")?,
            channel: row.get("Chan")?,
            rate: row.get("SampleRate")?,
            threshold_microvolts: row.get("Thr")?,
            millivolts_a_step: row.get("TR_mV")?,
            samples: row.get("Samples")?,
            format: row.get("DataFormat")?,
            data: row.get::<_, Option<_>>("Data")?.unwrap_or_default(),
        })
    }

    fn decode(self, id: i64) -> Result<Record> {
        let refuse = |problem: String| Err(SignalError::Format(format!("set {id} {problem}")));
        let (samples, bytes) = (self.samples as usize, self.data.len());
        if samples > MAX_SAMPLES {
            return refuse(format!("has {samples} samples; the limit for a hit is {MAX_SAMPLES}"));
        }
        let steps = match self.format {
            _ if samples == 0 && bytes == 0 => Vec::new(),
            UNCOMPRESSED if bytes == 2 * samples => self
                .data
                .as_chunks()
                .0
                .iter()
                .map(|&pair| i16::from_le_bytes(pair).into())
                .collect(),
            UNCOMPRESSED => {
                return refuse(format!("is damaged: {samples} 16-bit samples in {bytes} bytes"));
            }
            FLAC => match unpack(&self.data, samples) {
                Ok(steps) => steps,
                Err(cause) => return refuse(format!("is damaged in its FLAC data: {cause}")),
            },
            other => {
                return refuse(format!(
                    "is compressed in the unknown format {other}; store or export the waveforms \
                     uncompressed"
                ));
            }
        };
        if !(self.time.is_finite() && self.rate > 0.0 && self.millivolts_a_step > 0.0) {
            return refuse("is damaged: it has no usable time, sampling rate or scale".into());
        }
        let step = self.millivolts_a_step * 1e-3;
        let volts: Vec<f64> = steps.into_iter().map(|steps| f64::from(steps) * step).collect();
        check_samples(&volts, 0)?;
        // Waveforms recorded without a trigger have a threshold of zero.
        let threshold = self.threshold_microvolts.filter(|&level| level > 0.0).map(|uv| uv * 1e-6);
        Ok(Record { time: self.time, channel: self.channel, rate: self.rate, threshold, volts })
    }
}

/// Decodes no more than the `samples` that the row announces, whatever the stream holds.
fn unpack(
    flac: &[u8],
    samples: usize,
) -> std::result::Result<Vec<i32>, Box<dyn std::error::Error>> {
    let mut reader = FlacSampleReader::new(flac)?;
    if (reader.channel_count(), reader.bits_per_sample()) != (1, 16) {
        return Err("it is not one channel of 16 bits".into());
    }
    let mut steps = Vec::new();
    while steps.len() <= samples
        && let frame @ [_, ..] = reader.fill_buf()?
    {
        let count = frame.len();
        steps.extend_from_slice(frame);
        reader.consume(count);
    }
    match steps.len() == samples {
        true => Ok(steps),
        false => {
            Err(format!("it does not hold the {samples} samples that its row announces").into())
        }
    }
}

fn open(path: &Path) -> Result<Connection> {
    let database = sqlite::open_read_only(path)?;
    let query = "SELECT count(*) FROM sqlite_master WHERE name = 'view_tr_data'";
    if !database.query_row(query, [], |row| row.get::<_, bool>(0)).map_err(unreadable)? {
        return Err(SignalError::format(
            "this database holds no waveforms; name the .tradb file (a .pridb file is a table of \
             hits already, and goes straight to `mixseq fit`)",
        ));
    }
    Ok(database)
}

fn unreadable(error: rusqlite::Error) -> SignalError {
    sqlite::damaged(error).into()
}
