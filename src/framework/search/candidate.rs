//! One EM run of the search: where it began, how it ranks, and its record.

use serde::Serialize;

use super::settings::Settings;
use crate::density::Density;
use crate::em::{Problem, Run, State};
use crate::error::{Error, Result};

/// Where a run began.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Origin {
    /// A start, by its name.
    Start(&'static str),
    Given,
    Prior,
    Neighbour,
    SplitMerge,
    Reference,
}

impl Origin {
    fn name(self) -> &'static str {
        match self {
            Self::Start(name) => name,
            Self::Given => "given",
            Self::Prior => "prior",
            Self::Neighbour => "neighbour",
            Self::SplitMerge => "split-merge",
            Self::Reference => "reference",
        }
    }

    pub fn is_move(self) -> bool {
        matches!(self, Self::SplitMerge | Self::Reference)
    }
}

/// What became of one EM run of the search.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct StartRecord {
    /// A start's name; `given`, `prior` or `neighbour` (the fit at K ± 1); or a move from the
    /// leading run: `split-merge` or `reference` (another cluster gets α = 1).
    pub kind: &'static str,
    /// Its objective when it ended or was overtaken, unless it failed. Except for the winner it may
    /// be an estimate, from slightly rounded times or a subsample.
    pub objective: Option<f64>,
    /// The E-steps that it took.
    pub iterations: usize,
    /// Why it failed.
    pub error: Option<String>,
    #[serde(skip)]
    origin: Origin,
}

impl StartRecord {
    /// Whether the run began from the leading run, and not afresh.
    pub fn is_move(&self) -> bool {
        self.origin.is_move()
    }
}

pub(super) struct Candidate<C> {
    pub origin: Origin,
    pub run: Result<Run<C>>,
    /// The run's [`earned_objective`]; −∞ before it has raced, and once it has failed.
    pub score: f64,
}

impl<C: Clone> Candidate<C> {
    pub fn new(origin: Origin, state: Result<State<C>>, settings: &Settings) -> Self {
        let run = state.map(|state| Run::new(state).with_variant(settings.variant()));
        Self { origin, run, score: f64::NEG_INFINITY }
    }

    pub fn fail(&mut self, error: Error) {
        self.run = Err(error);
        self.score = f64::NEG_INFINITY;
    }

    pub fn record(&self) -> StartRecord {
        StartRecord {
            kind: self.origin.name(),
            objective: self.run.as_ref().ok().map(|run| run.objective),
            iterations: self.run.as_ref().map_or(0, |run| run.history.len()),
            error: self.run.as_ref().err().map(Error::to_string),
            origin: self.origin,
        }
    }
}

pub(super) fn best_score<C>(candidates: &[Candidate<C>]) -> f64 {
    candidates.iter().map(|candidate| candidate.score).fold(f64::NEG_INFINITY, f64::max)
}

/// The objective, less what collapsed clusters contribute to it.
pub(crate) fn earned_objective<D: Density>(
    problem: &Problem<'_, D>,
    run: &Run<D::Component>,
    row_weight: f64,
) -> f64 {
    let unearned = |(component, &weight): (_, &f64)| {
        let per_row = problem.collapse(component, weight / row_weight);
        weight * per_row.unwrap_or(0.0)
    };
    run.objective - run.state.components.iter().zip(&run.weights).map(unearned).sum::<f64>()
}
