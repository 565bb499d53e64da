//! Telling the formats apart, and the readers of those that are not text.

mod grid;
mod matlab;
mod numpy;
mod pridb;
mod xlsx;

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::path::Path;

use super::binary::Seekable;
use super::{ReadError, ReadOptions, Table, limits, mat, npy, sqlite, text};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Text,
    Xlsx,
    Pridb,
    Npy,
    Mat,
}

/// Reads the table in a file; `-` is standard input.
///
/// The format is told from the contents, never from the name: delimited text, a Mistras AEWin or
/// Vallen export, xlsx, NumPy `.npy` or MATLAB `.mat`. Text is parsed in chunks on rayon's threads.
///
/// # Errors
///
/// If the file cannot be opened, is damaged, is ambiguous, has missing cells or does not fit
/// `options`. The message names the cause and the remedy.
pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Table, ReadError> {
    let path = path.as_ref();
    if path == Path::new("-") {
        return read_from(io::stdin(), options);
    }
    let open_error = |error| ReadError::open(path, error);
    let mut file = File::open(path).map_err(open_error)?;
    let metadata = file.metadata().map_err(open_error)?;
    if metadata.is_dir() {
        return Err(open_error(io::ErrorKind::IsADirectory.into()));
    }
    if !metadata.is_file() {
        return read_from(file, options);
    }
    let (format, _) = identify(&mut file, options)?;
    file.rewind()?;
    match format {
        Format::Pridb => pridb::read(path, options),
        Format::Text => text::read(file, options),
        _ => read_binary(format, Box::new(BufReader::new(file)), options),
    }
}

/// Reads a table from a pipe or from memory, in any format of [`read`] but Vallen's `.pridb`.
///
/// ```
/// use mixseq::io::{ReadOptions, read_from};
///
/// let table = read_from("Time;Amp\n0,5;41,2\n".as_bytes(), &ReadOptions::default())?;
/// assert_eq!(table.times, Some(vec![0.5]));
/// assert_eq!(table.features, [[41.2]]);
/// # Ok::<(), mixseq::io::ReadError>(())
/// ```
///
/// # Errors
///
/// As for [`read`].
pub fn read_from(mut input: impl Read + Send, options: &ReadOptions) -> Result<Table, ReadError> {
    let (format, mut bytes) = identify(&mut input, options)?;
    match format {
        Format::Text => text::read(Cursor::new(bytes).chain(input), options),
        Format::Pridb => Err(ReadError::Unsupported(
            "a database cannot be read from a pipe; give the path of the file".to_owned(),
        )),
        _ => {
            input.take(limits::UNPACKED_BYTES).read_to_end(&mut bytes)?;
            let what = "the size of a binary file on a pipe, in bytes,";
            ReadError::check_limit(what, bytes.len() as u64, limits::UNPACKED_BYTES)?;
            read_binary(format, Box::new(Cursor::new(bytes)), options)
        }
    }
}

fn read_binary(
    format: Format,
    input: Box<dyn Seekable>,
    options: &ReadOptions,
) -> Result<Table, ReadError> {
    match format {
        Format::Xlsx => xlsx::read(input, options),
        Format::Npy => numpy::read(input, options),
        _ => matlab::read(input, options),
    }
}

/// Returns the format, and the bytes that were read to tell it.
fn identify(input: &mut impl Read, options: &ReadOptions) -> Result<(Format, Vec<u8>), ReadError> {
    const PACKED: &str = "the file is compressed; unpack it, or pipe it in and give - as the file";
    const REFUSED: [(&[u8], &str); 8] = [
        (b"\x1f\x8b", PACKED),
        (b"\xfd7zXZ", PACKED),
        (b"\x28\xb5\x2f\xfd", PACKED),
        (b"7z\xbc\xaf", PACKED),
        (
            b"\xd0\xcf\x11\xe0",
            "this is an old .xls or a password-protected workbook; save it as plain xlsx or CSV",
        ),
        (
            b"\x89HDF",
            "this is an HDF5 file, which is not read; save the table as CSV, .npy or a v7 .mat",
        ),
        (b"PAR1\x15", "this is a Parquet file, which is not read; save the table as CSV"),
        (b"RIFF", "this is a waveform, not a table; make a table of its hits with mixseq hits"),
    ];
    let mut start = Vec::new();
    input.take(128).read_to_end(&mut start)?;
    if let Some((_, message)) = REFUSED.iter().find(|(magic, _)| start.starts_with(magic)) {
        return Err(ReadError::Unsupported((*message).to_owned()));
    }
    let format = match &start[..] {
        [b'P', b'K', 3 | 5, 4 | 6, ..] => Format::Xlsx,
        start if start.starts_with(sqlite::MAGIC) => Format::Pridb,
        start if start.starts_with(npy::MAGIC) => Format::Npy,
        start if mat::is_mat(start) => Format::Mat,
        _ => Format::Text,
    };
    options.check_fits(format)?;
    Ok((format, start))
}
