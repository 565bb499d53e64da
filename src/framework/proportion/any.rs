//! `AnyProportions`, which released programs use where new ones use [`AnyShape`].

use serde::{Deserialize, Serialize};

use super::{
    AnyShape, Constant, Logit, Parameter, Proportions, Rise, RiseFall, SharedSlope, SigmoidOnsets,
};
use crate::simd::Column;

/// Any of the built-in proportion models that have no settings; [`AnyShape`] has
/// them all. It saves as the model that it names, and loads a file saved with any of them.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum AnyProportions {
    /// [`SigmoidOnsets`].
    #[default]
    Sigmoid,
    /// [`SharedSlope`].
    SharedSlope,
    /// [`Constant`].
    Constant,
    /// [`RiseFall`].
    RiseFall,
    /// [`Logit`].
    Logit,
}

impl AnyProportions {
    fn model(self) -> &'static dyn Proportions {
        match self {
            Self::Sigmoid => &SigmoidOnsets,
            Self::SharedSlope => &SharedSlope,
            Self::Constant => &Constant,
            Self::RiseFall => &RiseFall,
            Self::Logit => &Logit,
        }
    }
}

impl From<AnyProportions> for AnyShape {
    fn from(name: AnyProportions) -> Self {
        match name {
            AnyProportions::Sigmoid => SigmoidOnsets.into(),
            AnyProportions::SharedSlope => SharedSlope.into(),
            AnyProportions::Constant => Constant.into(),
            AnyProportions::RiseFall => RiseFall.into(),
            AnyProportions::Logit => Logit.into(),
        }
    }
}

/// None of the models has settings, and a file gives the name apart from them.
impl Serialize for AnyProportions {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_unit()
    }
}

impl Proportions for AnyProportions {
    fn parameters(&self) -> Vec<Parameter> {
        self.model().parameters()
    }

    fn guess(&self, rise: &Rise) -> Vec<f64> {
        self.model().guess(rise)
    }

    fn ln_alpha(&self, theta: &[f64], t: f64, gradient: &mut [f64]) -> f64 {
        self.model().ln_alpha(theta, t, gradient)
    }

    fn ln_alpha_block(
        &self,
        theta: &[f64],
        t: &Column,
        value: &mut Column,
        gradient: &mut [Column],
    ) {
        self.model().ln_alpha_block(theta, t, value, gradient);
    }

    fn name(&self) -> String {
        self.model().name()
    }

    fn uses_time(&self) -> bool {
        self.model().uses_time()
    }

    fn is_linear(&self) -> bool {
        self.model().is_linear()
    }

    fn closed_form(&self, weights: &[f64]) -> Option<Vec<Vec<f64>>> {
        self.model().closed_form(weights)
    }
}
