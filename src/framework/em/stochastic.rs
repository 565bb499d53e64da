//! Stochastic EM (Celeux and Diebolt).

use rand::{Rng, RngCore};

use super::EStep;

/// Long enough to wander off a saddle; no run can be dropped from the race before the end.
const DEFAULT_ITERATIONS: usize = 50;

/// Gives each row, with all its weight, to a cluster drawn from its posteriors. That can shake a
/// run out of a poor optimum. Ordinary EM then takes it to the nearest maximum.
#[derive(Clone, Debug)]
pub struct Stochastic {
    iterations: usize,
}

impl Default for Stochastic {
    /// 50 iterations.
    fn default() -> Self {
        Self::new(DEFAULT_ITERATIONS)
    }
}

impl Stochastic {
    /// Draws for this many iterations.
    pub fn new(iterations: usize) -> Self {
        Self { iterations }
    }
}

impl EStep for Stochastic {
    fn assign(&self, shares: &mut [f64], _: &[f64], _: usize, random: &mut dyn RngCore) {
        let mut left: f64 = random.random();
        let mut drawn = 0;
        // Should rounding leave something over, the last cluster that is possible takes it.
        for (cluster, &share) in shares.iter().enumerate().filter(|(_, share)| **share > 0.0) {
            drawn = cluster;
            left -= share;
            if left < 0.0 {
                break;
            }
        }
        shares.fill(0.0);
        shares[drawn] = 1.0;
    }

    fn iterations(&self) -> Option<usize> {
        Some(self.iterations)
    }
}
