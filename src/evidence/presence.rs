//! Each cluster's rows in time.

use super::bins::Totals;
use super::changes::Survey;
use crate::data::Dataset;
use crate::density::Density;
use crate::em::{Mixture, Order, Posterior};
use crate::simd::{self, Column};

/// One cluster's rows in the bins of one group.
pub(super) struct Presence {
    /// By the fit's posteriors.
    pub fitted: Totals,
    /// By posteriors under constant proportions, into which the fit cannot plant its own trend.
    pub recognised: Totals,
}

/// For each group of `survey`, the presence of each cluster. `shares` are the constant proportions.
pub(super) fn of_clusters<D: Density>(
    mixture: &Mixture<'_, D>,
    shares: &[f64],
    data: &Dataset,
    survey: &Survey,
) -> Vec<Vec<Presence>> {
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
            for (cluster, sums) in sums[group].iter_mut().enumerate() {
                sums[bin][0] += count * block.y[cluster][i];
                sums[bin][1] += count * recognised[cluster][i];
            }
        }
    };
    mixture.visit(data, 0..data.n_blocks(), &|_| ones, Order::Value, &mut add);

    let presence = |sums: Vec<[f64; 2]>| Presence {
        fitted: Totals::of(sums.iter().map(|sum| sum[0])),
        recognised: Totals::of(sums.iter().map(|sum| sum[1])),
    };
    sums.into_iter().map(|clusters| clusters.into_iter().map(presence).collect()).collect()
}
