//! How far rows are from independent, which every criterion assumes.

use crate::data::Dataset;

/// The lag-1 correlation of the rows about their own cluster's mean, averaged over the features.
pub(super) fn of_neighbours(data: &Dataset, labels: &[usize]) -> f64 {
    let (order, k) = (data.time_order(), labels.iter().max().map_or(0, |last| last + 1));
    let of_feature = |j: usize| {
        let mut means = vec![(0.0, 0.0); k];
        for (x, &label) in data.feature(j).zip(labels).filter(|(x, _)| !x.is_nan()) {
            let (count, mean) = &mut means[label];
            *count += 1.0;
            *mean += (x - *mean) / *count;
        }
        let residual = |row: usize| {
            let x = data.value(row, j);
            if x.is_nan() { 0.0 } else { x - means[labels[row]].1 }
        };
        let products: f64 =
            order.windows(2).map(|pair| residual(pair[0]) * residual(pair[1])).sum();
        let squares: f64 = order.iter().map(|&row| residual(row).powi(2)).sum();
        (squares > 0.0).then(|| products / squares)
    };
    let correlations: Vec<f64> = (0..data.n_features()).filter_map(of_feature).collect();
    correlations.iter().sum::<f64>() / correlations.len().max(1) as f64
}
