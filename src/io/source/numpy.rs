//! The table in a NumPy file: a matrix, a vector or a structured array.

use std::io::Read;

use npyz::{DType, Endianness, TimeUnits, TypeChar};

use super::grid::{Shape, counted, read_array};
use crate::io::binary::{Element, Scalar, Seekable};
use crate::io::cell::Cell;
use crate::io::npy::{self, NpyFile};
use crate::io::time::DAY;
use crate::io::{ReadError, ReadOptions, Table, limits};

const FORMAT: &str = "NumPy array";

pub(super) fn read(
    mut input: Box<dyn Seekable>,
    options: &ReadOptions,
) -> Result<Table, ReadError> {
    let header = npy::read_header(&mut *input)?;
    if let DType::Record(fields) = header.dtype() {
        return read_records(input, &fields, header.len() as usize, options);
    }
    let mut file = NpyFile::with_header(&header, input)?;
    let shape = Shape::of(file.shape(), options.transpose)?;
    let is_by_column = file.is_fortran_order();
    let is_row_by_row = is_by_column == shape.is_transposed;
    let mut values = if is_row_by_row { Vec::new() } else { file.read_all()? };
    let batch = (1 << 16) / shape.columns;
    let rows = counted(shape.rows, |row, cells| {
        if is_row_by_row && row % batch == 0 {
            file.read_chunk(batch * shape.columns, &mut values)?;
        }
        shape.push_row(&values, is_by_column, if is_row_by_row { row % batch } else { row }, cells);
        Ok(())
    });
    read_array(&vec![String::new(); shape.columns], rows, options, FORMAT, shape.notes())
}

enum Field {
    Number(Element),
    /// With the seconds in one tick, as a fraction.
    Date(Element, (f64, f64)),
    Utf32(Element),
    Bytes,
    Padding,
}

impl Field {
    fn of(dtype: &DType) -> Option<Self> {
        let DType::Plain(plain) = dtype else { return None };
        let element =
            |scalar| Element { scalar, big_endian: plain.endianness() == Endianness::Big };
        Some(match plain.type_char() {
            TypeChar::UnicodeStr => Self::Utf32(element(Scalar::U32)),
            TypeChar::ByteStr => Self::Bytes,
            TypeChar::RawData => Self::Padding,
            TypeChar::DateTime => Self::Date(element(Scalar::I64), tick(plain.time_units()?)?),
            _ => Self::Number(npy::element_of(plain)?),
        })
    }

    fn cell(&self, bytes: &[u8], numbers: &mut Vec<f64>) -> Cell<'static> {
        numbers.clear();
        if let Self::Number(element) | Self::Date(element, _) | Self::Utf32(element) = self {
            element.decode(bytes, numbers);
        }
        match (self, &numbers[..]) {
            (Self::Number(_), &[value]) => Cell::Number(value),
            // The least integer stands for "not a time".
            (Self::Date(_, (seconds, per)), &[ticks]) if ticks > i64::MIN as f64 => {
                Cell::Date(ticks * seconds / per)
            }
            (Self::Utf32(_), codes) => Cell::owned(
                &codes.iter().filter_map(|&code| char::from_u32(code as u32)).collect::<String>(),
            ),
            (Self::Bytes, _) => Cell::owned(&String::from_utf8_lossy(bytes)),
            _ => Cell::EMPTY,
        }
    }
}

fn tick(units: TimeUnits) -> Option<(f64, f64)> {
    let ticks = [("D", DAY, 1.0), ("h", 3600.0, 1.0), ("m", 60.0, 1.0), ("s", 1.0, 1.0)];
    let mut ticks = ticks.into_iter().chain([("ms", 1.0, 1e3), ("us", 1.0, 1e6), ("ns", 1.0, 1e9)]);
    ticks.find(|tick| tick.0 == units.to_str()).map(|(_, seconds, per)| (seconds, per))
}

fn read_records(
    mut input: Box<dyn Seekable>,
    fields: &[npyz::Field],
    count: usize,
    options: &ReadOptions,
) -> Result<Table, ReadError> {
    let names: Vec<_> = fields.iter().map(|field| field.name.clone()).collect();
    let fields = fields.iter().map(|field| {
        Field::of(&field.dtype)
            .zip(field.dtype.num_bytes())
            .ok_or_else(|| npy::unsupported(&field.dtype))
    });
    let fields: Vec<_> = fields.collect::<Result<_, _>>()?;
    let record_bytes = fields.iter().map(|(_, bytes)| bytes).sum::<usize>();
    ReadError::check_limit(
        "the size of a record in bytes",
        record_bytes as u64,
        limits::LINE_BYTES,
    )?;
    let (mut record, mut numbers) = (vec![0; record_bytes], Vec::new());
    let rows = counted(if record_bytes == 0 { 0 } else { count }, |_, cells| {
        input.read_exact(&mut record).map_err(npy::damaged)?;
        let mut rest = &record[..];
        for (field, size) in &fields {
            let (bytes, after) = rest.split_at(*size);
            cells.push(field.cell(bytes, &mut numbers));
            rest = after;
        }
        Ok(())
    });
    read_array(&names, rows, options, FORMAT, Vec::new())
}
