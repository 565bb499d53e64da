//! Rows as a detector sees them.

use nalgebra::{DMatrix, DVector};

use crate::simd::{self, BLOCK_ROWS, Column};

/// One group's rows in order of time, with every feature on one scale.
///
/// Each feature has mean 0 and standard deviation 1, after its long tails were drawn in. A class is
/// a feature that is 0 but in the rows of that class. Features that are constant, or that repeat
/// another, are left out. Of a very long record, this is an even sample.
#[derive(Clone, Debug)]
pub struct Record {
    n_rows: usize,
    n_features: usize,
    /// Block after block, and feature after feature within a block.
    columns: Vec<Column>,
}

impl Record {
    /// From a matrix with a row for each row.
    pub(crate) fn new(rows: &DMatrix<f64>) -> Self {
        let (n_rows, n_features) = rows.shape();
        let columns = vec![Column::ZERO; n_rows.div_ceil(BLOCK_ROWS) * n_features];
        let mut record = Self { n_rows, n_features, columns };
        (0..n_rows).for_each(|i| record.set_row(i, rows.row(i).iter().copied()));
        record
    }

    /// The number of rows.
    pub fn n_rows(&self) -> usize {
        self.n_rows
    }

    /// The number of features.
    pub fn n_features(&self) -> usize {
        self.n_features
    }

    /// Feature `j` of row `i`. Panics if there is no such cell.
    pub fn value(&self, i: usize, j: usize) -> f64 {
        assert!(i < self.n_rows && j < self.n_features, "row {i}, feature {j}");
        self.columns[i / BLOCK_ROWS * self.n_features + j][i % BLOCK_ROWS]
    }

    pub(crate) fn feature(&self, j: usize) -> Vec<f64> {
        (0..self.n_rows).map(|i| self.value(i, j)).collect()
    }

    pub(super) fn row(&self, i: usize) -> DVector<f64> {
        DVector::from_fn(self.n_features, |j, _| self.value(i, j))
    }

    pub(super) fn set_row(&mut self, i: usize, values: impl Iterator<Item = f64>) {
        let block = &mut self.columns[i / BLOCK_ROWS * self.n_features..];
        block.iter_mut().zip(values).for_each(|(column, x)| column[i % BLOCK_ROWS] = x);
    }

    /// Drops row `i`, and puts the last in its place.
    pub(super) fn swap_remove(&mut self, i: usize) {
        let last = self.row(self.n_rows - 1);
        self.set_row(i, last.iter().copied());
        self.n_rows -= 1;
    }

    pub(super) fn matrix(&self, rows: &[usize]) -> DMatrix<f64> {
        DMatrix::from_fn(rows.len(), self.n_features, |i, j| self.value(rows[i], j))
    }

    pub(crate) fn mean(&self, rows: impl IntoIterator<Item = usize>) -> DVector<f64> {
        let (mut sum, mut count) = (DVector::zeros(self.n_features), 0.0);
        for i in rows {
            sum.iter_mut().enumerate().for_each(|(j, sum)| *sum += self.value(i, j));
            count += 1.0;
        }
        sum / f64::max(count, 1.0)
    }

    /// Each row's squared distance from `point`.
    pub(super) fn distances(&self, point: &DVector<f64>) -> Vec<f64> {
        let ones = vec![1.0; self.n_features];
        self.of_each_row(|block, out| simd::diagonal_distance(block, point.as_slice(), &ones, out))
    }

    /// For each row, exp(−rate × that squared distance).
    pub(super) fn likenesses(&self, point: &DVector<f64>, rate: f64) -> Vec<f64> {
        let rates = vec![-rate; self.n_features];
        self.of_each_row(|block, out| {
            simd::diagonal_distance(block, point.as_slice(), &rates, out);
            simd::exp(out);
        })
    }

    /// Each row's product with `direction`.
    pub(super) fn along(&self, direction: &DVector<f64>) -> Vec<f64> {
        self.of_each_row(|block, out| {
            *out = Column::ZERO;
            for (column, weight) in block.iter().zip(direction.iter()) {
                simd::update(out, |i, sum| sum + weight * column[i]);
            }
        })
    }

    fn of_each_row(&self, of_block: impl Fn(&[Column], &mut Column)) -> Vec<f64> {
        let n_blocks = self.n_rows.div_ceil(BLOCK_ROWS);
        let (mut all, mut out) = (Vec::with_capacity(n_blocks * BLOCK_ROWS), Column::ZERO);
        for block in self.columns.chunks(self.n_features).take(n_blocks) {
            of_block(block, &mut out);
            all.extend_from_slice(&out[..]);
        }
        all.truncate(self.n_rows);
        all
    }
}
