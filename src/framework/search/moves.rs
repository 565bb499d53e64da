//! Moves from the best runs: split and merge their clusters, or give another one α = 1.

use std::collections::HashSet;

use rayon::prelude::*;

use super::Search;
use super::candidate::{Candidate, Origin, best_score};
use crate::density::Density;
use crate::em::Run;
use crate::init::{Labels, Numbering};
use crate::metrics::{adjusted_rand_index, argmax};

/// Split-and-merge moves a round.
const MOVES: usize = 6;
/// The rounds beyond one for each cluster, which a poor leader may need to have them all mended.
const SPARE_ROUNDS: usize = 12;
/// The rounds in a row that move from the leader in vain, before other runs have a turn.
const LEADER_ROUNDS: usize = 2;
/// The further rounds for those others, when the starts disagree.
const RIVAL_ROUNDS: usize = 2;
/// Partitions with a higher adjusted Rand index would lead to the same moves.
const ALIKE: f64 = 0.95;
/// The rescaled time at which the clusters that were there from the beginning are read.
const BEGINNING: f64 = 0.02;
/// How many of those are tried with α = 1.
const EARLY_REFERENCES: usize = 3;

impl<D: Density> Search<'_, D> {
    /// Races rounds of moves from the best runs, until several rounds in a row bring no new leader.
    pub(super) fn refine(&self, candidates: &mut Vec<Candidate<D::Component>>) {
        let (k, n_starts) = (self.problem.n_clusters(), candidates.len());
        let mut tried = HashSet::new();
        let mut explored = Vec::new();
        let mut failures = 0;
        for round in 0..k + SPARE_ROUNDS {
            let record = best_score(candidates);
            let allowed = self.allowed_failures(&candidates[..n_starts], record);
            if self.observers.is_stopped() || failures >= allowed {
                return;
            }
            let avoided = if failures < LEADER_ROUNDS { &[] } else { &explored[..] };
            let Some((parent, labels)) = self.best_unlike(candidates, avoided) else { return };
            let Candidate { run: Ok(run), score: to_beat, .. } = parent else { return };

            let seed = self.settings.seed ^ round as u64;
            let partitions = self.groups(&labels, k).moves(MOVES, seed, &mut tried);
            let split_merge = |labels| (Origin::SplitMerge, labels, Numbering::ByTime);
            let mut moves: Vec<_> = partitions.into_iter().map(split_merge).collect();
            if failures + 1 == LEADER_ROUNDS {
                let reference =
                    |first| (Origin::Reference, labels.clone(), Numbering::First(first));
                moves.extend(self.references(run).into_iter().map(reference));
            }
            explored.push(labels);

            let (first, to_beat) = (candidates.len(), *to_beat);
            let begin = |(origin, labels, numbering)| self.candidate(origin, Ok(labels), numbering);
            candidates.par_extend(moves.into_par_iter().with_max_len(1).map(begin));
            self.race(candidates, first, to_beat);
            let improved = best_score(candidates) > record + self.margin();
            failures = if improved { 0 } else { failures + 1 };
        }
    }

    /// Where a third of the starts agree with the `record`, a better optimum is unlikely to hide.
    /// In a sweep, the neighbours take the place of the rival runs.
    fn allowed_failures(&self, starts: &[Candidate<D::Component>], record: f64) -> usize {
        let agreeing = starts.iter().filter(|start| start.score >= record - self.margin()).count();
        let is_settled = self.has_neighbours || 3 * agreeing >= starts.len();
        if is_settled { LEADER_ROUNDS } else { LEADER_ROUNDS + RIVAL_ROUNDS }
    }

    /// The best run whose partition is unlike each of `others`, with that partition.
    fn best_unlike<'c>(
        &self,
        candidates: &'c [Candidate<D::Component>],
        others: &[Labels],
    ) -> Option<(&'c Candidate<D::Component>, Labels)> {
        let mut ranking: Vec<_> = candidates.iter().collect();
        ranking.sort_by(|a, b| b.score.total_cmp(&a.score));
        // Runs that are level have found the same partition, which takes a pass to work out.
        ranking.dedup_by(|worse, better| better.score - worse.score < self.margin());
        ranking.into_iter().find_map(|candidate| {
            let run = candidate.run.as_ref().ok()?;
            let labels = self.problem.mixture(&run.state).labels(self.problem.data);
            let alike =
                |other: &Labels| adjusted_rand_index(other, &labels).is_ok_and(|ari| ari > ALIKE);
            (!others.iter().any(alike)).then_some((candidate, labels))
        })
    }

    /// The clusters worth trying with α = 1: those most present at the very beginning, and the largest.
    fn references(&self, run: &Run<D::Component>) -> Vec<usize> {
        let step = &self.problem.proportions;
        if step.shape.is_linear() {
            return Vec::new();
        }
        let ln_pi = step.curves(&run.state.theta).ln_at(BEGINNING);
        let mut clusters: Vec<usize> = (0..ln_pi.len()).collect();
        clusters.sort_by(|&a, &b| ln_pi[b].total_cmp(&ln_pi[a]));
        clusters.truncate(EARLY_REFERENCES);
        let largest = argmax(run.weights.iter().copied());
        clusters.extend((!clusters.contains(&largest)).then_some(largest));
        clusters
    }
}
