//! The E-step: posteriors block by block, folded into mergeable statistics.

use std::ops::Range;

use super::nodes::Nodes;
use super::{Kept, Mixture, Order, Posterior, Q1};
use crate::data::{Dataset, fold_blocks_into};
use crate::density::{Density, Sums};
use crate::simd;

/// The statistics of one E-step.
#[derive(Clone)]
pub(crate) struct Expectation {
    pub log_likelihood: f64,
    pub sums: Vec<Sums>,
    /// Q₁ and its derivatives at the current θ, where π differs from row to row.
    pub q1: Option<Q1>,
}

impl Expectation {
    pub(super) fn merge(mut self, other: Self) -> Self {
        self.log_likelihood += other.log_likelihood;
        self.sums.iter_mut().zip(&other.sums).for_each(|(sums, other)| sums.blend(1.0, 1.0, other));
        self.q1 = self.q1.zip(other.q1).map(|(q1, other)| q1.merge(other));
        self
    }
}

impl<D: Density> Mixture<'_, D> {
    /// One E-step. The posteriors of as many leading blocks as it has room for are left in `kept`.
    pub fn expect(&self, data: &Dataset, kept: &mut [Kept]) -> Expectation {
        let k = self.components.len();
        let needs_q1 = self.curves.vary() && k > 1;
        let leaf = |blocks: Range<usize>, kept: &mut [Kept]| {
            let mut total = Expectation {
                log_likelihood: 0.0,
                sums: Sums::zeros(self.density, k, data.n_features()),
                q1: needs_q1.then(|| Q1::zero(&self.curves, Order::Curvature)),
            };
            let mut spare = vec![Kept::default(); blocks.len() - kept.len()];
            let mut kept: Vec<&mut Kept> = kept.iter_mut().chain(&mut spare).collect();
            if !Nodes::suit(&self.curves, data) {
                self.add_blocks(data, blocks, None, &mut kept, &mut total);
                return total;
            }
            for stretch in Nodes::stretches(blocks.clone()) {
                let kept = &mut kept[stretch.start - blocks.start..];
                let nodes = Nodes::new(&self.curves, data, stretch.clone());
                self.add_blocks(data, stretch.clone(), Some(&nodes), kept, &mut total);
                if let Some(q1) = &mut total.q1 {
                    let weights = |b: usize| &kept[b - stretch.start].nodes[..];
                    nodes.with_weights(weights, |block| q1.add_block(&self.curves, block));
                }
            }
            total
        };
        fold_blocks_into(data.n_blocks(), kept, leaf, Expectation::merge)
    }

    /// Adds `blocks` to the `total`, but for the part of Q₁ that the `nodes` stand for.
    fn add_blocks(
        &self,
        data: &Dataset,
        blocks: Range<usize>,
        nodes: Option<&Nodes>,
        kept: &mut [&mut Kept],
        total: &mut Expectation,
    ) {
        let (first, order) = (blocks.start, total.q1.as_ref().map_or(Order::Value, |q1| q1.order));
        let mut add = |block: Posterior<'_>| {
            total.log_likelihood += simd::dot(block.weights, block.ln_p);
            self.accumulate(&block, &mut total.sums);
            if let Some(q1) = total.q1.as_mut().filter(|_| block.basis.is_empty()) {
                q1.add(block.weights, block.y, block.ln_pi, block.pi, block.jacobian);
            }
            kept[block.b - first].keep(&block);
        };
        self.visit_with(data, blocks, &|b| data.block_weights(b), order, nodes, &mut add);
    }
}
