//! Where a hit's message keeps its values, which depends on the setup.

use super::messages::TIME_BYTES;
use super::setup::Setup;

/// The features come after the ID, the time and the channel.
pub(super) const FEATURES_AT: usize = 1 + TIME_BYTES + 1;
/// A parametric input, such as a load, is its number and a 16-bit value.
const PARAMETRIC_BYTES: usize = 3;
const PARTIAL_POWERS: u8 = 22;
/// Newer boards write it. Its storage is known, but not its meaning.
pub(super) const UNEXPLAINED: &str = "FEATURE 31";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Storage {
    U8,
    U16,
    U32,
    F32,
}

impl Storage {
    fn bytes(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::U16 => 2,
            Self::U32 | Self::F32 => 4,
        }
    }

    /// `bytes` are at least as many as one value takes.
    #[inline]
    fn read(self, bytes: &[u8]) -> f64 {
        let word = || [bytes[0], bytes[1], bytes[2], bytes[3]];
        match self {
            Self::U8 => bytes[0].into(),
            Self::U16 => u16::from_le_bytes([bytes[0], bytes[1]]).into(),
            Self::U32 => u32::from_le_bytes(word()).into(),
            Self::F32 => f32::from_le_bytes(word()).into(),
        }
    }
}

/// A feature's name, unit and storage, and what a stored 1 is worth.
type Definition = (&'static str, &'static str, Storage, f64);

fn definition(feature: u8) -> Option<Definition> {
    use Storage::{F32, U8, U16, U32};
    Some(match feature {
        1 => ("RISE", "µs", U16, 1.0),
        2 => ("PCNTS", "", U16, 1.0),
        3 => ("COUN", "", U16, 1.0),
        4 => ("ENER", "", U16, 1.0),
        5 => ("DURATION", "µs", U32, 1.0),
        6 => ("AMP", "dB", U8, 1.0),
        7 => ("RMS", "V", U8, 0.05),
        8 => ("ASL", "dB", U8, 1.0),
        9 => ("GAIN", "dB", U8, 1.0),
        10 => ("THR", "dB", U8, 1.0),
        11 => ("PREAMP CURRENT", "", U8, 1.0),
        12 => ("LOST HITS", "", U32, 1.0),
        13 => ("A-FRQ", "kHz", U16, 1.0),
        17 => ("RMS", "V", U16, 2e-4),
        18 => ("R-FRQ", "kHz", U16, 1.0),
        19 => ("I-FRQ", "kHz", U16, 1.0),
        20 => ("SIG STRENGTH", "pVs", U32, 3.05),
        21 => ("ABS-ENERGY", "aJ", F32, 9.31e-4),
        PARTIAL_POWERS => ("FREQPP", "%", U8, 1.0),
        23 => ("FRQ-C", "kHz", U16, 1.0),
        24 => ("P-FRQ", "kHz", U16, 1.0),
        31 => (UNEXPLAINED, "", F32, 1.0),
        _ => return None,
    })
}

#[derive(Debug, PartialEq)]
pub(super) struct Field {
    pub name: String,
    pub unit: &'static str,
    storage: Storage,
    scale: f64,
    at: usize,
}

impl Field {
    /// `message` is a hit that has passed [`Fields::check`].
    #[inline]
    pub fn read(&self, message: &[u8]) -> f64 {
        self.storage.read(&message[self.at..]) * self.scale
    }
}

#[derive(Debug, Default, PartialEq)]
pub(super) struct Fields {
    pub features: Vec<Field>,
    end: usize,
    /// The most that follow the features.
    parametrics: usize,
    /// A feature of unknown size, which hides where the rest are.
    pub unknown: Option<u8>,
}

impl Fields {
    pub fn of(setup: &Setup) -> Option<Self> {
        let parametrics = setup.parametrics.unwrap_or(u8::MAX).into();
        let mut fields = Self { end: FEATURES_AT, parametrics, ..Self::default() };
        for &feature in setup.features.as_ref()? {
            let Some((name, unit, storage, scale)) = definition(feature) else {
                fields.unknown = Some(feature);
                break;
            };
            let names = match feature {
                PARTIAL_POWERS => {
                    (1..=setup.partial_powers).map(|n| format!("{name}{n}")).collect()
                }
                _ => vec![name.to_owned()],
            };
            for name in names {
                fields.features.push(Field { name, unit, storage, scale, at: fields.end });
                fields.end += storage.bytes();
            }
        }
        Some(fields)
    }

    pub fn named(&self, name: &str) -> Option<&Field> {
        self.features.iter().find(|field| field.name == name)
    }

    /// Fails unless the fields add up to the hit's length. Otherwise one of them is not of the size
    /// that is assumed, and all after it would be misread.
    #[inline]
    pub fn check(&self, message: &[u8]) -> Result<(), &'static str> {
        let rest =
            message.len().checked_sub(self.end).ok_or("a hit is too short for its features")?;
        let adds_up = rest.is_multiple_of(PARAMETRIC_BYTES) || self.has_cycle_counter(message);
        match self.unknown.is_some() || adds_up && rest / PARAMETRIC_BYTES <= self.parametrics {
            true => Ok(()),
            false => Err("a hit's length is not that of the fields that the setup names"),
        }
    }

    /// The cycle counter is a parametric input with one more byte, and nothing says which it is.
    pub fn has_cycle_counter(&self, message: &[u8]) -> bool {
        let rest = message.len() - self.end;
        self.unknown.is_none() && rest > PARAMETRIC_BYTES && rest % PARAMETRIC_BYTES == 1
    }

    /// The number and the stored value of each parametric input in a hit that has been checked.
    pub fn parametrics<'m>(
        &self,
        message: &'m [u8],
    ) -> impl Iterator<Item = (u8, [u8; 2])> + use<'m> {
        let are_hidden = self.unknown.is_some() || self.has_cycle_counter(message);
        let rest = if are_hidden { &[] } else { &message[self.end..] };
        let inputs = rest.as_chunks::<PARAMETRIC_BYTES>().0.iter();
        inputs.map(|&[number, value @ ..]| (number, value))
    }
}
