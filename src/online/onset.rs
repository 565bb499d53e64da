//! Whether a cluster's share has risen: a likelihood-ratio test of recent rows against early ones.

use super::learner::Past;
use crate::data::Dataset;
use crate::density::{Density, Sums};
use crate::em::Posterior;
use crate::model::MixtureModel;
use crate::proportion::Proportions;

/// The log-likelihood ratio to pass. Chance gives it about once in fifty million tests.
const EVIDENCE: f64 = 15.0;
/// The least rise, in odds, that counts as an onset.
const RISE: f64 = 3.0;

/// The clusters without an onset so far that have markedly more of the window than of the past.
pub(super) fn suspects(past: &Past, window: &[Sums]) -> Vec<usize> {
    let total = |sums: &[Sums]| sums.iter().map(|sums| sums.weight).sum::<f64>();
    let (now, before) = (total(window), total(&past.sums));
    let stands_out = |&cluster: &usize| {
        let expected = now * past.sums[cluster].weight / before;
        before < now || window[cluster].weight > 1.25 * expected
    };
    (1..window.len())
        .filter(|&cluster| !past.announced[cluster] && window[cluster].weight > 0.0)
        .filter(stands_out)
        .collect()
}

/// The time since which `cluster` has clearly been commoner, if it has. `rows` are a sample of the
/// past and then the `window`. `young` is the share of the cluster's weight that lies in the window:
/// so far as it was fitted to those rows it flatters them, and more evidence is asked.
pub(super) fn since<D: Density, P: Proportions>(
    model: &MixtureModel<D, P>,
    rows: &Dataset,
    window: usize,
    cluster: usize,
    young: f64,
) -> Option<f64> {
    let votes = votes(model, rows, cluster);
    let (n, needed) =
        (votes.len(), EVIDENCE + young * model.density.n_parameters(1, rows.n_features()) as f64);
    let has_risen = |&first: &usize| {
        let (recent, (now, fit_now)) = (&votes[first..], best_share(&[&votes[first..]]));
        // A slow rise shows only against the very beginning.
        [first, first / 4].into_iter().filter(|&end| end >= window / 8).any(|end| {
            let (then, fit_then) = best_share(&[&votes[..end]]);
            now * (1.0 - then) > RISE * then * (1.0 - now)
                && fit_now + fit_then - best_share(&[recent, &votes[..end]]).1 > needed
        })
    };
    let first = [8, 4, 2, 1].into_iter().map(|part| n - (window / part).max(1)).find(has_risen)?;
    Some(rows.times()?[first])
}

/// Each row's posterior of `cluster` if it had half of π, and the rest shared the other half as
/// they do. So the cluster's own fitted course has no say in the test of it.
fn votes<D: Density, P: Proportions>(
    model: &MixtureModel<D, P>,
    rows: &Dataset,
    cluster: usize,
) -> Vec<f64> {
    let add = |votes: &mut Vec<f64>, block: Posterior<'_>| {
        for i in 0..rows.block_rows(block.b).len() {
            let ln_sum = |term: &dyn Fn(usize) -> f64| {
                let others = || (0..block.y.len()).filter(|&k| k != cluster).map(term);
                let top = others().fold(f64::MIN, f64::max);
                top + others().map(|term| (term - top).exp()).sum::<f64>().ln()
            };
            let ln_others =
                ln_sum(&|k| block.ln_pi[k][i] + block.ln_f[k][i]) - ln_sum(&|k| block.ln_pi[k][i]);
            votes.push(1.0 / (1.0 + (ln_others - block.ln_f[cluster][i]).exp()));
        }
    };
    model.mixture().fold(rows, add, |early, late| [early, late].concat())
}

/// The share ε that maximises Σ ln((1 − ε)(1 − v) + εv) over the votes v, and that maximum.
fn best_share(votes: &[&[f64]]) -> (f64, f64) {
    let total = |term: &dyn Fn(f64) -> f64| {
        votes.iter().flat_map(|votes| votes.iter()).map(|&v| term(v)).sum::<f64>()
    };
    let mixed = |share: f64, v: f64| (1.0 - share) * (1.0 - v) + share * v;
    let (mut low, mut high) = (-12.0, 12.0);
    let mut share = 0.5;
    // The function is concave; its slope is bisected in the log-odds.
    for _ in 0..12 {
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
