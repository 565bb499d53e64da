//! Vallen transient databases (`.tradb`): SQLite, with one row of int16 samples for each hit.

use std::path::Path;

use rusqlite::{Connection, Row};

use super::{Index, Record, RecordSink};
use crate::io::sqlite;
use crate::signal::error::{Result, check_samples};
use crate::signal::{MAX_SAMPLES, SignalError};

const UNCOMPRESSED: i64 = 0;

pub(super) fn index(path: &Path) -> Result<Index> {
    let summary = |row: &Row| {
        let (start, records): (Option<f64>, i64) = (row.get(0)?, row.get(1)?);
        Ok(Index { start: start.unwrap_or(0.0), records: records as u64 })
    };
    let query = "SELECT min(Time), count(*) FROM view_tr_data";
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
        if self.format != UNCOMPRESSED {
            return refuse("is compressed; store or export the waveforms uncompressed".into());
        }
        if samples > MAX_SAMPLES {
            return refuse(format!("has {samples} samples; the limit for a hit is {MAX_SAMPLES}"));
        }
        if bytes != 2 * samples {
            return refuse(format!("is damaged: {samples} 16-bit samples in {bytes} bytes"));
        }
        if !(self.time.is_finite() && self.rate > 0.0 && self.millivolts_a_step > 0.0) {
            return refuse("is damaged: it has no usable time, sampling rate or scale".into());
        }
        let step = self.millivolts_a_step * 1e-3;
        let to_volts = |&pair: &[u8; 2]| f64::from(i16::from_le_bytes(pair)) * step;
        let volts: Vec<f64> = self.data.as_chunks().0.iter().map(to_volts).collect();
        check_samples(&volts, 0)?;
        // Waveforms recorded without a trigger have a threshold of zero.
        let threshold = self.threshold_microvolts.filter(|&level| level > 0.0).map(|uv| uv * 1e-6);
        Ok(Record { time: self.time, channel: self.channel, rate: self.rate, threshold, volts })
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
