//! Choosing the ridge by cross-validation over stretches of time.
//!
//! A cluster that wanders is wider than any one stretch of it shows. Held-out stretches reveal
//! that, where held-out rows among their own neighbours would not.

use rayon::prelude::*;

use super::timeless::Timeless;
use crate::data::spread_places;
use crate::density::Density;
use crate::em::Posterior;
use crate::error::Result;
use crate::metrics::argmax;
use crate::model::Builder;
use crate::proportion::Constant;
use crate::simd;

/// The ridges that are tried beside the density's own, in steps of about three.
const RIDGES: [f64; 7] = [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0];
/// The log-likelihood, in independent rows, by which another ridge must beat the density's own.
const CLEAR_GAIN: f64 = 2.0;
const FOLDS: usize = 5;
/// The rows that are used.
const SAMPLE_ROWS: usize = 12_000;

/// The ridge that predicts the held-out stretches of each cluster best, or `None` if the density's
/// own does, or it has no ridge.
pub(super) fn chosen<D: Density>(
    timeless: &Timeless<'_, D>,
    labels: &[usize],
    correlation_time: f64,
) -> Result<Option<f64>> {
    let others = RIDGES.iter().map_while(|&ridge| timeless.density.with_ridge(ridge));
    let densities: Vec<D> = std::iter::once(timeless.density.clone()).chain(others).collect();
    let order = timeless.rows.data.time_order();
    let k = labels.iter().max().map_or(1, |last| last + 1);
    let mut members = vec![Vec::new(); k];
    spread_places(order.len(), SAMPLE_ROWS)
        .into_iter()
        .for_each(|at| members[labels[order[at]]].push(order[at]));
    members.retain(|rows| rows.len() >= FOLDS);
    if densities.len() == 1 || members.is_empty() {
        return Ok(None);
    }

    let of_fold = |fold| held_out_likelihoods(timeless, &densities, &members, fold);
    let folds = (0..FOLDS).into_par_iter().map(of_fold).collect::<Result<Vec<_>>>()?;
    let totals: Vec<f64> =
        (0..densities.len()).map(|at| folds.iter().map(|fold| fold[at]).sum()).collect();
    let best = argmax(totals.iter().copied());
    let is_clear = totals[best] > totals[0] + CLEAR_GAIN * correlation_time;
    Ok(best.checked_sub(1).filter(|_| is_clear).map(|at| RIDGES[at]))
}

/// For each density, the log-likelihood of stretch `fold` of each cluster under a fit to its others.
fn held_out_likelihoods<D: Density>(
    timeless: &Timeless<'_, D>,
    densities: &[D],
    members: &[Vec<usize>],
    fold: usize,
) -> Result<Vec<f64>> {
    let part = |is_held_out: bool| {
        let (mut rows, mut labels) = (Vec::new(), Vec::new());
        for (cluster, own) in members.iter().enumerate() {
            let picked =
                (0..own.len()).filter(|at| (at * FOLDS / own.len() == fold) == is_held_out);
            rows.extend(picked.map(|at| own[at]));
            labels.resize(rows.len(), cluster);
        }
        timeless.select(&rows).map(|rows| (rows, labels))
    };
    let (training, partition) = part(false)?;
    let (test, _) = part(true)?;
    let row_weight = test.row_weight();
    let add = |total: &mut f64, block: Posterior<'_>| {
        *total += simd::dot(block.ln_p, &test.data.block_weights(block.b)) / row_weight;
    };
    let likelihood = |density: &D| {
        let builder = Builder::new(density.clone(), Constant, members.len());
        let fit = builder.start_from_partition(&partition).max_iter(1).fit_prepared(&training, &[]);
        fit.map_or(f64::MIN, |fit| fit.mixture().fold(&test.data, add, |early, late| early + late))
    };
    Ok(densities.iter().map(likelihood).collect())
}
