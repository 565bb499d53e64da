//! Clusters with diagonal covariances: the features are taken a few at a time, so that a block of
//! wide rows is read from memory once, not once a cluster.

use super::normal::split_moments;
use super::{GaussianComponent, Sums};
use crate::simd::{self, Column};

/// This many columns stay in the nearest cache.
const TILE: usize = 24;

/// Writes each cluster's squared Mahalanobis distance.
pub(super) fn distances(components: &[&GaussianComponent], x: &[Column], out: &mut [Column]) {
    let mut part = Column::ZERO;
    for (x, first) in x.chunks(TILE).zip((0..).step_by(TILE)) {
        for (c, out) in components.iter().zip(&mut *out) {
            let mean = &c.mean().as_slice()[first..][..x.len()];
            let precision = &c.spread.precision.as_slice()[first..][..x.len()];
            if first == 0 {
                simd::diagonal_distance(x, mean, precision, out);
            } else {
                simd::diagonal_distance(x, mean, precision, &mut part);
                simd::update(out, |i, sum| sum + part[i]);
            }
        }
    }
}

/// Adds the block's moments. A missing feature counts with the cluster's mean and variance.
pub(super) fn add_moments(
    components: &[&GaussianComponent],
    x: &[Column],
    weights: &[Column],
    sums: &mut [Sums],
) {
    let d = x.len();
    for (x, first) in x.chunks(TILE).zip((0..).step_by(TILE)) {
        let (has_gaps, tile) = (simd::has_nan(x), first..first + x.len());
        for ((c, w), sums) in components.iter().zip(weights).zip(&mut *sums) {
            let weight = simd::sum(w);
            if weight == 0.0 {
                continue;
            }
            let (mass, moments, squares) = split_moments(&mut sums.values, d);
            let (moments, squares) = (&mut moments[tile.clone()], &mut squares[tile.clone()]);
            let mean = &c.mean().as_slice()[tile.clone()];
            if first == 0 {
                *mass += weight;
            }
            if !has_gaps {
                simd::add_diagonal_moments(x, mean, w, moments, squares);
                continue;
            }
            simd::with_scratch(x.len(), |filled| {
                for (j, (x, filled)) in x.iter().zip(&mut *filled).enumerate() {
                    let centre = mean[j];
                    simd::update(filled, |i, _| if x[i].is_nan() { 1.0 } else { 0.0 });
                    squares[j] += simd::dot(w, filled) * c.variances()[first + j];
                    simd::update(filled, |i, _| if x[i].is_nan() { centre } else { x[i] });
                }
                simd::add_diagonal_moments(filled, mean, w, moments, squares);
            });
        }
    }
}
