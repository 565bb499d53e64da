//! Cutting text into records: lines, except that a quoted cell may hold line ends.
//!
//! The `csv` crate is not used because it reads one stream from its start, while these chunks are
//! parsed in parallel. It also has no runs of spaces as a separator, and lets one stray quote
//! swallow the rest of a file.

use std::io::{ErrorKind, Read};

use memchr::{memchr, memchr_iter, memchr3, memrchr2};

use super::decode::Decoder;
use crate::io::{ReadError, limits};

/// A quote that does not close within this many bytes is only a character.
const QUOTED_BYTES: usize = 1 << 16;
const SEPARATORS: &[u8] = b",;\t|";

/// Whole records.
#[derive(Default)]
pub(super) struct Chunk {
    pub text: String,
    pub first_line: u64,
}

#[derive(Clone, Copy)]
pub(super) struct Record<'a> {
    pub line: u64,
    pub text: &'a str,
    /// Only the last record of the input can lack a line end.
    pub is_ended: bool,
}

impl Chunk {
    pub fn records(&self) -> impl Iterator<Item = Record<'_>> + Clone {
        let (mut rest, mut next_line) = (self.text.as_str(), self.first_line);
        std::iter::from_fn(move || {
            let (end, has_quotes) =
                record_end(rest.as_bytes(), true).filter(|_| !rest.is_empty())?;
            let record = Record { line: next_line, text: &rest[..end], is_ended: end < rest.len() };
            next_line += 1 + if has_quotes { count_lines(record.text.as_bytes()) } else { 0 };
            rest = &rest[after_line_end(rest.as_bytes(), end)..];
            Some(record)
        })
    }
}

impl Record<'_> {
    pub fn check_length(&self) -> Result<(), ReadError> {
        check_length(self.line, self.text.len())
    }
}

fn check_length(line: u64, bytes: usize) -> Result<(), ReadError> {
    if bytes as u64 <= limits::LINE_BYTES {
        return Ok(());
    }
    let what = format!("the length of line {line} in bytes");
    Err(ReadError::TooLarge { what, limit: limits::LINE_BYTES })
}

/// Where the first record ends, and whether it has quotes; `None` if more input must tell.
fn record_end(text: &[u8], is_all: bool) -> Option<(usize, bool)> {
    let (mut at, mut has_quotes) = (0, false);
    while let Some(found) = memchr3(b'\n', b'\r', b'"', &text[at..]) {
        at += found;
        if text[at] != b'"' {
            return Some((at, has_quotes));
        }
        has_quotes = true;
        let before = text[..at].iter().rev().find(|&&byte| byte != b' ');
        at += 1;
        if before.is_none_or(|byte| SEPARATORS.contains(byte)) {
            let window = &text[at..text.len().min(at + QUOTED_BYTES)];
            match closing_quote(window).map(|close| (close, window.get(close + 1))) {
                Some((close, Some(next)))
                    if SEPARATORS.contains(next) || b" \r\n".contains(next) =>
                {
                    at += close + 1;
                }
                None | Some((_, None)) if !is_all && window.len() < QUOTED_BYTES => return None,
                Some((close, None)) => at += close + 1,
                _ => {}
            }
        }
    }
    is_all.then_some((text.len(), has_quotes))
}

/// The first quote that is not doubled.
pub(super) fn closing_quote(text: &[u8]) -> Option<usize> {
    let mut at = 0;
    loop {
        at += memchr(b'"', &text[at..])?;
        if text.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}

fn after_line_end(text: &[u8], end: usize) -> usize {
    text.len().min(end + if text[end..].starts_with(b"\r\n") { 2 } else { 1 })
}

fn count_lines(text: &[u8]) -> u64 {
    let lone_returns = memchr_iter(b'\r', text).filter(|at| text.get(at + 1) != Some(&b'\n'));
    (memchr_iter(b'\n', text).count() + lone_returns.count()) as u64
}

/// The length of the whole records at the start of `text`.
fn whole_records(text: &[u8]) -> usize {
    if memchr(b'"', text).is_none() {
        return memrchr2(b'\n', b'\r', text).map_or(0, |end| end + 1);
    }
    let mut at = 0;
    while let Some((end, _)) = record_end(&text[at..], false) {
        at = after_line_end(text, at + end);
    }
    at
}

/// Reads chunks from any input.
pub(super) struct Chunker<R> {
    input: R,
    pub decoder: Decoder,
    buffer: Vec<u8>,
    pending: String,
    next_line: u64,
    /// Whether the last chunk ended in a carriage return, to which a line feed may belong.
    is_after_return: bool,
    pub is_finished: bool,
}

impl<R: Read> Chunker<R> {
    pub fn new(input: R, encoding: Option<&str>) -> Result<Self, ReadError> {
        Ok(Self {
            input,
            decoder: Decoder::new(encoding)?,
            buffer: vec![0; 1 << 16],
            pending: String::new(),
            next_line: 1,
            is_after_return: false,
            is_finished: false,
        })
    }

    /// Reads until there are `bytes` bytes and a whole record, but no further. The chunk is empty
    /// only at the end of the input.
    pub fn next(&mut self, bytes: usize) -> Result<Chunk, ReadError> {
        self.pending.reserve(bytes + self.buffer.len());
        let end = loop {
            if self.is_after_return && !self.pending.is_empty() {
                self.is_after_return = false;
                self.pending.drain(..usize::from(self.pending.starts_with('\n')));
            }
            if self.is_finished {
                break self.pending.len();
            }
            if self.pending.len() >= bytes {
                match whole_records(self.pending.as_bytes()) {
                    0 => check_length(self.next_line, self.pending.len())?,
                    end => break end,
                }
            }
            match self.input.read(&mut self.buffer) {
                Ok(count) => {
                    self.is_finished = count == 0;
                    self.decoder.decode(&self.buffer[..count], &mut self.pending)?;
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error.into()),
            }
        };
        let rest = self.pending.split_off(end);
        let text = std::mem::replace(&mut self.pending, rest);
        let first_line = self.next_line;
        self.next_line += count_lines(text.as_bytes());
        self.is_after_return = text.ends_with('\r');
        Ok(Chunk { text, first_line })
    }
}
