//! The directions of the features in which rows are nearly independent, though others wander.
//!
//! A load or a noise level that changes slowly makes the rows correlated. A step in these
//! directions is evidence all the same.

use std::ops::Range;

use nalgebra::DMatrix;
use statrs::distribution::{ChiSquared, ContinuousCDF};

use super::correlation::{correlation_time, cross_products};
use super::features::{CORRELATED, Features, Wander};

/// The lag-1 correlation of an autoregression whose correlation time is [`CORRELATED`].
const LAG_1: f64 = (CORRELATED - 1.0) / (CORRELATED + 1.0);

pub(super) struct Independent {
    /// One row a direction, scaled to unit long-run variance.
    directions: DMatrix<f64>,
}

impl Independent {
    /// Those between `edges`; `None` unless some directions wander and some do not.
    pub fn of(features: &Features<'_>, wander: &Wander, edges: &[usize]) -> Option<Self> {
        if wander.typical < CORRELATED {
            return None;
        }
        let (residuals, whitening) = (features.residuals(edges), &wander.whitening);
        let lagged = cross_products(&residuals, 1) / features.bins.n_rows();
        let eigen = (whitening * lagged * whitening.transpose()).symmetric_eigen();
        let mut directions = Vec::new();
        for (whitened, &lag_1) in eigen.eigenvectors.column_iter().zip(&eigen.eigenvalues) {
            let direction = whitened.transpose() * whitening;
            let along = || [combination(&residuals, direction.as_slice())];
            let time = (lag_1 < LAG_1).then(|| correlation_time(&along()));
            let time = time.filter(|&time| time < CORRELATED);
            directions.extend(time.map(|time| direction / time.sqrt()));
        }
        (!directions.is_empty()).then(|| Self { directions: DMatrix::from_rows(&directions) })
    }

    /// ln of the chance of so large a step at `at`, had it been named beforehand.
    pub fn ln_tail(&self, features: &Features<'_>, window: &Range<usize>, at: usize) -> f64 {
        let squares = (&self.directions * features.step(window, at)).norm_squared();
        let tail = ChiSquared::new(self.directions.nrows() as f64)
            .ok()
            .filter(|_| squares.is_finite() && squares > 0.0);
        tail.map_or(0.0, |tail| tail.sf(squares).max(f64::MIN_POSITIVE).ln())
    }
}

/// Σⱼ `factors`ⱼ `series`ⱼ.
fn combination(series: &[Vec<f64>], factors: &[f64]) -> Vec<f64> {
    let mut sum = vec![0.0; series[0].len()];
    for (series, factor) in series.iter().zip(factors) {
        sum.iter_mut().zip(series).for_each(|(sum, x)| *sum += factor * x);
    }
    sum
}
