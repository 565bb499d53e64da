//! The one EM engine. It knows the parts' traits and no concrete part.

mod annealed;
mod approximation;
mod e_step;
mod hard;
mod kept;
mod m_step;
mod mixture;
mod nodes;
mod observer;
mod penalty;
mod q1;
mod run;
mod stochastic;
mod table;
mod variant;

pub use annealed::Annealed;
pub(crate) use approximation::{Approximation, consecutive};
pub(crate) use e_step::Expectation;
pub use hard::Hard;
use kept::Kept;
pub(crate) use m_step::ProportionStep;
pub(crate) use mixture::{Mixture, Posterior};
pub use observer::{Observer, Progress, StopReason};
pub(crate) use q1::{Order, Q1, Weighted, WeightedBlock};
pub(crate) use run::{Limits, Run};
pub use stochastic::Stochastic;
pub(crate) use table::TimeTable;
pub use variant::EStep;
pub(crate) use variant::{Variant, is_distribution};

use crate::data::{Dataset, Summary};
use crate::density::{Density, Sums};
use crate::error::Result;

/// The parameters of a mixture.
#[derive(Clone, Debug)]
pub(crate) struct State<C> {
    pub components: Vec<C>,
    pub theta: Vec<f64>,
}

/// Everything that stays the same through an EM run.
#[derive(Clone)]
pub(crate) struct Problem<'a, D: Density> {
    pub data: &'a Dataset,
    pub summary: &'a Summary,
    pub density: &'a D,
    /// The components, if they are held and only the proportions are fitted.
    pub held: Option<&'a [D::Component]>,
    pub proportions: ProportionStep<'a>,
}

impl<D: Density> Problem<'_, D> {
    pub fn n_clusters(&self) -> usize {
        self.proportions.layout.n_clusters()
    }

    /// Whether the densities tie each cluster to its number.
    pub fn names_clusters(&self) -> bool {
        self.held.is_some() || self.density.describe().names_clusters()
    }

    /// The M-step of the densities, unless they are held.
    pub fn maximise(&self, components: &mut [D::Component], sums: &[Sums]) -> Result<()> {
        if self.held.is_some() {
            return Ok(());
        }
        self.density.maximise(components, sums, self.summary)
    }

    /// As [`Density::collapse`]. A held component owes nothing to these rows, so it is sound.
    pub fn collapse(&self, component: &D::Component, rows: f64) -> Option<f64> {
        self.density.collapse(component, rows, self.summary).filter(|_| self.held.is_none())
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
