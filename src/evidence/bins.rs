//! The rows in order of time, summed in bins, so that the tests cost little on any number of rows.

use std::ops::Range;
use std::sync::Arc;

use rand::seq::SliceRandom;

use crate::data::Dataset;
use crate::random::random_stream;

/// Up to this many rows each have a bin of their own; more share them.
const MOST_BINS: usize = 16_384;

/// Running totals of a series, from which any stretch of bins is summed at once.
#[derive(Clone, Debug)]
pub(crate) struct Totals(Vec<f64>);

impl Totals {
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let running = values.into_iter().scan(0.0, |total, value| {
            *total += value;
            Some(*total)
        });
        Self(std::iter::once(0.0).chain(running).collect())
    }

    /// The series whose values are the sums of those of `parts`. It can be read within `bins` only.
    pub fn sum<'a>(bins: Range<usize>, parts: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut sum = vec![0.0; bins.end + 1];
        for part in parts {
            let pairs = sum[bins.start..].iter_mut().zip(&part.0[bins.start..]);
            pairs.for_each(|(sum, total)| *sum += total);
        }
        Self(sum)
    }

    pub fn over(&self, bins: Range<usize>) -> f64 {
        self.0[bins.end] - self.0[bins.start]
    }

    pub fn at(&self, bin: usize) -> f64 {
        self.over(bin..bin + 1)
    }

    fn each(&self, bins: Range<usize>) -> impl Iterator<Item = f64> + '_ {
        let (before, after) = (&self.0[bins.clone()], &self.0[bins.start + 1..=bins.end]);
        before.iter().zip(after).map(|(before, after)| after - before)
    }
}

/// Consecutive rows in bins of equal size. Everything here counts rows and not time, so a pause or
/// a stray timestamp moves nothing.
#[derive(Clone, Debug)]
pub(crate) struct Bins {
    /// The rows from earliest to latest, and how many of them a bin holds.
    order: Arc<[usize]>,
    size: usize,
    /// Each bin's first and last time.
    times: Vec<(f64, f64)>,
    /// What a weight of 1 counts as: Σw / Σw², so that the rows add up to their effective number.
    rows_a_weight: f64,
    pub rows: Totals,
}

impl Bins {
    /// Of the rows that `order` lists by their `times`.
    pub fn new(data: &Dataset, times: &[f64], mut order: Vec<usize>) -> Self {
        // The order within a tie is often that of the channels, and must not pass for time.
        let mut random = random_stream(0, 0);
        for tie in order.chunk_by_mut(|&a, &b| times[a] == times[b]) {
            tie.shuffle(&mut random);
        }

        let weights = || order.iter().map(|&row| data.weight(row));
        let rows_a_weight = weights().sum::<f64>() / weights().map(|w| w * w).sum::<f64>();
        let size = order.len().div_ceil(MOST_BINS);
        let ends = |rows: &[usize]| (times[rows[0]], times[rows[rows.len() - 1]]);
        let count = |rows: &[usize]| rows.iter().map(|&row| data.weight(row) * rows_a_weight).sum();
        Self {
            times: order.chunks(size).map(ends).collect(),
            rows: Totals::of(order.chunks(size).map(count)),
            order: order.into(),
            size,
            rows_a_weight,
        }
    }

    pub fn len(&self) -> usize {
        self.times.len()
    }

    pub fn n_rows(&self) -> f64 {
        self.rows.over(0..self.len())
    }

    /// Each row with its bin, in order of time.
    pub fn members(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        self.order.iter().enumerate().map(|(place, &row)| (row, place / self.size))
    }

    /// What a row counts as.
    pub fn count(&self, data: &Dataset, row: usize) -> f64 {
        data.weight(row) * self.rows_a_weight
    }

    /// The mean of a series over a stretch, per row.
    pub fn mean(&self, series: &Totals, bins: Range<usize>) -> f64 {
        series.over(bins.clone()) / self.rows.over(bins).max(f64::MIN_POSITIVE)
    }

    /// What each bin holds beyond the mean of its segment, for the segments between `edges`.
    pub fn residuals(&self, series: &Totals, edges: &[usize]) -> Vec<f64> {
        let mut residuals = Vec::with_capacity(self.len());
        for bins in segments(edges) {
            let mean = self.mean(series, bins.clone());
            let pairs = series.each(bins.clone()).zip(self.rows.each(bins));
            residuals.extend(pairs.map(|(sum, rows)| sum - mean * rows));
        }
        residuals
    }

    /// The time at which a bin begins.
    pub fn time(&self, bin: usize) -> f64 {
        self.times[bin.min(self.len() - 1)].0
    }

    /// The first bin that reaches `time`.
    pub fn reaching(&self, time: f64) -> usize {
        self.times.partition_point(|&(_, last)| last < time)
    }

    /// The times between which something began, if that was at the start of a bin from `first` to
    /// `last`. Tied times come from a coarse clock, so the interval runs on to its next reading.
    pub fn interval(&self, first: usize, last: usize) -> (f64, f64) {
        let (low, high) = (self.times[first.max(1) - 1].1, self.time(last));
        let beyond = self.times.partition_point(|&(start, _)| start <= high);
        let is_tied = beyond > self.reaching(high) + 1;
        (low, if is_tied { self.time(beyond) } else { high })
    }
}

/// The stretches between consecutive `edges`.
pub(crate) fn segments(edges: &[usize]) -> impl Iterator<Item = Range<usize>> + Clone + '_ {
    edges.windows(2).map(|pair| pair[0]..pair[1])
}

/// Those of `edges` that remain when neighbouring segments are pooled until their `level` rises.
pub(super) fn isotonic_edges(edges: &[usize], level: impl Fn(Range<usize>) -> f64) -> Vec<usize> {
    let mut kept = Vec::new();
    for &edge in edges {
        while matches!(kept[..], [.., a, b] if level(a..b) >= level(b..edge)) {
            kept.pop();
        }
        kept.push(edge);
    }
    kept
}
