//! The forms that a covariance can take, and the ridge that keeps it from collapsing.

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::GaussianComponent;
use super::normal::is_diagonal;
use crate::data::{Grain, Summary};

/// What double precision can still factorise, relative to a variance; the ridge's own floor.
const SMALLEST_RIDGE: f64 = 1e-13;

/// The default ridge keeps a standard deviation above this share of the width of the feature's
/// narrowest part. In a Gaussian feature that comes to about the same as the default share.
const NARROWEST_SHARE: f64 = 0.05;

/// A larger ridge than this smooths on purpose, and a cluster that it holds has not collapsed.
const LARGEST_GUARD: f64 = 1e-4;

/// A variance within this factor of its floor is held by it.
const HELD: f64 = 1.001;

/// The least variance of a cluster.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Ridge {
    /// Of each feature's variance. At 0, repeated values set no floor either.
    #[serde(rename = "ridge")]
    pub share: f64,
    /// Whether it is lowered for a feature that has a far narrower part, as only the default is.
    #[serde(rename = "ridge_adapts", default, skip_serializing_if = "std::ops::Not::not")]
    adapts: bool,
}

impl Default for Ridge {
    fn default() -> Self {
        Self { share: 1e-6, adapts: true }
    }
}

impl Ridge {
    pub fn fixed(share: f64) -> Self {
        Self { share, adapts: false }
    }
}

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

    /// The likeliest Σ of this form for the sample covariance S, subject to Σ ⪰ diag(floor).
    ///
    /// A floor, unlike a term added to the diagonal, keeps the M-step an exact maximum, so the
    /// likelihood cannot fall, and it leaves a sound cluster untouched.
    pub(super) fn estimate(
        self,
        sample: DMatrix<f64>,
        ridge: Ridge,
        data: &Summary,
    ) -> DMatrix<f64> {
        let d = sample.nrows();
        let variances = match self {
            Self::Spherical => DVector::repeat(d, sample.trace() / d as f64),
            _ => sample.diagonal(),
        };
        let floor = self.ridge_floor(&variances, ridge, data).sup(&self.tie_floor(ridge, data));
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

    /// One value for each feature; the spherical form has one variance, and takes the least.
    fn per_feature(self, data: &Summary, value: impl Fn(Grain) -> f64) -> DVector<f64> {
        let d = data.n_features();
        let values = DVector::from_fn(d, |j, _| value(data.grain(j)));
        let varying = (0..d).filter(|&j| !data.is_constant(j));
        match varying.map(|j| values[j]).reduce(f64::min) {
            Some(least) if self == Self::Spherical => DVector::repeat(d, least),
            _ => values,
        }
    }

    /// The floor that the ridge sets for a cluster with these `variances`.
    fn ridge_floor(self, variances: &DVector<f64>, ridge: Ridge, data: &Summary) -> DVector<f64> {
        let scale = self.scale(data);
        let mut floor = &scale * ridge.share;
        if ridge.adapts {
            let narrow = |grain: Grain| (NARROWEST_SHARE * grain.narrowest).powi(2);
            floor = floor.inf(&self.per_feature(data, narrow));
        }
        floor.sup(&(scale.sup(variances) * SMALLEST_RIDGE))
    }

    /// The floor that keeps repeated values from capturing a cluster.
    fn tie_floor(self, ridge: Ridge, data: &Summary) -> DVector<f64> {
        self.per_feature(data, |grain| if ridge.share > 0.0 { grain.tie_variance() } else { 0.0 })
    }

    /// Whether a cluster sits on one value in every feature, and not as small counts may.
    fn is_one_point(self, c: &GaussianComponent, ridge: Ridge, data: &Summary) -> bool {
        let (ties, steps) =
            (self.tie_floor(ridge, data), self.per_feature(data, |grain| grain.step_variance()));
        let is_held = |j: usize| c.covariance()[(j, j)] <= HELD * ties[j];
        let mut varying = (0..data.n_features()).filter(|&j| !data.is_constant(j));
        varying.clone().any(|j| ties[j] > steps[j]) && varying.all(is_held)
    }

    /// ½ Σ ln(fair variance / cluster's variance) over the directions in which it has collapsed.
    ///
    /// With too few rows that is all of them, and the data's own variance is fair. Otherwise it is
    /// those that the ridge holds, where a cluster may well be as narrow as the data are recorded.
    pub(super) fn collapse(
        self,
        c: &GaussianComponent,
        rows: f64,
        ridge: Ridge,
        data: &Summary,
    ) -> Option<f64> {
        let varying: Vec<usize> =
            (0..data.n_features()).filter(|&j| !data.is_constant(j)).collect();
        let sigma = c.covariance().select_rows(&varying).select_columns(&varying);
        let scale = self.scale(data).select_rows(&varying);
        let guard = Ridge { share: ridge.share.min(LARGEST_GUARD), ..ridge };
        let floor = self.ridge_floor(&c.covariance().diagonal(), guard, data).select_rows(&varying);
        let thin = match self {
            Self::Full => rows < 2.0 * (varying.len() + 1) as f64,
            Self::Tied => false,
            Self::Diagonal | Self::Spherical => rows < 4.0,
        };
        if varying.is_empty() || !thin && clears(&sigma, &(&floor * HELD)) {
            return self.is_one_point(c, ridge, data).then_some(0.0);
        }
        let unit = if thin { scale } else { floor };
        let finest = |(&j, unit): (&usize, &f64)| data.finest_variance(j) / unit;
        let finest = DVector::from_iterator(unit.len(), varying.iter().zip(&unit).map(finest));
        let eigen = in_units(&sigma, &unit.map(f64::sqrt)).symmetric_eigen();
        let directions = eigen.eigenvalues.iter().zip(eigen.eigenvectors.column_iter());
        let excess = directions.filter(|(variance, _)| **variance < HELD).map(|(variance, v)| {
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
