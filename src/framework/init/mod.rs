//! Where EM begins: partitions of the rows, and the parameters that a partition implies.

mod k_means;
mod segments;
mod standardised;
mod state;

use std::fmt::Debug;

use rand::RngCore;

pub(crate) use k_means::k_means;
pub(crate) use segments::{Segmentation, blocks};
pub(crate) use standardised::{Moments, StandardisedRows, stretches};
pub(crate) use state::{
    Numbering, best_order, fit_proportions, mixture_labels, regularised_labels, state_from,
};

use crate::data::Dataset;
use crate::error::{Result, check_length, require};
use crate::name::short_type_name;
pub(crate) use crate::random::{Random, random_stream};

/// A start of your own, which races with the built-in ones. Give it to
/// [`Builder::add_start`](crate::Builder::add_start); [`crate::check::start`] tests it.
pub trait Initialiser: Debug + Send + Sync {
    /// Each row's group, below `k`. The search fits the parameters to it, and numbers the groups
    /// by time. An error is recorded, and the other starts go on.
    ///
    /// `data` has the features after any preprocessing, and may be a weighted subsample.
    fn partition(&self, data: &Dataset, k: usize, random: &mut dyn RngCore) -> Result<Vec<usize>>;

    /// The name that [`StartRecord::kind`](crate::StartRecord::kind) gives it.
    fn name(&self) -> &'static str {
        short_type_name::<Self>()
    }
}

pub(crate) fn check_partition(labels: &[usize], n_rows: usize, k: usize) -> Result<()> {
    check_length("labels in the partition (one a row)", n_rows, labels.len())?;
    let last = labels.iter().copied().max().unwrap_or(0);
    require(last < k, "a label of the partition", last, &format!("below K = {k}"))
}

/// A built-in way to make a starting partition. None depends on the features' units.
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
