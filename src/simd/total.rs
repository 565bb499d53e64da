//! Sums over the rows of a block.

use super::Column;
use super::vector::{load, splat};

kernel! {
    /// Σᵢ aᵢ.
    pub fn sum<S, 4>(simd, a: &Column) -> f64 {
        let mut total = splat(simd, 0.0);
        for v in simd.vectors() {
            total = total + load(simd, a, v);
        }
        total.sum()
    }
}

kernel! {
    /// Σᵢ aᵢ bᵢ.
    pub fn dot<S, 4>(simd, a: &Column, b: &Column) -> f64 {
        let mut total = splat(simd, 0.0);
        for v in simd.vectors() {
            total = load(simd, a, v).mul_add(load(simd, b, v), total);
        }
        total.sum()
    }
}
