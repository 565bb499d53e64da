//! The standard normal law above a limit, to full precision however far out that lies.

use std::f64::consts::TAU;

/// Beyond this the continued fraction is used, and within it the series.
const FAR: f64 = 2.5;
/// Either has converged to rounding by then.
const TERMS: u32 = 80;

/// Z given Z ≥ a.
pub(super) struct Tail {
    /// ln P(Z ≥ a).
    pub ln_probability: f64,
    pub mean: f64,
    pub variance: f64,
}

impl Tail {
    /// With the hazard h = φ(a)/P(Z ≥ a), the mean is h and the variance 1 − h(h − a).
    pub fn above(a: f64) -> Self {
        let ln_phi = -0.5 * (a * a + TAU.ln());
        let (ln_probability, hazard, excess) = if a > FAR {
            let excess = hazard_excess(a);
            (ln_phi - (a + excess).ln(), a + excess, excess)
        } else {
            let probability = if a < -FAR {
                1.0 - ln_phi.exp() / (hazard_excess(-a) - a)
            } else {
                0.5 - ln_phi.exp() * series(a)
            };
            let hazard = ln_phi.exp() / probability;
            (probability.ln(), hazard, hazard - a)
        };
        Self { ln_probability, mean: hazard, variance: (1.0 - hazard * excess).max(0.0) }
    }
}

/// h − a = 1/(a + 2/(a + 3/(a + …))), after Laplace.
fn hazard_excess(a: f64) -> f64 {
    (1..=TERMS).rev().fold(0.0, |rest, n| f64::from(n) / (a + rest))
}

/// (Φ(a) − ½)/φ(a) = a + a³/3 + a⁵/(3·5) + ….
fn series(a: f64) -> f64 {
    a * (1..=TERMS).rev().fold(1.0, |rest, n| 1.0 + rest * a * a / f64::from(2 * n + 1))
}
