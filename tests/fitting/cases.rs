//! Made-up tables, each of which stands for a fault of real files.

use mixseq::rand::Rng;
use rand_distr::Poisson;

use crate::support::*;

/// Rows of the given kinds, at their row numbers.
fn table(labels: Vec<usize>, row: impl FnMut(usize) -> Vec<f64>) -> Rows {
    let x = labels.iter().copied().map(row).collect();
    Rows { x, times: (0..labels.len()).map(|i| i as f64).collect(), labels }
}

/// Round clouds, six standard deviations apart.
pub fn clouds(labels: Vec<usize>, seed: u64) -> Rows {
    let (random, centres) = (&mut random(seed), [[0.0, 0.0], [6.0, 0.0], [0.0, 6.0]]);
    table(labels, |kind| centres[kind].map(|centre| centre + normal(random)).to_vec())
}

/// Kinds that follow each other, with these numbers of rows.
pub fn stages(lengths: &[usize]) -> Vec<usize> {
    lengths.iter().enumerate().flat_map(|(kind, &rows)| vec![kind; rows]).collect()
}

/// A second kind that takes `share` of the rows from `first` on.
pub fn arrival(n: usize, first: usize, share: f64, seed: u64) -> Vec<usize> {
    let random = &mut random(!seed);
    (0..n).map(|row| usize::from(row >= first && random.random_bool(share))).collect()
}

/// The first feature saturates at `limit`, and the second tells the kinds apart.
pub fn clipped(limit: f64, seed: u64) -> Rows {
    let random = &mut random(seed);
    table(arrival(1200, 600, 0.6, seed), |kind| {
        vec![normal(random).min(limit), normal(random) + 4.0 * kind as f64]
    })
}

pub fn counts(seed: u64) -> Rows {
    let (random, means) = (&mut random(seed), [[0.4, 1.0, 0.2], [5.0, 0.3, 4.0]]);
    table(arrival(1000, 500, 0.7, seed), |kind| {
        means[kind].map(|mean| random.sample(Poisson::new(mean).unwrap())).to_vec()
    })
}

/// Whole-number energies and durations that span decades, with zeros.
pub fn skewed(seed: u64) -> Rows {
    let random = &mut random(seed);
    table(arrival(1500, 750, 0.5, seed), |kind| {
        let size = normal(random);
        let energy = 2.5 + 2.0 * size + 0.3 * normal(random);
        let duration = 3.5 + 1.2 * size + 0.2 * normal(random) + 2.0 * kind as f64;
        vec![energy.exp().floor(), duration.exp().floor()]
    })
}

/// A cluster of standard deviation 3, and later a very wide one.
pub fn far_apart(seed: u64) -> Rows {
    let random = &mut random(seed);
    table(arrival(1000, 500, 0.3, seed), |kind| {
        vec![3.0 * normal(random) + 1e5 * kind as f64 * normal(random).exp()]
    })
}
