//! NumPy `.npy` arrays.
//!
//! The header is parsed here because the `npyz` crate refuses valid ones (those of Python 2, titles
//! of fields, units such as `10ms`), and builds a parser generator to read the rest.

mod dtype;
mod literal;

use std::fs::File;
use std::io::{BufReader, Read, SeekFrom};
use std::path::Path;

pub(super) use dtype::{Field, FieldKind};

use self::literal::Literal;
use super::binary::{Element, Seekable, count_of};
use super::{ReadError, limits};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";
const HEADER_BYTES: u64 = 1 << 18;

pub(super) struct Header {
    /// One without a name, unless the array is structured.
    pub fields: Vec<Field>,
    is_structured: bool,
    pub shape: Vec<usize>,
    fortran_order: bool,
}

impl Header {
    /// `None` if the literal is no header; an error if it is that of an array that is not read.
    fn of(literal: &Literal) -> Option<Result<Self, ReadError>> {
        let sides = literal.get("shape")?.items()?.iter();
        let shape = sides.map(Literal::size).collect::<Option<_>>()?;
        let fortran_order = literal.get("fortran_order")?.truth()?;
        let dtype = literal.get("descr")?;
        let fields: Result<_, _> = match dtype {
            Literal::Text(code) => Field::plain("", code).map(|field| vec![field]),
            _ => dtype.items()?.iter().map(Field::of_record).collect::<Option<_>>()?,
        };
        let is_structured = dtype.items().is_some();
        Some(fields.map(|fields| Self { fields, is_structured, shape, fortran_order }))
    }

    pub fn item_bytes(&self) -> usize {
        self.fields.iter().fold(0, |sum, field| sum.saturating_add(field.bytes))
    }

    /// The type of the values, if this is a plain array of numbers.
    pub fn number(&self) -> Option<Element> {
        match self.fields[..] {
            [Field { kind: FieldKind::Number(element), .. }] if !self.is_structured => {
                Some(element)
            }
            _ => None,
        }
    }

    /// Whether each item is a row: the array is structured, or a vector.
    pub fn has_rows_for_items(&self) -> bool {
        self.is_structured || self.shape.iter().filter(|&&side| side != 1).count() <= 1
    }
}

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
        Self::with_header(header, input)
    }

    pub(super) fn with_header(header: Header, input: Box<dyn Seekable>) -> Result<Self, ReadError> {
        let Some(element) = header.number() else {
            return Err(dtype::unsupported("text, time or record", "astype(float)"));
        };
        let Header { shape, fortran_order, .. } = header;
        Ok(Self { input, element, left: count_of(&shape), shape, fortran_order })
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
pub(super) fn read_header(input: &mut dyn Seekable) -> Result<Header, ReadError> {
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
    // Before version 3 the names of fields are in Latin-1.
    let text = match major {
        ..3 => encoding_rs::mem::decode_latin1(text),
        _ => String::from_utf8_lossy(text),
    };
    let header = Literal::parse(&text).and_then(|literal| Header::of(&literal));
    let header = header.ok_or_else(|| damaged("its header describes no array"))??;
    let data_bytes = count_of(&header.shape).saturating_mul(header.item_bytes() as u64);
    if data_bytes > file_bytes.saturating_sub(header_bytes) {
        return Err(damaged("it holds fewer values than its header says"));
    }
    Ok(header)
}

pub(super) fn damaged(cause: impl std::fmt::Display) -> ReadError {
    ReadError::damaged("NumPy", cause)
}
