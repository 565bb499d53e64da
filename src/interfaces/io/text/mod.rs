//! Delimited text.

mod aewin;
#[cfg(feature = "signal")]
pub(crate) mod cells;
mod decode;
mod ending;
pub(crate) mod lines;
mod live;
mod records;
mod split;

use std::io::Read;

use rayon::prelude::*;

pub(super) use live::LiveText;

use self::ending::{Ending, LastColumns};
use self::records::{Chunk, Chunker, Record};
use super::cell::{Cell, Kind, Row, trimmed};
use super::gather::Block;
use super::layout::{Instrument, Layout, Medium};
use super::number::is_number;
use super::plan::{Plan, Skip};
use super::{Delimiter, Missing, Place, ReadError, ReadOptions, Table};

const CHUNK_BYTES: usize = 1 << 20;
/// The layout is learnt from this much text, or from more if this holds too few rows.
const SAMPLE_BYTES: usize = 1 << 17;
const SAMPLE_ROWS: usize = 50;
const LARGEST_SAMPLE_BYTES: usize = 1 << 23;
/// AEWin's export of a quiet test may list days of time-driven rows before its first hit.
const LARGEST_QUIET_START_BYTES: usize = 1 << 30;

/// All that was learnt from the leading lines.
struct Dialect {
    delimiter: Delimiter,
    plan: Plan,
    last_columns: LastColumns,
    first_body_line: u64,
    /// The rows of data among those lines.
    sample_rows: usize,
    /// Whether the last of those rows fits the columns, as the lines of a preamble seldom do.
    ends_regularly: bool,
    notes: Vec<String>,
}

impl Dialect {
    fn learn<'a>(
        records: impl Iterator<Item = Record<'a>> + Clone,
        options: &ReadOptions,
    ) -> Result<Self, ReadError> {
        let is_aewin = aewin::is_export(records.clone());
        let is_telling = |&record: &Record| {
            !(trimmed(record.text).is_empty() || is_aewin && aewin::is_time_driven(record))
        };
        let records: Vec<_> = records.filter(is_telling).collect();
        records.iter().try_for_each(Record::check_length)?;
        let delimiter = split::detect(&records, options);
        let row = |record: &Record<'a>| {
            let aligned = (delimiter == Delimiter::Spaces).then_some(record.text);
            let mut row = Row { number: record.line, cells: Vec::new(), aligned };
            delimiter.split(record.text, &mut row.cells);
            (row.extent() > 0).then_some(row)
        };
        let mut sample: Vec<_> = records.iter().filter_map(row).collect();
        if let Some((_, instrument)) = Instrument::find(&sample, |_| true) {
            sample.iter_mut().for_each(|row| instrument.remove_star(&mut row.cells));
        }
        let layout = Layout::detect(&sample, Medium::Text, options)?;
        let doubt = check_guess(&layout, delimiter, options)?;
        let plan = Plan::new(layout, &sample, options)?;

        if delimiter == Delimiter::Comma && options.delimiter.is_none() && options.header.is_none()
        {
            check_not_one_column(&plan.layout, &sample)?;
        }

        let evidence = plan.layout.evidence;
        let is_guess = evidence.ambiguous && !evidence.is_settled() && options.decimal.is_none();
        let guess = "Took the point in numbers like 1.234 as a decimal mark; if it groups \
                     thousands, pass --decimal comma.";
        let unended = records.last().filter(|last| !last.is_ended).map(|last| last.line);
        Ok(Self {
            delimiter,
            last_columns: LastColumns::learn(&plan, &sample, unended),
            first_body_line: match plan.layout.body.checked_sub(1) {
                // Time-driven rows are not in the sample, but are to be counted.
                Some(above) if is_aewin => sample[above].number + 1,
                _ => sample[plan.layout.body].number,
            },
            sample_rows: plan.layout.data(&sample).count(),
            ends_regularly: plan
                .layout
                .data(&sample)
                .last()
                .is_some_and(|row| plan.layout.fits(row)),
            notes: Vec::from_iter(
                (is_guess && delimiter != Delimiter::Comma)
                    .then(|| guess.to_owned())
                    .into_iter()
                    .chain(doubt),
            ),
            plan,
        })
    }

    /// Splits a record of the body into `cells`. Returns false if it is cut off and to be skipped.
    #[inline]
    fn split<'a>(
        &self,
        record: Record<'a>,
        cells: &mut Vec<Cell<'a>>,
        notes: &mut Vec<String>,
    ) -> Result<bool, ReadError> {
        record.check_length()?;
        let is_sound = self.delimiter.split(record.text, cells);
        if let Some(instrument) = self.plan.layout.instrument {
            instrument.remove_star(cells);
        }
        if is_sound && record.is_ended {
            Ok(true)
        } else {
            self.judge(record, is_sound, cells, notes)
        }
    }

    #[cold]
    fn judge(
        &self,
        Record { line, is_ended, .. }: Record,
        is_sound: bool,
        cells: &[Cell],
        notes: &mut Vec<String>,
    ) -> Result<bool, ReadError> {
        if is_ended {
            let problem = "a quote opens a cell and never closes it; close it or remove it";
            let is_data = self.plan.reason_to_skip(line, cells)?.is_none();
            return if is_data {
                Err(self.plan.malformed(line, problem.to_owned()))
            } else {
                Ok(true)
            };
        }
        let ending = if is_sound {
            self.last_columns.judge(&self.plan, line, cells)
        } else {
            Ending::CutOff
        };
        match ending {
            Ending::Whole => {}
            Ending::Unsure => notes.push(format!(
                "Line {line}, the last, has no line end; if the file was cut off there, its last \
                 value is incomplete."
            )),
            Ending::CutOff if matches!(self.plan.missing, Missing::Error | Missing::Model) => {
                return Err(ReadError::CutOff { place: Place::Line(line) });
            }
            Ending::CutOff => notes.push(format!("Line {line}, the last, is cut off.")),
        }
        Ok(ending != Ending::CutOff)
    }

    fn parse(&self, chunk: &Chunk) -> Result<(Block<'_>, Vec<String>), ReadError> {
        let (mut block, mut notes, mut cells) = (Block::new(&self.plan), Vec::new(), Vec::new());
        for record in chunk.records().filter(|record| record.line >= self.first_body_line) {
            if self.split(record, &mut cells, &mut notes)? {
                block.push(record.line, &cells)?;
            } else {
                block.skipped.count(Skip::Incomplete);
            }
        }
        Ok((block, notes))
    }

    fn format(&self) -> &'static str {
        match self.plan.layout.instrument {
            Some(instrument) => instrument.name(),
            None if self.plan.roles.len() == 1 => "one column of text",
            None => self.delimiter.describe(),
        }
    }
}

/// A guessed separator that leaves most columns without values gets a note, and is an error if it
/// also loses the header.
fn check_guess(
    layout: &Layout,
    delimiter: Delimiter,
    options: &ReadOptions,
) -> Result<Option<String>, ReadError> {
    let words = layout.columns.iter().filter(|column| column.kind == Kind::Text).count();
    let was_guided =
        options.delimiter.is_some() || options.header.is_some() || !options.features.is_empty();
    if was_guided || layout.instrument.is_some() || 2 * words <= layout.columns.len() {
        return Ok(None);
    }
    let doubt = format!(
        "as {}, {words} of the {} columns hold no numbers",
        delimiter.describe(),
        layout.columns.len()
    );
    if layout.heading.is_empty() && layout.title_rows > 0 {
        return Err(ReadError::Ambiguous(format!(
            "read {doubt}, and no line above them fits as a header; name the separator with \
             --delimiter, or the header with --header LINE (0 for none)"
        )));
    }
    Ok(Some(format!("Read {doubt}; if that is wrong, pass --delimiter.")))
}

/// Under a single name, `41,2` may be one number or two.
fn check_not_one_column(layout: &Layout, sample: &[Row]) -> Result<(), ReadError> {
    let is_one_number = |row: &Row| row.cells.len() == 2 && is_number(&row.texts().join(","));
    match sample[..layout.body].last() {
        Some(name) if name.cells.len() == 1 && layout.data(sample).all(is_one_number) => {
            Err(ReadError::Ambiguous(format!(
                "line {} has one name, so the commas below it may be decimal marks or separators; \
                 pass --decimal comma or --delimiter comma",
                name.number
            )))
        }
        _ => Ok(()),
    }
}

/// Reads a table. One thread reads the next chunks and joins the last, while the others parse.
pub(super) fn read(input: impl Read + Send, options: &ReadOptions) -> Result<Table, ReadError> {
    let mut chunker = Chunker::new(input, options.encoding.as_deref())?;
    let (dialect, sample) = read_sample(&mut chunker, options)?;
    let (mut table, mut notes) = dialect.parse(&sample)?;
    let batch_size = (2 * rayon::current_num_threads()).clamp(4, 12);
    let (mut chunks, mut parsed) = (Vec::new(), Vec::<(Block, Vec<String>)>::new());
    while !(chunker.is_finished && chunks.is_empty() && parsed.is_empty()) {
        let join_and_read = || {
            for (block, more_notes) in parsed {
                table.append(block);
                notes.extend(more_notes);
            }
            let mut next = Vec::new();
            while next.len() < batch_size && !chunker.is_finished {
                next.push(chunker.next(CHUNK_BYTES)?);
            }
            Ok::<_, ReadError>(next)
        };
        let parse = || chunks.par_iter().map(|chunk| dialect.parse(chunk)).collect::<Vec<_>>();
        let (next, results) = rayon::join(join_and_read, parse);
        // In order, so that the error is the file's first, whatever the number of threads.
        parsed = results.into_iter().collect::<Result<_, _>>()?;
        chunks = next?;
    }
    table.finish(dialect.format(), [chunker.decoder.notes(), dialect.notes.clone(), notes].concat())
}

fn read_sample(
    chunker: &mut Chunker<impl Read>,
    options: &ReadOptions,
) -> Result<(Dialect, Chunk), ReadError> {
    let mut sample = chunker.next(SAMPLE_BYTES)?;
    loop {
        let is_all = chunker.is_finished || sample.text.len() >= LARGEST_SAMPLE_BYTES;
        match Dialect::learn(sample.records(), options) {
            Ok(dialect) if is_all || dialect.sample_rows >= SAMPLE_ROWS => {
                return Ok((dialect, sample));
            }
            Err(ReadError::Empty(_)) if may_be_quiet(chunker, &sample) => {
                sample.text += &chunker.next(sample.text.len())?.text;
            }
            Err(error) if is_all || !matches!(error, ReadError::Empty(_)) => return Err(error),
            _ => sample.text += &chunker.next(sample.text.len())?.text,
        }
    }
}

/// Whether the hits of an AEWin export may be yet to come.
fn may_be_quiet(chunker: &Chunker<impl Read>, sample: &Chunk) -> bool {
    let others = sample.records().filter(|&record| !aewin::is_time_driven(record));
    !chunker.is_finished
        && sample.text.len() < LARGEST_QUIET_START_BYTES
        && aewin::is_export(sample.records())
        && others.map(|record| record.text.len() + 1).sum::<usize>() < LARGEST_SAMPLE_BYTES
}
