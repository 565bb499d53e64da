//! The race: runs advance together, and those that cannot catch up are dropped.

use rayon::prelude::*;

use super::Search;
use super::candidate::{Candidate, best_score, earned_objective};
use crate::density::Density;
use crate::em::{Limits, Run, StopReason};

/// The iteration counts at which racing runs are compared. Most runs are hopeless by the first.
const CHECKPOINTS: [usize; 11] = [3, 5, 7, 10, 14, 20, 28, 40, 56, 80, 160];
/// A run stays in the race while this many times its recent gain would bring it level.
const PATIENCE: f64 = 16.0;
/// Racing runs stop at this gain a row.
const RACE_TOLERANCE: f64 = 1e-6;

impl<D: Density> Search<'_, D> {
    /// Races `candidates[first..]`. A run drops out once, even at its recent pace, it would need too
    /// long to catch the leader or to reach the score `to_beat`.
    pub(super) fn race(
        &self,
        candidates: &mut [Candidate<D::Component>],
        first: usize,
        to_beat: f64,
    ) {
        let candidates = &mut candidates[first..];
        let mut racing = vec![true; candidates.len()];
        // Runs cannot be compared before the schedule of their E-step has ended.
        let schedule = self.settings.e_step.as_ref().and_then(|e_step| e_step.iterations());
        for checkpoint in CHECKPOINTS {
            let checkpoint = checkpoint.saturating_add(schedule.unwrap_or(0));
            let limits = Limits {
                max_iterations: checkpoint.min(self.settings.limits.max_iterations),
                tolerance: self.settings.limits.tolerance.max(RACE_TOLERANCE),
            };
            let runs = candidates.par_iter_mut().zip(&mut racing).enumerate().with_max_len(1);
            runs.for_each(|(at, (candidate, racing))| {
                *racing = *racing && self.advance(candidate, first + at, limits);
            });
            if self.observers.is_stopped() {
                return;
            }
            let lead = best_score(candidates).max(to_beat);
            for (candidate, racing) in candidates.iter_mut().zip(&mut racing) {
                let Ok(run) = &mut candidate.run else { continue };
                let recent_gain = recent_gain(run, schedule.unwrap_or(0));
                *racing &= candidate.score + PATIENCE * recent_gain >= lead;
                if !*racing && candidate.score < lead {
                    run.retire();
                }
            }
        }
    }

    /// Runs a candidate up to `limits`, and returns whether it could go on.
    fn advance(
        &self,
        candidate: &mut Candidate<D::Component>,
        index: usize,
        limits: Limits,
    ) -> bool {
        let Ok(run) = &mut candidate.run else { return false };
        match run.advance(self.problem, limits, &|run| self.observers.report(run, index, false)) {
            Ok(stop) => {
                candidate.score = earned_objective(self.problem, run, self.row_weight);
                stop == StopReason::MaxIterations
            }
            Err(error) => {
                candidate.fail(error);
                false
            }
        }
    }
}

/// What `run` has gained in the later half of its iterations after the first `skipped`.
fn recent_gain<C>(run: &Run<C>, skipped: usize) -> f64 {
    let halfway = skipped.min(run.history.len() - 1).midpoint(run.history.len());
    run.objective - run.history[halfway].1
}
