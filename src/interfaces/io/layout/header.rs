//! Finding the header and the first row of data among the leading rows.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use super::instrument::Instrument;
use super::vocabulary::{is_unit, meaning};
use crate::io::ReadError;
use crate::io::cell::{Kind, Row};
use crate::io::number::is_number;

/// Indices into the sample.
pub(super) struct Parts {
    pub header: Option<usize>,
    pub units: Option<usize>,
    /// The first row after the title, header and units.
    pub body: usize,
    /// A row of data with the usual cells.
    pub typical: usize,
    pub instrument: Option<Instrument>,
}

/// `rows` has no blank rows. `chosen` is the header's line number, with 0 for none.
pub(super) fn find(rows: &[Row], chosen: Option<u64>) -> Result<Parts, ReadError> {
    let kinds: Vec<Vec<Kind>> =
        rows.iter().map(|row| row.cells.iter().map(|cell| cell.kind()).collect()).collect();
    let given = match chosen {
        None | Some(0) => None,
        Some(line) => Some(rows.iter().position(|row| row.number == line).ok_or_else(|| {
            ReadError::Selection(format!("--header {line} names a line that is blank or absent"))
        })?),
    };
    let export = Instrument::find(rows, |i| chosen.is_none() || given == Some(i));
    let instrument = export.map(|(_, instrument)| instrument);
    let known = given.or(export.map(|(i, _)| i));

    let data = (known.map_or(0, |header| header + 1)..rows.len())
        .filter(|&i| instrument.is_none_or(|instrument| instrument.is_hit(&rows[i].cells)));
    let typical = most_typical(data, &kinds).ok_or_else(|| {
        ReadError::Empty(match (rows.is_empty(), instrument) {
            (true, _) => "the file is empty".to_owned(),
            (_, Some(_)) => "the export lists no hits; export it again with hit data".to_owned(),
            _ => "the file has no rows of numbers; check that the export finished".to_owned(),
        })
    })?;
    let header =
        if chosen.is_some() { known } else { known.or_else(|| detect(rows, &kinds, typical)) };

    let Some(header) = header else {
        // Rows above that could be data are read as data, so that a faulty one is reported.
        let could_be_data = |&i: &usize| {
            let has_text = kinds[i].contains(&Kind::Text);
            kinds[i].len() == kinds[typical].len() && kinds[i].iter().any(|kind| kind.is_value())
                || kinds[i].contains(&Kind::Number) && !has_text
        };
        let body = (0..typical).rev().take_while(could_be_data).last().unwrap_or(typical);
        return Ok(Parts { header: None, units: None, body, typical, instrument });
    };
    let is_heading = |&i: &usize| {
        let has_digit = rows[i].cells.iter().any(|cell| cell.text().contains(char::is_numeric));
        let is_status = instrument.is_some();
        is_units(&rows[i], &kinds[i])
            || is_rule(&rows[i])
            || kinds[i].contains(&Kind::Text) && !has_digit && !is_status
    };
    let body = (header + 1..typical).find(|i| !is_heading(i)).unwrap_or(typical);
    let units = (header + 1..body).find(|&i| is_units(&rows[i], &kinds[i]));
    Ok(Parts { header: Some(header), units, body, typical, instrument })
}

/// The first row with the pattern of values that accounts for the most values.
fn most_typical(rows: impl Iterator<Item = usize>, kinds: &[Vec<Kind>]) -> Option<usize> {
    let mut patterns = HashMap::new();
    for i in rows.filter(|&i| kinds[i].contains(&Kind::Number)) {
        let pattern: Vec<_> = (0..kinds[i].len()).filter(|&c| kinds[i][c].is_value()).collect();
        let values = pattern.len();
        patterns.entry(pattern).or_insert((0, Reverse(i))).0 += values;
    }
    patterns.into_values().max().map(|(_, Reverse(first))| first)
}

fn detect(rows: &[Row], kinds: &[Vec<Kind>], typical: usize) -> Option<usize> {
    let width = rows[typical].extent();
    let value_columns: Vec<_> = (0..width).filter(|&c| kinds[typical][c].is_value()).collect();
    let has_known_name = |i: usize| {
        let is_known = |&c: &usize| rows[i].cells.get(c).and_then(|cell| meaning(&cell.text()));
        value_columns.iter().any(|c| is_known(c).is_some())
    };
    let is_candidate = |&i: &usize| {
        let count = |wanted: fn(Kind) -> bool| {
            value_columns
                .iter()
                .filter(|&&c| kinds[i].get(c).is_some_and(|&kind| wanted(kind)))
                .count()
        };
        let (names, values) = (count(|kind| kind == Kind::Text), count(Kind::is_value));
        let is_full = rows[i].cells.len() >= width;
        // Beside a known name, others may be numbers, such as the frequencies of a spectrum.
        2 * names > value_columns.len() && 2 * values < names
            || values == 0
                && names > 0
                && (i + 1 == typical || is_full)
                && (names > 1 || has_known_name(i) || kinds[i][0] == Kind::Blank)
            || is_full && width > 2 && has_known_name(i)
    };
    let mut candidates: Vec<_> = (0..typical).rev().filter(is_candidate).take(4).collect();
    if candidates.iter().any(|&i| !is_units(&rows[i], &kinds[i])) {
        candidates.retain(|&i| !is_units(&rows[i], &kinds[i]));
    }
    let best = candidates.into_iter().max_by_key(|&i| {
        let texts = rows[i].texts();
        let distinct = texts.iter().filter(|text| !text.is_empty()).collect::<HashSet<_>>().len();
        let holds_number = texts.iter().any(|text| text.split(' ').any(is_number));
        // In aligned text a title has as many cells as it has words.
        let coverage = if rows[i].aligned.is_some() { 0 } else { distinct.min(width) };
        (coverage, has_known_name(i) && rows[i].aligned.is_none(), !holds_number || width > 2, i)
    });
    match best {
        Some(best) => rows.iter().position(|row| row.cells == rows[best].cells),
        None => (0..=typical).take(1).find(|_| is_numbered_header(rows)),
    }
}

/// pandas heads unnamed columns 0, 1, 2, …
fn is_numbered_header(rows: &[Row]) -> bool {
    let [first, second, ..] = rows else { return false };
    let texts = first.texts();
    let numbers = texts.strip_prefix(&[String::new()]).unwrap_or(&texts);
    let has_fractions =
        second.texts().iter().rev().take(numbers.len()).all(|text| text.contains(['.', ',']));
    texts.len() > 1
        && numbers.iter().enumerate().all(|(i, text)| *text == i.to_string())
        && (has_fractions || numbers.len() < texts.len() && second.cells[0].text() == "0")
}

/// Dashes under the names: a ruled line, or units of which there are none.
fn is_rule(row: &Row) -> bool {
    row.cells.iter().all(|cell| cell.text().chars().all(|c| "-–—=_:".contains(c)))
}

fn is_units(row: &Row, kinds: &[Kind]) -> bool {
    let texts = row.texts();
    let filled = texts.iter().filter(|text| !text.is_empty()).count();
    let is_value = |&(text, kind): &(&String, &Kind)| kind.is_value() && text != "1";
    kinds.contains(&Kind::Text)
        && !texts.iter().zip(kinds).any(|cell| is_value(&cell))
        && 2 * texts.iter().filter(|text| is_unit(text)).count() >= filled
        && !texts.iter().any(|text| !is_unit(text) && meaning(text).is_some())
}
