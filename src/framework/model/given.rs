//! A starting point that the user gives: a partition, or a model.

use std::sync::Arc;

use super::{MixtureModel, Prepared, Warning};
use crate::density::Density;
use crate::em::{Mixture, Problem, State};
use crate::error::{Result, check_length, require};
use crate::init::{self, Numbering};
use crate::proportion::{Constant, Curves, Layout, Parameter, Proportions};

#[derive(Clone, Debug)]
pub(crate) enum Given<D: Density, P> {
    Partition(Arc<[usize]>),
    Model(Box<MixtureModel<D, P>>),
    /// A model of other rows, whose proportions need not suit these.
    Densities(Box<MixtureModel<D, P>>),
}

impl<D: Density, P: Proportions> Given<D, P> {
    pub(super) fn model(&self) -> Option<&MixtureModel<D, P>> {
        match self {
            Self::Partition(_) => None,
            Self::Model(model) | Self::Densities(model) => Some(model),
        }
    }

    pub(super) fn state(
        &self,
        problem: &Problem<'_, D>,
        rows: &Prepared<'_>,
    ) -> Result<State<D::Component>> {
        match self {
            Self::Partition(labels) => {
                init::check_partition(labels, rows.n_rows, problem.n_clusters())?;
                let kept = rows.kept.as_ref().map(|kept| kept.iter().map(|&i| labels[i]).collect());
                let labels = kept.unwrap_or_else(|| labels.to_vec());
                init::state_from(problem, &problem.data.time_order(), labels, Numbering::Given)
            }
            Self::Model(model) => {
                model.check_densities(problem)?;
                model.own_state(problem)
            }
            Self::Densities(model) => {
                model.check_densities(problem)?;
                let objective = |state: &State<D::Component>| {
                    let expectation = problem.mixture(state).expect(problem.data, &mut []);
                    problem.penalty(state).map(|penalty| expectation.log_likelihood - penalty)
                };
                let dated = model.dated_state(problem)?;
                match model.own_state(problem) {
                    Ok(own) if objective(&own)? >= objective(&dated)? => Ok(own),
                    _ => Ok(dated),
                }
            }
        }
    }

    /// Names the clusters of a starting model that have a moment outside the span of the new rows.
    pub(super) fn warning(&self, problem: &Problem<'_, D>) -> Option<Warning> {
        /// In spans: what a change of units can add to a moment that lies at an end.
        const ROUNDING: f64 = 1e-9;
        let Self::Model(model) = self else { return None };
        let layout = &problem.proportions.layout;
        let (theta, bounds) = (model.theta_on(layout), layout.bounds());
        let is_outside = |(&at, parameter): (&usize, &Parameter)| {
            let (low, high) = bounds[at];
            parameter.is_time() && !(low - ROUNDING..=high + ROUNDING).contains(&theta[at])
        };
        let is_moved = |&cluster: &usize| {
            layout.slots[cluster - 1].iter().zip(&layout.per_cluster).any(is_outside)
        };
        let clusters: Vec<usize> = (1..layout.n_clusters()).filter(is_moved).collect();
        (!clusters.is_empty()).then_some(Warning::StartOutsideSpan { clusters })
    }
}

fn require_same_context(is_same: bool) -> Result<()> {
    let wanted = "the fit's; give the builder the model's own parts";
    require(is_same, "the starting model's context", "another", wanted)
}

impl<D: Density, P> MixtureModel<D, P> {
    fn check_densities(&self, problem: &Problem<'_, D>) -> Result<()> {
        let (k, d) = (problem.n_clusters(), problem.data.n_features());
        check_length("clusters in the starting model", k, self.components.len())?;
        check_length("features in the starting model", d, self.feature_names.len())?;
        require_same_context(self.density.context() == problem.density.context())?;
        problem.density.validate(&self.components, d)
    }

    /// The model's own parameters.
    fn own_state(&self, problem: &Problem<'_, D>) -> Result<State<D::Component>> {
        let step = &problem.proportions;
        let what = "proportion parameters in the starting model";
        check_length(what, step.layout.len(), self.theta.len())?;
        require_same_context(self.layout.context == step.layout.context)?;
        let theta = step.clamped(self.theta_on(&step.layout));
        Ok(State { components: self.components.clone(), theta })
    }

    /// The model's densities, with proportions fitted to the rows as those alone would sort them.
    fn dated_state(&self, problem: &Problem<'_, D>) -> Result<State<D::Component>> {
        let (data, components) = (problem.data, &self.components[..]);
        let layout = Layout::new(&Constant, components.len(), problem.proportions.layout.timeline);
        let curves = Curves::new(&Constant, &layout, &vec![0.0; layout.len()]);
        let even = Mixture { density: problem.density, components, curves, variant: None };
        let held = Problem { held: Some(components), ..problem.clone() };
        init::state_from(&held, &data.time_order(), even.labels(data), Numbering::Given)
    }

    /// θ on the rescaled time and covariates of `layout`.
    fn theta_on(&self, layout: &Layout) -> Vec<f64> {
        if self.layout.timeline == layout.timeline && self.layout.scales().eq(layout.scales()) {
            return self.theta.clone();
        }
        layout.rescaled(&self.layout.in_user_units(&self.theta))
    }
}
