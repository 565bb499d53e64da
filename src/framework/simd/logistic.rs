//! The sigmoid pass and log-sum-exp.

use pulp::Simd;

use super::Column;
use super::vector::{Wide, load, splat};

/// e^`NEGLIGIBLE` ≈ 4e-18 vanishes beside 1. Making it an exact zero lets later passes skip
/// rows, and keeps slow subnormal numbers out of them.
const NEGLIGIBLE: f64 = -40.0;

/// The series of ln σ(z) and of its derivative m = σ(−z), highest power first, from m′ = m² − m.
#[inline(always)]
fn series_about<const TERMS: usize>(z: f64) -> ([f64; TERMS], [f64; TERMS]) {
    let small = (-z.abs()).exp();
    let (mut value, mut m) = ([0.0; TERMS], [0.0; TERMS]);
    value[0] = z.min(0.0) - small.ln_1p();
    m[0] = if z < 0.0 { 1.0 } else { small } / (1.0 + small);
    for n in 1..TERMS {
        // The newest term comes last, so that the others need not wait for it.
        let older: f64 = (1..n - 1).map(|i| m[i] * m[n - 1 - i]).sum();
        let factor = if n == 1 { m[0] - 1.0 } else { 2.0 * m[0] - 1.0 };
        let step = 1.0 / n as f64;
        (value[n], m[n]) = (m[n - 1] * step, older * step + m[n - 1] * (factor * step));
    }
    value.reverse();
    m.reverse();
    (value, m)
}

/// [`ln_sigmoid`] by its series about `middle`. The poles lie π from the real line, so the error is
/// about (|z − `middle`| / π) to the power `TERMS`.
#[inline(always)]
fn by_series<S: Simd, const TERMS: usize>(
    simd: Wide<S, 4>,
    z: &Column,
    middle: f64,
    (value, slope): (&mut Column, &mut Column),
) {
    let (of_value, of_slope) = series_about::<TERMS>(middle);
    for v in simd.vectors() {
        (load(simd, z, v) - middle).polynomial(&of_value).store(value, v);
    }
    for v in simd.vectors() {
        (load(simd, z, v) - middle).polynomial(&of_slope).store(slope, v);
    }
}

kernel! {
    /// Writes ln σ(z) and its derivative σ(−z), each to an absolute error of a few ulp of 1.
    pub fn ln_sigmoid<S, 4>(simd, z: &Column, value: &mut Column, slope: &mut Column) -> () {
        let (zero, one) = (splat(simd, 0.0), splat(simd, 1.0));
        let (mut low, mut high) = (load(simd, z, 0), load(simd, z, 0));
        for v in simd.vectors() {
            (low, high) = (low.min(load(simd, z, v)), high.max(load(simd, z, v)));
        }
        let (least, most) = (low.smallest(), high.largest());
        // Most blocks lie wholly before or after a sharp onset, and see little of a gradual one.
        if least > -NEGLIGIBLE {
            (*value, *slope) = (Column::ZERO, Column::ZERO);
        } else if most < NEGLIGIBLE {
            (*value, *slope) = (*z, Column::splat(1.0));
        } else if most - least < 0.032 {
            by_series::<S, 7>(simd, z, f64::midpoint(least, most), (value, slope));
        } else if most - least < 0.2 {
            by_series::<S, 11>(simd, z, f64::midpoint(least, most), (value, slope));
        } else {
            for v in simd.vectors() {
                let z = load(simd, z, v);
                let small = z.min(zero - z).exp_or_zero(NEGLIGIBLE);
                let (ln_total, reciprocal) = small.ln_1p_and_slope();
                (z.min(zero) - ln_total).store(value, v);
                (z.if_below(0.0, one, small) * reciprocal).store(slope, v);
            }
        }
    }
}

kernel! {
    /// Writes `total` = ln Σₖ exp(aₖ), and replaces each aₖ by `weight` · exp(aₖ − `total`).
    ///
    /// Terms under e⁻⁴⁰ of the largest become exactly 0. A row with a NaN, or with no finite
    /// term, gets a NaN total.
    pub fn softmax<S, 4>(simd, a: &mut [Column], weight: &Column, total: &mut Column) -> () {
        let (zero, one) = (splat(simd, 0.0), splat(simd, 1.0));
        if let [only] = a {
            for v in simd.vectors() {
                let nan_unless_finite = load(simd, only, v) * 0.0;
                (load(simd, only, v) + nan_unless_finite).store(total, v);
                (load(simd, weight, v) + nan_unless_finite).store(only, v);
            }
            return;
        }
        for v in simd.vectors() {
            let mut top = load(simd, &a[0], v);
            for a in &a[1..] {
                top = top.max(load(simd, a, v));
            }
            let mut sum = zero;
            for a in a.iter_mut() {
                let gap = load(simd, a, v) - top;
                let vanishes = gap.if_below(NEGLIGIBLE, zero, one).largest() == 0.0;
                let term = if vanishes { zero } else { gap.exp_or_zero(NEGLIGIBLE) };
                term.store(a, v);
                sum = sum + term;
            }
            let scale = load(simd, weight, v) / sum;
            (top + sum.if_below(f64::INFINITY, sum.ln_normal(), sum)).store(total, v);
            for a in a.iter_mut() {
                (load(simd, a, v) * scale).store(a, v);
            }
        }
    }
}
