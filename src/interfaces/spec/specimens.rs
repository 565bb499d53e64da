//! Several files read as one table.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use super::error::{Result, unsuited};
use crate::io::{Labels, ReadOptions, Table, read};

/// What tells the rows' groups apart.
#[derive(Clone)]
pub(super) enum Grouping {
    Column(String),
    /// The files, even if there is only one.
    Files,
    /// The files, if there are several; otherwise there are no groups.
    SeveralFiles,
}

/// Each file's name without folder and extension; or its whole path, if that leaves two alike.
pub(super) fn group_names(files: &[PathBuf]) -> Vec<String> {
    let stem = |file: &PathBuf| file.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let stems: Vec<String> = files.iter().map(stem).collect();
    let are_distinct = (0..stems.len()).all(|at| !stems[..at].contains(&stems[at]));
    if are_distinct { stems } else { files.iter().map(|it| it.display().to_string()).collect() }
}

/// The rows of all the `files`, of which there is one at least. The first sets the features.
pub(super) fn read_all(
    files: &[PathBuf],
    options: &ReadOptions,
    grouping: &Grouping,
) -> Result<Table> {
    let names = group_names(files);
    let read_one = |at: usize, options: &ReadOptions| -> Result<Table> {
        let mut table = match read(&files[at], options) {
            Err(error) if files.len() > 1 => return unsuited(format!("{}: {error}", names[at])),
            table => table?,
        };
        if files.len() > 1 {
            table.notes.iter_mut().for_each(|note| *note = format!("{}: {note}", names[at]));
        }
        if matches!((grouping, files.len()), (Grouping::Files, _) | (Grouping::SeveralFiles, 2..)) {
            let (names, codes) = (vec![names[at].clone()], vec![Some(0); table.rows()]);
            table.groups = Some(Labels { names, codes });
        }
        Ok(table)
    };
    let options = match grouping {
        Grouping::Column(column) => options.clone().group(column),
        _ => options.clone(),
    };
    let read_each = |options: &ReadOptions| -> Result<Vec<Table>> {
        let first = read_one(0, options)?;
        let options = options.clone().feature_names(&first.feature_names);
        let others = (1..files.len()).map(|at| read_one(at, &options));
        std::iter::once(Ok(first)).chain(others).collect()
    };
    let mut tables = read_each(&options)?;
    if tables.iter().any(|table| table.levels != tables[0].levels) {
        tables = read_each(&with_all_levels(options, &tables))?;
    }
    let mut all = tables.remove(0);
    for (at, table) in (1..).zip(tables) {
        if let Some(what) = difference(&all, &table) {
            return unsuited(format!("{} and {} differ in their {what}", names[0], names[at]));
        }
        append(&mut all, table);
    }
    Ok(all)
}

/// Options under which the covariates of text are coded alike in all the files of these `tables`.
fn with_all_levels(options: ReadOptions, tables: &[Table]) -> ReadOptions {
    let mut all = BTreeMap::<_, BTreeSet<_>>::new();
    for (column, levels) in tables.iter().flat_map(|table| &table.levels) {
        all.entry(column).or_default().extend(levels);
    }
    all.into_iter().fold(options, |options, (column, levels)| options.levels(column, levels))
}

/// What keeps two tables from being joined, with the remedy.
fn difference(a: &Table, b: &Table) -> Option<&'static str> {
    let same_names = |a: &[String], b: &[String]| {
        a.iter().map(|it| it.to_lowercase()).eq(b.iter().map(|it| it.to_lowercase()))
    };
    let units = a.time_axis.unit.as_ref().zip(b.time_axis.unit.as_ref());
    let same_times = a.times.is_some() == b.times.is_some()
        && a.time_axis.kind == b.time_axis.kind
        && units.is_none_or(|(a, b)| a == b);
    if !same_times {
        return Some("kind or unit of time; choose a column that both have with --time");
    }
    let is_class = |table: &Table| table.classes.iter().map(Option::is_some).collect::<Vec<_>>();
    let same_columns =
        is_class(a) == is_class(b) && same_names(&a.covariate_names, &b.covariate_names);
    (!same_columns).then_some("columns; give the features and covariates by name")
}

fn append(all: &mut Table, mut table: Table) {
    let (earlier, later) = (all.rows(), table.rows());
    let classes = all.classes.iter_mut().zip(&table.classes);
    for ((known, own), values) in classes.zip(&mut table.features) {
        let Some((known, own)) = known.as_mut().zip(own.as_ref()) else { continue };
        let places = places_among(known, own);
        let present = values.iter_mut().filter(|value| !value.is_nan());
        present.for_each(|value| *value = places[*value as usize] as f64);
    }
    let columns = (all.features.iter_mut().zip(table.features))
        .chain(all.covariates.iter_mut().zip(table.covariates))
        .chain(all.times.as_mut().zip(table.times))
        .chain(all.weights.as_mut().zip(table.weights));
    columns.for_each(|(column, more)| column.extend(more));
    for (name, values) in &mut all.beside {
        values
            .extend(table.beside.iter().find(|it| it.0 == *name).into_iter().flat_map(|it| &it.1));
        values.resize(earlier + later, f64::NAN);
    }

    let categories = [
        (&mut all.labels, table.labels),
        (&mut all.known, table.known),
        (&mut all.groups, table.groups),
    ];
    for (labels, more) in categories.into_iter().filter(|(a, b)| a.is_some() || b.is_some()) {
        let (labels, more) = (labels.get_or_insert_default(), more.unwrap_or_default());
        let places = places_among(&mut labels.names, &more.names);
        labels.codes.resize(earlier, None);
        labels
            .codes
            .extend(more.codes.iter().map(|code| code.map(|at| places[at as usize] as u32)));
        labels.codes.resize(earlier + later, None);
    }
    all.notes.extend(table.notes);
}

/// The place of each of `names` among the `known` ones, to which new ones are added.
fn places_among(known: &mut Vec<String>, names: &[String]) -> Vec<usize> {
    let place = |name: &String| {
        known.iter().position(|other| other == name).unwrap_or_else(|| {
            known.push(name.clone());
            known.len() - 1
        })
    };
    names.iter().map(place).collect()
}
