//! What the lines above the samples say about their columns.

use std::borrow::Cow;

use super::no_waveform;
use super::rows::{Rows, bare};
use crate::io::error::quoted;
use crate::io::layout::vocabulary::{Meaning, is_in, key, meaning, split_unit};
use crate::io::text::lines::Line;
use crate::signal::error::Result;
use crate::signal::source::Channel;

type Units = [(&'static str, f64)];

const SECONDS: &Units = &[
    ("s sec second seconds", 1.0),
    ("ms msec millisecond milliseconds", 1e-3),
    ("us µs μs usec microsecond microseconds", 1e-6),
    ("ns nsec nanosecond nanoseconds", 1e-9),
    ("ps", 1e-12),
    ("min", 60.0),
];
const VOLTS: &Units = &[
    ("v volt volts", 1.0),
    ("mv millivolt millivolts", 1e-3),
    ("uv µv μv microvolt microvolts", 1e-6),
];
/// Names for a column of times, beside those that tables use.
const AXES: &str = "xaxis second seconds ins";
/// The settings that LabVIEW and Yokogawa write above each channel's column.
const PER_CHANNEL: [&str; 4] = ["delta_x", "samples", "hresolution", "blocksize"];
/// A table with two of these is one of hits.
const HIT_FEATURES: &str = "counts coun duration dur rise risetime energy ener absenergy rms asl";

/// The volts in a unit such as `mV`.
pub(super) fn volts(unit: &str) -> Option<f64> {
    worth(VOLTS, unit)
}

/// What the unit is worth that `text` is, or ends in: `(ms)`, `Time [ms]`, `time_ms`, `C1 in mV`.
fn worth(units: &Units, text: &str) -> Option<f64> {
    let text = text.to_lowercase();
    let mut words = text.rsplit(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    let last = words.next()?;
    units.iter().find(|(names, _)| is_in(names, last)).map(|&(_, worth)| worth)
}

#[derive(Clone, Copy)]
pub(super) struct TimeColumn {
    /// Among the columns of numbers.
    pub position: usize,
    /// In seconds, if it is stated.
    pub unit: Option<f64>,
}

pub(super) struct Heading {
    pub time: Option<TimeColumn>,
    /// Each with its position among the columns of numbers.
    pub channels: Vec<(usize, Channel)>,
    /// That of the channel that is read.
    pub position: usize,
    /// The seconds between samples.
    pub interval: Option<f64>,
    /// The samples in the file, or in each of its segments.
    pub announced: Option<u64>,
}

impl Heading {
    /// The times are those of `channel`, counted from 0, since each may have its own.
    pub fn of(rows: &Rows, channel: usize) -> Result<Self> {
        let (names, units) = names_and_units(rows);
        check_not_hits(&names)?;
        let is_named_time = |&i: &usize| {
            let is_time = |it| matches!(it, Meaning::Time | Meaning::TimeAlias);
            meaning(&names[i]).is_some_and(is_time) || is_in(AXES, &key(&names[i]))
        };
        let positions = 0..rows.columns.len();
        let mut axes: Vec<_> = positions.clone().filter(is_named_time).collect();
        axes.extend(rows.rises(0).then_some(0));
        if positions.len() == 1 && !(is_named_time(&0) && rows.rises(0)) {
            axes.clear();
        }

        let unit = |table, i: usize| worth(table, &units[i]).or_else(|| worth(table, &names[i]));
        let describe = |i: usize| {
            let name = match split_unit(&names[i]).0 {
                "" => format!("column {}", rows.columns[i] + 1),
                name => name.to_owned(),
            };
            (i, Channel { name, unit: unit(VOLTS, i), limit: None })
        };
        let channels: Vec<_> = positions.filter(|i| !axes.contains(i)).map(describe).collect();
        let Some(&(position, _)) = channels.get(channel).or(channels.first()) else {
            return Err(no_waveform("only its times are plain numbers"));
        };
        // A clock that is named again, further right, is that of the channels after it.
        let own_axis = |&first: &usize| {
            let is_repeat = |&i: &usize| i < position && key(&names[i]) == key(&names[first]);
            axes.iter().copied().filter(is_repeat).max().unwrap_or(first)
        };
        let time = axes.first().map(own_axis);

        let own =
            |key| rows.number(rows.cells(labelled(rows, &[key])?).get(rows.columns[position])?);
        let stated =
            |key| own(key).filter(|_| PER_CHANNEL.contains(&key)).or_else(|| beside(rows, key));
        let intervals =
            ["sample interval", "delta_x", "hresolution"].into_iter().filter_map(stated);
        let counts = ["record length", "samples", "blocksize"].into_iter().filter_map(stated);
        Ok(Self {
            time: time.map(|position| TimeColumn { position, unit: unit(SECONDS, position) }),
            position,
            channels,
            interval: intervals
                .chain(below(rows, "increment"))
                .find(|it| it.is_normal() && *it > 0.0),
            announced: counts.map(|count| count as u64).find(|&count| count > 0),
        })
    }
}

/// The last line above the samples whose first cell is one of `keys`.
fn labelled<'r>(rows: &'r Rows, keys: &[&str]) -> Option<&'r Line> {
    let has_key =
        |line: &&Line| keys.iter().any(|key| key.eq_ignore_ascii_case(&rows.cells(line)[0]));
    rows.above().iter().rfind(has_key)
}

/// One of each for every column of numbers; blank where there is none.
fn names_and_units(rows: &Rows) -> (Vec<String>, Vec<String>) {
    let width = rows.sample().get(rows.above().len()).map_or(0, |line| rows.cells(line).len());
    let texts = |line| {
        let cells = rejoined(rows.cells(line), width);
        rows.columns.iter().map(|&i| cells.get(i).cloned().unwrap_or_default()).collect::<Vec<_>>()
    };
    let is_units = |texts: &Vec<String>| {
        let is_unit = |text: &String| volts(text).or(worth(SECONDS, text)).is_some();
        let is_alone =
            |text: &String| !text.trim_matches(['(', ')', '[', ']']).contains([' ', '(', '[', '_']);
        texts
            .last()
            .is_some_and(|last| is_alone(last) && (is_unit(last) || last.starts_with(['(', '['])))
    };
    // Some oscilloscopes leave the first samples blank, beside their times.
    let has_no_number = |texts: &Vec<String>| texts.iter().all(|text| rows.number(text).is_none());
    let mut nearest = rows.above().iter().rev().map(texts).filter(has_no_number).peekable();
    let units = labelled(rows, &["y_unit_label", "vunit"]).map(texts);
    let units = units.or_else(|| nearest.next_if(is_units));
    let names = labelled(rows, &["tracename"]).map(texts).or_else(|| nearest.next());
    let blank = || vec![String::new(); rows.columns.len()];
    (names.unwrap_or_else(blank), units.unwrap_or_else(blank))
}

/// Where spaces separate the columns, they also cut `Time (s)` in two.
fn rejoined(cells: Vec<Cow<str>>, width: usize) -> Vec<String> {
    let is_cut = cells.len() > width;
    let mut joined: Vec<String> = Vec::new();
    for cell in cells.into_iter().filter(|cell| !is_cut || cell != "#") {
        match joined.last_mut() {
            Some(name) if is_cut && cell.starts_with(['(', '[']) && !name.ends_with([')', ']']) => {
                *name = format!("{name} {cell}");
            }
            _ => joined.push(cell.into_owned()),
        }
    }
    joined
}

fn check_not_hits(names: &[String]) -> Result {
    let mut features = names.iter().filter(|name| is_in(HIT_FEATURES, &key(name)));
    let label = names.iter().find(|name| meaning(name) == Some(Meaning::Label));
    match label.or_else(|| features.nth(1)) {
        Some(name) => Err(no_waveform(&format!("it has a column {}", quoted(name)))),
        None => Ok(()),
    }
}

/// The number after `key` on a line that opens with it. Some oscilloscopes put such lines beside
/// the first samples, and not above them.
fn beside(rows: &Rows, key: &str) -> Option<f64> {
    rows.sample().iter().find_map(|line| {
        let text = bare(line).to_lowercase().replace('"', "");
        let rest = text.strip_prefix(key)?.trim_start_matches(' ');
        let rest = rest.trim_start_matches("(s)").trim_start_matches("(seconds)");
        let has_commas_between = rest.starts_with(',');
        let is_separator = |c: char| " \t;|:=".contains(c) || c == ',' && has_commas_between;
        let mut words = rest.split(is_separator).filter(|word| !word.is_empty());
        let number: f64 = words.next()?.replace(',', ".").parse().ok()?;
        Some(number * words.next().and_then(|unit| worth(SECONDS, unit)).unwrap_or(1.0))
    })
}

/// The number under a cell that is `key`, as Rigol writes it.
fn below(rows: &Rows, key: &str) -> Option<f64> {
    rows.above().windows(2).find_map(|pair| {
        let column = rows.cells(&pair[0]).iter().position(|cell| cell.eq_ignore_ascii_case(key))?;
        rows.number(rows.cells(&pair[1]).get(column)?)
    })
}
