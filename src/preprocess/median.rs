//! A centred moving median.

/// The median of the `window` values around each one, with neighbours as `order` lists the rows.
pub(super) fn moving_median(x: &[f64], order: &[usize], window: usize) -> Vec<f64> {
    let (n, reach) = (x.len(), (window / 2).min(x.len()));
    let mut sorted: Vec<f64> = Vec::new();
    let place = |sorted: &[f64], value: f64| sorted.partition_point(|&other| other < value);
    let mut medians = vec![0.0; n];
    for entering in 0..n + reach {
        if let Some(&row) = order.get(entering) {
            sorted.insert(place(&sorted, x[row]), x[row]);
        }
        let Some(centre) = entering.checked_sub(reach) else { continue };
        if let Some(leaving) = centre.checked_sub(reach + 1) {
            sorted.remove(place(&sorted, x[order[leaving]]));
        }
        medians[order[centre]] = sorted[(sorted.len() - 1) / 2].midpoint(sorted[sorted.len() / 2]);
    }
    medians
}
