//! The answer in words. Kinds and clusters count from 1.

use std::fmt::{self, Write};

use super::Onsets;
use crate::density::Density;
use crate::evidence::{Contrast, Onset};
use crate::model::{number, write_table};
use crate::proportion::Proportions;

/// With fewer independent rows than this, only a large change can be shown.
const FEW_ROWS: f64 = 100.0;
/// From this correlation time on, it is the likeness of the rows that makes them few.
const ALIKE: f64 = 2.0;
/// Below this, the digits of a p-value rest on the far tail of an approximation.
const SMALLEST_P: f64 = 1e-9;
/// The most times that a sentence lists.
const LISTED: usize = 8;

/// Writes a time, such as a date, or returns `None` to leave it a number.
type Clock<'a> = &'a dyn Fn(f64) -> Option<String>;

pub(crate) fn p_value_text(p: f64) -> String {
    match p {
        ..SMALLEST_P => format!("< {SMALLEST_P:e}"),
        ..1e-3 => format!("{p:.0e}"),
        _ => format!("{p:.3}"),
    }
}

fn share_text(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

fn without_trailing_zeros(text: String) -> String {
    if text.contains('.') && !text.contains('e') {
        text.trim_end_matches('0').trim_end_matches('.').into()
    } else {
        text
    }
}

/// `a`, `a and b`, or `a, b and c`.
fn listed(mut items: Vec<String>) -> String {
    if items.len() > LISTED {
        let more = items.split_off(LISTED - 1).len();
        items.push(format!("{more} more"));
    }
    match items.pop() {
        Some(last) if !items.is_empty() => format!("{} and {last}", items.join(", ")),
        last => last.unwrap_or_default(),
    }
}

impl fmt::Display for Contrast {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let direction = if self.separation > 0.0 { "higher" } else { "lower" };
        let digits =
            (3..9).find(|&digits| number(self.after, digits) != number(self.before, digits));
        let [after, before] = [self.after, self.before]
            .map(|x| without_trailing_zeros(number(x, digits.unwrap_or(3))));
        write!(f, "{direction} `{}` (median {after}, against {before} before)", self.name)
    }
}

impl<D: Density, P: Proportions> Onsets<D, P> {
    /// A time, to a ten-thousandth of the span or a tenth of the narrowest interval.
    pub(crate) fn time_text(&self, time: f64, clock: Clock<'_>) -> String {
        let widths = self.onsets().iter().map(|onset| onset.interval.1 - onset.interval.0);
        let span = self.fit.layout.timeline.span;
        let resolution = widths.filter(|&width| width > 0.0).fold(span / 1e3, f64::min) / 10.0;
        let decimals = (-resolution.log10().floor()).clamp(0.0, 12.0) as usize;
        clock(time).unwrap_or_else(|| without_trailing_zeros(format!("{time:.decimals$}")))
    }

    /// A time, with its group if it has one.
    fn when(&self, time: f64, group: Option<&str>, clock: Clock<'_>) -> String {
        let group = group.map(|group| format!(" in {group}"));
        self.time_text(time, clock) + &group.unwrap_or_default()
    }

    /// The answer in a sentence. Here and below, `clock` writes a time, such as a date, or returns
    /// `None` to leave it a number.
    pub fn answer(&self, clock: impl Fn(f64) -> Option<String>) -> String {
        let when = |onset: &Onset| self.when(onset.time, onset.group.as_deref(), &clock);
        match self.onsets() {
            [] => format!(
                "No onset: nothing shows that a new kind of row sets in (at the level {}).",
                self.alpha
            ),
            [only] => {
                let [low, high] =
                    [only.interval.0, only.interval.1].map(|time| self.time_text(time, &clock));
                format!(
                    "One onset: a new kind of row sets in at {} (95% interval {low} to {high}), and then makes up {} of the rows.",
                    when(only),
                    share_text(only.share_after)
                )
            }
            onsets => {
                let times = listed(onsets.iter().map(when).collect());
                format!("{} onsets: a new kind of row sets in at {times}.", onsets.len())
            }
        }
    }

    /// What is new about each onset's kind, a sentence each.
    pub fn novelties(&self) -> Vec<String> {
        let describe = |onset: &Onset| {
            let group =
                onset.group.as_ref().map(|group| format!(" in {group}")).unwrap_or_default();
            let features = listed(onset.features.iter().map(ToString::to_string).collect());
            format!("Kind {}{group} has {features}.", onset.kind + 1)
        };
        self.onsets().iter().filter(|onset| !onset.features.is_empty()).map(describe).collect()
    }

    /// What else was seen: changes that are no onsets, too few rows, and odd times or weights.
    pub fn notes(&self, clock: impl Fn(f64) -> Option<String>) -> Vec<String> {
        let mut notes: Vec<String> = self.readings.iter().map(ToString::to_string).collect();
        let changes = self.evidence.other_changes_by_group();
        let changes: Vec<_> = changes.map(|(time, group)| self.when(time, group, &clock)).collect();
        if !changes.is_empty() {
            notes.push(format!(
                "the rows change at {} without a new kind setting in: one ends or returns, the shares shift, or the features drift",
                listed(changes)
            ));
        }
        let (rows, r) = (self.fit.n_rows(), self.evidence.correlation_time());
        let independent = rows as f64 / r;
        if r >= ALIKE && independent < FEW_ROWS {
            notes.push(format!(
                "neighbouring rows are so alike that the {rows} tell as much as {independent:.0} independent ones, so only a large change can be shown"
            ));
        } else if independent < FEW_ROWS {
            notes.push(format!("with {rows} rows, only a large change can be shown"));
        }
        let names = self
            .fit
            .transform()
            .map_or_else(|| self.fit.feature_names().to_vec(), |it| it.output_names());
        let slow: Vec<String> =
            self.evidence.slow_features.iter().map(|&j| format!("`{}`", names[j])).collect();
        if !slow.is_empty() && independent < FEW_ROWS {
            notes.push(format!(
                "neighbours are far more alike in {} than in the other features; without those (--features), more may be shown",
                listed(slow)
            ));
        }
        notes
    }

    /// The text of `Display` without the warnings and notes.
    pub fn table(&self, clock: impl Fn(f64) -> Option<String>) -> String {
        let mut out = self.answer(&clock) + "\n";
        let time = |time: f64| self.time_text(time, &clock);
        let column = |title: &str, cell: &dyn Fn(&Onset) -> String| {
            std::iter::once(title.to_owned())
                .chain(self.onsets().iter().map(cell))
                .collect::<Vec<_>>()
        };
        let mut columns = vec![
            column("kind", &|onset| (onset.kind + 1).to_string()),
            column("onset", &|onset| time(onset.time)),
            column("95% interval", &|onset| {
                format!("{} to {}", time(onset.interval.0), time(onset.interval.1))
            }),
            column("p-value", &|onset| p_value_text(onset.p_value)),
            column("share before", &|onset| share_text(onset.share_before)),
            column("share after", &|onset| share_text(onset.share_after)),
        ];
        if self.onsets().iter().any(|onset| onset.group.is_some()) {
            columns.insert(0, column("group", &|onset| onset.group.clone().unwrap_or_default()));
        }
        // Writing to a string cannot fail.
        if !self.onsets().is_empty() {
            out.push('\n');
            let _ = write_table(&mut out, &columns);
        }
        for sentences in [self.novelties(), self.decisions()].iter().filter(|it| !it.is_empty()) {
            let _ = writeln!(out, "\n{}", sentences.join("\n"));
        }
        out
    }
}

impl<D: Density, P: Proportions> fmt::Display for Onsets<D, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.table(|_| None))?;
        self.warnings().iter().try_for_each(|warning| writeln!(f, "warning: {warning}"))?;
        self.notes(|_| None).iter().try_for_each(|note| writeln!(f, "note: {note}"))
    }
}
