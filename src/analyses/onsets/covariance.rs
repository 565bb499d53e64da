//! Choosing the ridge, and for wide rows the form of the covariance, by cross-validation over
//! stretches of time.
//!
//! A cluster that wanders is wider than any one stretch of it shows. Held-out stretches reveal
//! that, where held-out rows among their own neighbours would not.

use rayon::prelude::*;

use super::timeless::{SAMPLE_ROWS, Timeless};
use crate::data::spread_places;
use crate::density::{Adjustment, Density};
use crate::detect::{FEWEST_ROWS, MOST_CORRELATED};
use crate::em::Posterior;
use crate::error::Result;
use crate::metrics::argmax;
use crate::model::Builder;
use crate::proportion::Constant;
use crate::simd;

/// The ridges that are tried beside the density's own, in steps of about three.
const RIDGES: [f64; 7] = [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0];
const FOLDS: usize = 5;

/// A cheaper density, if the rows are so few for their features that it predicts them better.
/// `labels` are their kinds.
pub(super) fn cheaper<D: Density>(
    timeless: &Timeless<'_, D>,
    labels: &[usize],
) -> Result<Option<D>> {
    let (own, data) = (&timeless.density, &timeless.rows.data);
    let Some(cheaper) = own.adjusted(Adjustment::Cheaper) else { return Ok(None) };
    if data.n_features() > MOST_CORRELATED {
        return Ok(Some(cheaper));
    }
    if 2 * own.n_parameters(1, data.n_features()) < data.n_rows() || data.n_features() < FEWEST_ROWS
    {
        return Ok(None);
    }
    let best = |density: &D| {
        let scores = scores(timeless, &with_ridges(density), labels)?;
        Ok::<_, crate::Error>(scores.into_iter().fold(f64::MIN, f64::max))
    };
    Ok((best(&cheaper)? > best(own)?).then_some(cheaper))
}

/// The ridge that predicts the held-out stretches of each cluster best, or `None` if the density's
/// own is within AIC's margin of that, or it has no ridge.
pub(super) fn ridge<D: Density>(
    timeless: &Timeless<'_, D>,
    labels: &[usize],
    correlation_time: f64,
) -> Result<Option<f64>> {
    let scores = scores(timeless, &with_ridges(&timeless.density), labels)?;
    let best = argmax(scores.iter().copied());
    let is_clear = scores[best] > scores[0] + 2.0 * correlation_time;
    Ok(best.checked_sub(1).filter(|_| is_clear).map(|at| RIDGES[at]))
}

/// The density, and then its version for each ridge if it has such.
fn with_ridges<D: Density>(density: &D) -> Vec<D> {
    let others = RIDGES.iter().map_while(|&ridge| density.adjusted(Adjustment::Ridge(ridge)));
    std::iter::once(density.clone()).chain(others).collect()
}

/// For each density, the log-likelihood of all the held-out stretches. The rows are in order of time.
fn scores<D: Density>(
    timeless: &Timeless<'_, D>,
    densities: &[D],
    labels: &[usize],
) -> Result<Vec<f64>> {
    let mut members = vec![Vec::new(); labels.iter().max().map_or(1, |last| last + 1)];
    spread_places(labels.len(), SAMPLE_ROWS)
        .into_iter()
        .for_each(|row| members[labels[row]].push(row));
    members.retain(|rows| rows.len() >= FOLDS);
    if densities.len() == 1 || members.is_empty() {
        return Ok(vec![0.0]);
    }
    let of_fold = |fold| held_out_likelihoods(timeless, densities, &members, fold);
    let folds = (0..FOLDS).into_par_iter().map(of_fold).collect::<Result<Vec<_>>>()?;
    Ok((0..densities.len()).map(|at| folds.iter().map(|fold| fold[at]).sum()).collect())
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
