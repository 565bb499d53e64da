//! A fine partition of the features into cells, made without a look at the times.
//!
//! If nothing changes, the order of the rows has no bearing on the cells. So a test on the cells'
//! shares in time is not flattered by their having been fitted to the same rows.

use std::ops::Range;

use rayon::prelude::*;

use super::scaling::Scaling;
use crate::data::Dataset;
use crate::density::{Covariance, Gaussian};
use crate::error::Result;
use crate::init::Start;
use crate::model::Builder;
use crate::proportion::Constant;

/// Enough cells for a rare kind to get one, after the first have gone to the sizes of the hits.
const MOST_CELLS: usize = 24;
/// A cell has on average at least this many rows, and this many for each feature.
const ROWS_A_CELL: usize = 20;
const ROWS_A_FEATURE: usize = 4;
/// With more features than this, or rows for fewer such cells, cells have diagonal covariances.
const MOST_CORRELATED: usize = 32;
const FEWEST_FULL_CELLS: usize = 6;
/// Low enough to see a kind that differs across strongly correlated features.
const RIDGE: f64 = 1e-3;
/// The cells need not be the likeliest, only distinct.
const ITERATIONS: usize = 40;
const TOLERANCE: f64 = 1e-4;
/// The rows that are assigned to cells at a time, so that no copy of all of them is needed.
const BATCH_ROWS: usize = 32_768;

/// The features of `rows` without their skew.
fn symmetrical(data: &Dataset, rows: Range<usize>, scalings: &[Scaling]) -> Result<Dataset> {
    let column = |(j, scaling): (usize, &Scaling)| {
        rows.clone().map(|row| scaling.symmetrical(data.value(row, j))).collect()
    };
    Dataset::from_columns::<f64>(scalings.iter().enumerate().map(column).collect())
}

/// The cell of each row of `data`, and the number of cells. They are fitted to `sample`.
pub(super) fn partition(
    data: &Dataset,
    sample: &Dataset,
    scalings: &[Scaling],
    seed: u64,
) -> Result<(Vec<usize>, usize)> {
    let (n, d) = (sample.n_rows(), sample.n_features());
    let sample = symmetrical(sample, 0..n, scalings)?;
    let rows_a_full_cell = ROWS_A_CELL.max(ROWS_A_FEATURE * d);
    let (form, rows_a_cell) = if d <= MOST_CORRELATED && n >= FEWEST_FULL_CELLS * ROWS_A_FEATURE * d
    {
        (Covariance::Full, rows_a_full_cell)
    } else {
        (Covariance::Diagonal, ROWS_A_CELL)
    };
    let count = (n / rows_a_cell).clamp(2, MOST_CELLS).min(n);
    let density = Gaussian::default().covariance(form).ridge(RIDGE);
    let builder = Builder::new(density, Constant, count).init(Start::KMeans).seed(seed);
    let rows = builder.prepare(&sample)?;
    if (0..d).all(|j| rows.summary.is_constant(j)) {
        return Ok((vec![0; data.n_rows()], 1));
    }
    let fit = builder.max_iter(ITERATIONS).tol(TOLERANCE).fit_prepared(&rows, &[])?;

    let of_batch = |batch: usize| {
        let rows = batch * BATCH_ROWS..((batch + 1) * BATCH_ROWS).min(data.n_rows());
        Ok(fit.mixture().labels(&symmetrical(data, rows, scalings)?))
    };
    let batches = (0..data.n_rows().div_ceil(BATCH_ROWS)).into_par_iter().map(of_batch);
    Ok((batches.collect::<Result<Vec<_>>>()?.concat(), count))
}
