//! Quadratic priors: λ Σₖ (θₖ − priorₖ)² over the clusters that have one.

use super::Regulariser;
use crate::error::{Result, check_finite, check_length, check_non_negative};
use crate::proportion::Parameters;

/// Draws one parameter of clusters 2..K towards prior values, with the penalty λ Σ (θₖ − priorₖ)².
#[derive(Clone, Debug, PartialEq)]
pub struct ParameterPrior {
    name: String,
    priors: Vec<Option<f64>>,
    lambda: f64,
}

type Priors = Vec<Option<f64>>;

fn listed(priors: impl IntoIterator<Item = impl Into<Option<f64>>>, map: fn(f64) -> f64) -> Priors {
    priors.into_iter().map(|prior| prior.into().map(map)).collect()
}

impl ParameterPrior {
    /// On the parameter `name`. `priors` lists clusters 2..K, with `None` for no prior.
    pub fn new(
        name: &str,
        priors: impl IntoIterator<Item = impl Into<Option<f64>>>,
        lambda: f64,
    ) -> Self {
        Self { name: name.to_owned(), priors: listed(priors, |prior| prior), lambda }
    }

    /// On the slopes γ, with the penalty λ Σ (ln γₖ − ln priorₖ)².
    pub fn slopes(gamma: impl IntoIterator<Item = impl Into<Option<f64>>>, lambda: f64) -> Self {
        Self::new("ln_gamma", listed(gamma, f64::ln), lambda)
    }

    /// On the levels β, with the penalty λ Σ (ln βₖ − ln priorₖ)².
    pub fn levels(beta: impl IntoIterator<Item = impl Into<Option<f64>>>, lambda: f64) -> Self {
        Self::new("ln_beta", listed(beta, f64::ln), lambda)
    }
}

impl Regulariser for ParameterPrior {
    fn penalty(&self, parameters: &Parameters<'_>, gradient: &mut [f64]) -> Result<f64> {
        check_non_negative("lambda", self.lambda)?;
        let wanted = parameters.n_clusters() - 1;
        check_length("priors (one for each of clusters 2..K)", wanted, self.priors.len())?;
        let mut penalty = 0.0;
        for (cluster, &prior) in (1..).zip(&self.priors) {
            let Some(prior) = prior else { continue };
            check_finite("a prior", prior)?;
            for at in parameters.positions(&self.name, cluster)? {
                let gap = parameters[at] - prior;
                penalty += self.lambda * gap * gap;
                gradient[at] += 2.0 * self.lambda * gap;
            }
        }
        Ok(penalty)
    }
}

/// The paper's prior on onsets, λ‖τ − prior‖², for any subset of the clusters.
///
/// ```
/// # use mixseq::OnsetPrior;
/// let prior = OnsetPrior::new([Some(450.0), None, Some(2450.0)], 0.01);
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct OnsetPrior(ParameterPrior);

impl OnsetPrior {
    /// `onsets` lists clusters 2..K, with `None` for no prior. λ is per squared unit of the user's
    /// time: a prior with standard deviation s has λ = 1/(2s²).
    pub fn new(onsets: impl IntoIterator<Item = impl Into<Option<f64>>>, lambda: f64) -> Self {
        Self(ParameterPrior::new("tau", onsets, lambda))
    }
}

impl Regulariser for OnsetPrior {
    fn penalty(&self, parameters: &Parameters<'_>, gradient: &mut [f64]) -> Result<f64> {
        self.0.penalty(parameters, gradient)
    }
}
