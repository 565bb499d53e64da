//! A fitted model with the account of its fit.

use std::ops::{Deref, DerefMut};

use super::{MixtureModel, StartRecord, Warning};
use crate::density::{Density, Gaussian};
use crate::em::StopReason;
use crate::proportion::SigmoidOnsets;
use crate::search::{SAME_OPTIMUM, Settings};

/// The winner of a fit. It dereferences to its [`MixtureModel`], so it also predicts and saves.
#[derive(Clone, Debug)]
pub struct Fit<D: Density = Gaussian, P = SigmoidOnsets> {
    pub(super) model: MixtureModel<D, P>,
    pub(crate) settings: Settings,
    pub(super) n_rows: usize,
    pub(super) total_weight: f64,
    /// The weight that counts as one row.
    pub(crate) row_weight: f64,
    pub(super) n_parameters: usize,
    pub(super) effective_parameters: f64,
    /// For each group that the proportions tell apart, each cluster's posterior weight.
    pub(super) group_weights: Vec<Vec<f64>>,
    pub(super) entropy: f64,
    /// The criterion for correlated rows, which only a sweep can work out.
    pub(crate) correlated_bic: Option<f64>,
    /// The objective, less what collapsed clusters contribute to it.
    pub(crate) earned_objective: f64,
    pub(super) shares: Vec<f64>,
    pub(super) log_likelihoods: Vec<f64>,
    pub(super) objectives: Vec<f64>,
    pub(super) stop: StopReason,
    pub(crate) warnings: Vec<Warning>,
    pub(super) starts: Vec<StartRecord>,
    pub(super) winner: usize,
    pub(super) reached: usize,
}

impl<D: Density, P> Deref for Fit<D, P> {
    type Target = MixtureModel<D, P>;

    fn deref(&self) -> &Self::Target {
        &self.model
    }
}

impl<D: Density, P> DerefMut for Fit<D, P> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.model
    }
}

impl<D: Density, P> Fit<D, P> {
    /// The model.
    pub fn model(&self) -> &MixtureModel<D, P> {
        &self.model
    }

    /// The model alone.
    pub fn into_model(self) -> MixtureModel<D, P> {
        self.model
    }

    /// The number of rows that were given.
    pub fn n_rows(&self) -> usize {
        self.n_rows
    }

    /// Σᵢ wᵢ ln Σₖ πₖ(tᵢ) fₖ(xᵢ), of the features after any preprocessing.
    pub fn log_likelihood(&self) -> f64 {
        self.log_likelihoods[self.iterations() - 1]
    }

    /// The log-likelihood less all penalties: what EM maximises.
    pub fn objective(&self) -> f64 {
        self.objectives[self.iterations() - 1]
    }

    /// The log-likelihood after each E-step of the winning run.
    pub fn history(&self) -> &[f64] {
        &self.log_likelihoods
    }

    /// The objective after each E-step of the winning run. It never falls, unless an
    /// [`EStep`](crate::EStep) of another kind was chosen.
    pub fn objective_history(&self) -> &[f64] {
        &self.objectives
    }

    /// The E-steps of the winning run.
    pub fn iterations(&self) -> usize {
        self.objectives.len()
    }

    /// Why the winning run ended.
    pub fn stop(&self) -> StopReason {
        self.stop
    }

    /// The number of free parameters; held ones are not counted.
    pub fn n_parameters(&self) -> usize {
        self.n_parameters
    }

    /// The p of the criteria: [`n_parameters`](Self::n_parameters), less the degrees of freedom
    /// that a [`Roughness`](crate::Roughness) penalty takes away.
    pub fn effective_parameters(&self) -> f64 {
        self.effective_parameters
    }

    /// 2p − 2 ln L; lower is better.
    pub fn aic(&self) -> f64 {
        2.0 * self.effective_parameters + self.deviance()
    }

    /// p ln n − 2 ln L, with n the total weight; lower is better.
    ///
    /// Weights that average less than 1 cannot be counts of rows, so every criterion scales them
    /// to average 1.
    pub fn bic(&self) -> f64 {
        self.bic_of_correlated_rows(1.0)
    }

    /// BIC where `r` neighbouring rows tell as much as one: p ln(n / r) − 2 ln L / r.
    pub(crate) fn bic_of_correlated_rows(&self, r: f64) -> f64 {
        let rows = self.total_weight / self.row_weight;
        // However alike the rows, a parameter costs what AIC would charge, or what BIC would.
        let cost = (rows / r).ln().max(rows.ln().min(2.0));
        self.effective_parameters * cost + self.deviance() / r
    }

    /// BIC − 2 Σᵢ ln maxₖ yᵢₖ, which also charges for overlap; lower is better.
    pub fn icl(&self) -> f64 {
        self.bic() + 2.0 * self.entropy / self.row_weight
    }

    /// −2 ln L, in rows.
    pub(crate) fn deviance(&self) -> f64 {
        -2.0 * self.log_likelihood() / self.row_weight
    }

    /// Each cluster's share of the posterior weight.
    pub fn shares(&self) -> &[f64] {
        &self.shares
    }

    /// Reasons for caution.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Every run of the search.
    pub fn starts(&self) -> &[StartRecord] {
        &self.starts
    }

    /// The run that won.
    pub fn winner(&self) -> &StartRecord {
        &self.starts[self.winner]
    }

    /// The number of fresh starts, moves aside.
    pub fn n_starts(&self) -> usize {
        self.starts.iter().filter(|start| !start.is_move()).count()
    }

    /// How many of the fresh starts reached the winner's optimum. If only one did, more starts
    /// may find a better one.
    pub fn starts_reaching_winner(&self) -> usize {
        self.reached
    }

    /// Gives way to `other`, a further search of the same problem, if that found a better optimum.
    pub(crate) fn challenge(&mut self, mut other: Self) {
        if other.earned_objective > self.earned_objective + SAME_OPTIMUM * self.total_weight {
            other.winner += self.starts.len();
            other.starts.splice(..0, self.starts.drain(..));
            other.settings = self.settings.clone();
            *self = other;
        }
    }
}
