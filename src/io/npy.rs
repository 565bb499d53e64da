//! NumPy `.npy` arrays.

use std::fs::File;
use std::io::{BufReader, Read, SeekFrom};
use std::path::Path;

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar, TypeStr};

use super::binary::{Element, Scalar, Seekable, count_of};
use super::{ReadError, limits};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";
const HEADER_BYTES: u64 = 1 << 18;

/// An array of real numbers, read in the order in which it is stored.
pub(crate) struct NpyFile {
    input: Box<dyn Seekable>,
    element: Element,
    shape: Vec<usize>,
    fortran_order: bool,
    left: u64,
}

impl NpyFile {
    /// Reads the header, and checks that the file is long enough for it.
    #[allow(dead_code, reason = "only the `signal` feature opens arrays by path")]
    pub fn open(path: &Path) -> Result<Self, ReadError> {
        let file = File::open(path).map_err(|error| ReadError::open(path, error))?;
        let mut input: Box<dyn Seekable> = Box::new(BufReader::new(file));
        let header = read_header(&mut *input)?;
        Self::with_header(&header, input)
    }

    pub(super) fn with_header(
        header: &NpyHeader,
        input: Box<dyn Seekable>,
    ) -> Result<Self, ReadError> {
        let element = match header.dtype() {
            DType::Plain(plain) => element_of(&plain),
            _ => None,
        };
        Ok(Self {
            input,
            element: element.ok_or_else(|| unsupported(&header.dtype()))?,
            shape: header.shape().iter().map(|&dim| dim as usize).collect(),
            fortran_order: header.order() == Order::Fortran,
            left: header.len(),
        })
    }

    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// Whether the first index changes fastest in storage; otherwise the last does.
    pub fn is_fortran_order(&self) -> bool {
        self.fortran_order
    }

    /// Replaces `values` with the next `most` values or all that are left, and returns how many.
    pub fn read_chunk(&mut self, most: usize, values: &mut Vec<f64>) -> Result<usize, ReadError> {
        let count = self.left.min(most as u64) as usize;
        values.clear();
        self.element.read(&mut self.input, count, values).map_err(damaged)?;
        self.left -= count as u64;
        Ok(count)
    }

    /// All the values that are left, in storage order.
    pub fn read_all(&mut self) -> Result<Vec<f64>, ReadError> {
        ReadError::check_limit("the number of values", self.left, limits::ARRAY_VALUES)?;
        let mut values = Vec::new();
        self.read_chunk(usize::MAX, &mut values)?;
        Ok(values)
    }
}

/// Leaves `input` at the first value.
pub(super) fn read_header(input: &mut dyn Seekable) -> Result<NpyHeader, ReadError> {
    let file_bytes = input.seek(SeekFrom::End(0))?;
    input.rewind()?;
    let mut start = [0; 12];
    input.read_exact(&mut start).map_err(damaged)?;
    let [.., major, _, a, b, c, d] = start;
    let header_bytes = match major {
        _ if !start.starts_with(MAGIC) => return Err(damaged("it does not start as one")),
        1 => 10 + u64::from(u16::from_le_bytes([a, b])),
        _ => 12 + u64::from(u32::from_le_bytes([a, b, c, d])),
    };
    ReadError::check_limit("the size of the header in bytes", header_bytes, HEADER_BYTES)?;
    input.rewind()?;
    let mut raw = Vec::new();
    input.take(header_bytes).read_to_end(&mut raw)?;
    let text = raw.get(if major == 1 { 10 } else { 12 }..).unwrap_or_default();
    check_header_text(text)?;
    if major < 3 && !text.is_ascii() {
        // Before version 3 the names of fields are in Latin-1, but `npyz` reads only UTF-8.
        let text = encoding_rs::mem::decode_latin1(text);
        raw = [MAGIC, &[3, 0], &(text.len() as u32).to_le_bytes(), text.as_bytes()].concat();
    }

    let header = NpyHeader::from_reader(&raw[..]).map_err(damaged)?;
    let item_bytes = header.dtype().num_bytes().filter(|_| !header.uses_pickled_array());
    let item_bytes = item_bytes.ok_or_else(|| unsupported(&header.dtype()))?;
    let data_bytes = count_of(&[item_bytes, header.len() as usize]);
    if data_bytes > file_bytes.saturating_sub(header_bytes) {
        return Err(damaged("it holds fewer values than its header says"));
    }
    Ok(header)
}

/// `npyz` recurses into brackets and multiplies the shape unchecked, so bound both beforehand.
fn check_header_text(text: &[u8]) -> Result<(), ReadError> {
    let (mut depth, mut quote, mut number, mut product) = (0, None, 0u64, 1u64);
    for &byte in text {
        match (quote, byte) {
            (Some(open), _) => quote = (byte != open).then_some(open),
            (_, b'\'' | b'"') => quote = Some(byte),
            (_, b'0'..=b'9') => {
                number = number.saturating_mul(10).saturating_add(u64::from(byte - b'0'));
                continue;
            }
            (_, b'(' | b'[' | b'{') => depth += 1,
            (_, b')' | b']' | b'}') if depth > 0 => depth -= 1,
            _ => {}
        }
        product = product.saturating_mul(std::mem::take(&mut number).max(1));
        if depth > 4 || product > 1 << 56 {
            return Err(damaged("its header describes no plain array"));
        }
    }
    Ok(())
}

pub(super) fn element_of(plain: &TypeStr) -> Option<Element> {
    let scalar = match (plain.type_char(), plain.size_field()) {
        (TypeChar::Int, 1) => Scalar::I8,
        (TypeChar::Int, 2) => Scalar::I16,
        (TypeChar::Int, 4) => Scalar::I32,
        (TypeChar::Int, 8) => Scalar::I64,
        (TypeChar::Uint | TypeChar::Bool, 1) => Scalar::U8,
        (TypeChar::Uint, 2) => Scalar::U16,
        (TypeChar::Uint, 4) => Scalar::U32,
        (TypeChar::Uint, 8) => Scalar::U64,
        (TypeChar::Float, 2) => Scalar::F16,
        (TypeChar::Float, 4) => Scalar::F32,
        (TypeChar::Float, 8) => Scalar::F64,
        _ => return None,
    };
    Some(Element { scalar, big_endian: plain.endianness() == Endianness::Big })
}

pub(super) fn unsupported(dtype: &DType) -> ReadError {
    ReadError::Unsupported(format!(
        "the NumPy array has type {}, which is not read; save it with array.astype(float)",
        super::error::quoted(dtype.descr().trim_matches('\''))
    ))
}

pub(super) fn damaged(cause: impl std::fmt::Display) -> ReadError {
    ReadError::damaged("NumPy", cause)
}
