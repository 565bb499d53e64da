//! From waveforms to hits and their features.
//!
//! A [`Chain`] holds the settings of four steps, which default to those of the GMMSEQ paper's
//! appendix B:
//!
//! 1. a Chebyshev type I high-pass;
//! 2. wavelet denoising, frame by frame;
//! 3. hit detection on the denoised signal;
//! 4. the [`Features`] of each hit, cut from the high-passed signal, which is not denoised.
//!
//! Run it on [`WaveformFiles`], push samples through a [`HitStream`], or
//! [`measure`](Chain::measure) one waveform that is already cut. Quantities are in volts, seconds
//! and hertz. Results do not depend on the number of threads, nor on how a recording is divided
//! into chunks or files.
//!
//! ```
//! use mixseq::signal::Chain;
//!
//! // A 200 kHz burst of 50 mV, 4 ms into a recording at 5 MHz.
//! let rate = 5e6;
//! let volts: Vec<f64> = (0..50_000)
//!     .map(|i| (f64::from(i) / rate - 4e-3).max(0.0))
//!     .map(|t| 0.05 * (-t / 1e-4).exp() * (std::f64::consts::TAU * 200e3 * t).sin())
//!     .collect();
//!
//! let mut stream = Chain::new().threshold(2e-3).stream(rate)?;
//! let mut hits = stream.push(&volts)?;
//! hits.extend(stream.finish());
//!
//! assert_eq!(hits.len(), 1);
//! assert!((hits[0].time - 4e-3).abs() < 1e-5);
//! assert!((hits[0].features.peak_frequency - 200e3).abs() < 2e3);
//! # Ok::<(), mixseq::signal::SignalError>(())
//! ```

mod chain;
mod detector;
mod error;
mod features;
mod high_pass;
mod run;
mod source;
mod stream;
mod table;
mod wavelet;

pub use chain::Chain;
pub use error::SignalError;
pub use features::Features;
pub use run::Summary;
pub use source::WaveformFiles;
pub use stream::HitStream;

/// One transient, and what was measured on it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hit {
    /// When the hit began, in seconds: from a recording's first sample, or on the clock of the
    /// instrument that cut it.
    pub time: f64,
    /// The instrument's number for the sensor, or else its position in the file, from 1.
    pub channel: u32,
    /// Whether the hit was cut short at [`Chain::max_duration`].
    pub capped: bool,
    /// The measurements.
    pub features: Features,
}

/// The most samples in a frame, a hit or a timer; this bounds the memory in use.
const MAX_SAMPLES: usize = 1 << 24;

#[cfg(test)]
/// One entry of the file that `tests/fixtures/signal/generate.py` writes from SciPy and PyWavelets.
fn oracle<T: serde::de::DeserializeOwned>(key: &str) -> T {
    let text = include_str!("../../../tests/fixtures/signal/oracle.json");
    let mut all: serde_json::Value = serde_json::from_str(text).unwrap();
    serde_json::from_value(all[key].take()).unwrap()
}

#[cfg(test)]
fn largest_difference(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).max_by(f64::total_cmp).unwrap()
}
