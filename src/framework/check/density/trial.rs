//! A density on some rows, whose weights the check chooses.

use std::slice::{from_mut, from_ref};

use crate::check::{Fault, FaultKind, ensure};
use crate::data::{Dataset, Summary};
use crate::density::{Block, Density, Sums};
use crate::simd::{self, BLOCK_ROWS, Column};

/// Enough clusters to share a parameter, and to have one between two others.
pub(super) const K: usize = 3;

/// One column for each cluster, block after block.
pub(super) struct Weights(Vec<[Column; K]>);

impl Weights {
    pub fn get(&self, row: usize, k: usize) -> f64 {
        self.0[row / BLOCK_ROWS][k][row % BLOCK_ROWS]
    }
}

/// What one pass over the rows finds.
pub(super) struct Pass {
    /// Q₂ less the penalty.
    pub q: f64,
    pub sums: Vec<Sums>,
    /// Of each row under each cluster.
    pub ln_f: Vec<f64>,
}

pub(super) struct Trial<D> {
    pub density: D,
    pub data: Dataset,
    pub summary: Summary,
}

impl<D: Density> Trial<D> {
    pub fn new(density: D, data: Dataset) -> Result<Self, Fault> {
        data.require_context(&density.context())?;
        Ok(Self { summary: Summary::of(&data)?, density, data })
    }

    /// A feature in standard deviations, clipped so that no outlier takes all of a tilted weight.
    pub fn standardised(&self, row: usize, j: usize) -> f64 {
        const CLIP: f64 = 3.0;
        let z = (self.data.value(row, j) - self.summary.mean[j]) / self.summary.variance[j].sqrt();
        if z.is_nan() { 0.0 } else { z.clamp(-CLIP, CLIP) }
    }

    pub fn weights(&self, weight: impl Fn(usize, usize) -> f64) -> Weights {
        let column = |b: usize, k: usize| {
            let rows = self.data.block_rows(b);
            Column::from_fn(|i| if i < rows.len() { weight(rows.start + i, k) } else { 0.0 })
        };
        Weights((0..self.data.n_blocks()).map(|b| std::array::from_fn(|k| column(b, k))).collect())
    }

    /// Each cluster leans to its own range of the first feature, so that they come to differ.
    pub fn leaning_weights(&self) -> Weights {
        /// Gives every cluster some of every row, so that none collapses.
        const LEAST: f64 = 0.05;
        self.weights(|row, k| (-(self.standardised(row, 0) - k as f64 + 1.0).powi(2)).exp() + LEAST)
    }

    pub fn pass(&self, components: &[D::Component], weights: &Weights) -> Result<Pass, Fault> {
        let sums = Sums::zeros(&self.density, K, self.data.n_features());
        let mut pass = Pass { q: -self.density.penalty(components), sums, ln_f: Vec::new() };
        let context = self.data.context(&self.density.context());
        let mut room = vec![Column::ZERO; context.room()];
        for (b, y) in weights.0.iter().enumerate() {
            let x = context.after_features(b, &mut room);
            let ln_f = self.ln_density(components, b, x)?;
            for ((y, ln_f), sums) in y.iter().zip(&ln_f).zip(&mut pass.sums) {
                pass.q += simd::dot(y, ln_f);
                pass.ln_f.extend(&ln_f[..self.data.block_rows(b).len()]);
                sums.weight += simd::sum(y);
            }
            self.density.accumulate(components, Block::new(x, &ln_f, y), &mut pass.sums);
        }
        let finite = pass.sums.iter().flat_map(|sums| &sums.values).all(|value| value.is_finite());
        ensure(finite, FaultKind::Contract, || {
            format!("`accumulate` gives sums that are not finite, with {components:?}")
        })?;
        Ok(pass)
    }

    /// ln f on block `b`, which must be finite, and the same for a component on its own.
    fn ln_density(
        &self,
        components: &[D::Component],
        b: usize,
        x: &[Column],
    ) -> Result<[Column; K], Fault> {
        let (mut ln_f, mut alone) = ([Column::splat(f64::NAN); K], Column::ZERO);
        self.density.ln_density(components, x, &mut ln_f);
        self.density.ln_density(from_ref(&components[K - 1]), x, from_mut(&mut alone));
        for (i, row) in self.data.block_rows(b).enumerate() {
            ensure(ln_f.iter().all(|ln_f| ln_f[i].is_finite()), FaultKind::Contract, || {
                let row = self.data.row(row);
                format!("`ln_density` is not finite at {row:?}, with the components {components:?}")
            })?;
            let among_others = ln_f[K - 1][i];
            let same =
                approx::relative_eq!(alone[i], among_others, epsilon = 1e-7, max_relative = 1e-7);
            ensure(same, FaultKind::Contract, || {
                "a component's `ln_density` must not depend on the others".into()
            })?;
        }
        Ok(ln_f)
    }
}
