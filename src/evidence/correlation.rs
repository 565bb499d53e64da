//! How far neighbouring rows are from independent.

/// Lags are taken in this many pairs; a longer memory is read from sums of neighbours.
const PAIRS: usize = 8;
const NEIGHBOURS: usize = 4;

/// The variance of the total of a series of residuals, added up over `series`: the sum of their
/// products at every lag, cut off where a pair of lags first adds up to 0 or less (Geyer's initial
/// positive sequence).
pub(crate) fn long_run_variance(series: &[Vec<f64>]) -> f64 {
    let products = |lag| products(series, lag);
    let mut variance = -products(0);
    for pair in 0..PAIRS {
        let sum = products(2 * pair) + products(2 * pair + 1);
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
    (long_run_variance(series) / products(series, 0)).max(1.0)
}

/// Σ xᵢ xᵢ₊ₗ over all the series, for a lag l.
fn products(series: &[Vec<f64>], lag: usize) -> f64 {
    let of_one = |x: &Vec<f64>| dot(x, x.get(lag..).unwrap_or_default());
    series.iter().map(of_one).sum()
}

/// Over the length of `b`, which is the shorter. Separate sums let the compiler use vectors.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a, a_rest) = a[..b.len()].as_chunks::<8>();
    let (b, b_rest) = b.as_chunks::<8>();
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        sums.iter_mut().zip(a.iter().zip(b)).for_each(|(sum, (a, b))| *sum += a * b);
    }
    sums.into_iter().chain(a_rest.iter().zip(b_rest).map(|(a, b)| a * b)).sum()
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
