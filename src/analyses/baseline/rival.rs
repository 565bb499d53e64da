//! The rival methods, set up as in the paper.

use std::ops::RangeInclusive;

use rayon::prelude::*;

use super::gustafson_kessel;
use super::ward::{MAX_WARD_ROWS, Tree};
use crate::data::{Dataset, Summary};
use crate::density::Gaussian;
use crate::error::{Error, Result};
use crate::init::{Labels, k_means, random_stream};
use crate::metrics::argmax;
use crate::model::{Builder, Fit, MAX_CLUSTERS, check_count};
use crate::proportion::Constant;

/// The paper keeps the best of this many runs of k-means, and of the mixture.
const RUNS: usize = 10;
const LLOYD_ITERATIONS: usize = 300;

/// A standard clustering method. It sees the features as they are and the rows' weights, and
/// neither times nor known clusters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rival {
    /// k-means: the least sum of squares of 10 runs from k-means++ seeds.
    KMeans,
    /// A Gaussian mixture with full covariances and constant proportions: the best of 10 starts.
    GaussianMixture,
    /// Hierarchical clustering with Ward's linkage, of at most [`MAX_WARD_ROWS`] rows.
    Ward,
    /// Gustafson–Kessel fuzzy clustering with fuzziness 1.5, started from the Gaussian mixture.
    GustafsonKessel,
}

impl Rival {
    /// Every rival, in the order of the paper's tables.
    pub const ALL: &[Self] =
        &[Self::KMeans, Self::GaussianMixture, Self::Ward, Self::GustafsonKessel];

    /// `kmeans`, `gmm`, `ward` or `gustafson-kessel`.
    pub fn name(self) -> &'static str {
        match self {
            Self::KMeans => "kmeans",
            Self::GaussianMixture => "gmm",
            Self::Ward => "ward",
            Self::GustafsonKessel => "gustafson-kessel",
        }
    }

    /// Each row's cluster, from 0 to `k` − 1. Ward linkage has no use for `seed`.
    pub fn labels(self, data: &Dataset, k: usize, seed: u64) -> Result<Vec<usize>> {
        Ok(partitions(&[self], data, k..=k, seed)?.swap_remove(0).swap_remove(0))
    }

    pub(super) fn check_size(self, data: &Dataset) -> Result<()> {
        let found = data.n_rows();
        if self == Self::Ward && found > MAX_WARD_ROWS {
            return Err(Error::TooLarge {
                what: "rows for Ward linkage",
                found,
                limit: MAX_WARD_ROWS,
            });
        }
        Ok(())
    }
}

/// For each rival, its partition at each K. Ward's tree and each mixture are made once.
pub(super) fn partitions(
    rivals: &[Rival],
    data: &Dataset,
    ks: RangeInclusive<usize>,
    seed: u64,
) -> Result<Vec<Vec<Labels>>> {
    ks.clone().try_for_each(|k| check_count("clusters", k, MAX_CLUSTERS))?;
    if data.n_rows() < *ks.end() {
        return Err(Error::TooFewRows { rows: data.n_rows(), k: *ks.end() });
    }
    rivals.iter().try_for_each(|rival| rival.check_size(data))?;
    let data = &features_and_weights(data)?;
    // This also refuses features whose squares would overflow.
    let summary = Summary::of(data)?;

    let ks: Vec<usize> = ks.collect();
    let mut mixtures: Vec<Fit<Gaussian, Constant>> = Vec::new();
    if rivals.iter().any(|rival| matches!(rival, Rival::GaussianMixture | Rival::GustafsonKessel)) {
        for &k in &ks {
            let builder = Builder::new(Gaussian::default(), Constant, k);
            mixtures.push(builder.n_starts(RUNS).refine(false).seed(seed).fit(data)?);
        }
    }
    let of_rival = |rival: &Rival| match rival {
        Rival::KMeans => Ok(ks.iter().map(|&k| best_k_means(data, k, seed)).collect()),
        Rival::GaussianMixture => mixtures.iter().map(|mixture| mixture.labels(data)).collect(),
        Rival::Ward => {
            let tree = Tree::grow(data);
            Ok(ks.iter().map(|&k| tree.cut(k)).collect())
        }
        Rival::GustafsonKessel => (mixtures.par_iter())
            .map(|mixture| gustafson_kessel::labels(data, &summary, mixture.components()))
            .collect::<Vec<_>>()
            .into_iter()
            .collect(),
    };
    rivals.iter().map(of_rival).collect()
}

fn features_and_weights(data: &Dataset) -> Result<Dataset> {
    let columns = (0..data.n_features()).map(|j| data.feature(j).collect()).collect();
    let bare = Dataset::from_columns::<f64>(columns)?.with_feature_names(data.feature_names())?;
    match data.weights() {
        Some(weights) => bare.with_weights(weights),
        None => Ok(bare),
    }
}

fn best_k_means(data: &Dataset, k: usize, seed: u64) -> Labels {
    let run = |run| k_means(data, k, LLOYD_ITERATIONS, &mut random_stream(seed, run as u64));
    let mut runs: Vec<_> = (0..RUNS).into_par_iter().map(run).collect();
    runs.swap_remove(argmax(runs.iter().map(|(_, inertia)| -inertia))).0
}
