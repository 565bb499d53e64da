//! What a search for onsets saw beside them, in a sentence each.

use super::Onsets;
use super::words::{Clock, listed};
use crate::density::Density;
use crate::evidence::{Change, ChangeType};
use crate::model::number;
use crate::proportion::Proportions;

/// With fewer independent rows than this, only a large change can be shown.
const FEW_ROWS: f64 = 100.0;

impl<D: Density, P: Proportions> Onsets<D, P> {
    /// What else was seen: changes that are no onsets, drift, odd cells, times or weights, and too
    /// few rows.
    pub fn notes(&self, clock: impl Fn(f64) -> Option<String>) -> Vec<String> {
        let readings = self.readings.iter().map(ToString::to_string);
        let singles = [
            self.explained(&clock),
            self.drift(),
            self.wild_values(&clock),
            self.gaps(&clock),
            self.few_rows(),
        ];
        readings.chain(self.other_changes(&clock)).chain(singles.into_iter().flatten()).collect()
    }

    fn other_changes(&self, clock: Clock<'_>) -> Vec<String> {
        let is_other = |change: &&Change| {
            !self.onsets().iter().any(|it| (it.time, &it.group) == (change.time, &change.group))
        };
        let sentence = |(r#type, words): (ChangeType, &str)| {
            let changes = self.changes().iter().filter(is_other).filter(|it| it.r#type == r#type);
            let times =
                listed(changes.map(|it| self.when(it.time, it.group.as_deref(), clock)).collect());
            (!times.is_empty()).then(|| format!("{words} at {times}"))
        };
        let sentences = [
            (ChangeType::Onset, "new rows for which the fit has no cluster of their own appear"),
            (ChangeType::End, "a kind of row ends"),
            (ChangeType::Return, "a kind of row returns"),
            (ChangeType::Shift, "the shares or the level of the rows shift, with no new kind,"),
        ];
        sentences.into_iter().filter_map(sentence).collect()
    }

    fn explained(&self, clock: Clock<'_>) -> Option<String> {
        let groups = self.evidence.groups.iter();
        let times = groups.flat_map(|group| {
            group.explained.iter().map(|&time| self.when(time, group.name.as_deref(), clock))
        });
        let times = listed(times.collect());
        (!times.is_empty())
            .then(|| format!("the rows change at {times}, but the covariates explain that"))
    }

    /// Said once, of the group in which most features move.
    fn drift(&self) -> Option<String> {
        let group = self.evidence.groups.iter().max_by_key(|it| it.drift.features.len())?;
        let names =
            self.fit.transform().filter(|it| it.output_names().len() != it.input_names().len());
        let names = names.map_or_else(|| self.fit.feature_names().to_vec(), |it| it.output_names());
        let mut features: Vec<String> =
            group.drift.features.iter().map(|&j| format!("`{}`", names[j])).collect();
        let first = features.first()?.clone();
        let Some(rows) = group.drift.season else {
            return Some(format!(
                "there is drift or slow wander in {}, which is no onset",
                listed(features)
            ));
        };
        let step =
            (group.times[group.times.len() - 1] - group.times[0]) / (group.times.len() - 1) as f64;
        let others = listed(features.split_off(1));
        let others = if others.is_empty() {
            others
        } else {
            format!("; there is slow movement in {others} too")
        };
        Some(format!(
            "{first} has a season of about {} in time, which is no onset{others}",
            number(rows as f64 * step, 3)
        ))
    }

    fn wild_values(&self, clock: Clock<'_>) -> Option<String> {
        let cell = |(time, feature): &(f64, String)| {
            format!("`{feature}` at {}", self.time_text(*time, clock))
        };
        let cells = listed(self.wild.iter().map(cell).collect());
        (!cells.is_empty()).then(|| format!("a row with a wild value, far beyond all the others, is left out of the fit: {cells}"))
    }

    fn gaps(&self, clock: Clock<'_>) -> Option<String> {
        let gap = self.gaps.first()?;
        let [first, last] = [gap.times.0, gap.times.1].map(|time| self.time_text(time, clock));
        let others = listed(self.gaps[1..].iter().map(|it| format!("`{}`", it.feature)).collect());
        let others =
            if others.is_empty() { others } else { format!("; there are gaps in {others} too") };
        Some(format!(
            "`{}` is missing in {} rows from {first} to {last}, which are judged by the features that they have{others}",
            gap.feature, gap.rows
        ))
    }

    fn few_rows(&self) -> Option<String> {
        let (rows, r) = (self.fit.n_rows(), self.evidence.correlation_time());
        let independent = rows as f64 / r;
        (independent < FEW_ROWS).then(|| match r {
            ..2.0 => format!("with {rows} rows, only a large change can be shown"),
            _ => format!("neighbouring rows are so alike that the {rows} tell as much as {independent:.0} independent ones, so only a large change can be shown"),
        })
    }
}
