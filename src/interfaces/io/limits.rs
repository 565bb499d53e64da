//! Sizes past which a file is refused. All are well above real use.

/// Bytes in one line of text.
pub const LINE_BYTES: u64 = 1 << 20;
/// Columns in a table: as many as a spreadsheet has.
pub const COLUMNS: u64 = 16_384;
/// Bytes that a workbook or one MATLAB variable unpacks to, and bytes of a binary file on a pipe.
pub const UNPACKED_BYTES: u64 = 1 << 31;
/// Values in a MATLAB or NumPy array that is read whole.
pub const ARRAY_VALUES: u64 = 1 << 29;
/// Variables and struct fields in a MATLAB file.
pub const VARIABLES: u64 = 100_000;
/// The levels of a covariate that is text. More suggest names, or numbers that were not understood.
pub const LEVELS: u64 = 100;
