//! The columns of a table of acoustic-emission hits, by their usual names.

use super::vocabulary::{Meaning, is_in, key, meaning};

/// What a column of hits measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quantity {
    Amplitude,
    Energy,
    /// Mistras's `ENER`: the area under the envelope, which serves where the true energy is absent.
    RelativeEnergy,
    Duration,
    PeakFrequency,
    Channel,
    /// The threshold or the gain.
    Setting,
    /// The background between the hits.
    NoiseLevel,
    /// A load, or the travel of the test machine.
    Parametric,
}

impl Quantity {
    /// Vallen's listings name columns by one letter, which says nothing without its `unit`.
    pub fn of(name: &str, unit: Option<&str>) -> Option<Self> {
        let (key, unit) = (key(name), unit.unwrap_or_default().to_lowercase());
        let is = |names| is_in(names, &key);
        Some(match (key.as_str(), unit.as_str()) {
            ("a", "db") => Self::Amplitude,
            ("e", "eu" | "aj") => Self::Energy,
            ("d", "µs" | "us") => Self::Duration,
            _ if is("amp ampl amplitude peakamplitude amplitudedb ampdb") => Self::Amplitude,
            _ if is("absenergy absoluteenergy absener eny energy trueenergy") => Self::Energy,
            _ if is("ener marse") => Self::RelativeEnergy,
            _ if is("dur duration durationus") => Self::Duration,
            _ if is("pfrq peakfrequency peakfreq fftfom fmxa") => Self::PeakFrequency,
            _ if is("thr threshold gain") => Self::Setting,
            _ if is("rms rmss rms16 asl") => Self::NoiseLevel,
            _ if is("stroke crosshead extension elongation travel") => Self::Parametric,
            _ => match meaning(name)? {
                Meaning::Channel => Self::Channel,
                Meaning::Load => Self::Parametric,
                _ => return None,
            },
        })
    }
}
