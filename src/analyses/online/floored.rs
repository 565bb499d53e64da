//! A proportion model under which no cluster is ever impossible.
//!
//! A stream cannot assign its past again. If some α could be 0, the least weight that the past
//! gives a cluster would hold its onset before that time for good.

use crate::data::Input;
use crate::density::Density;
use crate::em::Mixture;
use crate::model::MixtureModel;
use crate::proportion::{Curves, Parameter, Proportions, Rise};
use crate::simd::{self, Column};

/// ln of what is added to every α: too little to draw a row, as it is one in a billion.
const LN_FLOOR: f64 = -21.0;

/// α plus a floor.
#[derive(Debug)]
pub(super) struct Floored<'a>(pub &'a dyn Proportions);

impl Floored<'_> {
    /// `model`, whose proportions these are, with the floor.
    pub fn mixture<'a, D: Density, P: Proportions>(
        &'a self,
        model: &'a MixtureModel<D, P>,
    ) -> Mixture<'a, D> {
        let curves = Curves::new(self, &model.layout, &model.theta);
        Mixture { curves, ..model.mixture() }
    }
}

impl Proportions for Floored<'_> {
    fn parameters(&self) -> Vec<Parameter> {
        self.0.parameters()
    }

    fn guess(&self, rise: &Rise) -> Vec<f64> {
        self.0.guess(rise)
    }

    fn ln_alpha(&self, theta: &[f64], t: f64, gradient: &mut [f64]) -> f64 {
        self.ln_alpha_given(theta, t, &[], gradient)
    }

    fn context(&self) -> Vec<Input> {
        self.0.context()
    }

    fn ln_alpha_given(&self, theta: &[f64], t: f64, context: &[f64], gradient: &mut [f64]) -> f64 {
        let ln_alpha = self.0.ln_alpha_given(theta, t, context, gradient);
        let ln_sum = ln_alpha.max(LN_FLOOR) + (-(ln_alpha - LN_FLOOR).abs()).exp().ln_1p();
        let share = (ln_alpha - ln_sum).exp();
        for slope in gradient {
            *slope = if share > 0.0 { share * *slope } else { 0.0 };
        }
        ln_sum
    }

    fn ln_alpha_block_given(
        &self,
        theta: &[f64],
        t: &Column,
        context: &[Column],
        value: &mut Column,
        gradient: &mut [Column],
    ) {
        let mut terms = [Column::ZERO, Column::splat(LN_FLOOR)];
        self.0.ln_alpha_block_given(theta, t, context, &mut terms[0], gradient);
        simd::softmax(&mut terms, &Column::splat(1.0), value);
        let share = &terms[0];
        for slope in gradient {
            simd::update(slope, |i, slope| share[i] * slope);
        }
    }

    fn uses_time(&self) -> bool {
        self.0.uses_time()
    }

    fn is_linear(&self) -> bool {
        self.0.is_linear()
    }

    fn closed_form(&self, weights: &[f64]) -> Option<Vec<Vec<f64>>> {
        self.0.closed_form(weights)
    }
}
