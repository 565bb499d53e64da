//! The sigmoid pass and log-sum-exp.

use super::Column;
use super::vector::{load, splat, vectors};

/// e^`NEGLIGIBLE` ≈ 2e-22 vanishes beside 1. Making it an exact zero lets later passes skip whole
/// blocks, and keeps slow subnormal numbers out of them.
const NEGLIGIBLE: f64 = -50.0;

kernel! {
    /// Writes ln σ(z) and its derivative σ(−z), each to an absolute error of a few ulp of 1.
    pub fn ln_sigmoid<S>(simd, z: &Column, value: &mut Column, slope: &mut Column) -> () {
        let (zero, one) = (splat(simd, 0.0), splat(simd, 1.0));
        let (mut low, mut high) = (load(simd, z, 0), load(simd, z, 0));
        for v in 1..vectors::<S>() {
            (low, high) = (low.min(load(simd, z, v)), high.max(load(simd, z, v)));
        }
        // Most blocks lie wholly before or after a sharp onset.
        if low.smallest() > -NEGLIGIBLE {
            (*value, *slope) = (Column::ZERO, Column::ZERO);
        } else if high.largest() < NEGLIGIBLE {
            (*value, *slope) = (*z, Column::splat(1.0));
        } else {
            for v in 0..vectors::<S>() {
                let z = load(simd, z, v);
                let small = z.min(zero - z).exp_or_zero(NEGLIGIBLE);
                (z.min(zero) - (one + small).ln_normal()).store(value, v);
                (z.if_below(0.0, one, small) / (one + small)).store(slope, v);
            }
        }
    }
}

kernel! {
    /// Writes `total` = ln Σₖ exp(aₖ), and replaces each aₖ by `weight` · exp(aₖ − `total`).
    ///
    /// Terms under e⁻⁵⁰ of the largest become exactly 0. A row with a NaN, or with no finite
    /// term, gets a NaN total.
    pub fn softmax<S>(simd, a: &mut [Column], weight: &Column, total: &mut Column) -> () {
        *total = a[0];
        for a in &a[1..] {
            for v in 0..vectors::<S>() {
                load(simd, total, v).max(load(simd, a, v)).store(total, v);
            }
        }
        let mut sum = Column::ZERO;
        for a in a.iter_mut() {
            for v in 0..vectors::<S>() {
                let term = (load(simd, a, v) - load(simd, total, v)).exp_or_zero(NEGLIGIBLE);
                term.store(a, v);
                (load(simd, &sum, v) + term).store(&mut sum, v);
            }
        }
        let mut scale = Column::ZERO;
        for v in 0..vectors::<S>() {
            let sum = load(simd, &sum, v);
            let ln_sum = sum.if_below(f64::INFINITY, sum.ln_normal(), sum);
            (load(simd, total, v) + ln_sum).store(total, v);
            (load(simd, weight, v) / sum).store(&mut scale, v);
        }
        for a in a.iter_mut() {
            for v in 0..vectors::<S>() {
                (load(simd, a, v) * load(simd, &scale, v)).store(a, v);
            }
        }
    }
}
