//! How far rows are from independent, which the usual criteria assume.

use nalgebra::{DMatrix, DVector};

use crate::data::Dataset;
use crate::evidence::correlation_time;

/// The correlation time is read from this many stretches of this many consecutive rows.
const STRETCHES: usize = 8;
const STRETCH_ROWS: usize = 2_048;
/// And from this many features, and as many of their products.
const MOST_SERIES: usize = 32;
/// Added to the diagonal of a cluster's covariance, relative to it, since features may repeat.
const JITTER: f64 = 1e-6;

/// The lag-1 correlation of the rows about their own cluster's mean, averaged over the features.
pub(super) fn of_neighbours(data: &Dataset, labels: &[usize]) -> f64 {
    let order = data.time_order();
    let of_feature = |j: usize| {
        let residuals = residuals(data, labels, &order, j);
        let products: f64 = residuals.windows(2).map(|pair| pair[0] * pair[1]).sum();
        let squares: f64 = residuals.iter().map(|x| x * x).sum();
        (squares > 0.0).then(|| products / squares)
    };
    let correlations: Vec<f64> = (0..data.n_features()).filter_map(of_feature).collect();
    correlations.iter().sum::<f64>() / correlations.len().max(1) as f64
}

/// Feature `j` of `rows`, less its mean in each one's cluster; 0 where it is missing.
fn residuals(data: &Dataset, labels: &[usize], rows: &[usize], j: usize) -> Vec<f64> {
    let mut means = vec![(0.0, 0.0); labels.iter().max().map_or(0, |last| last + 1)];
    for &row in rows.iter().filter(|&&row| !data.value(row, j).is_nan()) {
        let (count, mean) = &mut means[labels[row]];
        *count += 1.0;
        *mean += (data.value(row, j) - *mean) / *count;
    }
    let residuals = rows.iter().map(|&row| data.value(row, j) - means[labels[row]].1);
    residuals.map(|x| if x.is_nan() { 0.0 } else { x }).collect()
}

/// The correlation time of what a cluster's mean and covariance are estimated from: its whitened
/// residuals, and their products.
pub(super) fn time_of_scores(data: &Dataset, labels: &[usize]) -> f64 {
    let order = data.time_order();
    let stretches = order.chunks(order.len().div_ceil(STRETCHES));
    let rows: Vec<usize> =
        stretches.flat_map(|rows| rows.iter().take(STRETCH_ROWS)).copied().collect();
    let z = whitened(data, labels, &rows);
    let d = z.len();
    let pairs: Vec<(usize, usize)> = (0..d).flat_map(|a| (0..=a).map(move |b| (a, b))).collect();
    let product = |&(a, b): &(usize, usize)| {
        let products = z[a].iter().zip(&z[b]).map(|(a, b)| a * b);
        let mean = products.clone().sum::<f64>() / rows.len() as f64;
        products.map(|product| product - mean).collect()
    };
    let products: Vec<Vec<f64>> =
        pairs.iter().step_by(pairs.len().div_ceil(MOST_SERIES)).map(product).collect();
    let [means, covariances] = [d, pairs.len()].map(|count| count as f64);
    (means * correlation_time(&z) + covariances * correlation_time(&products))
        / (means + covariances)
}

/// One series a feature, with unit covariance within each cluster.
fn whitened(data: &Dataset, labels: &[usize], rows: &[usize]) -> Vec<Vec<f64>> {
    let d = data.n_features().min(MOST_SERIES);
    let mut z: Vec<Vec<f64>> = (0..d).map(|j| residuals(data, labels, rows, j)).collect();
    for cluster in 0..=labels.iter().copied().max().unwrap_or(0) {
        let places: Vec<usize> =
            (0..rows.len()).filter(|&at| labels[rows[at]] == cluster).collect();
        let mut x = DMatrix::from_fn(d, places.len(), |j, i| z[j][places[i]]);
        let covariance = &x * x.transpose() / places.len().max(1) as f64;
        let jitter: DVector<f64> = covariance.diagonal().map(|v| JITTER * v + f64::MIN_POSITIVE);
        match (covariance + DMatrix::from_diagonal(&jitter)).cholesky() {
            Some(factor) => factor.l_dirty().solve_lower_triangular_unchecked_mut(&mut x),
            None => x.fill(0.0),
        }
        for (&at, column) in places.iter().zip(x.column_iter()) {
            z.iter_mut().zip(column).for_each(|(series, value)| series[at] = *value);
        }
    }
    z
}
