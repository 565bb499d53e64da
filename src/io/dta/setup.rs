//! What the setup messages say: the features of a hit, and each channel's settings.

use std::collections::HashMap;

use super::messages::{TIME_BYTES, id};

/// The channel that stands for all of them.
pub(super) const ALL_CHANNELS: u8 = 0;
/// The converters span ±10 V in 16 bits.
pub(super) const VOLTS_A_STEP: f64 = 10.0 / 32768.0;

#[derive(Default)]
pub(super) struct Setup {
    /// The ID of each feature of a hit, in the order in which they are stored.
    pub features: Option<Vec<u8>>,
    pub partial_powers: usize,
    /// Whether those two have been set since this was last cleared.
    pub has_new_features: bool,
    /// When the test began, as the file spells it.
    pub start: Option<String>,
    /// By setting and channel.
    pub settings: HashMap<(Setting, u8), u16>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Setting {
    GainDb,
    PreamplifierDb,
    /// Above 1 µV at the sensor.
    ThresholdDb,
    RateKhz,
    /// In units of 1,024 samples.
    Length,
}

impl Setup {
    /// Takes in a message, if it is one of the setup. Fails with what is wrong with it.
    pub fn apply(&mut self, message: &[u8]) -> Result<(), &'static str> {
        match message {
            [id::SETUP, _, _, _, list @ ..] => self.apply_all(list),
            // A setting that was changed during the test follows the time of the change.
            [id::TIME_MARK, rest @ ..] => {
                self.apply_all(rest.get(TIME_BYTES..).unwrap_or_default())
            }
            [id::START_DATE, text @ ..] => {
                let text = String::from_utf8_lossy(text);
                self.start = Some(text.trim_matches(|c| c <= ' ').to_owned());
                Ok(())
            }
            _ => self.apply_one(message),
        }
    }

    fn apply_all(&mut self, mut list: &[u8]) -> Result<(), &'static str> {
        while let Some((&length, rest)) = list.split_first_chunk() {
            let (message, rest) = (rest.split_at_checked(u16::from_le_bytes(length).into()))
                .ok_or("a setting runs past the end of the setup")?;
            self.apply_one(message)?;
            list = rest;
        }
        Ok(())
    }

    fn apply_one(&mut self, message: &[u8]) -> Result<(), &'static str> {
        /// The top bit of a threshold says whether it floats above the noise.
        const LEVEL: u8 = 0x7f;
        match *message {
            [id::HIT_DEFINITION, count, ref rest @ ..] => {
                let features =
                    rest.get(..count.into()).ok_or("the list of features is too short")?;
                self.features = Some(features.to_vec());
                self.has_new_features = true;
            }
            [id::PARTIAL_POWERS, _, count, ..] => {
                self.partial_powers = count.into();
                self.has_new_features = true;
            }
            [id::GAIN, channel, db, ..] => self.set(Setting::GainDb, channel, db.into()),
            [id::PREAMPLIFIER, channel, db, ..] => {
                self.set(Setting::PreamplifierDb, channel, db.into());
            }
            [id::THRESHOLD, channel, db, ..] => {
                self.set(Setting::ThresholdDb, channel, (db & LEVEL).into());
            }
            [
                id::TRANSIENT | id::OLD_TRANSIENT,
                id::SETUP,
                _,
                _,
                _,
                _,
                _,
                low,
                high,
                ref sets @ ..,
            ] => {
                let bytes = usize::from(u16::from_le_bytes([low, high]));
                sets.chunks(bytes.max(1)).for_each(|set| self.apply_recorder(set));
            }
            _ => {}
        }
        Ok(())
    }

    /// One channel's settings for waveforms.
    fn apply_recorder(&mut self, set: &[u8]) {
        if let [channel, length_low, length_high, _, _, rate_low, rate_high, ..] = *set {
            self.set(Setting::Length, channel, u16::from_le_bytes([length_low, length_high]));
            self.set(Setting::RateKhz, channel, u16::from_le_bytes([rate_low, rate_high]));
        }
    }

    fn set(&mut self, setting: Setting, channel: u8, value: u16) {
        if channel == ALL_CHANNELS {
            self.settings.retain(|&(other, _), _| other != setting);
        }
        self.settings.insert((setting, channel), value);
    }
}
