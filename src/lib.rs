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
//! # The framework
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
//!
//! # The analyses
//!
//! | Module | Question |
//! |---|---|
//! | [`onsets`] | When did each kind of row begin? It needs no K. |
//! | [`evidence`] | Which onsets of my own fit are real? |
//! | [`activity`] | When did the rate of events change, and when was most released? |
//! | [`select`] | How many clusters are there? |
//! | [`uncertainty`] | How sure are the parameters? |
//! | [`online`] | What is setting in now, as the rows come? |
//! | [`baseline`] | How do the paper's rival methods do? |
//!
//! # The ways in and out
//!
//! Each needs its Cargo feature, all of which are on by default. `io` reads tables from files, and
//! `signal` makes them from waveforms. `spec` describes a whole run as one value, which the `mixseq`
//! command and the Python package fill in. `report` draws the results.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

// Every module is a child of the crate, so that its public path does not depend on its folder.

// The framework: the parts, the engine that fits any combination of them, and its foundations.
#[path = "framework/atomic.rs"]
mod atomic;
#[path = "framework/check/mod.rs"]
pub mod check;
#[path = "framework/data/mod.rs"]
mod data;
#[path = "framework/density/mod.rs"]
pub mod density;
#[path = "framework/detect/mod.rs"]
pub mod detect;
#[path = "framework/em/mod.rs"]
mod em;
#[path = "framework/error.rs"]
mod error;
#[path = "framework/init/mod.rs"]
mod init;
#[path = "framework/metrics/mod.rs"]
pub mod metrics;
#[path = "framework/model/mod.rs"]
mod model;
#[path = "framework/name.rs"]
mod name;
#[path = "framework/optimiser/mod.rs"]
pub mod optimiser;
#[path = "framework/part.rs"]
mod part;
#[path = "framework/preprocess/mod.rs"]
mod preprocess;
#[path = "framework/proportion/mod.rs"]
pub mod proportion;
#[path = "framework/random.rs"]
mod random;
#[path = "framework/regulariser/mod.rs"]
pub mod regulariser;
#[path = "framework/search/mod.rs"]
mod search;
#[path = "framework/simd/mod.rs"]
pub mod simd;

// The analyses that are built on it.
#[path = "analyses/activity/mod.rs"]
pub mod activity;
#[path = "analyses/baseline/mod.rs"]
pub mod baseline;
#[path = "analyses/evidence/mod.rs"]
pub mod evidence;
#[path = "analyses/online/mod.rs"]
pub mod online;
#[path = "analyses/onsets/mod.rs"]
pub mod onsets;
#[path = "analyses/paper.rs"]
pub mod paper;
#[path = "analyses/select/mod.rs"]
pub mod select;
#[path = "analyses/uncertainty/mod.rs"]
pub mod uncertainty;

// The ways in and out. The command and the Python package, beside these folders, use them.
#[cfg(feature = "io")]
#[path = "interfaces/io/mod.rs"]
pub mod io;
#[cfg(feature = "report")]
#[path = "interfaces/report/mod.rs"]
pub mod report;
#[cfg(feature = "signal")]
#[path = "interfaces/signal/mod.rs"]
pub mod signal;
#[cfg(feature = "io")]
#[path = "interfaces/spec/mod.rs"]
pub mod spec;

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
