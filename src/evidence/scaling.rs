//! The features as the tests see them: without skew, with no missing value, and on one scale.

use rayon::prelude::*;

use crate::data::Dataset;
use crate::preprocess::scale_if_skewed;

/// The share of the rows at each end of a feature that is drawn in, so that no mean rests on them.
const TRIMMED: f64 = 0.005;

/// How one feature is read.
pub(super) struct Scaling {
    /// The s of asinh(x / s), if it is skewed.
    skew: Option<f64>,
    median: f64,
    trimmed: (f64, f64),
    mean: f64,
    deviation: f64,
}

impl Scaling {
    /// Of each feature of `sample`.
    pub fn of_features(sample: &Dataset) -> Vec<Self> {
        (0..sample.n_features()).into_par_iter().map(|j| Self::of(sample, j)).collect()
    }

    fn of(sample: &Dataset, j: usize) -> Self {
        let skew = scale_if_skewed(sample, j);
        let mut scaling =
            Self { skew, median: 0.0, trimmed: (0.0, 0.0), mean: 0.0, deviation: 1.0 };
        let present = sample.feature(j).filter(|x| !x.is_nan());
        let mut sorted: Vec<f64> = present.map(|x| scaling.symmetrical(x)).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        let Some(&median) = sorted.get(sorted.len() / 2) else { return scaling };
        let end = (TRIMMED * sorted.len() as f64) as usize;
        let (low, high) = (sorted[end], sorted[sorted.len() - 1 - end]);
        let average = |f: &dyn Fn(f64) -> f64| {
            sorted.iter().map(|x| f(x.clamp(low, high))).sum::<f64>() / sorted.len() as f64
        };
        scaling.median = median;
        scaling.trimmed = (low, high);
        scaling.mean = median + average(&|x| x - median);
        let deviation = average(&|x| (x - scaling.mean).powi(2)).sqrt();
        scaling.deviation = if deviation.is_normal() { deviation } else { 1.0 };
        scaling
    }

    /// `x` without the feature's skew; the median, if it is missing.
    pub fn symmetrical(&self, x: f64) -> f64 {
        match self.skew {
            _ if x.is_nan() => self.median,
            Some(scale) => (x / scale).asinh(),
            None => x,
        }
    }

    /// The same, trimmed and then standardised.
    pub fn standardised(&self, x: f64) -> f64 {
        (self.symmetrical(x).clamp(self.trimmed.0, self.trimmed.1) - self.mean) / self.deviation
    }
}
