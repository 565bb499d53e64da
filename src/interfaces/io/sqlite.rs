//! Opening SQLite files that someone else made.

use std::fmt::Write;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use rusqlite::config::DbConfig;
use rusqlite::limits::Limit;
use rusqlite::{Connection, ErrorCode, OpenFlags};

use super::ReadError;

pub(super) const MAGIC: &[u8] = b"SQLite format 3\0";

/// Opens a database without locking it, writing to it or making files beside it.
///
/// The connection has a budget of work in proportion to the file's size, enough for many scans.
/// Past it every query fails, so a looping page or view cannot hang the caller.
pub(crate) fn open_read_only(path: &Path) -> Result<Connection, ReadError> {
    let file_bytes = check_whole(path)?;
    let path = path.canonicalize().map_err(|error| ReadError::open(path, error))?;
    check_closed(&path)?;
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY
        | OpenFlags::SQLITE_OPEN_URI
        | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let mut connection =
        Connection::open_with_flags(immutable_uri(&path), flags).map_err(damaged)?;
    harden(&mut connection, file_bytes).map_err(damaged)?;
    Ok(connection)
}

/// The error for a failed query.
pub(crate) fn damaged(error: rusqlite::Error) -> ReadError {
    match error.sqlite_error_code() {
        Some(ErrorCode::OperationInterrupted) => ReadError::damaged("SQLite", "a query never ends"),
        _ => ReadError::damaged("SQLite", error),
    }
}

fn harden(connection: &mut Connection, file_bytes: u64) -> rusqlite::Result<()> {
    const STEPS_PER_CALL: u16 = 10_000;
    let mut calls_left = 1000 + file_bytes.saturating_mul(64) / u64::from(STEPS_PER_CALL);
    let is_spent = move || {
        calls_left = calls_left.saturating_sub(1);
        calls_left == 0
    };
    connection.progress_handler(STEPS_PER_CALL.into(), Some(is_spent))?;
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_DEFENSIVE, true)?;
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_TRUSTED_SCHEMA, false)?;
    connection.set_limit(Limit::SQLITE_LIMIT_LENGTH, file_bytes.clamp(1 << 16, 1 << 30) as i32)?;
    connection.set_limit(Limit::SQLITE_LIMIT_ATTACHED, 0)?;
    connection.execute_batch(
        "PRAGMA query_only = ON; PRAGMA cell_size_check = ON; PRAGMA temp_store = MEMORY;",
    )
}

/// Returns the file's size. SQLite would read a partial last page as if it ended in zeros.
fn check_whole(path: &Path) -> Result<u64, ReadError> {
    let mut file = File::open(path).map_err(|error| ReadError::open(path, error))?;
    let mut header = [0; 18];
    if file.read_exact(&mut header).is_err() || !header.starts_with(MAGIC) {
        return Err(ReadError::damaged("SQLite", "it does not start as one"));
    }
    let page_bytes = match u16::from_be_bytes([header[16], header[17]]) {
        1 => 1 << 16,
        bytes => u64::from(bytes),
    };
    let file_bytes = file.metadata()?.len();
    if !file_bytes.is_multiple_of(page_bytes) {
        return Err(ReadError::damaged("SQLite", "it ends in the middle of a page"));
    }
    Ok(file_bytes)
}

/// An immutable connection ignores journals, so it would silently miss the rows in them.
fn check_closed(path: &Path) -> Result<(), ReadError> {
    for suffix in ["-wal", "-journal"] {
        let mut journal = path.as_os_str().to_owned();
        journal.push(suffix);
        let mut start = [0; 8];
        let read = File::open(journal).and_then(|mut file| file.read_exact(&mut start));
        if read.is_ok() && start != [0; 8] {
            return Err(ReadError::Unsupported(format!(
                "part of the database is in the {suffix} file beside it, so it is still being \
                 written or was not closed; stop the acquisition, or open and close it once in \
                 the program that wrote it"
            )));
        }
    }
    Ok(())
}

fn immutable_uri(path: &Path) -> String {
    let mut uri = String::from("file:");
    for &byte in path.as_os_str().as_encoded_bytes() {
        let _ = match byte {
            b'/' | b'.' | b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z' => uri.write_char(byte.into()),
            _ => write!(uri, "%{byte:02X}"),
        };
    }
    uri + "?immutable=1"
}
