//! How much log-likelihood counts as evidence, where neighbouring rows may be correlated.

use crate::data::Dataset;

/// Log-likelihood asked for beyond BIC's penalty, since the question is put at every step.
pub(super) const MARGIN: f64 = 10.0;
/// The fewest rows of a cluster; fewer are outliers.
pub(super) const LEAST_ROWS: f64 = 8.0;

/// An autocorrelation within this many standard errors of 0 ends the sum, so that independent rows
/// are taken as such.
const STANDARD_ERRORS: f64 = 2.5;
/// Autocorrelations change slowly at long lags, so one stands for this part of its lag more.
const LAG_STRIDE: usize = 8;

/// The weight that counts as one row.
pub(super) fn row_weight(data: &Dataset) -> f64 {
    data.total_weight() / data.n_rows() as f64
}

/// BIC's penalty, as a log-likelihood, for `parameters` more on `rows` of which each `redundancy`
/// count as one.
pub(super) fn bic_penalty(parameters: usize, rows: usize, redundancy: f64) -> f64 {
    // However few the rows, it stays at AIC's or above.
    let per_parameter = (0.5 * (rows as f64 / redundancy).ln()).max(1.0);
    redundancy * parameters as f64 * per_parameter
}

/// How many consecutive rows tell as much as one independent row: the integrated autocorrelation of
/// the rows about their own cluster's mean, averaged over the features.
///
/// Given the labels of the larger of two models, a real change does not count as correlation.
pub(super) fn redundancy(data: &Dataset, labels: &[usize]) -> f64 {
    let of_feature = |j| integrated_autocorrelation(&residuals(data.feature(j), labels));
    let each: Vec<f64> = (0..data.n_features()).filter_map(of_feature).collect();
    (each.iter().sum::<f64>() / each.len().max(1) as f64).max(1.0)
}

/// Whether a cluster with these `posteriors` lies at random among the other rows. Correlated noise
/// would give it runs of rows, so each row of such a cluster is evidence of its own.
pub(super) fn is_scattered(posteriors: &[f64]) -> bool {
    let (rows, inside) = (posteriors.len() as f64, posteriors.iter().sum::<f64>());
    let centred: Vec<f64> = posteriors.iter().map(|y| y - inside / rows).collect();
    inside.min(rows - inside) >= LEAST_ROWS && integrated_autocorrelation(&centred) == Some(1.0)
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

/// 1 + 2 Σ |ρ| over the first lags; none for residuals that are all 0. The sign is dropped, since
/// rows that alternate still repeat each other's spread.
fn integrated_autocorrelation(residuals: &[f64]) -> Option<f64> {
    let product = |lag: usize| residuals.iter().zip(&residuals[lag..]).map(|(a, b)| a * b).sum();
    let squares: f64 = product(0);
    if squares == 0.0 {
        return None;
    }
    let chance = STANDARD_ERRORS / (residuals.len() as f64).sqrt();
    let (mut lag, mut sum) = (1, 0.0);
    while lag < residuals.len() {
        let correlation = (product(lag) / squares).abs();
        if correlation <= chance {
            break;
        }
        let stride = 1 + lag / LAG_STRIDE;
        sum += stride as f64 * correlation;
        lag += stride;
    }
    Some(1.0 + 2.0 * sum)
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
            let found = integrated_autocorrelation(&series).unwrap();
            assert!((found / expected - 1.0).abs() < 0.2, "{found} for {expected}");
        }
    }
}
