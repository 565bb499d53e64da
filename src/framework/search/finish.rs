//! The end of a search: the winner is chosen, run to convergence, and numbered.

use super::candidate::{Candidate, StartRecord};
use super::numbering;
use super::observers::Observers;
use super::settings::Settings;
use crate::density::Density;
use crate::em::{Problem, Run, StopReason};
use crate::error::{Error, Result};
use crate::metrics::argmax;

/// The winner of a search, and the record of the rest.
pub(crate) struct Outcome<C> {
    pub run: Run<C>,
    pub winner: usize,
    /// How many starts came level with the winner.
    pub reached: usize,
    pub records: Vec<StartRecord>,
    /// The share of the rows that the search left out as outliers.
    pub outlier_share: Option<f64>,
}

/// An outcome whose winner has ended.
pub(crate) struct Finished<C> {
    pub outcome: Outcome<C>,
    pub stop: StopReason,
    /// Whether the clusters are numbered by appearance.
    pub in_order: bool,
}

impl<C: Clone> Outcome<C> {
    /// Scores within `margin` count as level.
    pub(super) fn of(mut candidates: Vec<Candidate<C>>, margin: f64) -> Result<Self> {
        let winner = argmax(candidates.iter().map(|candidate| candidate.score));
        let records: Vec<_> = candidates.iter().map(Candidate::record).collect();
        let is_level = |start: &&Candidate<C>| {
            !start.origin.is_move() && start.score >= candidates[winner].score - margin
        };
        // The start that the moves improved upon has reached the winner too.
        let reached = candidates.iter().filter(is_level).count().max(1);
        let starts = candidates.len();
        match candidates.swap_remove(winner).run {
            Ok(run) => Ok(Self { run, winner, reached, records, outlier_share: None }),
            Err(error) if starts == 1 => Err(error),
            Err(error) => Err(Error::AllStartsFailed { starts, first: error.to_string() }),
        }
    }

    pub(super) fn finish<D: Density<Component = C>>(
        mut self,
        problem: &Problem<'_, D>,
        settings: &Settings,
        observers: &Observers<'_>,
    ) -> Result<Finished<C>> {
        let (run, winner) = (&mut self.run, self.winner);
        let interrupted = observers.is_stopped();
        let mut limits = settings.limits;
        if interrupted {
            limits.max_iterations = run.history.len();
        }
        let stop = run.advance(problem, limits, &|run| observers.report(run, winner, true))?;
        let stop = if interrupted { StopReason::Interrupted } else { stop };
        self.records[winner].objective = Some(run.objective);
        self.records[winner].iterations = run.history.len();

        let in_order = numbering::by_appearance(problem, run, !settings.holds.is_empty());
        Ok(Finished { outcome: self, stop, in_order })
    }
}
