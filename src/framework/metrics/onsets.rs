//! Onset precision, recall and entropy, as the GMMSEQ paper's authors computed them.

use serde::Serialize;

use super::argmax;
use crate::error::{Result, check_finite, check_non_negative, require};

/// How well estimated onsets find the true ones; each score lies in 0..=1, and higher is better.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct OnsetScore {
    /// Hits / (hits + false estimates). A true onset is a hit once, however many estimates it has.
    pub precision: f64,
    /// The share of the true onsets that have an estimate.
    pub recall: f64,
    /// How evenly the right estimates spread over the true onsets.
    pub entropy: f64,
}

/// Scores `estimates`, usually pooled over several fits. An estimate within `window` of a true
/// onset counts for the nearest one; any other is false.
pub fn score_onsets(estimates: &[f64], truth: &[f64], window: f64) -> Result<OnsetScore> {
    check_non_negative("the window", window)?;
    require(!truth.is_empty(), "the number of true onsets", 0, "at least 1")?;
    estimates.iter().chain(truth).try_for_each(|&time| check_finite("an onset", time))?;

    let (mut counts, mut false_estimates) = (vec![0.0; truth.len()], 0.0);
    for estimate in estimates {
        let nearest = argmax(truth.iter().map(|onset| -(onset - estimate).abs()));
        if (truth[nearest] - estimate).abs() <= window {
            counts[nearest] += 1.0;
        } else {
            false_estimates += 1.0;
        }
    }
    counts.retain(|&count| count > 0.0);
    let (hits, inside) = (counts.len() as f64, counts.iter().sum::<f64>());
    let bits =
        counts.iter().fold(0.0, |bits, count| bits + count / inside * (inside / count).log2());
    // Rounding can lift an even spread just above 1.
    let entropy =
        if truth.len() > 1 { (bits / (truth.len() as f64).log2()).min(1.0) } else { hits };
    Ok(OnsetScore {
        precision: hits / f64::max(hits + false_estimates, 1.0),
        recall: hits / truth.len() as f64,
        entropy,
    })
}
