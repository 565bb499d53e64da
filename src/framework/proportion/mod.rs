//! Proportion models πₖ(t): how the clusters share the rows as time passes.
//!
//! Every model has πₖ = αₖ / Σₗ αₗ with α₁ = 1. To add one, implement [`Activation`]: name a
//! cluster's parameters θ, and give ln α(t; θ) with its gradient. The engine derives Q₁, its
//! gradient and its curvature, and every optimiser and regulariser then works with the model.

mod activation;
mod any;
mod any_shape;
mod by_group;
mod constant;
mod covariates;
mod curves;
mod landmarks;
mod logit;
mod nested;
mod parameter;
mod parameters;
mod rise_fall;
mod sigmoid;
mod spline;
mod timeline;

use std::fmt::Debug;

pub use activation::Activation;
pub use any::AnyProportions;
pub use any_shape::AnyShape;
pub use by_group::ByGroup;
pub use constant::Constant;
pub use covariates::WithCovariates;
pub(crate) use curves::Curves;
pub use landmarks::Handover;
pub use logit::Logit;
pub use parameter::Parameter;
pub(crate) use parameters::Layout;
pub use parameters::Parameters;
pub use rise_fall::RiseFall;
pub use sigmoid::{SharedSlope, SigmoidOnsets};
pub use spline::Spline;
pub(crate) use timeline::Timeline;

use crate::data::{Dataset, Input};
use crate::error::Result;
use crate::name::short_type_name;
use crate::simd::{BLOCK_ROWS, Column};

/// The shape of a cluster's activation α(t).
///
/// Here time is rescaled so that the data span 0 to 1, and θ is in those units; each
/// [`Parameter`] says how it converts to the user's. [`crate::check::proportions`] tests an
/// implementation.
///
/// Where α depends on time alone, implement the shorter [`Activation`]. Here, write `parameters`,
/// `guess`, and either `ln_alpha` or both [`context`](Self::context) and
/// [`ln_alpha_given`](Self::ln_alpha_given).
pub trait Proportions: Debug + Send + Sync {
    /// The parameters that each of clusters 2..K has, in the order of θ.
    fn parameters(&self) -> Vec<Parameter>;

    /// A θ that roughly follows `rise`. It is clamped to its bounds, then optimised.
    fn guess(&self, rise: &Rise) -> Vec<f64>;

    /// Returns ln α(t; θ), and writes ∂ ln α/∂θ to `gradient`. A model with a context has no such
    /// value, and leaves this at NaN; any other that does so is refused.
    fn ln_alpha(&self, _theta: &[f64], _t: f64, _gradient: &mut [f64]) -> f64 {
        f64::NAN
    }

    /// [`ln_alpha`](Self::ln_alpha) over a block of rows; `gradient` is empty when not wanted.
    /// Override it only for speed, and keep the values finite.
    fn ln_alpha_block(
        &self,
        theta: &[f64],
        t: &Column,
        value: &mut Column,
        gradient: &mut [Column],
    ) {
        row_by_row(theta.len(), value, gradient, |i, row| self.ln_alpha(theta, t[i], row));
    }

    /// What α depends on beside t: covariates, or the row's group.
    fn context(&self) -> Vec<Input> {
        Vec::new()
    }

    /// [`ln_alpha`](Self::ln_alpha) for a row with this [`context`](Self::context).
    fn ln_alpha_given(&self, theta: &[f64], t: f64, _context: &[f64], gradient: &mut [f64]) -> f64 {
        self.ln_alpha(theta, t, gradient)
    }

    /// [`ln_alpha_block`](Self::ln_alpha_block) with one column for each input of the context.
    fn ln_alpha_block_given(
        &self,
        theta: &[f64],
        t: &Column,
        context: &[Column],
        value: &mut Column,
        gradient: &mut [Column],
    ) {
        if context.is_empty() {
            return self.ln_alpha_block(theta, t, value, gradient);
        }
        let mut inputs = vec![0.0; context.len()];
        row_by_row(theta.len(), value, gradient, |i, row| {
            inputs.iter_mut().zip(context).for_each(|(input, column)| *input = column[i]);
            self.ln_alpha_given(theta, t[i], &inputs, row)
        });
    }

    /// Fills in the settings that depend on the rows, such as their groups, and leaves any that
    /// are filled in already. A fit calls it first, on its own copy, and the model keeps that copy.
    fn adapt(&mut self, _data: &Dataset) -> Result<()> {
        Ok(())
    }

    /// Times, in the user's units, between which α may turn, such as a spline's knots. Onsets are
    /// sought about each, however close they lie. A [`Parameter::time`] needs no listing.
    fn breakpoints(&self) -> Vec<f64> {
        Vec::new()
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

/// Fills a block from `ln_alpha(i, gradient of row i)`.
fn row_by_row(
    n_parameters: usize,
    value: &mut Column,
    gradient: &mut [Column],
    mut ln_alpha: impl FnMut(usize, &mut [f64]) -> f64,
) {
    /// Far below any α that matters, yet safe to multiply by a posterior of 0.
    const LOWEST: f64 = -1e30;
    let mut row = vec![0.0; n_parameters];
    for i in 0..BLOCK_ROWS {
        value[i] = ln_alpha(i, &mut row);
        if value[i] < LOWEST {
            value[i] = LOWEST;
            row.fill(0.0);
        }
        gradient.iter_mut().zip(&row).for_each(|(column, &slope)| column[i] = slope);
    }
}

/// A rough description of a cluster's rise, on time rescaled to 0..1.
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
