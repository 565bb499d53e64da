//! `mixseq inspect`.

use std::io::{self, Write};
use std::path::PathBuf;

use mixseq::io::{Column, Role, Table, printable};
use mixseq::spec::{Files, Spec};
use serde_json::{Value, json};

use crate::input::{FORMATS, only};

#[derive(clap::Args)]
pub struct Args {
    /// Print JSON, with clock times and dates in seconds
    #[arg(long)]
    json: bool,
    #[arg(help = FORMATS)]
    file: PathBuf,
}

pub fn run(args: &Args, spec: &Spec) -> crate::Outcome {
    let file = only(Files::of_tables(&[&args.file])?, "inspect")?;
    let table = match spec.get("missing") {
        Some(_) => mixseq::io::read(file, &spec.read_options())?,
        None => mixseq::io::survey(file, &spec.read_options())?,
    };
    let mut out = io::stdout().lock();
    if args.json {
        // JSON escapes the first 32 control characters itself, but a terminal obeys more.
        let text = serde_json::to_string_pretty(&to_json(&table))?;
        writeln!(out, "{}", escape_for_terminal(&text))?;
    } else {
        describe(&table, &mut out)?;
    }
    Ok(())
}

fn escape_for_terminal(json: &str) -> String {
    let escape = |c: char| match c.to_string() {
        text if c == '\n' || printable(&text) == text => text,
        _ => format!("\\u{:04x}", u32::from(c)),
    };
    json.chars().map(escape).collect()
}

fn time_range(table: &Table) -> Option<(f64, f64)> {
    let times = table.times.as_ref()?.iter().copied();
    times.clone().reduce(f64::min).zip(times.reduce(f64::max))
}

fn to_json(table: &Table) -> Value {
    let axis = &table.time_axis;
    let time = time_range(table).map(|(min, max)| {
        json!({ "column": axis.column, "kind": axis.kind, "unit": axis.unit, "min": min, "max": max })
    });
    let column = |column: &Column| {
        json!({
            "name": column.name,
            "role": column.role.name(),
            "unit": column.unit,
            "min": column.summary.map(|summary| summary.min),
            "max": column.summary.map(|summary| summary.max),
            "mean": column.summary.map(|summary| summary.mean),
            "missing": column.missing,
        })
    };
    json!({
        "format": table.format,
        "n": table.rows(),
        "time": time,
        "features": table.feature_names,
        "columns": table.columns.iter().map(column).collect::<Vec<_>>(),
        "labels": table.labels.as_ref().map(|labels| &labels.names),
        "skipped": table.skipped.total(),
        "skipped_by_reason": table.skipped,
        "notes": table.notes,
        "hints": log_hints(table),
    })
}

fn describe(table: &Table, out: &mut impl Write) -> io::Result<()> {
    let axis = &table.time_axis;
    writeln!(out, "Format    {}", table.format)?;
    writeln!(out, "Rows      {}", table.rows())?;
    writeln!(out, "Features  {}", table.features.len())?;
    match time_range(table) {
        Some((min, max)) => {
            let (min, max) = (axis.format(min), axis.format(max));
            writeln!(out, "Time      {}, from {min} to {max}", printable(&axis.title()))?;
        }
        None => writeln!(out, "Time      none; --time takes a column, or \"row\"")?,
    }
    if let Some(labels) = &table.labels {
        writeln!(out, "Labels    {} distinct", labels.names.len())?;
    }
    writeln!(out)?;
    write_columns(table, out)?;

    let notes = table.notes.iter().map(|note| format!("note: {note}"));
    let remarks: Vec<_> =
        notes.chain(log_hints(table).iter().map(|hint| format!("hint: {hint}"))).collect();
    if !remarks.is_empty() {
        writeln!(out, "\n{}", remarks.join("\n"))?;
    }
    Ok(())
}

fn write_columns(table: &Table, out: &mut impl Write) -> io::Result<()> {
    let has_gaps = table.columns.iter().any(|column| column.missing > 0);
    let missing = if has_gaps { "Missing" } else { "" };
    let heads = ["#", "Column", "Unit", "Role", "Min", "Max", "Mean", missing];
    let mut lines = vec![heads.map(String::from)];
    for (number, column) in (1u32..).zip(&table.columns) {
        let [min, max, mean] = match column.summary.filter(|_| column.role != Role::Time) {
            Some(summary) => [summary.min, summary.max, summary.mean].map(rounded),
            None => Default::default(),
        };
        let name = printable(&column.name).into_owned();
        let unit = printable(column.unit.as_deref().unwrap_or("")).into_owned();
        let role = column.role.name().to_owned();
        let missing = if column.missing > 0 { column.missing.to_string() } else { String::new() };
        lines.push([number.to_string(), name, unit, role, min, max, mean, missing]);
    }
    // One very long name must not push every line off the screen.
    let width = |i: usize| lines.iter().map(|line| line[i].chars().count().min(40)).max();
    let widths: [usize; 8] = std::array::from_fn(|i| width(i).unwrap_or(0));
    for line in &lines {
        let cells = line.iter().zip(widths).enumerate().map(|(i, (cell, width))| match i {
            1..=3 => format!("{cell:<width$}"),
            _ => format!("{cell:>width$}"),
        });
        writeln!(out, "{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
    }
    Ok(())
}

/// To six significant digits.
fn rounded(value: f64) -> String {
    let value: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if value == 0.0 || (1e-4..1e7).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

fn log_hints(table: &Table) -> Vec<String> {
    let features = table.feature_names.iter().zip(&table.features);
    let (with_zeros, positive): (Vec<_>, Vec<_>) = features
        .filter(|(_, values)| spans_decades(values))
        .partition(|(_, values)| values.contains(&0.0));
    let hint = |(features, advice): (Vec<(&String, _)>, _)| {
        let names: Vec<_> = features.iter().map(|(name, _)| printable(name)).collect();
        let list = names.join(", ");
        (!names.is_empty()).then(|| format!("These features span several decades{advice}: {list}."))
    };
    [(positive, ", so consider --log"), (with_zeros, " and hold zeros, so consider --asinh")]
        .into_iter()
        .filter_map(hint)
        .collect()
}

/// Three decades or more, with the bulk far below the top: one value near zero is not enough.
fn spans_decades(values: &[f64]) -> bool {
    if values.iter().any(|&value| value < 0.0) {
        return false;
    }
    let sample = values.iter().step_by(values.len() / 100_000 + 1);
    let decades: Vec<_> = sample.filter(|&&value| value > 0.0).map(|value| value.log10()).collect();
    let top = decades.iter().copied().fold(f64::MIN, f64::max);
    let bottom = decades.iter().copied().fold(f64::MAX, f64::min);
    let mean = decades.iter().sum::<f64>() / decades.len() as f64;
    top - bottom >= 3.0 && top - mean >= 1.3
}
