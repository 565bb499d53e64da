//! A fit from end to end: check the rows and settings, search, and give the account.

use super::builder::MAX_CLUSTERS;
use super::given::Given;
use super::{Builder, Fit, MixtureModel, Prepared, Warning, warning};
use crate::data::Dataset;
use crate::density::Density;
use crate::em::{Problem, State};
use crate::error::{Error, Result, check_count, check_length, require};
use crate::proportion::{Layout, Proportions, Timeline};
use crate::search::{self, Finished, Outcome};

/// The M-step factors a matrix of this side in each iteration.
const MAX_PROPORTION_PARAMETERS: usize = 4_000;

impl<D: Density, P: Proportions + Clone> Builder<D, P> {
    /// Fits the model. A fit that has not converged is returned too, and says so.
    pub fn fit(&self, data: &Dataset) -> Result<Fit<D, P>> {
        self.settings.install(|| self.fit_prepared(&self.prepare(data)?, &[]))
    }

    pub(crate) fn prepare<'a>(&self, data: &'a Dataset) -> Result<Prepared<'a>> {
        let transform = match (self.given_model(), &self.settings.preprocess) {
            (Some(model), _) if model.transform.is_some() => model.transform.clone(),
            (_, preprocess) => {
                preprocess.as_ref().map(|preprocess| preprocess.fit(data)).transpose()?
            }
        };
        Prepared::new(data, transform, &self.density)
    }

    fn given_model(&self) -> Option<&MixtureModel<D, P>> {
        self.given.as_ref().and_then(Given::model)
    }

    /// The starting model's components, if they are held.
    fn held_components(&self) -> Result<Option<&[D::Component]>> {
        let holds = self.settings.holds_densities;
        if holds && self.given_model().is_none() {
            let remedy =
                "`hold_densities` needs a model to take them from; add `start_from_densities`";
            return Err(Error::Unsupported(remedy.into()));
        }
        Ok(self.given_model().filter(|_| holds).map(|model| model.components()))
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
        let what = "proportion parameters (clusters × groups × those of each)";
        check_count(what, layout.len().max(1), MAX_PROPORTION_PARAMETERS)?;
        layout.set_baseline(data);
        layout.set_group_spans(data);
        let proportions = self.settings.step(&shape, layout)?;
        let held = self.held_components()?;
        let problem = Problem { data, summary, density: &density, held, proportions };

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
        let of_densities =
            if held.is_some() { 0 } else { density.n_parameters(k, data.n_features()) };
        let effective =
            problem.proportions.n_effective(&model.mixture().weighted(data, &[]), &model.theta);
        let fit = Fit {
            n_rows: rows.n_rows,
            total_weight,
            row_weight: rows.row_weight(),
            earned_objective,
            correlated_bic: None,
            n_parameters: of_densities + problem.proportions.n_free(),
            effective_parameters: of_densities as f64 + effective,
            group_weights: model.weights_by_group(data),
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
        };
        Ok(fit.without_warnings_of_absence())
    }
}

impl<D: Density, P: Proportions> Fit<D, P> {
    /// Hands `work` the rows `data` as the fit saw them. It is an error if they are other rows.
    pub(crate) fn with_fitted_rows<T: Send>(
        &self,
        data: &Dataset,
        work: impl FnOnce(&Prepared<'_>) -> Result<T> + Send,
    ) -> Result<T> {
        check_length("rows (those that were fitted)", self.n_rows(), data.n_rows())?;
        self.settings.install(|| {
            let data = data.setting_aside(&self.settings.set_aside)?;
            let found = self.log_likelihood_of(&data)?;
            let same = approx::relative_eq!(
                found,
                self.log_likelihood(),
                epsilon = 1e-6,
                max_relative = 1e-6
            );
            let wanted = "the fit's own; give the rows that were fitted";
            require(same, "the rows' log-likelihood", found, wanted)?;
            work(&Prepared::new(&data, self.transform.clone(), &self.density)?)
        })
    }
}
