//! What the densities of whole numbers share.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use statrs::function::gamma::ln_gamma;

use crate::data::Dataset;
use crate::error::{Error, Result};

/// The end of the negative binomial's table of counts.
pub(super) const MAX_COUNT: f64 = u32::MAX as f64;

/// The least mean or probability: too little to change a fit, and no new row is impossible.
pub(super) const LEAST_RATE: f64 = 1e-10;

/// Fails on the first value that is not missing, nor a whole number from 0 to `most` of its feature.
pub(super) fn require_counts(
    data: &Dataset,
    most: impl Fn(usize) -> f64,
    needed_by: &'static str,
) -> Result<()> {
    for (j, column) in data.feature_names().iter().enumerate() {
        let most = most(j);
        let is_sound = |x: f64| x.is_nan() || (0.0..=most).contains(&x) && x.fract() == 0.0;
        if let Some((row, value)) = data.feature(j).enumerate().find(|&(_, x)| !is_sound(x)) {
            return Err(Error::NotACount { row, column: column.clone(), value, most, needed_by });
        }
    }
    Ok(())
}

/// ln x!, and 0 for a missing x.
#[inline]
pub(super) fn ln_factorial(x: f64) -> f64 {
    /// Covers most counts, and stays in the nearest cache.
    const TABULATED: usize = 1024;
    static TABLE: LazyLock<[f64; TABULATED]> = LazyLock::new(|| {
        std::array::from_fn(|x| if x < 2 { 0.0 } else { ln_gamma(x as f64 + 1.0) })
    });
    TABLE.get(x as usize).copied().unwrap_or_else(|| ln_gamma(x + 1.0))
}

/// ln x! − (x ln x − x), for x > 0. It is small, so a large count's ln f can be written with it and
/// with [`ln_ratio`] in terms that do not cancel (after Loader).
pub(super) fn stirling_rest(x: f64) -> f64 {
    /// From here on, three terms of Stirling's series are exact to rounding.
    const SERIES: f64 = 64.0;
    if x < SERIES {
        return ln_gamma(x + 1.0) - x * x.ln() + x;
    }
    let per_square = (x * x).recip();
    0.5 * (TAU * x).ln() + (1.0 / 12.0 - per_square * (1.0 / 360.0 - per_square / 1260.0)) / x
}

/// ln(a/b), given `gap` = a − b to more digits than their difference would have.
pub(super) fn ln_ratio(a: f64, b: f64, gap: f64) -> f64 {
    if gap.abs() < 0.5 * b { (gap / b).ln_1p() } else { a.ln() - b.ln() }
}
