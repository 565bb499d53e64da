use std::path::{Path, PathBuf};

use mixseq::rand::{Rng, SeedableRng};
use mixseq::{AnyDensity, Builder, Dataset, Proportions};
use rand_xoshiro::Xoshiro256PlusPlus;

pub fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn random(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

pub fn normal(random: &mut (impl Rng + ?Sized)) -> f64 {
    random.sample(rand_distr::StandardNormal)
}

pub fn ln_normal(x: f64, mean: f64, variance: f64) -> f64 {
    -0.5 * ((x - mean).powi(2) / variance + (std::f64::consts::TAU * variance).ln())
}

/// Gaussian clusters, as the one type of density for which these tests compile the search.
pub fn gaussians<P: Proportions + Clone>(shape: P, k: usize) -> Builder<AnyDensity, P> {
    Builder::new(AnyDensity::default(), shape, k)
}

/// `n` rows of `d` positive features at the times 0..n, with their labels. A second cluster,
/// larger in every feature, takes four rows in five from halfway on.
pub fn two_stages(n: usize, d: usize, seed: u64) -> (Dataset, Vec<usize>) {
    let random = &mut random(seed);
    let labels: Vec<usize> =
        (0..n).map(|i| usize::from(i >= n / 2 && random.random_bool(0.8))).collect();
    let row = |&k: &usize| -> Vec<f64> {
        (0..d).map(|_| (0.7 * k as f64 + 0.2 * normal(random)).exp()).collect()
    };
    let data = Dataset::from_rows(labels.iter().map(row)).unwrap();
    (data.with_times((0..n).collect::<Vec<_>>()).unwrap(), labels)
}

pub fn rows_of(data: &Dataset) -> Vec<Vec<f64>> {
    (0..data.n_rows()).map(|i| data.row(i)).collect()
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let near = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance;
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(near),
        "found {found:?}, expected {expected:?}"
    );
}

/// The outcome is an error whose words include `words`.
#[track_caller]
pub fn assert_refused<T>(outcome: Result<T, impl std::fmt::Display>, words: &str) {
    let message = outcome.err().map(|error| error.to_string());
    assert!(message.as_ref().is_some_and(|text| text.contains(words)), "{words}: {message:?}");
}
