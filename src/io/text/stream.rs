//! Delimited text, row by row as it arrives.

use std::collections::{HashMap, VecDeque};
use std::io::Read;

use super::Dialect;
use super::records::{Chunker, Record};
use crate::io::cell::{Cell, Kind};
use crate::io::error::quoted;
use crate::io::gather::about_plan;
use crate::io::layout::vocabulary::{Meaning, meaning};
use crate::io::plan::{Coding, Skip, Values, Verdict, class_name};
use crate::io::source::Format;
use crate::io::time::Midnight;
use crate::io::{Delimiter, Missing, ReadError, ReadOptions, Role, Skipped, TimeAxis};

/// Rows of data after which the layout is taken as it appears.
const PATIENCE_ROWS: usize = 20;
/// Lines, and bytes, after which an input with no table in it is refused.
const PATIENCE_LINES: usize = 1000;
const PATIENCE_BYTES: usize = 1 << 22;

/// Reads delimited text in constant memory, and yields each row as soon as its line is complete.
///
/// It understands what [`read`](crate::io::read) does, but cannot look ahead. So dates must show
/// their order in the first row or be given one, and [`Missing::Nearest`](crate::io::Missing) takes
/// the value of the row before. A categorical feature needs its [classes](ReadOptions::classes).
///
/// ```
/// use mixseq::io::{ReadOptions, RowStream};
///
/// let mut rows = RowStream::new("time;amp\n0,5;41,2\n".as_bytes(), &ReadOptions::default())?;
/// assert_eq!(rows.feature_names(), ["amp"]);
/// while let Some(row) = rows.next_row()? {
///     assert_eq!((row.time, row.features), (Some(0.5), &[41.2][..]));
/// }
/// # Ok::<(), mixseq::io::ReadError>(())
/// ```
pub struct RowStream<R> {
    lines: Lines<R>,
    dialect: Dialect,
    feature_names: Vec<String>,
    covariate_names: Vec<String>,
    time_axis: TimeAxis,
    is_style_open: bool,
    values: Values,
    /// The group of the latest row; empty if there are no groups.
    group: String,
    history: HashMap<String, History>,
    rows: u64,
    skipped: Skipped,
    notes: Vec<String>,
}

/// What a group's earlier rows leave behind.
#[derive(Default)]
struct History {
    previous: Option<Values>,
    midnight: Midnight,
}

/// One row of a [`RowStream`]. Every number is finite, but for features under [`Missing::Model`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct StreamRow<'a> {
    /// The number of its line, from 1.
    pub line: u64,
    /// Its time, if the input has times.
    pub time: Option<f64>,
    /// Its features, in the order of [`RowStream::feature_names`].
    pub features: &'a [f64],
    /// Its weight, if a column of weights was chosen.
    pub weight: Option<f64>,
    /// Its covariates, in the order of [`RowStream::covariate_names`].
    pub covariates: &'a [f64],
    /// Its group, if a column of groups was chosen.
    pub group: Option<&'a str>,
}

struct Line {
    number: u64,
    text: String,
    is_ended: bool,
}

struct Lines<R> {
    chunker: Chunker<R>,
    queue: VecDeque<Line>,
}

impl Line {
    fn record(&self) -> Record<'_> {
        Record { line: self.number, text: &self.text, is_ended: self.is_ended }
    }
}

impl<R: Read> Lines<R> {
    /// Waits for at least one more line. Returns false at the end of the input.
    fn wait(&mut self) -> Result<bool, ReadError> {
        let chunk = self.chunker.next(1)?;
        self.queue.extend(chunk.records().map(|record| Line {
            number: record.line,
            text: record.text.to_owned(),
            is_ended: record.is_ended,
        }));
        Ok(!chunk.text.is_empty())
    }
}

impl<R: Read> RowStream<R> {
    /// Reads as far as is needed to understand the columns: as a rule, to the first row of data.
    ///
    /// # Errors
    ///
    /// If the leading lines hold no table that fits `options`.
    pub fn new(input: R, options: &ReadOptions) -> Result<Self, ReadError> {
        options.check_fits(Format::Text)?;
        let chunker = Chunker::new(input, options.encoding.as_deref())?;
        let mut lines = Lines { chunker, queue: VecDeque::new() };
        let dialect = loop {
            let has_more = lines.wait()?;
            let bytes: usize = lines.queue.iter().map(|line| line.text.len()).sum();
            let is_all =
                !has_more || lines.queue.len() >= PATIENCE_LINES || bytes >= PATIENCE_BYTES;
            match Dialect::learn(lines.queue.iter().map(Line::record), options) {
                Ok(dialect) if is_all || is_certain(&dialect) => break dialect,
                Err(error) if is_all => return Err(error),
                // A wrong option is reported as soon as there is clearly a table to hold it against.
                Err(error @ ReadError::Selection(_)) => {
                    let plain = ReadOptions { header: options.header, ..ReadOptions::default() };
                    let plain = Dialect::learn(lines.queue.iter().map(Line::record), &plain);
                    if plain.is_ok_and(|dialect| is_certain(&dialect)) {
                        return Err(error);
                    }
                }
                _ => {}
            }
        };
        lines.queue.retain(|line| line.number >= dialect.first_body_line);
        let plan = &dialect.plan;
        if let Some(column) = plan.codings.iter().position(|it| matches!(it, Some(Coding::Learnt)))
        {
            return Err(ReadError::Selection(format!(
                "a stream cannot know all the classes of {} beforehand; leave it out of \
                 --categorical, or fit the whole file",
                quoted(plan.name(column))
            )));
        }
        Ok(Self {
            feature_names: plan.feature_names(),
            covariate_names: plan.covariate_names(),
            time_axis: plan.timing.as_ref().map(|timing| timing.axis.clone()).unwrap_or_default(),
            is_style_open: options.decimal.is_none() && !plan.layout.evidence.is_settled(),
            values: Values::default(),
            group: String::new(),
            history: HashMap::new(),
            rows: 0,
            skipped: Skipped { title: plan.layout.title_rows, ..Skipped::default() },
            notes: [lines.chunker.decoder.notes(), dialect.notes.clone(), about_plan(plan)]
                .concat(),
            lines,
            dialect,
        })
    }

    /// The name of each feature.
    pub fn feature_names(&self) -> &[String] {
        &self.feature_names
    }

    /// The name of each covariate.
    pub fn covariate_names(&self) -> &[String] {
        &self.covariate_names
    }

    /// What the times mean; row numbers if there are none.
    pub fn time_axis(&self) -> &TimeAxis {
        &self.time_axis
    }

    /// Whether the rows have times.
    pub fn has_times(&self) -> bool {
        self.dialect.plan.timing.is_some()
    }

    /// The rows that have been skipped so far.
    pub fn skipped(&self) -> Skipped {
        self.skipped
    }

    /// Removes and returns what the user should be told. Call it at the start and at the end.
    pub fn take_notes(&mut self) -> Vec<String> {
        std::mem::take(&mut self.notes)
    }

    /// Waits for the next row. Returns `None` at the end of the input.
    ///
    /// # Errors
    ///
    /// If a line cannot be read. The next call goes on with the line after it.
    pub fn next_row(&mut self) -> Result<Option<StreamRow<'_>>, ReadError> {
        let line = loop {
            let Some(line) = self.lines.queue.pop_front() else {
                if self.lines.wait()? {
                    continue;
                }
                return Ok(None);
            };
            match self.read(&line)? {
                Verdict::Keep => break line.number,
                Verdict::Skip(reason) => self.skipped.count(reason),
            }
        };
        let plan = &self.dialect.plan;
        let time = plan.timing.as_ref().map(|timing| match self.values.times.by_order[0] {
            _ if timing.terms.is_empty() => self.rows as f64,
            time if timing.wraps_at_midnight() => {
                self.history.entry(self.group.clone()).or_default().midnight.advance(time)
            }
            time => time,
        });
        self.rows += 1;
        for (covariate, value) in plan.covariates.iter().zip(&mut self.values.covariates) {
            if let (None, Some(time)) = (covariate.column, time) {
                *value = time;
            }
        }
        Ok(Some(StreamRow {
            line,
            time,
            features: &self.values.features,
            weight: plan.weights.map(|_| self.values.weight),
            covariates: &self.values.covariates,
            group: plan.group.map(|_| self.group.as_str()),
        }))
    }

    fn read(&mut self, line: &Line) -> Result<Verdict, ReadError> {
        let mut cells = Vec::new();
        if !self.dialect.split(line.record(), &mut cells, &mut self.notes)? {
            return Ok(Verdict::Skip(Skip::Incomplete));
        }
        self.learn_style(&cells);
        let plan = &mut self.dialect.plan;
        let verdict = plan.read_row(line.number, &cells, &mut self.values)?;
        if verdict != Verdict::Keep {
            return Ok(verdict);
        }
        let orders = plan.timing.as_ref().map_or(0, |timing| timing.orders.len());
        let times = &self.values.times.by_order[..orders];
        let mut meanings = times.iter().filter(|time| !time.is_nan());
        if let Some(&time) = meanings.next() {
            if meanings.any(|&other| other != time) {
                return Err(plan.unknown_date_order(line.number, &plan.date_in(&cells)));
            }
            if let Some(timing) = &mut plan.timing {
                let mut times = times.iter();
                timing.orders.retain(|_| times.next().is_some_and(|time| !time.is_nan()));
            }
            self.values.times.by_order[0] = time;
        }
        if let Some(cell) = plan.group.and_then(|column| cells.get(column)) {
            self.group = class_name(&cell.text(), plan.style).unwrap_or_default().into_owned();
        }
        let is_whole = plan.missing != Missing::Nearest || self.fill();
        Ok(if is_whole { Verdict::Keep } else { Verdict::Skip(Skip::Incomplete) })
    }

    /// A stream may open with whole numbers, and show its decimal mark only later.
    fn learn_style(&mut self, cells: &[Cell]) {
        let plan = &mut self.dialect.plan;
        if !self.is_style_open || plan.layout.evidence.ambiguous {
            return;
        }
        for (cell, column) in cells.iter().zip(&plan.layout.columns) {
            if column.kind == Kind::Number {
                plan.layout.evidence.add(&cell.text());
            }
        }
        plan.style = plan.layout.evidence.style(None);
        self.is_style_open = !plan.layout.evidence.is_settled();
    }

    /// Fills missing values from the row before. Returns false if there is none to fill from.
    fn fill(&mut self) -> bool {
        fn numbers(values: &mut Values) -> impl Iterator<Item = &mut f64> {
            [&mut values.times.by_order[0], &mut values.weight]
                .into_iter()
                .chain(&mut values.features)
                .chain(&mut values.covariates)
        }
        let previous = &mut self.history.entry(self.group.clone()).or_default().previous;
        if previous.is_none() && numbers(&mut self.values).any(|value| value.is_nan()) {
            return false;
        }
        let previous = previous.get_or_insert_with(|| self.values.clone());
        for (value, previous) in numbers(&mut self.values).zip(numbers(previous)) {
            if value.is_nan() { *value = *previous } else { *previous = *value }
        }
        true
    }
}

/// Whether more lines could not change what the columns are. Lines such as `Gain,40` above a table
/// look like a table themselves, and a blank cell does not show what its column holds.
fn is_certain(dialect: &Dialect) -> bool {
    let (plan, layout) = (&dialect.plan, &dialect.plan.layout);
    let mut columns = layout.columns.iter().zip(&plan.roles);
    let has_unknown_column = columns.any(|(column, &role)| {
        column.kind == Kind::Blank
            && (role == Role::Time
                || role == Role::Empty && column.is_named && !plan.features_were_chosen)
    });
    let opens_with_table = layout.title_rows == 0 && layout.columns[0].kind.is_value();
    // Split at its spaces, a title such as "Four channel test" has telling names too.
    let is_telling = |name| {
        meaning(name)
            .is_some_and(|it| it == Meaning::Time || dialect.delimiter != Delimiter::Spaces)
    };
    let is_table = opens_with_table
        || layout.instrument.is_some()
        || layout.columns.iter().all(|column| column.kind != Kind::Text)
            && !layout.heading.is_empty()
        || layout.columns.iter().any(|column| column.kind.is_value() && is_telling(&column.name));
    dialect.sample_rows >= PATIENCE_ROWS
        || is_table && dialect.ends_regularly && !has_unknown_column
}
