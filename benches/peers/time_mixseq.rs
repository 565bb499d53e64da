//! Prints the seconds that mixseq takes for some EM iterations, and the log-likelihood after them.
//! With the arguments `peak THREADS`, it prints the flops a second of a pure FMA loop.

mod input;
mod row_gamma;

use std::hint::black_box;
use std::ops::ControlFlow;
use std::sync::mpsc;
use std::time::Instant;

use mixseq::density::GaussianComponent;
use mixseq::proportion::AnyProportions;
use mixseq::{
    Builder, Covariance, Dataset, Density, Gamma, Gaussian, Progress, Separate, Start, StudentT,
};
use row_gamma::RowGamma;

struct FmaLoop;

impl pulp::WithSimd for FmaLoop {
    type Output = usize;

    /// Returns the flops done. Twelve independent sums hide the latency, and fit in registers.
    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, simd: S) -> usize {
        const ROUNDS: usize = 20_000_000;
        let [a, b] = black_box([simd.splat_f64s(0.999); 2]);
        let mut sums = black_box([b; 12]);
        for _ in 0..ROUNDS {
            for sum in &mut sums {
                *sum = simd.mul_add_e_f64s(a, b, *sum);
            }
        }
        2 * ROUNDS * black_box(sums).len() * S::F64_LANES
    }
}

fn peak(threads: usize) -> f64 {
    let start = Instant::now();
    let flops: usize = std::thread::scope(|scope| {
        let spawn = |_| scope.spawn(|| pulp::Arch::new().dispatch(FmaLoop));
        let loops: Vec<_> = (0..threads).map(spawn).collect();
        loops.into_iter().map(|thread| thread.join().unwrap()).sum()
    });
    flops as f64 / start.elapsed().as_secs_f64()
}

/// The first E-step only scores the start, so the clock runs from its end.
fn time<D: Density>(builder: Builder<D, AnyProportions>, data: &Dataset, iterations: usize) {
    let (sender, moments) = mpsc::channel();
    let clock = move |_: &Progress| {
        sender.send(Instant::now()).unwrap();
        ControlFlow::Continue(())
    };
    let fit = builder.tol(0.0).max_iter(iterations + 1).observer(clock).fit(data).unwrap();
    let moments: Vec<Instant> = moments.try_iter().collect();
    assert_eq!(moments.len(), iterations + 1);
    println!("{} {}", (moments[iterations] - moments[0]).as_secs_f64(), fit.log_likelihood());
}

fn main() -> mixseq::Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if arguments[0] == "peak" {
        println!("{}", peak(arguments[1].parse().expect("a count")));
        return Ok(());
    }
    let input::Input { n, d, k, iterations, values } = input::Input::read(&arguments);
    let (rows, rest) = values.split_at(n * d);
    let (means, times) = rest.split_at(k * d);
    let data = Dataset::from_rows(rows.chunks(d))?.with_times(times)?;

    fn from_k_means<D: Density>(density: D, k: usize) -> Builder<D, AnyProportions> {
        Builder::new(density, AnyProportions::Constant, k).init(Start::KMeans)
    }
    let gaussian = |form| from_k_means(Gaussian::default().covariance(form), k);
    let full = gaussian(Covariance::Full);
    match arguments[5].as_str() {
        "given" => {
            let unit = |a| (0..d).map(|b| f64::from(a == b)).collect();
            let identity: Vec<Vec<f64>> = (0..d).map(unit).collect();
            let components = means.chunks(d).map(|mean| GaussianComponent::new(mean, &identity));
            let components = components.collect::<Result<_, _>>()?;
            let start = full.model(d, components, &vec![[0.0]; k - 1], 0.0..=1.0)?;
            let plain = Builder::new(Gaussian::default(), AnyProportions::Constant, k);
            time(plain.start_from(&start), &data, iterations);
        }
        "full" => time(full, &data, iterations),
        "tied" => time(gaussian(Covariance::Tied), &data, iterations),
        "diagonal" => time(gaussian(Covariance::Diagonal), &data, iterations),
        "sigmoid" => time(full.proportions(AnyProportions::Sigmoid), &data, iterations),
        "student-t" => time(from_k_means(StudentT::default(), k), &data, iterations),
        "gamma" => time(from_k_means(Gamma::default(), k), &data, iterations),
        "row-gamma" => time(from_k_means(Separate::<RowGamma>::default(), k), &data, iterations),
        other => panic!("no variant {other}"),
    }
    Ok(())
}
