//! Text line by line, in any encoding and with any line ends.

use std::collections::VecDeque;
use std::io::Read;

use super::records::{Chunker, Record};
use crate::io::ReadError;

#[derive(Clone, Debug)]
pub(crate) struct Line {
    /// From 1.
    pub number: u64,
    pub text: String,
    /// Only the last line of the input can lack a line end.
    pub is_ended: bool,
}

pub(crate) struct Lines<R> {
    pub(super) chunker: Chunker<R>,
    /// The lines that have been read but not given out.
    pub(super) queue: VecDeque<Line>,
}

impl Line {
    pub(super) fn record(&self) -> Record<'_> {
        Record { line: self.number, text: &self.text, is_ended: self.is_ended }
    }
}

impl<R: Read> Lines<R> {
    pub fn new(input: R, encoding: Option<&str>) -> Result<Self, ReadError> {
        Ok(Self { chunker: Chunker::new(input, encoding)?, queue: VecDeque::new() })
    }

    /// Waits for the next line. Returns `None` at the end of the input.
    pub fn next(&mut self) -> Result<Option<Line>, ReadError> {
        while self.queue.is_empty() && self.wait()? {}
        Ok(self.queue.pop_front())
    }

    /// Waits for at least one more line. Returns false at the end of the input.
    pub(super) fn wait(&mut self) -> Result<bool, ReadError> {
        let chunk = self.chunker.next(1)?;
        self.queue.extend(chunk.records().map(|record| Line {
            number: record.line,
            text: record.text.to_owned(),
            is_ended: record.is_ended,
        }));
        Ok(!chunk.text.is_empty())
    }
}
