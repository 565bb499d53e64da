//! WAV files: integer or floating-point PCM, plain or extensible, big-endian RIFX, and RF64 for
//! those over 4 GB.
//!
//! They are parsed here because `hound`, the usual crate, reads neither RF64, RIFX nor 64-bit
//! floats, and a recording at several megahertz passes 4 GB in minutes.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek};
use std::path::Path;

use super::{CHUNK, Layout, SampleSink, open};
use crate::signal::SignalError;
use crate::signal::error::Result;

const INTEGER: u64 = 1;
const FLOAT: u64 = 3;
const EXTENSIBLE: u64 = 0xFFFE;

/// What the `fmt ` chunk says.
struct Encoding {
    rate: f64,
    channels: usize,
    /// Bytes in one sample of one channel.
    width: usize,
    /// Integers come out with full scale at ±1.
    decode: fn(&[u8]) -> f64,
}

/// A file positioned at its first sample.
struct Wav {
    file: BufReader<File>,
    encoding: Encoding,
    order: ByteOrder,
    samples: u64,
    /// Whether the header leaves the length open, so that the samples run to the end of the file.
    is_open_ended: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum ByteOrder {
    Little,
    Big,
}

impl ByteOrder {
    fn number(self, bytes: &[u8]) -> u64 {
        match self {
            Self::Little => little_endian(bytes),
            Self::Big => bytes.iter().fold(0, |value, &byte| value << 8 | u64::from(byte)),
        }
    }
}

pub(super) fn layout(path: &Path) -> Result<Layout> {
    let Wav { encoding: Encoding { rate, channels, .. }, samples, is_open_ended, .. } =
        Wav::open(path)?;
    let note = "The header gives no length, as when it is written to a pipe, so the file was read to \
                its end.";
    let notes = Vec::from_iter(is_open_ended.then(|| note.to_owned()));
    Ok(Layout { rate: (rate > 0.0).then_some(rate), channels, samples, notes, ..Layout::default() })
}

pub(super) fn read(path: &Path, channel: usize, sink: SampleSink) -> Result {
    let Wav { mut file, encoding, order, samples, .. } = Wav::open(path)?;
    let Encoding { channels, width, decode, .. } = encoding;
    let at_once = CHUNK / channels;
    let mut bytes = Vec::new();
    for done in (0..samples).step_by(at_once) {
        bytes.resize((samples - done).min(at_once as u64) as usize * channels * width, 0);
        file.read_exact(&mut bytes).map_err(ended_early)?;
        if order == ByteOrder::Big {
            bytes.chunks_exact_mut(width).for_each(<[u8]>::reverse);
        }
        sink(bytes.chunks_exact(width).skip(channel).step_by(channels).map(decode).collect())?;
    }
    Ok(())
}

impl Wav {
    fn open(path: &Path) -> Result<Self> {
        let mut file = BufReader::new(open(path)?);
        let file_size = file.get_ref().metadata().map_err(SignalError::io)?.len();
        let riff: [u8; 12] = next(&mut file)?;
        if &riff[8..] != b"WAVE" {
            return Err(SignalError::format("this RIFF file is not a WAV file"));
        }
        let order = if riff.starts_with(b"RIFX") { ByteOrder::Big } else { ByteOrder::Little };
        let (mut encoding, mut long_size) = (None, None);
        let size = loop {
            let head: [u8; 8] = next(&mut file)?;
            let size = order.number(&head[4..]);
            if &head[..4] == b"data" {
                break long_size.unwrap_or(size);
            }
            // The chunks that matter are short, and a chunk is padded to an even length.
            let mut body = vec![0; size.min(40) as usize];
            file.read_exact(&mut body).map_err(ended_early)?;
            let rest = size.next_multiple_of(2) as i64 - body.len() as i64;
            file.seek_relative(rest).map_err(SignalError::io)?;
            match &head[..4] {
                b"fmt " => encoding = Some(Encoding::parse(&body, order)?),
                b"ds64" => long_size = body.get(8..16).map(little_endian),
                _ => {}
            }
        };
        let encoding = encoding.ok_or_else(|| damaged("no format comes before the samples"))?;

        let present = file_size.saturating_sub(file.stream_position().map_err(SignalError::io)?);
        let riff_size = order.number(&riff[4..8]) + 8;
        let stride = (encoding.channels * encoding.width) as u64;
        let is_blank =
            size == 0 && (riff_size <= file_size - present || is_placeholder(riff_size - 8));
        if is_blank || long_size.is_none() && is_placeholder(size) && riff_size != file_size {
            let samples = present / stride;
            return Ok(Self { file, encoding, order, samples, is_open_ended: true });
        }
        if present < size {
            let detail = format!("it announces {size} bytes of samples and holds {present}");
            return Err(SignalError::CutOff(detail));
        }
        // A recorder that is stopped abruptly leaves the size that it last wrote.
        if size == 0 && present > 0 || long_size.is_none() && file_size > riff_size + 4096 {
            return Err(damaged("it holds more than its header announces, as if never closed"));
        }
        if !size.is_multiple_of(stride) {
            return Err(damaged("its data is not a whole number of samples"));
        }
        Ok(Self { file, encoding, order, samples: size / stride, is_open_ended: false })
    }
}

/// A program that cannot go back to fill in a size writes about the largest, signed or unsigned.
fn is_placeholder(size: u64) -> bool {
    matches!(size, 0x7FFF_0000..=0x8000_0100 | 0xFFFF_0000..=0xFFFF_FFFF)
}

impl Encoding {
    fn parse(chunk: &[u8], order: ByteOrder) -> Result<Self> {
        let field = |start: usize, len: usize| {
            let bytes = chunk.get(start..start + len);
            bytes
                .map(|bytes| order.number(bytes))
                .ok_or_else(|| damaged("its format chunk is too short"))
        };
        // The subformat opens with four bytes, and big-endian writers differ on which two they use.
        let tag =
            if field(0, 2)? == EXTENSIBLE { field(24, 2)? | field(26, 2)? } else { field(0, 2)? };
        if tag != INTEGER && tag != FLOAT {
            return Err(SignalError::format("the WAV file is compressed; save it as plain PCM"));
        }
        let (channels, stride, bits) = (field(2, 2)?, field(12, 2)?, field(14, 2)?);
        if channels == 0 || !stride.is_multiple_of(channels) || bits > 8 * stride / channels {
            return Err(damaged("its sample size and channel count disagree"));
        }
        let width = (stride / channels) as usize;
        let decode: fn(&[u8]) -> f64 = match (tag, width) {
            (INTEGER, 1) => |bytes| f64::from(bytes[0]) / 128.0 - 1.0,
            (INTEGER, 2) => signed::<2>,
            (INTEGER, 3) => signed::<3>,
            (INTEGER, 4) => signed::<4>,
            (FLOAT, 4) => |bytes| f32::from_bits(little_endian(&bytes[..4]) as u32).into(),
            (FLOAT, 8) => |bytes| f64::from_bits(little_endian(&bytes[..8])),
            _ => return Err(damaged(&format!("its samples are {width} bytes wide"))),
        };
        Ok(Self { rate: field(4, 4)? as f64, channels: channels as usize, width, decode })
    }
}

/// Samples sit at the top of their bytes, so the number of valid bits does not matter.
fn signed<const WIDTH: usize>(bytes: &[u8]) -> f64 {
    f64::from((little_endian(&bytes[..WIDTH]) << (32 - 8 * WIDTH)) as i32) / -f64::from(i32::MIN)
}

fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rfold(0, |value, &byte| value << 8 | u64::from(byte))
}

fn next<const N: usize>(file: &mut impl Read) -> Result<[u8; N]> {
    let mut bytes = [0; N];
    file.read_exact(&mut bytes).map_err(ended_early)?;
    Ok(bytes)
}

fn ended_early(error: io::Error) -> SignalError {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => SignalError::CutOff("it ends before its samples".into()),
        _ => SignalError::io(error),
    }
}

fn damaged(detail: &str) -> SignalError {
    SignalError::Format(format!("the WAV file is damaged: {detail}; repair it or save it again"))
}
