//! The course of a search for onsets: the transform, the changes, the clusters, the ridge, the fit
//! and its evidence.

use super::decision::Decision;
use super::timeless::Timeless;
use super::{Onsets, clusters, proposal, pruning, revision, ridge, transform};
use crate::data::Dataset;
use crate::density::{Density, Gaussian};
use crate::em::StopReason;
use crate::error::{Error, Result};
use crate::evidence::{DEFAULT_ALPHA, Evidence, Survey, check_alpha};
use crate::model::{Builder, Fit, Prepared};
use crate::preprocess::Preprocess;
use crate::proportion::{Proportions, SigmoidOnsets};
use crate::search::Settings;

/// The fit sorts the rows into kinds, and that is settled long before its last digits are.
const TOLERANCE: f64 = 1e-5;

/// The settings of a search for onsets.
///
/// Made from a [`Builder`], it keeps that builder's parts and settings, each of which overrides
/// the search's own choice. The builder's K counts only where known rows, a starting point or the
/// density's priors refer to the clusters.
///
/// ```
/// use mixseq::onsets::OnsetSearch;
/// use mixseq::{SharedSlope, StudentT};
///
/// let (data, _) = mixseq::paper::draw(1);
/// let found = OnsetSearch::new(StudentT::default(), SharedSlope).alpha(0.01).run(&data)?;
/// assert_eq!(found.onsets().len(), 3);
/// # Ok::<(), mixseq::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct OnsetSearch<D: Density = Gaussian, P = SigmoidOnsets> {
    builder: Builder<D, P>,
    alpha: f64,
    clusters: Option<usize>,
    keeps_ridge: bool,
}

impl<D: Density, P> From<Builder<D, P>> for OnsetSearch<D, P> {
    fn from(builder: Builder<D, P>) -> Self {
        Self { builder, alpha: DEFAULT_ALPHA, clusters: None, keeps_ridge: false }
    }
}

impl<D: Density, P: Proportions + Clone> OnsetSearch<D, P> {
    /// Default settings for the given parts.
    pub fn new(density: D, proportions: P) -> Self {
        Builder::new(density, proportions, 1).into()
    }

    /// Lists the onsets whose p-value is under `alpha`; 0.05 by default.
    pub fn alpha(self, alpha: f64) -> Self {
        Self { alpha, ..self }
    }

    /// Sets the number of clusters, which is otherwise chosen.
    pub fn clusters(self, k: usize) -> Self {
        Self { clusters: Some(k), ..self }
    }

    /// Keeps the density's own ridge, which is otherwise chosen.
    pub fn keep_ridge(self) -> Self {
        Self { keeps_ridge: true, ..self }
    }

    /// Finds the onsets in raw rows, which must have times.
    pub fn run(&self, data: &Dataset) -> Result<Onsets<D, P>> {
        check_alpha(self.alpha)?;
        let times = data.times().ok_or(Error::NoTimes)?;
        if times.iter().all(|&time| time == times[0]) {
            return Err(Error::TimesAllEqual);
        }
        self.builder.settings.install(|| {
            let (builder, features) = self.with_transform(data)?;
            let rows = builder.prepare(data)?;
            let survey = Survey::of(&rows.data, self.alpha, builder.settings.seed)?;
            let (fit, choices) = self.fitted(builder, &rows, &survey)?;
            let evidence = fit.judge_with_contrasts(data, &rows, &survey);
            let decisions = std::iter::once(features).chain(choices).collect();
            Ok(Onsets::new(fit, evidence, self.alpha, decisions))
        })
    }

    fn with_transform(&self, data: &Dataset) -> Result<(Builder<D, P>, Decision)> {
        let builder = self.builder.clone();
        if builder.settings.preprocess.is_some()
            || builder.given.is_some()
            || builder.density.names_clusters()
        {
            return Ok((builder, Decision::FeaturesGiven));
        }
        let skewed = transform::features_to_compress(&builder.density, data)?;
        Ok((builder.preprocess(Preprocess::default().asinh(&skewed)), Decision::Asinh(skewed)))
    }

    /// The fit, with the decisions on its clusters and its ridge.
    fn fitted(
        &self,
        mut builder: Builder<D, P>,
        rows: &Prepared<'_>,
        survey: &Survey,
    ) -> Result<(Fit<D, P>, [Decision; 2])> {
        if builder.settings.limits.tolerance == Settings::default().limits.tolerance {
            builder = builder.tol(TOLERANCE);
        }
        if builder.given.is_some()
            || builder.settings.holds_densities
            || rows.data.known().is_some()
            || builder.density.names_clusters()
        {
            builder.k = self.clusters.unwrap_or(builder.k);
            let decisions = [Decision::ClustersGiven(builder.k), Decision::RidgeGiven];
            return Ok((builder.fit_prepared(rows, &[])?, decisions));
        }

        let correlation_time = survey.correlation_time();
        let (own, ridge) = self.own_fit(&builder, rows, survey)?;
        builder.density = own.density.clone();
        builder.k = self.clusters.unwrap_or(own.n_clusters());
        let clusters = match self.clusters {
            Some(k) => Decision::ClustersGiven(k),
            None => Decision::Clusters { k: builder.k, correlation_time },
        };
        let is_steered = self.clusters.is_some() || builder.settings.steers_search();
        if !is_steered || own.stop() == StopReason::Interrupted {
            return Ok((own, [clusters, ridge]));
        }
        Ok((builder.fit_prepared(rows, &[own.model()])?, [clusters, ridge]))
    }

    /// The fit to the kinds that the changes suggest; and again, if its evidence does not bear
    /// out all its clusters.
    fn own_fit(
        &self,
        builder: &Builder<D, P>,
        rows: &Prepared<'_>,
        survey: &Survey,
    ) -> Result<(Fit<D, P>, Decision)> {
        let mut density = builder.density.clone();
        density.adapt(&rows.data)?;
        let timeless = Timeless { rows, density, settings: &builder.settings };
        let fit_to = |kinds: &[usize]| -> Result<(Fit<D, P>, Evidence, Decision)> {
            let labels = clusters::partition(&timeless, kinds, survey.correlation_time())?;
            let (density, ridge) =
                self.with_ridge(&timeless, &labels, survey.correlation_time())?;
            let builder = builder.clone().density(density);
            let (fit, evidence) = pruning::pruned_fit(builder, &timeless, &labels, survey)?;
            Ok((fit, evidence, ridge))
        };
        let (fit, evidence, ridge) = fit_to(&proposal::kinds(survey))?;
        let revised = revision::kinds(&fit, &evidence, survey, &rows.data);
        match revised.filter(|_| fit.stop() != StopReason::Interrupted) {
            Some(kinds) => fit_to(&kinds).map(|(fit, _, ridge)| (fit, ridge)),
            None => Ok((fit, ridge)),
        }
    }

    fn with_ridge(
        &self,
        timeless: &Timeless<'_, D>,
        labels: &[usize],
        correlation_time: f64,
    ) -> Result<(D, Decision)> {
        let own = timeless.density.clone();
        if own.with_ridge(1.0).is_none() {
            return Ok((own, Decision::NoRidge));
        }
        if self.keeps_ridge {
            return Ok((own, Decision::RidgeGiven));
        }
        let ridge = ridge::chosen(timeless, labels, correlation_time)?;
        Ok((ridge.and_then(|ridge| own.with_ridge(ridge)).unwrap_or(own), Decision::Ridge(ridge)))
    }
}
