//! Reading tables from the files that people really have.
//!
//! [`read`] takes delimited text in any common dialect, the files and exports of Mistras and Vallen
//! instruments, xlsx, NumPy and MATLAB files, and gives a [`Table`] of features with their times.
//! It detects what a file shows, and where a file is ambiguous it fails with the [`ReadOptions`]
//! to set. [`RowStream`] reads row by row from a live source.
//!
//! ```no_run
//! use mixseq::io::{ReadOptions, read};
//!
//! let table = read("export.txt", &ReadOptions::default().channels([1, 2]))?;
//! println!("{} hits with the features {:?}", table.rows(), table.feature_names);
//! for note in &table.notes {
//!     eprintln!("{note}");
//! }
//! # Ok::<(), mixseq::io::ReadError>(())
//! ```

// Every format hands over rows of `cell`s. The leading rows give the `layout`, the layout and the
// options give the `plan`, and `gather` follows the plan to turn all the rows into a table.
mod binary;
mod cell;
pub(crate) mod dta;
pub(crate) mod error;
mod filter;
pub(crate) mod format;
mod gather;
pub(crate) mod layout;
pub mod limits;
pub(crate) mod mat;
pub(crate) mod npy;
mod number;
mod options;
mod output;
mod plan;
mod source;
pub(crate) mod sqlite;
mod stream;
mod table;
pub(crate) mod text;
mod time;

pub use error::{Place, ReadError};
pub use options::{DateOrder, DecimalMark, Delimiter, Missing, ReadOptions};
pub use output::{csv_text, printable};
pub use source::{later_parts, read, read_from, survey};
pub use stream::{RowStream, StreamRow};
pub use table::{Column, Labels, Role, Skipped, Summary, Table};
pub use time::{TimeAxis, TimeKind};
