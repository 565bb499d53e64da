//! The rows as the starts see them: free of units, in order of time, and summed in groups.

use std::ops::{AddAssign, SubAssign};

use nalgebra::DMatrix;

use crate::data::{Dataset, Design, Summary};
use crate::error::Result;
use crate::simd::{self, BLOCK_ROWS, Column, packed_index};

/// Standard deviations beyond which an outlier pulls no harder.
const CLIP: f64 = 8.0;

/// With more features than this, groups are compared by their variances alone.
const MOST_CORRELATED: usize = 48;

/// The weight of the identity in a group's covariance, in rows.
const IMAGINED: f64 = 0.1;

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
        if !self.keeps_correlations() {
            return self.diagonal_moments(rows);
        }
        let d = self.z.n_features();
        let (origin, mut first) = (vec![0.0; d], vec![0.0; d]);
        let (mut weight, mut second) = (0.0, vec![0.0; d * (d + 1) / 2]);
        simd::with_scratch(d, |x| {
            for rows in rows.chunks(BLOCK_ROWS) {
                let w = Column::from_fn(|i| rows.get(i).map_or(0.0, |&row| self.z.weight(row)));
                self.z.gather(rows, x);
                weight += simd::sum(&w);
                simd::add_moments(x, &origin, &w, &mut first, &mut second);
            }
        });
        Moments { weight, first, second }
    }

    /// Wide rows are summed where they lie, as a copy would cost more than the sums.
    fn diagonal_moments(&self, rows: &[usize]) -> Moments {
        /// Up to this many rows of a block are quicker one by one than the whole block is.
        const FEW: usize = 16;
        let d = self.z.n_features();
        let origin = vec![0.0; d];
        let mut moments = Moments { weight: 0.0, first: vec![0.0; d], second: vec![0.0; d] };
        for rows in rows.chunk_by(|a, b| a / BLOCK_ROWS == b / BLOCK_ROWS) {
            let block = self.z.block(rows[0] / BLOCK_ROWS);
            let places: Vec<_> =
                rows.iter().map(|&row| (row % BLOCK_ROWS, self.z.weight(row))).collect();
            moments.weight += places.iter().map(|(_, w)| w).sum::<f64>();
            if rows.len() > FEW {
                let mut weights = Column::ZERO;
                places.iter().for_each(|&(i, w)| weights[i] += w);
                let Moments { first, second, .. } = &mut moments;
                simd::add_diagonal_moments(block, &origin, &weights, first, second);
                continue;
            }
            let sums = moments.first.iter_mut().zip(&mut moments.second);
            for (z, (first, second)) in block.iter().zip(sums) {
                for &(i, w) in &places {
                    *first += w * z[i];
                    *second += w * z[i] * z[i];
                }
            }
        }
        moments
    }
}

/// Two views of what least squares on the `covariates` leaves of each feature, standardised. The
/// first sets parallel lines apart. In the second, the sign changes at the mean of the covariate
/// `pivot`, which sets crossing lines apart.
pub(super) fn residual_views(
    data: &Dataset,
    covariates: &[&[f64]],
    pivot: &[f64],
) -> Result<[Dataset; 2]> {
    let feature = |j: usize| -> Vec<f64> {
        let weights = data.weights_where_seen(j);
        let design = Design::new(covariates, &weights);
        let residuals = design.residuals(data.feature(j).collect());
        let deviation = design.norm(&residuals) / weights.iter().sum::<f64>().sqrt();
        let scores = residuals.into_iter().map(|residual| residual / deviation);
        scores.map(|z| if z.is_nan() { 0.0 } else { z.clamp(-CLIP, CLIP) }).collect()
    };
    let plain: Vec<_> = (0..data.n_features()).map(feature).collect();
    let middle = pivot.iter().sum::<f64>() / pivot.len() as f64;
    let signed = |scores: &Vec<f64>| {
        scores.iter().zip(pivot).map(|(score, z)| score * (z - middle).signum()).collect()
    };
    let crossed = data.with_features(plain.iter().map(signed).collect())?;
    Ok([data.with_features(plain)?, crossed])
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
        let (n, d) = (self.weight, self.first.len());
        if n <= 0.0 {
            return 0.0;
        }
        let covariance = |a: usize, b: usize, product: f64| {
            let imagined = if a == b { IMAGINED } else { 0.0 };
            (product - self.first[a] * self.first[b] / n + imagined) / (n + IMAGINED)
        };
        let ln_det = if self.second.len() == d {
            self.ln_variances()
        } else {
            let sigma = DMatrix::from_fn(d, d, |a, b| {
                if a < b { 0.0 } else { covariance(a, b, self.second[packed_index(a, b)]) }
            });
            sigma.cholesky().map_or(0.0, |cholesky| cholesky.ln_determinant())
        };
        -0.5 * n * ln_det
    }

    /// Σⱼ ln Σⱼⱼ. Variances are multiplied first, as a logarithm for each would be most of a start's
    /// cost on wide rows.
    fn ln_variances(&self) -> f64 {
        /// Clipped rows have variances from 0.1/n to 64, so this many cannot overflow or underflow.
        const FACTORS: usize = 24;
        let (per_row, per_all) = (self.weight.recip(), (self.weight + IMAGINED).recip());
        let variance =
            |(first, second): (&f64, &f64)| (second - first * first * per_row + IMAGINED) * per_all;
        let runs = self.first.chunks(FACTORS).zip(self.second.chunks(FACTORS));
        runs.map(|(first, second)| first.iter().zip(second).map(variance).product::<f64>().ln())
            .sum()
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
