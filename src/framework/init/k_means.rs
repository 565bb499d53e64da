//! k-means: greedy k-means++ seeds, then Lloyd's iterations.

use rand::Rng;

use super::{Labels, Random};
use crate::data::Dataset;
use crate::metrics::argmax;
use crate::simd::{self, Column};

/// Each row's cluster and the weighted sum of squared distances to the centres, after at most
/// `iterations` moves of the centres.
pub(crate) fn k_means(
    data: &Dataset,
    k: usize,
    iterations: usize,
    random: &mut Random,
) -> (Labels, f64) {
    let mut centres = seeds(data, k, random);
    let mut labels = vec![usize::MAX; data.n_rows()];
    let mut inertia = f64::INFINITY;
    for _ in 0..=iterations {
        let changed;
        (changed, inertia) = assign_and_move(data, &mut centres, &mut labels);
        if !changed {
            break;
        }
    }
    (labels, inertia)
}

/// Each seed is the best of a few rows drawn in proportion to their squared distance from the rest.
fn seeds(data: &Dataset, k: usize, random: &mut Random) -> Vec<Vec<f64>> {
    let ones = vec![1.0; data.n_features()];
    let mut centres = Vec::new();
    let mut costs: Vec<Column> = (0..data.n_blocks()).map(|b| data.block_weights(b)).collect();
    for seed in 0..k {
        let tries = if seed == 0 { 1 } else { 2 + (k as f64).ln() as usize };
        let mut trials: Vec<_> = (0..tries)
            .map(|_| {
                let centre = data.row(draw(&costs, random).min(data.n_rows() - 1));
                let (mut lowered, mut distance) = (costs.clone(), Column::ZERO);
                for (b, cost) in lowered.iter_mut().enumerate() {
                    simd::diagonal_distance(data.block(b), &centre, &ones, &mut distance);
                    let w = data.block_weights(b);
                    simd::update(cost, |i, old| {
                        if seed == 0 || w[i] * distance[i] < old { w[i] * distance[i] } else { old }
                    });
                }
                (centre, lowered)
            })
            .collect();
        let best = argmax(trials.iter().map(|trial| -trial.1.iter().map(simd::sum).sum::<f64>()));
        let (centre, lowered) = trials.swap_remove(best);
        centres.push(centre);
        costs = lowered;
    }
    centres
}

/// A row drawn in proportion to `costs`.
fn draw(costs: &[Column], random: &mut Random) -> usize {
    let mut left = random.random::<f64>() * costs.iter().map(simd::sum).sum::<f64>();
    let passes = |cost: &f64| {
        left -= cost;
        left < 0.0
    };
    costs.iter().flat_map(|column| column.iter()).position(passes).unwrap_or(0)
}

/// One of Lloyd's iterations; returns whether a label changed, and the inertia before the move.
fn assign_and_move(data: &Dataset, centres: &mut [Vec<f64>], labels: &mut [usize]) -> (bool, f64) {
    let (d, ones) = (data.n_features(), vec![1.0; data.n_features()]);
    let mut sums = vec![(0.0, vec![0.0; d]); centres.len()];
    let (mut changed, mut inertia) = (false, 0.0);
    for b in 0..data.n_blocks() {
        let (x, w) = (data.block(b), data.block_weights(b));
        let (mut least, mut nearest, mut scratch) =
            (Column::splat(f64::MAX), Column::ZERO, Column::ZERO);
        for (k, centre) in centres.iter().enumerate() {
            simd::diagonal_distance(x, centre, &ones, &mut scratch);
            simd::update(&mut nearest, |i, old| if scratch[i] < least[i] { k as f64 } else { old });
            simd::update(&mut least, |i, old| if scratch[i] < old { scratch[i] } else { old });
        }
        inertia += simd::dot(&w, &least);
        for (label, &nearest) in labels[data.block_rows(b)].iter_mut().zip(nearest.iter()) {
            changed |= std::mem::replace(label, nearest as usize) != nearest as usize;
        }
        for (k, (weight, sum)) in sums.iter_mut().enumerate() {
            simd::update(&mut scratch, |i, _| if nearest[i] == k as f64 { w[i] } else { 0.0 });
            let own = simd::sum(&scratch);
            if own > 0.0 {
                *weight += own;
                simd::add_weighted_sums(x, &scratch, sum);
            }
        }
    }
    for (centre, (weight, sum)) in centres.iter_mut().zip(sums).filter(|(_, sums)| sums.0 > 0.0) {
        *centre = sum.iter().map(|sum| sum / weight).collect();
    }
    (changed, inertia)
}
