//! The hits of a test, as rows with the columns of AEWin's own listing.

use std::collections::BTreeMap;
use std::io::Read;

use super::fields::{FEATURES_AT, Fields, UNEXPLAINED};
use super::messages::{TIME_BYTES, seconds};
use super::{Event, Test};
use crate::io::cell::{Cell, Row};
use crate::io::error::quoted;
use crate::io::layout::{Instrument, Layout};
use crate::io::{Missing, ReadError};

pub(in crate::io) struct Hits<R> {
    test: Test<R>,
    fields: Fields,
    /// The parametric inputs of the first hit.
    parametrics: Vec<u8>,
    /// Whether the current message is a hit that has yet to be given out.
    is_ahead: bool,
    count: u64,
    /// The waveforms that have been passed over.
    waveforms: u64,
    /// The time-driven readings that have been passed over.
    pub readings: u64,
    /// The times and volts of each parametric input in those, if they are kept.
    timed: Option<BTreeMap<u8, Vec<(f64, f64)>>>,
}

impl<R: Read> Hits<R> {
    /// Reads up to the first hit.
    pub fn new(test: Test<R>, missing: Missing) -> Result<Self, ReadError> {
        Self::open(test, missing, false)
    }

    /// The same; the readings that it may keep grow with the file.
    pub fn open(
        mut test: Test<R>,
        missing: Missing,
        keeps_readings: bool,
    ) -> Result<Self, ReadError> {
        let timed = keeps_readings.then(BTreeMap::new);
        test.forgives_a_cut = matches!(missing, Missing::Drop | Missing::Nearest);
        let (fields, parametrics) = Default::default();
        let mut hits = Self {
            test,
            fields,
            parametrics,
            is_ahead: true,
            count: 0,
            waveforms: 0,
            readings: 0,
            timed,
        };
        if !hits.advance()? {
            let notes = hits.take_notes().join(" ");
            let others = match hits.waveforms {
                0 => "and no waveforms".to_owned(),
                count => format!("but `mixseq hits` can measure its waveforms, {count} in all"),
            };
            let message = format!("the .DTA file holds no hits, {others}. {notes}");
            return Err(ReadError::Empty(message.trim_end().to_owned()));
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
        if hits.fields.named(UNEXPLAINED).is_some() {
            notes.push(format!(
                "The format's description does not say what {UNEXPLAINED} measures."
            ));
        }
        if hits.fields.has_cycle_counter(hits.test.messages.body()) {
            notes.push(
                "The parametric inputs seem to include a cycle counter, which hides where each is, \
                 so they were not read; AEWin's ASCII export has them."
                    .to_owned(),
            );
        }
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

    /// The kept readings of each parametric input that the hits lack, by its number.
    pub fn take_timed_inputs(&mut self) -> impl Iterator<Item = (u8, Vec<(f64, f64)>)> {
        self.timed.take().into_iter().flatten().filter(|it| !self.parametrics.contains(&it.0))
    }

    fn take_reading(&mut self) {
        self.readings += 1;
        let (setup, message) = (&self.test.setup, self.test.messages.body());
        let Some((timed, time)) = self.timed.as_mut().zip(seconds(&message[1..])) else { return };
        let inputs =
            message[1 + TIME_BYTES..].as_chunks::<3>().0.iter().zip(&setup.timed_parametrics);
        // Another layout, as with a cycle counter, shows in the numbers of the inputs.
        for (&[number, value @ ..], _) in inputs.take_while(|(input, wanted)| input[0] == **wanted)
        {
            timed.entry(number).or_default().push((time, setup.converter_of(number).volts(value)));
        }
    }

    fn advance(&mut self) -> Result<bool, ReadError> {
        loop {
            match self.test.next_event()? {
                None => return Ok(false),
                Some(Event::Hit) => break,
                Some(Event::Reading) => self.take_reading(),
                Some(Event::Waveform | Event::SensorTestWaveform) => self.waveforms += 1,
                Some(Event::SensorTestHit) => {}
            }
        }
        if self.test.setup.has_new_features || self.count == 0 {
            self.take_fields()?;
        }
        self.fields.check(self.test.messages.body()).map_err(|problem| {
            ReadError::Unsupported(format!(
                "{}, {problem}; the file is damaged, or its board stores them in another way, so \
                 export it from AEWin as ASCII",
                self.test.place()
            ))
        })?;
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
        cells.extend(self.fields.features.iter().map(|field| Cell::Number(field.read(message))));
        cells.extend(self.parametrics.iter().map(|&wanted| {
            let found = self.fields.parametrics(message).find(|&(number, _)| number == wanted);
            let converter = self.test.setup.converter_of(wanted);
            found.map_or(Cell::EMPTY, |(_, value)| Cell::Number(converter.volts(value)))
        }));
    }
}
