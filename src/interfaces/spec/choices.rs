//! The words that choose a built-in part. A new part is a line in its list.

use serde_json::Value;

use super::field::{Item, Parsed};
use crate::density::{
    AnyDensity, DegreesOfFreedom, Gamma, Gaussian, NegativeBinomial, Poisson, StudentT,
};
use crate::em::{Annealed, Hard, Stochastic};
use crate::init::Start;
use crate::io::{DateOrder, DecimalMark, Delimiter, Missing};
use crate::model::Builder;
use crate::optimiser::{Lbfgs, Scoring, TrustRegion};
use crate::proportion::{AnyShape, Constant, Logit, RiseFall, SharedSlope, SigmoidOnsets, Spline};
use crate::select::Criterion;

pub(super) type AnyBuilder = Builder<AnyDensity, AnyShape>;

/// How a density is made.
pub(super) enum Family {
    /// From a Gaussian that has the chosen covariance and ridge.
    Gaussian(fn(Gaussian) -> AnyDensity),
    /// From that and the degrees of freedom.
    HeavyTailed(fn(Gaussian, DegreesOfFreedom) -> AnyDensity),
    /// Without settings.
    Plain(fn() -> AnyDensity),
}

pub(super) struct CountFamily(pub fn() -> AnyDensity);
pub(super) struct Proportion(pub fn() -> AnyShape);
pub(super) struct SetOptimiser(pub fn(AnyBuilder) -> AnyBuilder);
pub(super) struct SetEStep(pub fn(AnyBuilder) -> AnyBuilder);
pub(super) struct Held(pub fn(AnyBuilder) -> AnyBuilder);

macro_rules! words {
    ($($type:ty { $($word:literal => $value:expr,)+ })+) => {$(
        impl Words for $type {
            const WORDS: &[(&str, Self)] = &[$(($word, $value)),+];
        }
    )+};
}

// Where an option has a default, it is the first of its list.
words! {
    Family {
        "gaussian" => Self::Gaussian(|gaussian| gaussian.into()),
        "student-t" => Self::HeavyTailed(|it, dof| StudentT::from(it).degrees_of_freedom(dof).into()),
        "gamma" => Self::Plain(|| Gamma::default().into()),
        "poisson" => Self::Plain(|| Poisson::default().into()),
        "negative-binomial" => Self::Plain(|| NegativeBinomial::default().into()),
    }
    CountFamily {
        "negative-binomial" => Self(|| NegativeBinomial::default().into()),
        "poisson" => Self(|| Poisson::default().into()),
    }
    Proportion {
        "sigmoid" => Self(|| SigmoidOnsets.into()),
        "shared-slope" => Self(|| SharedSlope.into()),
        "constant" => Self(|| Constant.into()),
        "rise-fall" => Self(|| RiseFall.into()),
        "logit" => Self(|| Logit.into()),
        "spline" => Self(|| Spline::default().into()),
    }
    SetOptimiser {
        "scoring" => Self(|builder| builder.optimiser(Scoring::default())),
        "trust-region" => Self(|builder| builder.optimiser(TrustRegion::default())),
        "lbfgs" => Self(|builder| builder.optimiser(Lbfgs::default())),
    }
    SetEStep {
        "soft" => Self(|builder| builder),
        "hard" => Self(|builder| builder.e_step(Hard::default())),
        "stochastic" => Self(|builder| builder.e_step(Stochastic::default())),
        "annealed" => Self(|builder| builder.e_step(Annealed::default())),
    }
    Held {
        "densities" => Self(Builder::hold_densities),
    }
    Start {
        "gmm" => Self::Mixture,
        "kmeans" => Self::KMeans,
        "blocks" => Self::Blocks,
        "segments" => Self::Segments,
    }
    Criterion {
        "bic" => Self::Bic,
        "aic" => Self::Aic,
        "icl" => Self::Icl,
        "cbic" => Self::CorrelatedBic,
    }
    Missing {
        "error" => Self::Error,
        "drop" => Self::Drop,
        "nearest" => Self::Nearest,
        "model" => Self::Model,
    }
    Delimiter {
        "comma" => Self::Comma,
        "semicolon" => Self::Semicolon,
        "tab" => Self::Tab,
        "pipe" => Self::Pipe,
        "spaces" => Self::Spaces,
    }
    DecimalMark {
        "point" => Self::Point,
        "comma" => Self::Comma,
    }
    DateOrder {
        "dmy" => Self::DayFirst,
        "mdy" => Self::MonthFirst,
        "ymd" => Self::YearFirst,
    }
}

/// A type whose values are chosen by words.
pub(super) trait Words: Sized + 'static {
    const WORDS: &'static [(&'static str, Self)];
}

/// A word, with what it stands for.
pub(super) struct Choice<T: 'static>(&'static (&'static str, T));

impl<T> Choice<T> {
    pub fn word(self) -> &'static str {
        self.0.0
    }

    pub fn value(self) -> &'static T {
        &self.0.1
    }
}

impl<T> Clone for Choice<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Choice<T> {}

impl<T: Words> Default for Choice<T> {
    fn default() -> Self {
        Self(&T::WORDS[0])
    }
}

impl<T: Words> Item for Choice<T> {
    /// Dashes do not matter, so `l-bfgs` and `student_t` are understood.
    fn parse(text: &str) -> Parsed<Self> {
        let letters = |word: &str| word.replace(['-', '_'], "");
        let found = T::WORDS.iter().find(|(word, _)| letters(word) == letters(text));
        found.map(Self).ok_or_else(|| format!("one of {}", Self::choices().join(", ")))
    }

    fn write(&self) -> Value {
        self.word().into()
    }

    fn choices() -> Vec<&'static str> {
        T::WORDS.iter().map(|(word, _)| *word).collect()
    }
}
