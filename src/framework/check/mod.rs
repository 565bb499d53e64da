//! One call that tests a part you wrote, and says what is wrong with it.
//!
//! ```
//! use mixseq::{Gaussian, OnsetPrior, Scoring, SigmoidOnsets, check};
//!
//! let (data, _) = mixseq::paper::draw(1);
//! check::density(&Gaussian::default(), &data)?;
//! check::proportions(&SigmoidOnsets)?;
//! check::regulariser(&OnsetPrior::new([10.0, 20.0], 0.5), &SigmoidOnsets, 3, 0.0..=50.0)?;
//! check::optimiser(&Scoring::default())?;
//! # Ok::<(), check::Fault>(())
//! ```

mod criterion;
mod density;
mod e_step;
mod optimiser;
mod proportions;
mod regulariser;
mod start;

pub use criterion::criterion;
pub use density::density;
pub use e_step::e_step;
pub use optimiser::optimiser;
pub use proportions::{proportions, proportions_on};
pub use regulariser::regulariser;
pub use start::start;

use rand::Rng;

use crate::error::Error;
use crate::init::Random;
use crate::proportion::{Layout, Proportions, Rise};

/// The first thing that a check found wrong.
#[derive(Clone, PartialEq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct Fault {
    /// Which rule was broken.
    pub kind: FaultKind,
    /// What was seen, and what to look at.
    pub message: String,
}

/// As its words, which is how `unwrap` and `main` show it.
impl std::fmt::Debug for Fault {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:?}: {}", self.kind, self.message)
    }
}

/// The rules that parts must keep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FaultKind {
    /// A gradient differs from finite differences.
    Gradient,
    /// An update lowers its objective, or stops short of its maximum.
    Update,
    /// Statistics do not merge into those of one pass.
    Merging,
    /// Proportions or a row's shares do not sum to 1, or a density does not integrate to 1.
    Normalisation,
    /// A value is NaN or infinite, a length is wrong, two methods disagree, or a call failed.
    Contract,
    /// A density moves more parameters than it counts.
    Count,
    /// A density draws rows from another distribution than its own.
    Sampling,
    /// A criterion prefers a plainly wrong number of clusters.
    Ranking,
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self { kind: FaultKind::Contract, message: format!("a call failed: {error}") }
    }
}

fn ensure(holds: bool, kind: FaultKind, message: impl FnOnce() -> String) -> Result<(), Fault> {
    if holds { Ok(()) } else { Err(Fault { kind, message: message() }) }
}

/// Compares `analytic` with central differences of `value` at `x`, for the entry that `name`s.
fn compare_slope(
    analytic: f64,
    value: impl Fn(f64) -> f64,
    x: f64,
    what: impl FnOnce() -> String,
) -> Result<(), Fault> {
    let slope = |h: f64| (value(x + h) - value(x - h)) / (2.0 * h);
    // One step may straddle a kink, and the other drown in rounding.
    let agrees = |h: f64| {
        let rounding = 1e-7 + 1e-14 * value(x).abs() / h;
        approx::relative_eq!(analytic, slope(h), epsilon = rounding, max_relative = 1e-4)
    };
    ensure(agrees(1e-5) || agrees(1e-7), FaultKind::Gradient, || {
        format!(
            "{} is given as {analytic:.6e}, but finite differences give {:.6e}",
            what(),
            slope(1e-5)
        )
    })
}

/// A random θ near the model's own guesses, and inside its bounds.
fn random_theta(
    shape: &dyn Proportions,
    layout: &Layout,
    random: &mut Random,
) -> Result<Vec<f64>, Fault> {
    let guess = |_| {
        let (start, width) = (random.random_range(0.1..0.8), random.random_range(0.03..0.3));
        shape.guess(&Rise {
            start,
            width,
            end: random.random_range(start..1.0),
            ln_level: random.random_range(-1.0..3.0),
        })
    };
    let guesses: Vec<_> = (1..layout.n_clusters()).map(guess).collect();
    let theta = layout.join(&guesses).map_err(|error| Fault {
        kind: FaultKind::Contract,
        message: format!("`guess` must return one finite value for each of `parameters`: {error}"),
    })?;
    let nudge = |(value, (low, high)): (f64, (f64, f64))| {
        let margin = (0.01 * (high - low)).min(0.01);
        (value + random.random_range(-0.1..0.1)).max(low + margin).min(high - margin)
    };
    Ok(theta.into_iter().zip(layout.bounds()).map(nudge).collect())
}
