//! Prints the seconds that linfa takes for some EM iterations. It accepts no starting parameters.

mod input;

use std::time::Instant;

use linfa::DatasetBase;
use linfa::traits::Fit;
use linfa_clustering::{GaussianMixtureModel, GmmError, GmmInitMethod};
use ndarray::Array2;

#[link(name = "openblas")]
unsafe extern "C" {}

fn main() {
    let input::Input { n, d, k, iterations, values } =
        input::Input::read(&std::env::args().skip(1).collect::<Vec<_>>());
    let data = DatasetBase::from(Array2::from_shape_vec((n, d), values[..n * d].to_vec()).unwrap());
    let settings = GaussianMixtureModel::params(k)
        .init_method(GmmInitMethod::Random)
        .n_runs(1)
        .tolerance(f64::MIN_POSITIVE)
        .max_n_iterations(iterations as u64);
    let start = Instant::now();
    let outcome = settings.fit(&data);
    assert!(matches!(outcome, Err(GmmError::NotConverged(_))), "it must run every iteration");
    println!("{}", start.elapsed().as_secs_f64());
}
