//! What a search for onsets chose, and why, in a sentence each.

use std::fmt;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Decision {
    FeaturesGiven,
    /// The features whose asinh is taken.
    Asinh(Vec<String>),
    ClustersGiven(usize),
    Clusters {
        k: usize,
        correlation_time: f64,
    },
    Cheaper,
    StoppedEarly,
    NoRidge,
    RidgeGiven,
    /// `None` keeps the density's own.
    Ridge(Option<f64>),
}

impl fmt::Display for Decision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::FeaturesGiven => f.write_str("Features: prepared as you asked."),
            Self::Asinh(names) if names.is_empty() => {
                f.write_str("Features: not transformed, since none is more skewed than the density allows for.")
            }
            Self::Asinh(names) => write!(
                f,
                "Features: asinh, a logarithm that takes zeros, of `{}`, whose skew would sort the rows by size.",
                names.join("`, `")
            ),
            Self::ClustersGiven(k) => write!(f, "Clusters: {k}, as you asked."),
            Self::Clusters { k, correlation_time } => {
                write!(f, "Clusters: {k}, as many for each kind of row as BIC calls for")?;
                if *correlation_time >= 1.5 {
                    write!(f, ", with {correlation_time:.1} neighbouring rows counted as one, since they are alike")?;
                }
                f.write_str(".")
            }
            Self::Cheaper => f.write_str("Covariance: without correlations, since the rows are too few for so many features."),
            Self::StoppedEarly => f.write_str("Fit: stopped after its first iterations, since a likelier one follows something other than the onsets."),
            Self::NoRidge => f.write_str("Ridge: none, since this density has no covariance."),
            Self::RidgeGiven => f.write_str("Ridge: as you gave it."),
            Self::Ridge(None) => {
                f.write_str("Ridge: left as it is, since no larger one predicts held-out stretches of time better.")
            }
            Self::Ridge(Some(ridge)) => {
                write!(f, "Ridge: {ridge}, which best predicts held-out stretches of each cluster.")
            }
        }
    }
}
