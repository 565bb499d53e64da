//! A mean and a covariance, with the factors that the kernels need.

use nalgebra::{DMatrix, DVector};
use rand::{Rng, RngCore};
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, check_finite, check_length, require};
use crate::simd::Whitening;

/// The parameters of one Gaussian cluster.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "Plain", try_from = "Plain")]
pub struct GaussianComponent {
    mean: DVector<f64>,
    covariance: DMatrix<f64>,
    /// W = L⁻¹ for Σ = LLᵀ, so that ‖W(x − μ)‖² is the squared Mahalanobis distance.
    pub(super) whitener: DMatrix<f64>,
    /// W and μ as the kernels want them.
    pub(super) whitening: Whitening,
    /// Wμ, which lets clusters with one Σ share the whitening of x.
    pub(super) white_mean: DVector<f64>,
    /// 1/Σⱼⱼ.
    pub(super) precision: DVector<f64>,
    pub(super) ln_det: f64,
}

impl GaussianComponent {
    /// From a mean, and the rows of a symmetric, positive definite covariance.
    pub fn new(mean: &[f64], covariance: &[impl AsRef<[f64]>]) -> Result<Self> {
        let d = mean.len();
        if d == 0 {
            return Err(Error::NoFeatures);
        }
        check_length("covariance rows", d, covariance.len())?;
        for row in covariance {
            check_length("entries in a covariance row", d, row.as_ref().len())?;
        }
        let covariance = DMatrix::from_fn(d, d, |a, b| covariance[a].as_ref()[b]);
        mean.iter()
            .chain(&covariance)
            .try_for_each(|&x| check_finite("a Gaussian parameter", x))?;
        let scale = |a: usize| covariance[(a, a)].abs().sqrt();
        let mirrored = |a, b| {
            let epsilon = 1e-9 * scale(a) * scale(b);
            approx::abs_diff_eq!(covariance[(a, b)], covariance[(b, a)], epsilon = epsilon)
        };
        let symmetric = (0..d).all(|a| (0..a).all(|b| mirrored(a, b)));
        require(symmetric, "a covariance", "not symmetric", "symmetric")?;
        Self::from_moments(DVector::from_column_slice(mean), covariance).map_err(|_| {
            Error::invalid("a covariance", "singular or indefinite", "positive definite")
        })
    }

    pub(super) fn from_moments(mean: DVector<f64>, covariance: DMatrix<f64>) -> Result<Self> {
        let d = mean.len();
        let singular = || Error::Numerical("a covariance is singular; raise the ridge".into());
        let precision = covariance.diagonal().map(f64::recip);
        let whitener = if is_diagonal(&covariance) {
            DMatrix::from_diagonal(&precision.map(f64::sqrt))
        } else {
            let cholesky = covariance.clone().cholesky().ok_or_else(singular)?;
            cholesky
                .l_dirty()
                .solve_lower_triangular(&DMatrix::identity(d, d))
                .ok_or_else(singular)?
        };
        let ln_det = -2.0 * whitener.diagonal().iter().map(|w| w.ln()).sum::<f64>();
        let white_mean = &whitener * &mean;
        if !(ln_det + white_mean.sum()).is_finite() {
            return Err(singular());
        }
        let whitening = Whitening::new(mean.as_slice(), whitener.as_slice());
        Ok(Self { mean, covariance, whitener, whitening, white_mean, precision, ln_det })
    }

    /// The same covariance about another mean.
    pub(super) fn moved_to(&self, mean: DVector<f64>) -> Self {
        let whitening = Whitening::new(mean.as_slice(), self.whitener.as_slice());
        Self { white_mean: &self.whitener * &mean, whitening, mean, ..self.clone() }
    }

    /// The mean μ.
    pub fn mean(&self) -> &DVector<f64> {
        &self.mean
    }

    /// The covariance Σ.
    pub fn covariance(&self) -> &DMatrix<f64> {
        &self.covariance
    }

    /// Draws from N(0, Σ).
    pub(super) fn deviate(&self, random: &mut dyn RngCore) -> DVector<f64> {
        let mut z = DVector::from_fn(self.mean.len(), |_, _| random.sample(StandardNormal));
        self.whitener.solve_lower_triangular_unchecked_mut(&mut z);
        z
    }
}

/// The parts of a cluster's sums: Σ w, the first moments, and the rest.
pub(super) fn split_moments(values: &mut [f64], d: usize) -> (&mut f64, &mut [f64], &mut [f64]) {
    let (mass, moments) = values.split_at_mut(1);
    let (first, second) = moments.split_at_mut(d);
    (&mut mass[0], first, second)
}

pub(super) fn is_diagonal(matrix: &DMatrix<f64>) -> bool {
    (0..matrix.ncols()).all(|b| (b + 1..matrix.nrows()).all(|a| matrix[(a, b)] == 0.0))
}

/// The saved form; the factors are worked out again, to the same bits.
#[derive(Serialize, Deserialize)]
struct Plain {
    mean: Vec<f64>,
    covariance: Vec<Vec<f64>>,
}

impl From<GaussianComponent> for Plain {
    fn from(component: GaussianComponent) -> Self {
        let rows = component.covariance.row_iter().map(|row| row.iter().copied().collect());
        Self { mean: component.mean.as_slice().to_vec(), covariance: rows.collect() }
    }
}

impl TryFrom<Plain> for GaussianComponent {
    type Error = Error;

    fn try_from(plain: Plain) -> Result<Self> {
        Self::new(&plain.mean, &plain.covariance)
    }
}
