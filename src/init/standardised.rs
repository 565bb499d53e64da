//! The rows as the starts see them: free of units, in order of time, and summed in groups.

use std::ops::{AddAssign, SubAssign};

use nalgebra::DMatrix;

use crate::data::{Dataset, Summary};
use crate::error::Result;
use crate::simd::{self, BLOCK_ROWS, Column, packed_index};

/// Standard deviations beyond which an outlier pulls no harder.
const CLIP: f64 = 8.0;

/// With more features than this, groups are compared by their variances alone.
const MOST_CORRELATED: usize = 48;

/// Standardised rows.
pub(crate) struct StandardisedRows {
    pub z: Dataset,
    /// The rows from earliest to latest.
    pub order: Vec<usize>,
}

impl StandardisedRows {
    /// Weights are scaled to a mean of 1, so that a group's weight reads as a number of rows.
    /// A missing feature is put at its mean, which favours no group.
    pub fn new(data: &Dataset, summary: &Summary) -> Result<Self> {
        let feature = |j: usize| {
            let (mean, deviation) = (summary.mean[j], summary.variance[j].sqrt());
            let score = |x: f64| ((x - mean) / deviation).clamp(-CLIP, CLIP);
            data.feature(j).map(|x| if x.is_nan() { 0.0 } else { score(x) }).collect()
        };
        let mut z = Dataset::from_columns::<f64>((0..data.n_features()).map(feature).collect())?;
        if let Some(weights) = data.weights() {
            let mean = data.total_weight() / data.n_rows() as f64;
            z = z.with_weights(weights.iter().map(|weight| weight / mean).collect::<Vec<_>>())?;
        }
        Ok(Self { z, order: data.time_order() })
    }

    pub fn keeps_correlations(&self) -> bool {
        self.z.n_features() <= MOST_CORRELATED
    }

    pub fn moments(&self, rows: &[usize]) -> Moments {
        let (d, full) = (self.z.n_features(), self.keeps_correlations());
        let (origin, mut first) = (vec![0.0; d], vec![0.0; d]);
        let (mut weight, mut second) = (0.0, vec![0.0; if full { d * (d + 1) / 2 } else { d }]);
        simd::with_scratch(d, |x| {
            for rows in rows.chunks(BLOCK_ROWS) {
                let w = Column::from_fn(|i| rows.get(i).map_or(0.0, |&row| self.z.weight(row)));
                for (j, x) in x.iter_mut().enumerate() {
                    *x = Column::from_fn(|i| rows.get(i).map_or(0.0, |&row| self.z.value(row, j)));
                }
                weight += simd::sum(&w);
                let add = if full { simd::add_moments } else { simd::add_diagonal_moments };
                add(x, &origin, &w, &mut first, &mut second);
            }
        });
        Moments { weight, first, second }
    }
}

/// The sums of a group of standardised rows.
#[derive(Clone)]
pub(crate) struct Moments {
    pub weight: f64,
    first: Vec<f64>,
    second: Vec<f64>,
}

impl Moments {
    /// The group's Gaussian log-likelihood, up to a constant a row: −n/2 ln |Σ|. A little of the
    /// identity in Σ keeps a handful of rows from looking perfect.
    pub fn score(&self) -> f64 {
        const IMAGINED: f64 = 0.1;
        let (n, d) = (self.weight, self.first.len());
        if n <= 0.0 {
            return 0.0;
        }
        let covariance = |a: usize, b: usize, product: f64| {
            let imagined = if a == b { IMAGINED } else { 0.0 };
            (product - self.first[a] * self.first[b] / n + imagined) / (n + IMAGINED)
        };
        let ln_det = if self.second.len() == d {
            (0..d).map(|j| covariance(j, j, self.second[j]).ln()).sum()
        } else {
            let sigma = DMatrix::from_fn(d, d, |a, b| {
                if a < b { 0.0 } else { covariance(a, b, self.second[packed_index(a, b)]) }
            });
            sigma.cholesky().map_or(0.0, |cholesky| cholesky.ln_determinant())
        };
        -0.5 * n * ln_det
    }

    fn add_scaled(&mut self, factor: f64, other: &Self) {
        self.weight += factor * other.weight;
        self.first.iter_mut().zip(&other.first).for_each(|(sum, x)| *sum += factor * x);
        self.second.iter_mut().zip(&other.second).for_each(|(sum, x)| *sum += factor * x);
    }
}

impl AddAssign<&Self> for Moments {
    fn add_assign(&mut self, other: &Self) {
        self.add_scaled(1.0, other);
    }
}

impl SubAssign<&Self> for Moments {
    fn sub_assign(&mut self, other: &Self) {
        self.add_scaled(-1.0, other);
    }
}

/// `items` in `count` stretches of nearly equal length.
pub(crate) fn stretches<T>(items: &[T], count: usize) -> impl Iterator<Item = &[T]> {
    (0..count).map(move |at| &items[at * items.len() / count..(at + 1) * items.len() / count])
}
