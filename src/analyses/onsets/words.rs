//! The answer in words. Kinds and clusters count from 1.

use std::fmt::{self, Write};

use super::Onsets;
use crate::density::Density;
use crate::evidence::{Contrast, Onset};
use crate::model::{number, write_table};
use crate::proportion::Proportions;

/// Below this, the digits of a p-value rest on the far tail of an approximation.
const SMALLEST_P: f64 = 1e-9;
/// The most times that a sentence lists, and the most onsets that the table does.
const LISTED: usize = 8;

/// Writes a time, such as a date, or returns `None` to leave it a number.
pub(super) type Clock<'a> = &'a dyn Fn(f64) -> Option<String>;

pub(crate) fn p_value_text(p: f64) -> String {
    match p {
        ..SMALLEST_P => format!("< {SMALLEST_P:e}"),
        ..1e-3 => format!("{p:.0e}"),
        _ => format!("{p:.3}"),
    }
}

pub(crate) fn share_text(share: f64) -> String {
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
pub(crate) fn listed(mut items: Vec<String>) -> String {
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
        if let Some(class) = &self.class {
            let [after, before] = [self.after, self.before].map(share_text);
            return write!(
                f,
                "the class `{class}` of `{}` ({after} of its rows, against {before} before)",
                self.name
            );
        }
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
    pub(super) fn when(&self, time: f64, group: Option<&str>, clock: Clock<'_>) -> String {
        let group = group.map(|group| format!(" in {group}"));
        self.time_text(time, clock) + &group.unwrap_or_default()
    }

    /// The answer in a sentence. Here and below, `clock` writes a time, such as a date, or returns
    /// `None` to leave it a number.
    pub fn answer(&self, clock: impl Fn(f64) -> Option<String>) -> String {
        let when = |onset: &Onset| self.when(onset.time, onset.group.as_deref(), &clock);
        let borderline = self.largest().into_iter().filter(|it| self.is_borderline(it)).map(when);
        let caution = match (self.onsets().len(), listed(borderline.collect())) {
            (_, times) if times.is_empty() => String::new(),
            (1, _) => " The evidence is borderline.".into(),
            (_, times) => format!(" The evidence is borderline at {times}."),
        };
        let sentence = match self.onsets() {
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
            onsets if onsets.len() > LISTED => {
                let times = listed(self.largest().into_iter().map(when).collect());
                format!("{} onsets: the largest new kinds of row set in at {times}.", onsets.len())
            }
            onsets => {
                let times = listed(onsets.iter().map(when).collect());
                format!("{} onsets: a new kind of row sets in at {times}.", onsets.len())
            }
        };
        sentence + &caution
    }

    /// Whether a level five times as strict would not list the onset.
    pub fn is_borderline(&self, onset: &Onset) -> bool {
        5.0 * onset.p_value >= self.alpha
    }

    /// The onsets that the text tells of, in their order: all of a few, or else the largest.
    pub(crate) fn largest(&self) -> Vec<&Onset> {
        let mut places: Vec<usize> = (0..self.onsets().len()).collect();
        places.sort_by(|&a, &b| self.onsets()[b].size.total_cmp(&self.onsets()[a].size));
        places.truncate(LISTED);
        places.sort_unstable();
        places.into_iter().map(|at| &self.onsets()[at]).collect()
    }

    /// What is new about each onset's kind, a sentence each.
    pub fn novelties(&self) -> Vec<String> {
        let describe = |onset: &Onset| {
            let group =
                onset.group.as_ref().map(|group| format!(" in {group}")).unwrap_or_default();
            let features = listed(onset.features.iter().map(ToString::to_string).collect());
            format!("Kind {}{group} has {features}.", onset.kind + 1)
        };
        self.largest()
            .into_iter()
            .filter(|onset| !onset.features.is_empty())
            .map(describe)
            .collect()
    }

    /// The text of `Display` without the warnings and notes.
    pub fn table(&self, clock: impl Fn(f64) -> Option<String>) -> String {
        self.text(self.answer(&clock), &[self.columns(&clock)])
    }

    /// The table of onsets, each column with its title first.
    pub(crate) fn columns(&self, clock: Clock<'_>) -> Vec<Vec<String>> {
        let time = |time: f64| self.time_text(time, clock);
        let column = |title: &str, cell: &dyn Fn(&Onset) -> String| {
            std::iter::once(title.to_owned())
                .chain(self.largest().into_iter().map(cell))
                .collect::<Vec<_>>()
        };
        let mut columns = vec![
            column("kind", &|onset| (onset.kind + 1).to_string()),
            column("onset", &|onset| time(onset.time)),
            column("95% interval", &|onset| {
                format!("{} to {}", time(onset.interval.0), time(onset.interval.1))
            }),
            column("p-value", &|onset| p_value_text(onset.p_value)),
            column("size", &|onset| format!("{:.1}", onset.size)),
            column("share before", &|onset| share_text(onset.share_before)),
            column("share after", &|onset| share_text(onset.share_after)),
        ];
        if self.onsets().iter().any(|onset| onset.group.is_some()) {
            columns.insert(0, column("group", &|onset| onset.group.clone().unwrap_or_default()));
        }
        columns
    }

    /// An `answer`, those of the `tables` that have rows, what is new, and the decisions. The first
    /// table is that of the onsets.
    pub(crate) fn text(&self, answer: String, tables: &[Vec<Vec<String>>]) -> String {
        let mut out = answer + "\n";
        // Writing to a string cannot fail.
        for (at, columns) in tables.iter().enumerate().filter(|(_, it)| it[0].len() > 1) {
            out.push('\n');
            let _ = write_table(&mut out, columns);
            if at > 0 {
                continue;
            }
            if self.onsets().len() > LISTED {
                let _ = writeln!(
                    out,
                    "and {} smaller ones; the report and the JSON list them all",
                    self.onsets().len() - LISTED
                );
            }
            out.push_str(
                "A size is the kind's distance from all earlier rows, in standard deviations.\n",
            );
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
