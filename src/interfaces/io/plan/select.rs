//! Finding the columns that the user names.

use crate::io::ReadError;
use crate::io::error::{listed, quoted};
use crate::io::layout::ColumnLayout;
use crate::io::layout::vocabulary::split_unit;

/// The column of this name: exactly, else in any letter case, else without its unit.
pub(super) fn by_name(columns: &[ColumnLayout], name: &str) -> Result<Option<usize>, ReadError> {
    if let Some(exact) = columns.iter().position(|column| column.name == name) {
        return Ok(Some(exact));
    }
    let wanted = name.trim().to_lowercase();
    let forms: [fn(&str) -> &str; 2] = [|name| name, |name| split_unit(name).0];
    for form in forms {
        let matches = |&i: &usize| form(&columns[i].name).to_lowercase() == wanted;
        match (0..columns.len()).filter(matches).collect::<Vec<_>>()[..] {
            [] => {}
            [only] => return Ok(Some(only)),
            ref several => {
                let names = listed(several.iter().map(|&i| &columns[i].name));
                let message = format!("{} could be any of {names}; write it exactly", quoted(name));
                return Err(ReadError::Ambiguous(message));
            }
        }
    }
    Ok(None)
}

fn by_name_or_number(columns: &[ColumnLayout], text: &str) -> Result<Option<usize>, ReadError> {
    let number = text.trim().parse::<usize>().ok().filter(|n| (1..=columns.len()).contains(n));
    Ok(by_name(columns, text)?.or(number.map(|number| number - 1)))
}

pub(super) fn one(columns: &[ColumnLayout], text: &str, flag: &str) -> Result<usize, ReadError> {
    by_name_or_number(columns, text)?.ok_or_else(|| absent(columns, text, flag))
}

/// A column that was asked for.
#[derive(Clone, Copy)]
pub(super) struct Pick {
    pub column: usize,
    pub is_in_range: bool,
}

/// The items of a comma-separated list, unless a column has that very name.
pub(super) fn items<'t>(
    columns: &[ColumnLayout],
    text: &'t str,
) -> Result<Vec<&'t str>, ReadError> {
    Ok(match by_name(columns, text)? {
        Some(_) => vec![text],
        None => text.split(',').filter(|item| !item.trim().is_empty()).collect(),
    })
}

/// The columns of a name, number, range or comma-separated list of those.
pub(super) fn many(
    columns: &[ColumnLayout],
    text: &str,
    flag: &str,
) -> Result<Vec<Pick>, ReadError> {
    let mut picks = Vec::new();
    for item in items(columns, text)? {
        if let Some(column) = by_name_or_number(columns, item)? {
            picks.push(Pick { column, is_in_range: false });
            continue;
        }
        let (first, last) = range(columns, item).ok_or_else(|| absent(columns, item, flag))?;
        if first > last {
            return Err(ReadError::Selection(format!("the range {} runs backwards", quoted(item))));
        }
        picks.extend((first..=last).map(|column| Pick { column, is_in_range: true }));
    }
    Ok(picks)
}

/// Tries every dash in turn, since names such as `A-FRQ` hold dashes too.
fn range(columns: &[ColumnLayout], text: &str) -> Option<(usize, usize)> {
    let column = |text: &str| by_name_or_number(columns, text).ok().flatten();
    let mut cuts = ["..", ":", "-"].into_iter().flat_map(|dash| text.match_indices(dash));
    cuts.find_map(|(at, dash)| {
        let last = match text[at + dash.len()..].trim() {
            "" => columns.len() - 1,
            last => column(last).or((last == "end").then_some(columns.len() - 1))?,
        };
        Some((column(&text[..at])?, last))
    })
}

pub(super) fn absent(columns: &[ColumnLayout], text: &str, flag: &str) -> ReadError {
    ReadError::Selection(format!(
        "there is no column {} for {flag}; the file's {} columns are {}",
        quoted(text),
        columns.len(),
        listed(columns.iter().map(|column| &column.name)),
    ))
}
