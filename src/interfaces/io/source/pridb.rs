//! Vallen's primary database.

use std::collections::HashMap;
use std::path::Path;

use rusqlite::Connection;
use rusqlite::types::ValueRef;

use super::grid::{self, Cells};
use crate::activity::Load;
use crate::io::cell::Cell;
use crate::io::layout::quantity::Quantity;
use crate::io::layout::{Instrument, Layout};
use crate::io::plan::Plan;
use crate::io::sqlite::{damaged, open_read_only};
use crate::io::{ReadError, ReadOptions, Table};

/// The view has the values in physical units. Rows of other types are loads, status and markers.
const HITS: &str = "SELECT * FROM view_ae_data WHERE SetType = 2";
const READINGS: &str = "SELECT * FROM view_ae_data WHERE SetType = 1";
const OTHERS: &str = "SELECT count(*) FROM view_ae_data WHERE SetType IS NOT 2";

pub(super) fn read(path: &Path, options: &ReadOptions) -> Result<Table, ReadError> {
    let database = open_read_only(path)?;
    check_kind(&database)?;
    let mut statement = database.prepare(HITS).map_err(damaged)?;
    let names = column_names(&database).map_err(damaged)?;
    if names.len() != statement.column_count() {
        return Err(ReadError::damaged("SQLite", "the view of hits has no clear columns"));
    }
    let known_units = units(&database).unwrap_or_default();
    let units: Vec<_> =
        names.iter().map(|name| known_units.get(name).cloned().unwrap_or_default()).collect();

    let time = names.iter().position(|name| name == "Time");
    let parametrics = parametrics(&database, &names, time).map_err(damaged)?;

    let mut hits = statement.query([]).map_err(damaged)?;
    let mut number = 0;
    let mut rows = |cells: &mut Cells| {
        let Some(hit) = hits.next().map_err(damaged)? else { return Ok(None) };
        for column in 0..names.len() {
            cells.push(match hit.get_ref(column).map_err(damaged)? {
                ValueRef::Integer(value) => Cell::Number(value as f64),
                ValueRef::Real(value) => Cell::Number(value),
                ValueRef::Text(text) => Cell::owned(&String::from_utf8_lossy(text)),
                ValueRef::Null | ValueRef::Blob(_) => Cell::EMPTY,
            });
        }
        if let Some(&Cell::Number(time)) = time.map(|at| &cells[at]) {
            for (column, load) in &parametrics {
                if cells[*column].is_empty() {
                    cells[*column] = Cell::Number(load.at_or_nearest(time));
                }
            }
        }
        number += 1;
        Ok(Some(number))
    };
    let sample = grid::sample(&mut rows)?;
    if sample.is_empty() {
        return Err(ReadError::Empty("the database holds no hits".to_owned()));
    }
    let mut layout = Layout::with_names(&names, &units)?;
    layout.instrument = Some(Instrument::VALLEN_DATABASE);
    layout.learn_kinds(&sample);
    let plan = Plan::new(layout, &sample, options)?;
    let mut block = grid::gather(&plan, &sample, rows)?;
    let others: i64 = database.query_row(OTHERS, [], |row| row.get(0)).map_err(damaged)?;
    block.skipped.status += others.unsigned_abs();
    block.finish("Vallen database", Vec::new())
}

/// Each parametric input that has readings on rows of their own, with its column.
fn parametrics(
    database: &Connection,
    names: &[String],
    time: Option<usize>,
) -> rusqlite::Result<Vec<(usize, Load)>> {
    let Some(time) = time else { return Ok(Vec::new()) };
    let is_input = |&at: &usize| Quantity::of(&names[at], None) == Some(Quantity::Parametric);
    let mut inputs: Vec<_> = (0..names.len()).filter(is_input).map(|at| (at, Vec::new())).collect();
    let mut statement = database.prepare(READINGS)?;
    let mut rows = statement.query([])?;
    while let Some(row) = rows.next()? {
        for (column, readings) in &mut inputs {
            readings.extend(row.get::<_, f64>(time).ok().zip(row.get::<_, f64>(*column).ok()));
        }
    }
    let load = |(at, readings): (usize, Vec<_>)| Some((at, Load::new(&names[at], readings).ok()?));
    Ok(inputs.into_iter().filter_map(load).collect())
}

fn check_kind(database: &Connection) -> Result<(), ReadError> {
    let has = |view: &str| {
        let query = "SELECT count(*) > 0 FROM sqlite_master WHERE name = ?1";
        database.query_row(query, [view], |row| row.get::<_, bool>(0)).map_err(damaged)
    };
    let message = if has("view_ae_data")? {
        return Ok(());
    } else if has("view_tr_data")? {
        "this database holds waveforms; read the .pridb beside it, or make a table with mixseq hits"
    } else {
        "this SQLite file is no Vallen .pridb, as it has no view_ae_data; export its table as CSV"
    };
    Err(ReadError::Unsupported(message.to_owned()))
}

/// By a query, because `Statement::column_names` panics on a name that is not UTF-8.
fn column_names(database: &Connection) -> rusqlite::Result<Vec<String>> {
    let mut statement = database.prepare("PRAGMA table_info(view_ae_data)")?;
    statement.query_map([], |row| row.get(1))?.collect()
}

fn units(database: &Connection) -> rusqlite::Result<HashMap<String, String>> {
    let mut statement =
        database.prepare("SELECT field, Unit FROM ae_fieldinfo WHERE Unit NOT NULL")?;
    statement.query_map([], |row| Ok((row.get(0)?, row.get(1)?)))?.collect()
}
