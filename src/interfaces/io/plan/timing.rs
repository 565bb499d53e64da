//! Which columns make up the time, and reading it from them.

use super::select;
use crate::io::cell::{Cell, Kind, Row};
use crate::io::layout::vocabulary::{Meaning, key, meaning};
use crate::io::layout::{ColumnLayout, Layout};
use crate::io::number::NumberStyle;
use crate::io::time::{self, DAY, ORDERS, Stamp};
use crate::io::{DateOrder, Missing, ReadError, ReadOptions, TimeAxis, TimeKind};

/// A column that adds to the time.
#[derive(Clone, Copy, Debug)]
pub(in crate::io) struct Term {
    pub column: usize,
    pub kind: Kind,
    /// What a number in it is worth.
    scale: f64,
}

#[derive(Clone, Debug)]
pub(in crate::io) struct Timing {
    pub axis: TimeAxis,
    pub was_chosen: bool,
    /// The column that names the axis comes first. There are none for row numbers.
    pub terms: Vec<Term>,
    /// The orders that the dates may still be in; `None` takes only self-evident dates.
    pub orders: Vec<Option<DateOrder>>,
    /// The time from one row to the next, where there are no terms.
    pub row_step: f64,
}

/// A row's time under each of the orders; NaN where there is none.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::io) struct Times {
    pub by_order: [f64; 3],
    pub has_offset: bool,
}

impl Timing {
    pub fn choose(
        layout: &Layout,
        sample: &[Row],
        options: &ReadOptions,
    ) -> Result<Option<Self>, ReadError> {
        let columns = &layout.columns;
        let detected = || detect(layout, sample, options);
        let column = match (&options.time, &options.time_if_present) {
            (Some(time), _) if time.eq_ignore_ascii_case("row") => {
                return Ok(Some(Self::by_row(TimeAxis::default(), 1.0, true)));
            }
            (Some(time), _) => Some(select::one(columns, time, "--time")?),
            (_, Some(name)) => select::by_name(columns, name)?.or_else(detected),
            _ => detected(),
        };
        let Some(column) = column else {
            // Rows that are dropped would shift the times of the rest.
            let interval = layout.interval.filter(|_| options.missing != Missing::Drop);
            let axis =
                TimeAxis { unit: Some("s".into()), ..TimeAxis::new("time", TimeKind::Number) };
            return Ok(interval.map(|interval| Self::by_row(axis, interval, false)));
        };
        let terms = terms_around(column, layout, sample);
        let has = |kind| terms.iter().any(|term| term.kind == kind);
        let kind = match (has(Kind::Date), has(Kind::Clock)) {
            (true, _) => TimeKind::DateTime,
            (_, true) => TimeKind::Clock,
            _ => TimeKind::Number,
        };
        let name = &columns[column].name;
        let unit =
            columns[column].unit.clone().or(key(name).ends_with("mmmuuun").then(|| "s".into()));
        let axis = TimeAxis {
            column: name.clone(),
            unit: unit.filter(|_| kind == TimeKind::Number),
            kind,
        };
        let orders = match (options.date_order, terms.iter().find(|term| term.kind == Kind::Date)) {
            (None, Some(dates)) => possible_orders(dates.column, layout, sample),
            (order, _) => vec![order],
        };
        Ok(Some(Self { axis, was_chosen: options.time.is_some(), terms, orders, row_step: 1.0 }))
    }

    fn by_row(axis: TimeAxis, row_step: f64, was_chosen: bool) -> Self {
        Self { axis, was_chosen, terms: Vec::new(), orders: vec![None], row_step }
    }

    /// Whether the times are times of day with no day to go with them.
    pub fn wraps_at_midnight(&self) -> bool {
        self.axis.kind == TimeKind::Clock && self.terms.iter().all(|term| term.scale != DAY)
    }

    /// Fails with the term whose cell cannot be read.
    #[inline]
    pub fn read(
        &self,
        cells: &[Cell],
        columns: &[ColumnLayout],
        style: NumberStyle,
    ) -> Result<Times, Term> {
        let mut times = Times::default();
        for &term in &self.terms {
            let cell = cells.get(term.column).ok_or(term)?;
            let value = match (term.kind, cell) {
                (Kind::Number, _) => {
                    columns[term.column].number(cell, style).ok_or(term)? * term.scale
                }
                (Kind::Date, Cell::Date(seconds)) | (Kind::Clock, Cell::Clock(seconds)) => *seconds,
                _ => match (term.kind, stamp_in(cell)) {
                    (Kind::Clock, Some(Stamp::Clock(seconds))) => seconds,
                    (Kind::Date, Some(Stamp::Date(date))) => {
                        for (time, &order) in times.by_order.iter_mut().zip(&self.orders) {
                            *time += date.seconds(order).unwrap_or(f64::NAN);
                        }
                        times.has_offset |= date.has_offset;
                        continue;
                    }
                    _ => return Err(term),
                },
            };
            times.by_order = times.by_order.map(|time| time + value);
            if !value.is_finite() {
                return Err(term);
            }
        }
        Ok(times)
    }
}

fn stamp_in(cell: &Cell) -> Option<Stamp> {
    let text = cell.text();
    time::parse(&text).or_else(|| time::parse_compact(&text))
}

/// A column named as the time; else the first of dates or of clock times; else a rising `T`.
fn detect(layout: &Layout, sample: &[Row], options: &ReadOptions) -> Option<usize> {
    let columns = &layout.columns;
    // What was asked for in another role is the time only if it is named so outright.
    let is_free = |column: &ColumnLayout| {
        let singles = [&options.label, &options.known, &options.weights, &options.group];
        let lists = options.features.iter().chain(&options.categorical);
        let mut asked = singles.into_iter().flatten().chain(lists).flat_map(|list| list.split(','));
        !asked.any(|name| name.trim() == column.name)
    };
    let named = |wanted, must_hold_values: bool| {
        columns.iter().position(|column| {
            meaning(&column.name) == Some(wanted)
                && (column.kind.is_value() || !must_hold_values)
                && (wanted == Meaning::Time || is_free(column))
        })
    };
    // A capital T is as often a temperature.
    let is_rising_t = |&i: &usize| {
        let (column, style) = (&columns[i], layout.evidence.style(options.decimal));
        let number = |row: &Row| column.number(row.cells.get(i)?, style);
        key(&column.name) == "t" && column.kind == Kind::Number && is_free(column) && {
            let values: Vec<_> = layout.data(sample).filter_map(number).collect();
            values.is_sorted() && (values.len() == 1 || values.first() < values.last())
        }
    };
    let is_group = |column: &ColumnLayout| options.group.as_ref() == Some(&column.name);
    let of_kind = |kind| columns.iter().position(|it| it.kind == kind && !is_group(it));
    (named(Meaning::Time, false).or_else(|| named(Meaning::TimeAlias, true)))
        .or_else(|| of_kind(Kind::Date))
        .or_else(|| of_kind(Kind::Clock))
        .or_else(|| named(Meaning::TimeAlias, false).filter(|&i| columns[i].kind == Kind::Text))
        .or_else(|| (0..columns.len()).find(is_rising_t))
        .or_else(|| named(Meaning::Instant, true))
}

/// The chosen column, and the dates, days or milliseconds that complete it.
fn terms_around(chosen: usize, layout: &Layout, sample: &[Row]) -> Vec<Term> {
    let columns = &layout.columns;
    let term = |column: usize, scale| {
        let kind = Some(columns[column].kind).filter(|kind| kind.is_value());
        Term { column, kind: kind.unwrap_or(Kind::Number), scale }
    };
    let holds_only_days = |column: usize| {
        layout.data(sample).filter_map(|row| row.cells.get(column)).all(|cell| {
            let seconds = match stamp_in(cell) {
                Some(Stamp::Date(date)) => ORDERS.into_iter().find_map(|o| date.seconds(Some(o))),
                _ => None,
            };
            seconds.is_none_or(|seconds| seconds % DAY == 0.0)
        })
    };
    let nearest = |wanted: &dyn Fn(usize) -> bool| {
        (0..columns.len()).filter(|&i| wanted(i)).min_by_key(|i| i.abs_diff(chosen))
    };
    let numbers_named = |names: &[&str]| {
        nearest(&|i| {
            columns[i].kind == Kind::Number && names.contains(&key(&columns[i].name).as_str())
        })
    };
    let partner = match columns[chosen].kind {
        Kind::Clock => nearest(&|i| columns[i].kind == Kind::Date && holds_only_days(i)),
        Kind::Date if holds_only_days(chosen) => {
            let is_time = |i: usize| i.abs_diff(chosen) == 1 || meaning(&columns[i].name).is_some();
            nearest(&|i| columns[i].kind == Kind::Clock && is_time(i))
        }
        _ => None,
    };

    let mut terms: Vec<_> = [chosen].into_iter().chain(partner).map(|i| term(i, 1.0)).collect();
    if terms.iter().any(|term| term.kind == Kind::Clock) {
        let days = numbers_named(&["ddd", "day", "days"]).filter(|_| partner.is_none());
        terms.extend(days.map(|column| term(column, DAY)));
        terms.extend(numbers_named(&["msec"]).map(|column| term(column, 1e-3)));
    }
    terms
}

/// The orders that fit the most dates of the sample.
fn possible_orders(column: usize, layout: &Layout, sample: &[Row]) -> Vec<Option<DateOrder>> {
    let mut fits = [0usize; 3];
    let mut order_matters = false;
    for cell in layout.data(sample).filter_map(|row| row.cells.get(column)) {
        if let Some(Stamp::Date(date)) = stamp_in(cell) {
            let midnights = ORDERS.map(|order| date.midnight(order));
            order_matters |= midnights != [midnights[0]; 3];
            fits.iter_mut()
                .zip(midnights)
                .for_each(|(fit, day)| *fit += usize::from(day.is_some()));
        }
    }
    let best = fits.into_iter().max();
    let fitting = ORDERS.into_iter().filter(|&order| Some(fits[order as usize]) == best);
    if order_matters { fitting.map(Some).collect() } else { vec![None] }
}
