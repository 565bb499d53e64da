//! Posterior weight gathered on a few points in time: a summary for Q₁ of any number of rows.

use std::ops::Range;

use super::{Weighted, WeightedBlock};
use crate::data::padded;
use crate::proportion::Curves;
use crate::simd::{BLOCK_ROWS, Column};

/// Each cluster's weight at each of some rising, rescaled times.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct TimeTable {
    pub knots: Vec<f64>,
    /// One row for each knot, with one weight for each cluster.
    pub weights: Vec<Vec<f64>>,
    /// One column for each input that the proportions read, with one value for each knot.
    pub context: Vec<Vec<f64>>,
}

impl TimeTable {
    pub fn new(knots: Vec<f64>, k: usize) -> Self {
        Self { weights: vec![vec![0.0; k]; knots.len()], knots, context: Vec::new() }
    }

    /// All the weight at one time, which is all that a model without time needs.
    pub fn timeless(weights: Vec<f64>) -> Self {
        Self { knots: vec![0.0], weights: vec![weights], context: Vec::new() }
    }

    /// Adds a knot, no earlier than the others.
    pub fn push(&mut self, t: f64, context: &[f64], weights: Vec<f64>) {
        self.knots.push(t);
        self.weights.push(weights);
        self.context.resize(context.len(), Vec::new());
        self.context.iter_mut().zip(context).for_each(|(column, &value)| column.push(value));
    }

    /// The knots at which an input has `value`, without their context.
    pub fn restricted(&self, input: usize, value: f64) -> Self {
        let mut table = Self::default();
        for knot in (0..self.knots.len()).filter(|&knot| self.context[input][knot] == value) {
            table.push(self.knots[knot], &[], self.weights[knot].clone());
        }
        table
    }

    /// Adds rows, each a time, a cluster and a weight, whose times do not fall. A weight is shared
    /// between the two knots around its time, so that the mean time is kept.
    pub fn add_in_order(&mut self, rows: impl Iterator<Item = (f64, usize, f64)>) {
        let mut late = 0;
        for (t, cluster, weight) in rows {
            while late + 1 < self.knots.len() && self.knots[late] < t {
                late += 1;
            }
            let early = late.saturating_sub(1);
            let (since, gap) = (t - self.knots[early], self.knots[late] - self.knots[early]);
            let share = if gap > 0.0 { (since / gap).clamp(0.0, 1.0) } else { 1.0 };
            self.weights[late][cluster] += share * weight;
            self.weights[early][cluster] += (1.0 - share) * weight;
        }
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

    fn visit(
        &self,
        _: &Curves<'_>,
        blocks: Range<usize>,
        visitor: &mut dyn FnMut(WeightedBlock<'_>),
    ) {
        let chunks = self.knots.chunks(BLOCK_ROWS).zip(self.weights.chunks(BLOCK_ROWS));
        for (b, (knots, rows)) in chunks.enumerate().take(blocks.end).skip(blocks.start) {
            let (mut w, mut y) = (Column::ZERO, vec![Column::ZERO; rows[0].len()]);
            for (i, row) in rows.iter().enumerate() {
                w[i] = row.iter().sum();
                y.iter_mut().zip(row).for_each(|(y, &weight)| y[i] = weight);
            }
            let column = |values: &Vec<f64>| padded(&values[b * BLOCK_ROWS..][..knots.len()]);
            let context: Vec<Column> = self.context.iter().map(column).collect();
            visitor(WeightedBlock { t: &padded(knots), context: &context, w: &w, y: &y });
        }
    }
}
