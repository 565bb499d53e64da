//! Watching a fit, stopping it early, and why it stopped.

use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};

/// Why EM ended. The fit is returned whatever the reason.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum StopReason {
    /// The objective stopped rising.
    Converged,
    /// The iteration limit was reached first.
    MaxIterations,
    /// An [`Observer`] asked to stop.
    Interrupted,
}

impl std::fmt::Display for StopReason {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Converged => "converged",
            Self::MaxIterations => "stopped at the iteration limit",
            Self::Interrupted => "interrupted",
        })
    }
}

/// Where one EM run stands after an E-step.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The number of clusters.
    pub k: usize,
    /// Which run this is: its place in [`Fit::starts`](crate::Fit::starts).
    pub start: usize,
    /// The E-steps of this run so far.
    pub iteration: usize,
    /// The run's log-likelihood.
    pub log_likelihood: f64,
    /// The log-likelihood less all penalties.
    pub objective: f64,
    /// Whether the search is over, and this is its winner being run to convergence.
    pub finishing: bool,
}

/// Hears of every iteration, from several threads at once. A closure is an observer.
pub trait Observer: Send + Sync {
    /// Return `Break` to end the whole fit with the best result so far.
    fn observe(&self, progress: &Progress) -> ControlFlow<()>;
}

impl<F: Fn(&Progress) -> ControlFlow<()> + Send + Sync> Observer for F {
    fn observe(&self, progress: &Progress) -> ControlFlow<()> {
        self(progress)
    }
}
