//! Rows of features with their context and weights, stored in blocks for the vector kernels.

mod build;
mod context;
mod fold;
mod grain;
mod least_squares;
mod matrix;
mod summary;
mod thin;

pub(crate) use build::default_names;
pub use context::Input;
pub(crate) use fold::{fold_blocks, fold_blocks_into};
pub(crate) use grain::Grain;
pub(crate) use least_squares::Design;
pub use summary::Summary;
pub(crate) use thin::spread_places;

use num_traits::AsPrimitive;

use crate::error::{Error, Result, check_length, require};
use crate::simd::{BLOCK_ROWS, Column};

/// The most features that a dataset may have; a full covariance has their square.
pub const MAX_FEATURES: usize = 2_000;

/// Validated rows: features and, optionally, a time, covariates, a group, a weight and a known
/// cluster each. Features are finite, unless the rows were declared incomplete.
///
/// Rows keep their order, and times need not be sorted. Labels meant for scoring have no place
/// here, so they cannot leak into a fit.
///
/// ```
/// # use mixseq::Dataset;
/// let data = Dataset::from_rows([[1, 2], [3, 4], [5, 6]])?.with_times([0.0, 0.5, 2.0])?;
/// assert_eq!((data.n_rows(), data.n_features()), (3, 2));
/// # Ok::<(), mixseq::Error>(())
/// ```
#[derive(Clone)]
pub struct Dataset {
    n_rows: usize,
    names: Vec<String>,
    /// Block after block, and feature after feature within a block.
    columns: Vec<Column>,
    times: Option<Vec<f64>>,
    weights: Option<Vec<f64>>,
    known: Option<Vec<Option<u32>>>,
    covariates: Vec<(String, Vec<f64>)>,
    groups: Option<context::Groups>,
    /// Whether a feature may be NaN, which stands for missing.
    incomplete: bool,
}

impl std::fmt::Debug for Dataset {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = f.debug_struct("Dataset");
        fields.field("n_rows", &self.n_rows).field("features", &self.names).finish_non_exhaustive()
    }
}

impl Dataset {
    /// The number of rows.
    pub fn n_rows(&self) -> usize {
        self.n_rows
    }

    /// The number of features.
    pub fn n_features(&self) -> usize {
        self.names.len()
    }

    /// The features' names; `x1`, `x2`, … unless they were set.
    pub fn feature_names(&self) -> &[String] {
        &self.names
    }

    /// Each row's time.
    pub fn times(&self) -> Option<&[f64]> {
        self.times.as_deref()
    }

    /// Each row's weight, if they were set.
    pub fn weights(&self) -> Option<&[f64]> {
        self.weights.as_deref()
    }

    /// The features of row `i`. Panics if there is no such row.
    pub fn row(&self, i: usize) -> Vec<f64> {
        assert!(i < self.n_rows, "row {i} of {}", self.n_rows);
        self.block(i / BLOCK_ROWS).iter().map(|column| column[i % BLOCK_ROWS]).collect()
    }

    /// Feature `j` of every row. Panics if there is no such feature.
    pub fn feature(&self, j: usize) -> impl ExactSizeIterator<Item = f64> + Clone + '_ {
        assert!(j < self.n_features(), "feature {j} of {}", self.n_features());
        (0..self.n_rows).map(move |i| self.value(i, j))
    }

    /// Whether any feature of any row is missing.
    pub fn has_missing(&self) -> bool {
        self.first_missing().is_some()
    }

    /// The row and feature of a missing value.
    fn first_missing(&self) -> Option<(usize, usize)> {
        let features = if self.incomplete { 0..self.n_features() } else { 0..0 };
        features.filter_map(|j| Some((self.feature(j).position(f64::is_nan)?, j))).min()
    }

    /// Fails with [`Error::MissingValue`] on the first missing value.
    pub fn require_complete(&self, needed_by: &str) -> Result<()> {
        let Some((row, j)) = self.first_missing() else { return Ok(()) };
        Err(Error::MissingValue {
            row,
            column: self.names[j].clone(),
            needed_by: needed_by.to_owned(),
        })
    }

    /// Fails with [`Error::NotPositive`] on the first value that is not above 0.
    pub fn require_positive(&self, needed_by: &'static str) -> Result<()> {
        (0..self.n_features()).try_for_each(|j| self.require_positive_feature(j, needed_by))
    }

    pub(crate) fn require_positive_feature(&self, j: usize, needed_by: &'static str) -> Result<()> {
        match self.feature(j).enumerate().find(|&(_, value)| value <= 0.0) {
            Some((row, value)) => {
                Err(Error::NotPositive { row, column: self.names[j].clone(), value, needed_by })
            }
            None => Ok(()),
        }
    }

    #[inline]
    pub(crate) fn value(&self, i: usize, j: usize) -> f64 {
        self.columns[i / BLOCK_ROWS * self.n_features() + j][i % BLOCK_ROWS]
    }

    #[inline]
    pub(crate) fn weight(&self, i: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[i])
    }

    /// The sum of the rows' weights; their number, if they have none.
    pub fn total_weight(&self) -> f64 {
        self.weights().map_or(self.n_rows as f64, |weights| weights.iter().sum())
    }

    /// Each row's weight, and 0 where it lacks feature `j`.
    pub(crate) fn weights_where_seen(&self, j: usize) -> Vec<f64> {
        let weight = |(i, x): (usize, f64)| if x.is_nan() { 0.0 } else { self.weight(i) };
        self.feature(j).enumerate().map(weight).collect()
    }

    /// The weight that counts as one row: 1, unless the weights are mere fractions.
    pub(crate) fn row_weight(&self) -> f64 {
        (self.total_weight() / self.n_rows as f64).min(1.0)
    }

    /// The same rows, with a weight of 0 for those at `places`.
    pub(crate) fn setting_aside(&self, places: &[usize]) -> Result<std::borrow::Cow<'_, Self>> {
        if places.is_empty() {
            return Ok(std::borrow::Cow::Borrowed(self));
        }
        let mut weights: Vec<f64> = (0..self.n_rows).map(|row| self.weight(row)).collect();
        places.iter().for_each(|&row| weights[row] = 0.0);
        self.clone().with_weights(weights).map(std::borrow::Cow::Owned)
    }

    pub(crate) fn known(&self) -> Option<&[Option<u32>]> {
        self.known.as_deref()
    }

    pub(crate) fn check_known_clusters(&self, k: usize) -> Result<()> {
        let last = self.known.iter().flatten().flatten().max().map_or(0, |&last| last as usize);
        require(
            last < k.max(1),
            "a known cluster's number (from 1)",
            last + 1,
            &format!("at most K = {k}"),
        )
    }

    /// The rows from earliest to latest; in their own order where times tie or are absent.
    pub(crate) fn time_order(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.n_rows).collect();
        if let Some(times) = self.times() {
            order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
        }
        order
    }

    /// The rows of each group from earliest to latest; rows without groups are one.
    pub(crate) fn time_order_by_group(&self) -> Vec<Vec<usize>> {
        let Some(groups) = self.groups() else { return vec![self.time_order()] };
        let mut orders = vec![Vec::new(); self.group_names().len()];
        self.time_order().into_iter().for_each(|row| orders[groups[row]].push(row));
        orders
    }

    fn one_per_row<T: AsPrimitive<f64>>(&self, name: &str, values: &[T]) -> Result<Vec<f64>> {
        let values: Vec<f64> = values.iter().map(|value| value.as_()).collect();
        check_length(&format!("{name}s (one a row)"), self.n_rows, values.len())?;
        check_all_finite(name, values.iter().copied())?;
        Ok(values)
    }

    pub(crate) fn n_blocks(&self) -> usize {
        self.n_rows.div_ceil(BLOCK_ROWS)
    }

    /// The features of block `b`.
    #[inline]
    pub(crate) fn block(&self, b: usize) -> &[Column] {
        &self.columns[b * self.n_features()..][..self.n_features()]
    }

    /// Copies the features of a block's worth of `rows` to `out`, filled up with the last of them.
    pub(crate) fn gather(&self, rows: &[usize], out: &mut [Column]) {
        let mut place = 0;
        for run in rows.chunk_by(|a, b| a + 1 == *b && !b.is_multiple_of(BLOCK_ROWS)) {
            let (columns, first) = (self.block(run[0] / BLOCK_ROWS), run[0] % BLOCK_ROWS);
            for (out, column) in out.iter_mut().zip(columns) {
                match run.len() {
                    1 => out[place] = column[first],
                    n => out[place..][..n].copy_from_slice(&column[first..][..n]),
                }
            }
            place += run.len();
        }
        for out in out {
            let last = out[place - 1];
            out[place..].fill(last);
        }
    }

    /// The real rows of block `b`.
    #[inline]
    pub(crate) fn block_rows(&self, b: usize) -> std::ops::Range<usize> {
        b * BLOCK_ROWS..((b + 1) * BLOCK_ROWS).min(self.n_rows)
    }

    /// The weights of block `b`, 0 in the rows that fill it up.
    #[inline]
    pub(crate) fn block_weights(&self, b: usize) -> Column {
        let rows = self.block_rows(b);
        let mut column = Column::splat(1.0);
        column[rows.len()..].fill(0.0);
        if let Some(weights) = self.weights() {
            column[..rows.len()].copy_from_slice(&weights[rows]);
        }
        column
    }
}

/// Up to a block of values as a column, filled up with the last of them.
#[inline]
pub(crate) fn padded(values: &[f64]) -> Column {
    let mut column = Column::splat(values[values.len() - 1]);
    column[..values.len()].copy_from_slice(values);
    column
}

pub(crate) fn check_all_finite(column: &str, values: impl Iterator<Item = f64>) -> Result<()> {
    match values.enumerate().find(|(_, value)| !value.is_finite()) {
        Some((row, value)) => Err(Error::NotFinite { row, column: column.to_owned(), value }),
        None => Ok(()),
    }
}
