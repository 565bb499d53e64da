//! What the setup messages say: the features of a hit, and each channel's settings.

use std::collections::HashMap;

use super::messages::{TIME_BYTES, id};

/// The channel that stands for all of them.
const ALL_CHANNELS: u8 = 0;

/// The range of a 16-bit converter.
#[derive(Clone, Copy)]
pub(super) struct Converter {
    pub full_scale: f64,
    /// Whether it spans ± its full scale, and not 0 to that.
    pub is_signed: bool,
}

impl Default for Converter {
    /// The only one in the format's description.
    fn default() -> Self {
        Self { full_scale: 10.0, is_signed: true }
    }
}

impl Converter {
    /// `None` for an input that the board does not have.
    fn described([bits, volts, is_signed]: [u8; 3]) -> Option<Self> {
        (bits == 16 && volts > 0)
            .then_some(Self { full_scale: volts.into(), is_signed: is_signed > 0 })
    }

    #[inline]
    pub fn volts(self, bytes: [u8; 2]) -> f64 {
        match self.is_signed {
            true => f64::from(i16::from_le_bytes(bytes)) * self.full_scale / 32768.0,
            false => f64::from(u16::from_le_bytes(bytes)) * self.full_scale / 65536.0,
        }
    }
}

#[derive(Default)]
pub(super) struct Setup {
    /// The ID of each feature of a hit, in the order in which they are stored.
    pub features: Option<Vec<u8>>,
    pub partial_powers: usize,
    /// The most parametric inputs, such as loads, that a hit holds.
    pub parametrics: Option<u8>,
    /// Whether those three have been set since this was last cleared.
    pub has_new_features: bool,
    /// The parametric inputs that a time-driven reading opens with.
    pub timed_parametrics: Vec<u8>,
    /// When the test began, as the file spells it.
    pub start: Option<String>,
    /// By setting and channel.
    settings: HashMap<(Setting, u8), u16>,
    /// That of the parametric inputs, and those of single inputs by their number.
    converter: Converter,
    own_converters: Vec<(u8, Converter)>,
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
    #[cfg(feature = "signal")]
    pub fn get(&self, setting: Setting, channel: u8) -> Option<f64> {
        let own = self.settings.get(&(setting, channel));
        own.or(self.settings.get(&(setting, ALL_CHANNELS))).map(|&value| f64::from(value))
    }

    pub fn converter_of(&self, parametric: u8) -> Converter {
        let own = self.own_converters.iter().find(|&&(number, _)| number == parametric);
        own.map_or(self.converter, |&(_, converter)| converter)
    }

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
                self.parametrics = rest.get(features.len()).copied();
                self.has_new_features = true;
            }
            // The features of each channel come first, and then a count of the inputs.
            [id::READING_DEFINITION, features, ref rest @ ..] => {
                let inputs = rest.get(features.into()..).and_then(<[u8]>::split_first);
                let inputs = inputs.and_then(|(&count, numbers)| numbers.get(..count.into()));
                self.timed_parametrics = inputs.unwrap_or_default().to_vec();
            }
            [id::PARTIAL_POWERS, _, count, ..] => {
                self.partial_powers = count.into();
                self.has_new_features = true;
            }
            // After its version comes the common range, and then a count of the inputs' own.
            [id::PARAMETRIC_RANGES, _, _, bits, volts, is_signed, ref rest @ ..] => {
                self.converter = Converter::described([bits, volts, is_signed]).unwrap_or_default();
                let own =
                    |&[number, range @ ..]: &[u8; 4]| Some((number, Converter::described(range)?));
                let inputs = rest.get(1..).unwrap_or_default().as_chunks().0;
                self.own_converters = inputs.iter().filter_map(own).collect();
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
