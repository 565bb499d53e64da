//! Mixture models whose proportions change in time.
//!
//! A row with time t and features x has the density Σₖ πₖ(t) fₖ(x). In GMMSEQ (Ramasso, Denœux and
//! Chevallier) each πₖ rises along a sigmoid, so a fit says when each cluster began.
//!
//! ```
//! use mixseq::{MixtureModel, SigmoidOnsets, StudentT};
//!
//! let (data, _) = mixseq::paper::draw(1); // or Dataset::from_rows(rows)?.with_times(times)?
//! let fit = MixtureModel::<StudentT, SigmoidOnsets>::fit(&data, 4)?;
//! println!("{fit}");
//! assert_eq!(fit.handovers().len(), 3);
//! # Ok::<(), mixseq::Error>(())
//! ```
//!
//! One EM engine runs any combination of parts, and you can write your own of each:
//!
//! | Trait | Built in |
//! |---|---|
//! | [`Density`] | [`Gaussian`], [`StudentT`], [`Gamma`], [`Poisson`], [`NegativeBinomial`], [`Categorical`], [`Censored`], [`Regression`], their [`Product`]s, and [`WithNoise`] |
//! | [`Proportions`] | [`SigmoidOnsets`], [`SharedSlope`], [`Constant`], [`RiseFall`], [`Logit`], [`Spline`], each also [`WithCovariates`] and [`ByGroup`] |
//! | [`Regulariser`] | [`OnsetPrior`], [`ParameterPrior`], [`OnsetOrder`], [`Roughness`] |
//! | [`Optimiser`] | [`Scoring`], [`TrustRegion`], [`Lbfgs`] |
//! | [`EStep`] | the posteriors, [`Hard`], [`Stochastic`], [`Annealed`] |
//! | [`Initialiser`] | the kinds of [`Start`] |
//! | [`detect::Detector`] | [`detect::Novelty`] |
//! | [`select::ModelCriterion`] | [`select::Criterion`] |
//!
//! The [`Builder`] chooses them, and [`AnyModel`] has parts that are chosen at run time.
//! The module `spec` describes any built-in model by named options, as the command and Python do.
//! Clusters count from 0 in code, and from 1 in text for people.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

pub mod activity;
mod atomic;
pub mod baseline;
pub mod check;
mod data;
pub mod density;
pub mod detect;
mod em;
mod error;
pub mod evidence;
mod init;
#[cfg(feature = "io")]
pub mod io;
pub mod metrics;
mod model;
mod name;
pub mod online;
pub mod onsets;
pub mod optimiser;
pub mod paper;
mod part;
mod preprocess;
pub mod proportion;
mod random;
pub mod regulariser;
#[cfg(feature = "report")]
pub mod report;
mod search;
pub mod select;
#[cfg(feature = "signal")]
pub mod signal;
pub mod simd;
#[cfg(feature = "io")]
pub mod spec;
pub mod uncertainty;

pub use atomic::{StagedFolder, abandon_writes, write_atomically, write_or_keep};
pub use data::{Dataset, Input, MAX_FEATURES, Summary};
pub use density::{
    AnyDensity, Categorical, Censored, Component, Covariance, Density, Description, Gamma,
    Gaussian, NegativeBinomial, Poisson, Product, Regression, Separate, StudentT, Support,
    WithNoise,
};
pub use em::{Annealed, EStep, Hard, Observer, Progress, Stochastic, StopReason};
pub use error::{Error, Result};
pub use init::{Initialiser, Start};
pub use model::{
    AnyModel, Assignment, Builder, Fit, GroupSummary, MAX_CLUSTERS, MixtureModel, Warning,
};
pub use optimiser::{Lbfgs, Objective, Optimiser, Scoring, TrustRegion};
pub use preprocess::{Preprocess, Transform};
pub use proportion::{
    Activation, AnyShape, ByGroup, Constant, Handover, Logit, Proportions, RiseFall, SharedSlope,
    SigmoidOnsets, Spline, WithCovariates,
};
pub use regulariser::{OnsetOrder, OnsetPrior, ParameterPrior, Regulariser, Roughness};
pub use search::StartRecord;
pub use {nalgebra, rand};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
