//! A fit from end to end: check the rows and settings, search, and give the account.

use super::builder::{Given, MAX_CLUSTERS};
use super::{Builder, Fit, MixtureModel, Prepared, Warning, warning};
use crate::data::Dataset;
use crate::density::Density;
use crate::em::{Problem, State};
use crate::error::{Error, Result, check_count, check_length, require};
use crate::init::{self, Numbering};
use crate::proportion::{Layout, Proportions, Timeline};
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
        self.density.validate(&vec![self.density.initial(summary)?; k], data.n_features())?;
        let layout = Layout::new(&self.proportions, k, Timeline::of(data, &self.proportions)?);
        let proportions = self.settings.step(&self.proportions, layout)?;
        let problem = Problem { data, summary, density: &self.density, proportions };

        let given = self.given.as_ref().map(|given| given.state(&problem, rows)).transpose()?;
        let neighbours: Vec<_> = neighbours.iter().map(|model| model.mixture()).collect();
        let Finished { outcome, stop, in_order } =
            search::run(&problem, &self.settings, rows.row_weight(), given, &neighbours)?;
        let Outcome { run, winner, reached, records, outlier_share } = outcome;

        let mut warnings = warning::collect(&problem, &run, stop, &records, rows, in_order);
        warnings.extend(outlier_share.map(|share| Warning::OutliersInTails { share }));
        let merit = search::earned_objective(&problem, &run, rows.row_weight());
        let State { components, theta } = run.state;
        let model = MixtureModel {
            density: self.density.clone(),
            proportions: self.proportions.clone(),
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
            merit,
            n_parameters: self.density.n_parameters(k, data.n_features())
                + problem.proportions.n_free(),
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
                check_length("labels in the partition (one a row)", rows.n_rows, labels.len())?;
                let last = labels.iter().copied().max().unwrap_or(0);
                require(last < k, "a label of the partition", last, &format!("below K = {k}"))?;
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
                problem.density.validate(&model.components, d)?;
                let theta = if model.layout.timeline == step.layout.timeline {
                    model.theta.clone()
                } else {
                    step.layout.rescaled(&model.layout.in_user_units(&model.theta))
                };
                Ok(State { components: model.components.clone(), theta: step.clamped(theta) })
            }
        }
    }
}
