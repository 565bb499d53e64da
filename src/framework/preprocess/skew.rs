//! asinh(x / s): like the logarithm above s, and straight through 0.

use crate::data::{Dataset, spread_places};

/// A feature is worth transforming from this skewness on.
const SKEWED: f64 = 1.0;
/// The scale s is this quantile of the sizes that are not 0: the unit of a feature that counts,
/// and not moved by one value that is 0 but for rounding.
const SMALL: f64 = 0.01;
/// The rows that the scale and the skewness are read from.
const ROWS: usize = 100_000;

fn sample(data: &Dataset, j: usize) -> Vec<f64> {
    let rows = spread_places(data.n_rows(), ROWS).into_iter().filter(|&row| data.weight(row) > 0.0);
    rows.map(|row| data.value(row, j)).filter(|x| !x.is_nan()).collect()
}

/// The scale s of feature `j`.
pub(super) fn scale(data: &Dataset, j: usize) -> f64 {
    let mut sizes: Vec<f64> =
        sample(data, j).iter().map(|x| x.abs()).filter(|x| x.is_normal()).collect();
    sizes.sort_unstable_by(f64::total_cmp);
    sizes.get((SMALL * sizes.len() as f64) as usize).copied().unwrap_or(1.0)
}

fn skewness(values: &[f64]) -> f64 {
    let n = values.len() as f64;
    let mean = values.iter().sum::<f64>() / n;
    let moment = |power| values.iter().map(|x| (x - mean).powi(power)).sum::<f64>() / n;
    moment(3) / moment(2).powf(1.5)
}

/// The scale s of feature `j`, if that is never negative and is skewed, and asinh halves its skew.
pub(crate) fn scale_if_skewed(data: &Dataset, j: usize) -> Option<f64> {
    let values = sample(data, j);
    let skew = skewness(&values);
    let is_skewed = skew > SKEWED && values.iter().all(|&x| x >= 0.0);
    let scale = is_skewed.then(|| scale(data, j))?;
    let transformed: Vec<f64> = values.iter().map(|x| (x / scale).asinh()).collect();
    (skewness(&transformed).abs() < skew / 2.0).then_some(scale)
}
