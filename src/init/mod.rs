//! Where EM begins: partitions of the rows, and the parameters that a partition implies.

mod k_means;
mod segments;
mod standardised;
mod state;

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

pub(crate) use k_means::k_means;
pub(crate) use segments::{Segmentation, blocks};
pub(crate) use standardised::{Moments, StandardisedRows, stretches};
pub(crate) use state::{
    Numbering, best_order, fit_proportions, mixture_labels, regularised_labels, state_from,
};

/// A way to make a starting partition. None depends on the features' units.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Start {
    /// A mixture of the same density with constant proportions.
    Mixture,
    /// k-means on standardised features.
    KMeans,
    /// Stretches of time with equal numbers of rows; later starts move the cuts at random.
    Blocks,
    /// The likeliest cut of the timeline into Gaussian segments; later starts cut finer, then
    /// merge segments that look alike.
    Segments,
}

impl Start {
    /// The name that [`StartRecord::kind`](crate::StartRecord::kind) gives it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Mixture => "gmm",
            Self::KMeans => "kmeans",
            Self::Blocks => "blocks",
            Self::Segments => "segments",
        }
    }
}

/// Each row's group.
pub(crate) type Labels = Vec<usize>;

pub(crate) type Random = Xoshiro256PlusPlus;

/// The `index`-th random stream of `seed`, so that no start depends on what another one drew.
pub(crate) fn random_stream(seed: u64, index: u64) -> Random {
    let seed = rand::RngCore::next_u64(&mut Random::seed_from_u64(seed));
    Random::seed_from_u64(seed.wrapping_add(index))
}
