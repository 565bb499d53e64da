//! Records for the unit tests.

use nalgebra::DMatrix;
use rand::Rng;
use rand_distr::StandardNormal;

use super::Record;
use crate::random::random_stream;

/// `n` rows of standard normal noise about each row's `centre`, standardised.
pub fn record(n: usize, seed: u64, centre: impl Fn(usize) -> [f64; 2]) -> Record {
    let random = &mut random_stream(seed, 0);
    let mut rows =
        DMatrix::from_fn(n, 2, |i, j| centre(i)[j] + random.sample::<f64, _>(StandardNormal));
    for mut feature in rows.column_iter_mut() {
        feature.add_scalar_mut(-feature.mean());
        feature /= feature.variance().sqrt();
    }
    Record::new(&rows)
}

/// Rows below `n`, each taken with its own `chance`.
pub fn drawn(n: usize, seed: u64, chance: impl Fn(usize) -> f64) -> Vec<usize> {
    let random = &mut random_stream(seed, 1);
    (0..n).filter(|&row| random.random_bool(chance(row))).collect()
}
