//! Choosing the features to take the asinh of.

use crate::data::Dataset;
use crate::density::{Density, Support};
use crate::error::Result;
use crate::preprocess::scale_if_skewed;

/// The names of the skewed features that `density` declares to be any real number. A density of
/// counts, sizes or angles would not take the transformed values.
pub(super) fn features_to_compress<D: Density>(density: &D, data: &Dataset) -> Result<Vec<String>> {
    let description = density.describe();
    // The asinh would move the rows off a point mass, such as a given limit, anywhere but at 0.
    let is_free = |&j: &usize| {
        description.support(j) == Support::Real
            && description.point_masses(j).iter().all(|&value| value == 0.0)
    };
    let skewed =
        (0..data.n_features()).filter(is_free).filter(|&j| scale_if_skewed(data, j).is_some());
    Ok(skewed.map(|j| data.feature_names()[j].clone()).collect())
}
