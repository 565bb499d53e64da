//! Opening a table, and the readers of the formats that are not text.

mod grid;
mod matlab;
mod mistras;
mod numpy;
mod pridb;
mod xlsx;

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::path::{Path, PathBuf};

use super::binary::Seekable;
use super::dta::{self, Test};
use super::format::{Format, TELLING_BYTES};
use super::{ReadError, ReadOptions, Table, limits, text};

/// Reads the table in a file; `-` is standard input.
///
/// The format is told from the contents, never from the name: delimited text, a Mistras `.DTA`
/// file or AEWin export, a Vallen `.pridb` or listing, xlsx, NumPy `.npy` or MATLAB `.mat`. Text is
/// parsed in chunks on rayon's threads. A `.DTA` file is read with the files that continue it.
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
        Format::Sqlite => pridb::read(path, options),
        Format::Dta => mistras::read(Test::new(file).with_later_files(path), options),
        Format::Text => text::read(file, options),
        _ => read_binary(format, Box::new(BufReader::new(file)), options),
    }
}

/// Like [`read`], to describe a file and not to fit it: a missing cell that would be an error is
/// NaN, whatever its column, and is [counted](super::Column::missing) and noted.
///
/// # Errors
///
/// As for [`read`], and if a column that is needed has no value at all.
pub fn survey(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Table, ReadError> {
    read(path, &ReadOptions { is_survey: true, ..options.clone() })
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
        Format::Dta => mistras::read(Test::new(Cursor::new(bytes).chain(input)), options),
        Format::Sqlite => Err(ReadError::Unsupported(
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

/// The files beside `path` that [`read`] goes on in, in their order.
///
/// Only a Mistras `.DTA` file can have any. Leave them out of a list of files that has `path`, or
/// their hits are read twice.
pub fn later_parts(path: impl AsRef<Path>) -> Vec<PathBuf> {
    let (path, mut start) = (path.as_ref(), Vec::new());
    // Reading from a pipe would use its bytes up.
    let Some(Ok(mut file)) = path.is_file().then(|| File::open(path)) else { return Vec::new() };
    let is_read = (&mut file).take(TELLING_BYTES).read_to_end(&mut start).is_ok();
    if !is_read || !matches!(Format::of(&start), Ok(Format::Dta)) {
        return Vec::new();
    }
    dta::later_parts(start.as_slice().chain(file), path)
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
    let mut start = Vec::new();
    input.take(TELLING_BYTES).read_to_end(&mut start)?;
    let format = Format::of(&start)?;
    if format == Format::Wav {
        let message = "this is a waveform, not a table; make a table of its hits with mixseq hits";
        return Err(ReadError::Unsupported(message.to_owned()));
    }
    format.check_fits(options)?;
    Ok((format, start))
}
