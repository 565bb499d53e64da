//! The proportions of many rows, from their values at a few times.
//!
//! Where rows lie close in time, ln π over a block is a polynomial to within rounding:
//! ln πₖ(t) = Σⱼ Lⱼ(t) ln πₖ(tⱼ), with Lagrange's polynomials Lⱼ on the block's Chebyshev nodes tⱼ.
//! The block's part of Q₁ is then a sum over the nodes, with the weights Σᵢ Lⱼ(tᵢ) yᵢₖ.
//!
//! This is checked for each block at each θ. One that fails, as at a sharp onset, goes row by row.

use std::f64::consts::PI;
use std::ops::Range;
use std::sync::LazyLock;

use super::WeightedBlock;
use crate::data::Dataset;
use crate::proportion::Curves;
use crate::simd::{self, BLOCK_ROWS, Column};

/// Enough for a sigmoid whose width is five blocks or more.
pub(super) const NODES: usize = 8;
/// The blocks whose nodes fill one column.
const BLOCKS_A_COLUMN: usize = BLOCK_ROWS / NODES;
/// With fewer, an ordinary onset is too sharp for most blocks, and the checks cost more than they save.
const FEWEST_BLOCKS: usize = 200;
/// The most that the last two Chebyshev coefficients of ln π may be, relative to it. The first that
/// is left out is smaller again, by a factor of about 50.
const NEGLIGIBLE: f64 = 1e-11;

/// A value at each node of a block.
pub(super) type AtNodes = [f64; NODES];

/// The extrema of the Chebyshev polynomial of degree 7, from −1 to 1.
static PLACES: LazyLock<AtNodes> =
    LazyLock::new(|| std::array::from_fn(|j| -(PI * j as f64 / (NODES - 1) as f64).cos()));

/// The nodes of some consecutive blocks, and ln π there.
pub(super) struct Nodes {
    first_block: usize,
    /// Rescaled times.
    t: Column,
    ln_pi: Vec<Column>,
    /// For each block, whether its nodes stand for its rows.
    is_smooth: Vec<bool>,
}

impl Nodes {
    /// Whether the rows are many, and π depends on their times alone.
    pub fn suit(curves: &Curves<'_>, data: &Dataset) -> bool {
        let is_in_time = curves.shape.uses_time() && curves.layout.context.is_empty();
        is_in_time && curves.n_clusters() > 1 && data.n_blocks() >= FEWEST_BLOCKS
    }

    /// `blocks` in stretches that each have one column of nodes.
    pub fn stretches(blocks: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let end = blocks.end;
        blocks.step_by(BLOCKS_A_COLUMN).map(move |first| first..end.min(first + BLOCKS_A_COLUMN))
    }

    /// For one of those stretches.
    pub fn new(curves: &Curves<'_>, data: &Dataset, blocks: Range<usize>) -> Self {
        let times = data.times().unwrap_or_default();
        let mut t = Column::ZERO;
        for (t, b) in t.as_chunks_mut().0.iter_mut().zip(blocks.clone()) {
            let ends = extremes(&times[data.block_rows(b)]);
            let [first, last] = ends.map(|time| curves.layout.timeline.rescale(time));
            *t = PLACES.map(|place| first + (last - first) * (1.0 + place) / 2.0);
        }
        let mut ln_pi = vec![Column::ZERO; curves.n_clusters()];
        simd::with_scratch(ln_pi.len(), |pi| curves.block(&t, &[], &mut ln_pi, pi, &mut []));

        // A short burst could lie between two nodes, unseen.
        let turns = curves.turning_points();
        let is_smooth = |place: usize| {
            let t = of_block(&t, place);
            let holds_turn = turns.iter().any(|turn| (t[0]..=t[NODES - 1]).contains(turn));
            !holds_turn && ln_pi.iter().all(|ln_pi| is_polynomial(of_block(ln_pi, place)))
        };
        let is_smooth = (0..blocks.len()).map(is_smooth).collect();
        Self { first_block: blocks.start, t, ln_pi, is_smooth }
    }

    /// Whether the nodes of block `b` stand for its rows.
    pub fn stand_for(&self, b: usize) -> bool {
        self.is_smooth[b - self.first_block]
    }

    /// Writes the Lⱼ and ln π at the rescaled times `t` of block `b`.
    pub fn interpolate(&self, b: usize, t: &Column, basis: &mut [Column], ln_pi: &mut [Column]) {
        let place = b - self.first_block;
        let nodes = of_block(&self.t, place);
        let (first, duration) = (nodes[0], nodes[NODES - 1] - nodes[0]);
        let scale = if duration.is_normal() { 2.0 / duration } else { 0.0 };
        let mut u = *t;
        simd::update(&mut u, move |_, t| (t - first) * scale - 1.0);
        write_lagrange(&u, basis);
        for (ln_pi, at_nodes) in ln_pi.iter_mut().zip(&self.ln_pi) {
            *ln_pi = Column::ZERO;
            simd::linear_form(basis, of_block(at_nodes, place), ln_pi);
        }
    }

    /// Lends the nodes as rows of Q₁. `weights(b)` has each cluster's weights at the nodes of block
    /// `b`, or is empty.
    pub fn with_weights<'a>(
        &self,
        weights: impl Fn(usize) -> &'a [AtNodes],
        visitor: impl FnOnce(WeightedBlock<'_>),
    ) {
        simd::with_scratch(self.ln_pi.len(), |y| {
            y.fill(Column::ZERO);
            for place in (0..self.is_smooth.len()).filter(|&place| self.is_smooth[place]) {
                for (y, weights) in y.iter_mut().zip(weights(self.first_block + place)) {
                    y.as_chunks_mut().0[place] = *weights;
                }
            }
            let mut w = Column::ZERO;
            y.iter().for_each(|y| simd::update(&mut w, |i, w| w + y[i]));
            visitor(WeightedBlock { t: &self.t, context: &[], w: &w, y });
        });
    }
}

/// Σᵢ Lⱼ(tᵢ) yᵢ for each node. Some may be negative.
pub(super) fn node_weights(basis: &[Column], y: &Column) -> AtNodes {
    let mut weights = [0.0; NODES];
    simd::add_weighted_sums(basis, y, &mut weights);
    weights
}

fn of_block(column: &Column, place: usize) -> &AtNodes {
    &column.as_chunks().0[place]
}

fn extremes(times: &[f64]) -> [f64; 2] {
    let widened = |[first, last]: [f64; 2], &time: &f64| {
        [if time < first { time } else { first }, if time > last { time } else { last }]
    };
    times.iter().fold([times[0]; 2], widened)
}

/// The barycentric weight of node j: (−1)ʲ, halved at the ends.
fn barycentric(j: usize) -> f64 {
    let size = if j == 0 || j == NODES - 1 { 0.5 } else { 1.0 };
    if j.is_multiple_of(2) { size } else { -size }
}

/// Whether a polynomial of lower degree would pass through these values too.
fn is_polynomial(values: &AtNodes) -> bool {
    // Up to a factor, the Chebyshev coefficients of degrees 7 and 6.
    let terms = || (0..NODES).map(|j| barycentric(j) * values[j] / (NODES - 1) as f64);
    let last: f64 = terms().sum();
    let second_last: f64 = terms().zip(*PLACES).map(|(term, place)| 2.0 * term * place).sum();
    last.abs() + second_last.abs() <= NEGLIGIBLE * (1.0 + values[0].abs())
}

/// Lⱼ(u) = λⱼ Πₘ (u − uₘ) over m ≠ j, as the product of the factors before j and those after it.
fn write_lagrange(u: &Column, basis: &mut [Column]) {
    /// λⱼ over the barycentric weight.
    const SCALE: f64 = -((1 << (NODES - 2)) as f64) / (NODES - 1) as f64;
    let mut product = Column::splat(SCALE);
    for (basis, place) in basis.iter_mut().zip(*PLACES) {
        *basis = product;
        simd::update(&mut product, |i, product| product * (u[i] - place));
    }
    product = Column::splat(1.0);
    for (j, (basis, place)) in basis.iter_mut().zip(*PLACES).enumerate().rev() {
        let weight = barycentric(j);
        simd::update(basis, |i, before| weight * before * product[i]);
        simd::update(&mut product, |i, product| product * (u[i] - place));
    }
}
