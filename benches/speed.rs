//! Criterion benchmarks of the kernels, the proportion step and whole fits.

use std::hint::black_box;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use mixseq::nalgebra::DVector;
use mixseq::rand::rngs::StdRng;
use mixseq::rand::{Rng, SeedableRng};
use mixseq::simd::{self, BLOCK_ROWS, Column};
use mixseq::{
    Builder, Constant, Covariance, Dataset, Gaussian, Lbfgs, Objective, Optimiser, Scoring,
    SigmoidOnsets, Start, StudentT, TrustRegion, paper,
};
use rand_distr::StandardNormal;

/// `n` columns of values between 0.5 and 2.5.
fn columns(n: usize) -> Vec<Column> {
    (0..n).map(|j| Column::from_fn(|i| 1.5 + ((i * 31 + j * 17) as f64).sin())).collect()
}

/// The throughput is in flops.
fn matrix_kernels(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("matrix kernels");
    for d in [2, 7, 16, 24, 100] {
        let (x, centre, factor) = (columns(d), vec![1.0; d], vec![0.1; d * d]);
        let (mut out, mut first, mut second) =
            (Column::ZERO, vec![0.0; d], vec![0.0; d * (d + 1) / 2]);
        group.throughput(Throughput::Elements((BLOCK_ROWS * d * (d + 1)) as u64));
        group.bench_function(BenchmarkId::new("mahalanobis", d), |bencher| {
            let whitening = simd::Whitening::new(&centre, &factor);
            bencher.iter(|| whitening.distance(&x, black_box(&mut out)));
        });
        group.bench_function(BenchmarkId::new("scatter", d), |bencher| {
            bencher.iter(|| simd::add_moments(&x, &centre, &x[0], &mut first, &mut second));
        });
    }
}

/// The throughput is in rows.
fn elementary_kernels(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("elementary kernels");
    group.throughput(Throughput::Elements(BLOCK_ROWS as u64));
    let (x, [mut a, mut b]): ([Column; 8], _) = (columns(8).try_into().unwrap(), [Column::ZERO; 2]);
    group.bench_function("exp", |bencher| bencher.iter(|| simd::exp(&mut black_box(x[0]))));
    group.bench_function("ln", |bencher| bencher.iter(|| simd::ln(&mut black_box(x[0]))));
    group.bench_function("ln_sigmoid", |bencher| {
        bencher.iter(|| simd::ln_sigmoid(black_box(&x[0]), &mut a, &mut b));
    });
    group.bench_function("softmax of 8", |bencher| {
        bencher.iter(|| simd::softmax(&mut black_box(x), &x[0], &mut a));
    });
}

/// Reports how long each call of an optimiser takes.
#[derive(Debug)]
struct Timed<O>(O, mpsc::Sender<Duration>);

impl<O: Optimiser> Optimiser for Timed<O> {
    fn improve(
        &self,
        objective: &dyn Objective,
        start: &DVector<f64>,
        memory: &mut Vec<f64>,
    ) -> DVector<f64> {
        let began = Instant::now();
        let better = self.0.improve(objective, start, memory);
        self.1.send(began.elapsed()).unwrap();
        better
    }
}

/// An optimiser's first step, and its whole way to the optimum.
fn with_optimiser(
    criterion: &mut Criterion,
    name: &str,
    optimiser: impl Optimiser + Clone + 'static,
) {
    let (data, _) = paper::draw(1);
    let builder = Builder::new(Gaussian::default(), SigmoidOnsets, 4);
    let (sender, durations) = mpsc::channel();
    let timed = Timed(optimiser.clone(), sender);
    let one_step = builder.clone().optimiser(timed).start_from(&paper::model()).max_iter(1);
    criterion.bench_function(&format!("proportion step/{name}"), |bencher| {
        bencher.iter_custom(|count| {
            (0..count).for_each(|_| drop(one_step.fit(&data).unwrap()));
            durations.try_iter().sum()
        });
    });
    let one_start = builder.optimiser(optimiser).init(Start::Blocks);
    criterion.bench_function(&format!("one start/{name}"), |bencher| {
        bencher.iter(|| one_start.fit(&data).unwrap());
    });
}

fn optimisers(criterion: &mut Criterion) {
    with_optimiser(criterion, "scoring", Scoring::default());
    with_optimiser(criterion, "trust-region", TrustRegion::default());
    with_optimiser(criterion, "lbfgs", Lbfgs::default());
}

fn default_fits(criterion: &mut Criterion) {
    let (mut group, (data, _)) = (criterion.benchmark_group("default fit"), paper::draw(1));
    group.bench_function("gaussian, constant", |bencher| {
        bencher.iter(|| Builder::new(Gaussian::default(), Constant, 4).fit(&data).unwrap());
    });
    group.bench_function("gaussian, sigmoid", |bencher| {
        bencher.iter(|| Builder::new(Gaussian::default(), SigmoidOnsets, 4).fit(&data).unwrap());
    });
    group.bench_function("student-t, sigmoid", |bencher| {
        bencher.iter(|| Builder::new(StudentT::default(), SigmoidOnsets, 4).fit(&data).unwrap());
    });
}

/// `n` rows of `d` features in `k` stages, with a share of the cells missing.
fn staged(n: usize, d: usize, k: usize, missing: f64) -> Dataset {
    let mut random = StdRng::seed_from_u64(1);
    let mut cell = |i: usize, j: usize| {
        let value = 0.5 * ((i * k / n + j) % k) as f64 + random.sample::<f64, _>(StandardNormal);
        if random.random_bool(missing) { f64::NAN } else { value }
    };
    let rows = (0..n).map(|i| (0..d).map(|j| cell(i, j)).collect::<Vec<_>>());
    Dataset::from_incomplete_rows(rows).unwrap().with_times(Vec::from_iter(0..n)).unwrap()
}

/// Read these as ratios within each group.
fn gaps_and_wide_rows(criterion: &mut Criterion) {
    for missing in [0.0, 0.2] {
        let data = staged(10_000, 16, 7, missing);
        let builder = Builder::new(Gaussian::default(), SigmoidOnsets, 7).init(Start::Blocks);
        let builder = builder.tol(0.0).max_iter(50);
        criterion.bench_function(&format!("50 iterations/missing {missing}"), |bencher| {
            bencher.iter(|| builder.fit(&data).unwrap());
        });
    }
    for d in [500, 1000, 2000] {
        let data = staged(300, d, 3, 0.0);
        let density = Gaussian::default().covariance(Covariance::Diagonal);
        criterion.bench_function(&format!("default diagonal fit/{d} features"), |bencher| {
            bencher.iter(|| Builder::new(density.clone(), SigmoidOnsets, 3).fit(&data).unwrap());
        });
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1));
    targets = matrix_kernels, elementary_kernels, optimisers, default_fits, gaps_and_wide_rows
}
criterion_main!(benches);
