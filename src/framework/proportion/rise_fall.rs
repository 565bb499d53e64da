//! Clusters that rise and then fade: αₖ(t) = βₖ σ(γₖ (t − τₖ)) σ(−γ′ₖ (t − τ′ₖ)).

use serde::{Deserialize, Serialize};

use super::sigmoid::{ln_step, ln_step_block};
use super::{Parameter, Proportions, Rise, SigmoidOnsets};
use crate::simd::{self, Column};

/// [`SigmoidOnsets`] times a falling sigmoid, with the further parameters `ln_fade_gamma` and
/// `fade_tau`. A fade may lie up to one span beyond the data, for a cluster that stays.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RiseFall;

impl Proportions for RiseFall {
    fn parameters(&self) -> Vec<Parameter> {
        let fade =
            [Parameter::ln_rate("ln_fade_gamma"), Parameter::time("fade_tau").between(0.0, 2.0)];
        [SigmoidOnsets.parameters(), fade.to_vec()].concat()
    }

    fn guess(&self, rise: &Rise) -> Vec<f64> {
        let fade = vec![-rise.width.ln(), rise.end + 2.0 * rise.width.max(0.01)];
        [SigmoidOnsets.guess(rise), fade].concat()
    }

    fn ln_alpha(&self, theta: &[f64], t: f64, gradient: &mut [f64]) -> f64 {
        let (rise, fade) = gradient.split_at_mut(3);
        SigmoidOnsets.ln_alpha(theta, t, rise) + ln_step(-theta[3].exp(), theta[4], t, fade)
    }

    fn ln_alpha_block(
        &self,
        theta: &[f64],
        t: &Column,
        value: &mut Column,
        gradient: &mut [Column],
    ) {
        let (rise, fade) = gradient.split_at_mut(gradient.len().min(3));
        let mut ln_fade = Column::ZERO;
        SigmoidOnsets.ln_alpha_block(theta, t, value, rise);
        ln_step_block(-theta[3].exp(), theta[4], t, &mut ln_fade, fade);
        simd::update(value, |i, ln_rise| ln_rise + ln_fade[i]);
    }

    fn name(&self) -> String {
        "rise-fall".into()
    }
}
