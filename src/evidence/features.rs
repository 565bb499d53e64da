//! The features as series in time, and how they wander within the segments between changes.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};
use rand::Rng;

use super::bins::{Bins, Totals, isotonic_edges, segments};
use super::correlation::{correlation_time, cross_products, long_run_variance};
use super::scaling::Scaling;
use crate::data::Dataset;
use crate::random::random_stream;

/// More features than this are added up, with random signs, into this many series.
const MOST_SERIES: usize = 24;
/// Batches this many correlation times long have nearly independent means.
const BATCH: f64 = 3.0;
/// Overlapping batches have this many times the degrees of freedom of separate ones.
pub(super) const OVERLAP_GAIN: f64 = 1.5;
/// From this correlation time on, rows are treated as correlated. Below it, the estimate of a
/// slowest direction would be mostly noise.
pub(super) const CORRELATED: f64 = 2.0;
/// A feature stands out if its correlation time is this many times the median one.
const FAR_SLOWER: f64 = 4.0;
/// Added to the diagonal of a covariance of standardised features, which may repeat each other.
const JITTER: f64 = 1e-6;

pub(super) struct Features<'a> {
    pub bins: &'a Bins,
    series: Vec<Totals>,
    /// Σ x² over all the rows and series.
    squares: f64,
    /// Whether each series is one feature.
    is_unmixed: bool,
}

/// How the features vary about the means of their segments.
pub(super) struct Wander {
    /// The correlation time of the features together, in rows.
    pub typical: f64,
    /// That of their slowest combination, which bounds that of any share of the rows.
    pub slowest: f64,
    /// Maps the features to ones that have unit covariance within segments.
    pub whitening: DMatrix<f64>,
    /// The long-run covariance of the whitened features, per row, and its degrees of freedom.
    pub long_run: DMatrix<f64>,
    pub freedom: f64,
}

impl<'a> Features<'a> {
    pub fn new(bins: &'a Bins, data: &Dataset, scalings: &[Scaling]) -> Self {
        let mut random = random_stream(0, 1);
        let signs: Vec<f64> =
            scalings.iter().map(|_| if random.random() { 1.0 } else { -1.0 }).collect();
        let mut x = vec![0.0; scalings.len().min(MOST_SERIES)];
        let mut sums = vec![vec![0.0; bins.len()]; x.len()];
        let mut squares = 0.0;
        for (row, bin) in bins.members() {
            x.fill(0.0);
            for (j, (scaling, sign)) in scalings.iter().zip(&signs).enumerate() {
                x[j % MOST_SERIES] += sign * scaling.standardised(data.value(row, j));
            }
            let count = bins.count(data, row);
            for (sums, x) in sums.iter_mut().zip(&x) {
                sums[bin] += count * x;
                squares += count * x * x;
            }
        }
        let series = sums.into_iter().map(Totals::of).collect();
        Self { bins, series, squares, is_unmixed: scalings.len() <= MOST_SERIES }
    }

    pub fn dimension(&self) -> usize {
        self.series.len()
    }

    pub fn mean(&self, bins: Range<usize>) -> DVector<f64> {
        let means = self.series.iter().map(|series| self.bins.mean(series, bins.clone()));
        DVector::from_iterator(self.dimension(), means)
    }

    /// The difference of the means about `at`, scaled so that it has the variance of one row.
    pub fn step(&self, window: &Range<usize>, at: usize) -> DVector<f64> {
        let (before, after) = (window.start..at, at..window.end);
        let rows = [&before, &after].map(|side| self.bins.rows.over(side.clone()));
        (self.mean(after) - self.mean(before)) * (rows[0] * rows[1] / (rows[0] + rows[1])).sqrt()
    }

    /// The correlation time of the features together, in rows.
    pub fn typical_correlation(&self, edges: &[usize]) -> f64 {
        (long_run_variance(&self.residuals(edges)) / self.squares_within(edges)).max(1.0)
    }

    /// Those of `edges` at which the features' steady trend steps on: the isotonic regression of the
    /// segments' means, along the direction from the first half of the rows to the second.
    ///
    /// A slow rise would otherwise count as wander, and so hide itself.
    pub fn trend(&self, edges: &[usize]) -> Vec<usize> {
        let (middle, end) = (self.bins.len() / 2, self.bins.len());
        let direction = self.mean(middle..end) - self.mean(0..middle);
        isotonic_edges(edges, |bins| self.mean(bins).dot(&direction))
    }

    /// The few features that are far more correlated than most, and so hide changes in the rest.
    pub fn slow_ones(&self, edges: &[usize]) -> Vec<usize> {
        let residuals = self.residuals(edges);
        let times: Vec<f64> = residuals.chunks(1).map(correlation_time).collect();
        let mut sorted = times.clone();
        sorted.sort_by(f64::total_cmp);
        let bar = FAR_SLOWER * sorted[(sorted.len() - 1) / 2];
        (0..times.len()).filter(|&j| self.is_unmixed && times[j] > bar).collect()
    }

    pub fn wander(&self, edges: &[usize]) -> Wander {
        let (d, n) = (self.dimension(), self.bins.n_rows());
        let residuals = self.residuals(edges);
        let in_bins = correlation_time(&residuals);
        let covariance = cross_products(&residuals, 0) / n;
        // Above 1 where a bin holds several correlated rows.
        let rows_a_bin = covariance.trace() * n / self.squares_within(edges);
        let typical = (in_bins * rows_a_bin).max(1.0);

        let jitter = DMatrix::identity(d, d) * JITTER;
        let factor = (covariance + jitter).cholesky().and_then(|factor| factor.l().try_inverse());
        let whitening = factor.unwrap_or_else(|| DMatrix::identity(d, d));
        let (long_run, freedom) = self.batch_covariance(edges, (BATCH * in_bins) as usize);
        let long_run = &whitening * long_run * whitening.transpose();
        let slowest = if typical < CORRELATED {
            typical
        } else {
            typical.max(long_run.symmetric_eigenvalues().max() * rows_a_bin)
        };
        Wander { typical, slowest, whitening, long_run, freedom }
    }

    pub fn residuals(&self, edges: &[usize]) -> Vec<Vec<f64>> {
        self.series.iter().map(|series| self.bins.residuals(series, edges)).collect()
    }

    fn squares_within(&self, edges: &[usize]) -> f64 {
        let between =
            |bins: Range<usize>| self.bins.rows.over(bins.clone()) * self.mean(bins).norm_squared();
        let within = self.squares - segments(edges).map(between).sum::<f64>();
        within.max(JITTER * self.bins.n_rows())
    }

    /// The long-run covariance from the means of overlapping batches of `length` bins, with its
    /// degrees of freedom.
    fn batch_covariance(&self, edges: &[usize], length: usize) -> (DMatrix<f64>, f64) {
        let d = self.dimension();
        let (mut sum, mut freedom) = (DMatrix::zeros(d, d), 0.0);
        for segment in segments(edges).filter(|segment| segment.len() > length) {
            let centre = self.mean(segment.clone());
            let starts = (segment.start..segment.end - length + 1).step_by(length.div_ceil(8));
            let scale = self.bins.rows.over(segment.clone()) / starts.len() as f64;
            for start in starts {
                let deviation = self.mean(start..start + length) - &centre;
                sum.ger(scale, &deviation, &deviation, 1.0);
            }
            freedom += segment.len() as f64 / length as f64 - 1.0;
        }
        (sum / freedom.max(1.0), OVERLAP_GAIN * freedom)
    }
}
