//! A centred moving median.

/// Replaces each of the rows that `order` lists by the median of the `window` around it there.
pub(super) fn smooth(x: &mut [f64], order: &[usize], window: usize) {
    let n = order.len();
    let reach = (window / 2).min(n);
    let mut sorted: Vec<f64> = Vec::new();
    let place = |sorted: &[f64], value: f64| sorted.partition_point(|&other| other < value);
    let mut medians = Vec::with_capacity(n);
    for entering in 0..n + reach {
        if let Some(&row) = order.get(entering) {
            sorted.insert(place(&sorted, x[row]), x[row]);
        }
        let Some(centre) = entering.checked_sub(reach) else { continue };
        if let Some(leaving) = centre.checked_sub(reach + 1) {
            sorted.remove(place(&sorted, x[order[leaving]]));
        }
        medians.push(sorted[(sorted.len() - 1) / 2].midpoint(sorted[sorted.len() / 2]));
    }
    order.iter().zip(medians).for_each(|(&row, median)| x[row] = median);
}
