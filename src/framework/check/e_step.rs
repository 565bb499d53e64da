//! The check of an E-step.

use rand::Rng;

use super::{Fault, FaultKind, ensure};
use crate::em::{EStep, is_distribution};
use crate::random::random_stream;

/// The rows that are tried, each at an iteration of its own.
const ROWS: usize = 600;
/// Levels of ln πf: ordinary, and where its exponential is 0 or ∞, as with many features.
const LEVELS: [f64; 3] = [0.0, -2000.0, 2000.0];

/// Tests an E-step on random rows: that its shares sum to 1, even where πf underflows, that it
/// gives nothing to a cluster that is ruled out, and that the same random numbers give the same shares.
pub fn e_step(e_step: &impl EStep) -> Result<(), Fault> {
    let mut random = random_stream(0, 0);
    for row in 0..ROWS {
        let k = random.random_range(1..=5);
        let level = LEVELS[row % LEVELS.len()];
        let mut ln_joint: Vec<f64> =
            (0..k).map(|_| level + random.random_range(-3.0..3.0)).collect();
        if k > 1 && random.random() {
            ln_joint[random.random_range(0..k)] = f64::NEG_INFINITY;
        }
        let total: f64 = ln_joint.iter().map(|ln| (ln - level).exp()).sum();
        let posteriors: Vec<f64> = ln_joint.iter().map(|ln| (ln - level).exp() / total).collect();

        let iteration = row % e_step.iterations().unwrap_or(ROWS).max(1);
        let assign = || {
            let mut shares = posteriors.clone();
            e_step.assign(&mut shares, &ln_joint, iteration, &mut random_stream(1, row as u64));
            shares
        };
        let shares = assign();
        let seen = || format!("{shares:.3?} for ln πf = {ln_joint:.1?} at iteration {iteration}");
        ensure(is_distribution(&shares), FaultKind::Normalisation, || {
            format!("the shares must be 0 or more and sum to 1, but are {}", seen())
        })?;
        let is_allowed = |(&share, ln): (&f64, &f64)| share == 0.0 || ln.is_finite();
        ensure(shares.iter().zip(&ln_joint).all(is_allowed), FaultKind::Contract, || {
            format!("a cluster that is ruled out has a share: {}", seen())
        })?;
        ensure(assign() == shares, FaultKind::Contract, || {
            "two calls give different shares; draw only from `random`, and keep no state".into()
        })?;
    }
    Ok(())
}
