//! The course of a search for onsets: the transform, the changes, the clusters, the covariance, the
//! fit and its evidence.

use std::sync::Arc;

use super::decision::Decision;
use super::timeless::Timeless;
use super::{Onsets, clusters, covariance, odd_cells, seeds, transform};
use crate::data::Dataset;
use crate::density::{Adjustment, Density, Gaussian};
use crate::detect::Detector;
use crate::em::StopReason;
use crate::error::{Error, Result};
use crate::evidence::{DEFAULT_ALPHA, Survey, check_alpha};
use crate::model::{Builder, Fit, Prepared, Warning};
use crate::preprocess::Preprocess;
use crate::proportion::{Proportions, SigmoidOnsets};

/// The fit sorts the rows into kinds, and that is settled long before its last digits are.
const TOLERANCE: f64 = 1e-5;
/// The iterations that fit the densities to the detector's kinds, without yet leaving them.
const FIRST_ITERATIONS: usize = 3;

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
    keeps_features: bool,
}

impl<D: Density, P> From<Builder<D, P>> for OnsetSearch<D, P> {
    fn from(builder: Builder<D, P>) -> Self {
        Self {
            builder,
            alpha: DEFAULT_ALPHA,
            clusters: None,
            keeps_ridge: false,
            keeps_features: false,
        }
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

    /// Keeps the density's own ridge and form of covariance, which are otherwise chosen.
    pub fn keep_ridge(self) -> Self {
        Self { keeps_ridge: true, ..self }
    }

    /// Takes no asinh of skewed features, which is otherwise done where the density allows it.
    pub fn keep_features(self) -> Self {
        Self { keeps_features: true, ..self }
    }

    /// Replaces what finds the changes; [`Novelty`](crate::detect::Novelty) by default.
    pub fn detector(mut self, detector: impl Detector + 'static) -> Self {
        self.builder.settings.detector = Arc::new(detector);
        self
    }

    /// Finds the onsets in raw rows, which must have times.
    pub fn run(&self, data: &Dataset) -> Result<Onsets<D, P>> {
        check_alpha(self.alpha)?;
        let times = data.times().ok_or(Error::NoTimes)?;
        if times.iter().all(|&time| time == times[0]) {
            return Err(Error::TimesAllEqual);
        }
        self.builder.settings.install(|| {
            let (mut builder, features) = self.with_transform(data)?;
            let mut rows = builder.prepare(data)?;
            let wild = odd_cells::wild(&rows.data, &builder.density.describe());
            let wild: Vec<_> = wild
                .into_iter()
                .map(|(row, j)| (rows.given_row(row), rows.data.feature_names()[j].clone()))
                .collect();
            builder.settings.set_aside = wild.iter().map(|(row, _)| *row).collect();
            let tame = data.setting_aside(&builder.settings.set_aside)?;
            if !wild.is_empty() {
                rows = builder.prepare(&tame)?;
            }

            let survey = builder.survey(&rows.data, self.alpha)?;
            let mut decisions = vec![features];
            let fit = self.fitted(builder, &rows, &survey, &mut decisions)?;
            let evidence = fit.judge_with_contrasts(data, &rows, &survey);
            let mut found = Onsets::new(fit, evidence, self.alpha, decisions);
            found.wild = wild.into_iter().map(|(row, feature)| (times[row], feature)).collect();
            found.gaps = odd_cells::gaps(data, times);
            Ok(found)
        })
    }

    fn with_transform(&self, data: &Dataset) -> Result<(Builder<D, P>, Decision)> {
        let builder = self.builder.clone();
        if self.keeps_features
            || builder.settings.preprocess.is_some()
            || builder.given.is_some()
            || builder.density.describe().names_clusters()
        {
            return Ok((builder, Decision::FeaturesGiven));
        }
        let skewed = transform::features_to_compress(&builder.density, data)?;
        Ok((builder.preprocess(Preprocess::default().asinh(&skewed)), Decision::Asinh(skewed)))
    }

    /// The fit. It adds the `decisions` on its clusters and their covariance.
    fn fitted(
        &self,
        mut builder: Builder<D, P>,
        rows: &Prepared<'_>,
        survey: &Survey,
        decisions: &mut Vec<Decision>,
    ) -> Result<Fit<D, P>> {
        if !builder.settings.has_tolerance {
            builder = builder.tol(TOLERANCE);
        }
        if builder.given.is_some()
            || builder.settings.holds_densities
            || rows.data.known().is_some()
            || builder.density.describe().names_clusters()
        {
            builder.k = self.clusters.unwrap_or(builder.k);
            decisions.extend([Decision::ClustersGiven(builder.k), Decision::RidgeGiven]);
            return builder.fit_prepared(rows, &[]);
        }

        let (own, covariance) = self.own_fit(&builder, rows, survey)?;
        builder.density = own.density.clone();
        builder.k = self.clusters.unwrap_or(own.n_clusters());
        decisions.push(match self.clusters {
            Some(k) => Decision::ClustersGiven(k),
            None => {
                Decision::Clusters { k: builder.k, correlation_time: survey.correlation_time() }
            }
        });
        decisions.extend(covariance);
        let is_steered = self.clusters.is_some() || builder.settings.steers_search();
        if !is_steered || own.stop() == StopReason::Interrupted {
            return Ok(own);
        }
        builder.fit_prepared(rows, &[own.model()])
    }

    /// The fit that starts from the detector's kinds, with the decisions on its covariance.
    fn own_fit(
        &self,
        builder: &Builder<D, P>,
        rows: &Prepared<'_>,
        survey: &Survey,
    ) -> Result<(Fit<D, P>, Vec<Decision>)> {
        let mut density = builder.density.clone();
        density.adapt(&rows.data)?;
        let sample = rows.standing_for(survey.sample.clone());
        let mut timeless = Timeless { rows: &sample, density, settings: &builder.settings };
        let (kinds, mut decisions) = (seeds::kinds(survey), Vec::new());
        if !self.keeps_ridge
            && let Some(cheaper) = covariance::cheaper(&timeless, &kinds)?
        {
            timeless.density = cheaper;
            decisions.push(Decision::Cheaper);
        }
        let labels = clusters::partition(&timeless, &kinds, survey.correlation_time())?;
        let (density, ridge) = self.with_ridge(&timeless, &labels, survey.correlation_time())?;
        decisions.push(ridge);

        let mut builder = builder.clone().density(density);
        builder.settings = builder.settings.unsteered();
        builder.k = labels.iter().max().map_or(1, |last| last + 1);
        let is_whole = survey.rows.len() == rows.data.n_rows();
        let (fitted, builder) = if is_whole {
            let mut partition = vec![0; rows.n_rows];
            survey
                .rows
                .iter()
                .zip(labels)
                .for_each(|(&row, label)| partition[rows.given_row(row)] = label);
            (rows, builder.start_from_partition(partition))
        } else {
            (&sample, builder.start_from_partition(labels))
        };
        let (mut fit, is_early) = faithful_fit(&builder, fitted, survey)?;
        if !is_whole {
            let limit = if is_early { 1 } else { builder.settings.limits.max_iterations };
            let builder = builder.density(fit.density.clone()).proportions(fit.proportions.clone());
            fit = builder.start_from(&fit).max_iter(limit).fit_prepared(rows, &[])?;
        }
        // Neither is news to the user: the sample's span is a little shorter, and the stop was chosen.
        fit.warnings.retain(|warning| match warning {
            Warning::StartOutsideSpan { .. } => false,
            Warning::NotConverged { .. } => !is_early,
            _ => true,
        });
        decisions.extend(is_early.then_some(Decision::StoppedEarly));
        Ok((fit, decisions))
    }

    fn with_ridge(
        &self,
        timeless: &Timeless<'_, D>,
        labels: &[usize],
        correlation_time: f64,
    ) -> Result<(D, Decision)> {
        let own = timeless.density.clone();
        if own.adjusted(Adjustment::Ridge(1.0)).is_none() {
            return Ok((own, Decision::NoRidge));
        }
        if self.keeps_ridge {
            return Ok((own, Decision::RidgeGiven));
        }
        let ridge = covariance::ridge(timeless, labels, correlation_time)?;
        let adjusted = ridge.and_then(|ridge| own.adjusted(Adjustment::Ridge(ridge)));
        Ok((adjusted.unwrap_or(own), Decision::Ridge(ridge)))
    }
}

/// The converged fit, unless it has lost or moved an onset: EM may gain more by spending a new kind's
/// cluster on a drift. Then the fit after its first iterations, and `true`.
fn faithful_fit<D: Density, P: Proportions + Clone>(
    builder: &Builder<D, P>,
    rows: &Prepared<'_>,
    survey: &Survey,
) -> Result<(Fit<D, P>, bool)> {
    let converged = builder.fit_prepared(rows, &[])?;
    let has_onsets = survey.groups.iter().any(|group| group.onset_of.iter().any(Option::is_some));
    if !has_onsets
        || converged.iterations() <= FIRST_ITERATIONS
        || converged.stop() == StopReason::Interrupted
    {
        return Ok((converged, false));
    }
    let early = builder.clone().max_iter(FIRST_ITERATIONS).fit_prepared(rows, &[])?;
    let is_faithful = converged.judge(survey).agrees_with(&early.judge(survey));
    Ok(if is_faithful { (converged, false) } else { (early, true) })
}
