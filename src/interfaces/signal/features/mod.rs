//! Step 4: the features of one hit.

mod scalogram;
mod spectrum;

use std::ops::RangeInclusive;

use super::SignalError;
use super::error::{Result, check_range};
use scalogram::Scalogram;
use spectrum::{Plans, Spectrum};

/// The measurements of one hit: 27 with the default bands. All are finite.
///
/// A hit found in a recording is measured from its first sample to its last. A waveform that an
/// instrument cut has margins, so its times, RMS and level run between its first and last samples
/// beyond the threshold, while its integrals and spectra take in the whole record.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Features {
    /// From the start to the largest |v|, in seconds.
    pub rise_time: f64,
    /// How often v rises through the threshold.
    pub counts: u64,
    /// ∫|v| dt over the duration, in units of 10 µV·s.
    pub pac_energy: f64,
    /// From the first sample to the last, both included, in seconds.
    pub duration: f64,
    /// The largest |v|, in volts.
    pub amplitude: f64,
    /// Counts over duration, in hertz.
    pub average_frequency: f64,
    /// The root mean square of v, in volts.
    pub rms: f64,
    /// The average signal level: the mean of |v|, in decibels above 1 µV.
    pub asl: f64,
    /// The counts up to and including the peak.
    pub counts_to_peak: u64,
    /// The counts after the peak over the time after it, in hertz.
    pub reverberation_frequency: f64,
    /// Counts to peak over rise time, in hertz; 0 if the first sample is the peak.
    pub initiation_frequency: f64,
    /// ∫|v| dt, in volt-seconds.
    pub signal_strength: f64,
    /// ∫v² dt, in V²·s.
    pub absolute_energy: f64,
    /// Each [band](super::Chain::bands)'s share of the whole spectrum's power, in percent.
    pub partial_powers: Vec<f64>,
    /// The mean frequency, weighted by the spectrum's magnitude, in hertz.
    pub frequency_centroid: f64,
    /// Where the spectrum is largest, in hertz.
    pub peak_frequency: f64,
    /// The geometric mean of the centroid and the peak frequency, in hertz.
    pub weighted_peak_frequency: f64,
    /// The Rényi entropy of order 3 of the Morlet scalogram, in bits.
    pub renyi: f64,
    /// The frequency of the scalogram's highest point, in hertz.
    pub scalogram_peak_frequency: f64,
}

/// A column of the table: its name and where its value comes from.
type Column = (&'static str, fn(&Features) -> f64);

const BEFORE_BANDS: [Column; 13] = [
    ("rise_time_s", |f| f.rise_time),
    ("counts", |f| f.counts as f64),
    ("pac_energy_10uvs", |f| f.pac_energy),
    ("duration_s", |f| f.duration),
    ("amplitude_v", |f| f.amplitude),
    ("average_frequency_hz", |f| f.average_frequency),
    ("rms_v", |f| f.rms),
    ("asl_db", |f| f.asl),
    ("counts_to_peak", |f| f.counts_to_peak as f64),
    ("reverberation_frequency_hz", |f| f.reverberation_frequency),
    ("initiation_frequency_hz", |f| f.initiation_frequency),
    ("signal_strength_vs", |f| f.signal_strength),
    ("absolute_energy_v2s", |f| f.absolute_energy),
];

const AFTER_BANDS: [Column; 5] = [
    ("frequency_centroid_hz", |f| f.frequency_centroid),
    ("peak_frequency_hz", |f| f.peak_frequency),
    ("weighted_peak_frequency_hz", |f| f.weighted_peak_frequency),
    ("renyi_bits", |f| f.renyi),
    ("scalogram_peak_frequency_hz", |f| f.scalogram_peak_frequency),
];

impl Features {
    /// Every feature, in the order of [`Chain::feature_names`](super::Chain::feature_names).
    pub fn values(&self) -> impl Iterator<Item = f64> {
        let value = |(_, of): Column| of(self);
        let bands = self.partial_powers.iter().copied();
        BEFORE_BANDS.map(value).into_iter().chain(bands).chain(AFTER_BANDS.map(value))
    }
}

pub(super) fn names(band_edges: &[f64]) -> Vec<String> {
    let name = |(name, _): Column| name.to_owned();
    let band =
        |edges: &[f64]| format!("partial_power_{}_{}khz_pct", edges[0] / 1e3, edges[1] / 1e3);
    let bands = band_edges.windows(2).map(band);
    BEFORE_BANDS.map(name).into_iter().chain(bands).chain(AFTER_BANDS.map(name)).collect()
}

/// For each of the [`names`], whether it can vary at this sampling rate. A band above the Nyquist
/// frequency holds none of the power, and one that spans the whole spectrum holds all of it.
pub(super) fn varying(band_edges: &[f64], rate: f64) -> Vec<bool> {
    let nyquist = rate / 2.0;
    let varies = |band: &[f64]| band[0] < nyquist && (band[0] > 0.0 || band[1] <= nyquist);
    let bands = band_edges.windows(2).map(varies);
    BEFORE_BANDS.map(|_| true).into_iter().chain(bands).chain(AFTER_BANDS.map(|_| true)).collect()
}

/// Measures hits; threads share one, and with it the FFT plans.
#[derive(Debug)]
pub(super) struct Meter {
    band_edges: Vec<f64>,
    last_edge: f64,
    plans: Plans,
}

impl Meter {
    pub fn new(band_edges: &[f64]) -> Result<Self> {
        match *band_edges {
            [(0.0..), .., last_edge @ ..f64::INFINITY] if band_edges.is_sorted_by(|a, b| a < b) => {
                Ok(Self { band_edges: band_edges.to_vec(), last_edge, plans: Plans::default() })
            }
            _ => Err(SignalError::setting("bands", "needs two or more rising edges, from 0 Hz up")),
        }
    }

    /// Refuses a sampling rate at which hits cannot be measured.
    pub fn check_rate(&self, rate: f64) -> Result {
        check_range("rate", rate, 1e-3..=1e12, " Hz")?;
        // The padding that the widest wavelet needs grows with this ratio.
        if rate > 1000.0 * self.last_edge {
            let problem = format!(
                "ends at {} Hz, but must reach {} Hz, a thousandth of the sampling rate",
                self.last_edge,
                rate / 1000.0
            );
            return Err(SignalError::setting("bands", problem));
        }
        Ok(())
    }

    /// Measures a hit that fills `volts`; `None` if it is silent.
    pub fn of_hit(&self, volts: &[f64], rate: f64, threshold: f64) -> Option<Features> {
        let peak = peak_index(volts)?;
        Some(self.measure(volts, 0..=volts.len() - 1, peak, rate, threshold))
    }

    /// Measures a hit that an instrument recorded with margins; `None` if it is silent.
    pub fn of_record(&self, volts: &[f64], rate: f64, threshold: f64) -> Option<Features> {
        let peak = peak_index(volts)?;
        let beyond = |v: &f64| v.abs() > threshold;
        let first = volts.iter().position(beyond).unwrap_or(peak);
        let last = volts.iter().rposition(beyond).unwrap_or(peak);
        Some(self.measure(volts, first..=last, peak, rate, threshold))
    }

    fn measure(
        &self,
        volts: &[f64],
        span: RangeInclusive<usize>,
        peak: usize,
        rate: f64,
        threshold: f64,
    ) -> Features {
        let rise_time = (peak - span.start()) as f64 / rate;
        let hit = &volts[span];
        let duration = hit.len() as f64 / rate;
        let counts = upward_crossings(volts, threshold);
        let counts_to_peak = upward_crossings(&volts[..=peak], threshold);
        let rectified = |volts: &[f64]| volts.iter().map(|v| v.abs()).sum::<f64>() / rate;
        let squared = |volts: &[f64]| volts.iter().map(|v| v * v).sum::<f64>() / rate;

        let amplitude = volts[peak].abs();
        let top = (self.last_edge / rate).min(0.5);
        // Scaled to a peak of 1, so that the scalogram's sixth powers stay in range.
        let scaled = volts.iter().map(|v| v / amplitude);
        let spectrum = Spectrum::new(scaled, scalogram::padding(top), &self.plans);
        let scalogram = Scalogram::new(&spectrum, top, &self.plans);
        let (centroid, peak_frequency) = (spectrum.centroid() * rate, spectrum.peak() * rate);

        Features {
            rise_time,
            counts,
            pac_energy: rectified(hit) / 10e-6,
            duration,
            amplitude,
            average_frequency: counts as f64 / duration,
            rms: (squared(hit) / duration).sqrt(),
            asl: 20.0 * (rectified(hit) / duration / 1e-6).log10(),
            counts_to_peak,
            reverberation_frequency: (counts - counts_to_peak) as f64 / (duration - rise_time),
            initiation_frequency: if rise_time > 0.0 {
                counts_to_peak as f64 / rise_time
            } else {
                0.0
            },
            signal_strength: rectified(volts),
            absolute_energy: squared(volts),
            partial_powers: spectrum.partial_powers(&self.band_edges, rate),
            frequency_centroid: centroid,
            peak_frequency,
            weighted_peak_frequency: (centroid * peak_frequency).sqrt(),
            renyi: scalogram.renyi,
            scalogram_peak_frequency: scalogram.peak * rate,
        }
    }
}

/// The first largest |v|, unless the waveform is silent: too faint for its square to be held.
fn peak_index(volts: &[f64]) -> Option<usize> {
    let (index, amplitude) = first_largest(volts.iter().map(|v| v.abs()));
    (amplitude > 1e-100).then_some(index)
}

/// A first sample above the threshold counts, since the signal was below it before the hit.
fn upward_crossings(volts: &[f64], threshold: f64) -> u64 {
    let rising = volts.windows(2).filter(|pair| pair[0] <= threshold && pair[1] > threshold);
    rising.count() as u64 + u64::from(volts[0] > threshold)
}

/// The position and size of the first maximum.
fn first_largest(values: impl Iterator<Item = f64>) -> (usize, f64) {
    values
        .enumerate()
        .fold((0, f64::NEG_INFINITY), |best, next| if next.1 > best.1 { next } else { best })
}

/// The position and height of a sampled curve's maximum, refined by the parabola through its
/// neighbours. Features that moved in steps would give a cluster no variance.
fn summit(curve: &[f64]) -> (f64, f64) {
    let (index, top) = first_largest(curve.iter().copied());
    if index == 0 || index + 1 == curve.len() {
        return (index as f64, top);
    }
    let (rise, fall) = (top - curve[index - 1], top - curve[index + 1]);
    let shift = 0.5 * (rise - fall) / (rise + fall);
    (index as f64 + shift, top + 0.25 * (rise - fall) * shift)
}
