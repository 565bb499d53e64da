//! A stream's first model.

use super::significance::{MARGIN, bic_penalty, redundancy};
use crate::data::Dataset;
use crate::density::Density;
use crate::error::Result;
use crate::metrics::argmax;
use crate::model::{Builder, Fit, MixtureModel, Warning};
use crate::proportion::Proportions;

/// The fewest rows for each cluster that is tried.
const ROWS_A_CLUSTER: usize = 10;
/// The stream goes on refining the model, so the fit need not be close.
const TOLERANCE: f64 = 1e-6;

/// Fits `data` with as many clusters as BIC asks for, allowing for correlated rows.
pub(super) fn fit<D: Density, P: Proportions + Clone>(
    density: &D,
    proportions: &P,
    data: &Dataset,
    max_clusters: usize,
) -> Result<MixtureModel<D, P>> {
    let builder = |k| Builder::new(density.clone(), proportions.clone(), k).tol(TOLERANCE);
    let mut best = builder(1).fit(data)?;
    for k in 2..=max_clusters.min(data.n_rows() / ROWS_A_CLUSTER) {
        let fit = builder(k).fit(data)?;
        if is_sound(&fit) && is_better(&fit, &best, data)? {
            best = fit;
        } else if k > best.n_clusters() + 1 {
            break;
        }
    }
    // The first cluster can never rise, so it must be the one that is commonest at first.
    let mut labels = best.labels(data)?;
    let first_quarter = &labels[..labels.len() / 4];
    let count = |k: usize| first_quarter.iter().filter(|&&label| label == k).count() as f64;
    let commonest = argmax((0..best.n_clusters()).map(count));
    if commonest != 0 {
        let swappable = labels.iter_mut().filter(|label| [0, commonest].contains(label));
        swappable.for_each(|label| *label = commonest - *label);
        best = builder(best.n_clusters()).start_from_partition(labels).fit(data)?;
    }
    Ok(best.into_model())
}

/// Fits only the proportions of the clusters of `known`, to `data` that is prepared already.
pub(super) fn date<D: Density, P: Proportions + Clone>(
    mut known: MixtureModel<D, P>,
    proportions: &P,
    data: &Dataset,
) -> Result<MixtureModel<D, P>> {
    known.transform = None;
    let builder = Builder::new(known.density.clone(), proportions.clone(), known.n_clusters());
    Ok(builder.tol(TOLERANCE).start_from_densities(&known).hold_densities().fit(data)?.into_model())
}

fn is_sound<D: Density, P>(fit: &Fit<D, P>) -> bool {
    let is_empty = |warning: &Warning| matches!(warning, Warning::EmptyCluster { .. });
    fit.earned_objective == fit.objective() && !fit.warnings().iter().any(is_empty)
}

fn is_better<D: Density, P: Proportions>(
    larger: &Fit<D, P>,
    smaller: &Fit<D, P>,
    data: &Dataset,
) -> Result<bool> {
    let gain = (smaller.deviance() - larger.deviance()) / 2.0;
    let parameters = larger.n_parameters().saturating_sub(smaller.n_parameters());
    let rows = (data.total_weight() / larger.row_weight) as usize;
    let redundancy = redundancy(data, &larger.labels(data)?);
    // So few rows understate their correlation, so correlated ones owe a birth's margin too.
    Ok(gain > bic_penalty(parameters, rows, redundancy) + (redundancy - 1.0) * MARGIN)
}
