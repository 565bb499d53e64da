//! The search for the best optimum: starts race, then the leader is split and merged.

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;
use serde::Serialize;

use super::builder::Settings;
use crate::density::Density;
use crate::em::{Limits, Problem, Progress, Run, State, StopReason};
use crate::error::{Error, Result};
use crate::init::{self, Canvas, Groups, Labels, Numbering, Segmentation, Start, random_stream};
use crate::metrics::{adjusted_rand_index, argmax};

/// The iteration counts at which racing runs are compared.
const LAPS: [usize; 6] = [5, 10, 20, 40, 80, 160];
/// A run stays in the race while this many times its recent gain would bring it level.
const PATIENCE: f64 = 16.0;
/// Split-and-merge moves a round.
const MOVES: usize = 6;
/// Racing runs stop at this gain a row.
const RACE_TOLERANCE: f64 = 1e-6;
/// Runs whose objectives differ by less than this a row count as having found the same optimum.
pub(super) const SAME_OPTIMUM: f64 = 1e-4;

/// What became of one EM run of the search.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct StartRecord {
    /// A [`Start`]'s name; `given`, `prior` or `neighbour` (the fit at K ± 1); or a move from the
    /// leading run: `split-merge` or `reference` (another cluster gets α = 1).
    pub kind: &'static str,
    /// Its objective when it ended or was overtaken, unless it failed. On large data this is
    /// estimated from a subsample.
    pub objective: Option<f64>,
    /// The E-steps that it took.
    pub iterations: usize,
    /// Why it failed.
    pub error: Option<String>,
}

impl StartRecord {
    /// Whether the run began from the leading run, and not afresh.
    pub fn is_move(&self) -> bool {
        matches!(self.kind, "split-merge" | "reference")
    }
}

pub(super) struct Entry<C> {
    kind: &'static str,
    run: Result<Run<C>>,
    merit: f64,
}

impl<C: Clone> Entry<C> {
    pub fn new(kind: &'static str, state: Result<State<C>>) -> Self {
        Self { kind, run: state.map(Run::new), merit: f64::NEG_INFINITY }
    }
}

/// The winner of a search, and the record of the rest.
pub(super) struct Outcome<C> {
    pub run: Run<C>,
    pub winner: usize,
    pub reached: usize,
    pub records: Vec<StartRecord>,
    /// The share of the rows that the search left out as outliers.
    pub outlier_share: Option<f64>,
}

/// Passes progress to the user's observers, and remembers that one of them said stop.
pub(super) struct Watch<'a> {
    pub settings: &'a Settings,
    pub stopped: AtomicBool,
}

impl Watch<'_> {
    pub fn is_stopped(&self) -> bool {
        self.stopped.load(Ordering::Relaxed)
    }

    pub fn report<C>(&self, run: &Run<C>, start: usize, finishing: bool) -> ControlFlow<()> {
        let Run { log_likelihood, objective, .. } = *run;
        let (k, iteration) = (run.weights.len(), run.history.len());
        let progress = Progress { k, start, iteration, log_likelihood, objective, finishing };
        if self.settings.observers.iter().any(|observer| observer.observe(&progress).is_break()) {
            self.stopped.store(true, Ordering::Relaxed);
        }
        if self.is_stopped() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

pub(super) struct Search<'a, D: Density> {
    pub problem: &'a Problem<'a, D>,
    pub canvas: Canvas,
    pub watch: &'a Watch<'a>,
    /// The weight that counts as one row.
    pub row_weight: f64,
}

impl<D: Density> Search<'_, D> {
    /// Runs the starts, with those made from `neighbours`: partitions into other numbers of groups.
    pub fn run(&self, neighbours: &[(Labels, usize)]) -> Result<Outcome<D::Component>> {
        let settings = self.watch.settings;
        let mut entries = self.starts();
        let resized = |(labels, k): &(Labels, usize), rank| {
            let labels =
                self.groups(labels, *k).resized(self.problem.n_clusters(), rank, settings.seed);
            Entry::new("neighbour", self.state(labels, Numbering::ByTime))
        };
        for neighbour in neighbours {
            entries.par_extend((0..3).into_par_iter().map(|rank| resized(neighbour, rank)));
        }
        if entries.len() > 1 || settings.refines() {
            self.race(&mut entries, 0, f64::NEG_INFINITY);
        }
        if settings.refines() && self.problem.n_clusters() > 1 {
            self.refine(&mut entries);
        }
        conclude(entries, self.margin())
    }

    fn in_time(&self) -> bool {
        self.problem.proportions.shape.uses_time()
    }

    fn groups(&self, labels: &[usize], k: usize) -> Groups<'_> {
        Groups::new(&self.canvas, labels, k, self.in_time())
    }

    fn state(&self, labels: Labels, numbering: Numbering) -> Result<State<D::Component>> {
        init::state_from(self.problem, &self.canvas.order, labels, numbering)
    }

    fn starts(&self) -> Vec<Entry<D::Component>> {
        use Start::{Blocks, KMeans, Mixture, Segments};
        let (settings, k) = (self.watch.settings, self.problem.n_clusters());
        let cycle: &[Start] = match &settings.init {
            Some(kind) => std::slice::from_ref(kind),
            None if self.in_time() => &[Segments, Mixture, Blocks, KMeans, Segments, Mixture],
            None if self.problem.data.times().is_some() => &[KMeans, Mixture, Segments, Mixture],
            None => &[KMeans, Mixture],
        };
        let count = if k == 1 { settings.n_starts().min(1) } else { settings.n_starts() };
        let kinds: Vec<Start> = cycle.iter().copied().cycle().take(count).collect();
        let segmentation =
            (kinds.contains(&Segments) && k > 1).then(|| Segmentation::new(&self.canvas, k));

        let start = |(index, &kind): (usize, &Start)| {
            let earlier = kinds[..index].iter().filter(|&&other| other == kind).count();
            let random = &mut random_stream(settings.seed, index as u64);
            let labels = match (kind, &segmentation) {
                (Segments, Some(segmentation)) => {
                    let count = (k + earlier * k.div_ceil(4)).min(4 * k);
                    let segments = segmentation.labels(&self.canvas, count);
                    Ok(self.groups(&segments, count).resized(k, 0, settings.seed))
                }
                (KMeans, _) => Ok(init::k_means(&self.canvas.z, k, 20, random).0),
                (Mixture, _) => {
                    let (seeded, _) = init::k_means(&self.canvas.z, k, earlier % 2 * 5, random);
                    init::mixture_labels(self.problem, &self.canvas, seeded)
                }
                _ => Ok(init::blocks(&self.canvas, k, (earlier > 0).then_some(random))),
            };
            Entry::new(kind.name(), labels.and_then(|labels| self.state(labels, Numbering::ByTime)))
        };
        let mut entries: Vec<_> = kinds.par_iter().enumerate().with_max_len(1).map(start).collect();
        if self.in_time()
            && count > 1
            && settings.init.is_none()
            && settings.constrains_proportions()
        {
            let even = init::blocks(&self.canvas, k, None);
            let labels = init::regularised_labels(self.problem, &self.canvas, &even);
            entries.push(Entry::new(
                "prior",
                labels.and_then(|labels| self.state(labels, Numbering::Given)),
            ));
        }
        entries
    }

    /// Runs `entries[first..]` lap by lap. A run drops out once, even at its recent pace, it would
    /// need too long to catch the leader or to reach `bar`.
    fn race(&self, entries: &mut [Entry<D::Component>], first: usize, bar: f64) {
        let limits = self.watch.settings.limits;
        let entries = &mut entries[first..];
        let mut racing = vec![true; entries.len()];
        for lap in LAPS {
            let limits = Limits {
                max_iterations: lap.min(limits.max_iterations),
                tolerance: limits.tolerance.max(RACE_TOLERANCE),
            };
            let runners = entries.par_iter_mut().zip(&mut racing).enumerate().with_max_len(1);
            runners.filter(|(_, (_, racing))| **racing).for_each(|(at, (entry, racing))| {
                let Ok(run) = &mut entry.run else { return };
                match run
                    .advance(self.problem, limits, &|run| self.watch.report(run, first + at, false))
                {
                    Ok(stop) => {
                        (entry.merit, *racing) = (
                            merit(self.problem, run, self.row_weight),
                            stop == StopReason::MaxIterations,
                        )
                    }
                    Err(error) => (entry.merit, entry.run) = (f64::NEG_INFINITY, Err(error)),
                }
            });
            if self.watch.is_stopped() {
                return;
            }
            let lead = entries.iter().map(|entry| entry.merit).fold(bar, f64::max);
            for (entry, racing) in entries.iter().zip(&mut racing) {
                let Ok(Run { history, objective, .. }) = &entry.run else { continue };
                let lately = objective - history[history.len() / 2].1;
                *racing &= entry.merit + PATIENCE * lately >= lead;
            }
        }
    }

    /// Races rounds of moves from the best runs, until several rounds in a row bring no new leader.
    fn refine(&self, entries: &mut Vec<Entry<D::Component>>) {
        let (k, seed) = (self.problem.n_clusters(), self.watch.settings.seed);
        let lead = |entries: &[Entry<_>]| {
            entries.iter().map(|entry| entry.merit).fold(f64::NEG_INFINITY, f64::max)
        };
        let n_starts = entries.len();
        let (mut tried, mut explored, mut failures) = (HashSet::new(), Vec::new(), 0);
        for round in 0..k as u64 + 12 {
            // Where many starts agree, a better optimum is unlikely to hide.
            let record = lead(entries);
            let agreeing = entries[..n_starts]
                .iter()
                .filter(|entry| entry.merit >= record - self.margin())
                .count();
            let allowed = if agreeing * 3 >= n_starts { 2 } else { 4 };
            if self.watch.is_stopped() || failures >= allowed {
                return;
            }
            // The leader has two rounds; then come the best runs that are unlike any explored.
            let Some((parent, labels)) =
                self.best_unlike(entries, if failures < 2 { &[] } else { &explored })
            else {
                return;
            };
            let Entry { run: Ok(run), merit: bar, .. } = &entries[parent] else { return };
            let moves = self.groups(&labels, k).moves(MOVES, seed ^ round, &mut tried);
            let mut moves: Vec<_> = moves
                .into_iter()
                .map(|labels| ("split-merge", labels, Numbering::ByTime))
                .collect();
            if failures == 1 {
                let firsts = self.references(run).into_iter();
                moves.extend(
                    firsts.map(|first| ("reference", labels.clone(), Numbering::First(first))),
                );
            }
            explored.push(labels);

            let (first, bar) = (entries.len(), *bar);
            let begin = |(kind, labels, numbering)| Entry::new(kind, self.state(labels, numbering));
            entries.par_extend(moves.into_par_iter().with_max_len(1).map(begin));
            self.race(entries, first, bar);
            failures = if lead(entries) > record + self.margin() { 0 } else { failures + 1 };
        }
    }

    /// The best run whose partition is unlike each of `others`, with that partition.
    fn best_unlike(
        &self,
        entries: &[Entry<D::Component>],
        others: &[Labels],
    ) -> Option<(usize, Labels)> {
        let mut ranking: Vec<usize> = (0..entries.len()).collect();
        ranking.sort_by(|&a, &b| entries[b].merit.total_cmp(&entries[a].merit));
        ranking.into_iter().find_map(|at| {
            let labels = self
                .problem
                .mixture(&entries[at].run.as_ref().ok()?.state)
                .labels(self.problem.data);
            let alike = |other: &Labels| {
                adjusted_rand_index(other, &labels).is_ok_and(|index| index > 0.95)
            };
            (!others.iter().any(alike)).then_some((at, labels))
        })
    }

    fn margin(&self) -> f64 {
        SAME_OPTIMUM * self.problem.data.total_weight()
    }

    /// The clusters worth trying with α = 1: those most present at the very beginning, and the largest.
    fn references(&self, run: &Run<D::Component>) -> Vec<usize> {
        let step = &self.problem.proportions;
        if step.shape.is_linear() {
            return Vec::new();
        }
        let ln_pi = step.curves(&run.state.theta).ln_at(0.02);
        let mut clusters: Vec<usize> = (0..ln_pi.len()).collect();
        clusters.sort_by(|&a, &b| ln_pi[b].total_cmp(&ln_pi[a]));
        clusters.truncate(3);
        let largest = argmax(run.weights.iter().copied());
        clusters.extend((!clusters.contains(&largest)).then_some(largest));
        clusters
    }
}

pub(super) fn conclude<C>(mut entries: Vec<Entry<C>>, margin: f64) -> Result<Outcome<C>> {
    let winner = argmax(entries.iter().map(|entry| entry.merit));
    let record = |entry: &Entry<C>| StartRecord {
        kind: entry.kind,
        objective: entry.run.as_ref().ok().map(|run| run.objective),
        iterations: entry.run.as_ref().map_or(0, |run| run.history.len()),
        error: entry.run.as_ref().err().map(Error::to_string),
    };
    let records: Vec<_> = entries.iter().map(record).collect();
    let level = |(entry, record): &(&Entry<C>, &StartRecord)| {
        !record.is_move() && entry.merit >= entries[winner].merit - margin
    };
    // The start that the moves improved upon has reached the winner too.
    let reached = entries.iter().zip(&records).filter(level).count().max(1);
    let starts = entries.len();
    match entries.swap_remove(winner).run {
        Ok(run) => Ok(Outcome { run, winner, reached, records, outlier_share: None }),
        Err(error) if starts == 1 => Err(error),
        Err(error) => Err(Error::AllStartsFailed { starts, first: error.to_string() }),
    }
}

/// The objective, less what collapsed clusters contribute to it.
pub(super) fn merit<D: Density>(
    problem: &Problem<'_, D>,
    run: &Run<D::Component>,
    row_weight: f64,
) -> f64 {
    let collapse = |(component, &weight): (_, &f64)| {
        weight
            * problem
                .density
                .collapse(component, weight / row_weight, problem.summary)
                .unwrap_or(0.0)
    };
    run.objective - run.state.components.iter().zip(&run.weights).map(collapse).sum::<f64>()
}
