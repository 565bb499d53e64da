use std::f64::consts::TAU;
use std::fmt::{Debug, Display};
use std::path::Path;

use mixseq::density::{AnyComponent, GaussianComponent};
use mixseq::metrics::adjusted_rand_index;
use mixseq::nalgebra::{DMatrix, DVector};
use mixseq::rand::{Rng, SeedableRng};
use mixseq::{
    AnyDensity, AnyShape, Builder, Constant, Covariance, Dataset, Fit, Gaussian, SigmoidOnsets,
};
use rand_xoshiro::Xoshiro256PlusPlus;

pub type AnyFit = Fit<AnyDensity, AnyShape>;

pub fn timeless(density: impl Into<AnyDensity>, k: usize) -> Builder<AnyDensity, AnyShape> {
    Builder::new(density.into(), Constant.into(), k)
}

pub fn in_time(density: impl Into<AnyDensity>, k: usize) -> Builder<AnyDensity, AnyShape> {
    Builder::new(density.into(), SigmoidOnsets.into(), k)
}

pub fn gaussian(form: Covariance) -> Gaussian {
    Gaussian::default().covariance(form)
}

pub fn random(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

pub fn normal(random: &mut impl Rng) -> f64 {
    random.sample(rand_distr::StandardNormal)
}

/// The cells of a clean CSV, below its header.
pub fn cells(path: &str) -> Vec<Vec<String>> {
    let text =
        std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).expect(path);
    text.lines().skip(1).map(|line| line.split(',').map(str::to_owned).collect()).collect()
}

/// The columns of numbers in a fixture, row by row.
pub fn fixture(name: &str) -> Vec<Vec<f64>> {
    let numbers = |row: Vec<String>| row.iter().filter_map(|cell| cell.parse().ok()).collect();
    cells(&format!("tests/fixtures/{name}.csv")).into_iter().map(numbers).collect()
}

/// What other software found.
pub struct Expected {
    pub k: usize,
    pub log_likelihood: f64,
    pub n_parameters: usize,
}

pub fn expected(data: &str, model: &str) -> Expected {
    let rows = cells("tests/fixtures/densities/expected.csv");
    let row = rows.iter().find(|row| row[1] == data && row[2] == model).unwrap();
    Expected {
        k: row[3].parse().unwrap(),
        log_likelihood: row[4].parse().unwrap(),
        n_parameters: row[5].parse().unwrap(),
    }
}

/// Whether each of `n` rows is of a kind that takes `share` of them from the middle on.
pub fn arrival(n: usize, share: f64, random: &mut impl Rng) -> Vec<usize> {
    (0..n).map(|i| usize::from(i >= n / 2 && random.random_bool(share))).collect()
}

/// Rows whose times are their numbers.
pub fn numbered(rows: &[Vec<f64>]) -> Dataset {
    let times: Vec<usize> = (0..rows.len()).collect();
    Dataset::from_incomplete_rows(rows).unwrap().with_times(times).unwrap()
}

/// Two overlapping kinds of positive, correlated features.
pub fn correlated(n: usize, d: usize, seed: u64) -> Vec<Vec<f64>> {
    let random = &mut random(seed);
    let row = |kind: usize| {
        let common = normal(random);
        let value = |j: usize| {
            let loading = [0.8, -0.5, 1.2][(j + kind) % 3];
            20.0 + 3.0 * kind as f64 + loading * common + (0.5 + 0.2 * j as f64) * normal(random)
        };
        (0..d).map(value).collect()
    };
    arrival(n, 0.7, &mut self::random(seed + 1)).into_iter().map(row).collect()
}

/// `rows` with this share of the cells missing, at random.
pub fn blanked(mut rows: Vec<Vec<f64>>, share: f64) -> Vec<Vec<f64>> {
    let random = &mut random(99);
    rows.iter_mut().flatten().filter(|_| random.random_bool(share)).for_each(|x| *x = f64::NAN);
    rows
}

pub fn ari<T: Ord>(fit: &AnyFit, data: &Dataset, truth: &[T]) -> f64 {
    adjusted_rand_index(truth, &fit.labels(data).unwrap()).unwrap()
}

pub fn as_gaussian(component: &AnyComponent) -> &GaussianComponent {
    let AnyComponent::Gaussian(component) = component else { panic!("{component:?}") };
    component
}

/// The number of features seen, their squared Mahalanobis distance, and their ln |Σ|.
pub fn marginal(x: &[f64], mean: &DVector<f64>, covariance: &DMatrix<f64>) -> (f64, f64, f64) {
    let seen: Vec<usize> = (0..x.len()).filter(|&j| !x[j].is_nan()).collect();
    if seen.is_empty() {
        return (0.0, 0.0, 0.0);
    }
    let gap = DVector::from_iterator(seen.len(), seen.iter().map(|&j| x[j] - mean[j]));
    let lu = covariance.select_rows(&seen).select_columns(&seen).lu();
    (seen.len() as f64, gap.dot(&lu.solve(&gap).unwrap()), lu.determinant().ln())
}

pub fn ln_normal(x: &[f64], mean: &DVector<f64>, covariance: &DMatrix<f64>) -> f64 {
    let (seen, distance, ln_det) = marginal(x, mean, covariance);
    -0.5 * (seen * TAU.ln() + ln_det + distance)
}

/// Checks the log-likelihood against Σᵢ ln Σₖ πₖ fₖ, where `ln_f` takes a row's number and a cluster.
#[track_caller]
pub fn assert_naive(fit: &AnyFit, ln_f: impl Fn(usize, &AnyComponent) -> f64) {
    let of_row = |i: usize| {
        let terms = fit.components().iter().zip(fit.proportions_at(i as f64));
        terms.map(|(c, pi)| pi * ln_f(i, c).exp()).sum::<f64>().ln()
    };
    assert_near(fit.log_likelihood(), (0..fit.n_rows()).map(of_row).sum(), 1e-6);
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "found {found}, expected {expected}");
}

#[track_caller]
pub fn assert_never_falls(fit: &AnyFit, what: impl Debug) {
    for pair in fit.objective_history().windows(2) {
        assert!(pair[1] >= pair[0] - 1e-9 * (1.0 + pair[0].abs()), "{what:?} fell: {pair:?}");
    }
}

#[track_caller]
pub fn assert_refused<T: Debug>(outcome: Result<T, impl Display>, words: &[&str]) {
    let message = outcome.map_err(|error| error.to_string()).unwrap_err();
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}
