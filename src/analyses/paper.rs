//! The simulated model of the GMMSEQ paper's section 3.1, for examples and tests.

use rand::Rng;

use crate::data::Dataset;
use crate::density::{Gaussian, GaussianComponent};
use crate::init::random_stream;
use crate::model::MixtureModel;
use crate::proportion::SigmoidOnsets;

const VALID: &str = "the paper's parameters are valid";

/// Four bivariate Gaussian clusters, with onsets τ = 488, 1990 and 2472 on a span of 0 to 3000.
pub fn model() -> MixtureModel<Gaussian, SigmoidOnsets> {
    let clusters = [
        ([1.0, 1.0], [[0.3, 0.2], [0.2, 0.2]]),
        ([2.0, 3.0], [[0.3, 0.2], [0.2, 0.2]]),
        ([3.0, 5.0], [[0.2, 0.1], [0.1, 0.3]]),
        ([5.0, 6.0], [[0.2, 0.1], [0.1, 0.2]]),
    ];
    let components =
        clusters.map(|(mean, covariance)| GaussianComponent::new(&mean, &covariance).expect(VALID));
    let onsets = [
        SigmoidOnsets::onset(2.72, 0.009, 488.0),
        SigmoidOnsets::onset(10.1, 0.015, 1990.0),
        SigmoidOnsets::onset(30.2, 0.012, 2472.0),
    ];
    MixtureModel::new(2, components.to_vec(), &onsets, 0.0..=3000.0).expect(VALID)
}

/// `n` rising times from 0 whose gaps are uniform on 0..1, as the paper draws them.
pub fn times(n: usize, seed: u64) -> Vec<f64> {
    let mut random = random_stream(seed, 1);
    std::iter::successors(Some(0.0), |time| Some(time + random.random::<f64>())).take(n).collect()
}

/// 6,000 rows of [`model`] at [`times`], and the cluster of each.
pub fn draw(seed: u64) -> (Dataset, Vec<usize>) {
    model().sample(&times(6000, seed), seed).expect(VALID)
}
