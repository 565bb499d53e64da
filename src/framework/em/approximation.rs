//! A cheaper E-step, for runs that only have to be compared.
//!
//! - Every few consecutive rows share one time, a knot. So π, Q₁ and its derivatives are worked out
//!   on the knots alone. This is exact EM for slightly rounded times.
//! - A block leaves out the clusters to which it last gave no weight, and every few iterations
//!   tries them again: Neal and Hinton's sparse EM, whose objective still rises.

use std::ops::Range;

use super::{Expectation, Mixture, Problem, Weighted, WeightedBlock};
use crate::data::{Dataset, fold_blocks, padded};
use crate::density::{Block, Density, Sums};
use crate::proportion::Curves;
use crate::simd::{self, BLOCK_ROWS, Column};

/// With this many, the proportions cost little beside the densities.
const ROWS_A_KNOT: usize = 8;
const KNOTS_A_BLOCK: usize = BLOCK_ROWS / ROWS_A_KNOT;
/// The blocks of rows whose knots fill one column.
const BLOCKS_A_COLUMN: usize = BLOCK_ROWS / KNOTS_A_BLOCK;
/// With fewer rows, the knots would place an onset no better than to half a percent.
const FEWEST_ROWS: usize = 200 * ROWS_A_KNOT;

/// A cluster with less than this share of a block is left out; the objective loses about as much.
const ABSENT: f64 = 1e-8;
/// One iteration in this many tries the absent clusters again. At 10, the search finds worse optima.
const FULL_EVERY: usize = 5;
/// Even then a cluster is not tried where its ln π stays below this, as long before a sharp onset.
const LN_OUT_OF_REACH: f64 = -40.0;

/// A cluster's weight at each knot of a block.
type KnotWeights = [f64; KNOTS_A_BLOCK];

/// The knots of one run, and what its E-steps have found there.
#[derive(Clone, Debug)]
pub(crate) struct Approximation {
    n_clusters: usize,
    /// Rescaled times.
    knots: Vec<Column>,
    /// Of the last accepted E-step: block after block, and cluster after cluster within a block.
    weights: Vec<KnotWeights>,
    /// The same of the last E-step, until it is accepted.
    proposed: Vec<KnotWeights>,
    accepted: usize,
}

impl Approximation {
    /// `None` if the rows are few, or neighbouring rows need not have like proportions.
    pub fn of<D: Density>(problem: &Problem<'_, D>) -> Option<Self> {
        let (data, step) = (problem.data, &problem.proportions);
        let in_order = !step.varies() || data.times().is_some_and(<[f64]>::is_sorted);
        let is_plain = step.layout.context.is_empty() && data.known().is_none();
        if data.n_rows() < FEWEST_ROWS || !in_order || !is_plain {
            return None;
        }
        let of_block = |b| by_knot(&step.layout.timeline.block(data, b));
        let totals = (0..data.n_blocks()).flat_map(of_block);
        let knots: Vec<f64> = totals.map(|total| total / ROWS_A_KNOT as f64).collect();
        Some(Self {
            n_clusters: problem.n_clusters(),
            knots: knots.chunks(BLOCK_ROWS).map(padded).collect(),
            weights: Vec::new(),
            proposed: Vec::new(),
            accepted: 0,
        })
    }

    /// One E-step. It has no Q₁, which is a sum over `self` once the step is accepted.
    pub fn expect<D: Density>(&mut self, mixture: &Mixture<'_, D>, data: &Dataset) -> Expectation {
        let k = self.n_clusters;
        let mut ln_pi = vec![Column::ZERO; self.knots.len() * k];
        simd::with_scratch(k, |pi| {
            for (t, ln_pi) in self.knots.iter().zip(ln_pi.chunks_mut(k)) {
                mixture.curves.block(t, &[], ln_pi, pi, &mut []);
            }
        });
        let leaf = |blocks| self.expect_blocks(mixture, data, &ln_pi, blocks);
        let merge = |(early, mut weights): (Expectation, Vec<_>), (late, more)| {
            weights.extend::<Vec<_>>(more);
            (early.merge(late), weights)
        };
        let (expectation, weights) = fold_blocks(data.n_blocks(), leaf, merge);
        self.proposed = weights;
        expectation
    }

    /// Says that the run has moved to the parameters of the last E-step.
    pub fn accept(&mut self) {
        self.weights = std::mem::take(&mut self.proposed);
        self.accepted += 1;
    }

    fn expect_blocks<D: Density>(
        &self,
        Mixture { density, components, .. }: &Mixture<'_, D>,
        data: &Dataset,
        ln_pi: &[Column],
        blocks: Range<usize>,
    ) -> (Expectation, Vec<KnotWeights>) {
        let k = self.n_clusters;
        let mut sums = Sums::zeros(*density, k, data.n_features());
        let mut weights = vec![[0.0; KNOTS_A_BLOCK]; blocks.len() * k];
        let mut log_likelihood = 0.0;
        let context = data.context(&density.context());
        simd::with_scratch(2 * k + context.room(), |scratch| {
            let (room, scratch) = scratch.split_at_mut(context.room());
            let (ln_f, y) = scratch.split_at_mut(k);
            let (mut present, mut ln_p) = (Vec::new(), Column::ZERO);
            for (b, weights) in blocks.zip(weights.chunks_mut(k)) {
                let (x, w) = (context.after_features(b, room), data.block_weights(b));
                let ln_pi = &ln_pi[b / BLOCKS_A_COLUMN * k..][..k];
                let ln_pi = |cluster: usize| &ln_pi[cluster].as_chunks().0[b % BLOCKS_A_COLUMN];
                let least = ABSENT * simd::sum(&w);
                present.clear();
                present.extend((0..k).filter(|&at| self.is_present(b, at, least, ln_pi(at))));
                for (clusters, places) in consecutive(&present) {
                    density.ln_density(&components[clusters], x, &mut ln_f[places]);
                }
                let y = &mut y[..present.len()];
                for ((y, ln_f), &cluster) in y.iter_mut().zip(&*ln_f).zip(&present) {
                    add_by_knot(ln_f, ln_pi(cluster), y);
                }
                simd::softmax(y, &w, &mut ln_p);
                log_likelihood += simd::dot(&w, &ln_p);
                for (y, &cluster) in y.iter().zip(&present) {
                    weights[cluster] = by_knot(y);
                    sums[cluster].weight += simd::sum(y);
                }
                for (clusters, places) in consecutive(&present) {
                    let block = Block::new(x, &ln_f[places.clone()], &y[places]);
                    density.accumulate(&components[clusters.clone()], block, &mut sums[clusters]);
                }
            }
        });
        (Expectation { log_likelihood, sums, q1: None }, weights)
    }

    /// Whether block `b` is to be shared with `cluster`, which has `ln_pi` there.
    fn is_present(&self, b: usize, cluster: usize, least: f64, ln_pi: &KnotWeights) -> bool {
        let weights = self.weights.get(b * self.n_clusters + cluster);
        let stays = weights.is_some_and(|weights| weights.iter().sum::<f64>() >= least);
        let is_tried = self.accepted.is_multiple_of(FULL_EVERY);
        stays || is_tried && ln_pi.iter().any(|&ln_pi| ln_pi > LN_OUT_OF_REACH)
    }
}

impl Weighted for Approximation {
    fn n_blocks(&self) -> usize {
        self.knots.len()
    }

    fn visit(
        &self,
        _: &Curves<'_>,
        columns: Range<usize>,
        visitor: &mut dyn FnMut(WeightedBlock<'_>),
    ) {
        let k = self.n_clusters;
        let of_columns = self.weights.chunks(BLOCKS_A_COLUMN * k).zip(&self.knots);
        simd::with_scratch(k, |y| {
            for (weights, t) in of_columns.take(columns.end).skip(columns.start) {
                let mut w = Column::ZERO;
                for (cluster, y) in y.iter_mut().enumerate() {
                    let mut own = weights[cluster..].iter().step_by(k).copied();
                    y.as_chunks_mut().0.fill_with(|| own.next().unwrap_or_default());
                    simd::update(&mut w, |i, w| w + y[i]);
                }
                visitor(WeightedBlock { t, context: &[], w: &w, y });
            }
        });
    }
}

/// Each stretch of consecutive numbers in `clusters`, with its places there.
pub(crate) fn consecutive(
    clusters: &[usize],
) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
    clusters.chunk_by(|a, b| a + 1 == *b).scan(0, |end, stretch| {
        *end += stretch.len();
        Some((stretch[0]..stretch[0] + stretch.len(), *end - stretch.len()..*end))
    })
}

/// The sum over the rows of each knot.
fn by_knot(values: &Column) -> KnotWeights {
    let rows = values.as_chunks::<ROWS_A_KNOT>().0;
    std::array::from_fn(|knot| rows[knot].iter().sum())
}

/// Writes each row's value plus its knot's.
fn add_by_knot(of_rows: &Column, of_knots: &[f64; KNOTS_A_BLOCK], out: &mut Column) {
    let rows = of_rows.as_chunks::<ROWS_A_KNOT>().0;
    for ((out, rows), of_knot) in out.as_chunks_mut().0.iter_mut().zip(rows).zip(of_knots) {
        *out = rows.map(|of_row| of_row + of_knot);
    }
}
