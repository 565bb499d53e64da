//! What the changes leave over: features that drift or have a season, and correlated rows.

use std::collections::BTreeMap;

use super::correlation::correlation_time;
use crate::data::spread_places;
use crate::detect::{Record, Wander, quantile};
use crate::simd::dot_of_slices;

/// A feature is worth a mention once this share of its variance is slow.
const NOTICEABLE: f64 = 0.15;
/// A season is sought in this many rows, and then in as many means of blocks of them.
const SEASON_ROWS: usize = 2_048;

#[derive(Clone, Debug)]
pub(crate) struct Drift {
    /// The features that move slowly, the most restless first.
    pub features: Vec<usize>,
    /// The rows after which the first of those repeats itself, if it does.
    pub season: Option<usize>,
    /// How many rows tell as much as one independent row, in the median feature.
    pub correlation_time: f64,
}

impl Drift {
    /// Of the rows about the mean of their `cells`. `features` are those of the record's columns.
    pub fn of<C: Ord + Sync>(record: &Record, cells: &[C], features: &[usize]) -> Self {
        let shares = Wander::within(record, cells).shares;
        let mut slow: Vec<usize> = (0..shares.len()).filter(|&j| shares[j] >= NOTICEABLE).collect();
        slow.sort_by(|&a, &b| shares[b].total_cmp(&shares[a]));
        let mut drift = Self {
            features: Vec::new(),
            season: slow.first().and_then(|&j| season(&residuals(record.feature(j), cells))),
            correlation_time: typical_correlation(record, cells),
        };
        for j in slow {
            if !drift.features.contains(&features[j]) {
                drift.features.push(features[j]);
            }
        }
        drift
    }
}

/// The median feature's correlation time, about the mean of the rows' `cells`.
pub(super) fn typical_correlation<C: Ord>(record: &Record, cells: &[C]) -> f64 {
    let of_feature = |j: usize| correlation_time(&[residuals(record.feature(j), cells)]);
    let times: Vec<f64> =
        spread_places(record.n_features(), 32).into_iter().map(of_feature).collect();
    if times.is_empty() { 1.0 } else { quantile(times, 0.5) }
}

/// What is left of a feature that is constant in each cell is rounding, and is set to 0.
fn residuals<C: Ord>(values: Vec<f64>, cells: &[C]) -> Vec<f64> {
    let mut sums: BTreeMap<&C, (f64, f64)> = BTreeMap::new();
    for (x, cell) in values.iter().zip(cells) {
        let (sum, count) = sums.entry(cell).or_default();
        *sum += x;
        *count += 1.0;
    }
    let residuals = values.iter().zip(cells).map(|(x, cell)| x - sums[cell].0 / sums[cell].1);
    residuals.map(|x| if x.abs() < 1e-9 { 0.0 } else { x }).collect()
}

/// The lag at which a centred series, having turned against itself, is nearly as like itself again
/// as it is at the next row. It must repeat at least three times.
fn season(series: &[f64]) -> Option<usize> {
    let of_blocks = |length: usize| {
        let x: Vec<f64> =
            series.chunks(length).take(SEASON_ROWS).map(|block| block.iter().sum()).collect();
        let covariance =
            |lag: usize| dot_of_slices(&x[lag..], &x[..x.len() - lag]) / (x.len() - lag) as f64;
        let lags = (1..x.len() / 3).map(|lag| (lag, covariance(lag)));
        let second_hump = lags
            .skip_while(|it| it.1 > 0.0)
            .skip_while(|it| it.1 <= 0.0)
            .take_while(|it| it.1 > 0.0);
        let (lag, peak) = second_hump.max_by(|a, b| a.1.total_cmp(&b.1))?;
        (peak > 0.7 * covariance(1) && covariance(1) > NOTICEABLE * covariance(0))
            .then_some(lag * length)
    };
    of_blocks(1).or_else(|| of_blocks(series.len().div_ceil(SEASON_ROWS)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sine_has_its_period_and_a_line_has_none() {
        let sine = |period: f64, n: u32| {
            Vec::from_iter((0..n).map(|i| (std::f64::consts::TAU * f64::from(i) / period).sin()))
        };
        assert_eq!(season(&sine(24.0, 720)), Some(24));
        assert!(season(&sine(5000.0, 40_000)).is_some_and(|rows| rows.abs_diff(5000) < 100));
        assert_eq!(season(&Vec::from_iter((-300..300).map(f64::from))), None);
    }
}
