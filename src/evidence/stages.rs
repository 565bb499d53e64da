//! Stages in correlated rows: steps in the mean of the features that their wander cannot explain.
//!
//! When neighbours are alike, a stage holds too few independent rows for shares to prove anything.
//! The size of the step still can, when set against the long-run covariance.

use std::ops::Range;

use super::bins::segments;
use super::change::{Change, allow_for_search, best_cut, edges, ln_f_tail, ln_hotelling_tail};
use super::features::{CORRELATED, Features, OVERLAP_GAIN, Wander};
use super::sharpness;
use crate::metrics::argmax;

/// The most steps that are looked for.
const MOST_STEPS: usize = 20;
/// A stage has at least this share of the bins, and this many, so that its mean is near normal.
const SHORTEST: (f64, usize) = (0.01, 10);
/// With fewer degrees of freedom than this, the wander is not known at all.
const LEAST_FREEDOM: f64 = 2.0;

/// The clearest division into stages, or `None` if the rows are not correlated.
///
/// Too many steps are cut, and the smallest is dropped in turn. Of those divisions, the one is kept
/// whose weakest step has the most evidence: a step too few adds to the wander and so weakens all
/// the others, and a step too many is weak itself. No step then has more evidence than there is
/// that one of them is [sharp](sharpness).
pub(super) fn clearest(features: &Features<'_>) -> Option<Vec<Change>> {
    let mut edges = edges(features.bins, []);
    if features.typical_correlation(&edges) < CORRELATED {
        return None;
    }
    for _ in 0..MOST_STEPS {
        let wander = features.wander(&edges);
        let cuts = segments(&edges).filter_map(|window| largest_step(features, &wander, &window));
        let Some((at, _)) = cuts.max_by(|a, b| a.1.total_cmp(&b.1)) else { break };
        edges.insert(edges.partition_point(|&edge| edge < at), at);
    }
    let mut wander = features.wander(&edges);
    if wander.typical < CORRELATED {
        return None;
    }

    let weakest =
        |changes: &[Change]| changes.iter().map(|c| c.ln_p).reduce(f64::max).unwrap_or(0.0);
    let mut clearest = Vec::new();
    while edges.len() > 2 {
        let mut sizes = Vec::new();
        for i in 1..edges.len() - 1 {
            let window = edges[i - 1]..edges[i + 1];
            let (at, size) = largest_step(features, &wander, &window).unwrap_or((edges[i], 0.0));
            edges[i] = at;
            sizes.push(size);
        }
        wander = features.wander(&edges);
        let changes: Vec<_> = edges
            .windows(3)
            .map(|three| test(features, &wander, three[0]..three[2], three[1], edges.len() - 2))
            .collect();
        if weakest(&changes) < weakest(&clearest) {
            clearest = changes;
        }
        edges.remove(1 + argmax(sizes.iter().map(|size| -size)));
    }
    let edges = super::change::edges(features.bins, clearest.iter().map(|step| step.at));
    let ln_sharp = sharpness::ln_p(features, &edges, shortest(features));
    clearest.iter_mut().for_each(|step| step.ln_p = step.ln_p.max(ln_sharp));
    Some(clearest)
}

/// The bins of the shortest stage.
fn shortest(features: &Features<'_>) -> usize {
    SHORTEST.1.max((SHORTEST.0 * features.bins.len() as f64) as usize)
}

fn largest_step(
    features: &Features<'_>,
    wander: &Wander,
    window: &Range<usize>,
) -> Option<(usize, f64)> {
    best_cut(window, shortest(features), |at| {
        (&wander.whitening * features.step(window, at)).norm_squared()
    })
}

/// The step at `at`, which is one of `n_steps`.
fn test(
    features: &Features<'_>,
    wander: &Wander,
    window: Range<usize>,
    at: usize,
    n_steps: usize,
) -> Change {
    let (d, freedom) = (features.dimension() as f64, wander.freedom);
    let step = &wander.whitening * features.step(&window, at);
    // Even in noise a well-placed cut takes about 2 ln(batches) from the d · batches of variance
    // that the wander is measured by.
    let batches = freedom / OVERLAP_GAIN;
    let absorbed = n_steps as f64 * 2.0 * batches.max(1.0).ln() / (d * batches);
    let step = step * (1.0 - absorbed).max(0.0).sqrt();

    // Hotelling's test sees a step across the wander. Dempster's needs fewer batches than features.
    let solved = wander.long_run.clone().pseudo_inverse(1e-9).map(|inverse| inverse * &step);
    let hotelling = ln_hotelling_tail(solved.map_or(0.0, |solved| step.dot(&solved)), d, freedom);
    let total = wander.long_run.trace();
    let directions = total * total / wander.long_run.norm_squared();
    let dempster = ln_f_tail(step.norm_squared() / total, directions, directions * freedom);
    let ln_tail = if freedom > LEAST_FREEDOM { hotelling.min(dempster) + 2f64.ln() } else { 0.0 };
    Change { at, ln_p: allow_for_search(ln_tail, features.bins, (&window, at), wander.typical) }
}
