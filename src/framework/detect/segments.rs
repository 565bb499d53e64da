//! Cutting a record so that the rows between the cuts are as alike as they can be, by a Gaussian
//! kernel (Arlot, Celisse and Harchaoui).

use std::ops::Range;

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::tree::least;
use super::{FEWEST_ROWS, Record};

/// The places at which a cut may lie.
const BLOCKS: usize = 512;
/// The most segments that are tried. The last two fifths of their cuts are taken to gain only by
/// chance and wander, so they show how much a real cut must gain.
const MOST_SEGMENTS: usize = 30;

/// The rows between the cuts that reach the level `alpha`, each with the p-value of the cut before it.
pub(super) fn segments(record: &Record, alpha: f64) -> Vec<(Range<usize>, f64)> {
    let kernel = Kernel::of(record);
    let divisions = kernel.best_divisions();
    let most = divisions.len() - 1;
    let by_chance = (2 * most).div_ceil(5);
    let chance_gain = (divisions[most].0 - divisions[most - by_chance].0) / by_chance as f64;
    let chance_gain = chance_gain.max(f32::EPSILON.into());

    // The gains of chance cuts are taken to be exponential, and to come in pairs.
    let chances = (by_chance as f64 / 2.0).max(1.0);
    let penalty = chance_gain * (chances / alpha).ln();
    let costs = divisions.iter().map(|(score, edges)| penalty * edges.len() as f64 - score);
    let edges = &divisions[least(&costs.collect::<Vec<_>>())].1;
    let segment = |at: usize| {
        let (before, start, end) = (edges[at.max(1) - 1], edges[at], edges[at + 1]);
        let gain =
            kernel.score(before..start) + kernel.score(start..end) - kernel.score(before..end);
        (kernel.starts[start]..kernel.starts[end], chances * (-gain / chance_gain).exp())
    };
    (0..edges.len() - 1).map(segment).collect()
}

/// The kernel exp(−|x − y|² / 2d), summed over blocks of rows.
struct Kernel {
    /// The first row of each block, and the end of the last.
    starts: Vec<usize>,
    /// The sum over all x in the first a blocks, and all y in the first b.
    totals: DMatrix<f64>,
}

impl Kernel {
    fn of(record: &Record) -> Self {
        let (n, blocks) = (record.n_rows(), record.n_rows().min(BLOCKS));
        let starts: Vec<usize> = (0..=blocks).map(|block| block * n / blocks).collect();
        let rate = 0.5 / record.n_features() as f64;
        let of_block = |pair: &[usize]| {
            let mut sums = vec![0.0; n];
            for row in pair[0]..pair[1] {
                let kernels = record.likenesses(&record.row(row), rate);
                sums.iter_mut().zip(kernels).for_each(|(sum, kernel)| *sum += kernel);
            }
            starts.windows(2).map(|pair| sums[pair[0]..pair[1]].iter().sum()).collect()
        };
        let sums: Vec<Vec<f64>> = starts.par_windows(2).map(of_block).collect();
        let mut totals = DMatrix::zeros(blocks + 1, blocks + 1);
        for (b, a) in (0..blocks).flat_map(|b| (0..blocks).map(move |a| (b, a))) {
            totals[(a + 1, b + 1)] =
                sums[b][a] + totals[(a, b + 1)] + totals[(a + 1, b)] - totals[(a, b)];
        }
        Self { starts, totals }
    }

    /// How alike the rows of some blocks are: their number times their mean kernel.
    fn score(&self, Range { start, end }: Range<usize>) -> f64 {
        let sum =
            self.totals[(end, end)] - 2.0 * self.totals[(start, end)] + self.totals[(start, start)];
        sum / (self.starts[end] - self.starts[start]).max(1) as f64
    }

    /// For 0, 1, 2, … cuts, the best total score and its edges, by dynamic programming.
    fn best_divisions(&self) -> Vec<(f64, Vec<usize>)> {
        let (blocks, n) = (self.starts.len() - 1, self.starts[self.starts.len() - 1]);
        let shortest = (FEWEST_ROWS * blocks).div_ceil(n);
        let most = MOST_SEGMENTS.min(blocks / shortest / 2);
        let scores = DMatrix::from_fn(blocks + 1, blocks + 1, |start, end| {
            if start + shortest <= end { self.score(start..end) } else { f64::NEG_INFINITY }
        });
        // For each end, the best division of the blocks before it.
        let mut best: Vec<_> = (0..=blocks).map(|end| (scores[(0, end)], vec![0, end])).collect();
        let mut divisions = vec![best[blocks].clone()];
        for _ in 1..most {
            let extended = |end: usize| {
                let losses: Vec<f64> =
                    (0..=end).map(|cut| -best[cut].0 - scores[(cut, end)]).collect();
                let cut = least(&losses);
                (-losses[cut], [&best[cut].1[..], &[end]].concat())
            };
            best = (0..=blocks).map(extended).collect();
            divisions.push(best[blocks].clone());
        }
        divisions
    }
}

#[cfg(test)]
mod tests {
    use super::super::made_up::record;
    use super::*;

    #[test]
    fn steps_are_cut_and_noise_is_not() {
        let starts =
            |record| Vec::from_iter(segments(&record, 0.05).into_iter().map(|it| it.0.start));
        assert_eq!(
            starts(record(500, 1, |row| [8.0 * f64::from((200..350).contains(&row)), 0.0])),
            [0, 200, 350]
        );
        assert_eq!(starts(record(500, 1, |_| [0.0; 2])), [0]);
    }
}
