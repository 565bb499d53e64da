//! Where the rate of events changes.
//!
//! Events come in clumps, so their counts vary far more than a Poisson process's would. Three
//! things allow for that. A clump counts as the logarithm of its size. The likelihood ratio is
//! divided by the dispersion that long windows show on either side. And a change must stand without
//! the busiest moment of its busy side, and without the longest silence of its quiet side.

use std::ops::Range;

use statrs::distribution::{ContinuousCDF, FisherSnedecor};

/// Fewer distinct times than this cannot tell a change from a clump.
const LEAST_TIMES: usize = 20;
/// Events that share a cell are a clump. At two cells an event, most that are unrelated do not.
const CELLS_AN_EVENT: usize = 2;
/// The cells are summed into at most this many bins, which bounds the search.
const MOST_BINS: usize = 8192;
/// A stage lasts this part of the span at least, and a clump half of that at most.
const STAGES_A_SPAN: usize = 25;
/// And a stage has this many bins at least.
const LEAST_BINS: usize = 8;
/// The changes that are proposed, before any is tested.
const MOST_CHANGES: usize = 8;
/// The dispersion is measured in windows of this part of two stages, and at least this many a stage.
const WINDOWS: (usize, usize) = (12, 4);
/// The dispersion of a Poisson process, once its clumps count as logarithms.
const LEAST_DISPERSION: f64 = 0.5;
/// The independent tests that the search amounts to, and the degrees of freedom that a sliding
/// window gives. Both were set on simulated steady streams, with and without clumps.
const TESTS: f64 = 100.0;
const FREEDOM_A_WINDOW: f64 = 4.0;
/// A smaller ratio of rates is not worth listing, however sure.
const LEAST_RATIO: f64 = 1.25;
/// Rows are evenly sampled if most gaps are within this share of the gap before.
const JITTER: f64 = 0.1;
/// And if this share of the times hold as many rows as the time before.
const SAME_ROWS: f64 = 0.9;

/// A time at which the rate of the rows changes.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct RateChange {
    /// The likeliest time of the change.
    pub time: f64,
    /// The 95% interval of that time.
    pub interval: (f64, f64),
    /// About the chance that a steady stream, with clumps like these, shows a change as clear.
    pub p_value: f64,
    /// The rows per unit of time in the stage that ends here.
    pub rate_before: f64,
    /// The rows per unit of time in the stage that begins here.
    pub rate_after: f64,
    /// The group, if the rows have groups.
    pub group: Option<String>,
}

impl RateChange {
    /// Whether the rows come faster after it.
    pub fn is_rise(&self) -> bool {
        self.rate_after > self.rate_before
    }
}

/// The changes among rising times with their weights.
pub(crate) fn changes(events: &[(f64, f64)], alpha: f64) -> Vec<RateChange> {
    let Some(bins) = Bins::of(events) else { return Vec::new() };
    let mut edges = bins.propose();
    loop {
        for at in 1..edges.len() - 1 {
            edges[at] = bins.best_split(edges[at - 1]..edges[at + 1]).map_or(edges[at], |it| it.0);
        }
        let tests: Vec<Test> = edges.windows(3).map(|it| bins.test(it[0], it[1], it[2])).collect();
        let failed = (0..tests.len()).filter(|&at| tests[at].p_value >= alpha);
        match failed.min_by(|&a, &b| tests[a].deviance.total_cmp(&tests[b].deviance)) {
            Some(weakest) => drop(edges.remove(weakest + 1)),
            None => {
                return tests.iter().filter(|it| it.is_large).map(|it| bins.describe(it)).collect();
            }
        }
    }
}

/// Equal stretches of time, with running totals that start at 0.
struct Bins {
    start: f64,
    width: f64,
    /// Of the rows' weights.
    rows: Vec<f64>,
    /// Of ln(1 + rows) over the cells.
    scores: Vec<f64>,
}

struct Test {
    stages: [Range<usize>; 2],
    /// Whether the plain rates differ enough, and the same way as the scores.
    is_large: bool,
    deviance: f64,
    dispersion: f64,
    p_value: f64,
}

impl Bins {
    /// `None` if the times are too few or evenly sampled.
    fn of(events: &[(f64, f64)]) -> Option<Self> {
        let ties: Vec<_> = events.chunk_by(|a, b| a.0 == b.0).collect();
        let gaps: Vec<f64> = ties.windows(2).map(|pair| pair[1][0].0 - pair[0][0].0).collect();
        if ties.len() < LEAST_TIMES || is_evenly_sampled(&ties, &gaps) {
            return None;
        }
        let tick = gaps.iter().copied().fold(f64::INFINITY, f64::min);
        let (start, end) = (events[0].0, events[events.len() - 1].0 + tick);
        let count = (CELLS_AN_EVENT * events.len()).min(MOST_BINS);
        let cells_a_bin = CELLS_AN_EVENT * events.len() / count;
        let cells = count * cells_a_bin;
        let mean_weight = events.iter().map(|it| it.1).sum::<f64>() / events.len() as f64;

        let mut weights = vec![0.0; cells];
        for tied in ties {
            // A coarse clock would otherwise make a clump of each of its ticks.
            for (at, &(time, weight)) in tied.iter().enumerate() {
                let since = time - start + tick * at as f64 / tied.len() as f64;
                weights[((since / (end - start) * cells as f64) as usize).min(cells - 1)] += weight;
            }
        }
        let running = |value: &dyn Fn(f64) -> f64| {
            let mut totals = vec![0.0];
            for (at, bin) in weights.chunks(cells_a_bin).enumerate() {
                totals.push(totals[at] + bin.iter().map(|&it| value(it)).sum::<f64>());
            }
            totals
        };
        let (rows, scores) = (running(&|it| it), running(&|it| (it / mean_weight).ln_1p()));
        let width = (end - start) / count as f64;
        width.is_normal().then_some(Self { start, width, rows, scores })
    }

    fn len(&self) -> usize {
        self.scores.len() - 1
    }

    fn shortest_stage(&self) -> usize {
        (self.len() / STAGES_A_SPAN).max(LEAST_BINS)
    }

    fn score(&self, bins: Range<usize>) -> f64 {
        self.scores[bins.end] - self.scores[bins.start]
    }

    fn rate(&self, bins: &Range<usize>) -> f64 {
        (self.rows[bins.end] - self.rows[bins.start]) / (bins.len() as f64 * self.width)
    }

    fn deviance_at(&self, bins: &Range<usize>, split: usize) -> f64 {
        deviance([bins.start..split, split..bins.end].map(|it| (self.score(it.clone()), it.len())))
    }

    /// The likeliest change within `bins`, with its deviance.
    fn best_split(&self, bins: Range<usize>) -> Option<(usize, f64)> {
        let splits =
            bins.start + self.shortest_stage()..=bins.end.saturating_sub(self.shortest_stage());
        splits.map(|at| (at, self.deviance_at(&bins, at))).max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The edges of more stages than are likely to stand. Tested one at a time, the two ends of a
    /// busy stage would hide each other.
    fn propose(&self) -> Vec<usize> {
        let mut edges = vec![0, self.len()];
        for _ in 0..MOST_CHANGES {
            let splits = edges.windows(2).filter_map(|it| self.best_split(it[0]..it[1]));
            edges.extend(splits.max_by(|a, b| a.1.total_cmp(&b.1)).map(|it| it.0));
            edges.sort_unstable();
        }
        edges
    }

    fn test(&self, start: usize, split: usize, end: usize) -> Test {
        let stages = [start..split, split..end];
        let density = |bins: &Range<usize>| self.score(bins.clone()) / bins.len() as f64;
        let is_rise = density(&stages[1]) > density(&stages[0]);
        let (busy, quiet) = (&stages[usize::from(is_rise)], &stages[usize::from(!is_rise)]);
        let is_large = self.rate(busy) >= LEAST_RATIO * self.rate(quiet);
        let deviance = self.deviance_without_extremes(busy, quiet);
        let (dispersion, windows) = self.dispersion(&stages);
        let tail = FisherSnedecor::new(1.0, FREEDOM_A_WINDOW * windows)
            .map_or(1.0, |it| if deviance > 0.0 { it.sf(deviance / dispersion) } else { 1.0 });
        let tests = TESTS * self.len() as f64 / (end - start) as f64;
        Test { stages, is_large, deviance, dispersion, p_value: (tail * tests).min(1.0) }
    }

    fn deviance_without_extremes(&self, busy: &Range<usize>, quiet: &Range<usize>) -> f64 {
        let clump = self.shortest_stage() / 2;
        let moments = (busy.start..=busy.end - clump).map(|at| self.score(at..at + clump));
        let busy = (self.score(busy.clone()) - moments.fold(0.0, f64::max), busy.len() - clump);
        let silences = self.scores[quiet.start..=quiet.end].chunk_by(|a, b| a == b);
        let longest = silences.map(|totals| totals.len() - 1).max().unwrap_or(0);
        let quiet = (self.score(quiet.clone()), quiet.len() - longest);
        let is_busier = busy.0 * quiet.1 as f64 > quiet.0 * busy.1 as f64;
        if is_busier { deviance([busy, quiet]) } else { 0.0 }
    }

    /// The variance of a window's score over its mean, and the number of windows that it rests on.
    /// It is taken from the differences of neighbours, which a slow trend hardly touches.
    fn dispersion(&self, stages: &[Range<usize>; 2]) -> (f64, f64) {
        let longest = (stages[0].len() + stages[1].len()) / WINDOWS.0;
        let (mut sum, mut total, mut variance) = (0.0, 0.0, 0.0);
        for stage in stages {
            let window = longest.min(stage.len() / WINDOWS.1).max(1);
            let (mut squares, mut scores) = (0.0, 0.0);
            for at in stage.start + window..=stage.end - window {
                let (before, after) = (self.score(at - window..at), self.score(at..at + window));
                squares += (after - before).powi(2);
                scores += after + before;
            }
            if scores > 0.0 {
                let weight = self.score(stage.clone());
                sum += weight * squares / scores;
                total += weight;
                variance += weight * weight / (stage.len() as f64 / window as f64 - 1.0);
            }
        }
        ((sum / total).max(LEAST_DISPERSION), total * total / variance)
    }

    fn describe(
        &self,
        Test { stages: [before, after], dispersion, p_value, .. }: &Test,
    ) -> RateChange {
        let (both, split) = (before.start..after.end, after.start);
        let ln_likelihoods: Vec<f64> = (both.start + 1..both.end)
            .map(|at| self.deviance_at(&both, at) / (2.0 * dispersion))
            .collect();
        let top = ln_likelihoods.iter().copied().fold(0.0, f64::max);
        let mut total = 0.0;
        let add = |it: &f64| {
            total += (it - top).exp();
            total
        };
        let posterior: Vec<f64> = ln_likelihoods.iter().map(add).collect();
        let quantile =
            |share: f64| both.start + 1 + posterior.partition_point(|&it| it < share * total);
        let time = |edge: usize| self.start + self.width * edge as f64;
        RateChange {
            time: time(split),
            // The change may lie anywhere in the bins at the two ends.
            interval: (time(quantile(0.025).min(split) - 1), time(quantile(0.975).max(split) + 1)),
            p_value: *p_value,
            rate_before: self.rate(before),
            rate_after: self.rate(after),
            group: None,
        }
    }
}

/// Twice the Poisson log-likelihood ratio of two rates against one, given each score and length.
fn deviance([a, b]: [(f64, usize); 2]) -> f64 {
    let fit = |(score, bins): (f64, usize)| {
        if score > 0.0 { score * (score / bins as f64).ln() } else { 0.0 }
    };
    2.0 * (fit(a) + fit(b) - fit((a.0 + b.0, a.1 + b.1)))
}

/// Whether a clock set the times, be it with pauses or at several rates.
fn is_evenly_sampled(ties: &[&[(f64, f64)]], gaps: &[f64]) -> bool {
    let even = gaps.windows(2).filter(|it| (it[1] - it[0]).abs() <= JITTER * it[0]).count();
    let same = ties.windows(2).filter(|it| it[0].len() == it[1].len()).count();
    2 * even >= gaps.len() && same as f64 >= SAME_ROWS * gaps.len() as f64
}
