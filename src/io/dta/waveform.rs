//! The message that holds a waveform.

use super::messages::{TIME_BYTES, seconds};
use super::setup::{ALL_CHANNELS, Setting, Setup, VOLTS_A_STEP};

/// The waveform of one hit, at the output of the preamplifier.
pub(crate) struct Waveform<'a> {
    pub time: f64,
    pub channel: u32,
    pub rate: f64,
    /// In the same volts as the samples.
    pub threshold: Option<f64>,
    volts_a_step: f64,
    steps: &'a [[u8; 2]],
}

impl<'a> Waveform<'a> {
    pub fn volts(&self) -> Vec<f64> {
        let volts = |&step| f64::from(i16::from_le_bytes(step)) * self.volts_a_step;
        self.steps.iter().map(volts).collect()
    }

    /// Fails with what is wrong with the message.
    pub(super) fn read(message: &'a [u8], setup: &Setup) -> Result<Self, &'static str> {
        const MALFORMED: &str = "a waveform is not a whole number of samples";
        let time = seconds(&message[2..]).ok_or(MALFORMED)?;
        let [channel, _padding, ref data @ ..] = message[2 + TIME_BYTES..] else {
            return Err(MALFORMED);
        };
        let get = |setting| {
            let own = setup.settings.get(&(setting, channel));
            own.or(setup.settings.get(&(setting, ALL_CHANNELS))).map(|&value| f64::from(value))
        };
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
            volts_a_step: VOLTS_A_STEP / ratio(get(Setting::GainDb).unwrap_or(0.0)),
            steps,
        })
    }
}
