//! Changes in the shares of the cells: times at which some set of cells becomes commoner.

use std::ops::Range;

use rayon::prelude::*;
use statrs::function::erf::erfc;
use statrs::function::factorial::ln_binomial;

use super::bins::{Bins, Totals, isotonic_edges, segments};
use super::change::{self, Change, allow_for_search, best_cut, rise_gain};
use super::correlation::long_run_variance;
use super::features::Features;
use super::independent::Independent;
use crate::metrics::argmax;

/// The most changes that are looked for.
const MOST_CHANGES: usize = 40;
/// A segment is searched whole, and in windows down to 1/2ⁿ of it, for a kind that comes and goes.
const HALVINGS: u32 = 5;
/// A window has at least this part of all the bins. A shorter stay still shows in a longer window.
const SHORTEST_WINDOW: usize = 128;

pub(super) struct Shares<'a> {
    bins: &'a Bins,
    /// Each cell's rows.
    cells: &'a [Totals],
    /// [`ln_sets`] for each size of set, from 1.
    ln_sets: Vec<f64>,
}

/// A cell's rows on either side of a cut, and the share of them that are late.
struct Counts {
    cell: usize,
    before: f64,
    after: f64,
    late: f64,
}

/// The set of cells whose rise is best attested.
struct Rise {
    cells: Vec<usize>,
    /// Its log-likelihood ratio, over the correlation time.
    gain: f64,
    /// ln of the number of sets that it was chosen from.
    ln_sets: f64,
}

impl<'a> Shares<'a> {
    pub fn new(bins: &'a Bins, cells: &'a [Totals]) -> Self {
        let ln_sets = (1..cells.len()).map(|size| ln_sets(cells.len(), size)).collect();
        Self { bins, cells, ln_sets }
    }

    /// The changes with a p-value under `ln_alpha`, beside those that are `settled`; and the edges
    /// of the features' [trend](Features::trend).
    ///
    /// Changes are added as though rows were independent. The weakest is then dropped in turn,
    /// since the correlation of the rows can only be measured between the changes.
    pub fn changes(
        &self,
        features: &Features<'_>,
        settled: &[Change],
        ln_alpha: f64,
    ) -> (Vec<Change>, Vec<usize>) {
        let is_settled = |at: usize| settled.iter().any(|change| change.at == at);
        let proposed =
            self.proposed(change::edges(self.bins, settled.iter().map(|c| c.at)), ln_alpha);
        let trend = features.trend(&proposed);
        let mut edges = proposed.clone();
        let mut unsteady = 0..edges.len();
        loop {
            let open: Vec<usize> =
                (1..edges.len() - 1).filter(|&i| !is_settled(edges[i])).collect();
            if open.is_empty() {
                return (Vec::new(), trend);
            }
            for &i in open.iter().filter(|i| unsteady.contains(i)) {
                let window = edges[i - 1]..edges[i + 1];
                let score = |at| self.rise(&window, at, 1.0).score();
                let better = best_cut(&window, 1, score).filter(|best| best.1 > score(edges[i]));
                edges[i] = better.map_or(edges[i], |best| best.0);
            }
            let finer = change::edges(self.bins, edges.iter().chain(&trend).copied());
            let wander = features.wander(&finer);
            let independent = Independent::of(features, &wander, &finer);
            let test = |&i: &usize| {
                let (window, at) = (edges[i - 1]..edges[i + 1], edges[i]);
                let (change, gain) =
                    self.test(window.clone(), at, [&finer, &proposed], wander.slowest);
                let Some(independent) = &independent else { return (change, gain) };
                // A step that the wander cannot have made need not be set against it.
                let (alone, gain) = self.test(window.clone(), at, [&finer, &proposed], 1.0);
                let ln_tail = independent.ln_tail(features, &window, at);
                let ln_step = allow_for_search(ln_tail, self.bins, (&window, at), 1.0);
                let ln_p = change.ln_p.min(alone.ln_p.max(ln_step)) + 2f64.ln();
                (Change { at, ln_p: ln_p.min(0.0) }, gain)
            };
            let (changes, gains): (Vec<Change>, Vec<f64>) = open.iter().map(test).unzip();
            // Among p-values of 1, the gain decides.
            let weakness = |(change, gain): (&Change, &f64)| change.ln_p - 1e-6 * gain;
            if changes.iter().all(|change| change.ln_p < ln_alpha) {
                return (changes, trend);
            }
            let weakest = open[argmax(changes.iter().zip(&gains).map(weakness))];
            edges.remove(weakest);
            // Only its neighbours have new windows to move in.
            unsteady = weakest - 1..weakest + 1;
        }
    }

    /// `edges` with the cuts that would be significant in independent rows, the clearest first.
    fn proposed(&self, mut edges: Vec<usize>, ln_alpha: f64) -> Vec<usize> {
        let search = |segment: Range<usize>| self.clearest_in(&segment).map(|cut| (segment, cut));
        let mut found: Vec<_> = segments(&edges).filter_map(search).collect();
        for _ in 0..MOST_CHANGES {
            found.retain(|(_, change)| change.ln_p < ln_alpha);
            if found.is_empty() {
                break;
            }
            let (segment, change) = found.swap_remove(argmax(found.iter().map(|f| -f.1.ln_p)));
            edges.push(change.at);
            found.extend(
                [segment.start..change.at, change.at..segment.end].into_iter().filter_map(search),
            );
        }
        edges.sort_unstable();
        edges
    }

    fn clearest_in(&self, segment: &Range<usize>) -> Option<Change> {
        let is_long = |&halvings: &u32| {
            halvings == 0 || segment.len() >> halvings >= self.bins.len() / SHORTEST_WINDOW
        };
        let windows = (0..=HALVINGS).take_while(is_long).flat_map(|halvings| {
            let halves = 2usize << halvings;
            let edge = move |half: usize| segment.start + half * segment.len() / halves;
            (0..halves - 1).map(move |half| edge(half)..edge(half + 2))
        });
        let cut = |window: Range<usize>| {
            let (at, _) = best_cut(&window, 1, |at| self.rise(&window, at, 1.0).score())?;
            let ln_tail = self.rise(&window, at, 1.0).ln_tail();
            Some(Change { at, ln_p: allow_for_search(ln_tail, self.bins, (&window, at), 1.0) })
        };
        let cuts: Vec<Change> = Vec::from_iter(windows).into_par_iter().filter_map(cut).collect();
        cuts.into_iter().min_by(|a, b| a.ln_p.total_cmp(&b.ln_p))
    }

    /// The change at `at`, and its gain. The correlation time is at least `slowest`, and at least
    /// that of the rising cells themselves, between the edges `finer` and those of `proposed` at
    /// which their rise steps on.
    fn test(
        &self,
        window: Range<usize>,
        at: usize,
        [finer, proposed]: [&[usize]; 2],
        slowest: f64,
    ) -> (Change, f64) {
        let rising = self.rise(&window, at, slowest).cells;
        let series = Totals::sum(window.clone(), rising.iter().map(|&cell| &self.cells[cell]));
        let within = |cuts: &[&[usize]]| {
            let mut edges = change::edges(self.bins, cuts.concat());
            edges.retain(|edge| (window.start..=window.end).contains(edge));
            edges
        };
        let steps = isotonic_edges(&within(&[finer, proposed]), |it| self.bins.mean(&series, it));
        let sides = within(&[finer, &steps]);
        let binomial_variance =
            |side: Range<usize>| series.over(side.clone()) * (1.0 - self.bins.mean(&series, side));
        let independent: f64 = segments(&sides).map(binomial_variance).sum();
        let own = long_run_variance(&[self.bins.residuals(&series, &sides)]) / independent.max(1.0);
        let time = slowest.max(own);
        let rise = self.rise(&window, at, time);
        let ln_p = allow_for_search(rise.ln_tail(), self.bins, (&window, at), time);
        (Change { at, ln_p }, rise.gain)
    }

    /// The best set is among the first few cells in the order of their rise.
    fn rise(&self, window: &Range<usize>, at: usize, correlation_time: f64) -> Rise {
        let sides = |series: &Totals| (series.over(window.start..at), series.over(at..window.end));
        let rows = sides(&self.bins.rows);
        let usual = rows.1 / (rows.0 + rows.1);
        // One imagined row keeps a nearly empty cell from coming first.
        let described = |(cell, series)| {
            let (before, after) = sides(series);
            Counts { cell, before, after, late: (after + usual) / (before + after + 1.0) }
        };
        let mut cells: Vec<Counts> = self.cells.iter().enumerate().map(described).collect();
        cells.sort_unstable_by(|a, b| b.late.total_cmp(&a.late));

        let (mut before, mut after) = (0.0, 0.0);
        let (mut best_size, mut best_gain, mut best_ln_sets) = (0, 0.0, 0.0);
        for ((size, cell), &ln_sets) in (1..).zip(&cells).zip(&self.ln_sets) {
            before += cell.before;
            after += cell.after;
            let wins = |gain: f64| best_size == 0 || gain - ln_sets > best_gain - best_ln_sets;
            // Pearson's χ² bounds the gain from above, and needs no logarithm.
            let (hits, all) = (before + after, rows.0 + rows.1);
            let excess = after * rows.0 - before * rows.1;
            if !wins(
                excess * excess * all / (rows.0 * rows.1 * hits * (all - hits)) / correlation_time,
            ) {
                continue;
            }
            let gain = rise_gain((before, rows.0), (after, rows.1)) / correlation_time;
            if wins(gain) {
                best_size = size;
                best_gain = gain;
                best_ln_sets = ln_sets;
            }
        }
        let cells = cells[..best_size].iter().map(|counts| counts.cell).collect();
        Rise { cells, gain: best_gain, ln_sets: best_ln_sets }
    }
}

/// Bonferroni's factor for a set of `size` cells. The sets of m cells, and those of all but m, each
/// share 1 / 2m(m + 1) of the level, which adds up to less than 1 and favours few cells.
fn ln_sets(n_cells: usize, size: usize) -> f64 {
    let m = size.min(n_cells - size) as f64;
    ln_binomial(n_cells as u64, size as u64) + (2.0 * m * (m + 1.0)).ln()
}

impl Rise {
    fn score(&self) -> f64 {
        self.gain - self.ln_sets
    }

    /// ln of the one-sided p-value of the gain, which is z²/2 for a normal z, over all the sets.
    fn ln_tail(&self) -> f64 {
        let tail = 0.5 * erfc(self.gain.sqrt());
        // Where that underflows, e^−gain bounds it.
        let ln_tail = if tail > 0.0 { tail.ln() } else { -self.gain };
        ln_tail + self.ln_sets
    }
}
