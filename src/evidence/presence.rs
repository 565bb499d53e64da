//! Each cluster's rows in time.

use super::bins::Totals;
use super::changes::Survey;
use crate::data::Dataset;
use crate::density::Density;
use crate::em::{Mixture, Posterior};
use crate::simd::{self, Column};

/// On its own rows a copy gains at most its p parameters on average, and hardly ever 2p and this.
const CHANCE_GAIN: f64 = 10.0;

/// One cluster's rows in the bins of one group.
pub(super) struct Presence {
    /// By the fit's posteriors.
    pub fitted: Totals,
    /// By posteriors under constant proportions, into which the fit cannot plant its own trend.
    pub recognised: Totals,
}

/// For each group of `survey`, the presence of each cluster; and each cluster's original. `shares`
/// are the constant proportions.
///
/// A fit may repeat a density to follow a share that one sigmoid cannot. The rows of such a copy
/// count as those of its original, and it has none.
pub(super) fn of_clusters<D: Density>(
    mixture: &Mixture<'_, D>,
    shares: &[f64],
    data: &Dataset,
    survey: &Survey,
) -> (Vec<Vec<Presence>>, Vec<usize>) {
    let (mut sums, originals) =
        rayon::join(|| in_bins(mixture, shares, data, survey), || originals(mixture, shares, data));
    for clusters in &mut sums {
        for (copy, &original) in originals.iter().enumerate().filter(|(at, it)| at != *it) {
            let none = vec![[0.0; 2]; clusters[copy].len()];
            let rows = std::mem::replace(&mut clusters[copy], none);
            let pairs = clusters[original].as_flattened_mut().iter_mut().zip(rows.as_flattened());
            pairs.for_each(|(sum, rows)| *sum += rows);
        }
    }
    let presence = |sums: Vec<[f64; 2]>| Presence {
        fitted: Totals::of(sums.iter().map(|sum| sum[0])),
        recognised: Totals::of(sums.iter().map(|sum| sum[1])),
    };
    let of_group = |clusters: Vec<_>| clusters.into_iter().map(presence).collect();
    (sums.into_iter().map(of_group).collect(), originals)
}

/// The fitted and the recognised rows, by group, cluster and bin.
fn in_bins<D: Density>(
    mixture: &Mixture<'_, D>,
    shares: &[f64],
    data: &Dataset,
    survey: &Survey,
) -> Vec<Vec<Vec<[f64; 2]>>> {
    let k = shares.len();
    let mut places = vec![(0, 0); data.n_rows()];
    let mut sums = Vec::new();
    for (group, changes) in survey.groups.iter().enumerate() {
        changes.bins.members().for_each(|(row, bin)| places[row] = (group, bin));
        sums.push(vec![vec![[0.0; 2]; changes.bins.len()]; k]);
    }

    let ones = Column::splat(1.0);
    let mut recognised = vec![Column::ZERO; k];
    let mut add = |block: Posterior<'_>| {
        for ((z, ln_f), share) in recognised.iter_mut().zip(block.ln_f).zip(shares) {
            let ln_share = share.max(f64::MIN_POSITIVE).ln();
            simd::update(z, |i, _| ln_share + ln_f[i]);
        }
        simd::softmax(&mut recognised, &ones, &mut Column::splat(0.0));
        for (i, row) in data.block_rows(block.b).enumerate() {
            let (group, bin) = places[row];
            let count = survey.groups[group].bins.count(data, row);
            for ((sums, y), z) in sums[group].iter_mut().zip(block.y).zip(&recognised) {
                sums[bin][0] += count * y[i];
                sums[bin][1] += count * z[i];
            }
        }
    };
    mixture.visit(data, 0..data.n_blocks(), &|_| ones, &mut add);
    sums
}

/// For each cluster, a larger one whose density fits its rows about as well; or else itself.
fn originals<D: Density>(mixture: &Mixture<'_, D>, shares: &[f64], data: &Dataset) -> Vec<usize> {
    let k = shares.len();
    // The log-likelihood of each cluster's rows under each density, with weights that average 1.
    let mut fits = vec![vec![0.0; k]; k];
    let mut add = |block: Posterior<'_>| {
        for (fits, y) in fits.iter_mut().zip(block.y) {
            fits.iter_mut().zip(block.ln_f).for_each(|(fit, ln_f)| *fit += simd::dot(y, ln_f));
        }
    };
    mixture.visit(data, 0..data.n_blocks(), &|b| data.block_weights(b), &mut add);
    let rows_a_weight = data.n_rows() as f64 / data.total_weight();

    let d = data.n_features();
    let own_parameters =
        mixture.density.n_parameters(2, d).saturating_sub(mixture.density.n_parameters(1, d));
    let by_chance = 2.0 * own_parameters as f64 + CHANCE_GAIN;
    let mut by_size: Vec<usize> = (0..k).collect();
    by_size.sort_by(|&a, &b| shares[b].total_cmp(&shares[a]));
    let mut originals: Vec<usize> = (0..k).collect();
    for (place, &cluster) in by_size.iter().enumerate() {
        let gain = |other: usize| (fits[cluster][cluster] - fits[cluster][other]) * rows_a_weight;
        let alike = by_size[..place].iter().copied().filter(|&other| gain(other) < by_chance);
        let nearest = alike.min_by(|&a, &b| gain(a).total_cmp(&gain(b)));
        originals[cluster] = nearest.map_or(cluster, |other| originals[other]);
    }
    originals
}
