//! The likeliest variances along given axes, where clusters share a volume or a shape.
//!
//! Each matrix here has a row for each axis and a column for each cluster. With the sample variances
//! s and the clusters' shares n, the variances v minimise Σₖ nₖ Σⱼ (ln vⱼₖ + sⱼₖ/vⱼₖ), subject to
//! v ≥ floor. That is convex in ln v.

use nalgebra::{DMatrix, DVector};

use super::covariance::{Across, Covariance};

/// Volumes and shape take turns until no volume moves by this share; that takes some tens of rounds.
const SETTLED: f64 = 1e-12;
const MOST_ROUNDS: usize = 1000;
/// Enough to find a logarithm to its last digit.
const HALVINGS: usize = 56;
/// Stands for a sample variance of 0, as a share of the floor, so that it has a logarithm.
const NEGLIGIBLE: f64 = 1e-12;

pub(super) fn likeliest(
    form: Covariance,
    sample: &DMatrix<f64>,
    shares: &DVector<f64>,
    floor: &DMatrix<f64>,
) -> DMatrix<f64> {
    let sample = sample.sup(&(floor * NEGLIGIBLE));
    let highest_floor = || DVector::from_fn(floor.nrows(), |j, _| floor.row(j).max());
    match form.parts() {
        [Across::Varying, Across::Varying, _] => sample.sup(floor),
        [_, Across::Varying, _] => of_one_volume(&sample, shares, floor),
        [Across::Varying, ..] => of_one_shape(&sample, shares, &highest_floor()),
        _ => {
            let pooled = (&sample * shares).sup(&highest_floor());
            DMatrix::from_fn(sample.nrows(), sample.ncols(), |j, _| pooled[j])
        }
    }
}

/// vⱼₖ = λₖ aⱼ. The floor holds if λ ≥ 1 and a ≥ floor, and each is exact given the other.
fn of_one_shape(
    sample: &DMatrix<f64>,
    shares: &DVector<f64>,
    floor: &DVector<f64>,
) -> DMatrix<f64> {
    let mut shape = (sample * shares).sup(floor);
    let mut volumes = DVector::repeat(shares.len(), 1.0);
    for _ in 0..MOST_ROUNDS {
        // λa stays the same, and the room above the floor is shared, so that neither is held early.
        let trade = (shape.component_div(floor).min() / volumes.min()).sqrt();
        shape /= trade;
        let before = volumes * trade;
        volumes =
            sample.tr_mul(&shape.map(f64::recip)).map(|sum| (sum / floor.len() as f64).max(1.0));
        shape = (sample * shares.component_div(&volumes)).sup(floor);
        if volumes.iter().zip(&before).all(|(new, old)| (new / old - 1.0).abs() < SETTLED) {
            break;
        }
    }
    DMatrix::from_fn(shape.len(), volumes.len(), |j, k| shape[j] * volumes[k])
}

/// vⱼₖ = max(cₖ sⱼₖ, floor), where cₖ gives the common volume. That is likeliest when Σₖ nₖ/cₖ = 1.
fn of_one_volume(
    sample: &DMatrix<f64>,
    shares: &DVector<f64>,
    floor: &DMatrix<f64>,
) -> DMatrix<f64> {
    let (d, k) = sample.shape();
    let (ln_sample, ln_floor) = (sample.map(f64::ln), floor.map(f64::ln));
    let clusters = || ln_sample.as_slice().chunks(d).zip(ln_floor.as_slice().chunks(d));
    let ln_factors =
        |ln_det: f64| clusters().map(move |(sample, floor)| ln_factor(sample, floor, ln_det));
    let mut low = ln_floor.row_sum().max();
    let mut high = ln_sample.sup(&ln_floor).row_sum().max();
    for _ in 0..HALVINGS {
        let middle = (low + high) / 2.0;
        let pull: f64 = ln_factors(middle).zip(shares).map(|(ln_c, n)| n * (-ln_c).exp()).sum();
        if pull > 1.0 { low = middle } else { high = middle }
    }
    let factors: Vec<f64> = ln_factors(high).map(f64::exp).collect();
    DMatrix::from_fn(d, k, |j, k| factors[k] * sample[(j, k)]).sup(floor)
}

/// The ln c at which Σⱼ max(ln c + ln sⱼ, ln floorⱼ) is `ln_det`. The sum is convex and piecewise
/// linear, so Newton's method ends once a step puts no further variance on its floor.
fn ln_factor(ln_sample: &[f64], ln_floor: &[f64], ln_det: f64) -> f64 {
    let (mut ln_c, mut n_free) = (f64::INFINITY, usize::MAX);
    loop {
        let (mut rest, mut free) = (ln_det, 0);
        for (sample, floor) in ln_sample.iter().zip(ln_floor) {
            let is_free = ln_c + sample > *floor;
            rest -= if is_free { sample } else { floor };
            free += usize::from(is_free);
        }
        if free == 0 || free >= n_free {
            return ln_c;
        }
        ln_c = rest / free as f64;
        n_free = free;
    }
}
