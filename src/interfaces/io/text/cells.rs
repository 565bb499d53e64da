//! Cells and numbers for readers that know a layout of their own, such as those of waveforms.

use std::borrow::Cow;

use super::lines::Line;
use super::split;
use crate::io::cell::Cell;
use crate::io::number::{Evidence, NumberStyle, is_number};
use crate::io::{DecimalMark, Delimiter, ReadOptions};

/// How a file separates its cells and writes its numbers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spelling {
    delimiter: Delimiter,
    style: NumberStyle,
}

impl Spelling {
    /// From lines that end in rows of numbers.
    pub fn learn(sample: &[Line]) -> Self {
        let records: Vec<_> = sample.iter().map(Line::record).collect();
        Self::with(split::detect(&records, &ReadOptions::default()), sample)
    }

    /// For a single column with decimal commas.
    pub fn unseparated(sample: &[Line]) -> Self {
        Self::with(Delimiter::Tab, sample)
    }

    fn with(delimiter: Delimiter, sample: &[Line]) -> Self {
        let (mut evidence, mut cells) = (Evidence::default(), Vec::new());
        let mut has_commas = false;
        for line in sample {
            delimiter.split(&line.text, &mut cells);
            for text in cells.iter().map(Cell::text) {
                evidence.add(&text);
                has_commas |= text.contains(',') && is_number(&text);
            }
        }
        // Nobody groups the thousands of a sample, so a comma within a number is its decimal mark.
        let comma = (has_commas && !evidence.is_settled()).then_some(DecimalMark::Comma);
        Self { delimiter, style: evidence.style(comma) }
    }

    pub fn is_comma_separated(self) -> bool {
        self.delimiter == Delimiter::Comma
    }

    pub fn cells(self, line: &str) -> Vec<Cow<'_, str>> {
        let mut cells = Vec::new();
        self.delimiter.split(line, &mut cells);
        let text = |cell| match cell {
            Cell::Text(text) => text,
            _ => "".into(),
        };
        cells.into_iter().map(text).collect()
    }

    /// Also NaN and infinity, where a cell spells them.
    pub fn number(self, cell: &str) -> Option<f64> {
        self.style.parse(cell)
    }
}
