//! Numbers as binary files store them.

use std::io::{self, Read, Seek};

/// Input that can be read out of order.
pub(crate) trait Seekable: Read + Seek + Send {}

impl<T: Read + Seek + Send> Seekable for T {}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Scalar {
    I8,
    I16,
    I32,
    I64,
    U8,
    U16,
    U32,
    U64,
    F16,
    F32,
    F64,
}

/// A number type with its byte order.
#[derive(Clone, Copy, Debug)]
pub(super) struct Element {
    pub scalar: Scalar,
    pub big_endian: bool,
}

impl Element {
    pub fn size(self) -> usize {
        match self.scalar {
            Scalar::I8 | Scalar::U8 => 1,
            Scalar::I16 | Scalar::U16 | Scalar::F16 => 2,
            Scalar::I32 | Scalar::U32 | Scalar::F32 => 4,
            Scalar::I64 | Scalar::U64 | Scalar::F64 => 8,
        }
    }

    /// Appends each whole element of `bytes` to `values`.
    pub fn decode(self, bytes: &[u8], values: &mut Vec<f64>) {
        macro_rules! extend {
            ($type:ty, $widen:expr) => {
                values.extend(bytes.as_chunks().0.iter().map(|&raw| match self.big_endian {
                    true => $widen(<$type>::from_be_bytes(raw)),
                    false => $widen(<$type>::from_le_bytes(raw)),
                }))
            };
        }
        match self.scalar {
            Scalar::I8 => extend!(i8, f64::from),
            Scalar::I16 => extend!(i16, f64::from),
            Scalar::I32 => extend!(i32, f64::from),
            Scalar::I64 => extend!(i64, |value| value as f64),
            Scalar::U8 => extend!(u8, f64::from),
            Scalar::U16 => extend!(u16, f64::from),
            Scalar::U32 => extend!(u32, f64::from),
            Scalar::U64 => extend!(u64, |value| value as f64),
            Scalar::F16 => extend!(u16, widen_half),
            Scalar::F32 => extend!(f32, f64::from),
            Scalar::F64 => extend!(f64, f64::from),
        }
    }

    /// Appends `count` elements to `values`, which grows only as data really arrives.
    pub fn read(self, input: &mut dyn Read, count: usize, values: &mut Vec<f64>) -> io::Result<()> {
        const BATCH: usize = 8192;
        let mut buffer = vec![0; count.min(BATCH) * self.size()];
        let mut left = count;
        while left > 0 {
            let batch = left.min(BATCH);
            let bytes = &mut buffer[..batch * self.size()];
            input.read_exact(bytes)?;
            self.decode(bytes, values);
            left -= batch;
        }
        Ok(())
    }
}

fn widen_half(bits: u16) -> f64 {
    let fraction = f64::from(bits & 0x3ff) / 1024.0;
    let magnitude = match i32::from(bits >> 10 & 0x1f) {
        0 => fraction * 2f64.powi(-14),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        exponent => (1.0 + fraction) * 2f64.powi(exponent - 15),
    };
    if bits >> 15 == 1 { -magnitude } else { magnitude }
}

/// The product of an array's dimensions, saturating so that a limit catches an overflow.
pub(super) fn count_of(dims: &[usize]) -> u64 {
    dims.iter().fold(1, |count, &dim| count.saturating_mul(dim as u64))
}
