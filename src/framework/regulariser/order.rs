//! A known order of onsets.

use super::Regulariser;
use crate::error::{Result, check_non_negative};
use crate::proportion::Parameters;

/// Says that some clusters set in one after another, with the penalty λ Σ max(0, τₐ − τᵦ)² over
/// each cluster a and its successor b. Onsets in the right order cost nothing.
#[derive(Clone, Debug, PartialEq)]
pub struct OnsetOrder {
    clusters: Vec<usize>,
    lambda: f64,
}

impl OnsetOrder {
    /// `clusters` count from 0, earliest first; λ is per squared unit of the user's time.
    pub fn new(clusters: impl IntoIterator<Item = usize>, lambda: f64) -> Self {
        Self { clusters: clusters.into_iter().collect(), lambda }
    }
}

impl Regulariser for OnsetOrder {
    fn penalty(&self, parameters: &Parameters<'_>, gradient: &mut [f64]) -> Result<f64> {
        check_non_negative("lambda", self.lambda)?;
        // Cluster 0 has no onset, and comes before all others anyway.
        let clusters = self.clusters.strip_prefix(&[0]).unwrap_or(&self.clusters);
        let mut penalty = 0.0;
        for pair in clusters.windows(2) {
            let early = parameters.positions("tau", pair[0])?;
            let late = parameters.positions("tau", pair[1])?;
            for (early, late) in early.into_iter().zip(late) {
                let overlap = (parameters[early] - parameters[late]).max(0.0);
                penalty += self.lambda * overlap * overlap;
                gradient[early] += 2.0 * self.lambda * overlap;
                gradient[late] -= 2.0 * self.lambda * overlap;
            }
        }
        Ok(penalty)
    }
}
