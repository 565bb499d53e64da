//! The short way to a new proportion model: one curve in time.

use std::fmt::Debug;

use super::{Parameter, Proportions, Rise};

/// A cluster's activation α(t), where it depends on time alone. Every `Activation` is a
/// [`Proportions`]; implement that trait itself for covariates, groups, settings or speed.
///
/// Here time is rescaled so that the data span 0 to 1, and θ is in those units; each
/// [`Parameter`] says how it converts to the user's.
pub trait Activation: Debug + Send + Sync {
    /// The parameters that each of clusters 2..K has, in the order of θ.
    fn parameters(&self) -> Vec<Parameter>;

    /// A θ that roughly follows `rise`. It is clamped to its bounds, then optimised.
    fn guess(&self, rise: &Rise) -> Vec<f64>;

    /// Returns ln α(t; θ), and writes ∂ ln α/∂θ to `gradient`.
    fn ln_alpha(&self, theta: &[f64], t: f64, gradient: &mut [f64]) -> f64;
}

impl<A: Activation> Proportions for A {
    fn parameters(&self) -> Vec<Parameter> {
        Activation::parameters(self)
    }

    fn guess(&self, rise: &Rise) -> Vec<f64> {
        Activation::guess(self, rise)
    }

    fn ln_alpha(&self, theta: &[f64], t: f64, gradient: &mut [f64]) -> f64 {
        Activation::ln_alpha(self, theta, t, gradient)
    }
}
