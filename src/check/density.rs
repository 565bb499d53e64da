//! The check of a density.

use std::slice::{from_mut, from_ref};

use super::{Fault, FaultKind, ensure};
use crate::data::{Dataset, Summary};
use crate::density::{Block, Density, Sums};
use crate::simd::{self, BLOCK_ROWS, Column};

const K: usize = 3;
const MOST_ROWS: usize = 2048;
const UPDATES: usize = 60;

/// One column for each cluster, block after block.
type Weights = Vec<[Column; K]>;

/// Tests a density on `data`, which should be rows of the kind that it is meant for: that its
/// log-density is a number, that its statistics merge, and that its update climbs to the maximum of Q.
pub fn density<D: Density>(density: &D, data: &Dataset) -> Result<(), Fault> {
    density.check_support(data)?;
    let rows: Vec<usize> = (0..data.n_rows()).step_by(data.n_rows().div_ceil(MOST_ROWS)).collect();
    let data = &data.select_rows(&rows)?;
    let bench = Bench { density, data, summary: Summary::of(data)? };
    let mut components = vec![density.initial(&bench.summary)?; K];
    density.validate(&components, data.n_features())?;

    // Each cluster leans to its own range of the first feature, so that they come to differ.
    let weights = bench
        .weights(|row, k| (-(bench.standardised(row, 0) - k as f64 + 1.0).powi(2)).exp() + 0.05);
    bench.check_merging(&components, &weights)?;
    bench.climb(&mut components, &weights)?;
    bench.check_merging(&components, &weights)?;
    bench.check_maximum(&components, &weights)
}

struct Bench<'a, D> {
    density: &'a D,
    data: &'a Dataset,
    summary: Summary,
}

impl<D: Density> Bench<'_, D> {
    fn standardised(&self, row: usize, j: usize) -> f64 {
        ((self.data.value(row, j) - self.summary.mean[j]) / self.summary.variance[j].sqrt())
            .clamp(-3.0, 3.0)
    }

    fn weights(&self, weight: impl Fn(usize, usize) -> f64) -> Weights {
        let column = |b: usize, k: usize| {
            let rows = self.data.block_rows(b);
            Column::from_fn(|i| if i < rows.len() { weight(rows.start + i, k) } else { 0.0 })
        };
        (0..self.data.n_blocks()).map(|b| std::array::from_fn(|k| column(b, k))).collect()
    }

    /// Q₂ less the penalty, and the sums.
    fn pass(
        &self,
        components: &[D::Component],
        weights: &Weights,
    ) -> Result<(f64, Vec<Sums>), Fault> {
        let (mut q, mut sums) = (0.0, Sums::zeros(self.density, K, self.data.n_features()));
        for (b, y) in weights.iter().enumerate() {
            let (x, mut ln_f, mut alone) =
                (self.data.block(b), [Column::splat(f64::NAN); K], Column::ZERO);
            self.density.ln_density(components, x, &mut ln_f);
            self.density.ln_density(from_ref(&components[K - 1]), x, from_mut(&mut alone));
            for i in 0..self.data.block_rows(b).len() {
                let row = b * BLOCK_ROWS + i;
                ensure(ln_f.iter().all(|ln_f| ln_f[i].is_finite()), FaultKind::Contract, || {
                    format!(
                        "`ln_density` is not finite at {:?}, with the components {components:?}",
                        self.data.row(row)
                    )
                })?;
                let same = approx::relative_eq!(
                    alone[i],
                    ln_f[K - 1][i],
                    epsilon = 1e-7,
                    max_relative = 1e-7
                );
                ensure(same, FaultKind::Contract, || {
                    "a component's `ln_density` must not depend on the others".into()
                })?;
            }
            q += y.iter().zip(&ln_f).map(|(y, ln_f)| simd::dot(y, ln_f)).sum::<f64>();
            sums.iter_mut().zip(y).for_each(|(sums, y)| sums.weight += simd::sum(y));
            self.density.accumulate(components, Block::new(x, &ln_f, y), &mut sums);
        }
        let finite = sums.iter().flat_map(|sums| &sums.values).all(|value| value.is_finite());
        ensure(finite, FaultKind::Contract, || {
            format!("`accumulate` gives sums that are not finite, with {components:?}")
        })?;
        Ok((q - self.density.penalty(components), sums))
    }

    /// One pass must equal two that share out each row's weight, by row and by fraction.
    fn check_merging(&self, components: &[D::Component], weights: &Weights) -> Result<(), Fault> {
        let part = |first: bool| {
            self.weights(|row, k| {
                let share = if row < self.data.n_rows() / 2 { 1.0 } else { (row % 3) as f64 / 3.0 };
                weights[row / BLOCK_ROWS][k][row % BLOCK_ROWS]
                    * if first { share } else { 1.0 - share }
            })
        };
        let (whole, first, second) = (
            self.pass(components, weights)?.1,
            self.pass(components, &part(true))?.1,
            self.pass(components, &part(false))?.1,
        );
        let none = self.pass(components, &self.weights(|_, _| 0.0))?.1;
        let last_block = self.data.block_rows(self.data.n_blocks() - 1).start;
        let early = self
            .pass(
                components,
                &self.weights(|row, k| if row < last_block { weights[0][k][0] } else { 0.0 }),
            )?
            .1;
        let is_zero =
            |sums: &[Sums]| sums.iter().flat_map(|sums| &sums.values).all(|&value| value == 0.0);
        ensure(last_block == 0 || is_zero(&whole) || !is_zero(&early), FaultKind::Merging, || {
            "`accumulate` must add to the sums, but it overwrites them".into()
        })?;
        ensure(is_zero(&none), FaultKind::Merging, || {
            "rows of weight 0 change the sums; multiply each term by the weight".into()
        })?;
        for ((whole, first), second) in whole.iter().zip(&first).zip(&second) {
            let largest =
                whole.values.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
            for (at, ((whole, a), b)) in
                whole.values.iter().zip(&first.values).zip(&second.values).enumerate()
            {
                let tolerance = 1e-8 * (a.abs() + b.abs()) + 1e-12 * largest;
                ensure((whole - a - b).abs() <= tolerance, FaultKind::Merging, || {
                    format!(
                        "sum {at} is {whole:e} in one pass but {:e} in two; each must be a plain sum of weight × statistic",
                        a + b
                    )
                })?;
            }
        }
        Ok(())
    }

    /// Updates again and again at fixed weights, and returns the last Q.
    fn climb(&self, components: &mut [D::Component], weights: &Weights) -> Result<f64, Fault> {
        let (mut q, mut sums) = self.pass(components, weights)?;
        for update in 1..=UPDATES {
            self.density.maximise(components, &sums, &self.summary)?;
            let before = q;
            (q, sums) = self.pass(components, weights)?;
            // The first update may have to move to a held value.
            let excused = update == 1 && self.density.names_clusters();
            ensure(
                excused || q >= before - 1e-9 * (1.0 + before.abs()),
                FaultKind::Update,
                || {
                    format!(
                        "update {update} lowered Q from {before} to {q}; it must not, so compare it with `ln_density`"
                    )
                },
            )?;
        }
        Ok(q)
    }

    /// Components fitted to other weights must not suit these weights better than their own do.
    fn check_maximum(&self, components: &[D::Component], weights: &Weights) -> Result<(), Fault> {
        let own = self.climb(&mut components.to_vec(), weights)?;
        let tilts: [fn(f64) -> f64; 4] =
            [|z| 0.2 * z, |z| -0.2 * z, |z| 0.1 * z * z, |z| -0.2 * z * z];
        for j in 0..self.data.n_features().min(4) {
            for tilt in tilts {
                let tilted = |row: usize, k: usize| {
                    weights[row / BLOCK_ROWS][k][row % BLOCK_ROWS]
                        * tilt(self.standardised(row, j)).exp()
                };
                let mut rivals = components.to_vec();
                self.climb(&mut rivals, &self.weights(tilted))?;
                let (rival, _) = self.pass(&rivals, weights)?;
                ensure(rival <= own + 1e-3 * self.data.n_rows() as f64, FaultKind::Update, || {
                    format!(
                        "the update settles at Q = {own}, but other parameters reach {rival}; it does not maximise the weighted `ln_density`"
                    )
                })?;
            }
        }
        Ok(())
    }
}
