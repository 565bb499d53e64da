//! The floor that keeps a covariance from collapsing, and the test of whether it has.

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::covariance::{Across, Covariance};
use super::spread::Spread;
use crate::data::{Grain, Summary};
use crate::error::Result;
use crate::simd::packed_index;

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

impl Covariance {
    /// The variances that the ridge is relative to.
    fn scale(self, data: &Summary) -> DVector<f64> {
        let d = data.n_features();
        let varying: Vec<f64> =
            (0..d).filter(|&j| !data.is_constant(j)).map(|j| data.variance[j]).collect();
        if self.is_spherical() && !varying.is_empty() {
            DVector::repeat(d, varying.iter().sum::<f64>() / varying.len() as f64)
        } else {
            DVector::from_column_slice(&data.variance)
        }
    }

    /// The least variances of a cluster whose rows have these `variances`.
    pub(super) fn floor(
        self,
        variances: &DVector<f64>,
        ridge: Ridge,
        data: &Summary,
    ) -> DVector<f64> {
        self.ridge_floor(variances, ridge, data).sup(&self.tie_floor(ridge, data))
    }

    /// The likeliest Σ of one cluster, subject to Σ ⪰ diag(floor), for the sample covariance with
    /// these [`entries`](Self::entries).
    ///
    /// A floor, unlike a term added to the diagonal, keeps the M-step an exact maximum, so the
    /// likelihood cannot fall, and it leaves a sound cluster untouched.
    pub(super) fn estimate(
        self,
        entries: DVector<f64>,
        ridge: Ridge,
        data: &Summary,
    ) -> Result<Spread> {
        if self.is_diagonal() {
            return self.estimate_diagonal(entries, ridge, data);
        }
        let sample = unpacked(&entries, data.n_features());
        let floor = self.floor(&sample.diagonal(), ridge, data);
        // The trace spares most clusters a second factorisation.
        let is_clear = |it: &Spread| it.relative_trace(&floor) < 1.0 || clears(&sample, &floor);
        if let Some(spread) = Spread::of(sample.clone()).ok().filter(is_clear) {
            return Ok(spread);
        }
        let unit = floor.map(f64::sqrt);
        let mut eigen = in_units(&sample, &unit).symmetric_eigen();
        eigen.eigenvalues.apply(|value| *value = value.max(1.0));
        let mut raised = in_units(&eigen.recompose(), &unit.map(f64::recip));
        raised.fill_upper_triangle_with_lower_triangle();
        Spread::of(raised)
    }

    /// As [`estimate`](Self::estimate), for rows whose features are uncorrelated.
    pub(super) fn estimate_diagonal(
        self,
        mut variances: DVector<f64>,
        ridge: Ridge,
        data: &Summary,
    ) -> Result<Spread> {
        if self.is_spherical() {
            variances.fill(variances.mean());
        }
        Spread::diagonal(variances.sup(&self.floor(&variances, ridge, data)))
    }

    /// One value for each feature; a spherical form has one variance, and takes the least.
    fn per_feature(self, data: &Summary, value: impl Fn(Grain) -> f64) -> DVector<f64> {
        let d = data.n_features();
        let values = DVector::from_fn(d, |j, _| value(data.grain(j)));
        let varying = (0..d).filter(|&j| !data.is_constant(j));
        match varying.map(|j| values[j]).reduce(f64::min) {
            Some(least) if self.is_spherical() => DVector::repeat(d, least),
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
    fn is_one_point(self, spread: &Spread, ridge: Ridge, data: &Summary) -> bool {
        let (ties, steps) =
            (self.tie_floor(ridge, data), self.per_feature(data, |grain| grain.step_variance()));
        let is_held = |j: usize| spread.variances[j] <= HELD * ties[j];
        let mut varying = (0..data.n_features()).filter(|&j| !data.is_constant(j));
        varying.clone().any(|j| ties[j] > steps[j]) && varying.all(is_held)
    }

    /// Two rows for each parameter that a cluster has to itself in one direction.
    fn least_rows(self, d: usize) -> f64 {
        match self.parts() {
            [Across::Equal, Across::Identity | Across::Equal, _] => 0.0,
            [_, Across::Varying, Across::Equal | Across::Varying] => 2.0 * (d + 1) as f64,
            _ => 4.0,
        }
    }

    /// ½ Σ ln(fair variance / cluster's variance) over the directions in which it has collapsed.
    ///
    /// With too few rows that is all of them, and the data's own variance is fair. Otherwise it is
    /// those that the ridge holds, where a cluster may well be as narrow as the data are recorded.
    pub(super) fn collapse(
        self,
        spread: &Spread,
        rows: f64,
        ridge: Ridge,
        data: &Summary,
    ) -> Option<f64> {
        let varying: Vec<usize> =
            (0..data.n_features()).filter(|&j| !data.is_constant(j)).collect();
        let variances = spread.variances.select_rows(&varying);
        let sigma = (!spread.is_diagonal())
            .then(|| spread.matrix().select_rows(&varying).select_columns(&varying));
        let guard = Ridge { share: ridge.share.min(LARGEST_GUARD), ..ridge };
        let floor = self.ridge_floor(&spread.variances, guard, data).select_rows(&varying);
        let thin = rows < self.least_rows(varying.len());
        let is_free = || match &sigma {
            Some(sigma) => clears(sigma, &(&floor * HELD)),
            None => variances.iter().zip(&floor).all(|(variance, floor)| *variance > floor * HELD),
        };
        if varying.is_empty() || !thin && is_free() {
            return self.is_one_point(spread, ridge, data).then_some(0.0);
        }
        let unit = if thin { self.scale(data).select_rows(&varying) } else { floor };
        let finest = |(&j, unit): (&usize, &f64)| data.finest_variance(j) / unit;
        let finest = DVector::from_iterator(unit.len(), varying.iter().zip(&unit).map(finest));
        let (variances, finest) = match sigma {
            Some(sigma) => {
                let eigen = in_units(&sigma, &unit.map(f64::sqrt)).symmetric_eigen();
                (eigen.eigenvalues, eigen.eigenvectors.map(|x| x * x).tr_mul(&finest))
            }
            None => (variances.component_div(&unit), finest),
        };
        let held = variances.iter().zip(&finest).filter(|(variance, _)| **variance < HELD);
        let excess = held.map(|(variance, &finest)| {
            let fair = if thin { 1.0 } else { finest };
            0.5 * (fair / variance.max(SMALLEST_RIDGE)).max(1.0).ln()
        });
        Some(excess.sum())
    }
}

/// The symmetric matrix with this lower triangle.
pub(super) fn unpacked(entries: &DVector<f64>, d: usize) -> DMatrix<f64> {
    DMatrix::from_fn(d, d, |a, b| entries[packed_index(a, b)])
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
