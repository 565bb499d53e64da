//! Filling missing values, which are NaN, from the nearest row.

/// Fills `values` from the row nearest in `times`, or in the file if there are no times. A tie goes
/// to the earlier row. Returns how many were filled, or `None` if there is nothing to fill from.
pub(super) fn nearest(values: &mut [f64], times: Option<&[f64]>) -> Option<usize> {
    let missing: Vec<_> = (0..values.len()).filter(|&row| values[row].is_nan()).collect();
    if missing.is_empty() {
        return Some(0);
    }
    let time = |row: usize| times.map_or(row as f64, |times| times[row]);
    let mut donors: Vec<_> = (0..values.len()).filter(|&row| !values[row].is_nan()).collect();
    donors.sort_by(|&a, &b| time(a).total_cmp(&time(b)));
    for &row in &missing {
        let after = donors.partition_point(|&donor| (time(donor), donor) < (time(row), row));
        let around = &donors[after.saturating_sub(1)..donors.len().min(after + 1)];
        let distance = |donor: usize| (time(donor) - time(row)).abs();
        values[row] =
            values[*around.iter().min_by(|&&a, &&b| distance(a).total_cmp(&distance(b)))?];
    }
    Some(missing.len())
}
