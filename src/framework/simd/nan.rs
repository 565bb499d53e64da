//! Finding out whether a block has missing features.

use super::Column;
use super::vector::{load, splat};

kernel! {
    /// Whether any value is NaN or infinite.
    pub fn has_nan<S, 8>(simd, x: &[Column]) -> bool {
        let zero = splat(simd, 0.0);
        let mut total = zero;
        for x in x {
            for v in simd.vectors() {
                total = load(simd, x, v).mul_add(zero, total);
            }
        }
        total.sum().is_nan()
    }
}
