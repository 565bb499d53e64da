//! Merging clusters that the rows do not call for once the kinds are fitted together.
//!
//! A slow rise is first cut at a change, which leaves a part of the new kind among the earlier
//! rows, with a cluster of its own.

use super::timeless::{Timeless, in_sample};
use crate::data::{Dataset, spread_places};
use crate::density::Density;
use crate::em::StopReason;
use crate::error::Result;
use crate::evidence::{Evidence, Survey};
use crate::model::{Builder, Fit, Prepared};
use crate::proportion::Proportions;

/// A cluster with less than this share of the rows may be a chance clump, even as a kind of its own.
const SMALL: f64 = 0.01;
/// Of many rows, the merges are tried on this many: 100 of the rarest kind that the cells can show.
const SAMPLE_ROWS: usize = 100_000;

/// The fit from the partition `labels`, less its needless clusters; and its evidence.
pub(super) fn pruned_fit<D: Density, P: Proportions + Clone>(
    mut builder: Builder<D, P>,
    timeless: &Timeless<'_, D>,
    labels: &[usize],
    survey: &Survey,
) -> Result<(Fit<D, P>, Evidence)> {
    builder.settings = builder.settings.unsteered();
    let rows = timeless.rows;
    let through_sample = || -> Result<_> {
        let places = spread_places(labels.len(), SAMPLE_ROWS);
        let sample = timeless.select(&places)?;
        let labels: Vec<usize> = places.iter().map(|&row| labels[row]).collect();
        let fit = fit_from(&builder, &sample, &labels)?;
        let (fit, _) = pruned(&builder, fit, &sample, &rows.data, survey);
        let fit = refit(&builder, rows, &fit, fit.n_clusters())?;
        let evidence = fit.judge(&rows.data, survey);
        Ok((fit, evidence))
    };
    // A sample could miss a small group.
    let has_many_rows = labels.len() > SAMPLE_ROWS * 5 / 4 && survey.groups.len() == 1;
    if let Some(Ok(found)) = has_many_rows.then(through_sample) {
        return Ok(found);
    }
    let fit = fit_from(&builder, rows, labels)?;
    Ok(pruned(&builder, fit, rows, &rows.data, survey))
}

/// Whether any cluster could go: a kind has several, or one is small.
fn has_spare<D: Density, P>(fit: &Fit<D, P>, evidence: &Evidence) -> bool {
    fit.shares().len() > evidence.n_kinds() || fit.shares().iter().any(|&share| share < SMALL)
}

/// The `fit` to `rows`, less one cluster at a time, while BIC falls and no kind is lost from `all`,
/// the rows of the survey; and its evidence.
fn pruned<D: Density, P: Proportions + Clone>(
    builder: &Builder<D, P>,
    mut fit: Fit<D, P>,
    rows: &Prepared<'_>,
    all: &Dataset,
    survey: &Survey,
) -> (Fit<D, P>, Evidence) {
    let builder = builder.clone().density(fit.density.clone());
    let correlation_time = in_sample(survey.correlation_time(), rows.data.n_rows(), all.n_rows());
    let bic = |fit: &Fit<D, P>| fit.bic_of_correlated_rows(correlation_time);
    let has_changes = survey.groups.iter().any(|changes| !changes.list.is_empty());
    let mut evidence = fit.judge(all, survey);
    while has_changes && fit.stop() != StopReason::Interrupted && has_spare(&fit, &evidence) {
        let merged = refit(&builder, rows, &fit, fit.n_clusters() - 1).ok();
        let Some(merged) = merged.filter(|merged| bic(merged) < bic(&fit)) else { break };
        let judged = merged.judge(all, survey);
        // BIC would give up a rare kind. But a cluster is none if it fails even AIC, or if the other
        // kinds account for its change.
        let loses_onset = judged.onsets().len() < evidence.onsets().len();
        let leaves_change = judged.other_changes().len() > evidence.other_changes().len();
        if loses_onset && leaves_change && merged.aic() > fit.aic() {
            break;
        }
        fit = merged;
        evidence = judged;
    }
    (fit, evidence)
}

/// One run of EM from the partition `labels` of `rows`.
fn fit_from<D: Density, P: Proportions + Clone>(
    builder: &Builder<D, P>,
    rows: &Prepared<'_>,
    labels: &[usize],
) -> Result<Fit<D, P>> {
    let mut partition = vec![0; rows.n_rows];
    labels.iter().enumerate().for_each(|(row, &label)| partition[rows.given_row(row)] = label);
    let mut builder = builder.clone().start_from_partition(partition);
    builder.k = labels.iter().max().map_or(1, |last| last + 1);
    builder.fit_prepared(rows, &[])
}

/// A fit of `k` clusters to `rows`, with no starts but those from `fit`.
fn refit<D: Density, P: Proportions + Clone>(
    builder: &Builder<D, P>,
    rows: &Prepared<'_>,
    fit: &Fit<D, P>,
    k: usize,
) -> Result<Fit<D, P>> {
    let mut builder = builder.clone().starts(0).refine(false);
    builder.k = k;
    builder.fit_prepared(rows, &[fit.model()])
}
