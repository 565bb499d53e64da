//! How closely the rows of one kind can follow a line, which the feature's own spread does not show.

use crate::data::{Dataset, Design, Input};
use crate::error::Result;

/// The rows that are used, unless the covariates need more.
const SAMPLE_ROWS: usize = 512;
/// The share of the rows that a line is fitted to: few enough to be of one kind.
const NEAREST: f64 = 0.2;
/// With fewer rows for each coefficient, a line could pass close to them by chance.
const ROWS_A_COEFFICIENT: usize = 10;
/// The refits to the nearest rows. They only have to find the order of the scatter.
const ROUNDS: usize = 16;

/// For each feature, the deviation from a line of the rows that lie nearest to it. The line is
/// fitted to all the rows, and then again and again to the nearest (least trimmed squares).
pub(super) fn least_deviations(data: &Dataset, inputs: &[Input]) -> Result<Vec<f64>> {
    let least_rows = ROWS_A_COEFFICIENT * (inputs.len() + 1);
    let sample = data.thinned(SAMPLE_ROWS.max(2 * least_rows))?;
    let covariates = sample.numeric_inputs(inputs);
    let of_feature = |j: usize| {
        let mut weights = sample.weights_where_seen(j);
        let mut seen: Vec<usize> = (0..weights.len()).filter(|&i| weights[i] > 0.0).collect();
        let kept = ((NEAREST * seen.len() as f64) as usize).max(least_rows).min(seen.len());
        let mut deviation = f64::MAX;
        for _ in 0..ROUNDS {
            let design = Design::new(&covariates, &weights);
            let residuals = design.residuals(sample.feature(j).collect());
            deviation = deviation.min(design.norm(&residuals) / weights.iter().sum::<f64>().sqrt());
            seen.sort_by(|&a, &b| residuals[a].abs().total_cmp(&residuals[b].abs()));
            weights.fill(0.0);
            seen[..kept].iter().for_each(|&i| weights[i] = sample.weight(i));
        }
        deviation
    };
    Ok((0..sample.n_features()).map(of_feature).collect())
}
