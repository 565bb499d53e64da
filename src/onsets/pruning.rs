//! Merging clusters that the rows do not call for once the kinds are fitted together.
//!
//! A slow rise is first cut at a change, which leaves a part of the new kind among the earlier
//! rows, with a cluster of its own.

use crate::density::Density;
use crate::em::StopReason;
use crate::evidence::{Evidence, Survey};
use crate::model::{Builder, Fit, Prepared};
use crate::proportion::Proportions;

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
    while has_changes
        && fit.stop() != StopReason::Interrupted
        && fit.n_clusters() > evidence.n_kinds()
    {
        builder.k = fit.n_clusters() - 1;
        let merged = builder.fit_prepared(rows, &[fit.model()]).ok();
        let Some(merged) = merged.filter(|merged| bic(merged) < bic(&fit)) else { break };
        let judged = merged.judge(&rows.data, survey);
        // BIC would give up a rare kind. A cluster that fails even AIC is none.
        if judged.onsets().len() < evidence.onsets().len() && merged.aic() > fit.aic() {
            break;
        }
        fit = merged;
        evidence = judged;
    }
    (fit, evidence)
}
