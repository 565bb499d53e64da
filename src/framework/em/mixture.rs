//! A mixture at given parameters, and what it says of each block of rows.

use std::ops::Range;

use super::nodes::{NODES, Nodes};
use super::{Order, Variant};
use crate::data::{Dataset, fold_blocks};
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
    /// Lagrange's polynomials, if ln π was interpolated. π and the Jacobian are then not written.
    pub(super) basis: &'a [Column],
    pub(super) pi: &'a [Column],
    pub(super) jacobian: &'a [Column],
}

impl<D: Density> Mixture<'_, D> {
    /// Works out the posteriors of each of `blocks` in turn, for rows weighted by `weights(b)`.
    pub fn visit(
        &self,
        data: &Dataset,
        blocks: Range<usize>,
        weights: &dyn Fn(usize) -> Column,
        visitor: &mut dyn FnMut(Posterior<'_>),
    ) {
        self.visit_with(data, blocks, weights, Order::Value, None, visitor);
    }

    /// The same with the Jacobian, if `order` needs it, and with ln π from any `nodes`.
    pub(super) fn visit_with(
        &self,
        data: &Dataset,
        blocks: Range<usize>,
        weights: &dyn Fn(usize) -> Column,
        order: Order,
        nodes: Option<&Nodes>,
        visitor: &mut dyn FnMut(Posterior<'_>),
    ) {
        let k = self.components.len();
        let width = if order == Order::Value { 0 } else { self.curves.jacobian_width() };
        let of_density = data.context(&self.density.context());
        let of_proportions = data.context(&self.curves.layout.context);
        let n_joint = if self.variant.is_some() { k } else { 0 };
        let extra = of_density.room() + of_proportions.len() + n_joint + NODES;
        simd::with_scratch(4 * k + width + extra, |scratch| {
            let (room, scratch) = scratch.split_at_mut(of_density.room());
            let (context, scratch) = scratch.split_at_mut(of_proportions.len());
            let (ln_joint, scratch) = scratch.split_at_mut(n_joint);
            let (basis, scratch) = scratch.split_at_mut(NODES);
            let (ln_f, scratch) = scratch.split_at_mut(k);
            let (y, scratch) = scratch.split_at_mut(k);
            let (ln_pi, scratch) = scratch.split_at_mut(k);
            let (pi, jacobian) = scratch.split_at_mut(k);
            let mut ln_p = Column::ZERO;
            for b in blocks.clone() {
                let t = || self.curves.layout.timeline.block(data, b);
                let nodes = nodes.filter(|nodes| nodes.stand_for(b));
                if let Some(nodes) = nodes {
                    nodes.interpolate(b, &t(), basis, ln_pi);
                } else if self.curves.vary() || b == blocks.start {
                    of_proportions.block(b, context);
                    self.curves.block(&t(), context, ln_pi, pi, jacobian);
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
                    basis: if nodes.is_some() { basis } else { &[] },
                    pi,
                    jacobian,
                });
            }
        });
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
            self.visit(data, blocks, &weights, &mut |block| add(&mut total, block));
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
