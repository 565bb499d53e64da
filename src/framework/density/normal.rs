//! A mean and a covariance, with the factors that the kernels need.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use rand::{Rng, RngCore};
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use super::spread::{Spread, singular};
use crate::error::{Error, Result, check_finite, check_length, check_positive, require};
use crate::simd::{self, Column, Whitening};

/// With more features than this, a diagonal covariance is saved as its variances alone.
const MOST_SAVED_AS_MATRIX: usize = 100;

/// The parameters of one Gaussian cluster.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "Plain", try_from = "Plain")]
pub struct GaussianComponent {
    mean: DVector<f64>,
    pub(super) spread: Arc<Spread>,
    /// `None` if the covariance is diagonal.
    pub(super) whitened: Option<Arc<Whitened>>,
}

/// The whitener W together with a mean μ.
#[derive(Debug, PartialEq)]
pub(super) struct Whitened {
    /// W and μ as the kernels want them.
    pub kernel: Whitening,
    /// Wμ, which lets clusters with one Σ share the whitening of x.
    pub mean: DVector<f64>,
}

impl GaussianComponent {
    /// From a mean, and the rows of a symmetric, positive definite covariance.
    pub fn new(mean: &[f64], covariance: &[impl AsRef<[f64]>]) -> Result<Self> {
        let d = mean.len();
        check_mean(mean)?;
        check_length("covariance rows", d, covariance.len())?;
        for row in covariance {
            check_length("entries in a covariance row", d, row.as_ref().len())?;
        }
        let covariance = DMatrix::from_fn(d, d, |a, b| covariance[a].as_ref()[b]);
        covariance.iter().try_for_each(|&x| check_finite("a Gaussian parameter", x))?;
        let scale = |a: usize| covariance[(a, a)].abs().sqrt();
        let mirrored = |a, b| {
            let epsilon = 1e-9 * scale(a) * scale(b);
            approx::abs_diff_eq!(covariance[(a, b)], covariance[(b, a)], epsilon = epsilon)
        };
        let symmetric = (0..d).all(|a| (0..a).all(|b| mirrored(a, b)));
        require(symmetric, "a covariance", "not symmetric", "symmetric")?;
        let about_mean = |spread| Self::about(DVector::from_column_slice(mean), Arc::new(spread));
        Spread::of(covariance).and_then(about_mean).map_err(|_| {
            Error::invalid("a covariance", "singular or indefinite", "positive definite")
        })
    }

    /// From a mean, and the variances of uncorrelated features.
    pub fn diagonal(mean: &[f64], variances: &[f64]) -> Result<Self> {
        check_mean(mean)?;
        check_length("variances", mean.len(), variances.len())?;
        variances.iter().try_for_each(|&variance| check_positive("a variance", variance))?;
        let spread = Spread::diagonal(DVector::from_column_slice(variances))?;
        Self::about(DVector::from_column_slice(mean), Arc::new(spread))
    }

    pub(super) fn about(mean: DVector<f64>, spread: Arc<Spread>) -> Result<Self> {
        let whitened = spread.whitener.as_ref().map(|whitener| {
            let kernel = Whitening::new(mean.as_slice(), whitener.as_slice());
            Arc::new(Whitened { kernel, mean: whitener * &mean })
        });
        let reach = whitened.as_ref().map_or(&mean, |whitened| &whitened.mean).sum();
        if reach.is_finite() { Ok(Self { mean, spread, whitened }) } else { Err(singular()) }
    }

    /// The mean μ.
    pub fn mean(&self) -> &DVector<f64> {
        &self.mean
    }

    /// The covariance Σ. A diagonal one is built when first asked for; its
    /// [`variances`](Self::variances) cost nothing.
    pub fn covariance(&self) -> &DMatrix<f64> {
        self.spread.matrix()
    }

    /// The diagonal of Σ.
    pub fn variances(&self) -> &DVector<f64> {
        &self.spread.variances
    }

    /// Writes δ = (x − μ)ᵀ Σ⁻¹ (x − μ).
    pub(super) fn distance(&self, x: &[Column], out: &mut Column) {
        let precision = self.spread.precision.as_slice();
        match &self.whitened {
            Some(whitened) => whitened.kernel.distance(x, out),
            None => simd::diagonal_distance(x, self.mean.as_slice(), precision, out),
        }
    }

    /// Draws from N(0, Σ).
    pub(super) fn deviate(&self, random: &mut dyn RngCore) -> DVector<f64> {
        let mut z = DVector::from_fn(self.mean.len(), |_, _| random.sample(StandardNormal));
        self.spread.colour(&mut z);
        z
    }
}

fn check_mean(mean: &[f64]) -> Result<()> {
    if mean.is_empty() {
        return Err(Error::NoFeatures);
    }
    mean.iter().try_for_each(|&x| check_finite("a Gaussian parameter", x))
}

/// The parts of a cluster's sums: Σ w, the first moments, and the rest.
pub(super) fn split_moments(values: &mut [f64], d: usize) -> (&mut f64, &mut [f64], &mut [f64]) {
    let (mass, moments) = values.split_at_mut(1);
    let (first, second) = moments.split_at_mut(d);
    (&mut mass[0], first, second)
}

/// The saved form; the factors are worked out again, to the same bits.
#[derive(Serialize, Deserialize)]
struct Plain {
    mean: Vec<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    covariance: Vec<Vec<f64>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    variances: Vec<f64>,
}

impl From<GaussianComponent> for Plain {
    fn from(component: GaussianComponent) -> Self {
        let mean = component.mean.as_slice().to_vec();
        if component.spread.is_diagonal() && mean.len() > MOST_SAVED_AS_MATRIX {
            let variances = component.variances().as_slice().to_vec();
            return Self { mean, covariance: Vec::new(), variances };
        }
        let rows = component.covariance().row_iter().map(|row| row.iter().copied().collect());
        Self { mean, covariance: rows.collect(), variances: Vec::new() }
    }
}

impl TryFrom<Plain> for GaussianComponent {
    type Error = Error;

    fn try_from(plain: Plain) -> Result<Self> {
        if plain.covariance.is_empty() && !plain.variances.is_empty() {
            return Self::diagonal(&plain.mean, &plain.variances);
        }
        Self::new(&plain.mean, &plain.covariance)
    }
}
