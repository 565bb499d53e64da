//! Merging clusters that the rows do not call for once the kinds are fitted together.
//!
//! A slow rise is first cut at a change, which leaves a part of the new kind among the earlier
//! rows, with a cluster of its own.

use crate::density::Density;
use crate::em::StopReason;
use crate::evidence::{Evidence, Survey};
use crate::model::{Builder, Fit, Prepared};
use crate::proportion::Proportions;

/// A cluster with less than this share of the rows may be a chance clump, even as a kind of its own.
const SMALL: f64 = 0.01;

/// Whether any cluster could go: a kind has several, or one is small.
fn has_spare<D: Density, P>(fit: &Fit<D, P>, evidence: &Evidence) -> bool {
    fit.shares().len() > evidence.n_kinds() || fit.shares().iter().any(|&share| share < SMALL)
}

/// `fit` less one cluster at a time, while BIC falls and no kind is lost; and its evidence.
pub(super) fn pruned<D: Density, P: Proportions + Clone>(
    mut builder: Builder<D, P>,
    mut fit: Fit<D, P>,
    rows: &Prepared<'_>,
    survey: &Survey,
) -> (Fit<D, P>, Evidence) {
    builder.settings = builder.settings.unsteered();
    builder = builder.density(fit.density.clone()).starts(0).refine(false);
    let bic = |fit: &Fit<D, P>| fit.bic_of_correlated_rows(survey.correlation_time());
    let has_changes = survey.groups.iter().any(|changes| !changes.list.is_empty());
    let mut evidence = fit.judge(&rows.data, survey);
    while has_changes && fit.stop() != StopReason::Interrupted && has_spare(&fit, &evidence) {
        builder.k = fit.n_clusters() - 1;
        let merged = builder.fit_prepared(rows, &[fit.model()]).ok();
        let Some(merged) = merged.filter(|merged| bic(merged) < bic(&fit)) else { break };
        let judged = merged.judge(&rows.data, survey);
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
