//! The form in which every format hands over its rows.

use std::borrow::Cow;

use super::number::{NumberStyle, is_number};
use super::time::{self, Stamp};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Cell<'a> {
    /// Trimmed text, which may spell anything.
    Text(Cow<'a, str>),
    Number(f64),
    /// Seconds since the Unix epoch.
    Date(f64),
    /// Seconds since midnight.
    Clock(f64),
}

/// What a cell or a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Blank,
    Number,
    Clock,
    Date,
    Text,
}

/// A row with its line or row number.
#[derive(Clone, Debug, Default)]
pub(super) struct Row<'a> {
    pub number: u64,
    pub cells: Vec<Cell<'a>>,
    /// The whole line, if only spaces separate its cells.
    pub aligned: Option<&'a str>,
}

impl Kind {
    pub fn is_value(self) -> bool {
        matches!(self, Self::Number | Self::Clock | Self::Date)
    }
}

impl Cell<'_> {
    pub const EMPTY: Cell<'static> = Cell::Text(Cow::Borrowed(""));

    pub fn owned(text: &str) -> Cell<'static> {
        Cell::Text(trimmed(text).to_owned().into())
    }

    pub fn is_empty(&self) -> bool {
        matches!(self, Self::Text(text) if text.is_empty())
    }

    pub fn kind(&self) -> Kind {
        match self {
            Self::Number(_) => Kind::Number,
            Self::Date(_) => Kind::Date,
            Self::Clock(_) => Kind::Clock,
            Self::Text(text) if stands_for_nothing(text) => Kind::Blank,
            Self::Text(text) if is_number(text) => Kind::Number,
            Self::Text(text) => match time::parse(text) {
                Some(Stamp::Clock(_)) => Kind::Clock,
                Some(Stamp::Date(_)) => Kind::Date,
                None => Kind::Text,
            },
        }
    }

    /// The cell's number, if it holds a finite one.
    #[inline]
    pub fn number(&self, style: NumberStyle) -> Option<f64> {
        match self {
            Self::Text(text) => style.parse(text),
            Self::Number(value) => Some(*value),
            Self::Date(_) | Self::Clock(_) => None,
        }
        .filter(|value| value.is_finite())
    }

    pub fn text(&self) -> Cow<'_, str> {
        match self {
            Self::Text(text) => Cow::Borrowed(text),
            Self::Number(value) => value.to_string().into(),
            Self::Date(seconds) => time::format_date(*seconds).into(),
            Self::Clock(seconds) => time::format_clock(*seconds).into(),
        }
    }
}

impl Row<'_> {
    /// The number of cells up to the last that is not empty.
    pub fn extent(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    pub fn texts(&self) -> Vec<String> {
        self.cells.iter().map(|cell| cell.text().into_owned()).collect()
    }
}

/// Whether `text` is blank, or one of the usual ways to say that a value is missing.
pub(super) fn stands_for_nothing(text: &str) -> bool {
    const WORDS: [&str; 18] = [
        "", "-", "--", "---", "?", ".", "na", "n/a", "nat", "null", "none", "#n/a", "#div/0!",
        "#value!", "#ref!", "#num!", "#name?", "#null!",
    ];
    WORDS.iter().any(|word| word.eq_ignore_ascii_case(text))
}

/// Strips spaces of every kind, control characters, and the byte-order marks of joined files.
#[inline]
pub(super) fn trimmed(text: &str) -> &str {
    match text.as_bytes() {
        [b'!'..=b'~', .., b'!'..=b'~'] | [b'!'..=b'~'] => text,
        _ => text.trim_matches(|c: char| c <= ' ' || c.is_whitespace() || c == '\u{feff}'),
    }
}
