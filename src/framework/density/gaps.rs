//! Missing features under a Gaussian: the density of those seen, and the law of the gaps given them.
//!
//! With P = Σ⁻¹, the gaps m of a row, and r = x − μ set to 0 in them:
//!
//! Cov(xₘ | seen) = Pₘₘ⁻¹,   E(xₘ | seen) = μₘ − Pₘₘ⁻¹ (Pr)ₘ,   |Σ of the seen| = |Σ| |Pₘₘ|.
//!
//! So a row costs the cube of its gaps, not of its features. The row filled with those means has the
//! Mahalanobis distance of the features seen.

use std::array::from_fn;
use std::cmp::Reverse;

use nalgebra::DMatrix;

use super::GaussianComponent;
use crate::simd::{self, BLOCK_ROWS, Column, packed_index};

/// The rows whose Pₘₘ are inverted side by side.
const LANES: usize = 8;
type Lanes = [f64; LANES];

/// A product of pivots beyond this is moved into its logarithm, long before it could overflow.
const LARGE: f64 = 1e200;

/// Which features each row of a block lacks.
pub(super) struct Gaps {
    d: usize,
    /// The missing features, row after row; row i has those from `starts[i]` to `starts[i + 1]`.
    features: Vec<usize>,
    starts: [usize; BLOCK_ROWS + 1],
    /// The rows with gaps, most gaps first, so that neighbours have about as many.
    rows: Vec<usize>,
}

impl Gaps {
    /// `None` if the block is complete.
    pub fn of(x: &[Column]) -> Option<Self> {
        simd::has_nan(x).then(|| Self::find(x))
    }

    pub fn find(x: &[Column]) -> Self {
        let (mut features, mut starts) = (vec![0; x.len() * BLOCK_ROWS], [0; BLOCK_ROWS + 1]);
        let mut found = 0;
        for i in 0..BLOCK_ROWS {
            // Always writing spares a branch that no CPU could predict.
            for (j, x) in x.iter().enumerate() {
                features[found] = j;
                found += usize::from(x[i].is_nan());
            }
            starts[i + 1] = found;
        }
        let count = |i: usize| starts[i + 1] - starts[i];
        let mut rows: Vec<usize> = (0..BLOCK_ROWS).filter(|&i| count(i) > 0).collect();
        rows.sort_by_key(|&i| Reverse(count(i)));
        Self { d: x.len(), features, starts, rows }
    }

    fn of_row(&self, i: usize) -> &[usize] {
        &self.features[self.starts[i]..self.starts[i + 1]]
    }

    /// `value` of each row's number of features seen, worked out once for each number.
    pub fn by_features_seen(&self, value: impl Fn(f64) -> f64) -> Column {
        let mut column = Column::splat(value(self.d as f64));
        let seen = |i: usize| self.d - self.of_row(i).len();
        for alike in self.rows.chunk_by(|&a, &b| seen(a) == seen(b)) {
            let value = value(seen(alike[0]) as f64);
            alike.iter().for_each(|&i| column[i] = value);
        }
        column
    }

    /// Writes the squared Mahalanobis distance of the features seen, and returns ln |Σ| of those.
    pub fn marginal_distance(
        &self,
        c: &GaussianComponent,
        x: &[Column],
        out: &mut Column,
    ) -> Column {
        simd::with_scratch(x.len(), |filled| {
            filled.copy_from_slice(x);
            let ln_det = self.fill(c, filled, |_| true, |_, _, _| {});
            c.distance(filled, out);
            ln_det
        })
    }

    /// Puts the gaps of `x` at their conditional means, and returns ln |Σ| of the features seen.
    /// `visit` gets each row, pair of its gaps a ≥ b, and their conditional covariance unless it is 0.
    /// Rows that are not `wanted` may be left at μ.
    pub fn fill(
        &self,
        c: &GaussianComponent,
        x: &mut [Column],
        wanted: impl Fn(usize) -> bool,
        mut visit: impl FnMut(usize, (usize, usize), f64),
    ) -> Column {
        let rows: Vec<usize> = self.rows.iter().copied().filter(|&i| wanted(i)).collect();
        let mut ln_det = Column::splat(c.spread.ln_det);
        for ((x, &mean), variance) in x.iter_mut().zip(c.mean()).zip(c.variances()) {
            let ln_variance = variance.ln();
            simd::update(&mut ln_det, |i, ln| if x[i].is_nan() { ln - ln_variance } else { ln });
            simd::update(x, |_, x| if x.is_nan() { mean } else { x });
        }
        if let Some(precision) = c.spread.inverse() {
            let ln_ratio = self.condition(c, precision, &rows, x, visit);
            simd::update(&mut ln_det, |i, ln| ln + ln_ratio[i]);
        } else {
            for i in rows {
                self.of_row(i).iter().for_each(|&j| visit(i, (j, j), c.variances()[j]));
            }
        }
        ln_det
    }

    /// Moves the gaps of `x` from μ to their conditional means. Returns ln(|Pₘₘ| Πₘ Σⱼⱼ).
    fn condition(
        &self,
        c: &GaussianComponent,
        precision: &DMatrix<f64>,
        rows: &[usize],
        x: &mut [Column],
        mut visit: impl FnMut(usize, (usize, usize), f64),
    ) -> Column {
        let (d, precision, variances) = (self.d, precision.as_slice(), c.variances().as_slice());
        let (mut ratio, mut ln_rest) = (Column::splat(1.0), Column::ZERO);
        let mut system = System::default();
        simd::with_scratch(d, |pull| {
            simd::with_centred(x, c.mean().as_slice(), |r| {
                for (pull, row) in pull.iter_mut().zip(precision.chunks(d)) {
                    *pull = Column::ZERO;
                    simd::linear_form(r, row, pull);
                }
            });
            for rows in rows.chunks(LANES) {
                system.reset(self.of_row(rows[0]).len());
                for (lane, &i) in rows.iter().enumerate() {
                    let (gaps, mut entries) = (self.of_row(i), system.matrix.iter_mut());
                    for ((at, &a), right) in gaps.iter().enumerate().zip(&mut system.right) {
                        right[lane] = pull[a][i];
                        let row = &precision[a * d..][..d];
                        gaps[..=at]
                            .iter()
                            .zip(&mut entries)
                            .for_each(|(&b, entry)| entry[lane] = row[b]);
                    }
                }
                simd::arch().dispatch(
                    #[inline(always)]
                    || system.solve(),
                );
                for (lane, &i) in rows.iter().enumerate() {
                    let (gaps, mut entries) = (self.of_row(i), system.matrix.iter());
                    for (at, &a) in gaps.iter().enumerate() {
                        x[a][i] -= system.right[at][lane];
                        ratio[i] *= system.pivots[at][lane] * variances[a];
                        if ratio[i] > LARGE {
                            ln_rest[i] += std::mem::replace(&mut ratio[i], 1.0).ln();
                        }
                        gaps[..=at]
                            .iter()
                            .zip(&mut entries)
                            .for_each(|(&b, entry)| visit(i, (a, b), -entry[lane]));
                    }
                }
            }
        });
        simd::ln(&mut ratio);
        simd::update(&mut ratio, |i, ln| ln + ln_rest[i]);
        ratio
    }
}

/// Small positive definite systems A z = b, one in each lane.
#[derive(Default)]
struct System {
    /// The lower triangle of A; once solved, of −A⁻¹.
    matrix: Vec<Lanes>,
    /// b; once solved, z.
    right: Vec<Lanes>,
    /// Once solved, their product is |A|.
    pivots: Vec<Lanes>,
    column: Vec<Lanes>,
}

impl System {
    /// Makes every lane the identity of size `m`, which a smaller system leaves as it is.
    fn reset(&mut self, m: usize) {
        self.matrix.clear();
        self.matrix.resize(m * (m + 1) / 2, [0.0; LANES]);
        (0..m).for_each(|a| self.matrix[packed_index(a, a)] = [1.0; LANES]);
        for vector in [&mut self.right, &mut self.pivots, &mut self.column] {
            vector.clear();
            vector.resize(m, [0.0; LANES]);
        }
    }

    /// Sweeps each pivot p in turn: Aₐᵦ −= Aₐₚ Aᵦₚ / Aₚₚ, Aₐₚ /= Aₚₚ, and Aₚₚ = −1/Aₚₚ.
    #[inline(always)]
    fn solve(&mut self) {
        let Self { matrix, right, pivots, column } = self;
        for p in 0..right.len() {
            column
                .iter_mut()
                .enumerate()
                .for_each(|(a, entry)| *entry = matrix[packed_index(a, p)]);
            pivots[p] = column[p];
            let reciprocal = from_fn(|lane| 1.0 / column[p][lane]);
            let right_p = right[p];
            let mut entries = matrix.iter_mut();
            for (a, right) in right.iter_mut().enumerate() {
                let factor = times(&column[a], &reciprocal);
                for (other, entry) in column[..=a].iter().zip(&mut entries) {
                    subtract(entry, &times(&factor, other));
                }
                subtract(right, &times(&factor, &right_p));
            }
            for (a, entry) in column.iter().enumerate() {
                matrix[packed_index(a, p)] = times(entry, &reciprocal);
            }
            matrix[packed_index(p, p)] = times(&reciprocal, &[-1.0; LANES]);
            right[p] = times(&right_p, &reciprocal);
        }
    }
}

#[inline(always)]
fn times(a: &Lanes, b: &Lanes) -> Lanes {
    let mut product = *a;
    for lane in 0..LANES {
        product[lane] *= b[lane];
    }
    product
}

#[inline(always)]
fn subtract(from: &mut Lanes, other: &Lanes) {
    let mut difference = *from;
    for lane in 0..LANES {
        difference[lane] -= other[lane];
    }
    *from = difference;
}
