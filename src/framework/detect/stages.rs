//! Stages: steps at which the rows change as a whole. A step is an onset if the rows after it are
//! unlike those of every earlier segment.

use std::ops::Range;

use nalgebra::DVector;

use super::segments::segments;
use super::size::p_of_excess;
use super::tree::{LEAVES, least};
use super::wander::movement;
use super::{ChangeType, Detection, MOMENT, Record, quantile};
use crate::data::spread_places;

/// Wander explains a step of this many times the movement within the segments, and a size of this
/// many standard deviations. The two pool their evidence. Both were chosen on the benchmark.
const STEP_BY_WANDER: f64 = 6.0;
const SIZE_BY_WANDER: f64 = 1.4;
/// Segments that are nearer than this are of one kind, however clear the step between them.
const LEAST_SIZE: f64 = 0.33;

/// A record in segments.
pub(super) struct Stages {
    /// The rows that were used, since the kernel takes n² time; and their features.
    rows: Vec<usize>,
    sample: Record,
    /// Ranges of `rows`, and the p-value of the cut before each.
    segments: Vec<Range<usize>>,
    p_values: Vec<f64>,
}

impl Stages {
    pub fn of(record: &Record, alpha: f64) -> Self {
        let rows = spread_places(record.n_rows(), 2 * LEAVES);
        let sample = Record::new(&record.matrix(&rows));
        let (segments, p_values) = segments(&sample, alpha).into_iter().unzip();
        Self { rows, sample, segments, p_values }
    }

    /// The cuts that are steps, each with its type.
    pub fn changes(&self, record: &Record, alpha: f64) -> Vec<Detection> {
        let moment = MOMENT * self.rows.len() as f64;
        let mut changes: Vec<(Detection, usize)> = Vec::new();
        // For each segment, the first one of its kind.
        let mut origins = vec![0];
        for at in 1..self.segments.len() {
            let (last, own) = (&self.segments[at - 1], &self.segments[at]);
            let (sizes, is_whole) = self.sizes(own, &self.segments[..at]);
            let nearest = least(&sizes);
            let step = self.sample.mean(own.clone()) - self.sample.mean(last.clone());
            let p_step = p_of_excess(self.sharpness(&step, at) / STEP_BY_WANDER);
            let p_new = p_step * p_of_excess(sizes[nearest] / SIZE_BY_WANDER);
            // A new stage may take a moment to settle.
            let is_settling = nearest == at - 1
                && at > 1
                && origins[nearest] == nearest
                && (last.len() as f64) < moment;
            let is_new =
                sizes[nearest] > LEAST_SIZE && is_whole[nearest] && p_new < alpha && !is_settling;
            origins.push(if is_new { at } else { origins[nearest] });

            let first = self.rows[own.start];
            if is_new {
                let p_value = p_new.max(self.p_values[at]);
                changes.push((
                    Detection::new(ChangeType::Onset, first, Vec::new(), p_value, sizes[nearest]),
                    at,
                ));
            } else if p_step < alpha && !is_settling {
                let (r#type, size) = self.other_type(at, &sizes, &step);
                let rows = self.rows_of_step(record, at, &step, r#type == ChangeType::End);
                changes.push((
                    Detection::new(r#type, first, rows, p_step.max(self.p_values[at]), size),
                    at,
                ));
            }
        }

        let stay = |at: usize| {
            let alike = (at..origins.len()).take_while(|&it| origins[it] == at);
            alike.map(|it| self.segments[it].len() as f64).sum::<f64>()
        };
        changes.retain(|(change, at)| !change.is_onset() || stay(*at) >= moment);
        for (onset, at) in changes.iter_mut().filter(|(change, _)| change.is_onset()) {
            let alike = (*at..origins.len()).filter(|&it| origins[it] == *at);
            onset.rows = alike.flat_map(|it| self.in_record(it, record)).collect();
        }
        changes.into_iter().map(|(change, _)| change).collect()
    }

    fn in_record(&self, at: usize, record: &Record) -> Range<usize> {
        let Range { start, end } = self.segments[at];
        self.rows[start]..self.rows.get(end).copied().unwrap_or(record.n_rows())
    }

    /// The type and size of the `step` to segment `at`, which has these `sizes` and is no onset.
    fn other_type(&self, at: usize, sizes: &[f64], step: &DVector<f64>) -> (ChangeType, f64) {
        let backwards = self.sizes(&self.segments[at - 1], &self.segments[at..=at]).0[0];
        match (sizes[at - 1] > LEAST_SIZE, sizes[least(sizes)] > LEAST_SIZE) {
            (true, false) => (ChangeType::Return, sizes[at - 1]),
            (false, _) if backwards > LEAST_SIZE => (ChangeType::End, backwards),
            _ => (ChangeType::Shift, step.norm()),
        }
    }

    /// The rows about a `step` that are more like its later side, or else like its earlier one.
    fn rows_of_step(
        &self,
        record: &Record,
        at: usize,
        step: &DVector<f64>,
        are_earlier: bool,
    ) -> Vec<usize> {
        let (last, own) = (self.in_record(at - 1, record), self.in_record(at, record));
        let middle = record.mean(own.clone()).dot(step) - step.norm_squared() / 2.0;
        let along = record.along(step);
        (last.start..own.end).filter(|&row| (along[row] > middle) != are_earlier).collect()
    }

    /// How far the rows move along `step` between the nearest quarters of segment `at` and the one
    /// before, over how far they do between such quarters within segments. A drift gives about 1.
    fn sharpness(&self, step: &DVector<f64>, at: usize) -> f64 {
        let along = self.sample.along(step);
        let all: Vec<&[f64]> = self.segments.iter().map(|it| &along[it.clone()]).collect();
        let (last, own) = (all[at - 1], all[at]);
        let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
        let across = mean(&own[..own.len() / 4]) - mean(&last[last.len() - last.len() / 4..]);
        let quarter = last.len().min(own.len()) / 4;
        across.max(0.0)
            / movement(&all, quarter).max(movement(&[last, own], quarter)).max(f64::MIN_POSITIVE)
    }

    /// For each of `others`: how much further the rows of `own` are, on average, from their nearest
    /// row there than from their nearest in `own` itself; and whether three in four are further.
    fn sizes(&self, own: &Range<usize>, others: &[Range<usize>]) -> (Vec<f64>, Vec<bool>) {
        let of_row = |place: usize| {
            let row = own.start + place;
            let distances = self.sample.distances(&self.sample.row(row));
            let nearest = |rows: &mut dyn Iterator<Item = usize>| {
                rows.map(|it| distances[it]).fold(f64::MAX, f64::min).sqrt()
            };
            // Neighbours are alike in any case. And `own` must not win by having more rows.
            let apart: Vec<usize> =
                own.clone().filter(|it| it.abs_diff(row) >= own.len() / 4).collect();
            let excess = |other: &Range<usize>| {
                let count = apart.len().min(other.len());
                nearest(&mut other.clone())
                    - nearest(&mut (0..count).map(|it| apart[it * apart.len() / count]))
            };
            others.iter().map(excess).collect()
        };
        let rows: Vec<Vec<f64>> = spread_places(own.len(), 128).into_iter().map(of_row).collect();
        let of_other = |other: usize| {
            let excess: Vec<f64> = rows.iter().map(|row| row[other]).collect();
            (excess.iter().sum::<f64>() / excess.len() as f64, quantile(excess, 0.25) > 0.0)
        };
        (0..others.len()).map(of_other).unzip()
    }
}

#[cfg(test)]
mod tests {
    use super::super::made_up::record;
    use super::*;

    fn found(centre: impl Fn(usize) -> [f64; 2]) -> Vec<(ChangeType, usize)> {
        let record = record(1000, 1, centre);
        let all = Stages::of(&record, 0.05).changes(&record, 0.05);
        all.iter().map(|it| (it.r#type, (it.at + 25) / 50 * 50)).collect()
    }

    #[test]
    fn each_step_gets_its_type_and_a_drift_has_none() {
        use ChangeType::{End, Onset, Return, Shift};
        let kind = |is_second: bool| [8.0 * f64::from(is_second), 0.0];
        assert_eq!(found(|row| kind((300..650).contains(&row))), [(Onset, 300), (Return, 650)]);
        assert_eq!(found(|row| kind(row < 500 && row % 2 == 0)), [(End, 500)]);
        assert_eq!(found(|row| kind((row % 4 == 0) == (row < 500))), [(Shift, 500)]);
        assert_eq!(found(|row| [row as f64 / 100.0, 0.0]), []);
    }
}
