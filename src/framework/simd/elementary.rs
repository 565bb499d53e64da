//! Vector `exp` and `ln`, which `pulp` lacks.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};

use pulp::Simd;

use super::Column;
use super::vector::{Vector, Wide, load};

/// ln 2 in two parts; the first has enough trailing zeros for an exact product with any exponent.
const LN_2_HIGH: f64 = f64::from_bits(0x3FE6_2E42_FEE0_0000);
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;

/// Adding 1.5 · 2⁵² rounds to a whole number and leaves it in the low bits.
const ROUND: f64 = 6_755_399_441_055_744.0;
const BIAS: u64 = 1023;

/// 1/n! for n = 12, …, 0: the series of eʳ, within an ulp for |r| ≤ ½ ln 2.
const EXP_SERIES: [f64; 13] = {
    let (mut terms, mut n, mut factorial) = ([1.0; 13], 1, 1.0);
    while n <= 12 {
        factorial *= n as f64;
        terms[12 - n] = 1.0 / factorial;
        n += 1;
    }
    terms
};

/// 2/(2n + 1), n falling to 0: ln m = s Σ 2 s²ⁿ/(2n + 1), with s = (m − 1)/(m + 1).
const fn ln_series<const TERMS: usize>() -> [f64; TERMS] {
    let (mut terms, mut n) = ([0.0; TERMS], 0);
    while n < TERMS {
        terms[TERMS - 1 - n] = 2.0 / (2 * n + 1) as f64;
        n += 1;
    }
    terms
}

impl<S: Simd, const N: usize> Vector<S, N> {
    /// Writes eˣ as eʳ · 2ⁿ, and returns eʳ and n + `ROUND`.
    #[inline(always)]
    fn exp_parts(self) -> (Self, Self) {
        let rounded = self.mul_add(self.constant(LOG2_E), self.constant(ROUND));
        let n = rounded - ROUND;
        let r = n.mul_add(self.constant(-LN_2_LOW), n.mul_add(self.constant(-LN_2_HIGH), self));
        (r.polynomial(&EXP_SERIES), rounded)
    }

    /// 2ⁿ from n + `ROUND`, for n in the normal range.
    #[inline(always)]
    fn power_of_two(self) -> Self {
        self.map_bits(|bits| bits.wrapping_add(BIAS) << 52)
    }

    /// eˣ for |x| < 708.
    #[inline(always)]
    fn exp_normal(self) -> Self {
        let (mantissa, rounded) = self.exp_parts();
        mantissa * rounded.power_of_two()
    }

    /// eˣ for x ≤ 0, and exactly 0 below `cut`, which must be above −708.
    #[inline(always)]
    pub fn exp_or_zero(self, cut: f64) -> Self {
        self.if_below(cut, self.constant(0.0), self.exp_normal())
    }

    #[inline(always)]
    fn exp(self) -> Self {
        let x = self.if_below(-746.0, self.constant(-746.0), self);
        let x = (x * -1.0).if_below(-710.0, self.constant(710.0), x);
        let (mantissa, rounded) = x.exp_parts();
        // Two half powers reach the subnormal and infinite results that one cannot.
        let half = (rounded - ROUND).mul_add(self.constant(0.5), self.constant(ROUND));
        let rest = rounded - half + ROUND;
        mantissa * half.power_of_two() * rest.power_of_two()
    }

    /// ln(x · 2^`shift`) for positive, normal x.
    #[inline(always)]
    fn ln_shifted(self, shift: Self) -> Self {
        // x = m · 2ᵉ with √½ ≤ m < √2.
        const LOW: u64 = FRAC_1_SQRT_2.to_bits();
        let offset = self.map_bits(|bits| bits.wrapping_add(1f64.to_bits() - LOW));
        let e =
            offset.map_bits(|bits| bits >> 52 | ROUND.to_bits()) - (ROUND + BIAS as f64) + shift;
        let m = offset.map_bits(|bits| (bits & ((1 << 52) - 1)) + LOW);
        let s = (m - 1.0) / (m + 1.0);
        let ln_m = s.mul_add((s * s).polynomial(&const { ln_series::<10>() }), e * LN_2_LOW);
        e.mul_add(self.constant(LN_2_HIGH), ln_m)
    }

    /// ln(1 + x) and 1/(1 + x) for 0 ≤ x ≤ 1, with one division between them.
    #[inline(always)]
    pub fn ln_1p_and_slope(self) -> (Self, Self) {
        let (plus_one, plus_two) = (self + 1.0, self + 2.0);
        let reciprocal = self.constant(1.0) / (plus_one * plus_two);
        let s = self * plus_one * reciprocal;
        (s * (s * s).polynomial(&const { ln_series::<15>() }), plus_two * reciprocal)
    }

    /// ln x for positive, normal x.
    #[inline(always)]
    pub fn ln_normal(self) -> Self {
        // Adding −0 changes nothing, so the compiler leaves it out.
        self.ln_shifted(self.constant(-0.0))
    }

    #[inline(always)]
    fn ln(self) -> Self {
        let normal = self.if_below(f64::MIN_POSITIVE, self * (1u64 << 54) as f64, self);
        let shift = self.if_below(f64::MIN_POSITIVE, self.constant(-54.0), self.constant(0.0));
        let value = self.if_below(f64::INFINITY, normal.ln_shifted(shift), self);
        let value = self.if_below(f64::from_bits(1), self.constant(f64::NEG_INFINITY), value);
        self.if_below(0.0, self.constant(f64::NAN), value)
    }
}

/// Whether every value lies strictly between `low` and `high`.
#[inline(always)]
fn all_between<S: Simd, const N: usize>(simd: Wide<S, N>, x: &Column, low: f64, high: f64) -> bool {
    let [mut least, mut most, mut sum] = [load(simd, x, 0); 3];
    for v in simd.vectors() {
        let x = load(simd, x, v);
        (least, most, sum) = (least.min(x), most.max(x), sum + x);
    }
    // Only the sum is sure to notice a NaN.
    least.smallest() > low && most.largest() < high && !sum.sum().is_nan()
}

kernel! {
    /// Replaces each value by its exponential, within 4 ulp of [`f64::exp`].
    pub fn exp<S, 4>(simd, x: &mut Column) -> () {
        if all_between(simd, x, -700.0, 700.0) {
            for v in simd.vectors() {
                load(simd, x, v).exp_normal().store(x, v);
            }
        } else {
            for v in simd.vectors() {
                load(simd, x, v).exp().store(x, v);
            }
        }
    }
}

kernel! {
    /// Replaces each value by its natural logarithm, within 4 ulp of [`f64::ln`].
    pub fn ln<S, 4>(simd, x: &mut Column) -> () {
        if all_between(simd, x, f64::MIN_POSITIVE, f64::INFINITY) {
            for v in simd.vectors() {
                load(simd, x, v).ln_normal().store(x, v);
            }
        } else {
            for v in simd.vectors() {
                load(simd, x, v).ln().store(x, v);
            }
        }
    }
}
