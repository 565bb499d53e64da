//! The hits of a test, as rows with the columns of AEWin's own listing.

use std::io::Read;

use super::messages::{TIME_BYTES, seconds};
use super::setup::{Setup, VOLTS_A_STEP};
use super::{Event, Test};
use crate::io::cell::{Cell, Row};
use crate::io::error::quoted;
use crate::io::layout::{Instrument, Layout};
use crate::io::{Missing, ReadError};

/// The features come after the ID, the time and the channel.
const FEATURES_AT: usize = 1 + TIME_BYTES + 1;
/// A parametric input, such as a load, is its number and a 16-bit value.
const PARAMETRIC_BYTES: usize = 3;
const PARTIAL_POWERS: u8 = 22;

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
        // Newer boards write it. Its size is known, but not its meaning.
        31 => ("FEATURE 31", "", U16, 1.0),
        _ => return None,
    })
}

#[derive(Debug, PartialEq)]
struct Field {
    name: String,
    unit: &'static str,
    storage: Storage,
    scale: f64,
    at: usize,
}

/// Where a hit's message keeps each feature.
#[derive(Debug, Default, PartialEq)]
struct Fields {
    features: Vec<Field>,
    end: usize,
    /// A feature of unknown size, which hides where the rest are.
    unknown: Option<u8>,
}

impl Fields {
    fn of(setup: &Setup) -> Option<Self> {
        let mut fields = Self { end: FEATURES_AT, ..Self::default() };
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

    /// The number and the volts of each parametric input in a hit that has all its features.
    fn parametrics<'m>(&self, message: &'m [u8]) -> impl Iterator<Item = (u8, f64)> + use<'m> {
        let rest = if self.unknown.is_some() { &[] } else { &message[self.end..] };
        let volts = |low, high| f64::from(i16::from_le_bytes([low, high])) * VOLTS_A_STEP;
        let inputs = rest.as_chunks::<PARAMETRIC_BYTES>().0.iter();
        inputs.map(move |&[number, low, high]| (number, volts(low, high)))
    }
}

pub(in crate::io) struct Hits<R> {
    test: Test<R>,
    fields: Fields,
    /// The parametric inputs of the first hit.
    parametrics: Vec<u8>,
    /// Whether the current message is a hit that has yet to be given out.
    is_ahead: bool,
    count: u64,
    /// The time-driven readings that have been passed over.
    pub readings: u64,
}

impl<R: Read> Hits<R> {
    /// Reads up to the first hit.
    pub fn new(mut test: Test<R>, missing: Missing) -> Result<Self, ReadError> {
        test.forgives_a_cut = matches!(missing, Missing::Drop | Missing::Nearest);
        let (fields, parametrics) = Default::default();
        let mut hits = Self { test, fields, parametrics, is_ahead: true, count: 0, readings: 0 };
        if !hits.advance()? {
            let notes = hits.take_notes().join(" ");
            return Err(ReadError::Empty(format!("the .DTA file holds no hits. {notes}")));
        }
        let inputs = hits.fields.parametrics(hits.test.messages.body());
        hits.parametrics = inputs.map(|(number, _)| number).collect();
        let notes = &mut hits.test.notes;
        let start = hits.test.setup.start.as_deref();
        notes.extend(start.map(|it| format!("Times count from {}.", quoted(it))));
        notes.extend(hits.fields.unknown.map(|feature| {
            format!(
                "Feature {feature} is unknown, so it and those stored after it were not read; \
                 AEWin's ASCII export has them."
            )
        }));
        Ok(hits)
    }

    /// The columns, and the first hit as a sample of them. Call it before [`next`](Self::next).
    pub fn layout(&self) -> Result<(Layout, Row<'static>), ReadError> {
        let leading = [("SSSSSSSS.mmmuuun".to_owned(), "s"), ("CH".to_owned(), "")];
        let features = self.fields.features.iter().map(|field| (field.name.clone(), field.unit));
        let inputs = self.parametrics.iter().map(|number| (format!("PARA{number}"), "V"));
        let columns = leading.into_iter().chain(features).chain(inputs);
        let (names, units): (Vec<_>, Vec<_>) =
            columns.map(|(name, unit)| (name, unit.to_owned())).unzip();
        let mut layout = Layout::with_names(&names, &units)?;
        layout.instrument = Some(Instrument::MISTRAS_FILE);
        let mut first = Row { number: 1, ..Row::default() };
        self.push_cells(&mut first.cells);
        layout.learn_kinds(std::slice::from_ref(&first));
        Ok((layout, first))
    }

    /// Adds the next hit to an empty list of cells, and returns its number from 1.
    pub fn next(&mut self, cells: &mut Vec<Cell<'static>>) -> Result<Option<u64>, ReadError> {
        if !std::mem::take(&mut self.is_ahead) && !self.advance()? {
            return Ok(None);
        }
        self.push_cells(cells);
        Ok(Some(self.count))
    }

    pub fn take_notes(&mut self) -> Vec<String> {
        std::mem::take(&mut self.test.notes)
    }

    fn advance(&mut self) -> Result<bool, ReadError> {
        loop {
            match self.test.next_event()? {
                None => return Ok(false),
                Some(Event::Hit) => break,
                Some(Event::Reading) => self.readings += 1,
                Some(Event::Waveform) => {}
            }
        }
        if self.test.setup.has_new_features || self.count == 0 {
            self.take_fields()?;
        }
        if self.test.messages.body().len() < self.fields.end {
            return Err(self.test.damaged("a hit is too short for its features"));
        }
        self.count += 1;
        Ok(true)
    }

    fn take_fields(&mut self) -> Result<(), ReadError> {
        let fields = Fields::of(&self.test.setup);
        let fields = fields.ok_or_else(|| self.test.damaged("a hit comes before any setup"))?;
        if self.count > 0 && fields != self.fields {
            return Err(ReadError::Unsupported(format!(
                "the setup names other features after hit {}, so the hits make no one table; \
                 export each part from AEWin as ASCII",
                self.count
            )));
        }
        self.fields = fields;
        self.test.setup.has_new_features = false;
        Ok(())
    }

    fn push_cells(&self, cells: &mut Vec<Cell<'static>>) {
        let message = self.test.messages.body();
        cells.push(seconds(&message[1..]).map_or(Cell::EMPTY, Cell::Number));
        cells.push(Cell::Number(message[FEATURES_AT - 1].into()));
        let value = |field: &Field| field.storage.read(&message[field.at..]) * field.scale;
        cells.extend(self.fields.features.iter().map(value).map(Cell::Number));
        cells.extend(self.parametrics.iter().map(|&wanted| {
            let found = self.fields.parametrics(message).find(|&(number, _)| number == wanted);
            found.map_or(Cell::EMPTY, |(_, volts)| Cell::Number(volts))
        }));
    }
}
