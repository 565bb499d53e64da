//! The sets of rows that could be a kind. They are chosen without a look at the times, so in a
//! steady record each lies at random among the other rows.

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::tree::{self, Sets};
use super::{FEWEST_ROWS, Record};

/// Up to this many features, their correlations are used too.
pub(crate) const MOST_CORRELATED: usize = 128;
/// Added to each variance before whitening, so that a direction without spread does not take over.
const RIDGE: f64 = 0.05;

/// Two families of sets, each as several lists.
pub(super) struct Candidates {
    /// The branches of Ward's tree: of the features, and then of the whitened features.
    pub branches: Vec<Sets>,
    /// The highest and the lowest rows in each feature, and in each feature given the others.
    pub tails: Vec<Sets>,
}

impl Candidates {
    pub fn of(record: &Record) -> Self {
        let decorrelated = decorrelated(record);
        let (whitened, given_others) = decorrelated.as_ref().map(|(a, b)| (a, b)).unzip();
        let views: Vec<&Record> = std::iter::once(record).chain(whitened).collect();
        let features = std::iter::once(record).chain(given_others);
        let features: Vec<_> =
            features.flat_map(|it| (0..it.n_features()).map(move |j| (it, j))).collect();
        Self {
            branches: views.into_par_iter().map(tree::branches).collect(),
            tails: features.into_par_iter().map(|(it, j)| tails(&it.feature(j))).collect(),
        }
    }

    /// Each row's cell, when the first tree is cut into at most `count`.
    pub fn cells(&self, count: usize) -> Vec<usize> {
        let Sets { order, ranges } = &self.branches[0];
        let mut cells = vec![0; order.len()];
        for (cell, range) in ranges.iter().step_by(2).take(count - 1).enumerate() {
            order[range.clone()].iter().for_each(|&row| cells[row] = cell + 1);
        }
        cells
    }
}

/// The rows x as L⁻¹x and as Σ⁻¹x, where Σ = LLᵀ is their covariance. Each feature of Σ⁻¹x is
/// proportional to what a regression on the other features leaves of it.
fn decorrelated(record: &Record) -> Option<(Record, Record)> {
    let (n, d) = (record.n_rows(), record.n_features());
    if !(2..=MOST_CORRELATED).contains(&d) {
        return None;
    }
    let mut x = record.matrix(&Vec::from_iter(0..n));
    x.column_iter_mut().for_each(|mut feature| feature.add_scalar_mut(-feature.mean()));
    let factor = (x.transpose() * &x / n as f64 + DMatrix::identity(d, d) * RIDGE).cholesky()?;
    let whitening = factor.l().try_inverse()?.transpose();
    Some((Record::new(&(&x * whitening)), Record::new(&(x * factor.inverse()))))
}

/// The lowest and the highest `values`, half as many again each time. Equal values stay together.
fn tails(values: &[f64]) -> Sets {
    let n = values.len();
    let mut order: Vec<usize> = (0..n).collect();
    order.sort_unstable_by(|&a, &b| values[a].total_cmp(&values[b]));
    let grow = |count: &usize| Some(count + count / 2);
    let counts = std::iter::successors(Some(FEWEST_ROWS), grow).take_while(|&count| count < n);
    let both = |count: usize| {
        let low = order.partition_point(|&row| values[row] <= values[order[count - 1]]);
        let high = order.partition_point(|&row| values[row] < values[order[n - count]]);
        [0..low, high..n]
    };
    let mut ranges: Vec<_> = counts.flat_map(both).filter(|range| range.len() < n).collect();
    ranges.sort_by_key(|range| (range.start, range.end));
    ranges.dedup();
    Sets { order, ranges }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tails_of_a_flag_are_its_two_values() {
        let flags: Vec<f64> = (0..100).map(|row| f64::from(row % 4 == 0)).collect();
        let sets = tails(&flags);
        assert_eq!(sets.ranges, [0..75, 75..100]);
        assert_eq!(sets.rows(&(75..100)), Vec::from_iter((0..100).step_by(4)));
    }
}
