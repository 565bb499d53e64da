//! The one EM engine. It knows the parts' traits and no concrete part.

mod e_step;
mod m_step;
mod observer;
mod q1;
mod run;
mod table;
mod variant;

pub(crate) use e_step::{Expectation, Mixture, Posterior};
pub(crate) use m_step::ProportionStep;
pub use observer::{Observer, Progress, StopReason};
pub(crate) use q1::{Order, Q1, Weighted, WeightedBlock};
pub(crate) use run::{Limits, Run};
pub(crate) use table::TimeTable;
pub use variant::EStep;
pub(crate) use variant::{Variant, is_distribution};

use crate::data::{Dataset, Summary};
use crate::density::Density;
use crate::error::Result;

/// The parameters of a mixture.
#[derive(Clone, Debug)]
pub(crate) struct State<C> {
    pub components: Vec<C>,
    pub theta: Vec<f64>,
}

/// Everything that stays the same through an EM run.
#[derive(Clone)]
pub(crate) struct Problem<'a, D> {
    pub data: &'a Dataset,
    pub summary: &'a Summary,
    pub density: &'a D,
    pub proportions: ProportionStep<'a>,
}

impl<D: Density> Problem<'_, D> {
    pub fn n_clusters(&self) -> usize {
        self.proportions.layout.n_clusters()
    }

    pub fn mixture<'a>(&'a self, state: &'a State<D::Component>) -> Mixture<'a, D> {
        let curves = self.proportions.curves(&state.theta);
        Mixture { density: self.density, components: &state.components, curves, variant: None }
    }

    /// What the priors and regularisers take from the log-likelihood.
    pub fn penalty(&self, state: &State<D::Component>) -> Result<f64> {
        Ok(self.density.penalty(&state.components) + self.proportions.penalty(&state.theta)?.0)
    }
}
