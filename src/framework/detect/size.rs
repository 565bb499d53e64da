//! How unlike the other rows a set is where it comes or goes, and whether wander explains that.

use std::ops::Range;

use nalgebra::DVector;

use super::tree::LEAVES;
use super::wander::movement;
use super::{MOMENT, Record};

/// The rows whose mean is compared. A single row is too noisy, and many would take so long to come
/// that a drift would look like a step. A long record takes more in proportion.
const PROBE_ROWS: usize = 12;
/// A record explains a size of this many times its wander, plus this many times the movement of the
/// other rows while the probe's came. Both were chosen on the benchmark.
const BY_WANDER: f64 = 0.7;
const BY_MOVEMENT: f64 = 1.8;

/// The size of a set at one edge of its absence.
#[derive(Clone, Copy, Debug)]
pub(super) struct Size {
    /// How much further the rows at the edge are from the absence than from the set's own time. A
    /// new kind is far from the past and near to the future. A drift is near to both, and gives 0.
    pub distance: f64,
    /// How far the other rows move in that direction, in the time that the rows at the edge take.
    movement: f64,
    /// How much noisier the distance is for a set with too few rows for a whole probe; else 1.
    noise: f64,
}

impl Size {
    /// Of the rows of `set` just after `absence`, or else just before it.
    pub fn of(record: &Record, set: &[usize], absence: &Range<usize>, is_after: bool) -> Self {
        let n = record.n_rows();
        let (before, after) = set.split_at(set.partition_point(|&row| row < absence.end));
        let own = if is_after { after } else { before };
        let wanted = PROBE_ROWS * (n / (2 * LEAVES)).max(1);
        let m = wanted.min(own.len() / 2).min(absence.len() / 2).max(1);
        let probe = if is_after { &own[..m] } else { &own[own.len() - m..] };
        let (first, end) = (probe[0], probe[m - 1] + 1);

        // Both sides offer as many rows, so that neither has nearer ones by chance. Those beside the
        // probe are passed over, as the change is not yet dated.
        let guard = (MOMENT / 2.0 * n as f64) as usize;
        let (length, kept) = (absence.len().max(3 * m), absence.len().saturating_sub(guard).max(m));
        let (absent, present) = if is_after {
            let start = (end + guard).min(n - m);
            (absence.start..absence.start + kept, start..(start + length).min(n))
        } else {
            let end = first.saturating_sub(guard).max(m);
            (absence.end - kept..absence.end, end.saturating_sub(length)..end)
        };
        let centre = record.mean(probe.iter().copied());
        let distances = record.distances(&centre);
        let offset = |among: Range<usize>| -> DVector<f64> {
            let mut rows = Vec::from_iter(among);
            rows.select_nth_unstable_by(m - 1, |&a, &b| distances[a].total_cmp(&distances[b]));
            &centre - record.mean(rows[..m].iter().copied())
        };
        let step = offset(absent);
        let distance = step.norm() - offset(present).norm();

        let mut others = record.along(&(&step / step.norm().max(f64::EPSILON)));
        own.iter().for_each(|&row| others[row] = f64::NAN);
        others.retain(|x| !x.is_nan());
        let length = (end - first).min(n / 4) * others.len() / n;
        let noise = (PROBE_ROWS as f64 / m as f64).sqrt().max(1.0);
        Self { distance, movement: movement(&[&others], length), noise }
    }

    /// The size over what a record explains that has this `wander` and `restlessness`. A steady
    /// record explains none, so there any size will do.
    pub fn excess(&self, wander: f64, restlessness: f64) -> f64 {
        let explained = BY_WANDER * wander + BY_MOVEMENT * self.movement * restlessness;
        // The distance of a kind that overlaps the others is all noise, and may be below 0.
        self.distance.max(0.05) / (explained * self.noise)
    }
}

/// The p-value of a size that is `excess` times what wander explains: a Gaussian tail, which is 0.05
/// at 1. The constants were chosen so that one restless record in twenty gets that far by itself.
pub(super) fn p_of_excess(excess: f64) -> f64 {
    0.05f64.powf(excess * excess)
}

#[cfg(test)]
mod tests {
    use super::super::made_up::record;
    use super::*;

    #[test]
    fn a_new_kind_is_far_from_the_past_and_a_drift_is_not() {
        let set: Vec<usize> = (600..1000).step_by(3).collect();
        let arrival = record(1000, 1, |row| [if set.contains(&row) { 8.0 } else { 0.0 }, 0.0]);
        assert!(Size::of(&arrival, &set, &(0..600), true).excess(0.1, 1.0) > 2.0);
        let drift = record(1000, 1, |row| [row as f64 / 100.0, 0.0]);
        assert!(Size::of(&drift, &set, &(0..600), true).excess(0.1, 1.0) < 1.0);
    }
}
