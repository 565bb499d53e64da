//! Proportions that do not change: the ordinary mixture.

use serde::{Deserialize, Serialize};

use super::{Parameter, Proportions, Rise};

/// αₖ = βₖ, so πₖ is constant and the rows need no times. Its one parameter is `ln_beta`, the
/// logarithm of πₖ/π₁.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Constant;

impl Proportions for Constant {
    fn parameters(&self) -> Vec<Parameter> {
        vec![Parameter::ln_level("ln_beta").between(-300.0, 300.0)]
    }

    fn guess(&self, rise: &Rise) -> Vec<f64> {
        vec![rise.ln_level]
    }

    fn ln_alpha(&self, theta: &[f64], _: f64, gradient: &mut [f64]) -> f64 {
        gradient[0] = 1.0;
        theta[0]
    }

    fn name(&self) -> String {
        "constant".into()
    }

    fn uses_time(&self) -> bool {
        false
    }

    fn is_linear(&self) -> bool {
        true
    }

    fn closed_form(&self, weights: &[f64]) -> Option<Vec<Vec<f64>>> {
        let total: f64 = weights.iter().sum();
        let ln_share = |weight: f64| (weight / total).max(1e-100).ln();
        Some(
            weights[1..]
                .iter()
                .map(|&weight| vec![ln_share(weight) - ln_share(weights[0])])
                .collect(),
        )
    }
}
