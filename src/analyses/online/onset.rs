//! Whether a cluster's share has risen: a likelihood-ratio test of recent rows against early ones.

use super::past::Past;
use crate::data::Dataset;
use crate::density::{Density, Sums};
use crate::em::Posterior;
use crate::model::MixtureModel;
use crate::proportion::Proportions;

/// The log-likelihood ratio to pass. Chance gives it about once in fifty million tests.
const EVIDENCE: f64 = 15.0;
/// The least rise, in odds, that counts as an onset.
const RISE: f64 = 3.0;
/// A cluster is tested once its share of the window is this many times that of the past.
const WORTH_TESTING: f64 = 1.25;
/// The recent rows are each of these parts of the window in turn; a short one shows an onset soonest.
const WINDOW_PARTS: [usize; 4] = [8, 4, 2, 1];
/// A share's log-odds are sought within this of 0, which is finer than one of the rows kept.
const WIDEST_LOG_ODDS: f64 = 12.0;
/// They place the log-odds within 0.01.
const BISECTIONS: usize = 12;

/// The clusters without an onset so far that have markedly more of the window than of the past.
pub(super) fn rising_clusters(past: &Past, window: &[Sums]) -> Vec<usize> {
    let total = |sums: &[Sums]| sums.iter().map(|sums| sums.weight).sum::<f64>();
    let (now, before) = (total(window), total(&past.sums));
    let stands_out = |&cluster: &usize| {
        let expected = now * past.sums[cluster].weight / before;
        before < now || window[cluster].weight > WORTH_TESTING * expected
    };
    (1..window.len())
        .filter(|&cluster| !past.announced[cluster] && window[cluster].weight > 0.0)
        .filter(stands_out)
        .collect()
}

/// The log-likelihood ratio that an onset needs, where each `redundancy` rows count as one.
///
/// `in_window` is the share of the cluster's weight that lies in the window: so far as it was fitted
/// to those rows it overrates them, and more is asked.
pub(super) fn required_evidence<D: Density, P>(
    model: &MixtureModel<D, P>,
    in_window: f64,
    redundancy: f64,
) -> f64 {
    let parameters = model.density.n_parameters(1, model.feature_names.len());
    redundancy * (EVIDENCE + in_window * parameters as f64)
}

/// Whether `cluster` has become commoner, by a log-likelihood ratio over `needed`. `rows` are a
/// sample of the past and then the `window`.
pub(super) fn has_risen<D: Density, P: Proportions>(
    model: &MixtureModel<D, P>,
    rows: &Dataset,
    window: usize,
    cluster: usize,
    needed: f64,
) -> bool {
    let posteriors = even_posteriors(model, rows, cluster);
    let has_risen = |&first: &usize| {
        let recent = &posteriors[first..];
        let (now, fit_now) = best_share(&[recent]);
        // A slow rise shows only against the very beginning.
        let ends = [first, first / 4].into_iter().filter(|&end| end >= window / WINDOW_PARTS[0]);
        ends.map(|end| &posteriors[..end]).any(|early| {
            let (then, fit_then) = best_share(&[early]);
            now * (1.0 - then) > RISE * then * (1.0 - now)
                && fit_now + fit_then - best_share(&[recent, early]).1 > needed
        })
    };
    let firsts = WINDOW_PARTS.map(|part| posteriors.len() - (window / part).max(1));
    firsts.iter().any(has_risen)
}

/// Each row's posterior of `cluster` if it had half of π, and the rest shared the other half as
/// they do. So the cluster's own fitted curve has no say in the test of it.
fn even_posteriors<D: Density, P: Proportions>(
    model: &MixtureModel<D, P>,
    rows: &Dataset,
    cluster: usize,
) -> Vec<f64> {
    let add = |posteriors: &mut Vec<f64>, block: Posterior<'_>| {
        for i in 0..rows.block_rows(block.b).len() {
            let ln_sum = |term: &dyn Fn(usize) -> f64| {
                let others = || (0..block.y.len()).filter(|&k| k != cluster).map(term);
                let top = others().fold(f64::MIN, f64::max);
                top + others().map(|term| (term - top).exp()).sum::<f64>().ln()
            };
            let ln_others =
                ln_sum(&|k| block.ln_pi[k][i] + block.ln_f[k][i]) - ln_sum(&|k| block.ln_pi[k][i]);
            posteriors.push(1.0 / (1.0 + (ln_others - block.ln_f[cluster][i]).exp()));
        }
    };
    model.mixture().fold(rows, add, |early, late| [early, late].concat())
}

/// The share ε that maximises Σ ln((1 − ε)(1 − v) + εv) over the even posteriors v, and that maximum.
fn best_share(posteriors: &[&[f64]]) -> (f64, f64) {
    let total = |term: &dyn Fn(f64) -> f64| {
        posteriors.iter().flat_map(|posteriors| posteriors.iter()).map(|&v| term(v)).sum::<f64>()
    };
    let mixed = |share: f64, v: f64| (1.0 - share) * (1.0 - v) + share * v;
    let (mut low, mut high) = (-WIDEST_LOG_ODDS, WIDEST_LOG_ODDS);
    let mut share = 0.5;
    // The function is concave; its slope is bisected in the log-odds.
    for _ in 0..BISECTIONS {
        let middle = f64::midpoint(low, high);
        share = 1.0 / (1.0 + (-middle).exp());
        if total(&|v| (2.0 * v - 1.0) / mixed(share, v)) > 0.0 {
            low = middle
        } else {
            high = middle
        }
    }
    (share, total(&|v| mixed(share, v).ln()))
}
