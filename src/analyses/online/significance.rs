//! How much log-likelihood counts as evidence, where neighbouring rows may be correlated.

use crate::data::Dataset;
use crate::detect::FEWEST_ROWS;
use crate::evidence::correlation_time;

/// Log-likelihood asked for beyond BIC's penalty, since the question is put at every step.
pub(super) const MARGIN: f64 = 10.0;
/// The fewest rows of a cluster; fewer are outliers.
pub(super) const LEAST_ROWS: f64 = FEWEST_ROWS as f64;
/// A correlation time under this is taken for that of independent rows, which is never measured as
/// exactly 1.
const INDEPENDENT: f64 = 1.5;

/// BIC's penalty, as a log-likelihood, for `parameters` more on `rows` of which each `redundancy`
/// count as one.
pub(super) fn bic_penalty(parameters: usize, rows: usize, redundancy: f64) -> f64 {
    // However few the rows, it stays at AIC's or above.
    let per_parameter = (0.5 * (rows as f64 / redundancy).ln()).max(1.0);
    redundancy * parameters as f64 * per_parameter
}

/// How many consecutive rows tell as much as one independent row: the correlation time of
/// the rows about their own cluster's mean, averaged over the features.
///
/// Given the labels of the larger of two models, a real change does not count as correlation.
pub(super) fn redundancy(data: &Dataset, labels: &[usize]) -> f64 {
    let of_feature = |j| {
        let residuals = residuals(data.feature(j), labels);
        // Rows that alternate still repeat each other's spread.
        let alternating =
            residuals.iter().zip([1.0, -1.0].iter().cycle()).map(|(x, sign)| x * sign);
        correlation_time(&[alternating.collect()]).max(correlation_time(&[residuals]))
    };
    let mean = (0..data.n_features()).map(of_feature).sum::<f64>() / data.n_features() as f64;
    if mean < INDEPENDENT { 1.0 } else { mean }
}

/// Whether a cluster with these `posteriors` lies at random among the other rows. Correlated noise
/// would give it runs of rows, so each row of such a cluster is evidence of its own.
pub(super) fn is_scattered(posteriors: &[f64]) -> bool {
    let (rows, inside) = (posteriors.len() as f64, posteriors.iter().sum::<f64>());
    let centred: Vec<f64> = posteriors.iter().map(|y| y - inside / rows).collect();
    inside.min(rows - inside) >= LEAST_ROWS && correlation_time(&[centred]) < INDEPENDENT
}

/// 0 where a value is missing.
fn residuals(values: impl Iterator<Item = f64> + Clone, labels: &[usize]) -> Vec<f64> {
    let k = labels.iter().max().map_or(0, |last| last + 1);
    let (mut counts, mut means) = (vec![0.0; k], vec![0.0; k]);
    for (x, &label) in values.clone().zip(labels).filter(|(x, _)| !x.is_nan()) {
        counts[label] += 1.0;
        means[label] += (x - means[label]) / counts[label];
    }
    values.zip(labels).map(|(x, &label)| if x.is_nan() { 0.0 } else { x - means[label] }).collect()
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::init::random_stream;

    #[test]
    fn an_autoregression_has_the_redundancy_of_its_formula() {
        for rho in [0.0, 0.5, -0.8, 0.95_f64] {
            let random = &mut random_stream(1, 0);
            let next = |x: &f64| Some(rho * x + random.random_range(-1.0..1.0));
            let series: Vec<f64> = std::iter::successors(Some(0.0), next).take(100_000).collect();
            let expected = (1.0 + rho.abs()) / (1.0 - rho.abs());
            let found = redundancy(&Dataset::from_columns(vec![series]).unwrap(), &[0; 100_000]);
            assert!((found / expected - 1.0).abs() < 0.2, "{found} for {expected}");
        }
    }
}
