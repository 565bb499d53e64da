//! A second guess at each row's kind, from a fit and its evidence.
//!
//! The first guess takes some changes for onsets that are none, which leaves a cluster that is
//! counted with the wrong kind.

use rand::Rng;

use crate::data::Dataset;
use crate::density::Density;
use crate::em::Posterior;
use crate::evidence::{Evidence, Survey};
use crate::metrics::argmax;
use crate::model::Fit;
use crate::proportion::Proportions;
use crate::random::random_stream;

/// A cluster was there from the start if its share then was at least this part of its share of all.
const EARLY: f64 = 1.0 / 3.0;
/// A cluster belongs with its kind if the features alone put this part of its rows there.
const RECOGNISED: f64 = 1.0 / 3.0;

/// Each row's kind, drawn from its posteriors so that kinds that overlap keep their shapes. The
/// rows of a cluster that does not stand go to the kind that they are most like; `None` if all
/// stand.
pub(super) fn kinds<D: Density, P: Proportions>(
    fit: &Fit<D, P>,
    evidence: &Evidence,
    survey: &Survey,
    data: &Dataset,
) -> Option<Vec<usize>> {
    let standing = standing(fit, evidence.kinds(), survey, data);
    if standing.len() == fit.n_clusters() || standing.is_empty() {
        return None;
    }
    let add = |kinds: &mut Vec<usize>, block: Posterior<'_>| {
        let mut random = random_stream(fit.settings.seed, block.b as u64);
        for i in 0..data.block_rows(block.b).len() {
            let mut left: f64 = random.random();
            let is_drawn = |&cluster: &usize| {
                left -= block.y[cluster][i];
                left < 0.0
            };
            let drawn =
                (0..block.y.len()).find(is_drawn).filter(|cluster| standing.contains(cluster));
            let cluster = drawn.unwrap_or_else(|| most_like(&block, i, fit.shares(), &standing));
            kinds.push(evidence.kinds()[cluster]);
        }
    };
    Some(fit.mixture().fold(data, add, |early, late| [early, late].concat()))
}

/// The likeliest of `clusters` for row `i` of a block, by its features alone.
fn most_like(block: &Posterior<'_>, i: usize, shares: &[f64], clusters: &[usize]) -> usize {
    clusters[argmax(clusters.iter().map(|&k| shares[k].ln() + block.ln_f[k][i]))]
}

/// The clusters that are rightly counted with their kinds. The largest of each kind is.
fn standing<D: Density, P: Proportions>(
    fit: &Fit<D, P>,
    kinds: &[usize],
    survey: &Survey,
    data: &Dataset,
) -> Vec<usize> {
    let (shares, all) = (fit.shares(), Vec::from_iter(0..kinds.len()));
    let add = |rows: &mut Vec<(usize, bool)>, block: Posterior<'_>| {
        for i in 0..data.block_rows(block.b).len() {
            let cluster = argmax(block.y.iter().map(|y| y[i]));
            rows.push((cluster, kinds[most_like(&block, i, shares, &all)] == kinds[cluster]));
        }
    };
    let rows = fit.mixture().fold(data, add, |early, late| [early, late].concat());

    let [mut total, mut early, mut recognised] = [(); 3].map(|()| vec![0.0; kinds.len()]);
    for changes in &survey.groups {
        for (row, bin) in changes.bins.members() {
            let (cluster, is_recognised) = rows[row];
            total[cluster] += data.weight(row);
            early[cluster] += f64::from(bin < changes.edges[1]) * data.weight(row);
            recognised[cluster] += f64::from(is_recognised) * data.weight(row);
        }
    }
    let early_share = early.iter().sum::<f64>() / data.total_weight();
    let has_kind = |k: usize| kinds[k] > 0 || early[k] >= EARLY * early_share * total[k];
    let is_largest = |k: usize| {
        all.iter()
            .all(|&other| kinds[other] != kinds[k] || !has_kind(other) || total[other] <= total[k])
    };
    let stands =
        |&k: &usize| has_kind(k) && (is_largest(k) || recognised[k] >= RECOGNISED * total[k]);
    all.iter().copied().filter(stands).collect()
}
