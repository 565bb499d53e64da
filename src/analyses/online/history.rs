//! Each cluster's weight through the whole stream, on a bounded number of bins of time.

use serde::{Deserialize, Serialize};

use crate::em::TimeTable;
use crate::proportion::Timeline;
use crate::simd::Column;

/// The rows of a new bin: few enough to place an onset, and many enough to keep the table short.
const ROWS_A_BIN: usize = 8;

/// The bins that are kept, and how many more may gather before they are merged down again.
const BINS: usize = 192;
const SLACK: usize = 64;

/// Merging also moves the edge to the next bin, so it costs this share of the difference there.
/// Otherwise the rows before an onset, which are all alike, would end as one bin far from it.
const EDGE_COST: f64 = 0.25;

/// Some neighbouring rows: their time, and each cluster's posterior weight.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Bin {
    pub time: f64,
    pub weights: Vec<f64>,
}

impl Bin {
    fn total(&self) -> f64 {
        self.weights.iter().sum()
    }

    fn merged(&self, other: &Self) -> Self {
        let share = other.total() / (self.total() + other.total()).max(f64::MIN_POSITIVE);
        let weights = self.weights.iter().zip(&other.weights).map(|(a, b)| a + b).collect();
        Self { time: self.time + share * (other.time - self.time), weights }
    }

    /// Q₁ of the bin under its own proportions.
    fn q1(&self) -> f64 {
        let total = self.total();
        self.weights
            .iter()
            .filter(|&&weight| weight > 0.0)
            .map(|weight| weight * (weight / total).ln())
            .sum()
    }
}

/// The bins of a block of rows with these `times`, given each cluster's posteriors `y`.
pub(super) fn bins<'a>(times: &'a [f64], y: &'a [Column]) -> impl Iterator<Item = Bin> + 'a {
    times.chunks(ROWS_A_BIN).enumerate().map(|(at, times)| {
        let weight = |y: &Column| y[at * ROWS_A_BIN..][..times.len()].iter().sum();
        Bin { time: median(times), weights: y.iter().map(weight).collect() }
    })
}

/// Unlike the mean, it is not drawn off by a stray time.
fn median(times: &[f64]) -> f64 {
    let mut room = [0.0; ROWS_A_BIN];
    let sorted = &mut room[..times.len()];
    sorted.copy_from_slice(times);
    sorted.sort_unstable_by(f64::total_cmp);
    sorted[(times.len() - 1) / 2].midpoint(sorted[times.len() / 2])
}

/// Merges the neighbours whose proportions differ least, so that detail stays where onsets are.
pub(super) fn compress(bins: &mut Vec<Bin>) {
    while bins.len() > BINS + SLACK {
        let loss = |pair: &[Bin]| pair[0].q1() + pair[1].q1() - pair[0].merged(&pair[1]).q1();
        let losses: Vec<f64> = bins.windows(2).map(loss).collect();
        let cost = |at: usize| {
            let around = &losses[at.saturating_sub(1)..losses.len().min(at + 2)];
            losses[at] + EDGE_COST * around.iter().copied().fold(0.0, f64::max)
        };
        let mut pairs: Vec<(usize, f64)> = (0..losses.len()).map(|at| (at, cost(at))).collect();
        pairs.sort_by(|a, b| a.1.total_cmp(&b.1));
        let (mut touched, mut gone) = (vec![false; bins.len()], vec![false; bins.len()]);
        for &(at, _) in &pairs[..bins.len() - BINS] {
            if !touched[at] && !touched[at + 1] {
                bins[at] = bins[at].merged(&bins[at + 1]);
                touched[at..=at + 1].fill(true);
                gone[at + 1] = true;
            }
        }
        let mut gone = gone.into_iter();
        bins.retain(|_| gone.next() == Some(false));
    }
}

pub(super) fn table<'a>(bins: impl Iterator<Item = &'a Bin>, timeline: &Timeline) -> TimeTable {
    let mut bins: Vec<&Bin> = bins.collect();
    bins.sort_by(|a, b| a.time.total_cmp(&b.time));
    TimeTable {
        knots: bins.iter().map(|bin| timeline.rescale(bin.time)).collect(),
        weights: bins.iter().map(|bin| bin.weights.clone()).collect(),
        context: Vec::new(),
    }
}
