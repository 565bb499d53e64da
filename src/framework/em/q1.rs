//! Q₁ = Σᵢ Σₖ yᵢₖ ln πₖ(tᵢ), with its gradient and Fisher matrix.
//!
//! With Jᵢₖ = ∂ ln αₖ(tᵢ)/∂θ and row weights wᵢ = Σₖ yᵢₖ:
//!
//! - the gradient is Σᵢ Σₖ (yᵢₖ − wᵢ πᵢₖ) Jᵢₖ, which is the paper's appendix A in O(NK);
//! - the Fisher matrix is Σᵢ wᵢ Jᵢᵀ (diag πᵢ − πᵢ πᵢᵀ) Jᵢ.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use crate::data::fold_blocks;
use crate::proportion::{Curves, Layout};
use crate::simd::{self, Column, packed_index};

/// How much of Q₁ is wanted; each includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Order {
    Value,
    Gradient,
    Curvature,
}

/// A block of rows as Q₁ sees it.
pub(crate) struct WeightedBlock<'a> {
    /// Rescaled time.
    pub t: &'a Column,
    pub context: &'a [Column],
    pub w: &'a Column,
    pub y: &'a [Column],
}

/// Rows for Q₁ to sum over.
pub(crate) trait Weighted: Sync {
    fn n_blocks(&self) -> usize;

    /// Calls `visitor` on each of `blocks`, or on fewer rows that give the same Q₁ for `curves`.
    fn visit(
        &self,
        curves: &Curves<'_>,
        blocks: Range<usize>,
        visitor: &mut dyn FnMut(WeightedBlock<'_>),
    );
}

/// Sums over rows, with a shared parameter counted once for each cluster.
#[derive(Clone, Debug)]
pub(crate) struct Q1 {
    pub order: Order,
    pub value: f64,
    gradient: Vec<f64>,
    /// The lower triangle, row by row.
    fisher: Vec<f64>,
}

impl Q1 {
    pub fn zero(curves: &Curves<'_>, order: Order) -> Self {
        let width = |needs| if order >= needs { curves.jacobian_width() } else { 0 };
        let (gradient, side) = (vec![0.0; width(Order::Gradient)], width(Order::Curvature));
        Self { order, value: 0.0, gradient, fisher: vec![0.0; side * (side + 1) / 2] }
    }

    pub fn over(rows: &dyn Weighted, curves: &Curves<'_>, order: Order) -> Self {
        let leaf = |blocks| {
            let mut q1 = Self::zero(curves, order);
            rows.visit(curves, blocks, &mut |block| q1.add_block(curves, block));
            q1
        };
        fold_blocks(rows.n_blocks(), leaf, Self::merge)
    }

    pub fn merge(mut self, other: Self) -> Self {
        self.value += other.value;
        let mine = self.gradient.iter_mut().chain(&mut self.fisher);
        mine.zip(other.gradient.iter().chain(&other.fisher)).for_each(|(sum, other)| *sum += other);
        self
    }

    pub fn add_block(&mut self, curves: &Curves<'_>, block: WeightedBlock<'_>) {
        let k = curves.n_clusters();
        simd::with_scratch(2 * k + self.gradient.len(), |scratch| {
            let (ln_pi, scratch) = scratch.split_at_mut(k);
            let (pi, jacobian) = scratch.split_at_mut(k);
            curves.block(block.t, block.context, ln_pi, pi, jacobian);
            self.add(block.w, block.y, ln_pi, pi, jacobian);
        });
    }

    /// Adds one block of rows whose proportions are known.
    pub fn add(
        &mut self,
        w: &Column,
        y: &[Column],
        ln_pi: &[Column],
        pi: &[Column],
        jacobian: &[Column],
    ) {
        self.value += y.iter().zip(ln_pi).map(|(y, ln_pi)| simd::dot(y, ln_pi)).sum::<f64>();
        if self.gradient.is_empty() {
            return;
        }
        let m = self.gradient.len() / (y.len() - 1);
        let mut residual = Column::ZERO;
        for (k, (j, gradient)) in (1..).zip(jacobian.chunks(m).zip(self.gradient.chunks_mut(m))) {
            let (y, pi) = (&y[k], &pi[k]);
            simd::update(&mut residual, |i, _| y[i] - w[i] * pi[i]);
            simd::add_weighted_sums(j, &residual, gradient);
        }
        if self.order == Order::Curvature {
            self.add_fisher(w, pi, jacobian, m);
        }
    }

    fn add_fisher(&mut self, w: &Column, pi: &[Column], jacobian: &[Column], m: usize) {
        // Between sharp onsets one cluster has all of π, and the block adds nothing.
        let mut present = Vec::with_capacity(pi.len());
        present.extend((0..pi.len()).filter(|&k| simd::sum(&pi[k]) > 0.0));
        if present.len() < 2 {
            return;
        }
        present.retain(|&k| k > 0);
        let mut entries = Vec::with_capacity(present.len() * m);
        present.iter().for_each(|k| entries.extend(acting(jacobian, (k - 1) * m..k * m)));
        let width = entries.len();
        if width == 0 {
            return;
        }
        let mut room = vec![0.0; 2 * width + packed_index(width, 0)];
        let (origin, room) = room.split_at_mut(width);
        let (unused, products) = room.split_at_mut(width);
        let mut add_products = |x: &[Column], w: &Column, entries: &[usize], sign: f64| {
            let n = x.len();
            let products = &mut products[..packed_index(n, 0)];
            products.fill(0.0);
            simd::add_near_moments(x, &origin[..n], w, &mut unused[..n], products);
            if products.len() == self.fisher.len() {
                // With every cluster present, the two triangles line up.
                self.fisher.iter_mut().zip(&*products).for_each(|(sum, p)| *sum += sign * p);
                return;
            }
            for (a, &row) in entries.iter().enumerate() {
                let fisher = &mut self.fisher[packed_index(row, 0)..];
                let products = &products[packed_index(a, 0)..][..=a];
                entries.iter().zip(products).for_each(|(&b, product)| fisher[b] += sign * product);
            }
        };
        simd::with_scratch(width + 1, |scratch| {
            let (weighted_pi, mean_j) = scratch.split_at_mut(1);
            let mut unwritten = mean_j.iter_mut();
            for entries in entries.chunk_by(|a, b| a / m == b / m) {
                let (pi, j) = (&pi[entries[0] / m + 1], &jacobian[entries[0]..][..entries.len()]);
                simd::update(&mut weighted_pi[0], |i, _| w[i] * pi[i]);
                add_products(j, &weighted_pi[0], entries, 1.0);
                for (j, out) in j.iter().zip(&mut unwritten) {
                    simd::update(out, |i, _| pi[i] * j[i]);
                }
            }
            add_products(mean_j, w, &entries, -1.0);
        });
    }

    /// The gradient by θ: a shared parameter sums its clusters' entries.
    pub fn gradient(&self, layout: &Layout) -> DVector<f64> {
        let mut gradient = DVector::zeros(layout.len());
        layout.slots.iter().flatten().zip(&self.gradient).for_each(|(&at, g)| gradient[at] += g);
        gradient
    }

    pub fn fisher(&self, layout: &Layout) -> DMatrix<f64> {
        let mut fisher = DMatrix::zeros(layout.len(), layout.len());
        for (a, &row) in layout.slots.iter().flatten().enumerate() {
            for (b, &column) in layout.slots.iter().flatten().enumerate() {
                fisher[(row, column)] += self.fisher[packed_index(a, b)];
            }
        }
        fisher
    }
}

/// `columns` without those at either end that are 0 in every row. In one block, that is most of a
/// spline's coefficients, and the parameters of other groups.
fn acting(jacobian: &[Column], columns: Range<usize>) -> Range<usize> {
    let acts = |&at: &usize| jacobian[at].iter().any(|&slope| slope != 0.0);
    let first = columns.clone().find(acts).unwrap_or(columns.end);
    first..(first..columns.end).rfind(acts).map_or(first, |last| last + 1)
}
