//! A change in the rows, and what the search for it costs in evidence.

use std::ops::Range;

use statrs::distribution::{ContinuousCDF, FisherSnedecor};

use super::bins::Bins;

/// The start of a bin at which the rows change.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Change {
    pub at: usize,
    /// ln of the chance that rows without a change show one as clear, anywhere.
    pub ln_p: f64,
}

/// ln of the p-value of the best cut of `window`, at `at`, given the p-value `ln_tail` that it would
/// have if it had been named beforehand.
///
/// The maximum of a standardised bridge over n rows exceeds z about z² ln n times as often as one
/// of its values does (Miller and Siegmund). The window was searched for too, so a cut with a short
/// side also pays for every other place where that side could lie.
pub(super) fn allow_for_search(
    ln_tail: f64,
    bins: &Bins,
    (window, at): (&Range<usize>, usize),
    correlation_time: f64,
) -> f64 {
    let z_squared = (-2.0 * ln_tail).max(1.0);
    let cuts = z_squared * (bins.n_rows() / correlation_time).ln().max(1.0);
    let shorter = (at - window.start).min(window.end - at);
    let places = bins.len() as f64 / (2 * shorter) as f64;
    (ln_tail + (cuts * places).ln()).min(0.0)
}

/// ln of the chance that an F variable exceeds `ratio`; 0 without degrees of freedom.
pub(super) fn ln_f_tail(ratio: f64, numerator: f64, denominator: f64) -> f64 {
    match FisherSnedecor::new(numerator, denominator) {
        Ok(f) if ratio.is_finite() && ratio > 0.0 => f.sf(ratio).max(f64::MIN_POSITIVE).ln(),
        _ => 0.0,
    }
}

/// The same for Hotelling's T² in `d` dimensions, with a covariance of this much `freedom`.
pub(super) fn ln_hotelling_tail(t_squared: f64, d: f64, freedom: f64) -> f64 {
    ln_f_tail(t_squared * (freedom - d + 1.0) / (d * freedom), d, freedom - d + 1.0)
}

/// The cut of `window` with the highest `score`, and that score, among those that leave `margin`
/// bins on each side. A coarse grid is refined about its best point.
pub(super) fn best_cut(
    window: &Range<usize>,
    margin: usize,
    score: impl Fn(usize) -> f64,
) -> Option<(usize, f64)> {
    const POINTS: usize = 24;
    let mut low = window.start + margin;
    let mut high = window.end.checked_sub(margin).filter(|&high| high >= low)?;
    loop {
        let step = (high - low).div_ceil(POINTS).max(1);
        let scored = (low..high).step_by(step).chain([high]).map(|at| (at, score(at)));
        let (at, top) = scored.max_by(|a, b| a.1.total_cmp(&b.1))?;
        if step == 1 {
            return Some((at, top));
        }
        low = low.max(at.saturating_sub(step));
        high = high.min(at + step);
    }
}

/// The ends of the series with the changes between them, rising.
pub(crate) fn edges(bins: &Bins, cuts: impl IntoIterator<Item = usize>) -> Vec<usize> {
    let mut edges: Vec<usize> = cuts.into_iter().chain([0, bins.len()]).collect();
    edges.sort_unstable();
    edges.dedup();
    edges
}

/// The log-likelihood of `hits` in `rows` at the chance `p`.
pub(super) fn binomial(hits: f64, rows: f64, p: f64) -> f64 {
    let p = p.clamp(1e-12, 1.0 - 1e-12);
    hits * p.ln() + (rows - hits) * (1.0 - p).ln()
}

/// The log-likelihood gained by giving (hits, rows) before and after a share each; 0 unless the
/// share rises.
pub(super) fn rise_gain(before: (f64, f64), after: (f64, f64)) -> f64 {
    if after.0 * before.1 <= before.0 * after.1 {
        return 0.0;
    }
    let fitted = |(hits, rows): (f64, f64)| binomial(hits, rows, hits / rows);
    (fitted(before) + fitted(after) - fitted((before.0 + after.0, before.1 + after.1))).max(0.0)
}
