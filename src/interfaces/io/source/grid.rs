//! Reading the rows of a sheet, an array or a database.

use crate::io::cell::{Cell, Row};
use crate::io::gather::Block;
use crate::io::layout::Layout;
use crate::io::plan::Plan;
use crate::io::{ReadError, ReadOptions, Table};

/// The layout is learnt from about this many cells, and from at least a few rows.
const SAMPLE_CELLS: usize = 50_000;
const SAMPLE_ROWS: usize = 50;

pub(super) type Cells = Vec<Cell<'static>>;

/// A source that adds the cells of its next row to an empty list, and returns the row's number.
pub(super) trait Rows: FnMut(&mut Cells) -> Result<Option<u64>, ReadError> {}

impl<F: FnMut(&mut Cells) -> Result<Option<u64>, ReadError>> Rows for F {}

/// The leading rows that are not blank.
pub(super) fn sample(rows: &mut impl Rows) -> Result<Vec<Row<'static>>, ReadError> {
    let (mut sample, mut cells) = (Vec::new(), 0);
    while cells < SAMPLE_CELLS || sample.len() < SAMPLE_ROWS {
        let mut row = Row::default();
        let Some(number) = rows(&mut row.cells)? else { break };
        if row.extent() > 0 {
            cells += row.cells.len();
            sample.push(Row { number, ..row });
        }
    }
    Ok(sample)
}

/// Gathers the body of `sample`, and then the rest of `rows`.
pub(super) fn gather<'p>(
    plan: &'p Plan,
    sample: &[Row],
    mut rows: impl Rows,
) -> Result<Block<'p>, ReadError> {
    let mut block = Block::new(plan);
    for row in &sample[plan.layout.body..] {
        block.push(row.number, &row.cells)?;
    }
    let mut cells = Vec::new();
    while let Some(number) = rows(&mut cells)? {
        block.push(number, &cells)?;
        cells.clear();
    }
    Ok(block)
}

/// Reads an array whose columns have these names, or blanks for none.
pub(super) fn read_array(
    names: &[String],
    mut rows: impl Rows,
    options: &ReadOptions,
    format: &str,
    notes: Vec<String>,
) -> Result<Table, ReadError> {
    let mut layout = Layout::with_names(names, &[])?;
    let sample = sample(&mut rows)?;
    if sample.is_empty() {
        return Err(ReadError::Empty("the array is empty".to_owned()));
    }
    layout.learn_kinds(&sample);
    let plan = Plan::new(layout, &sample, options)?;
    gather(&plan, &sample, rows)?.finish(format, notes)
}

/// The rows and columns of a table in an array of these dimensions. A vector is one column.
pub(super) struct Shape {
    pub rows: usize,
    pub columns: usize,
    /// Whether the table's rows are the array's columns.
    pub is_transposed: bool,
}

impl Shape {
    pub fn of(dims: &[usize], transpose: bool) -> Result<Self, ReadError> {
        let long: Vec<_> = dims.iter().copied().filter(|&dim| dim != 1).collect();
        let (rows, columns) = match long[..] {
            _ if dims.contains(&0) => {
                return Err(ReadError::Empty("the array is empty".to_owned()));
            }
            [] => (1, 1),
            [rows] => return Ok(Self { rows, columns: 1, is_transposed: false }),
            [rows, columns] => {
                if transpose {
                    (columns, rows)
                } else {
                    (rows, columns)
                }
            }
            _ => {
                return Err(ReadError::Unsupported(format!(
                    "the array has {} dimensions; reshape it to a row for each hit and a column \
                     for each feature",
                    long.len()
                )));
            }
        };
        if columns as u64 > crate::io::limits::COLUMNS {
            let what = "the number of columns (--transpose swaps rows and columns)".to_owned();
            return Err(ReadError::TooLarge { what, limit: crate::io::limits::COLUMNS });
        }
        Ok(Self { rows, columns, is_transposed: transpose })
    }

    /// Adds a row to `cells`. `is_by_column` says that the array's first index changes fastest.
    pub fn push_row(&self, values: &[f64], is_by_column: bool, row: usize, cells: &mut Cells) {
        let (start, step) = match is_by_column != self.is_transposed {
            true => (row, self.rows),
            false => (row * self.columns, 1),
        };
        cells.extend((0..self.columns).map(|column| Cell::Number(values[start + column * step])));
    }

    pub fn notes(&self) -> Vec<String> {
        let note = "There are more columns than rows; if each row is a feature, pass --transpose.";
        Vec::from_iter((self.columns > self.rows).then(|| note.to_owned()))
    }
}

/// Numbers the rows that `push` adds, given each index in turn.
pub(super) fn counted(
    count: usize,
    mut push: impl FnMut(usize, &mut Cells) -> Result<(), ReadError>,
) -> impl Rows {
    let mut indices = 0..count;
    move |cells: &mut Cells| {
        indices.next().map(|row| push(row, cells).map(|()| row as u64 + 1)).transpose()
    }
}
