//! Finding the changes in a record of rows, before any mixture is fitted.
//!
//! A [`Detector`] says what changed and about when. The mixture then sorts the rows into kinds and
//! dates them; see [`crate::onsets`]. [`Novelty`] is the built-in detector, and
//! `examples/custom_detector.rs` replaces it.

mod bouts;
mod candidates;
mod kinds;
mod minorities;
mod presence;
mod record;
mod segments;
mod size;
mod stages;
mod tree;
mod wander;

use std::fmt::Debug;

use serde::Serialize;

use candidates::Candidates;
pub(crate) use candidates::MOST_CORRELATED;
pub(crate) use presence::GROWTH;
pub use record::Record;
use stages::Stages;
pub(crate) use wander::Wander;

use crate::error::Result;

/// Fewer rows than this are outliers, and no kind.
pub(crate) const FEWEST_ROWS: usize = 8;
/// The share of a record that counts as a moment. A kind must last longer, and changes that are
/// nearer to each other are one.
pub(crate) const MOMENT: f64 = 0.02;

/// Finds the changes in one group's rows.
pub trait Detector: Debug + Send + Sync {
    /// The changes whose p-value is under `alpha`, in any order.
    fn detect(&self, record: &Record, alpha: f64) -> Result<Vec<Detection>>;
}

/// What happens at a change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ChangeType {
    /// Rows appear that are unlike all earlier ones, and go on coming.
    Onset,
    /// A kind comes back after an absence.
    Return,
    /// A kind stops coming.
    End,
    /// The rows change in a step, but no kind comes or goes: the shares or a level move.
    Shift,
}

/// A change as a [`Detector`] reports it. Rows are counted from 0 in their [`Record`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Detection {
    /// What happens.
    pub r#type: ChangeType,
    /// About the first row after the change.
    pub at: usize,
    /// The rows of the kind that comes or goes, rising. They need not be all of them.
    pub rows: Vec<usize>,
    /// The chance that a record without such a change shows one as clear.
    pub p_value: f64,
    /// How far those rows are from the others, in standard deviations of the features.
    pub size: f64,
    /// Whether the record drifts or wanders, so that a slow rise cannot be told from a step.
    pub(crate) is_in_restless_record: bool,
}

impl Detection {
    /// A change with these fields.
    pub fn new(r#type: ChangeType, at: usize, rows: Vec<usize>, p_value: f64, size: f64) -> Self {
        Self { r#type, at, rows, p_value, size, is_in_restless_record: false }
    }

    /// The rows from the change on.
    pub(crate) fn later_rows(&self) -> &[usize] {
        from_row(&self.rows, self.at)
    }

    pub(crate) fn is_onset(&self) -> bool {
        self.r#type == ChangeType::Onset
    }

    /// Whether the two are too near to be told apart. A rare kind's first or last rows take a while.
    fn coincides_with(&self, other: &Self, n_rows: usize) -> bool {
        let delay = |it: &Self| {
            let (before, after) = it.rows.split_at(it.rows.len() - it.later_rows().len());
            let furthest = match it.r#type {
                ChangeType::Onset => after.get(FEWEST_ROWS),
                ChangeType::End => before.iter().nth_back(FEWEST_ROWS),
                _ => None,
            };
            furthest.map_or(0, |row| row.abs_diff(it.at))
        };
        self.at.abs_diff(other.at) <= (MOMENT * n_rows as f64) as usize + delay(self) + delay(other)
    }
}

/// The built-in detector: a kind sets in when rows appear that are unlike the earlier ones, by more
/// than the record's own wander explains, and they go on coming. `docs/onsets.md` has the method.
#[derive(Clone, Copy, Debug, Default)]
pub struct Novelty;

impl Detector for Novelty {
    fn detect(&self, record: &Record, alpha: f64) -> Result<Vec<Detection>> {
        if record.n_features() == 0 || record.n_rows() < 3 * FEWEST_ROWS {
            return Ok(Vec::new());
        }
        let (candidates, stages) = rayon::join(
            || Candidates::of(record),
            || Stages::of(record, alpha).changes(record, alpha),
        );
        // Kinds that take turns make a record restless, however steady each is.
        let takes_turns = stages.iter().any(|it| it.r#type == ChangeType::Return);
        let (minorities, is_restless) =
            minorities::changes(record, &candidates, takes_turns, alpha);

        // An onset says more than another change at its place, and a stage more than a part of it.
        let (mut all, steps): (Vec<_>, Vec<_>) = stages.into_iter().partition(Detection::is_onset);
        let (mut onsets, absences): (Vec<_>, Vec<_>) =
            minorities.into_iter().partition(Detection::is_onset);
        let is_part = |it: &Detection, other: &Detection| other.rows.binary_search(&it.at).is_ok();
        onsets.retain(|it| {
            // Restless rows take a while to visit all of a new stage.
            let explores = |stage: &Detection| {
                is_restless && is_part(it, stage) && 10 * it.at.abs_diff(stage.at) < record.n_rows()
            };
            // When a kind ends or its share shifts, some part of the rest grows fourfold by chance.
            let accounts_for = |other: &Detection| match other.r#type {
                ChangeType::Shift => is_part(it, other),
                _ => other.coincides_with(it, record.n_rows()),
            };
            let is_chance =
                it.size < kinds::LEAST_NESTED && steps.iter().chain(&absences).any(accounts_for);
            !all.iter().any(explores) && !is_chance
        });
        for mut more in [onsets, absences, steps] {
            more.retain(|it| !all.iter().any(|known| known.coincides_with(it, record.n_rows())));
            all.extend(more);
        }
        all.retain(|it| !it.is_onset() || bouts::p_value(&candidates, it) < alpha);
        all.iter_mut().for_each(|it| it.is_in_restless_record = is_restless);
        Ok(all)
    }
}

/// The median, or with another `share` another quantile, of some values.
pub(crate) fn quantile(mut values: Vec<f64>, share: f64) -> f64 {
    let place = ((values.len() - 1) as f64 * share).round() as usize;
    *values.select_nth_unstable_by(place, f64::total_cmp).1
}

/// Those of the rising `rows` that are `first` or later.
fn from_row(rows: &[usize], first: usize) -> &[usize] {
    &rows[rows.partition_point(|&row| row < first)..]
}

#[cfg(test)]
mod made_up;
