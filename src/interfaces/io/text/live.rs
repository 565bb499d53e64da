//! Delimited text as it arrives, whose layout must be learnt from as few lines as will do.

use std::io::Read;

use super::lines::{Line, Lines};
use super::{Dialect, aewin};
use crate::io::cell::{Cell, Kind};
use crate::io::layout::vocabulary::{Meaning, meaning};
use crate::io::plan::Plan;
use crate::io::{Delimiter, ReadError, ReadOptions, Role};

/// Rows of data after which the layout is taken as it appears.
const PATIENCE_ROWS: usize = 20;
/// Lines, and bytes, after which an input with no table in it is refused.
const PATIENCE_LINES: usize = 1000;
const PATIENCE_BYTES: usize = 1 << 22;

pub(in crate::io) struct LiveText<R> {
    pub lines: Lines<R>,
    dialect: Dialect,
    is_style_open: bool,
    /// The time-driven rows that went by before the layout was known.
    pub readings: u64,
}

impl<R: Read> LiveText<R> {
    /// Reads as far as is needed to understand the columns.
    pub fn new(input: R, options: &ReadOptions) -> Result<Self, ReadError> {
        let mut lines = Lines::new(input, options.encoding.as_deref())?;
        let mut readings = 0;
        let dialect = loop {
            let has_more = lines.wait()?;
            if aewin::is_export(lines.queue.iter().map(Line::record)) {
                let before = lines.queue.len();
                lines.queue.retain(|line| !aewin::is_time_driven(line.record()));
                readings += (before - lines.queue.len()) as u64;
            }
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
        let is_style_open = options.decimal.is_none() && !dialect.plan.layout.evidence.is_settled();
        Ok(Self { lines, dialect, is_style_open, readings })
    }

    pub fn plan(&self) -> &Plan {
        &self.dialect.plan
    }

    pub fn plan_mut(&mut self) -> &mut Plan {
        &mut self.dialect.plan
    }

    /// What was assumed about the leading lines.
    pub fn notes(&self) -> Vec<String> {
        [self.lines.chunker.decoder.notes(), self.dialect.notes.clone()].concat()
    }

    /// The cells of a line, or `None` if it is cut off and to be skipped.
    pub fn split<'l>(
        &mut self,
        line: &'l Line,
        notes: &mut Vec<String>,
    ) -> Result<Option<Vec<Cell<'l>>>, ReadError> {
        let mut cells = Vec::new();
        if !self.dialect.split(line.record(), &mut cells, notes)? {
            return Ok(None);
        }
        self.learn_style(&cells);
        Ok(Some(cells))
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
