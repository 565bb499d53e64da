//! Excel workbooks.

use std::io::{self, Read, Seek, SeekFrom};

use calamine::{DataRef, ExcelDateTime, ExcelDateTimeType, Reader, SheetType, SheetVisible, Xlsx};
use zip::ZipArchive;

use super::grid::{self, Cells, Rows};
use crate::io::binary::Seekable;
use crate::io::cell::{Cell, Kind, Row};
use crate::io::error::{listed, quoted};
use crate::io::layout::{Layout, Medium};
use crate::io::plan::Plan;
use crate::io::time::DAY;
use crate::io::{ReadError, ReadOptions, Table, limits, text};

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
        Some(sheet) => check_holds_cells(&workbook, chosen_sheet(&workbook, sheet)?)?,
        None => sheet_with_table(&mut workbook, options, &mut notes)?,
    };
    let mut rows = rows_of(&mut workbook, &sheet)?;
    let sample = grid::sample(&mut rows)?;
    let format = format!("xlsx sheet {}", quoted(&sheet));
    if holds_lines(&sample) {
        let table = text::read(as_text(&sample, rows)?.as_bytes(), options)?;
        notes.push("Each row is a whole line in one cell, so the sheet was read as text.".into());
        return Ok(Table { format, notes: [notes, table.notes.clone()].concat(), ..table });
    }
    let plan = Plan::new(Layout::detect(&sample, Medium::Grid, options)?, &sample, options)?;
    if sample[plan.layout.body..].iter().any(|row| row.extent() > plan.roles.len()) {
        notes.push("Cells to the right of the table were not read.".to_owned());
    }
    grid::gather(&plan, &sample, rows)?.finish(&format, notes)
}

/// Whether this is a text file that a spreadsheet opened without splitting its lines.
fn holds_lines(sample: &[Row]) -> bool {
    let is_line = |row: &&Row| {
        let (cell, separators) = (&row.cells[0], [',', ';', '\t', '|', ' ']);
        cell.kind() == Kind::Text && cell.text().contains(separators)
    };
    sample.iter().all(|row| row.cells.len() == 1)
        && 2 * sample.iter().filter(is_line).count() > sample.len()
}

/// The sheet's rows as lines, with the same numbers.
fn as_text(sample: &[Row], mut rows: impl Rows) -> Result<String, ReadError> {
    const SHEET_ROWS: u64 = 1 << 20;
    let (mut text, mut lines) = (String::new(), 0);
    let mut push = |row: &Row| {
        ReadError::check_limit("the number of a sheet's row", row.number, SHEET_ROWS)?;
        text.extend((lines + 1..row.number).map(|_| '\n'));
        text.extend([&row.texts().join("\t"), "\n"]);
        lines = lines.max(row.number);
        ReadError::check_limit(
            "the sheet's text in bytes",
            text.len() as u64,
            limits::UNPACKED_BYTES,
        )
    };
    sample.iter().try_for_each(&mut push)?;
    let mut cells = Vec::new();
    while let Some(number) = rows(&mut cells)? {
        push(&Row { number, cells: std::mem::take(&mut cells), aligned: None })?;
    }
    Ok(text)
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
    let mut archive = ZipArchive::new(&mut *input).map_err(damaged)?;
    check_size(
        archive.decompressed_size().map_or(0, |bytes| bytes.try_into().unwrap_or(u64::MAX)),
    )?;
    let (mut unpacked, mut names) = (0, Vec::new());
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        names.push((part.header_start(), part.name_raw().to_owned()));
        let mut part = part.take(limits::UNPACKED_BYTES - unpacked + 1);
        unpacked += io::copy(&mut part, &mut io::sink()).map_err(damaged)?;
        check_size(unpacked)?;
    }
    if !names.iter().any(|(_, name)| name.to_ascii_lowercase().ends_with(b"workbook.xml")) {
        return Err(ReadError::Unsupported(
            "this is a zip archive but no xlsx workbook; save .ods or .xlsb as xlsx, save one array \
             of an .npz as .npy, or unpack it"
                .to_owned(),
        ));
    }
    names.iter().try_for_each(|(header, name)| check_name(input, *header, name))
}

/// No checksum covers a part's name, and without its styles a workbook's dates pass for numbers.
/// But the name is stored twice: in the directory, and in the part's own header.
fn check_name(input: &mut dyn Seekable, header: u64, name: &[u8]) -> Result<(), ReadError> {
    const NAME_OFFSET: u64 = 30;
    let mut own_name = vec![0; name.len()];
    input.seek(SeekFrom::Start(header + NAME_OFFSET))?;
    input.read_exact(&mut own_name).map_err(damaged)?;
    if own_name == name || !own_name.is_ascii() {
        Ok(())
    } else {
        Err(damaged("a part has two names"))
    }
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

fn check_holds_cells(workbook: &Workbook, name: String) -> Result<String, ReadError> {
    let sheets = workbook.sheets_metadata().iter().filter(|it| it.typ == SheetType::WorkSheet);
    let names: Vec<_> = sheets.map(|sheet| &sheet.name).collect();
    if names.contains(&&name) {
        return Ok(name);
    }
    Err(ReadError::Selection(format!(
        "the sheet {} is a chart or a macro, and has no cells; the sheets with cells are {}",
        quoted(&name),
        listed(names)
    )))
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
        let names = listed(workbook.sheet_names());
        return Err(ReadError::Empty(format!(
            "no visible sheet has rows of numbers; the sheets, with any charts, are {names}"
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
