//! Posterior weight gathered on a few points in time: a summary for Q₁ of any number of rows.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Weighted;
use crate::data::padded;
use crate::simd::{BLOCK_ROWS, Column};

/// Each cluster's weight at each of some rising, rescaled times.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct TimeTable {
    pub knots: Vec<f64>,
    /// One row for each knot, with one weight for each cluster.
    pub weights: Vec<Vec<f64>>,
}

impl TimeTable {
    pub fn new(knots: Vec<f64>, k: usize) -> Self {
        Self { weights: vec![vec![0.0; k]; knots.len()], knots }
    }

    /// All the weight at one time, which is all that a model without time needs.
    pub fn timeless(weights: Vec<f64>) -> Self {
        Self { knots: vec![0.0], weights: vec![weights] }
    }

    /// Shares `weight` between the two knots around `t`, so that its mean time is kept.
    pub fn add(&mut self, t: f64, cluster: usize, weight: f64) {
        let late = self.knots.partition_point(|&knot| knot < t).min(self.knots.len() - 1);
        let early = late.saturating_sub(1);
        let gap = self.knots[late] - self.knots[early];
        let share = if gap > 0.0 { ((t - self.knots[early]) / gap).clamp(0.0, 1.0) } else { 1.0 };
        self.weights[late][cluster] += share * weight;
        self.weights[early][cluster] += (1.0 - share) * weight;
    }

    /// A cluster's weight from knot `first` on.
    pub fn total_from(&self, first: usize, cluster: usize) -> f64 {
        self.weights[first..].iter().map(|row| row[cluster]).sum()
    }

    /// The knot by which a cluster has reached `level` of its weight; the last if it has none.
    pub fn quantile(&self, cluster: usize, level: f64) -> usize {
        // The margin keeps rounding from deciding an exact tie.
        let (wanted, mut reached) = (level * self.total_from(0, cluster) * (1.0 + 1e-9), 0.0);
        let passes = |row: &Vec<f64>| {
            reached += row[cluster];
            reached > wanted
        };
        self.weights.iter().position(passes).unwrap_or(self.knots.len() - 1)
    }
}

impl Weighted for TimeTable {
    fn n_blocks(&self) -> usize {
        self.knots.len().div_ceil(BLOCK_ROWS)
    }

    fn visit(&self, blocks: Range<usize>, visitor: &mut dyn FnMut(&Column, &Column, &[Column])) {
        let chunks = self.knots.chunks(BLOCK_ROWS).zip(self.weights.chunks(BLOCK_ROWS));
        for (knots, rows) in chunks.take(blocks.end).skip(blocks.start) {
            let (mut w, mut y) = (Column::ZERO, vec![Column::ZERO; rows[0].len()]);
            for (i, row) in rows.iter().enumerate() {
                w[i] = row.iter().sum();
                y.iter_mut().zip(row).for_each(|(y, &weight)| y[i] = weight);
            }
            visitor(&padded(knots), &w, &y);
        }
    }
}
