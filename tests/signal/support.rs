//! Fixtures, and writers of small files with the quirks of real ones.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use mixseq::signal::{Chain, Hit, SignalError, Summary, WaveformFiles};
use tempfile::TempDir;

pub const RATE: f64 = 5e6;
/// One step of the fixtures' 16-bit recording, in volts.
pub const STEP: f64 = 1e-4;

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/signal").join(name)
}

pub fn shared(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data/waveforms").join(name)
}

pub fn oracle<T: serde::de::DeserializeOwned>(key: &str) -> T {
    let text = include_str!("../fixtures/signal/oracle.json");
    let mut all: serde_json::Value = serde_json::from_str(text).unwrap();
    serde_json::from_value(all[key].take()).unwrap()
}

/// The signal in every fixture file: four bursts on an offset and noise.
pub fn steps() -> Vec<i16> {
    oracle("recording")
}

pub fn volts() -> Vec<f64> {
    steps().iter().map(|&step| f64::from(step) * STEP).collect()
}

/// The settings with which `generate.py` found that signal's hits.
pub fn small_chain() -> Chain {
    Chain::new().frame(1000).wavelet(8).levels(6).hdt(40e-6).hlt(10e-6)
}

pub fn hits_in_chunks(chain: &Chain, volts: &[f64], chunk: usize) -> Vec<Hit> {
    let mut stream = chain.stream(RATE).unwrap();
    let mut hits: Vec<Hit> = volts.chunks(chunk).flat_map(|c| stream.push(c).unwrap()).collect();
    hits.extend(stream.finish());
    hits
}

pub fn run(chain: &Chain, files: &WaveformFiles) -> Result<(Vec<Hit>, Summary), SignalError> {
    let (mut hits, mut shares) = (Vec::new(), vec![0.0]);
    let summary = chain.run(files, |next, share| {
        hits.extend(next);
        shares.push(share);
        Ok::<(), SignalError>(())
    })?;
    assert!(shares.is_sorted() && shares.last() == Some(&1.0), "{shares:?}");
    assert!(hits.iter().flat_map(|hit| hit.features.values()).all(f64::is_finite));
    assert_eq!(summary.hits, hits.len() as u64);
    Ok((hits, summary))
}

#[track_caller]
pub fn assert_refused(files: &WaveformFiles, phrase: &str) {
    let message = run(&small_chain(), files).unwrap_err().to_string();
    assert!(message.contains(phrase), "{message:?} lacks {phrase:?}");
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, relative: f64) {
    assert!((found - expected).abs() <= relative * expected.abs(), "{found:e} is not {expected:e}");
}

pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn file(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    /// A `.tradb` file of (time in 0.1 µs, channel, samples), with steps of [`STEP`] and a
    /// threshold of 2.05 mV. `edit` is SQL that is run last.
    pub fn tradb(&self, name: &str, records: &[(i64, u32, &[i16])], edit: &str) -> PathBuf {
        let database = rusqlite::Connection::open(self.path(name)).unwrap();
        let schema = "
            PRAGMA page_size = 512; PRAGMA synchronous = OFF;
            CREATE TABLE tr_params (ID INTEGER PRIMARY KEY, ADC_µV REAL, TR_mV REAL);
            INSERT INTO tr_params VALUES (1, 50, 0.1);
            CREATE TABLE tr_data (SetID INTEGER PRIMARY KEY, Time INT, Chan INT, Samples INT,
                Data BLOB, ParamID INT DEFAULT 1, Thr INT DEFAULT 41,
                SampleRate INT DEFAULT 5000000, DataFormat INT DEFAULT 0);
            CREATE VIEW view_tr_data AS SELECT SetID, Time * 1e-7 AS Time, Chan, SampleRate,
                Thr * ADC_µV AS Thr, Samples, DataFormat, TR_mV, Data
                FROM tr_data LEFT JOIN tr_params ON ID = ParamID;";
        database.execute_batch(schema).unwrap();
        for (time, channel, samples) in records {
            let data: Vec<u8> = samples.iter().flat_map(|sample| sample.to_le_bytes()).collect();
            let insert = "INSERT INTO tr_data (Time, Chan, Samples, Data) VALUES (?, ?, ?, ?)";
            database.execute(insert, (time, channel, samples.len() as i64, data)).unwrap();
        }
        database.execute_batch(edit).unwrap();
        self.path(name)
    }

    /// A `.tradb` file of one compressed waveform.
    pub fn flac_tradb(&self, name: &str, flac: &[u8], samples: usize) -> PathBuf {
        let hex: String = flac.iter().map(|byte| format!("{byte:02x}")).collect();
        let edit =
            format!("UPDATE tr_data SET DataFormat = 2, Samples = {samples}, Data = x'{hex}'");
        self.tradb(name, &[(0, 1, &[])], &edit)
    }
}

/// AEWin's export of one hit at 5 MHz.
pub fn aewin(time: f64, channel: u32, volts: &[f64]) -> String {
    let mut text = format!(
        "SOURCE FILE NAME: C:\\tests\\beam 2.DTA\r\nDATE: Monday, March 02, 2020\r\n\
         TIME: 09:30:00\r\nSAMPLE INTERVAL (Seconds):   0.0000002000\r\nSIGNAL UNITS: volts\r\n\
         TIME UNITS: Seconds\r\nDATA TYPE: WAVEFORM\r\nNUMBER OF DATA POINTS PER WAVEFORM: {}\r\n\
         CHANNEL NUMBER: {channel}\r\nHIT NUMBER: 1\r\nTIME OF TEST: {time:.7}\r\n\r\n",
        volts.len()
    );
    volts.iter().for_each(|value| write!(text, "{value:11.8}\r\n").unwrap());
    text
}

pub fn riff_chunk(name: &[u8; 4], body: &[u8]) -> Vec<u8> {
    [name, &(body.len() as u32).to_le_bytes()[..], body, &[0][..body.len() % 2]].concat()
}

/// A mono `fmt ` chunk's first 16 bytes.
pub fn wav_format(tag: u16, rate: u32, width: u16) -> Vec<u8> {
    let rates = [rate, rate * u32::from(width)].map(u32::to_le_bytes).concat();
    let pair = |a: u16, b: u16| [a, b].map(u16::to_le_bytes).concat();
    [pair(tag, 1), rates, pair(width, 8 * width)].concat()
}

/// A WAV file with an odd-sized chunk before its samples and another after them.
pub fn wav(format: &[u8], data: &[u8]) -> Vec<u8> {
    let note = riff_chunk(b"note", b"odd");
    let chunks = [riff_chunk(b"fmt ", format), note.clone(), riff_chunk(b"data", data), note];
    riff_chunk(b"RIFF", &[b"WAVE", &chunks.concat()[..]].concat())
}

pub fn float_wav(volts: &[f64]) -> Vec<u8> {
    let data: Vec<u8> = volts.iter().flat_map(|value| value.to_le_bytes()).collect();
    wav(&wav_format(3, RATE as u32, 8), &data)
}
