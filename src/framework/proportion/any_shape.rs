//! A built-in proportion model chosen at run time. A new one is added to the list at the end.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize};

use super::{
    ByGroup, Constant, Logit, Parameter, Proportions, Rise, RiseFall, SharedSlope, SigmoidOnsets,
    Spline, WithCovariates,
};
use crate::data::{Dataset, Input};
use crate::error::Result;
use crate::part::Part;
use crate::simd::Column;

macro_rules! shapes {
    ($($variant:ident($shape:ty),)*) => {
        /// Any of the built-in proportion models, with its settings; made with `From`. It fits and
        /// saves as the model that it holds, and loads a file saved with any of them.
        #[derive(Clone, Debug, Serialize)]
        #[serde(untagged)]
        #[non_exhaustive]
        pub enum AnyShape {
            $(#[doc = concat!("A `", stringify!($shape), "`.")] $variant(Box<$shape>),)*
        }

        $(impl From<$shape> for AnyShape {
            fn from(shape: $shape) -> Self {
                Self::$variant(Box::new(shape))
            }
        })*

        impl AnyShape {
            fn shape(&self) -> &dyn Proportions {
                match self { $(Self::$variant(shape) => shape.as_ref(),)* }
            }

            fn shape_mut(&mut self) -> &mut dyn Proportions {
                match self { $(Self::$variant(shape) => shape.as_mut(),)* }
            }

            fn read(part: &Part) -> Option<Self> {
                None$(.or_else(|| {
                    let shape = <$shape>::deserialize(&part.settings).ok()?;
                    (shape.name() == part.name).then(|| shape.into())
                }))*
            }
        }
    };
}

impl Default for AnyShape {
    fn default() -> Self {
        SigmoidOnsets.into()
    }
}

/// From a name and settings together, as a model file has them.
impl<'de> Deserialize<'de> for AnyShape {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let part = Part::deserialize(deserializer)?;
        Self::read(&part).ok_or_else(|| {
            D::Error::custom(format!("`{}` is not a built-in proportion model", part.name))
        })
    }
}

impl Proportions for AnyShape {
    fn parameters(&self) -> Vec<Parameter> {
        self.shape().parameters()
    }

    fn guess(&self, rise: &Rise) -> Vec<f64> {
        self.shape().guess(rise)
    }

    fn ln_alpha(&self, theta: &[f64], t: f64, gradient: &mut [f64]) -> f64 {
        self.shape().ln_alpha(theta, t, gradient)
    }

    fn ln_alpha_block(
        &self,
        theta: &[f64],
        t: &Column,
        value: &mut Column,
        gradient: &mut [Column],
    ) {
        self.shape().ln_alpha_block(theta, t, value, gradient);
    }

    fn context(&self) -> Vec<Input> {
        self.shape().context()
    }

    fn ln_alpha_given(&self, theta: &[f64], t: f64, context: &[f64], gradient: &mut [f64]) -> f64 {
        self.shape().ln_alpha_given(theta, t, context, gradient)
    }

    fn ln_alpha_block_given(
        &self,
        theta: &[f64],
        t: &Column,
        context: &[Column],
        value: &mut Column,
        gradient: &mut [Column],
    ) {
        self.shape().ln_alpha_block_given(theta, t, context, value, gradient);
    }

    fn adapt(&mut self, data: &Dataset) -> Result<()> {
        self.shape_mut().adapt(data)
    }

    fn breakpoints(&self) -> Vec<f64> {
        self.shape().breakpoints()
    }

    fn name(&self) -> String {
        self.shape().name()
    }

    fn uses_time(&self) -> bool {
        self.shape().uses_time()
    }

    fn is_linear(&self) -> bool {
        self.shape().is_linear()
    }

    fn closed_form(&self, weights: &[f64]) -> Option<Vec<Vec<f64>>> {
        self.shape().closed_form(weights)
    }
}

shapes! {
    Sigmoid(SigmoidOnsets),
    SharedSlope(SharedSlope),
    Constant(Constant),
    RiseFall(RiseFall),
    Logit(Logit),
    Spline(Spline),
    WithCovariates(WithCovariates<AnyShape>),
    ByGroup(ByGroup<AnyShape>),
}
