//! Gathering rows into columns, in blocks that can be read in parallel and then joined.

mod fill;
mod finish;
mod groups;
mod interner;
mod levels;
mod notes;
mod retain;
mod tally;

use std::collections::{BTreeMap, BTreeSet};

pub(super) use notes::about_plan;

use self::interner::Interner;
use self::tally::Tally;
use super::cell::{Cell, Kind, stands_for_nothing};
use super::plan::{Coding, Gap, Plan, Skip, Values, Verdict, class_name};
use super::{ReadError, Role, Skipped};

/// The most channels, kinds of status row and texts of a column that are remembered for the notes.
const REMEMBERED: usize = 256;

pub(super) struct Block<'p> {
    plan: &'p Plan,
    scratch: Values,
    /// The times under each order that the dates may be in.
    times: Vec<Vec<f64>>,
    is_order_refuted: [bool; 3],
    /// The first date that depends on the order, with its row.
    unclear_date: Option<(u64, String)>,
    has_offsets: bool,
    features: Vec<Vec<f64>>,
    covariates: Vec<Vec<f64>>,
    weights: Vec<f64>,
    /// The labels, known clusters, groups and classes that are learnt, by their column.
    classes: BTreeMap<usize, Interner>,
    /// The columns of numbers that are not kept.
    others: Vec<(usize, Tally)>,
    /// The values of some of those: the ones that are asked for, or all if rows may yet be left out.
    beside: BTreeMap<usize, Vec<f64>>,
    /// Each row's channel, if the rows are filtered by time.
    sensors: Vec<Option<u32>>,
    /// For each column with missing cells among the rows that are kept, the first and their number.
    gaps: BTreeMap<usize, (Gap, u64)>,
    /// For each column, the texts that count as missing though they say something.
    taken_as_missing: BTreeMap<usize, BTreeSet<String>>,
    channels: BTreeSet<u32>,
    status_kinds: BTreeSet<String>,
    pub skipped: Skipped,
}

impl<'p> Block<'p> {
    pub fn new(plan: &'p Plan) -> Self {
        let orders =
            plan.timing.as_ref().filter(|it| !it.terms.is_empty()).map(|it| it.orders.len());
        let others = (0..plan.roles.len()).filter(|&i| {
            matches!(plan.layout.columns[i].kind, Kind::Number | Kind::Blank)
                && !matches!(
                    plan.roles[i],
                    Role::Feature | Role::Time | Role::Weight | Role::Covariate
                )
        });
        let learnt = (0..plan.codings.len())
            .filter(|&column| matches!(plan.codings[column], Some(Coding::Learnt)));
        let named = [plan.label, plan.known, plan.group].into_iter().flatten().chain(learnt);
        Self {
            plan,
            scratch: Values::default(),
            times: vec![Vec::new(); orders.unwrap_or(0)],
            is_order_refuted: [false; 3],
            unclear_date: None,
            has_offsets: false,
            features: vec![Vec::new(); plan.features.len()],
            covariates: vec![Vec::new(); plan.covariates.len()],
            weights: Vec::new(),
            classes: named.map(|column| (column, Interner::default())).collect(),
            beside: (others.clone())
                .filter(|column| plan.time_filter.is_some() || plan.beside.contains(column))
                .map(|column| (column, Vec::new()))
                .collect(),
            sensors: Vec::new(),
            others: others.map(|column| (column, Tally::default())).collect(),
            gaps: BTreeMap::new(),
            taken_as_missing: BTreeMap::new(),
            channels: BTreeSet::new(),
            status_kinds: BTreeSet::new(),
            skipped: Skipped::default(),
        }
    }

    pub fn push(&mut self, number: u64, cells: &[Cell]) -> Result<(), ReadError> {
        let plan = self.plan;
        let verdict = plan.read_row(number, cells, &mut self.scratch)?;
        for at in 0..self.scratch.gaps.len() {
            self.note_missing_text(self.scratch.gaps[at].0, cells);
        }
        if let Verdict::Skip(reason) = verdict {
            self.skip(reason, cells);
            return Ok(());
        }
        for &(column, kind) in &self.scratch.gaps {
            let cell = cells.get(column).unwrap_or(&Cell::EMPTY);
            let first = || (plan.gap(number, column, cell, kind), 0);
            self.gaps.entry(column).or_insert_with(first).1 += 1;
        }
        for (at, &column) in
            plan.features.iter().enumerate().filter(|_| plan.new_classes_are_missing)
        {
            if plan.code_of_new_classes(column) == Some(self.scratch.features[at]) {
                self.note_missing_text(column, cells);
            }
        }
        self.push_time(number, cells);
        for (column, &value) in self.features.iter_mut().zip(&self.scratch.features) {
            column.push(value);
        }
        for (column, &value) in self.covariates.iter_mut().zip(&self.scratch.covariates) {
            column.push(value);
        }
        self.weights.extend(plan.weights.map(|_| self.scratch.weight));
        for (&column, interner) in &mut self.classes {
            interner.push(cells.get(column).unwrap_or(&Cell::EMPTY), plan.style);
        }
        for (column, tally) in &mut self.others {
            let number = |cell| plan.layout.columns[*column].number(cell, plan.style);
            if let Some(value) = cells.get(*column).and_then(number) {
                tally.add(value);
            }
        }
        for (&column, values) in &mut self.beside {
            let number = |cell| plan.layout.columns[column].number(cell, plan.style);
            values.push(cells.get(column).and_then(number).unwrap_or(f64::NAN));
        }
        self.sensors.extend(plan.time_filter.map(|_| plan.channel_in(cells)));
        self.note_channel(cells);
        Ok(())
    }

    #[cold]
    fn note_missing_text(&mut self, column: usize, cells: &[Cell]) {
        let text = cells.get(column).unwrap_or(&Cell::EMPTY).text();
        let is_class = self.plan.codings[column].is_some();
        let says_nothing = match is_class {
            true => class_name(&text, self.plan.style).is_none(),
            false => stands_for_nothing(&text) || text.eq_ignore_ascii_case("nan"),
        };
        if !says_nothing {
            let texts = self.taken_as_missing.entry(column).or_default();
            if texts.len() < REMEMBERED {
                texts.insert(text.into_owned());
            }
        }
    }

    fn push_time(&mut self, number: u64, cells: &[Cell]) {
        let times = &self.scratch.times.by_order[..self.times.len()];
        self.times.iter_mut().zip(times).for_each(|(column, &time)| column.push(time));
        self.has_offsets |= self.scratch.times.has_offset;
        if times.len() > 1 && times.iter().any(|time| !time.is_nan()) {
            for (is_refuted, time) in self.is_order_refuted.iter_mut().zip(times) {
                *is_refuted |= time.is_nan();
            }
            if self.unclear_date.is_none() && times.iter().any(|&time| time != times[0]) {
                self.unclear_date = Some((number, self.plan.date_in(cells)));
            }
        }
    }

    fn skip(&mut self, reason: Skip, cells: &[Cell]) {
        self.skipped.count(reason);
        let id_column = self.plan.layout.instrument.and_then(|instrument| instrument.id_column);
        match (reason, id_column.and_then(|column| cells.get(column))) {
            (Skip::OtherChannel, _) => self.note_channel(cells),
            (Skip::Status, Some(id)) if self.status_kinds.len() < REMEMBERED => {
                self.status_kinds.insert(id.text().into_owned());
            }
            _ => {}
        }
    }

    fn note_channel(&mut self, cells: &[Cell]) {
        if self.channels.len() < REMEMBERED {
            self.channels.extend(self.plan.channel_in(cells));
        }
    }

    fn numbers_mut(&mut self) -> impl Iterator<Item = &mut Vec<f64>> {
        let lists = [&mut self.times, &mut self.features, &mut self.covariates];
        lists.into_iter().flatten().chain([&mut self.weights]).chain(self.beside.values_mut())
    }

    /// Adds the rows of the block that follows this one.
    pub fn append(&mut self, mut next: Self) {
        for (column, more) in self.numbers_mut().zip(next.numbers_mut()) {
            column.extend_from_slice(more);
        }
        for (is_refuted, also) in self.is_order_refuted.iter_mut().zip(next.is_order_refuted) {
            *is_refuted |= also;
        }
        self.unclear_date = self.unclear_date.take().or(next.unclear_date);
        self.has_offsets |= next.has_offsets;
        for (interner, more) in self.classes.values_mut().zip(next.classes.into_values()) {
            interner.append(more);
        }
        for ((_, tally), (_, more)) in self.others.iter_mut().zip(next.others) {
            tally.merge(more);
        }
        for (column, (first, count)) in next.gaps {
            self.gaps.entry(column).or_insert((first, 0)).1 += count;
        }
        for (column, texts) in next.taken_as_missing {
            let known = self.taken_as_missing.entry(column).or_default();
            known.extend(texts.into_iter().take(REMEMBERED - known.len()));
        }
        self.sensors.extend(next.sensors);
        self.channels.extend(next.channels);
        self.skipped.filtered += next.skipped.filtered;
        self.status_kinds.extend(next.status_kinds);
        self.skipped.status += next.skipped.status;
        self.skipped.text += next.skipped.text;
        self.skipped.other_channel += next.skipped.other_channel;
        self.skipped.incomplete += next.skipped.incomplete;
    }
}
