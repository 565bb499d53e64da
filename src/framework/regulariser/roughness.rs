//! A penalty on the steps between a spline's neighbouring coefficients (Eilers and Marx).

use nalgebra::DMatrix;

use super::Regulariser;
use crate::error::{Result, check_non_negative, require};
use crate::proportion::{Parameter, Parameters};

/// A prior under which the log-odds of two clusters step by about √2 from one knot to the next.
const DEFAULT_LAMBDA: f64 = 0.5;

/// Keeps a [`Spline`](crate::Spline) smooth, with the penalty λ Σⱼ Σₖ (Δcₖⱼ − Δc̄ⱼ)².
///
/// Δcₖⱼ is the step from a coefficient to the next, and Δc̄ⱼ its mean over all K clusters, so it
/// does not matter which has α = 1. A large λ leaves constant proportions. The criteria count the
/// [effective parameters](crate::Fit::effective_parameters).
#[derive(Clone, Debug, PartialEq)]
pub struct Roughness {
    lambda: f64,
}

impl Default for Roughness {
    /// λ = 0.5.
    fn default() -> Self {
        Self::new(DEFAULT_LAMBDA)
    }
}

impl Roughness {
    /// The penalty of strength `lambda`.
    pub fn new(lambda: f64) -> Self {
        Self { lambda }
    }

    /// Its strength λ.
    pub fn lambda(&self) -> f64 {
        self.lambda
    }
}

/// For each pair of neighbouring coefficients, their positions in each of clusters 2..K.
fn neighbours(parameters: &Parameters<'_>) -> Result<Vec<Vec<(usize, usize)>>> {
    let has_coefficients = parameters.kinds().iter().any(Parameter::is_coefficient);
    let wanted = "a spline, since `Roughness` smooths its coefficients";
    require(has_coefficients, "the proportion model", "of another kind", wanted)?;
    let are_neighbours = |pair: &&[Parameter]| {
        pair.iter().all(Parameter::is_coefficient) && pair[0].group() == pair[1].group()
    };
    let positions = |pair: &[Parameter]| {
        let at = |j: usize, cluster| parameters.position(pair[j].name(), cluster);
        (1..parameters.n_clusters()).map(|cluster| Ok((at(0, cluster)?, at(1, cluster)?))).collect()
    };
    parameters.kinds().windows(2).filter(are_neighbours).map(positions).collect()
}

impl Regulariser for Roughness {
    fn penalty(&self, parameters: &Parameters<'_>, gradient: &mut [f64]) -> Result<f64> {
        check_non_negative("the roughness penalty", self.lambda)?;
        let step = |&(early, late): &(usize, usize)| parameters[late] - parameters[early];
        let mut squares = 0.0;
        for pairs in neighbours(parameters)? {
            let mean = pairs.iter().map(step).sum::<f64>() / parameters.n_clusters() as f64;
            // The first cluster's step is 0.
            squares += mean * mean;
            for pair @ &(early, late) in &pairs {
                let excess = step(pair) - mean;
                squares += excess * excess;
                gradient[late] += 2.0 * self.lambda * excess;
                gradient[early] -= 2.0 * self.lambda * excess;
            }
        }
        Ok(self.lambda * squares)
    }

    fn add_hessian(&self, parameters: &Parameters<'_>, hessian: &mut DMatrix<f64>) -> bool {
        let Ok(neighbours) = neighbours(parameters) else { return false };
        let share = 1.0 / parameters.n_clusters() as f64;
        for pairs in &neighbours {
            for (a, b) in pairs.iter().flat_map(|a| pairs.iter().map(move |b| (a, b))) {
                let by_steps = 2.0 * self.lambda * (f64::from(a == b) - share);
                hessian[(a.0, b.0)] += by_steps;
                hessian[(a.1, b.1)] += by_steps;
                hessian[(a.0, b.1)] -= by_steps;
                hessian[(a.1, b.0)] -= by_steps;
            }
        }
        true
    }

    fn only_smooths(&self) -> bool {
        true
    }
}
