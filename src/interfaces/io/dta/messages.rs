//! Cutting a file into messages.

use std::io::{self, BufRead, BufReader, Read};

/// The first byte of a message.
pub(super) mod id {
    pub const HIT: u8 = 1;
    pub const TIME_DRIVEN: u8 = 2;
    pub const USER_FORCED: u8 = 3;
    pub const HIT_DEFINITION: u8 = 5;
    pub const READING_DEFINITION: u8 = 6;
    pub const CONTINUED: u8 = 8;
    /// A hit of the automatic sensor test, in which each sensor is pulsed. As a second ID, its
    /// waveform.
    pub const SENSOR_TEST: u8 = 10;
    pub const ABORT: u8 = 15;
    pub const PREAMPLIFIER: u8 = 20;
    pub const THRESHOLD: u8 = 22;
    pub const GAIN: u8 = 23;
    pub const PRODUCT: u8 = 41;
    pub const SETUP: u8 = 42;
    pub const START_DATE: u8 = 99;
    pub const PARTIAL_POWERS: u8 = 109;
    pub const STOP: u8 = 129;
    pub const PARAMETRIC_RANGES: u8 = 151;
    /// These two have a second ID: `SETUP`, `WAVEFORM` or `SENSOR_TEST`.
    pub const OLD_TRANSIENT: u8 = 172;
    pub const TRANSIENT: u8 = 173;
    pub const WAVEFORM: u8 = 1;
    pub const TIME_MARK: u8 = 211;
}

pub(super) const TIME_BYTES: usize = 6;
const TICKS_A_SECOND: f64 = 4e6;
/// The ID and the time stamp that a file ends with, and that the next one opens with.
const CONTINUED_BYTES: usize = 9;

/// The time of test that `bytes` open with.
#[inline]
pub(super) fn seconds(bytes: &[u8]) -> Option<f64> {
    let &[a, b, c, d, e, f] = bytes.first_chunk::<TIME_BYTES>()?;
    Some(u64::from_le_bytes([a, b, c, d, e, f, 0, 0]) as f64 / TICKS_A_SECOND)
}

pub(super) enum Next {
    Message,
    End,
    /// With what the file does instead.
    Broken(String),
}

/// Holds one message at a time, and none is longer than 64 KiB.
pub(super) struct Messages<R> {
    input: BufReader<R>,
    body: Vec<u8>,
    start: u64,
    end: u64,
}

impl<R: Read> Messages<R> {
    pub fn new(input: R) -> Self {
        Self { input: BufReader::with_capacity(1 << 16, input), body: Vec::new(), start: 0, end: 0 }
    }

    /// The current message, from its ID on.
    pub fn body(&self) -> &[u8] {
        &self.body
    }

    /// How many bytes come before the current message.
    pub fn start(&self) -> u64 {
        self.start
    }

    pub fn advance(&mut self) -> io::Result<Next> {
        self.start = self.end;
        self.body.clear();
        self.fill(3)?;
        let length = match self.body[..] {
            [] => return Ok(Next::End),
            // What a power cut leaves.
            [0, 0, _] | [_, _, 0] => {
                return Ok(Next::Broken(format!("has zeros for a message at byte {}", self.start)));
            }
            // Its length may take in the messages of the setup, which are better read one by one.
            [low, high, id::CONTINUED] => {
                usize::from(u16::from_le_bytes([low, high])).min(CONTINUED_BYTES)
            }
            [low, high, _] => usize::from(u16::from_le_bytes([low, high])),
            _ => return Ok(self.cut_off()),
        };
        self.body.drain(..2);
        self.fill(length)?;
        Ok(if self.body.len() < length { self.cut_off() } else { Next::Message })
    }

    fn cut_off(&self) -> Next {
        Next::Broken(format!("is cut off at byte {}, in the middle of a message", self.end))
    }

    /// Reads until the body has `length` bytes, or the input ends.
    #[inline]
    fn fill(&mut self, length: usize) -> io::Result<()> {
        while self.body.len() < length {
            let ready = match self.input.fill_buf() {
                Ok([]) => break,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                ready => ready?,
            };
            let count = ready.len().min(length - self.body.len());
            self.body.extend_from_slice(&ready[..count]);
            self.input.consume(count);
            self.end += count as u64;
        }
        Ok(())
    }
}
