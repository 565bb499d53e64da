//! Variants of EM, which share each row out in another way than by its posteriors.

use std::fmt::Debug;
use std::sync::Arc;

use rand::RngCore;

use crate::random::random_stream;
use crate::simd::{BLOCK_ROWS, Column};

/// How a row is shared among the clusters for the M-step: hard, stochastic or tempered EM. Give it
/// to [`Builder::e_step`](crate::Builder::e_step); [`crate::check::e_step`] tests it.
///
/// Runs are still compared by the mixture's objective, which may now fall, and a fitted model's
/// posteriors are the ordinary ones.
pub trait EStep: Debug + Send + Sync {
    /// Rewrites `shares`, which arrive as the row's posteriors and must still sum to 1.
    ///
    /// `ln_joint` is ln πₖfₖ, or −∞ where the row is known to be elsewhere. `iteration` counts
    /// from 0, and `random` gives the same numbers on any number of threads.
    fn assign(
        &self,
        shares: &mut [f64],
        ln_joint: &[f64],
        iteration: usize,
        random: &mut dyn RngCore,
    );

    /// The iterations after which the ordinary E-step takes over, if it ever does. Until then no
    /// run counts as converged, or is dropped from the race.
    fn iterations(&self) -> Option<usize> {
        None
    }
}

/// An [`EStep`] at one iteration of a run.
#[derive(Clone, Debug)]
pub(crate) struct Variant {
    pub e_step: Arc<dyn EStep>,
    pub seed: u64,
    pub iteration: usize,
}

pub(crate) fn is_distribution(shares: &[f64]) -> bool {
    shares.iter().all(|&share| share >= 0.0) && (shares.iter().sum::<f64>() - 1.0).abs() < 1e-9
}

impl Variant {
    /// Whether the ordinary E-step has yet to take over.
    pub fn is_active(&self) -> bool {
        self.e_step.iterations().is_none_or(|last| self.iteration < last)
    }

    /// Rewrites the weighted posteriors `y` of block `b`. A row whose shares are no distribution
    /// gets a NaN in `ln_p`, which ends the run.
    pub fn assign(
        &self,
        b: usize,
        ln_joint: &[Column],
        weights: &Column,
        y: &mut [Column],
        ln_p: &mut Column,
    ) {
        let seed = random_stream(self.seed, self.iteration as u64).next_u64();
        let mut random = random_stream(seed, b as u64);
        let (mut shares, mut row) = (vec![0.0; y.len()], vec![0.0; y.len()]);
        for i in (0..BLOCK_ROWS).filter(|&i| weights[i] > 0.0) {
            if !ln_p[i].is_finite() {
                continue;
            }
            for k in 0..y.len() {
                shares[k] = y[k][i] / weights[i];
                row[k] = ln_joint[k][i];
            }
            self.e_step.assign(&mut shares, &row, self.iteration, &mut random);
            if !is_distribution(&shares) {
                ln_p[i] = f64::NAN;
            }
            y.iter_mut().zip(&shares).for_each(|(y, share)| y[i] = weights[i] * share);
        }
    }
}
