//! Excel workbooks.

use std::io::{self, Read, Seek};

use calamine::{DataRef, ExcelDateTime, ExcelDateTimeType, Reader, SheetType, SheetVisible, Xlsx};
use zip::ZipArchive;

use super::grid::{self, Cells, Rows};
use crate::io::binary::Seekable;
use crate::io::cell::{Cell, Row};
use crate::io::error::{listed, quoted};
use crate::io::layout::{Layout, Medium};
use crate::io::plan::Plan;
use crate::io::time::DAY;
use crate::io::{ReadError, ReadOptions, Table, limits};

type Workbook = Xlsx<Box<dyn Seekable>>;

pub(super) fn read(
    mut input: Box<dyn Seekable>,
    options: &ReadOptions,
) -> Result<Table, ReadError> {
    check_archive(&mut input)?;
    input.rewind()?;
    let mut workbook = Xlsx::new(input).map_err(damaged)?;
    let mut notes = Vec::new();
    let sheet = match &options.sheet {
        Some(sheet) => chosen_sheet(&workbook, sheet)?,
        None => sheet_with_table(&mut workbook, options, &mut notes)?,
    };
    let mut rows = rows_of(&mut workbook, &sheet)?;
    let sample = grid::sample(&mut rows)?;
    let plan = Plan::new(Layout::detect(&sample, Medium::Grid, options)?, &sample, options)?;
    if sample[plan.layout.body..].iter().any(|row| row.extent() > plan.roles.len()) {
        notes.push("Cells to the right of the table were not read.".to_owned());
    }
    grid::gather(&plan, &sample, rows)?.finish(&format!("xlsx sheet {}", quoted(&sheet)), notes)
}

/// Unpacks every part once, which bounds the size and tests each checksum before any is parsed.
fn check_archive(input: &mut Box<dyn Seekable>) -> Result<(), ReadError> {
    let check_size = |bytes| {
        ReadError::check_limit(
            "the unpacked size of the workbook in bytes",
            bytes,
            limits::UNPACKED_BYTES,
        )
    };
    let mut archive = ZipArchive::new(input).map_err(damaged)?;
    check_size(
        archive.decompressed_size().map_or(0, |bytes| bytes.try_into().unwrap_or(u64::MAX)),
    )?;
    let (mut unpacked, mut is_workbook) = (0, false);
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        is_workbook |= part.name_raw().to_ascii_lowercase().ends_with(b"workbook.xml");
        let mut part = part.take(limits::UNPACKED_BYTES - unpacked + 1);
        unpacked += io::copy(&mut part, &mut io::sink()).map_err(damaged)?;
        check_size(unpacked)?;
    }
    if !is_workbook {
        return Err(ReadError::Unsupported(
            "this is a zip archive but no xlsx workbook; save .ods or .xlsb as xlsx, save one array \
             of an .npz as .npy, or unpack it"
                .to_owned(),
        ));
    }
    Ok(())
}

fn chosen_sheet(workbook: &Workbook, wanted: &str) -> Result<String, ReadError> {
    let names = workbook.sheet_names();
    let by_number = || names.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
    (names.iter().find(|name| *name == wanted))
        .or_else(|| names.iter().find(|name| name.to_lowercase() == wanted.to_lowercase()))
        .or_else(by_number)
        .cloned()
        .ok_or_else(|| {
            let names = listed(&names);
            ReadError::Selection(format!(
                "there is no sheet {}; the sheets are {names}",
                quoted(wanted)
            ))
        })
}

/// The first visible sheet with a table of numbers, passing over far smaller ones such as notes.
fn sheet_with_table(
    workbook: &mut Workbook,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<String, ReadError> {
    let sheets = workbook.sheets_metadata().iter();
    let sheets =
        sheets.filter(|it| it.typ == SheetType::WorkSheet && it.visible == SheetVisible::Visible);
    let names: Vec<_> = sheets.map(|sheet| sheet.name.clone()).collect();
    if let [only] = &names[..] {
        return Ok(only.clone());
    }
    let mut sizes = Vec::new();
    for name in &names {
        sizes.push(table_size(&grid::sample(&mut rows_of(workbook, name)?)?, options));
    }
    let largest = sizes.iter().copied().max().unwrap_or(0);
    let mut tables = names.iter().zip(sizes).filter(|&(_, size)| 4 * size > largest);
    let Some((first, _)) = tables.next() else {
        let names = listed(&names);
        return Err(ReadError::Empty(format!(
            "no sheet has rows of numbers; the sheets are {names}"
        )));
    };
    let others = listed(names.iter().filter(|name| *name != first));
    notes.push(format!(
        "Read the sheet {}; --sheet chooses among the others: {others}.",
        quoted(first)
    ));
    Ok(first.clone())
}

fn table_size(sample: &[Row], options: &ReadOptions) -> usize {
    Layout::detect(sample, Medium::Grid, options).map_or(0, |layout| {
        let values = layout.columns.iter().filter(|column| column.kind.is_value());
        values.count() * layout.data(sample).count()
    })
}

/// Streams a sheet's cells, so that a stray cell far away costs nothing.
fn rows_of<'w>(workbook: &'w mut Workbook, sheet: &str) -> Result<impl Rows + use<'w>, ReadError> {
    let mut reader = workbook.worksheet_cells_reader(sheet).map_err(damaged)?;
    let mut next_cell = move || {
        while let Some(cell) = reader.next_cell().map_err(damaged)? {
            let value = convert(cell.get_value());
            if !value.is_empty() {
                return Ok(Some((cell.get_position(), value)));
            }
        }
        Ok::<_, ReadError>(None)
    };
    let mut ahead = next_cell()?;
    Ok(move |cells: &mut Cells| {
        let Some(((row, _), _)) = ahead else { return Ok(None) };
        while let Some(((_, column), value)) = ahead.take_if(|((next_row, _), _)| *next_row == row)
        {
            ReadError::check_limit(
                "the number of columns",
                u64::from(column) + 1,
                limits::COLUMNS,
            )?;
            cells.resize(cells.len().max(column as usize + 1), Cell::EMPTY);
            cells[column as usize] = value;
            ahead = next_cell()?;
        }
        Ok(Some(u64::from(row) + 1))
    })
}

fn convert(value: &DataRef) -> Cell<'static> {
    match value {
        DataRef::Int(value) => Cell::Number(*value as f64),
        DataRef::Float(value) => Cell::Number(*value),
        DataRef::SharedString(text) => Cell::owned(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            Cell::owned(text)
        }
        DataRef::Bool(value) => Cell::owned(if *value { "TRUE" } else { "FALSE" }),
        DataRef::DateTime(value) => convert_time(value),
        DataRef::Error(error) => Cell::owned(&error.to_string()),
        DataRef::Empty => Cell::EMPTY,
    }
}

fn convert_time(value: &ExcelDateTime) -> Cell<'static> {
    const DAYS_1900_TO_1970: f64 = 25_569.0;
    const DAYS_1904_TO_1970: f64 = 24_107.0;
    let days = value.as_f64();
    // A clock that ran past 24 hours is stored as a date in the first weeks of the calendar.
    if value.is_duration() || days < 61.0 {
        return Cell::Clock((days * DAY * 1e7).round() / 1e7);
    }
    let is_1904 = *value == ExcelDateTime::new(days, ExcelDateTimeType::DateTime, true);
    let days = days - if is_1904 { DAYS_1904_TO_1970 } else { DAYS_1900_TO_1970 };
    // The count of days resolves about a microsecond; finer digits are noise.
    Cell::Date((days * DAY * 1e5).round() / 1e5)
}

fn damaged(cause: impl std::fmt::Display) -> ReadError {
    ReadError::damaged("xlsx", cause)
}
