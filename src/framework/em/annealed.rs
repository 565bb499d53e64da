//! Deterministic annealing (Ueda and Nakano).

use rand::RngCore;

use super::EStep;
use crate::error::{Result, require};

/// At much lower powers the clusters of a start merge, and what it knew is lost.
const DEFAULT_FIRST_POWER: f64 = 0.5;
const DEFAULT_ITERATIONS: usize = 30;

/// Shares each row in proportion to (πₖfₖ)ᵇ, where the power b rises geometrically to 1. A low
/// power smooths the likelihood's small optima away. Ordinary EM then finishes.
#[derive(Clone, Debug)]
pub struct Annealed {
    first_power: f64,
    iterations: usize,
}

impl Default for Annealed {
    /// From a power of 0.5, over 30 iterations.
    fn default() -> Self {
        Self { first_power: DEFAULT_FIRST_POWER, iterations: DEFAULT_ITERATIONS }
    }
}

impl Annealed {
    /// From `first_power`, above 0 and at most 1, over this many iterations.
    pub fn new(first_power: f64, iterations: usize) -> Result<Self> {
        let is_sound = first_power > 0.0 && first_power <= 1.0;
        require(is_sound, "the first power of annealing", first_power, "above 0 and at most 1")?;
        Ok(Self { first_power, iterations })
    }
}

impl EStep for Annealed {
    fn assign(&self, shares: &mut [f64], ln_joint: &[f64], iteration: usize, _: &mut dyn RngCore) {
        let remaining = self.iterations.saturating_sub(iteration) as f64;
        let power = self.first_power.powf(remaining / self.iterations.max(1) as f64);
        let top = ln_joint.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        shares.iter_mut().zip(ln_joint).for_each(|(share, ln)| *share = (power * (ln - top)).exp());
        let total: f64 = shares.iter().sum();
        shares.iter_mut().for_each(|share| *share /= total);
    }

    fn iterations(&self) -> Option<usize> {
        Some(self.iterations)
    }
}
