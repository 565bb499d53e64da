use std::path::Path;
use std::sync::{Arc, Mutex};

use mixseq::density::GaussianComponent;
use mixseq::nalgebra::DVector;
use mixseq::proportion::AnyProportions;
use mixseq::rand::Rng;
use mixseq::{Dataset, Density, Fit, Gaussian, MixtureModel, Objective, Optimiser, SigmoidOnsets};
use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;

pub use crate::tables::{Rows, normal, random};

pub type Gmmseq = MixtureModel<Gaussian, SigmoidOnsets>;

pub const PROPORTIONS: [AnyProportions; 5] = [
    AnyProportions::Sigmoid,
    AnyProportions::SharedSlope,
    AnyProportions::Constant,
    AnyProportions::RiseFall,
    AnyProportions::Logit,
];

pub fn cases(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub fn read(path: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).expect(path)
}

/// A clean CSV: its rows, and its labels if it has any.
pub fn table(path: &str) -> (Dataset, Vec<String>) {
    let text = read(path);
    let mut lines = text.lines().map(|line| line.split(',').collect::<Vec<_>>());
    let header = lines.next().unwrap();
    let (mut rows, mut times, mut labels) = (Vec::new(), Vec::<f64>::new(), Vec::new());
    for line in lines {
        let mut row = Vec::<f64>::new();
        for (&name, cell) in header.iter().zip(line) {
            match name {
                "time" => times.push(cell.parse().unwrap()),
                "label" | "Species" => labels.push(cell.to_owned()),
                _ => row.push(cell.parse().unwrap()),
            }
        }
        rows.push(row);
    }
    let data = Dataset::from_rows(rows).unwrap();
    (if times.is_empty() { data } else { data.with_times(times).unwrap() }, labels)
}

/// An oracle's rows, and what other software found in them.
pub fn oracle(file: &str) -> (Dataset, Value) {
    let expected: Value =
        serde_json::from_str(&read("tests/fixtures/oracles/expected.json")).unwrap();
    (table(&format!("tests/fixtures/oracles/{file}")).0, expected[file].clone())
}

pub fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], absolute: f64, relative: f64) {
    let near = |(a, b): (&f64, &f64)| (a - b).abs() <= absolute + relative * b.abs();
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(near),
        "found {found:?}, expected {expected:?}"
    );
}

#[track_caller]
pub fn assert_never_falls<D: Density, P>(fit: &Fit<D, P>) {
    for pair in fit.objective_history().windows(2) {
        assert!(
            pair[1] >= pair[0] - 1e-9 * (1.0 + pair[0].abs()),
            "fell from {} to {}",
            pair[0],
            pair[1]
        );
    }
}

impl Rows {
    /// Three overlapping clusters of positive values, which set in one after another on 0..100.
    pub fn staged(n: usize, d: usize, seed: u64) -> Self {
        let random = &mut random(seed);
        let times: Vec<f64> = (0..n).map(|_| random.random_range(0.0..100.0)).collect();
        let mut label = |time: &f64| {
            (0..3)
                .rev()
                .find(|&k| k == 0 || 33.0 * k as f64 + 15.0 * normal(random) < *time)
                .unwrap()
        };
        let labels: Vec<usize> = times.iter().map(&mut label).collect();
        let mut value =
            |k: usize, j: usize| (0.7 * ((k + j) % 3) as f64 + 0.2 * normal(random)).exp();
        let x = labels.iter().map(|&k| (0..d).map(|j| value(k, j)).collect()).collect();
        Self { x, times, labels }
    }

    pub fn pick(&self, rows: &[usize]) -> Self {
        fn pick<T: Clone>(values: &[T], rows: &[usize]) -> Vec<T> {
            rows.iter().map(|&i| values[i].clone()).collect()
        }
        Self {
            x: pick(&self.x, rows),
            times: pick(&self.times, rows),
            labels: pick(&self.labels, rows),
        }
    }

    pub fn map_rows(&self, map: impl FnMut(&Vec<f64>) -> Vec<f64>) -> Self {
        Self { x: self.x.iter().map(map).collect(), ..self.clone() }
    }
}

/// `k` components with random covariances, whose means are scattered by `spread`.
pub fn random_components(
    k: usize,
    d: usize,
    spread: f64,
    random: &mut impl Rng,
) -> Vec<GaussianComponent> {
    let component = |_| {
        let mean: Vec<f64> = (0..d).map(|_| spread * normal(random)).collect();
        let root: Vec<Vec<f64>> =
            (0..d).map(|_| (0..d).map(|_| normal(random)).collect()).collect();
        let entry = |a: usize, b: usize| {
            0.7 * (0..d).map(|j| root[a][j] * root[b][j]).sum::<f64>() / d as f64
                + if a == b { 0.2 } else { 0.0 }
        };
        let covariance: Vec<Vec<f64>> =
            (0..d).map(|a| (0..d).map(|b| entry(a, b)).collect()).collect();
        GaussianComponent::new(&mean, &covariance).unwrap()
    };
    (0..k).map(component).collect()
}

type Probe = dyn FnMut(&dyn Objective, &DVector<f64>) + Send;

/// An optimiser that only looks at the objective that the engine hands it.
#[derive(Clone)]
pub struct Spy(Arc<Mutex<Probe>>);

impl Spy {
    /// The spy, and where the answers of `probe` arrive.
    pub fn new<T: Send + 'static>(
        probe: impl Fn(&dyn Objective, &DVector<f64>) -> T + Send + 'static,
    ) -> (Self, std::sync::mpsc::Receiver<T>) {
        let (sender, receiver) = std::sync::mpsc::channel();
        let probe = move |objective: &dyn Objective, theta: &DVector<f64>| {
            sender.send(probe(objective, theta)).unwrap()
        };
        (Self(Arc::new(Mutex::new(probe))), receiver)
    }
}

impl std::fmt::Debug for Spy {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Spy")
    }
}

impl Optimiser for Spy {
    fn improve(
        &self,
        objective: &dyn Objective,
        start: &DVector<f64>,
        _: &mut Vec<f64>,
    ) -> DVector<f64> {
        self.0.lock().unwrap()(objective, start);
        start.clone()
    }
}
