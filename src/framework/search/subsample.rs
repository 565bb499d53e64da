//! The rows that a search sees when there are many.

use rand::Rng;

use crate::data::Dataset;
use crate::error::Result;
use crate::init::random_stream;

/// The search sees about this many rows at most, unless the clusters need more.
const SEARCH_ROWS: usize = 24_000;
/// Enough rows, for each cluster and feature, to estimate a covariance.
const ROWS_A_COORDINATE: usize = 20;

/// A subsample for `k` clusters, unless it would save too little to be worth its error.
pub(super) fn if_many(data: &Dataset, k: usize, seed: u64) -> Result<Option<Dataset>> {
    let size = SEARCH_ROWS.max(ROWS_A_COORDINATE * k * data.n_features());
    (data.n_rows() > size * 5 / 4).then(|| subsample(data, size, seed)).transpose()
}

/// One random row from each of `size` stretches, weighted to stand for its stretch, so that priors
/// keep their strength. Known rows are too telling to leave to chance.
fn subsample(data: &Dataset, size: usize, seed: u64) -> Result<Dataset> {
    let (n, mut random) = (data.n_rows(), random_stream(seed, u64::MAX));
    let mut picks = Vec::new();
    for stretch in (0..size).map(|at| at * n / size..(at + 1) * n / size) {
        let is_known = |&i: &usize| data.known().is_some_and(|known| known[i].is_some());
        let (known, unknown): (Vec<usize>, Vec<usize>) = stretch.partition(is_known);
        for rows in [known, unknown].iter().filter(|rows| !rows.is_empty()) {
            let total: f64 = rows.iter().map(|&i| data.weight(i)).sum();
            let mut left = random.random::<f64>() * total;
            let passes = |&&i: &&usize| {
                left -= data.weight(i);
                left < 0.0
            };
            picks.push((*rows.iter().find(passes).unwrap_or(&rows[0]), total));
        }
    }
    let (rows, weights): (Vec<usize>, Vec<f64>) = picks.into_iter().unzip();
    data.select_rows(&rows)?.with_weights(weights)
}
