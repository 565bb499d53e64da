//! A vector of `f64` with operators, so that kernels read like their formulas.
//!
//! A vector fills `N` registers. Their operations do not wait for each other, which hides the
//! latency of long sums and polynomials.
//!
//! Everything here must be inlined: a function that is not loses the instruction set.

use std::ops::{Add, Div, Mul, Range, Sub};

use pulp::Simd;

use super::{BLOCK_ROWS, Column};

/// An instruction set, and the number of its registers that make a [`Vector`].
#[derive(Clone, Copy)]
pub(super) struct Wide<S, const N: usize>(pub S);

impl<S: Simd, const N: usize> Wide<S, N> {
    const ROWS: usize = N * S::F64_LANES;

    /// The vectors of a [`Column`].
    #[inline(always)]
    pub fn vectors(self) -> Range<usize> {
        self.covering(BLOCK_ROWS)
    }

    /// The vectors that hold a column's first `rows` rows.
    #[inline(always)]
    pub fn covering(self, rows: usize) -> Range<usize> {
        0..rows.min(BLOCK_ROWS).div_ceil(Self::ROWS)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Vector<S: Simd, const N: usize> {
    simd: S,
    registers: [S::f64s; N],
}

#[inline(always)]
pub(super) fn splat<S: Simd, const N: usize>(Wide(simd): Wide<S, N>, value: f64) -> Vector<S, N> {
    Vector { simd, registers: [simd.splat_f64s(value); N] }
}

#[inline(always)]
pub(super) fn load<S: Simd, const N: usize>(
    wide: Wide<S, N>,
    column: &Column,
    v: usize,
) -> Vector<S, N> {
    // The remainder lets the compiler drop the bounds check.
    let registers = S::as_simd_f64s(&column[..]).0.as_chunks().0[v % wide.vectors().end];
    Vector { simd: wide.0, registers }
}

/// The vector whose register `u` is `$value`.
macro_rules! each {
    ($vector:ident, $u:ident => $value:expr) => {{
        let mut result = $vector;
        for $u in 0..N {
            result.registers[$u] = $value;
        }
        result
    }};
}

/// Defines methods that combine two vectors lane by lane.
macro_rules! lanewise {
    ($($vis:vis $method:ident $lanes:ident),*) => {$(
        #[inline(always)]
        $vis fn $method(self, other: Self) -> Self {
            each!(self, u => self.simd.$lanes(self.registers[u], other.registers[u]))
        }
    )*};
}

/// Defines methods that combine all the lanes of one vector.
macro_rules! reductions {
    ($($method:ident $lanes:ident $reduce:ident),*) => {$(
        #[inline(always)]
        pub fn $method(self) -> f64 {
            let mut total = self.registers[0];
            for u in 1..N {
                total = self.simd.$lanes(total, self.registers[u]);
            }
            self.simd.$reduce(total)
        }
    )*};
}

#[allow(clippy::needless_range_loop, reason = "iterators may not be inlined")]
impl<S: Simd, const N: usize> Vector<S, N> {
    lanewise!(pub max max_f64s, pub min min_f64s);
    reductions!(
        sum add_f64s reduce_sum_f64s,
        largest max_f64s reduce_max_f64s,
        smallest min_f64s reduce_min_f64s
    );

    #[inline(always)]
    pub fn constant(self, value: f64) -> Self {
        splat(Wide(self.simd), value)
    }

    #[inline(always)]
    pub fn store(self, column: &mut Column, v: usize) {
        let v = v % Wide::<S, N>(self.simd).vectors().end;
        S::as_mut_simd_f64s(&mut column[..]).0.as_chunks_mut().0[v] = self.registers;
    }

    /// `self · factor + term`, fused where the CPU can.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, term: Self) -> Self {
        let (a, b, c) = (self.registers, factor.registers, term.registers);
        each!(self, u => self.simd.mul_add_e_f64s(a[u], b[u], c[u]))
    }

    /// Adds `factors[r] · self` to each `sums[r]`, one register at a time so that none is spilled.
    #[inline(always)]
    pub fn add_multiples(self, factors: &[f64], sums: &mut [Self]) {
        for u in 0..N {
            for r in 0..sums.len() {
                let (factor, sum) = (self.simd.splat_f64s(factors[r]), &mut sums[r].registers[u]);
                *sum = self.simd.mul_add_e_f64s(self.registers[u], factor, *sum);
            }
        }
    }

    /// `then` in the lanes where `self < bound`, else (NaN included) `otherwise`.
    #[inline(always)]
    pub fn if_below(self, bound: f64, then: Self, otherwise: Self) -> Self {
        let (simd, bound) = (self.simd, self.simd.splat_f64s(bound));
        each!(self, u => {
            let below = simd.less_than_f64s(self.registers[u], bound);
            // Unlike `select_u64s`, `select_f64s` is not always inlined.
            let then = bytemuck::cast(then.registers[u]);
            let otherwise = bytemuck::cast(otherwise.registers[u]);
            bytemuck::cast(simd.select_u64s(below, then, otherwise))
        })
    }

    /// Applies integer arithmetic to each lane's bits; `pulp` has no 64-bit shifts, but the
    /// compiler turns this loop into them.
    #[inline(always)]
    pub fn map_bits(self, map: impl Fn(u64) -> u64) -> Self {
        each!(self, u => {
            let mut register = [self.registers[u]];
            for bits in bytemuck::cast_slice_mut::<_, u64>(&mut register) {
                *bits = map(*bits);
            }
            register[0]
        })
    }

    /// Highest power first. Horner's rule runs on the odd and even powers side by side.
    #[inline(always)]
    pub fn polynomial<const TERMS: usize>(self, coefficients: &[f64; TERMS]) -> Self {
        let square = self * self;
        let mut halves = [self.constant(coefficients[0]), self.constant(coefficients[1])];
        for at in 2..TERMS - 1 {
            halves[at % 2] = halves[at % 2].mul_add(square, self.constant(coefficients[at]));
        }
        let (odd, even) = (halves[TERMS % 2], halves[(TERMS + 1) % 2]);
        even.mul_add(self, odd).mul_add(self, self.constant(coefficients[TERMS - 1]))
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident $lanes:ident),*) => {$(
        impl<S: Simd, const N: usize> $operator for Vector<S, N> {
            type Output = Self;
            lanewise!($method $lanes);
        }
        impl<S: Simd, const N: usize> $operator<f64> for Vector<S, N> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.constant(other))
            }
        }
    )*};
}
operators!(Add add add_f64s, Sub sub sub_f64s, Mul mul mul_f64s, Div div div_f64s);
