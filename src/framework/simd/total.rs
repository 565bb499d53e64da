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

kernel! {
    /// Σᵢ aᵢ bᵢ, for slices of one length.
    pub(crate) fn dot_of_slices<S, 1>(_simd, a: &[f64], b: &[f64]) -> f64 {
        // Separate sums let the compiler use vectors.
        const SUMS: usize = 16;
        let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<SUMS>(), b.as_chunks::<SUMS>());
        let mut sums = [0.0; SUMS];
        for (a, b) in a.iter().zip(b) {
            for lane in 0..SUMS {
                sums[lane] += a[lane] * b[lane];
            }
        }
        sums.into_iter().chain(a_rest.iter().zip(b_rest).map(|(a, b)| a * b)).sum()
    }
}
