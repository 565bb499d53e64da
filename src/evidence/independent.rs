//! The directions of the features in which rows are nearly independent, though others wander.
//!
//! A load or a noise level that changes slowly makes the rows correlated. A step in these
//! directions is evidence all the same.

use std::ops::Range;

use nalgebra::DMatrix;
use statrs::distribution::{ChiSquared, ContinuousCDF};

use super::correlation::correlation_time;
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
        let n = features.bins.len();
        let residuals =
            DMatrix::from_vec(n, features.dimension(), features.residuals(edges).concat());
        let z = residuals * wander.whitening.transpose();
        let lagged = z.rows(0, n - 1).transpose() * z.rows(1, n - 1) / features.bins.n_rows();
        let eigen = ((&lagged + lagged.transpose()) / 2.0).symmetric_eigen();
        let mut directions = Vec::new();
        for (direction, &lag_1) in eigen.eigenvectors.column_iter().zip(&eigen.eigenvalues) {
            let time = (lag_1 < LAG_1).then(|| correlation_time(&[(&z * direction).data.into()]));
            let time = time.filter(|&time| time < CORRELATED);
            directions
                .extend(time.map(|time| direction.transpose() * &wander.whitening / time.sqrt()));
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
