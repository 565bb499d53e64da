//! The message that holds a waveform.

use super::messages::{TIME_BYTES, id, seconds};
use super::setup::{Converter, Setting, Setup};

/// The waveform of one hit, at the output of the preamplifier.
pub(crate) struct Waveform<'a> {
    pub time: f64,
    pub channel: u32,
    pub rate: f64,
    /// In the same volts as the samples.
    pub threshold: Option<f64>,
    /// Whether a pulse of the automatic sensor test caused it, and not the specimen.
    pub is_sensor_test: bool,
    /// What the board amplified it by.
    gain: f64,
    steps: &'a [[u8; 2]],
}

impl<'a> Waveform<'a> {
    /// `full_scale` is the converter's, in volts.
    pub fn volts(&self, full_scale: f64) -> impl ExactSizeIterator<Item = f64> {
        let converter = Converter { full_scale: full_scale / self.gain, is_signed: true };
        self.steps.iter().map(move |&step| converter.volts(step))
    }

    /// Fails with what is wrong with the message.
    pub(super) fn read(message: &'a [u8], setup: &Setup) -> Result<Self, &'static str> {
        const MALFORMED: &str = "a waveform is not a whole number of samples";
        let time = seconds(&message[2..]).ok_or(MALFORMED)?;
        let [channel, _padding, ref data @ ..] = message[2 + TIME_BYTES..] else {
            return Err(MALFORMED);
        };
        let get = |setting| setup.get(setting, channel);
        let rate = get(Setting::RateKhz).filter(|&rate| rate > 0.0);
        let rate = rate.ok_or("a waveform's channel has no sampling rate")? * 1e3;

        // Older boards put the count before the samples, and the hit's features after them.
        let length = get(Setting::Length).unwrap_or(0.0) as usize * 1024;
        let steps = match data.as_chunks() {
            ([count, rest @ ..], _)
                if usize::from(u16::from_le_bytes(*count)) == length
                    && (1..=rest.len()).contains(&length) =>
            {
                &rest[..length]
            }
            (steps, []) => steps,
            _ => return Err(MALFORMED),
        };
        let ratio = |db: f64| 10f64.powf(db / 20.0);
        let threshold = get(Setting::ThresholdDb).zip(get(Setting::PreamplifierDb));
        Ok(Self {
            time,
            channel: channel.into(),
            rate,
            threshold: threshold.map(|(threshold, gain)| 1e-6 * ratio(threshold + gain)),
            is_sensor_test: message[1] == id::SENSOR_TEST,
            gain: ratio(get(Setting::GainDb).unwrap_or(0.0)),
            steps,
        })
    }
}
