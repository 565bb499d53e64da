//! The table in a MATLAB file: a matrix, and the vectors that go with it.

use std::collections::HashSet;

use super::grid::{Shape, counted, read_array};
use crate::io::binary::Seekable;
use crate::io::cell::Cell;
use crate::io::error::{listed, quoted};
use crate::io::layout::vocabulary::{Meaning, meaning};
use crate::io::mat::{Class, Contents, MatFile, Variable};
use crate::io::{ReadError, ReadOptions, Table, limits};

pub(super) fn read(input: Box<dyn Seekable>, options: &ReadOptions) -> Result<Table, ReadError> {
    let mut file = MatFile::new(input)?;
    let variables = file.variables().to_vec();
    let matrix = match &options.variable {
        Some(name) => Some(file.variable(name)?.clone()),
        None => only_matrix(&variables)?,
    };
    let (values, shape) = match &matrix {
        Some(matrix) => {
            let array = file.numeric(&matrix.name)?;
            (array.values, Shape::of(&array.dims, options.transpose)?)
        }
        None => (
            Vec::new(),
            Shape { rows: longest_vector(&variables)?, columns: 0, is_transposed: false },
        ),
    };
    let mut notes = shape.notes();
    let mut names = match &matrix {
        Some(matrix) => column_names(&mut file, matrix, &shape, options, &mut notes)?,
        None => Vec::new(),
    };

    // Other variables become further columns, if they are asked for or named as the time or labels.
    let mut options = options.clone();
    let (mut vectors, mut unused) = (Vec::new(), Vec::new());
    let own_names = names.clone();
    let columns: HashSet<&str> = own_names.iter().map(String::as_str).collect();
    let mut taken = columns.clone();
    for variable in &variables {
        let is_matrix = matrix.as_ref().is_some_and(|matrix| matrix.name == variable.name);
        let is_column = columns.contains(leaf(variable));
        let is_asked_for = is_asked_for(variable, &mut options) && !is_column;
        let fits = length(variable) == Some(shape.rows);
        let has_role = matches!(
            meaning(leaf(variable)),
            Some(Meaning::Time | Meaning::TimeAlias | Meaning::Label | Meaning::Channel)
        );
        let is_sibling = matrix.as_ref().is_none_or(|matrix| parent(matrix) == parent(variable));
        if is_matrix
            || !(is_asked_for || is_sibling && !is_column && (has_role || matrix.is_none()))
        {
            continue;
        }
        if !fits {
            if is_asked_for {
                return Err(ReadError::Selection(misfit(&[variable], &shape)));
            }
            unused.extend((variable.count() > 1).then_some(variable));
            continue;
        }
        vectors.push(variable);
        let name = if taken.insert(leaf(variable)) { leaf(variable) } else { &variable.name };
        names.push(name.to_owned());
        rename(&mut options, &variable.name, name);
    }

    ReadError::check_limit("the number of columns", names.len() as u64, limits::COLUMNS)?;
    notes.extend((!unused.is_empty()).then(|| format!("Not used: {}.", misfit(&unused, &shape))));
    let vectors = read_vectors(&mut file, &vectors, shape.rows)?;

    let rows = counted(shape.rows, |row, cells| {
        shape.push_row(&values, true, row, cells);
        cells.extend(vectors.iter().map(|vector| match vector {
            Contents::Numbers(numbers) => Cell::Number(numbers[row]),
            Contents::Strings(strings) => Cell::owned(&strings[row]),
        }));
        Ok(())
    });
    let format = match &matrix {
        Some(matrix) => format!("MATLAB variable {}", quoted(&matrix.name)),
        None => "MATLAB vectors".to_owned(),
    };
    read_array(&names, rows, &options, &format, notes).map_err(|error| match error {
        ReadError::Selection(message) => ReadError::Selection(format!(
            "{message}; its variables are {}",
            listed(variables.iter().map(Variable::describe))
        )),
        other => other,
    })
}

fn misfit(variables: &[&Variable], shape: &Shape) -> String {
    let fits_turned = variables.iter().any(|variable| length(variable) == Some(shape.columns));
    format!(
        "{} {} with a value for each of the {} rows{}",
        listed(variables.iter().map(|variable| variable.describe())),
        if variables.len() == 1 { "is no vector" } else { "are no vectors" },
        shape.rows,
        if fits_turned { "; try --transpose" } else { "" },
    )
}

/// The name without that of the struct.
fn leaf(variable: &Variable) -> &str {
    variable.name.rsplit('.').next().unwrap_or_default()
}

fn parent(variable: &Variable) -> &str {
    variable.name.rsplit_once('.').map_or("", |(parent, _)| parent)
}

/// How many numbers or strings a variable lists, if it is such a list.
fn length(variable: &Variable) -> Option<usize> {
    let is_vector = variable.dims.iter().filter(|&&dim| dim != 1).count() <= 1;
    match variable.class {
        Class::Char => variable.dims.first().copied(),
        Class::Numeric | Class::Cell if is_vector => Some(variable.count() as usize),
        _ => None,
    }
}

fn only_matrix(variables: &[Variable]) -> Result<Option<Variable>, ReadError> {
    let is_matrix =
        |it: &&Variable| it.class == Class::Numeric && it.count() > 0 && length(it).is_none();
    match variables.iter().filter(is_matrix).collect::<Vec<_>>()[..] {
        [] => Ok(None),
        [only] => Ok(Some(only.clone())),
        ref several => Err(ReadError::Ambiguous(format!(
            "the file has several matrices: {}; choose one with --variable",
            listed(several.iter().map(|matrix| matrix.describe()))
        ))),
    }
}

fn longest_vector(variables: &[Variable]) -> Result<usize, ReadError> {
    let lengths = variables.iter().filter(|it| it.class == Class::Numeric).filter_map(length);
    lengths.max().filter(|&length| length > 1).ok_or_else(|| {
        ReadError::Empty(format!(
            "the file has no matrix of real numbers (its variables are {}); in MATLAB, make one \
             with table2array, full or double, and save that",
            listed(variables.iter().map(Variable::describe))
        ))
    })
}

fn column_names(
    file: &mut MatFile,
    matrix: &Variable,
    shape: &Shape,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Vec<String>, ReadError> {
    if let Some(variable) = &options.names {
        let names = file.strings(variable)?;
        if names.len() != shape.columns {
            let (variable, count, columns) = (quoted(variable), names.len(), shape.columns);
            let message =
                format!("{variable} holds {count} names, but there are {columns} columns");
            return Err(ReadError::Selection(message));
        }
        return Ok(names);
    }
    if shape.columns == 1 {
        return Ok(vec![leaf(matrix).to_owned()]);
    }
    let lists: Vec<_> = (file.variables().iter())
        .filter(|it| it.class != Class::Numeric && length(it) == Some(shape.columns))
        .filter(|it| parent(it) == parent(matrix) && shape.columns != shape.rows)
        .map(|it| it.name.clone())
        .collect();
    match &lists[..] {
        [] => {}
        [only] => match file.strings(only) {
            Ok(names) if names.len() == shape.columns => {
                notes.push(format!("Took the column names from {}.", quoted(only)));
                return Ok(names);
            }
            Ok(_) | Err(ReadError::Unsupported(_)) => {}
            Err(error) => return Err(error),
        },
        several => notes.push(format!("--names can take column names from {}.", listed(several))),
    }
    Ok(vec![String::new(); shape.columns])
}

fn is_asked_for(variable: &Variable, options: &mut ReadOptions) -> bool {
    let is_it = |name: &str| {
        [variable.name.as_str(), leaf(variable)]
            .iter()
            .any(|it| it.eq_ignore_ascii_case(name.trim()))
    };
    options.time_if_present.as_deref().is_some_and(is_it)
        || options.columns_mut().any(|list| list.split(',').any(is_it))
}

/// Lets `--time s.t` find the column that is named `t`.
fn rename(options: &mut ReadOptions, variable: &str, column: &str) {
    for list in options.columns_mut() {
        let renamed = list
            .split(',')
            .map(|name| if name.eq_ignore_ascii_case(variable) { column } else { name });
        *list = renamed.collect::<Vec<_>>().join(",");
    }
}

fn read_vectors(
    file: &mut MatFile,
    variables: &[&Variable],
    rows: usize,
) -> Result<Vec<Contents>, ReadError> {
    let vectors = file.contents(variables)?;
    let fits = |vector: &Contents| match vector {
        Contents::Numbers(numbers) => numbers.len() == rows,
        Contents::Strings(strings) => strings.len() == rows,
    };
    match vectors.iter().all(fits) {
        true => Ok(vectors),
        false => Err(ReadError::damaged("MATLAB", "a variable's data does not match its size")),
    }
}
