//! Reading one row.

use super::timing::Times;
use super::{Coding, Plan, class_name};
use crate::io::cell::{Cell, Kind, stands_for_nothing};
use crate::io::error::{listed, quoted};
use crate::io::layout::{Instrument, Medium};
use crate::io::number::{is_bound, is_number};
use crate::io::{Missing, Place, ReadError, Role, Skipped};

/// The numbers of a row. A missing one is NaN. The time as a covariate, and a class whose code is
/// not yet known, are 0. A new class that is to count as missing has the code after the last.
#[derive(Clone, Debug, Default)]
pub(in crate::io) struct Values {
    pub times: Times,
    pub features: Vec<f64>,
    pub covariates: Vec<f64>,
    pub weight: f64,
    /// The columns whose values are missing, and what they should have held.
    pub gaps: Vec<(usize, Kind)>,
}

/// A cell that lacks its value.
#[derive(Clone, Debug)]
pub(in crate::io) struct Gap {
    pub place: Place,
    column: usize,
    pub name: String,
    pub problem: String,
}

impl From<Gap> for ReadError {
    fn from(Gap { place, column, name, problem }: Gap) -> Self {
        Self::Missing { place, column: column + 1, name, problem }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::io) enum Verdict {
    Keep,
    Skip(Skip),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::io) enum Skip {
    Blank,
    Status,
    Text,
    OtherChannel,
    Filtered,
    Incomplete,
}

impl Skipped {
    pub(in crate::io) fn count(&mut self, reason: Skip) {
        match reason {
            Skip::Blank => {}
            Skip::Status => self.status += 1,
            Skip::Text => self.text += 1,
            Skip::OtherChannel => self.other_channel += 1,
            Skip::Filtered => self.filtered += 1,
            Skip::Incomplete => self.incomplete += 1,
        }
    }
}

impl Plan {
    /// Reads the row with this line or row number into `values`, or says why it is skipped.
    pub fn read_row(
        &self,
        number: u64,
        cells: &[Cell],
        values: &mut Values,
    ) -> Result<Verdict, ReadError> {
        values.gaps.clear();
        if let Some(reason) = self.reason_to_skip(number, cells)? {
            return Ok(Verdict::Skip(reason));
        }
        if !self.has_all_cells(number, cells)? {
            return Ok(Verdict::Skip(Skip::Incomplete));
        }
        let cell = |column: usize| cells.get(column).unwrap_or(&Cell::EMPTY);
        if let Some(column) = self.channel.filter(|_| !self.channels.is_empty()) {
            let Some(channel) = self.channel_in(cells) else {
                self.missing_value(number, column, cell(column), Kind::Number)?;
                return Ok(Verdict::Skip(Skip::Incomplete));
            };
            if !self.channels.contains(&channel) {
                return Ok(Verdict::Skip(Skip::OtherChannel));
            }
        }
        let columns = &self.layout.columns;
        if !self
            .conditions
            .iter()
            .all(|it| it.is_met(cell(it.column), &columns[it.column], self.style))
        {
            return Ok(Verdict::Skip(Skip::Filtered));
        }

        let mut gap = |column: usize, kind| {
            values.gaps.push((column, kind));
            self.missing_value(number, column, cell(column), kind)
        };
        if let Some(timing) = &self.timing {
            values.times = match timing.read(cells, &self.layout.columns, self.style) {
                Ok(times) if times.by_order[..timing.orders.len()].iter().all(|t| t.is_nan()) => {
                    return Err(self.date_out_of_order(number, cells));
                }
                Ok(times) => times,
                Err(term) => {
                    Times { by_order: [gap(term.column, term.kind)?; 3], has_offset: false }
                }
            };
        }
        let mut value_in = |column: usize| {
            let (value, kind) = match &self.codings[column] {
                Some(coding) => (self.code_in(number, column, cell(column), coding)?, Kind::Text),
                None => {
                    (self.layout.columns[column].number(cell(column), self.style), Kind::Number)
                }
            };
            value.map_or_else(|| gap(column, kind), Ok)
        };
        values.features.clear();
        for &column in &self.features {
            values.features.push(value_in(column)?);
        }
        values.covariates.clear();
        for covariate in &self.covariates {
            values.covariates.push(covariate.column.map_or(Ok(0.0), &mut value_in)?);
        }
        if let Some(column) = self.weights {
            values.weight = value_in(column)?;
            if values.weight < 0.0 {
                let problem =
                    format!("the weight {} is negative; make it 0 or more", values.weight);
                return Err(self.malformed(number, problem));
            }
        }
        let is_dropped = !self.has_group(number, cells)?
            || self.missing == Missing::Drop && !values.gaps.is_empty();
        Ok(if is_dropped { Verdict::Skip(Skip::Incomplete) } else { Verdict::Keep })
    }

    fn code_in(
        &self,
        number: u64,
        column: usize,
        cell: &Cell,
        coding: &Coding,
    ) -> Result<Option<f64>, ReadError> {
        let text = cell.text();
        let Some(class) = class_name(&text, self.style) else { return Ok(None) };
        let Coding::Given { names, codes } = coding else { return Ok(Some(0.0)) };
        let code = codes.get(&*class).map(|&code| code.into());
        code.or(self.code_of_new_classes(column)).map(Some).ok_or_else(|| {
            let (class, name, names) = (quoted(&class), quoted(self.name(column)), listed(names));
            let problem = format!(
                "{class} is not among the classes of {name}, which are {names}; correct it, or \
                 fit a model to rows that include it"
            );
            self.malformed(number, problem)
        })
    }

    /// What stands for a new class in a feature, until the missing cells have been dealt with.
    pub fn code_of_new_classes(&self, column: usize) -> Option<f64> {
        let Some(Coding::Given { names, .. }) = &self.codings[column] else { return None };
        let is_allowed = self.new_classes_are_missing && self.roles[column] == Role::Feature;
        is_allowed.then_some(names.len() as f64)
    }

    /// False if the row lacks its group and is to be dropped. A group is never filled in.
    fn has_group(&self, number: u64, cells: &[Cell]) -> Result<bool, ReadError> {
        let Some(column) = self.group else { return Ok(true) };
        let is_named = |cell: &Cell| class_name(&cell.text(), self.style).is_some();
        match cells.get(column).is_some_and(is_named) {
            false if self.missing != Missing::Drop => Err(self.required(number, column)),
            is_named => Ok(is_named),
        }
    }

    /// The error for a cell that is missing, and that `self.missing` cannot make up for.
    fn required(&self, number: u64, column: usize) -> ReadError {
        let problem = format!(
            "column {} ({}) has no value, and a row cannot do without its {}; correct the cell, or \
             pass --missing drop to leave such rows out",
            column + 1,
            quoted(self.name(column)),
            self.roles[column].name(),
        );
        self.malformed(number, problem)
    }

    /// The sensor's number, also when it is written like `CH2`.
    pub fn channel_in(&self, cells: &[Cell]) -> Option<u32> {
        let cell = cells.get(self.channel?)?;
        let after_letters =
            || cell.text().trim_start_matches(char::is_alphabetic).trim().parse().ok();
        let number = cell.number(self.style).or_else(after_letters)?;
        (f64::from(number as u32) == number).then_some(number as u32)
    }

    /// Why the row is no row of data, if it is none.
    pub fn reason_to_skip(&self, number: u64, cells: &[Cell]) -> Result<Option<Skip>, ReadError> {
        let Some(first) = cells.iter().position(|cell| !cell.is_empty()) else {
            return Ok(Some(Skip::Blank));
        };
        let is_repeat = || {
            self.layout.heading.iter().any(|heading| {
                let mut pairs = heading.iter().zip(cells);
                heading.len() > first
                    && pairs.all(|(name, cell)| name.eq_ignore_ascii_case(&cell.text()))
            })
        };
        let new_header = || {
            self.malformed(number, "a new header names other columns; split the file there".into())
        };
        if let Some(instrument) = self.layout.instrument {
            return match instrument.is_hit(cells) {
                true => Ok(None),
                false if is_repeat() => Ok(Some(Skip::Text)),
                false if self.is_other_header(cells) => Err(new_header()),
                false => Ok(Some(Skip::Status)),
            };
        }
        if first >= self.layout.columns.len() && self.layout.medium == Medium::Grid {
            return Ok(Some(Skip::Text));
        }
        let Cell::Text(text) = &cells[first] else { return Ok(None) };
        if matches!(text.as_bytes()[0], b'0'..=b'9' | b'-' | b'+' | b'.') && !text.starts_with("--")
        {
            return Ok(None);
        }
        if is_repeat() || self.is_remark(first, text, cells) {
            return Ok(Some(Skip::Text));
        }
        // As a mere faulty row it could be dropped, and the rows under it misread.
        if self.names_columns(cells) { Err(new_header()) } else { Ok(None) }
    }

    /// Whether a row holds no value, but names of the table's columns.
    fn names_columns(&self, cells: &[Cell]) -> bool {
        let Some(header) = self.layout.heading.first() else { return false };
        let is_name = |cell: &Cell| {
            !cell.is_empty() && header.iter().any(|name| name.eq_ignore_ascii_case(&cell.text()))
        };
        !cells.iter().any(|cell| cell.kind().is_value()) && cells.iter().any(is_name)
    }

    fn is_other_header(&self, cells: &[Cell]) -> bool {
        let has_same_width = self.layout.heading.first().is_some_and(|it| it.len() == cells.len());
        let lists_hits = self.layout.instrument.is_some_and(|ours| ours.lists_hits);
        Instrument::with_header(cells)
            .is_some_and(|other| if lists_hits { other.lists_hits } else { has_same_width })
    }

    /// Whether a row that opens with `text` in the column `first` is a comment, a footer or a total.
    fn is_remark(&self, first: usize, text: &str, cells: &[Cell]) -> bool {
        let is_any = |words: &[&str]| {
            words.iter().any(|word| word.eq_ignore_ascii_case(text.trim_end_matches(':')))
        };
        let columns = &self.layout.columns;
        let is_text_column = columns.get(first).is_some_and(|column| column.kind == Kind::Text);
        if is_any(&["total", "totals", "grand total", "subtotal"])
            || !is_text_column && is_any(&["sum", "mean", "average", "median", "min", "max"])
        {
            return true;
        }
        if is_text_column && cells.len() >= self.layout.required_cells
            || cells[first].kind() != Kind::Text
        {
            return false;
        }
        let is_alone = cells[first + 1..].iter().all(Cell::is_empty);
        let is_short_prose = cells.len() < self.layout.required_cells
            && !cells.iter().any(|cell| cell.kind().is_value());
        let is_comment = text.starts_with(['#', '%', '`']) && !text.ends_with("##");
        is_comment || columns.len() > 1 && (is_alone || is_short_prose)
    }

    /// False if the row is short and is to be dropped.
    fn has_all_cells(&self, number: u64, cells: &[Cell]) -> Result<bool, ReadError> {
        let width = self.layout.columns.len();
        let is_short = cells.len() < self.layout.required_cells;
        let is_long = cells.iter().skip(width).any(|cell| !cell.is_empty());
        if self.layout.medium == Medium::Grid || !is_short && !is_long {
            return Ok(true);
        }
        if is_short && self.missing == Missing::Drop {
            return Ok(false);
        }
        let remedy = match is_short {
            true => "complete it, or pass --missing drop to leave such rows out",
            false => {
                "quote any cell that holds the separator, or name the separator with --delimiter"
            }
        };
        let problem =
            format!("there are {} cells, but the table has {width} columns; {remedy}", cells.len());
        Err(self.malformed(number, problem))
    }

    /// NaN, unless missing cells are errors. A number in the wrong style is always an error.
    #[cold]
    fn missing_value(
        &self,
        number: u64,
        column: usize,
        cell: &Cell,
        kind: Kind,
    ) -> Result<f64, ReadError> {
        let (place, text, name) =
            (self.layout.medium.place(number), cell.text(), self.name(column));
        if kind == Kind::Number && is_number(&text) && self.style.parse(&text).is_none() {
            return Err(ReadError::Ambiguous(format!(
                "{place}, column {} ({}): the rest of the file does not show whether {} has a \
                 decimal mark or a thousands separator; pass --decimal comma or --decimal point, \
                 and write every number that way",
                column + 1,
                quoted(name),
                quoted(&text),
            )));
        }
        // Filling it in or averaging over it would put the value among the others.
        if kind == Kind::Number
            && is_bound(&text)
            && self.missing != Missing::Drop
            && !self.is_survey
        {
            let problem = format!(
                "column {} ({}) has {}, which is a bound and not a missing value; write a number \
                 such as the bound itself, or pass --missing drop to leave such rows out",
                column + 1,
                quoted(name),
                quoted(&text),
            );
            return Err(self.malformed(number, problem));
        }
        if self.missing == Missing::Model && self.roles[column] != Role::Feature {
            return Err(self.required(number, column));
        }
        if self.missing != Missing::Error || self.is_survey {
            return Ok(f64::NAN);
        }
        Err(self.gap(number, column, cell, kind).into())
    }

    /// Describes a cell that does not hold a value of this kind.
    #[cold]
    pub fn gap(&self, number: u64, column: usize, cell: &Cell, kind: Kind) -> Gap {
        let text = cell.text();
        let is_time = self.timing.iter().flat_map(|it| &it.terms).any(|term| term.column == column);
        let problem = match kind {
            _ if text.is_empty() => "the cell is empty".to_owned(),
            _ if stands_for_nothing(&text) => {
                format!("{} stands for a missing value", quoted(&text))
            }
            Kind::Date => format!("{} is not a date like the others", quoted(&text)),
            Kind::Clock => format!("{} is not a clock time like the others", quoted(&text)),
            _ if is_time && !self.layout.columns[column].kind.is_value() => format!(
                "{} is no number, clock time or date (--time chooses another column, or row)",
                quoted(&text)
            ),
            _ => format!("{} is not a finite number", quoted(&text)),
        };
        let (place, name) = (self.layout.medium.place(number), self.name(column).to_owned());
        Gap { place, column, name, problem }
    }

    /// The text of the row's date.
    pub fn date_in(&self, cells: &[Cell]) -> String {
        let mut terms = self.timing.iter().flat_map(|timing| &timing.terms);
        let cell =
            terms.find(|term| term.kind == Kind::Date).and_then(|term| cells.get(term.column));
        cell.map(|cell| cell.text().into_owned()).unwrap_or_default()
    }

    fn date_out_of_order(&self, number: u64, cells: &[Cell]) -> ReadError {
        ReadError::Ambiguous(format!(
            "{}: the date {} does not have its day, month and year in the order of the others; \
             write all dates one way, and pass --date-order dmy, mdy or ymd",
            self.layout.medium.place(number),
            quoted(&self.date_in(cells)),
        ))
    }

    /// The error for dates that fit several orders.
    pub fn unknown_date_order(&self, number: u64, date: &str) -> ReadError {
        ReadError::Ambiguous(format!(
            "{}: the date {} could be read in more than one order, such as day first or month \
             first, and no other date settles it; pass --date-order dmy, mdy or ymd",
            self.layout.medium.place(number),
            quoted(date),
        ))
    }

    pub fn malformed(&self, number: u64, problem: String) -> ReadError {
        ReadError::Malformed { place: self.layout.medium.place(number), problem }
    }
}
