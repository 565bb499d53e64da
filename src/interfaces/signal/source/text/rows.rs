//! The rows of numbers in a text file, below whatever heads them.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fs::File;
use std::path::Path;

use super::no_waveform;
use crate::io::text::cells::Spelling;
use crate::io::text::lines::{Line, Lines};
use crate::signal::SignalError;
use crate::signal::error::Result;
use crate::signal::source::{CHUNK, SampleSink, open};

/// The layout is learnt from this many lines, of which a header may take half.
const SAMPLE_LINES: usize = 400;
/// What opens the names of a LabVIEW file's columns, and so ends each of its headers.
const LABVIEW_NAMES: &str = "X_Value";

/// An open file, with its leading lines. Blank lines are passed over throughout.
pub(super) struct Text {
    pub sample: Vec<Line>,
    rest: Lines<File>,
}

impl Text {
    pub fn open(path: &Path) -> Result<Self> {
        let mut text = Self { sample: Vec::new(), rest: Lines::new(open(path)?, None)? };
        while text.sample.len() < SAMPLE_LINES
            && let Some(line) = text.next()?
        {
            text.sample.push(line);
        }
        Ok(text)
    }

    fn next(&mut self) -> Result<Option<Line>> {
        while let Some(line) = self.rest.next()? {
            if !bare(&line).is_empty() {
                return Ok(Some(line));
            }
        }
        Ok(None)
    }
}

/// A line without the quotes and empty cells that a spreadsheet may have put around it.
pub(super) fn bare(line: &Line) -> &str {
    line.text.trim_matches(|c: char| c <= ' ' || c.is_whitespace() || ",;|\"\u{feff}".contains(c))
}

pub(super) struct Rows {
    text: Text,
    spelling: Spelling,
    /// The index in the sample of the first row of numbers.
    first: usize,
    /// The columns that hold numbers.
    pub columns: Vec<usize>,
    is_labview: bool,
}

pub(super) struct Row<'a> {
    pub line: u64,
    /// One for each of the columns.
    pub values: &'a [f64],
    /// Whether a header has come between this row and the one before.
    pub opens_segment: bool,
}

/// With the number of a last line that has no line end.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ending {
    Whole,
    Unsure(u64),
    CutOff(u64),
}

impl Rows {
    /// The rows begin at the first line that has numbers wherever most lines do.
    pub fn find(text: Text) -> Result<Self> {
        let names = text.sample.iter().position(|line| bare(line).starts_with(LABVIEW_NAMES));
        let mut rows = Self::at(text, names.map_or(0, |names| names + 1))?;
        rows.is_labview = names.is_some();
        if !rows.is_labview {
            // Some oscilloscopes head each channel with its settings, whose names stand in a first
            // column that the samples leave blank.
            let is_named = |line: &Line| !rows.cells(line)[0].is_empty();
            let has_margin =
                rows.columns[0] == 1 && !latter_half(rows.sample()).iter().any(is_named);
            let is_row = |line: &Line| {
                rows.read(&rows.cells(line), &mut Vec::new()) && !(has_margin && is_named(line))
            };
            rows.first = rows.text.sample.iter().position(is_row).unwrap_or(0);
        }
        Ok(rows)
    }

    /// The rows begin at this line of the sample.
    pub fn at(text: Text, first: usize) -> Result<Self> {
        let body = &text.sample[first..];
        let spelling = learn_spelling(body)?;
        let mut patterns = BTreeMap::new();
        for line in latter_half(body) {
            let cells = spelling.cells(&line.text);
            let numbers = (0..cells.len()).filter(|&i| spelling.number(&cells[i]).is_some());
            *patterns.entry(numbers.collect::<Vec<_>>()).or_insert(0) += 1;
        }
        patterns.remove(&Vec::new());
        let commonest = patterns.into_iter().max_by_key(|&(_, count)| count);
        let (columns, _) = commonest.ok_or_else(|| no_waveform("it has no rows of numbers"))?;
        Ok(Self { text, spelling, first, columns, is_labview: false })
    }

    pub fn above(&self) -> &[Line] {
        &self.text.sample[..self.first]
    }

    pub fn sample(&self) -> &[Line] {
        &self.text.sample
    }

    pub fn cells<'l>(&self, line: &'l Line) -> Vec<Cow<'l, str>> {
        self.spelling.cells(&line.text)
    }

    pub fn number(&self, cell: &str) -> Option<f64> {
        self.spelling.number(cell)
    }

    /// Whether the numbers at a position among the columns rise, as a clock or a counter does.
    /// Coarsely written times may tie.
    pub fn rises(&self, position: usize) -> bool {
        /// A signal seldom rises for this many samples, while a clock may restart after them.
        const TELLING_ROWS: usize = 100;
        let values: Vec<_> = self.sampled(position).take(TELLING_ROWS).collect();
        values.is_sorted() && values.first() < values.last()
    }

    pub fn varies(&self, position: usize) -> bool {
        self.sampled(position).zip(self.sampled(position).skip(1)).any(|(a, b)| a != b)
    }

    /// The leading numbers at a position among the columns.
    fn sampled(&self, position: usize) -> impl Iterator<Item = f64> {
        let number = move |line| self.number(self.cells(line).get(self.columns[position])?);
        self.text.sample[self.first..].iter().map_while(number)
    }

    /// Replaces `values` with a line's numbers. Returns false if it lacks any.
    fn read(&self, cells: &[Cow<str>], values: &mut Vec<f64>) -> bool {
        values.clear();
        values.extend(self.columns.iter().map_while(|&i| self.number(cells.get(i)?)));
        values.len() == self.columns.len()
    }

    /// Streams the numbers at one position among the columns.
    pub fn send(self, position: usize, sink: SampleSink) -> Result<Ending> {
        let mut chunk = Vec::new();
        let ending = self.for_each(|row| {
            chunk.push(row.values[position]);
            if chunk.len() == CHUNK { sink(std::mem::take(&mut chunk)) } else { Ok(()) }
        })?;
        sink(chunk).map(|()| ending)
    }

    /// Visits every row but one that is cut off. Only a footer of words may follow the last.
    pub fn for_each(mut self, mut visit: impl FnMut(Row) -> Result) -> Result<Ending> {
        let mut sample = std::mem::take(&mut self.text.sample).into_iter().skip(self.first);
        let (mut values, mut fractions) = (Vec::new(), Fractions::default());
        // The line from which no rows have come, and whether a LabVIEW header has since ended.
        let (mut pause, mut is_headed) = (None, false);
        let mut ending = Ending::Whole;
        while let Some(line) = sample.next().map_or_else(|| self.text.next(), |it| Ok(Some(it)))? {
            let cells = self.cells(&line);
            let is_header = self.is_labview && self.is_keyword(&cells[0]);
            if is_header || !self.read(&cells, &mut values) {
                let is_words = bare(&line).starts_with(char::is_alphabetic)
                    && !line.text.contains(|c: char| c.is_ascii_digit());
                if !is_header && !is_words {
                    return match line.is_ended {
                        true => Err(not_a_sample(pause.unwrap_or(line.number))),
                        false => Ok(Ending::CutOff(line.number)),
                    };
                }
                pause.get_or_insert(line.number);
                is_headed = is_header && [LABVIEW_NAMES, "***End_Special***"].contains(&&*cells[0]);
                continue;
            }
            if let Some(line) = pause.filter(|_| !is_headed) {
                return Err(not_a_sample(line));
            }
            let last = self.columns[self.columns.len() - 1];
            if !line.is_ended && cells.len() == last + 1 {
                ending = fractions.judge(&cells[last], line.number);
            }
            if matches!(ending, Ending::CutOff(_)) {
                break;
            }
            fractions.add(&cells[last]);
            visit(Row {
                line: line.number,
                values: &values,
                opens_segment: pause.take().is_some(),
            })?;
        }
        Ok(ending)
    }

    fn is_keyword(&self, cell: &str) -> bool {
        cell.starts_with(|c: char| c.is_alphabetic() || c == '*') && self.number(cell).is_none()
    }
}

fn not_a_sample(line: u64) -> SignalError {
    SignalError::Format(format!(
        "line {line} is not a sample like the others; correct it, and keep one waveform to a file"
    ))
}

/// The lines that are least likely to be a header, and are not cut off.
fn latter_half(lines: &[Line]) -> &[Line] {
    let whole = match lines {
        [rest @ .., last] if !last.is_ended && !rest.is_empty() => rest,
        _ => lines,
    };
    &whole[whole.len() / 2..]
}

/// Lines like `0,25` may hold one number or two.
fn learn_spelling(lines: &[Line]) -> Result<Spelling> {
    let body = latter_half(lines);
    let spelling = Spelling::learn(body);
    let single = Spelling::unseparated(body);
    let is_one_number = |line: &Line| single.number(line.text.trim()).is_some();
    let has_point = |line: &Line| line.text.contains('.');
    if !spelling.is_comma_separated()
        || body.iter().any(has_point)
        || !body.iter().all(is_one_number)
    {
        return Ok(spelling);
    }
    let pairs: Vec<_> = body.iter().filter_map(|line| line.text.trim().split_once(',')).collect();
    let is_fraction = |&(whole, rest): &(&str, &str)| {
        whole == "-0" || rest.len() > 1 && rest.starts_with('0') || rest.contains(['e', 'E'])
    };
    if pairs.len() < body.len() || pairs.iter().any(is_fraction) {
        return Ok(single);
    }
    let counts = pairs.iter().map(|(whole, _)| spelling.number(whole)).is_sorted_by(|a, b| a < b);
    let names = lines.iter().rfind(|line| !is_one_number(line) && line.number < body[0].number);
    match names.map(|line| bare(line).contains(',')) {
        _ if counts => Ok(spelling),
        Some(true) => Ok(spelling),
        Some(false) => Ok(single),
        None => Err(SignalError::Format(format!(
            "the comma in line {} may be a decimal mark or a separator; save the file with decimal \
             points, or put a line of names above its columns",
            body[0].number
        ))),
    }
}

/// How many characters follow the decimal mark in the last column.
#[derive(Default)]
struct Fractions {
    range: Option<(usize, usize)>,
}

impl Fractions {
    fn length(cell: &str) -> usize {
        cell.rfind(['.', ',']).map_or(0, |mark| cell.len() - mark)
    }

    fn add(&mut self, cell: &str) {
        let length = Self::length(cell);
        let (least, most) = self.range.unwrap_or((length, length));
        self.range = Some((least.min(length), most.max(length)));
    }

    /// Only numbers of a fixed length show whether the last is complete.
    fn judge(&self, cell: &str, line: u64) -> Ending {
        match self.range {
            Some((least, most)) if least != most || least == 0 => Ending::Unsure(line),
            Some((least, _)) if Self::length(cell) < least => Ending::CutOff(line),
            _ => Ending::Whole,
        }
    }
}
