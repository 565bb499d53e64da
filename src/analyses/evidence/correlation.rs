//! How far neighbouring rows are from independent.

use crate::simd::dot_of_slices;

/// Lags are taken in this many pairs; a longer memory is read from sums of neighbours.
const PAIRS: usize = 8;
const NEIGHBOURS: usize = 4;

/// The variance of the total of a series of residuals, added up over `series`: the sum of their
/// products at every lag, cut off where a pair of lags first adds up to 0 or less (Geyer's initial
/// positive sequence).
fn long_run_variance(series: &[Vec<f64>]) -> f64 {
    let with_next: Vec<Vec<f64>> = series.iter().map(|x| plus_next(x)).collect();
    let mut variance = -squares(series);
    for pair in 0..PAIRS {
        let sum: f64 = series.iter().zip(&with_next).map(|(x, y)| lagged(x, y, 2 * pair)).sum();
        if sum <= 0.0 {
            return variance.max(0.0);
        }
        variance += 2.0 * sum;
    }
    let coarser = |x: &Vec<f64>| x.chunks(NEIGHBOURS).map(|run| run.iter().sum()).collect();
    variance.max(long_run_variance(&series.iter().map(coarser).collect::<Vec<_>>()))
}

/// The integrated autocorrelation, 1 at the least: how many rows tell as much as one independent row.
pub(crate) fn correlation_time(series: &[Vec<f64>]) -> f64 {
    (long_run_variance(series) / squares(series)).max(1.0)
}

fn squares(series: &[Vec<f64>]) -> f64 {
    series.iter().map(|x| dot_of_slices(x, x)).sum()
}

/// xᵢ + xᵢ₊₁, whose product with x at one lag is that of x with itself at a pair of lags.
fn plus_next(x: &[f64]) -> Vec<f64> {
    x.iter().zip(x.iter().skip(1)).map(|(x, next)| x + next).chain(x.last().copied()).collect()
}

fn lagged(early: &[f64], late: &[f64], lag: usize) -> f64 {
    let late = late.get(lag..).unwrap_or_default();
    dot_of_slices(&early[..late.len()], late)
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::random::random_stream;

    #[test]
    fn an_autoregression_has_the_time_that_its_formula_gives() {
        for phi in [0.0, 0.5, 0.95] {
            let mut random = random_stream(1, 0);
            let step = |x: &f64| Some(phi * x + random.random_range(-1.0..1.0));
            let series = std::iter::successors(Some(0.0), step).take(400_000).collect();
            let expected = (1.0 + phi) / (1.0 - phi);
            approx::assert_relative_eq!(correlation_time(&[series]), expected, max_relative = 0.1);
        }
    }
}
