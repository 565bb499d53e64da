//! The settings of the four steps.

use super::error::{Result, check_range, check_samples};
use super::features::{self, Meter};
use super::{Features, SignalError};

pub(super) const DEFAULT_THRESHOLD: f64 = 1.2e-3;
pub(super) const DEFAULT_HIGH_PASS: f64 = 10e3;

/// The settings that turn waveforms into hits. The defaults are the paper's.
///
/// Settings are checked when the chain is used, because their limits depend on the sampling rate.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Chain {
    pub(super) high_pass: Option<f64>,
    pub(super) filter_order: usize,
    pub(super) ripple: f64,
    pub(super) frame: usize,
    pub(super) wavelet: usize,
    pub(super) levels: usize,
    pub(super) threshold: Option<f64>,
    pub(super) hdt: f64,
    pub(super) hlt: f64,
    pub(super) max_duration: f64,
    pub(super) bands: Vec<f64>,
}

impl Default for Chain {
    fn default() -> Self {
        Self {
            high_pass: None,
            filter_order: 5,
            ripple: 0.2,
            frame: 250_000,
            wavelet: 45,
            levels: 14,
            threshold: None,
            hdt: 1100e-6,
            hlt: 80e-6,
            max_duration: 0.1,
            bands: vec![0.0, 20e3, 100e3, 200e3, 300e3, 400e3, 500e3, 600e3, 800e3, 1000e3],
        }
    }
}

impl Chain {
    /// The paper's settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// The edge of the high-pass filter's pass band; 0 turns the filter off.
    ///
    /// Default: 10 kHz; or a 500th of the rate that a text file states, if that is 20 kHz or less.
    pub fn high_pass(self, hertz: f64) -> Self {
        Self { high_pass: Some(hertz), ..self }
    }

    /// The order of the high-pass filter, from 1 to 20. Default: 5.
    pub fn filter_order(self, order: usize) -> Self {
        Self { filter_order: order, ..self }
    }

    /// The ripple in the filter's pass band. Default: 0.2 dB.
    pub fn ripple(self, decibels: f64) -> Self {
        Self { ripple: decibels, ..self }
    }

    /// How many samples are denoised together, with one noise estimate a level. Default: 250,000.
    pub fn frame(self, samples: usize) -> Self {
        Self { frame: samples, ..self }
    }

    /// The order of the Daubechies wavelet, from 1 to 45. Default: 45, which is db45.
    pub fn wavelet(self, order: usize) -> Self {
        Self { wavelet: order, ..self }
    }

    /// The depth of the wavelet decomposition, up to 24; 0 turns denoising off. Default: 14.
    pub fn levels(self, levels: usize) -> Self {
        Self { levels, ..self }
    }

    /// The level that starts a hit and that counts refer to.
    ///
    /// Default: the instrument's own where a file records it, and otherwise 1.2 mV.
    pub fn threshold(self, volts: f64) -> Self {
        Self { threshold: Some(volts), ..self }
    }

    /// The hit definition time: a hit ends after this long below the threshold. Default: 1100 µs.
    pub fn hdt(self, seconds: f64) -> Self {
        Self { hdt: seconds, ..self }
    }

    /// The hit lockout time: how long the detector is blind once a hit has ended. Default: 80 µs.
    pub fn hlt(self, seconds: f64) -> Self {
        Self { hlt: seconds, ..self }
    }

    /// The longest hit; a longer one is cut there and marked as [capped](super::Hit::capped).
    /// Default: 100 ms.
    pub fn max_duration(self, seconds: f64) -> Self {
        Self { max_duration: seconds, ..self }
    }

    /// The rising edges of the partial-power bands, in hertz. The scalogram spans the six octaves
    /// below the last edge, or below the Nyquist frequency if that is lower.
    ///
    /// Default: 0, 20, 100, 200, 300, 400, 500, 600, 800 and 1000 kHz.
    pub fn bands(self, edges: impl IntoIterator<Item = f64>) -> Self {
        Self { bands: edges.into_iter().collect(), ..self }
    }

    /// The column names of [`Features::values`], each ending in its unit.
    pub fn feature_names(&self) -> Vec<String> {
        features::names(&self.bands)
    }

    /// The features of a waveform that is already cut; it is neither filtered nor denoised.
    ///
    /// # Errors
    /// If a setting is out of range, a sample is not finite, or the waveform is all zeros.
    pub fn measure(&self, volts: &[f64], rate: f64) -> Result<Features> {
        check_samples(volts, 0)?;
        let meter = Meter::new(&self.bands)?;
        meter.check_rate(rate)?;
        meter.of_record(volts, rate, self.threshold_or(None)?).ok_or(SignalError::Silent)
    }

    /// The threshold in force, given the one that a file records.
    pub(super) fn threshold_or(&self, recorded: Option<f64>) -> Result<f64> {
        let volts = self.threshold.or(recorded).unwrap_or(DEFAULT_THRESHOLD);
        check_range("threshold", volts, 1e-30..=1e30, " V")?;
        Ok(volts)
    }
}
