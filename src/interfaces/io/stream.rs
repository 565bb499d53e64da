//! A table row by row, as it arrives.

use std::collections::{HashMap, HashSet};
use std::io::{self, Chain, Cursor, Read};

use super::cell::Cell;
use super::dta::{self, Hits, Test};
use super::error::quoted;
use super::filter::LatestEvent;
use super::format::{Format, TELLING_BYTES};
use super::gather::about_plan;
use super::plan::{Coding, Plan, Skip, Values, Verdict, class_name};
use super::text::LiveText;
use super::time::Midnight;
use super::{Missing, ReadError, ReadOptions, Skipped, TimeAxis};

/// Reads delimited text or a Mistras `.DTA` file in constant memory, and yields each row as soon as
/// it is complete.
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
    source: Source<R>,
    feature_names: Vec<String>,
    covariate_names: Vec<String>,
    time_axis: TimeAxis,
    values: Values,
    /// The group of the latest row; empty if there are no groups.
    group: String,
    /// The channel of the latest row, if the rows are filtered by time.
    channel: Option<u32>,
    history: HashMap<String, History>,
    /// The columns in which a new class has been noted.
    with_new_classes: HashSet<usize>,
    rows: u64,
    skipped: Skipped,
    notes: Vec<String>,
}

/// What a group's earlier rows leave behind.
#[derive(Default)]
struct History {
    previous: Option<Values>,
    midnight: Midnight,
    event: LatestEvent,
}

/// One row of a [`RowStream`]. Every number is finite, but for features under [`Missing::Model`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct StreamRow<'a> {
    /// The number of its line, or of the hit in a `.DTA` file, from 1.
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

/// The input, with the bytes that told its format put back.
type Rejoined<R> = Chain<Cursor<Vec<u8>>, R>;

enum Source<R> {
    Text(Box<LiveText<Rejoined<R>>>),
    Dta(Box<Hits<Rejoined<R>>>, Box<Plan>),
}

impl<R: Read> Source<R> {
    fn open(mut input: R, options: &ReadOptions) -> Result<Self, ReadError> {
        let start = leading_bytes(&mut input)?;
        let format = Format::of(&start)?;
        format.check_fits(options)?;
        let input = Cursor::new(start).chain(input);
        match format {
            Format::Text => Ok(Self::Text(LiveText::new(input, options)?.into())),
            Format::Dta => {
                let hits = Hits::new(Test::new(input), options.missing)?;
                let (layout, first) = hits.layout()?;
                Ok(Self::Dta(hits.into(), Plan::new(layout, &[first], options)?.into()))
            }
            _ => Err(ReadError::Unsupported(
                "only text and Mistras .DTA can be read as a stream; save the table as CSV".into(),
            )),
        }
    }

    fn plan(&self) -> &Plan {
        match self {
            Self::Text(text) => text.plan(),
            Self::Dta(_, plan) => plan,
        }
    }

    fn plan_mut(&mut self) -> &mut Plan {
        match self {
            Self::Text(text) => text.plan_mut(),
            Self::Dta(_, plan) => plan,
        }
    }
}

/// Enough to tell the format. A live source is not waited for once a line of text is complete.
fn leading_bytes(input: &mut impl Read) -> io::Result<Vec<u8>> {
    const SHORTEST_MAGIC: usize = 4;
    let (mut start, mut buffer) = (Vec::new(), vec![0; 1 << 16]);
    while start.len() < SHORTEST_MAGIC && !start.ends_with(b"\n")
        || dta::may_be_dta(&start) && (start.len() as u64) < TELLING_BYTES
    {
        match input.read(&mut buffer) {
            Ok(0) => break,
            Ok(count) => start.extend_from_slice(&buffer[..count]),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(start)
}

impl<R: Read> RowStream<R> {
    /// Reads as far as is needed to understand the columns: as a rule, to the first row of data.
    ///
    /// # Errors
    ///
    /// If the leading lines hold no table that fits `options`.
    pub fn new(input: R, options: &ReadOptions) -> Result<Self, ReadError> {
        let mut source = Source::open(input, options)?;
        let notes = match &mut source {
            Source::Text(text) => text.notes(),
            Source::Dta(hits, _) => hits.take_notes(),
        };
        let plan = source.plan();
        let mut covariates = plan.covariates.iter().filter_map(|covariate| covariate.column);
        if let Some(column) = covariates.find(|&column| plan.codings[column].is_some()) {
            return Err(ReadError::Selection(format!(
                "a stream takes only numbers as covariates, and {} is text; write it as numbers, or \
                 fit the whole file",
                quoted(plan.name(column))
            )));
        }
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
            values: Values::default(),
            group: String::new(),
            channel: None,
            history: HashMap::new(),
            with_new_classes: HashSet::new(),
            rows: 0,
            skipped: Skipped { title: plan.layout.title_rows, ..Skipped::default() },
            notes: [notes, about_plan(plan)].concat(),
            source,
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
        self.source.plan().timing.is_some()
    }

    /// The rows that have been skipped so far.
    pub fn skipped(&self) -> Skipped {
        let readings = match &self.source {
            Source::Text(text) => text.readings,
            Source::Dta(hits, _) => hits.readings,
        };
        Skipped { status: self.skipped.status + readings, ..self.skipped }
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
        let (line, time) = loop {
            match self.read_next()? {
                None => return Ok(None),
                Some((line, Verdict::Keep)) => match self.advance_time() {
                    time if self.is_in_time(time) => break (line, time),
                    _ => self.skipped.count(Skip::Filtered),
                },
                Some((_, Verdict::Skip(reason))) => self.skipped.count(reason),
            }
        };
        let plan = self.source.plan();
        for (&column, value) in plan.features.iter().zip(&mut self.values.features) {
            if plan.code_of_new_classes(column) == Some(*value) {
                *value = f64::NAN;
                if self.with_new_classes.insert(column) {
                    let name = quoted(plan.name(column));
                    self.notes.push(format!("Took {name} as missing where its class is not a known one, first in row {}.", self.rows));
                }
            }
        }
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

    /// Counts the row that was just read, and gives its time.
    fn advance_time(&mut self) -> Option<f64> {
        self.rows += 1;
        self.source.plan().timing.as_ref().map(|timing| match self.values.times.by_order[0] {
            _ if timing.terms.is_empty() => (self.rows - 1) as f64 * timing.row_step,
            time if timing.wraps_at_midnight() => {
                self.history.entry(self.group.clone()).or_default().midnight.advance(time)
            }
            time => time,
        })
    }

    fn is_in_time(&mut self, time: Option<f64>) -> bool {
        self.source.plan().time_filter.zip(time).is_none_or(|(filter, time)| {
            let latest = &mut self.history.entry(self.group.clone()).or_default().event;
            filter.keeps(time, self.channel, latest)
        })
    }

    /// The next row's number, and what became of it.
    fn read_next(&mut self) -> Result<Option<(u64, Verdict)>, ReadError> {
        match &mut self.source {
            Source::Text(text) => {
                let Some(line) = text.lines.next()? else { return Ok(None) };
                let verdict = match text.split(&line, &mut self.notes)? {
                    Some(cells) => self.read(line.number, &cells)?,
                    None => Verdict::Skip(Skip::Incomplete),
                };
                Ok(Some((line.number, verdict)))
            }
            Source::Dta(hits, _) => {
                let mut cells = Vec::new();
                let number = hits.next(&mut cells)?;
                self.notes.extend(hits.take_notes());
                number.map(|number| Ok((number, self.read(number, &cells)?))).transpose()
            }
        }
    }

    fn read(&mut self, number: u64, cells: &[Cell]) -> Result<Verdict, ReadError> {
        let plan = self.source.plan_mut();
        let verdict = plan.read_row(number, cells, &mut self.values)?;
        if verdict != Verdict::Keep {
            return Ok(verdict);
        }
        self.channel = plan.time_filter.and_then(|_| plan.channel_in(cells));
        let orders = plan.timing.as_ref().map_or(0, |timing| timing.orders.len());
        let times = &self.values.times.by_order[..orders];
        let mut meanings = times.iter().filter(|time| !time.is_nan());
        if let Some(&time) = meanings.next() {
            if meanings.any(|&other| other != time) {
                return Err(plan.unknown_date_order(number, &plan.date_in(cells)));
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
