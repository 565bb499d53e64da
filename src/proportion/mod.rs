//! Proportion models πₖ(t): how the clusters share the rows as time passes.
//!
//! Every model has πₖ = αₖ / Σₗ αₗ with α₁ = 1. To add one, implement [`Proportions`]: name a
//! cluster's parameters θ, and give ln α(t; θ) with its gradient. The engine derives Q₁, its
//! gradient and its curvature, and every optimiser and regulariser then works with the model.

mod any;
mod constant;
mod curves;
mod landmarks;
mod logit;
mod parameters;
mod rise_fall;
mod sigmoid;
mod timeline;

use std::fmt::Debug;

pub use any::AnyProportions;
pub use constant::Constant;
pub(crate) use curves::Curves;
pub use landmarks::Handover;
pub use logit::Logit;
pub(crate) use parameters::Layout;
pub use parameters::{Parameter, Parameters};
pub use rise_fall::RiseFall;
pub use sigmoid::{SharedSlope, SigmoidOnsets};
pub(crate) use timeline::Timeline;

use crate::name::short_type_name;
use crate::simd::{BLOCK_ROWS, Column};

/// The shape of a cluster's activation α(t).
///
/// Here time is rescaled so that the data span 0 to 1, and θ is in those units; each
/// [`Parameter`] says how it converts to the user's. [`crate::check::proportions`] tests an
/// implementation.
pub trait Proportions: Debug + Send + Sync {
    /// The parameters that each of clusters 2..K has, in the order of θ.
    fn parameters(&self) -> Vec<Parameter>;

    /// A θ that roughly follows `rise`. It is clamped to its bounds, then optimised.
    fn guess(&self, rise: &Rise) -> Vec<f64>;

    /// Returns ln α(t; θ), and writes ∂ ln α/∂θ to `gradient`.
    fn ln_alpha(&self, theta: &[f64], t: f64, gradient: &mut [f64]) -> f64;

    /// [`ln_alpha`](Self::ln_alpha) over a block of rows; `gradient` is empty when not wanted.
    /// Override it only for speed, and keep the values finite.
    fn ln_alpha_block(
        &self,
        theta: &[f64],
        t: &Column,
        value: &mut Column,
        gradient: &mut [Column],
    ) {
        /// Far below any α that matters, yet safe to multiply by a posterior of 0.
        const LOWEST: f64 = -1e30;
        let mut row = vec![0.0; theta.len()];
        for i in 0..BLOCK_ROWS {
            value[i] = self.ln_alpha(theta, t[i], &mut row);
            if value[i] < LOWEST {
                value[i] = LOWEST;
                row.fill(0.0);
            }
            gradient.iter_mut().zip(&row).for_each(|(column, &slope)| column[i] = slope);
        }
    }

    /// The name under which the model is shown and saved.
    fn name(&self) -> String {
        short_type_name::<Self>().to_owned()
    }

    /// Whether α depends on t. If not, the rows need no times.
    fn uses_time(&self) -> bool {
        true
    }

    /// Whether ln α is linear in θ, so that any cluster can be made the one with α = 1.
    fn is_linear(&self) -> bool {
        false
    }

    /// The θ of clusters 2..K that maximise Q₁ given each cluster's total posterior weight, where
    /// there is a formula.
    fn closed_form(&self, _weights: &[f64]) -> Option<Vec<Vec<f64>>> {
        None
    }
}

/// A rough description of a cluster's course, on time rescaled to 0..1.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rise {
    /// When the cluster sets in.
    pub start: f64,
    /// About how long that takes.
    pub width: f64,
    /// When it is last seen.
    pub end: f64,
    /// ln α once it has set in.
    pub ln_level: f64,
}

impl Rise {
    /// A cluster that is there all along.
    pub(crate) fn flat(ln_level: f64) -> Self {
        Self { start: 0.0, width: 1e-12, end: 1.0, ln_level }
    }
}
