//! Choosing the features to take the asinh of.

use crate::data::Dataset;
use crate::density::Density;
use crate::error::Result;
use crate::model::Builder;
use crate::preprocess::scale_if_skewed;
use crate::proportion::Constant;

/// The rows that the density is tried on.
const SAMPLE_ROWS: usize = 2_000;
/// No density of counts, classes or sizes allows this value.
const NEGATIVE_FRACTION: f64 = -1.5;

/// The names of the skewed features that `density` takes to be any real number. A density of counts
/// or sizes expects the skew, and would not take the transformed values.
pub(super) fn features_to_compress<D: Density>(density: &D, data: &Dataset) -> Result<Vec<String>> {
    let skewed: Vec<usize> =
        (0..data.n_features()).filter(|&j| scale_if_skewed(data, j).is_some()).collect();
    if skewed.is_empty() {
        return Ok(Vec::new());
    }
    let sample = data.thinned(SAMPLE_ROWS)?.into_owned().without_weights_or_known();
    // The fit itself will say what is wrong with the rows or the density.
    let Ok(model) = Builder::new(density.clone(), Constant, 1).max_iter(1).fit(&sample) else {
        return Ok(Vec::new());
    };
    let first = sample.select_rows(&[0])?;
    let takes_any_number = |&j: &usize| {
        let mut row = first.row(0);
        row[j] = NEGATIVE_FRACTION;
        let probe = first.with_features(row.into_iter().map(|x| vec![x]).collect());
        probe.and_then(|probe| model.ln_density(&probe)).is_ok()
    };
    Ok(skewed
        .into_iter()
        .filter(takes_any_number)
        .map(|j| data.feature_names()[j].clone())
        .collect())
}
