//! What can go wrong in reading.

use std::fmt;
use std::path::{Path, PathBuf};

use super::output::printable;

/// Why a file could not be read. Each message names the cause and, where there is one, the remedy.
///
/// Remedies are spelled as flags of the `mixseq` command; each has a method of the same name on
/// `ReadOptions`.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// The file could not be opened.
    #[error("cannot open {}: {source}", printable(&path.to_string_lossy()))]
    #[non_exhaustive]
    Open {
        /// The file.
        path: PathBuf,
        /// What the system said.
        source: std::io::Error,
    },
    /// The system failed part-way through the input.
    #[error("cannot read the input: {0}")]
    Io(#[from] std::io::Error),
    /// A binary file breaks the rules of its format.
    #[error("the {format} file is damaged or cut short ({cause}); copy or export it again")]
    #[non_exhaustive]
    Damaged {
        /// The name of the format.
        format: &'static str,
        /// The rule that it breaks.
        cause: String,
    },
    /// The file is sound, but of a kind that is not read.
    #[error("{0}")]
    Unsupported(String),
    /// The input is past one of the limits.
    #[error("{what} is past the limit of {limit}; check that this is the right file, or split it")]
    #[non_exhaustive]
    TooLarge {
        /// What was measured.
        what: String,
        /// The most that is allowed.
        limit: u64,
    },
    /// The file can be understood in more than one way, and an option must say which.
    #[error("{0}")]
    Ambiguous(String),
    /// An option names a column, sheet, variable or channel that does not fit the file.
    #[error("{0}")]
    Selection(String),
    /// There are no rows, or no features.
    #[error("{0}")]
    Empty(String),
    /// A cell that is needed holds no finite value.
    #[error(
        "{place}, column {column} ({}): {problem}; correct the cell, or pass --missing drop to \
         leave such rows out or --missing nearest to fill them in",
        quoted(name)
    )]
    #[non_exhaustive]
    Missing {
        /// The row of the cell.
        place: Place,
        /// The number of its column, from 1.
        column: usize,
        /// The name of its column.
        name: String,
        /// What the cell holds instead.
        problem: String,
    },
    /// A row does not fit the table.
    #[error("{place}: {problem}")]
    #[non_exhaustive]
    Malformed {
        /// The row.
        place: Place,
        /// How it differs, and the remedy.
        problem: String,
    },
    /// The file ends in the middle of a row.
    #[error(
        "{place}, the last, looks cut off; pass --missing drop to leave it out, or add a line end \
         if it is whole"
    )]
    #[non_exhaustive]
    CutOff {
        /// The last line.
        place: Place,
    },
    /// A binary file stops being readable part-way, as when a recording is cut short.
    #[error(
        "{problem}; its first {whole} bytes are whole, so read a copy of those, or pass --missing \
         drop to read the hits in them"
    )]
    #[non_exhaustive]
    Unfinished {
        /// Where and how it stops.
        problem: String,
        /// How many bytes come before the fault.
        whole: u64,
    },
    /// A time that the user typed is not a time on the axis.
    #[error("{} is not a time in this file's units; write it like {example}", quoted(text))]
    #[non_exhaustive]
    Time {
        /// What was typed.
        text: String,
        /// A spelling that would do.
        example: &'static str,
    },
}

/// Where a row is in its file, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// A line of a text file.
    Line(u64),
    /// A row of a sheet, a matrix or a database.
    Row(u64),
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line(number) => write!(f, "line {number}"),
            Self::Row(number) => write!(f, "row {number}"),
        }
    }
}

impl ReadError {
    pub(crate) fn open(path: &Path, source: std::io::Error) -> Self {
        Self::Open { path: path.to_owned(), source }
    }

    pub(crate) fn damaged(format: &'static str, cause: impl fmt::Display) -> Self {
        let cause = cause.to_string();
        let first_line: String = cause.lines().next().unwrap_or("").chars().take(200).collect();
        Self::Damaged { format, cause: printable(&first_line).into_owned() }
    }

    /// Fails when `size` is more than `limit`.
    pub(crate) fn check_limit(what: &str, size: u64, limit: u64) -> Result<(), Self> {
        if size > limit { Err(Self::TooLarge { what: what.to_owned(), limit }) } else { Ok(()) }
    }
}

/// Text from a file, made short and safe for a message.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("\"{}...\"", printable(&text[..end])),
        None => format!("\"{}\"", printable(text)),
    }
}

/// Names from a file, as a list of bounded length for a message.
pub(crate) fn listed<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> String {
    let mut names = names.into_iter();
    let shown: Vec<_> = names.by_ref().take(30).map(|name| quoted(name.as_ref())).collect();
    match names.count() {
        0 if shown.is_empty() => "none".to_owned(),
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
