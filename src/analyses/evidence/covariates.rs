//! Whether the covariates of the proportions, such as the load, explain a change away.

use std::ops::Range;

use crate::data::{Dataset, Input};
use crate::density::Gaussian;
use crate::detect::Detection;
use crate::error::Result;
use crate::model::Builder;
use crate::proportion::{Constant, WithCovariates};

/// Whether a logistic regression of the change's rows on the covariates gains too little by also
/// knowing which rows come after the change. `rows` are its group's in `sample`.
pub(super) fn explains(
    sample: &Dataset,
    context: &[Input],
    rows: Range<usize>,
    change: &Detection,
    alpha: f64,
) -> bool {
    let covariate = |input: &Input| match input {
        Input::Covariate(name) => Some(sample.covariate(name)?[rows.clone()].to_vec()),
        _ => None,
    };
    let mut covariates: Vec<Vec<f64>> = context.iter().filter_map(covariate).collect();
    covariates.retain(|values| values.iter().any(|&it| it != values[0]));
    if covariates.is_empty() {
        return false;
    }
    let mut labels = vec![0; rows.len()];
    change.rows.iter().for_each(|&row| labels[row] = 1);
    let without = log_likelihood(&labels, &covariates);
    covariates.push((0..rows.len()).map(|row| f64::from(row >= change.at)).collect());
    let (Ok(without), Ok(with)) = (without, log_likelihood(&labels, &covariates)) else {
        return false;
    };
    // The change could have been at any row.
    rows.len() as f64 * (without - with).exp() >= alpha
}

/// A mixture whose rows all have a known cluster, and the same feature, is a logistic regression.
fn log_likelihood(labels: &[usize], covariates: &[Vec<f64>]) -> Result<f64> {
    let mut data = Dataset::from_columns(vec![vec![0.0; labels.len()]])?
        .with_known_clusters(labels.iter().copied().map(Some))?;
    for (name, values) in covariates.iter().enumerate() {
        data = data.with_covariate(name.to_string(), values)?;
    }
    let logit = WithCovariates::new(Constant, (0..covariates.len()).map(|name| name.to_string()));
    let builder = Builder::new(Gaussian::default(), logit, 2).start_from_partition(labels);
    Ok(builder.tol(1e-6).fit(&data)?.log_likelihood())
}
