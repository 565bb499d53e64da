//! Regularisers: knowledge of the proportions' parameters, as a penalty on the objective.
//!
//! To add one, implement [`Regulariser`]. It works with any proportion model that has the
//! parameters it names. Several compose: pass each to
//! [`Builder::regulariser`](crate::Builder::regulariser), and their penalties add up. Priors on
//! centres and covariances are settings of [`Gaussian`](crate::Gaussian).

mod order;
mod prior;
mod roughness;

use std::fmt::Debug;

use nalgebra::DMatrix;
pub use order::OnsetOrder;
pub use prior::{OnsetPrior, ParameterPrior};
pub use roughness::Roughness;

use crate::error::Result;
use crate::proportion::Parameters;

/// A penalty that is subtracted from the log-likelihood. [`crate::check::regulariser`] tests an
/// implementation.
pub trait Regulariser: Debug + Send + Sync {
    /// Returns the penalty, and adds its derivatives to `gradient`, which is indexed like
    /// `parameters`. Both are in the user's units. An error ends the fit with that error.
    fn penalty(&self, parameters: &Parameters<'_>, gradient: &mut [f64]) -> Result<f64>;

    /// Adds the penalty's second derivatives, which must be positive semi-definite, and returns
    /// `true`. Write it only for speed: by default they are taken by differences.
    fn add_hessian(&self, _parameters: &Parameters<'_>, _hessian: &mut DMatrix<f64>) -> bool {
        false
    }

    /// Whether it is no knowledge of any cluster, but treats all alike for any K. The criteria
    /// then count the [effective parameters](crate::Fit::effective_parameters) that it leaves.
    fn only_smooths(&self) -> bool {
        false
    }
}
