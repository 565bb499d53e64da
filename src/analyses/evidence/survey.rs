//! The changes that a detector finds in each group's rows, before any fit.

use std::ops::Range;

use nalgebra::DVector;
use rand::seq::SliceRandom;
use rayon::prelude::*;

use super::covariates::explains;
use super::drift;
use super::scaling;
use crate::data::{Dataset, Input, spread_places};
use crate::density::{Density, Description};
use crate::detect::{Detection, Detector, Record};
use crate::error::{Error, Result, require};
use crate::proportion::Proportions;
use crate::random::random_stream;

/// A longer group is surveyed by this many rows, and fewer if they have over 256 features.
const MOST_ROWS: usize = 65_536;

/// The changes in each group of rows; rows without groups are one.
pub(crate) struct Survey {
    /// The rows that were surveyed, group after group and in order of time; and where each is from.
    pub sample: Dataset,
    pub rows: Vec<usize>,
    pub groups: Vec<Group>,
    /// The feature that each column of the records comes from.
    pub(super) features: Vec<usize>,
}

/// One group's changes. Their rows count from the group's first.
pub(crate) struct Group {
    pub name: Option<String>,
    /// Its rows in the sample.
    pub rows: Range<usize>,
    /// In order of time.
    pub detections: Vec<Detection>,
    /// The first rows of the changes that the covariates explain.
    pub explained: Vec<usize>,
    /// Each row's onset, as an index of the detections; `None` for what was there from the start.
    pub onset_of: Vec<Option<usize>>,
    /// The mean of each detection's rows, on the scale that all groups share.
    pub centres: Vec<DVector<f64>>,
    /// How many rows tell as much as one independent row, by the detector's kinds.
    correlation_time: f64,
    pub(super) record: Record,
}

pub(crate) fn check_alpha(alpha: f64) -> Result<()> {
    require(alpha > 0.0 && alpha < 1.0, "alpha", alpha, "between 0 and 1, such as 0.05")
}

impl Survey {
    /// Of prepared rows, as these parts read them.
    pub fn of(
        data: &Dataset,
        density: &impl Density,
        proportions: &dyn Proportions,
        detector: &dyn Detector,
        alpha: f64,
    ) -> Result<Self> {
        Self::new(
            data,
            &density.describe(),
            [&density.context(), &proportions.context()],
            detector,
            alpha,
        )
    }

    fn new(
        data: &Dataset,
        description: &Description,
        [of_density, of_proportions]: [&[Input]; 2],
        detector: &dyn Detector,
        alpha: f64,
    ) -> Result<Self> {
        check_alpha(alpha)?;
        let times = data.times().ok_or(Error::NoTimes)?;
        let (mut rows, mut spans) = (Vec::new(), Vec::new());
        for (group, order) in
            data.time_order_by_group().into_iter().enumerate().filter(|it| !it.1.is_empty())
        {
            let first = rows.len();
            rows.extend(surveyed(data, times, order));
            spans.push((data.group_names().get(group).cloned(), first..rows.len()));
        }
        let mut sample = data.select_rows(&rows)?.without_weights_or_known();
        if let Some(weights) = data.weights() {
            let least = data.row_weight();
            sample = sample
                .with_weights(Vec::from_iter(rows.iter().map(|&row| weights[row].max(least))))?;
        }

        let (columns, features) = scaling::columns(&sample, description, of_density);
        let detect = |(_, rows): &(_, Range<usize>)| {
            let record = Record::new(&columns.rows_range(rows.clone()).into_owned());
            let detections = checked(detector.detect(&record, alpha)?, rows.len(), alpha)?;
            Ok((record, detections))
        };
        let found: Vec<(Record, Vec<Detection>)> =
            spans.par_iter().map(detect).collect::<Result<_>>()?;
        let factor = allowance(found.iter().map(|(_, detections)| detections), alpha);

        let group = |((name, rows), (record, mut detections)): (
            (_, Range<usize>),
            (Record, Vec<Detection>),
        )| {
            detections.iter_mut().for_each(|it| it.p_value *= factor);
            detections.retain(|it| it.p_value < alpha);
            let is_explained =
                |it: &mut Detection| explains(&sample, of_proportions, rows.clone(), it, alpha);
            let explained = detections.extract_if(.., is_explained).map(|it| it.at).collect();
            let mut onset_of = vec![None; rows.len()];
            for (at, onset) in detections.iter().enumerate().filter(|(_, it)| it.is_onset()) {
                onset.rows.iter().for_each(|&row| onset_of[row] = Some(at));
            }
            let cells = (0..rows.len())
                .map(|row| (onset_of[row], detections.partition_point(|it| it.at <= row)));
            let correlation_time = drift::typical_correlation(&record, &cells.collect::<Vec<_>>());
            let centres =
                detections.iter().map(|it| record.mean(it.later_rows().iter().copied())).collect();
            Group { name, rows, detections, explained, onset_of, centres, correlation_time, record }
        };
        let groups = spans.into_par_iter().zip(found).map(group).collect();
        Ok(Self { sample, rows, groups, features })
    }

    /// The longest of the groups' correlation times.
    pub fn correlation_time(&self) -> f64 {
        self.groups.iter().map(|group| group.correlation_time).fold(1.0, f64::max)
    }
}

/// Those of a group's rows that are surveyed, in an order that owes nothing to the file's.
fn surveyed(data: &Dataset, times: &[f64], mut order: Vec<usize>) -> Vec<usize> {
    // The order within a tie is often that of the channels, and must not pass for time.
    let mut random = random_stream(0, 0);
    for tie in order.chunk_by_mut(|&a, &b| times[a] == times[b]).filter(|tie| tie.len() > 1) {
        tie.sort_by(|&a, &b| {
            let by_feature =
                (0..data.n_features()).map(|j| data.value(a, j).total_cmp(&data.value(b, j)));
            by_feature.fold(std::cmp::Ordering::Equal, std::cmp::Ordering::then)
        });
        tie.shuffle(&mut random);
    }
    // Rows that are lighter than one row take turns.
    let (row_weight, mut owed) = (data.row_weight(), 0.5);
    let first = order[0];
    order.retain(|&row| {
        owed += (data.weight(row) / row_weight).min(1.0);
        let is_taken = owed >= 1.0 || row == first;
        owed -= f64::from(is_taken);
        is_taken
    });
    let most = MOST_ROWS.min(MOST_ROWS * 256 / data.n_features());
    spread_places(order.len(), most).into_iter().map(|at| order[at]).collect()
}

/// A detector's answer in order of time, unless it does not suit a record of `n` rows.
fn checked(mut detections: Vec<Detection>, n: usize, alpha: f64) -> Result<Vec<Detection>> {
    for it in &detections {
        require(
            (1..n).contains(&it.at),
            "a detector's row of a change",
            it.at,
            &format!("from 1 to {}", n - 1),
        )?;
        let are_sound = it.rows.is_sorted()
            && it.rows.last().is_some_and(|&last| last < n && (last >= it.at || !it.is_onset()));
        require(
            are_sound,
            "a detector's rows of a change",
            "unsound",
            "rising, in the record, and for an onset some after it",
        )?;
        require(
            (0.0..=1.0).contains(&it.p_value),
            "a detector's p-value",
            it.p_value,
            "from 0 to 1",
        )?;
        require(it.size.is_finite(), "a detector's size", it.size, "finite")?;
    }
    detections.retain(|it| it.p_value < alpha);
    detections.sort_by_key(|it| it.at);
    Ok(detections)
}

/// The factor by which the p-values allow for there being several groups (Benjamini and Hochberg).
/// A change in one group of many must be clear; changes in most of them bear each other out.
fn allowance<'a>(groups: impl ExactSizeIterator<Item = &'a Vec<Detection>>, alpha: f64) -> f64 {
    let count = groups.len() as f64;
    let mut least: Vec<f64> =
        groups.map(|it| it.iter().map(|it| it.p_value).fold(1.0, f64::min)).collect();
    least.sort_by(f64::total_cmp);
    let factors = (1..).zip(least).map(|(rank, p): (u32, f64)| (count / f64::from(rank), p));
    factors.filter(|(factor, p)| factor * p < alpha).last().map_or(count, |(factor, _)| factor)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::detect::ChangeType;

    #[test]
    fn groups_that_agree_bear_each_other_out() {
        let factor = |p_values: &[f64]| {
            let group = |&p: &f64| vec![Detection::new(ChangeType::Onset, 1, vec![1], p, 1.0)];
            allowance(p_values.iter().map(group).collect::<Vec<_>>().iter(), 0.05)
        };
        assert_eq!(factor(&[0.03, 0.02, 0.03, 1.0]), 4.0 / 3.0);
        assert_eq!(factor(&[0.03, 1.0, 1.0, 1.0]), 4.0);
    }
}
