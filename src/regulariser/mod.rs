//! Regularisers: knowledge of the proportions' parameters, as a penalty on the objective.
//!
//! To add one, implement [`Regulariser`]. It works with any proportion model that has the
//! parameters it names. Several compose: pass each to
//! [`Builder::regulariser`](crate::Builder::regulariser), and their penalties add up. Priors on
//! centres and covariances are settings of [`Gaussian`](crate::Gaussian).

mod order;
mod prior;

use std::fmt::Debug;

pub use order::OnsetOrder;
pub use prior::{OnsetPrior, ParameterPrior};

use crate::error::Result;
use crate::proportion::Parameters;

/// A penalty that is subtracted from the log-likelihood. [`crate::check::regulariser`] tests an
/// implementation.
pub trait Regulariser: Debug + Send + Sync {
    /// Returns the penalty, and adds its derivatives to `gradient`, which is indexed like
    /// `parameters`. Both are in the user's units. An error ends the fit with that error.
    fn penalty(&self, parameters: &Parameters<'_>, gradient: &mut [f64]) -> Result<f64>;
}
