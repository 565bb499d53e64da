//! A fit from end to end: check the rows and settings, search, and give the account.

use super::builder::{Given, MAX_CLUSTERS};
use super::{Builder, Fit, MixtureModel, Prepared, Warning, warning};
use crate::data::Dataset;
use crate::density::Density;
use crate::em::{Problem, State};
use crate::error::{Error, Result, check_count, check_length, require};
use crate::init::{self, Numbering};
use crate::proportion::{Layout, Parameter, Proportions, Timeline};
use crate::search::{self, Finished, Outcome};

impl<D: Density, P: Proportions + Clone> Builder<D, P> {
    /// Fits the model. A fit that has not converged is returned too, and says so.
    pub fn fit(&self, data: &Dataset) -> Result<Fit<D, P>> {
        self.settings.install(|| self.fit_prepared(&self.prepare(data)?, &[]))
    }

    pub(crate) fn prepare<'a>(&self, data: &'a Dataset) -> Result<Prepared<'a>> {
        let transform = match (&self.given, &self.settings.preprocess) {
            (Some(Given::Model(model)), _) if model.transform.is_some() => model.transform.clone(),
            (_, preprocess) => {
                preprocess.as_ref().map(|preprocess| preprocess.fit(data)).transpose()?
            }
        };
        Prepared::new(data, transform, &self.density)
    }

    /// The parts with their settings filled in from the rows, which must have what they read.
    fn adapted_parts(&self, data: &Dataset) -> Result<(D, P)> {
        let (mut density, mut shape) = (self.density.clone(), self.proportions.clone());
        density.adapt(data)?;
        shape.adapt(data)?;
        data.require_context(&density.context())?;
        data.require_context(&shape.context())?;
        Ok((density, shape))
    }

    fn timeline(&self, data: &Dataset, shape: &P) -> Result<Timeline> {
        let own = Timeline::of(data, shape)?;
        let Some(span) = &self.settings.span else { return Ok(own) };
        let timeline = own.widened(*span.start(), *span.end());
        let covers = data.times().unwrap_or_default().iter().all(|time| span.contains(time));
        let sound = covers && span.start() < span.end() && timeline.is_sound();
        require(
            sound,
            "the span of time",
            format!("{span:?}"),
            "finite, rising, and cover the rows",
        )?;
        Ok(timeline)
    }

    /// As [`fit`](Self::fit), with further starts from fits that have other numbers of clusters.
    pub(crate) fn fit_prepared(
        &self,
        rows: &Prepared<'_>,
        neighbours: &[&MixtureModel<D, P>],
    ) -> Result<Fit<D, P>> {
        let (data, summary, k) = (rows.data.as_ref(), &rows.summary, self.k);
        check_count("clusters", k, MAX_CLUSTERS)?;
        if data.n_rows() < k {
            return Err(Error::TooFewRows { rows: data.n_rows(), k });
        }
        data.check_known_clusters(k)?;
        let (density, shape) = self.adapted_parts(data)?;
        density.validate(&vec![density.initial(summary)?; k], data.n_features())?;
        let mut layout = Layout::new(&shape, k, self.timeline(data, &shape)?);
        layout.set_baseline(data);
        let proportions = self.settings.step(&shape, layout)?;
        let problem = Problem { data, summary, density: &density, proportions };

        let given = self.given.as_ref().map(|given| given.state(&problem, rows)).transpose()?;
        let neighbours: Vec<_> = neighbours.iter().map(|model| model.mixture()).collect();
        let Finished { outcome, stop, in_order } =
            search::run(&problem, &self.settings, rows.row_weight(), given, &neighbours)?;
        let Outcome { run, winner, reached, records, outlier_share } = outcome;

        let mut warnings = warning::collect(&problem, &run, stop, &records, rows, in_order);
        warnings.extend(outlier_share.map(|share| Warning::OutliersInTails { share }));
        warnings.extend(self.given.as_ref().and_then(|given| given.warning(&problem)));
        let earned_objective = search::earned_objective(&problem, &run, rows.row_weight());
        let State { components, theta } = run.state;
        let model = MixtureModel {
            density: density.clone(),
            proportions: shape.clone(),
            components,
            layout: problem.proportions.layout.clone(),
            theta,
            feature_names: data.feature_names().to_vec(),
            transform: rows.transform.clone(),
            metadata: Default::default(),
        };
        let total_weight = data.total_weight();
        Ok(Fit {
            n_rows: rows.n_rows,
            total_weight,
            row_weight: rows.row_weight(),
            earned_objective,
            correlated_bic: None,
            n_parameters: density.n_parameters(k, data.n_features()) + problem.proportions.n_free(),
            entropy: model.assignment_entropy(data),
            shares: run.weights.iter().map(|weight| weight / total_weight).collect(),
            log_likelihoods: run.history.iter().map(|step| step.0).collect(),
            objectives: run.history.iter().map(|step| step.1).collect(),
            stop,
            warnings,
            starts: records,
            winner,
            reached,
            settings: self.settings.clone(),
            model,
        })
    }
}

impl<D: Density, P: Proportions> Given<D, P> {
    fn state(&self, problem: &Problem<'_, D>, rows: &Prepared<'_>) -> Result<State<D::Component>> {
        let (k, step) = (problem.n_clusters(), &problem.proportions);
        match self {
            Self::Partition(labels) => {
                init::check_partition(labels, rows.n_rows, k)?;
                let kept = rows.kept.as_ref().map(|kept| kept.iter().map(|&i| labels[i]).collect());
                let labels = kept.unwrap_or_else(|| labels.to_vec());
                init::state_from(problem, &problem.data.time_order(), labels, Numbering::Given)
            }
            Self::Model(model) => {
                check_length("clusters in the starting model", k, model.components.len())?;
                let d = problem.data.n_features();
                check_length("features in the starting model", d, model.feature_names.len())?;
                check_length(
                    "proportion parameters in the starting model",
                    step.layout.len(),
                    model.theta.len(),
                )?;
                let same = model.density.context() == problem.density.context()
                    && model.layout.context == step.layout.context;
                require(
                    same,
                    "the starting model's context",
                    "another",
                    "the fit's; give the builder the model's own parts",
                )?;
                problem.density.validate(&model.components, d)?;
                let theta = step.clamped(model.theta_on(&step.layout));
                Ok(State { components: model.components.clone(), theta })
            }
        }
    }

    /// Names the clusters of a starting model that have a moment outside the span of the new rows.
    fn warning(&self, problem: &Problem<'_, D>) -> Option<Warning> {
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

impl<D: Density, P> MixtureModel<D, P> {
    /// θ on the rescaled time of `layout`.
    fn theta_on(&self, layout: &Layout) -> Vec<f64> {
        if self.layout.timeline == layout.timeline {
            return self.theta.clone();
        }
        layout.rescaled(&self.layout.in_user_units(&self.theta))
    }
}
