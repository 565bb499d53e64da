//! The E-step: posteriors block by block, folded into mergeable statistics.

use std::ops::Range;

use super::{Order, Q1, Variant, Weighted, WeightedBlock};
use crate::data::{Dataset, fold_blocks, fold_blocks_into};
use crate::density::{Block, Density, Sums};
use crate::metrics::argmax;
use crate::proportion::Curves;
use crate::simd::{self, Column};

/// A mixture at given parameters.
pub(crate) struct Mixture<'a, D: Density> {
    pub density: &'a D,
    pub components: &'a [D::Component],
    pub curves: Curves<'a>,
    /// What shares the rows out, if not their posteriors.
    pub variant: Option<&'a Variant>,
}

/// What a mixture says of one block of rows.
pub(crate) struct Posterior<'a> {
    pub b: usize,
    /// The rows as the density sees them, and the context that the proportions read.
    pub x: &'a [Column],
    pub context: &'a [Column],
    /// The rows' weights w, and yₖ = w πₖ fₖ / p.
    pub weights: &'a Column,
    pub y: &'a [Column],
    /// ln p = ln Σₖ πₖ fₖ.
    pub ln_p: &'a Column,
    pub ln_f: &'a [Column],
    pub ln_pi: &'a [Column],
    pub pi: &'a [Column],
    pub jacobian: &'a [Column],
}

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
    /// Works out the posteriors of each of `blocks` in turn, for rows weighted by `weights(b)`.
    pub fn visit(
        &self,
        data: &Dataset,
        blocks: Range<usize>,
        weights: &dyn Fn(usize) -> Column,
        order: Order,
        visitor: &mut dyn FnMut(Posterior<'_>),
    ) {
        let k = self.components.len();
        let width = if order == Order::Value { 0 } else { self.curves.jacobian_width() };
        let of_density = data.context(&self.density.context());
        let of_proportions = data.context(&self.curves.layout.context);
        let n_joint = if self.variant.is_some() { k } else { 0 };
        let extra = of_density.room() + of_proportions.len() + n_joint;
        simd::with_scratch(4 * k + width + extra, |scratch| {
            let (room, scratch) = scratch.split_at_mut(of_density.room());
            let (context, scratch) = scratch.split_at_mut(of_proportions.len());
            let (ln_joint, scratch) = scratch.split_at_mut(n_joint);
            let (ln_f, scratch) = scratch.split_at_mut(k);
            let (y, scratch) = scratch.split_at_mut(k);
            let (ln_pi, scratch) = scratch.split_at_mut(k);
            let (pi, jacobian) = scratch.split_at_mut(k);
            let mut ln_p = Column::ZERO;
            for b in blocks.clone() {
                if self.curves.vary() || b == blocks.start {
                    of_proportions.block(b, context);
                    let t = self.curves.layout.timeline.block(data, b);
                    self.curves.block(&t, context, ln_pi, pi, jacobian);
                }
                let x = of_density.after_features(b, room);
                self.density.ln_density(self.components, x, ln_f);
                for ((y, ln_f), ln_pi) in y.iter_mut().zip(&*ln_f).zip(&*ln_pi) {
                    simd::update(y, |i, _| ln_pi[i] + ln_f[i]);
                }
                if let Some(known) = data.known() {
                    rule_out(y, &known[data.block_rows(b)]);
                }
                if b + 1 < blocks.end {
                    simd::prefetch(data.block(b + 1));
                }
                let weights = &weights(b);
                if let Some(variant) = self.variant {
                    ln_joint.copy_from_slice(y);
                    simd::softmax(y, weights, &mut ln_p);
                    variant.assign(b, ln_joint, weights, y, &mut ln_p);
                } else {
                    simd::softmax(y, weights, &mut ln_p);
                }
                visitor(Posterior {
                    b,
                    x,
                    context,
                    weights,
                    y,
                    ln_p: &ln_p,
                    ln_f,
                    ln_pi,
                    pi,
                    jacobian,
                });
            }
        });
    }

    /// One E-step. The posteriors of as many leading blocks as fit are left in `kept`.
    pub fn expect(&self, data: &Dataset, kept: &mut [Column]) -> Expectation {
        let k = self.components.len();
        let needs_q1 = self.curves.vary() && k > 1;
        let order = if needs_q1 { Order::Curvature } else { Order::Value };
        let leaf = |blocks, kept: &mut [Column]| {
            let mut total = Expectation {
                log_likelihood: 0.0,
                sums: Sums::zeros(self.density, k, data.n_features()),
                q1: needs_q1.then(|| Q1::zero(&self.curves, order)),
            };
            let mut kept = kept.chunks_exact_mut(k);
            self.visit(data, blocks, &|b| data.block_weights(b), order, &mut |block| {
                let kept = kept.next();
                simd::prefetch(kept.as_deref().unwrap_or_default());
                total.log_likelihood += simd::dot(block.weights, block.ln_p);
                self.accumulate(&block, &mut total.sums);
                if let Some(q1) = &mut total.q1 {
                    q1.add(block.weights, block.y, block.ln_pi, block.pi, block.jacobian);
                }
                if let Some(kept) = kept {
                    kept.copy_from_slice(block.y);
                }
            });
            total
        };
        fold_blocks_into(data.n_blocks(), kept, k, leaf, Expectation::merge)
    }

    /// Folds the unweighted posteriors of all the rows, in parallel and in order.
    pub fn fold<T: Default + Send>(
        &self,
        data: &Dataset,
        add: impl Fn(&mut T, Posterior<'_>) + Sync,
        merge: impl Fn(T, T) -> T + Sync,
    ) -> T {
        let leaf = |blocks| {
            let mut total = T::default();
            let weights = |_| Column::splat(1.0);
            self.visit(data, blocks, &weights, Order::Value, &mut |block| add(&mut total, block));
            total
        };
        fold_blocks(data.n_blocks(), leaf, merge)
    }

    /// Each row's likeliest cluster.
    pub fn labels(&self, data: &Dataset) -> Vec<usize> {
        let add = |labels: &mut Vec<usize>, block: Posterior<'_>| {
            let rows = 0..data.block_rows(block.b).len();
            labels.extend(rows.map(|i| argmax(block.y.iter().map(|y| y[i]))));
        };
        self.fold(data, add, |early, late| [early, late].concat())
    }

    /// Adds a block to the density's statistics.
    pub fn accumulate(&self, block: &Posterior<'_>, sums: &mut [Sums]) {
        sums.iter_mut().zip(block.y).for_each(|(sums, y)| sums.weight += simd::sum(y));
        let block = Block::new(block.x, block.ln_f, block.y);
        self.density.accumulate(self.components, block, sums);
    }

    /// The rows and posteriors that Q₁ sums over. Posteriors that are not `kept` are worked out
    /// again on each pass, so memory need not grow with N × K.
    pub fn weighted<'a>(&'a self, data: &'a Dataset, kept: &'a [Column]) -> impl Weighted + 'a {
        Rows { mixture: self, data, kept }
    }
}

/// Makes every cluster but a row's known one impossible.
fn rule_out(ln_joint: &mut [Column], known: &[Option<u32>]) {
    for (i, cluster) in known.iter().enumerate() {
        let Some(cluster) = *cluster else { continue };
        for (_, column) in (0..).zip(&mut *ln_joint).filter(|(k, _)| *k != cluster) {
            column[i] = f64::NEG_INFINITY;
        }
    }
}

struct Rows<'a, D: Density> {
    mixture: &'a Mixture<'a, D>,
    data: &'a Dataset,
    kept: &'a [Column],
}

impl<D: Density> Weighted for Rows<'_, D> {
    fn n_blocks(&self) -> usize {
        self.data.n_blocks()
    }

    fn visit(&self, blocks: Range<usize>, visitor: &mut dyn FnMut(WeightedBlock<'_>)) {
        let (data, k) = (self.data, self.mixture.components.len());
        let times = |b| self.mixture.curves.layout.timeline.block(data, b);
        let first_lost = (self.kept.len() / k).clamp(blocks.start, blocks.end);
        let inputs = data.context(&self.mixture.curves.layout.context);
        let mut context = vec![Column::ZERO; inputs.len()];
        for b in blocks.start..first_lost {
            let y = &self.kept[b * k..][..k];
            simd::prefetch(y);
            inputs.block(b, &mut context);
            visitor(WeightedBlock {
                t: &times(b),
                context: &context,
                w: &data.block_weights(b),
                y,
            });
        }
        let (lost, weights) = (first_lost..blocks.end, |b| data.block_weights(b));
        self.mixture.visit(data, lost, &weights, Order::Value, &mut |block| {
            let Posterior { b, context, weights: w, y, .. } = block;
            visitor(WeightedBlock { t: &times(b), context, w, y });
        });
    }
}
