//! The forms that a covariance can take, and the ridge that keeps it from collapsing.

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::GaussianComponent;
use super::normal::is_diagonal;
use crate::data::Summary;

/// What double precision can still factorise, relative to a variance; the ridge's own floor.
const SMALLEST_RIDGE: f64 = 1e-13;

/// The form of the clusters' covariances.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Covariance {
    /// Any matrix, one per cluster.
    #[default]
    Full,
    /// Any matrix, the same for all clusters.
    Tied,
    /// One variance per feature and cluster.
    Diagonal,
    /// One variance per cluster.
    Spherical,
}

impl Covariance {
    pub(super) fn is_diagonal(self) -> bool {
        matches!(self, Self::Diagonal | Self::Spherical)
    }

    /// The free parameters of `k` covariances.
    pub(super) fn n_parameters(self, k: usize, d: usize) -> usize {
        match self {
            Self::Full => k * d * (d + 1) / 2,
            Self::Tied => k.min(1) * d * (d + 1) / 2,
            Self::Diagonal => k * d,
            Self::Spherical => k,
        }
    }

    /// Whether `covariance` has this form, beside the `first` cluster's.
    pub(super) fn admits(self, covariance: &DMatrix<f64>, first: &DMatrix<f64>) -> bool {
        let round = || covariance.diagonal().iter().all(|&v| v == covariance[(0, 0)]);
        match self {
            Self::Full => true,
            Self::Tied => covariance == first,
            Self::Diagonal => is_diagonal(covariance),
            Self::Spherical => is_diagonal(covariance) && round(),
        }
    }

    /// The variances that the ridge is relative to.
    fn scale(self, data: &Summary) -> DVector<f64> {
        let d = data.n_features();
        let varying: Vec<f64> =
            (0..d).filter(|&j| !data.is_constant(j)).map(|j| data.variance[j]).collect();
        if self == Self::Spherical && !varying.is_empty() {
            DVector::repeat(d, varying.iter().sum::<f64>() / varying.len() as f64)
        } else {
            DVector::from_column_slice(&data.variance)
        }
    }

    /// The likeliest Σ of this form for the sample covariance S, subject to Σ ⪰ ridge · diag(scale).
    ///
    /// A floor, unlike a term added to the diagonal, keeps the M-step an exact maximum, so the
    /// likelihood cannot fall, and it leaves a sound cluster untouched.
    pub(super) fn estimate(self, sample: DMatrix<f64>, ridge: f64, data: &Summary) -> DMatrix<f64> {
        let d = sample.nrows();
        let variances = match self {
            Self::Spherical => DVector::repeat(d, sample.trace() / d as f64),
            _ => sample.diagonal(),
        };
        let floor = self.floor(&variances, ridge, data);
        if self.is_diagonal() {
            return DMatrix::from_diagonal(&variances.sup(&floor));
        }
        if clears(&sample, &floor) {
            return sample;
        }
        let unit = floor.map(f64::sqrt);
        let mut eigen = in_units(&sample, &unit).symmetric_eigen();
        eigen.eigenvalues.apply(|value| *value = value.max(1.0));
        let mut raised = in_units(&eigen.recompose(), &unit.map(f64::recip));
        raised.fill_upper_triangle_with_lower_triangle();
        raised
    }

    fn floor(self, variances: &DVector<f64>, ridge: f64, data: &Summary) -> DVector<f64> {
        (self.scale(data) * ridge.max(SMALLEST_RIDGE)).sup(&(variances * SMALLEST_RIDGE))
    }

    /// ½ Σ ln(fair variance / cluster's variance) over the directions in which it has collapsed.
    ///
    /// With too few rows that is all of them, and the data's own variance is fair. Otherwise it is
    /// those that the ridge holds, where a cluster may well be as narrow as the data are recorded.
    pub(super) fn collapse(
        self,
        c: &GaussianComponent,
        rows: f64,
        ridge: f64,
        data: &Summary,
    ) -> Option<f64> {
        let varying: Vec<usize> =
            (0..data.n_features()).filter(|&j| !data.is_constant(j)).collect();
        let sigma = c.covariance().select_rows(&varying).select_columns(&varying);
        let scale = self.scale(data).select_rows(&varying);
        let floor = self.floor(&c.covariance().diagonal(), ridge, data).select_rows(&varying);
        let thin = match self {
            Self::Full => rows < 2.0 * (varying.len() + 1) as f64,
            Self::Tied => false,
            Self::Diagonal | Self::Spherical => rows < 4.0,
        };
        if varying.is_empty() || !thin && clears(&sigma, &(&floor * 1.001)) {
            return None;
        }
        let unit = if thin { scale } else { floor };
        let finest = |(&j, unit): (&usize, &f64)| data.finest_variance(j) / unit;
        let finest = DVector::from_iterator(unit.len(), varying.iter().zip(&unit).map(finest));
        let eigen = in_units(&sigma, &unit.map(f64::sqrt)).symmetric_eigen();
        let directions = eigen.eigenvalues.iter().zip(eigen.eigenvectors.column_iter());
        let excess = directions.filter(|(variance, _)| **variance < 1.001).map(|(variance, v)| {
            let fair = if thin { 1.0 } else { v.component_mul(&v).dot(&finest) };
            0.5 * (fair / variance.max(SMALLEST_RIDGE)).max(1.0).ln()
        });
        Some(excess.sum())
    }
}

/// Whether `matrix` − diag(`floor`) is positive definite.
fn clears(matrix: &DMatrix<f64>, floor: &DVector<f64>) -> bool {
    let mut excess = matrix.clone();
    excess.set_diagonal(&(matrix.diagonal() - floor));
    excess.cholesky().is_some()
}

fn in_units(matrix: &DMatrix<f64>, unit: &DVector<f64>) -> DMatrix<f64> {
    matrix.map_with_location(|a, b, value| value / (unit[a] * unit[b]))
}
