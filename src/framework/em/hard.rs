//! Classification EM (Celeux and Govaert).

use rand::RngCore;

use super::EStep;
use crate::metrics::argmax;

/// Gives each row wholly to its likeliest cluster, as k-means does. It raises the classification
/// likelihood Σᵢ maxₖ ln πₖfₖ, and draws overlapping clusters apart.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Hard {}

impl EStep for Hard {
    fn assign(&self, shares: &mut [f64], ln_joint: &[f64], _: usize, _: &mut dyn RngCore) {
        shares.fill(0.0);
        shares[argmax(ln_joint.iter().copied())] = 1.0;
    }
}
