//! Telling the user what was assumed and what was left out.

use std::collections::HashMap;

use super::Block;
use crate::io::error::{listed, quoted};
use crate::io::layout::vocabulary::{Meaning, key, meaning};
use crate::io::layout::{ColumnLayout, Medium};
use crate::io::plan::Plan;
use crate::io::{Column, DateOrder, Labels, Role, Summary, TimeKind};

pub(super) fn count(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub(super) fn numbers<'a>(numbers: impl IntoIterator<Item = &'a u32>) -> String {
    numbers.into_iter().map(u32::to_string).collect::<Vec<_>>().join(", ")
}

/// What is known once the leading rows have been read.
pub(in crate::io) fn about_plan(plan: &Plan) -> Vec<String> {
    let mut notes = Vec::new();
    let layout = &plan.layout;
    let noun = if layout.medium == Medium::Text { "line" } else { "row" };
    if layout.title_rows > 0 {
        notes.push(format!("Skipped {} above the table.", count(layout.title_rows, noun)));
        if layout.heading.is_empty() {
            notes.push("Found no names for the columns; --header can point to them.".to_owned());
        }
    }
    if layout.subheading_rows > 0 {
        let rows = count(layout.subheading_rows, noun);
        notes.push(format!("Skipped {rows} of text under the header."));
    }
    if let Some(timing) = plan.timing.as_ref().filter(|it| it.terms.is_empty() && !it.was_chosen) {
        notes.push(format!("The rows are {} s apart, as the header says.", timing.row_step));
    }
    if let Some(timing) = plan.timing.as_ref().filter(|timing| !timing.terms.is_empty()) {
        if timing.terms.len() > 1 {
            let parts = listed(timing.terms.iter().map(|term| plan.name(term.column)));
            notes.push(format!("The time is put together from {parts}."));
        } else if !timing.was_chosen && meaning(&timing.axis.column) != Some(Meaning::Time) {
            notes.push(format!("Took {} as the time.", quoted(&timing.axis.column)));
        }
        if timing.axis.kind == TimeKind::Number && key(&timing.axis.column).starts_with("date") {
            let note = "The dates are plain numbers, such as a spreadsheet's days, and results \
                        are given in those numbers.";
            notes.push(note.to_owned());
        }
        match timing.orders[..] {
            [Some(DateOrder::DayFirst)] => notes.push("Read the dates day first.".to_owned()),
            [Some(DateOrder::MonthFirst)] => notes.push("Read the dates month first.".to_owned()),
            _ => {}
        }
    }
    if !plan.features_were_chosen {
        let reasons = [
            (&[Role::Channel, Role::Bookkeeping][..], "bookkeeping", "; --features can add them"),
            (&[Role::Load], "loads", "; --features can add them, or --time use one"),
            (&[Role::Text], "text", "; --label can use one as labels"),
            (&[Role::Empty], "blank", ""),
        ];
        for (roles, reason, remedy) in reasons {
            let names: Vec<_> = (layout.columns.iter().zip(&plan.roles))
                .filter(|(column, role)| {
                    roles.contains(role) && (column.is_named || **role != Role::Empty)
                })
                .map(|(column, _)| &column.name)
                .collect();
            if !names.is_empty() {
                notes.push(format!("Not features, being {reason}: {}{remedy}.", listed(names)));
            }
        }
    }
    notes
}

/// Channels list their hits slightly out of order, but a long step back is a restart or a shuffle.
pub(super) fn about_order(times: &[f64], groups: Option<&Labels>) -> Option<String> {
    let (min, max) = times.iter().fold((f64::MAX, f64::MIN), |(a, b), &t| (a.min(t), b.max(t)));
    let is_same_group = |&i: &usize| groups.is_none_or(|it| it.codes[i - 1] == it.codes[i]);
    let falls = (1..times.len()).filter(|&i| times[i - 1] - times[i] > 0.1 * (max - min));
    let mut falls = falls.filter(is_same_group);
    let first = falls.next()? + 1;
    Some(format!(
        "The times step far back {}, first at row {first} of the data. Rows count at their times; \
         if the clock restarted, correct it or pass --time row.",
        count(1 + falls.count() as u64, "time"),
    ))
}

/// Features whose values look like bookkeeping, whatever their names.
pub(super) fn about_features<'a>(
    features: impl Iterator<Item = (&'a String, &'a Vec<f64>)> + Clone,
) -> Vec<String> {
    /// Fewer rows than this could rise, or take two values, by chance.
    const TELLING_ROWS: usize = 10;
    let varies =
        |values: &[f64]| values.len() >= TELLING_ROWS && values.iter().any(|&x| x != values[0]);
    let rises: fn(&[f64]) -> bool = |values| values.is_sorted();
    let is_flag: fn(&[f64]) -> bool = |values| values.iter().all(|&x| x == 0.0 || x == 1.0);
    let kinds = [
        (rises, "never fall, like a clock, a counter or a running total"),
        (is_flag, "are only 0 or 1, like a flag or an earlier answer"),
    ];
    let note = |(is_like, likeness): (fn(&[f64]) -> bool, &str)| {
        let alike = features.clone().filter(|(_, values)| is_like(values) && varies(values));
        let names: Vec<_> = alike.map(|(name, _)| name).collect();
        (!names.is_empty()).then(|| {
            let names = listed(names);
            format!("Features whose values {likeness}: {names}; --features can leave them out.")
        })
    };
    kinds.into_iter().filter_map(note).collect()
}

/// Labels that may be one label typed in two ways.
pub(super) fn about_labels(names: &[String]) -> Option<String> {
    let mut seen = HashMap::new();
    names.iter().take(10_000).find_map(|name| {
        let other = seen.insert(name.trim_end_matches('.').to_lowercase(), name)?;
        Some(format!("The labels {} and {} count as different.", quoted(other), quoted(name)))
    })
}

/// What is known only at the end.
pub(super) fn about_rows(block: &Block, columns: &[Column]) -> Vec<String> {
    let (plan, skipped) = (block.plan, block.skipped);
    let mut notes = Vec::new();
    let kinds = match block.status_kinds.is_empty() {
        true => String::new(),
        false => format!(" (marked {})", listed(&block.status_kinds)),
    };
    for (rows, noun, reason) in [
        (skipped.status, "status row", kinds.as_str()),
        (skipped.text, "row", " of comments, totals or repeated headers"),
        (skipped.other_channel, "row", " of other channels"),
        (skipped.filtered, "row", " that the filters leave out"),
        (skipped.incomplete, "incomplete row", ""),
    ] {
        if rows > 0 {
            notes.push(format!("Skipped {}{reason}.", count(rows, noun)));
        }
    }

    let named = |wanted: fn(&Column) -> bool| {
        let names: Vec<_> = columns.iter().filter(|it| wanted(it)).map(|it| &it.name).collect();
        (!names.is_empty() && !plan.features_were_chosen).then(|| listed(names))
    };
    if let Some(names) = named(|column| column.role == Role::Constant) {
        notes.push(format!("Not features, being constant: {names}."));
    }
    if let Some(names) = named(|column| column.role == Role::Empty && column.summary.is_some()) {
        notes.push(format!(
            "Only some rows have numbers in {names}; --features with --missing can use them."
        ));
    }

    let time = columns.iter().find(|column| column.role == Role::Time).and_then(|it| it.summary);
    let differs = |&(layout, column): &(&ColumnLayout, &Column)| {
        let ends = |summary: Summary| (summary.min, summary.max);
        layout.is_other_clock && time.zip(column.summary).is_some_and(|(a, b)| ends(a) != ends(b))
    };
    let clocks = plan.layout.columns.iter().zip(columns).filter(differs);
    let clocks: Vec<_> = clocks.map(|(_, column)| &column.name).collect();
    if !clocks.is_empty() {
        notes.push(format!(
            "The times in {} are not those that were taken, so a row's values are of different \
             moments; --time and --features can choose one clock's columns.",
            listed(clocks)
        ));
    }

    let absent: Vec<_> = plan.channels.iter().filter(|it| !block.channels.contains(it)).collect();
    if !absent.is_empty() {
        notes.push(format!("There are no rows of channel {}.", numbers(absent)));
    } else if plan.channels.is_empty()
        && block.channels.len() > 1
        && !plan.channel.is_some_and(|it| plan.uses(it))
    {
        let channels = numbers(&block.channels);
        notes.push(format!("Channels {channels} are pooled; --channel chooses among them."));
    }
    if block.has_offsets {
        notes.push("The dates have offsets from UTC, so results are given in UTC.".to_owned());
    }
    notes
}
