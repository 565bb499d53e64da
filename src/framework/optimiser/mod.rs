//! Optimisers for the part of the M-step that has no closed form: the proportions' parameters.
//!
//! To add one, implement [`Optimiser`]. It needs only to improve the objective, not to finish:
//! EM calls it again at the next iteration.

mod argmin;
mod scoring;

use std::fmt::Debug;

use nalgebra::{DMatrix, DVector};

pub use self::argmin::{Lbfgs, TrustRegion};
pub use scoring::Scoring;

use crate::error::Result;

/// A way to raise an [`Objective`]. [`crate::check::optimiser`] tests an implementation.
pub trait Optimiser: Debug + Send + Sync {
    /// Returns a point that is better than `start`. The engine clamps it to the bounds, and keeps
    /// `start` if it is not better.
    ///
    /// `memory` is the optimiser's own, such as for a step size. It is empty at the first call of
    /// an EM run, and is kept from one call to the next.
    fn improve(
        &self,
        objective: &dyn Objective,
        start: &DVector<f64>,
        memory: &mut Vec<f64>,
    ) -> DVector<f64>;

    /// As [`improve`](Self::improve), for an optimiser that can fail. The engine then keeps `start`,
    /// and a fit that ends so has a warning with the error.
    fn try_improve(
        &self,
        objective: &dyn Objective,
        start: &DVector<f64>,
        memory: &mut Vec<f64>,
    ) -> Result<DVector<f64>> {
        Ok(self.improve(objective, start, memory))
    }
}

/// A function to maximise within a box: Q₁ less the penalties, on time rescaled to 0..1.
pub trait Objective {
    /// The lowest and highest value of each coordinate; they are equal for a held one.
    fn bounds(&self) -> &[(f64, f64)];

    /// The value at `theta`; −∞ where there is none.
    fn value(&self, theta: &DVector<f64>) -> f64;

    /// The gradient at `theta`.
    fn gradient(&self, theta: &DVector<f64>) -> DVector<f64>;

    /// The Fisher matrix at `theta`: a positive semi-definite stand-in for minus the Hessian.
    fn curvature(&self, theta: &DVector<f64>) -> DMatrix<f64>;

    /// The nearest point within the bounds.
    fn clamp(&self, mut theta: DVector<f64>) -> DVector<f64> {
        clamp(theta.as_mut_slice(), self.bounds());
        theta
    }
}

pub(crate) fn clamp(theta: &mut [f64], bounds: &[(f64, f64)]) {
    theta.iter_mut().zip(bounds).for_each(|(x, &(low, high))| *x = x.max(low).min(high));
}

/// The coordinates that are not pressed against a bound.
fn free_coordinates(
    theta: &DVector<f64>,
    gradient: &DVector<f64>,
    bounds: &[(f64, f64)],
) -> Vec<usize> {
    let pressed = |j: usize| {
        theta[j] <= bounds[j].0 && gradient[j] <= 0.0
            || theta[j] >= bounds[j].1 && gradient[j] >= 0.0
    };
    (0..theta.len()).filter(|&j| !pressed(j)).collect()
}
