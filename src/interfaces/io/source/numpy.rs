//! The table in a NumPy file: a matrix, a vector or a structured array.

use std::io::Read;

use super::grid::{Shape, counted, read_array};
use crate::io::binary::{Seekable, count_of};
use crate::io::cell::Cell;
use crate::io::error::quoted;
use crate::io::npy::{self, FieldKind, Header, NpyFile};
use crate::io::{ReadError, ReadOptions, Table, limits};

const FORMAT: &str = "NumPy array";

pub(super) fn read(
    mut input: Box<dyn Seekable>,
    options: &ReadOptions,
) -> Result<Table, ReadError> {
    let header = npy::read_header(&mut *input)?;
    if header.number().is_none() && header.has_rows_for_items() {
        return read_records(input, &header, options);
    }
    let mut file = NpyFile::with_header(header, input)?;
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

fn cell(kind: FieldKind, bytes: &[u8], numbers: &mut Vec<f64>) -> Cell<'static> {
    use FieldKind::{Bytes, Date, Duration, Number, Utf32};
    numbers.clear();
    if let Number(element) | Date(element, _) | Duration(element, _) | Utf32(element) = kind {
        element.decode(bytes, numbers);
    }
    match (kind, &numbers[..]) {
        (Number(_), &[value]) => Cell::Number(value),
        (Date(_, tick), &[ticks]) => tick.seconds(ticks).map_or(Cell::EMPTY, Cell::Date),
        (Duration(_, tick), &[ticks]) => tick.seconds(ticks).map_or(Cell::EMPTY, Cell::Number),
        (Utf32(_), codes) => Cell::owned(
            &codes.iter().filter_map(|&code| char::from_u32(code as u32)).collect::<String>(),
        ),
        (Bytes, _) => Cell::owned(&String::from_utf8_lossy(bytes)),
        _ => Cell::EMPTY,
    }
}

fn read_records(
    mut input: Box<dyn Seekable>,
    header: &Header,
    options: &ReadOptions,
) -> Result<Table, ReadError> {
    let record_bytes = header.item_bytes();
    let what = "the size of a record in bytes";
    ReadError::check_limit(what, record_bytes as u64, limits::LINE_BYTES)?;
    let count = if record_bytes == 0 { 0 } else { count_of(&header.shape) as usize };
    let (mut record, mut numbers) = (vec![0; record_bytes], Vec::new());
    let rows = counted(count, |_, cells| {
        input.read_exact(&mut record).map_err(npy::damaged)?;
        let mut rest = &record[..];
        for field in &header.fields {
            let (bytes, after) = rest.split_at(field.bytes);
            cells.push(cell(field.kind, bytes, &mut numbers));
            rest = after;
        }
        Ok(())
    });
    let names: Vec<_> = header.fields.iter().map(|field| field.name.clone()).collect();
    let durations = header.fields.iter().filter(|it| matches!(it.kind, FieldKind::Duration(..)));
    let notes = durations.map(|field| format!("Read {} in seconds.", quoted(&field.name)));
    read_array(&names, rows, options, FORMAT, notes.collect())
}
