//! Scores against known labels and onsets. They judge a fit, and never steer one.

mod onsets;
mod rand_index;

pub use onsets::{OnsetScore, score_onsets};
pub use rand_index::adjusted_rand_index;

/// Where the first largest value is; 0 if there is none.
pub(crate) fn argmax(values: impl IntoIterator<Item = f64>) -> usize {
    let better = |best: (usize, f64), next: (usize, f64)| if next.1 > best.1 { next } else { best };
    values.into_iter().enumerate().fold((0, f64::NEG_INFINITY), better).0
}
