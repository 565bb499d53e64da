//! GMMSEQ's proportions: αₖ(t) = βₖ σ(γₖ (t − τₖ)).

use serde::{Deserialize, Serialize};

use super::{Parameter, Proportions, Rise};
use crate::simd::{self, Column};

/// The GMMSEQ model: each cluster but the first rises along a sigmoid of level β, slope γ and
/// onset τ. Its parameters are `ln_beta`, `ln_gamma` and `tau`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SigmoidOnsets;

/// [`SigmoidOnsets`] with one slope γ for all clusters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SharedSlope;

impl SigmoidOnsets {
    /// One cluster's parameters from the paper's β, γ and τ, for
    /// [`MixtureModel::new`](crate::MixtureModel::new).
    pub fn onset(beta: f64, gamma: f64, tau: f64) -> [f64; 3] {
        [beta.ln(), gamma.ln(), tau]
    }
}

/// ln σ(z) for z = γ(t − τ). With m = σ(−z), its derivatives by (ln |γ|, τ) are (m·z, −m·γ).
pub(super) fn ln_step(gamma: f64, tau: f64, t: f64, gradient: &mut [f64]) -> f64 {
    let z = gamma * (t - tau);
    let m = 1.0 / (1.0 + z.exp());
    gradient.copy_from_slice(&[m * z, -m * gamma]);
    z.min(0.0) - (-z.abs()).exp().ln_1p()
}

/// [`ln_step`] over a block; `gradient` may be empty.
pub(super) fn ln_step_block(
    gamma: f64,
    tau: f64,
    t: &Column,
    value: &mut Column,
    gradient: &mut [Column],
) {
    simd::with_scratch(2, |scratch| {
        let [z, m] = (if gradient.is_empty() { scratch } else { &mut *gradient }) else { return };
        simd::update(z, move |i, _| gamma * (t[i] - tau));
        simd::ln_sigmoid(z, value, m);
    });
    if let [z, m] = gradient {
        let slope = &*m;
        simd::update(z, |i, z| slope[i] * z);
        simd::update(m, move |_, m| -m * gamma);
    }
}

impl Proportions for SigmoidOnsets {
    fn parameters(&self) -> Vec<Parameter> {
        vec![Parameter::ln_level("ln_beta"), Parameter::ln_rate("ln_gamma"), Parameter::time("tau")]
    }

    fn guess(&self, rise: &Rise) -> Vec<f64> {
        vec![rise.ln_level, -rise.width.ln(), rise.start]
    }

    fn ln_alpha(&self, theta: &[f64], t: f64, gradient: &mut [f64]) -> f64 {
        let (ln_beta, gamma, tau) = (theta[0], theta[1].exp(), theta[2]);
        gradient[0] = 1.0;
        ln_beta + ln_step(gamma, tau, t, &mut gradient[1..3])
    }

    fn ln_alpha_block(
        &self,
        theta: &[f64],
        t: &Column,
        value: &mut Column,
        gradient: &mut [Column],
    ) {
        let (ln_beta, gamma, tau) = (theta[0], theta[1].exp(), theta[2]);
        if let Some(by_level) = gradient.first_mut() {
            simd::update(by_level, |_, _| 1.0);
        }
        ln_step_block(gamma, tau, t, value, gradient.get_mut(1..3).unwrap_or_default());
        simd::update(value, move |_, ln_step| ln_beta + ln_step);
    }

    fn name(&self) -> String {
        "sigmoid".into()
    }
}

impl Proportions for SharedSlope {
    fn parameters(&self) -> Vec<Parameter> {
        let slope = Parameter::ln_rate("ln_gamma").shared();
        vec![Parameter::ln_level("ln_beta"), slope, Parameter::time("tau")]
    }

    fn guess(&self, rise: &Rise) -> Vec<f64> {
        SigmoidOnsets.guess(rise)
    }

    fn ln_alpha(&self, theta: &[f64], t: f64, gradient: &mut [f64]) -> f64 {
        SigmoidOnsets.ln_alpha(theta, t, gradient)
    }

    fn ln_alpha_block(
        &self,
        theta: &[f64],
        t: &Column,
        value: &mut Column,
        gradient: &mut [Column],
    ) {
        SigmoidOnsets.ln_alpha_block(theta, t, value, gradient);
    }

    fn name(&self) -> String {
        "shared-slope".into()
    }
}
