//! The marks on an axis, and the round steps between them.

use super::text::magnitude;

pub(super) struct Tick {
    pub at: f64,
    /// Empty for a minor tick.
    pub label: String,
    /// A second line, such as the date under a time of day.
    pub below: String,
}

impl Tick {
    pub fn new(at: f64, label: String) -> Self {
        Self { at, label, below: String::new() }
    }
}

/// The first of 1, 2, 5, 10, 20, … times a power of ten that is `least` or more.
pub(super) fn round_step(least: f64) -> f64 {
    let unit = 10f64.powi(magnitude(least));
    unit * [1.0, 2.0, 5.0].into_iter().find(|step| step * unit >= least * 0.999_999).unwrap_or(10.0)
}

/// The multiples of `step` from `low` to `high`.
pub(super) fn multiples(low: f64, high: f64, step: f64) -> impl Iterator<Item = f64> {
    let first = (low / step - 1e-9).ceil();
    (0..100).map(move |i| (first + f64::from(i)) * step).filter(move |&at| at <= high + 1e-9 * step)
}
