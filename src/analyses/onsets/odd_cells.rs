//! Cells that deserve a note: wild values, which a fit must not see, and gaps.

use crate::data::Dataset;
use crate::density::Description;
use crate::detect::{FEWEST_ROWS, quantile};

/// A value is wild if it lies this many ranges beyond the rest of its feature.
const WILD: f64 = 10.0;

/// The row and feature of each wild value. They are too few to be a kind, and would draw a
/// cluster's mean and variance to themselves.
pub(super) fn wild(data: &Dataset, description: &Description) -> Vec<(usize, usize)> {
    let of_feature = |j: usize| {
        let present: Vec<f64> = data.feature(j).filter(|x| !x.is_nan()).collect();
        let share = (FEWEST_ROWS - 1) as f64 / present.len() as f64;
        if share > 0.1 || description.support(j).is_discrete() {
            return Vec::new();
        }
        let (low, high) = (quantile(present.clone(), share), quantile(present, 1.0 - share));
        let is_wild = |x: f64| high > low && f64::max(low - x, x - high) > WILD * (high - low);
        data.feature(j).enumerate().filter(|&(_, x)| is_wild(x)).map(|(row, _)| (row, j)).collect()
    };
    (0..data.n_features()).flat_map(of_feature).collect()
}

/// The rows that lack a feature.
#[derive(Clone, Debug)]
pub(super) struct Gap {
    pub feature: String,
    pub rows: usize,
    /// The times of the first and the last.
    pub times: (f64, f64),
}

/// The gaps, the largest first.
pub(super) fn gaps(data: &Dataset, times: &[f64]) -> Vec<Gap> {
    let of_feature = |(j, name): (usize, &String)| {
        let missing = data.feature(j).zip(times).filter(|(x, _)| x.is_nan()).map(|(_, &time)| time);
        let times = (missing.clone().reduce(f64::min)?, missing.clone().reduce(f64::max)?);
        Some(Gap { feature: name.clone(), rows: missing.count(), times })
    };
    let names = if data.has_missing() { data.feature_names() } else { &[] };
    let mut gaps: Vec<Gap> = names.iter().enumerate().filter_map(of_feature).collect();
    gaps.sort_by_key(|gap| std::cmp::Reverse(gap.rows));
    gaps
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_far_value_is_wild_but_a_far_kind_is_not() {
        let with_far = |count: u32| {
            let values = (0..500).map(|row| if row < count { 1e4 } else { f64::from(row % 7) });
            wild(&Dataset::from_columns(vec![values.collect()]).unwrap(), &Description::default())
        };
        assert_eq!(with_far(1), [(0, 0)]);
        assert_eq!(with_far(20), []);
    }
}
