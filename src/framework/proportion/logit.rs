//! A multinomial logit in time: ln αₖ(t) = aₖ + bₖ t.

use serde::{Deserialize, Serialize};

use super::{Parameter, Proportions, Rise};
use crate::simd::{self, Column};

/// Log-odds against the first cluster that are linear in time. The parameters are `intercept`,
/// the log-odds at the first time of the data, and `slope`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Logit;

impl Proportions for Logit {
    fn parameters(&self) -> Vec<Parameter> {
        vec![Parameter::number("intercept").between(-1e9, 1e9), Parameter::rate("slope")]
    }

    /// Q₁ is concave here, so any start will do.
    fn guess(&self, _: &Rise) -> Vec<f64> {
        vec![0.0, 0.0]
    }

    fn ln_alpha(&self, theta: &[f64], t: f64, gradient: &mut [f64]) -> f64 {
        gradient.copy_from_slice(&[1.0, t]);
        theta[0] + theta[1] * t
    }

    fn ln_alpha_block(
        &self,
        theta: &[f64],
        t: &Column,
        value: &mut Column,
        gradient: &mut [Column],
    ) {
        let (intercept, slope) = (theta[0], theta[1]);
        simd::update(value, move |i, _| intercept + slope * t[i]);
        if let [by_intercept, by_slope] = gradient {
            *by_intercept = Column::splat(1.0);
            *by_slope = *t;
        }
    }

    fn name(&self) -> String {
        "logit".into()
    }

    fn is_linear(&self) -> bool {
        true
    }
}
