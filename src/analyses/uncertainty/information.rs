//! The observed information of θ, with the densities profiled out.
//!
//! At an optimum of the densities for a given θ, the profile likelihood's gradient is that of Q₁.
//! Differences of that gradient give its Hessian, whose inverse is the θ block of the inverse of
//! the full observed information. So no density has to supply a derivative.

use std::ops::ControlFlow;

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::Flag;
use crate::density::Density;
use crate::em::{Limits, Problem, Run, State};
use crate::error::Result;
use crate::optimiser::Objective;

/// The step of the differences, in standard errors at known labels.
const STEP: f64 = 0.05;
/// A direction with less than this share of its parameters' information counts as flat.
const FLAT: f64 = 1e-5;
/// A larger error, of a logarithm or in spans, says that the parameter could be anything.
const WIDEST: f64 = 5.0;
/// The longest step in θ, over which the gradient is still close to linear.
const LONGEST_STEP: f64 = 0.01;
/// A parameter with more than this share of itself along flat directions is unidentified.
const FLAT_SHARE: f64 = 1e-4;
/// So is one whose error at known labels is this many times its size.
const HOPELESS: f64 = 1e3;

/// The standard error of each entry of θ, in the user's units.
pub(super) fn standard_errors<D: Density>(
    problem: &Problem<'_, D>,
    state: &State<D::Component>,
) -> Result<Vec<Result<f64, Flag>>> {
    let (step, theta) = (&problem.proportions, &state.theta);
    let mixture = problem.mixture(state);
    let fisher = step
        .objective(&mixture.weighted(problem.data, &[]))
        .curvature(&DVector::from_column_slice(theta));
    let unit = |at: usize| fisher[(at, at)].sqrt().recip();
    let mut errors: Vec<Result<f64, Flag>> = (0..theta.len())
        .map(|at| match step.bounds[at] {
            (low, high) if low == high => Err(Flag::Held),
            _ if step.is_on_bound(theta, at) => Err(Flag::OnBound),
            _ if unit(at) < HOPELESS * (1.0 + theta[at].abs()) => Ok(unit(at)),
            _ => Err(Flag::Unidentified),
        })
        .collect();
    let free: Vec<usize> = (0..theta.len()).filter(|&at| errors[at].is_ok()).collect();
    if free.is_empty() {
        return Ok(errors);
    }

    let column = |&at: &usize| {
        let h = (STEP * unit(at)).min(LONGEST_STEP);
        let slope = (profile_gradient(problem, state, at, -h)?
            - profile_gradient(problem, state, at, h)?)
            / (2.0 * h);
        Ok(DVector::from_iterator(
            free.len(),
            free.iter().map(|&other| slope[other] * unit(other) * unit(at)),
        ))
    };
    let columns = free.par_iter().map(column).collect::<Result<Vec<_>>>()?;
    let eigen =
        DMatrix::from_columns(&columns).symmetric_part().try_symmetric_eigen(f64::EPSILON, 10_000);

    let kinds: Vec<_> = step.layout.entries().zip(step.layout.scales()).collect();
    for (row, &at) in free.iter().enumerate() {
        let (mut variance, mut flat) = (0.0, if eigen.is_some() { 0.0 } else { 1.0 });
        for (value, vector) in
            eigen.iter().flat_map(|e| e.eigenvalues.iter().zip(e.eigenvectors.column_iter()))
        {
            if *value > FLAT {
                variance += vector[row].powi(2) / value
            } else {
                flat += vector[row].powi(2)
            }
        }
        let (error, (kind, scale)) = (variance.sqrt() * unit(at), kinds[at]);
        // A large rate or level can have a large error and still be well known.
        let widest = if kind.is_time() {
            1.0
        } else if kind.is_logarithm() {
            WIDEST
        } else {
            f64::MAX
        };
        errors[at] = if flat < FLAT_SHARE && error < widest {
            Ok(error * scale)
        } else {
            Err(Flag::Unidentified)
        };
    }
    Ok(errors)
}

/// The gradient by θ once entry `at` has moved by `shift`, and the densities have followed.
fn profile_gradient<D: Density>(
    problem: &Problem<'_, D>,
    state: &State<D::Component>,
    at: usize,
    shift: f64,
) -> Result<DVector<f64>> {
    let (mut moved, mut held) = (state.clone(), problem.clone());
    moved.theta[at] += shift;
    held.proportions.bounds = moved.theta.iter().map(|&value| (value, value)).collect();
    let mut run = Run::new(moved);
    let limits =
        Limits { max_iterations: 300, tolerance: (1e-9 / problem.data.total_weight()).max(1e-14) };
    run.advance(&held, limits, &|_| ControlFlow::Continue(()))?;
    let mixture = problem.mixture(&run.state);
    let rows = mixture.weighted(problem.data, &[]);
    Ok(problem.proportions.objective(&rows).gradient(&DVector::from_column_slice(&run.state.theta)))
}
