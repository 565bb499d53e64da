//! Dividing each kind into as many clusters as its rows call for.

use rayon::prelude::*;

use super::timeless::{SAMPLE_ROWS, Timeless};
use crate::data::spread_places;
use crate::density::Density;
use crate::error::Result;
use crate::metrics::argmax;
use crate::model::{Fit, Warning};
use crate::proportion::Constant;

/// The numbers of clusters that a kind may have. More would only refine the shape of its cloud.
const LADDER: [usize; 7] = [1, 2, 3, 4, 6, 8, 12];
/// The kinds together have no more clusters than this, unless each has one.
const MOST_CLUSTERS: usize = 32;

/// Each row's cluster, given its kind. The clusters are numbered kind by kind, the earliest first.
pub(super) fn partition<D: Density>(
    timeless: &Timeless<'_, D>,
    kind_of: &[usize],
    correlation_time: f64,
) -> Result<Vec<usize>> {
    let mut kinds = vec![Vec::new(); kind_of.iter().max().map_or(0, |last| last + 1)];
    kind_of.iter().enumerate().for_each(|(row, &kind)| kinds[kind].push(row));
    kinds.retain(|rows| !rows.is_empty());
    let most = (MOST_CLUSTERS / kinds.len()).max(1);
    let divide = |rows: &Vec<usize>| divided(timeless, rows, most, correlation_time);
    let divisions = kinds.par_iter().map(divide).collect::<Result<Vec<_>>>()?;

    let mut labels = vec![0; kind_of.len()];
    for (cluster, rows) in divisions.iter().flatten().enumerate() {
        rows.iter().for_each(|&row| labels[row] = cluster);
    }
    Ok(labels)
}

/// `rows` in at most `most` clusters, chosen by BIC with the rows that count as independent. The
/// climb ends after two steps without a gain.
fn divided<D: Density>(
    timeless: &Timeless<'_, D>,
    rows: &[usize],
    most: usize,
    correlation_time: f64,
) -> Result<Vec<Vec<usize>>> {
    let sample: Vec<usize> =
        spread_places(rows.len(), SAMPLE_ROWS).into_iter().map(|at| rows[at]).collect();
    // The rows of a sample lie further apart, and are less alike.
    let r = (correlation_time * sample.len() as f64 / rows.len() as f64).max(1.0);
    let sample = timeless.select(&sample)?;
    let is_unsound = |warning: &Warning| {
        matches!(warning, Warning::CollapsedCluster { .. } | Warning::EmptyCluster { .. })
    };

    let mut fits: Vec<(f64, Fit<D, Constant>)> = Vec::new();
    let mut without_gain = 0;
    for k in LADDER.into_iter().filter(|&k| k <= most) {
        let fit = timeless.builder(k).fit_prepared(&sample, &[]).ok();
        let fit = fit.filter(|fit| k == 1 || !fit.warnings().iter().any(is_unsound));
        let scored = fit.map(|fit| (fit.bic_of_correlated_rows(r), fit));
        let gains =
            scored.as_ref().is_some_and(|(own, _)| fits.iter().all(|(other, _)| own < other));
        without_gain = if gains { 0 } else { without_gain + 1 };
        fits.extend(scored);
        if without_gain == 2 {
            break;
        }
    }
    // Rows that no density can be fitted to are still a cluster, and the joint fit reports the cause.
    let Some((_, best)) = fits.get(argmax(fits.iter().map(|(bic, _)| -bic))) else {
        return Ok(vec![rows.to_vec()]);
    };

    let mut clusters = vec![Vec::new(); best.n_clusters()];
    let labels = best.mixture().labels(&timeless.select(rows)?.data);
    rows.iter().zip(labels).for_each(|(&row, label)| clusters[label].push(row));
    clusters.retain(|rows| !rows.is_empty());
    // The first cluster of all can never rise, so it must be an early one.
    clusters.sort_by_key(|rows| rows[rows.len() / 4]);
    Ok(clusters)
}
