//! A vector of `f64` with operators, so that kernels read like their formulas.
//!
//! Everything here must be inlined: a function that is not loses the instruction set.

use std::ops::{Add, Div, Mul, Sub};

use pulp::Simd;

use super::{BLOCK_ROWS, Column};

#[derive(Clone, Copy)]
pub(super) struct Vector<S: Simd> {
    simd: S,
    lanes: S::f64s,
}

/// How many vectors make a [`Column`].
#[inline(always)]
pub(super) const fn vectors<S: Simd>() -> usize {
    BLOCK_ROWS / S::F64_LANES
}

#[inline(always)]
pub(super) fn splat<S: Simd>(simd: S, value: f64) -> Vector<S> {
    Vector { simd, lanes: simd.splat_f64s(value) }
}

#[inline(always)]
pub(super) fn load<S: Simd>(simd: S, column: &Column, v: usize) -> Vector<S> {
    // The remainder lets the compiler drop the bounds check.
    Vector { simd, lanes: S::as_simd_f64s(&column[..]).0[v % vectors::<S>()] }
}

impl<S: Simd> Vector<S> {
    #[inline(always)]
    fn with(self, lanes: S::f64s) -> Self {
        Self { simd: self.simd, lanes }
    }

    #[inline(always)]
    pub fn constant(self, value: f64) -> Self {
        splat(self.simd, value)
    }

    #[inline(always)]
    pub fn store(self, column: &mut Column, v: usize) {
        S::as_mut_simd_f64s(&mut column[..]).0[v % vectors::<S>()] = self.lanes;
    }

    /// `self · factor + term`, fused where the CPU can.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, term: Self) -> Self {
        self.with(self.simd.mul_add_e_f64s(self.lanes, factor.lanes, term.lanes))
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        self.with(self.simd.max_f64s(self.lanes, other.lanes))
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        self.with(self.simd.min_f64s(self.lanes, other.lanes))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        self.with(self.simd.sqrt_f64s(self.lanes))
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.simd.reduce_sum_f64s(self.lanes)
    }

    #[inline(always)]
    pub fn largest(self) -> f64 {
        self.simd.reduce_max_f64s(self.lanes)
    }

    #[inline(always)]
    pub fn smallest(self) -> f64 {
        self.simd.reduce_min_f64s(self.lanes)
    }

    /// `then` in the lanes where `self < bound`, else (NaN included) `otherwise`.
    #[inline(always)]
    pub fn if_below(self, bound: f64, then: Self, otherwise: Self) -> Self {
        let below = self.simd.less_than_f64s(self.lanes, self.simd.splat_f64s(bound));
        self.with(self.simd.select_f64s(below, then.lanes, otherwise.lanes))
    }

    /// Applies integer arithmetic to each lane's bits; `pulp` has no 64-bit shifts, but the
    /// compiler turns this loop into them.
    #[inline(always)]
    pub fn map_bits(self, map: impl Fn(u64) -> u64) -> Self {
        let mut lanes = [self.lanes];
        for bits in bytemuck::cast_slice_mut::<_, u64>(&mut lanes) {
            *bits = map(*bits);
        }
        self.with(lanes[0])
    }

    /// Horner's rule, highest power first.
    #[inline(always)]
    pub fn polynomial<const N: usize>(self, coefficients: &[f64; N]) -> Self {
        let mut value = self.constant(coefficients[0]);
        for &coefficient in &coefficients[1..] {
            value = value.mul_add(self, self.constant(coefficient));
        }
        value
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident $lanes:ident),*) => {$(
        impl<S: Simd> $operator for Vector<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.with(self.simd.$lanes(self.lanes, other.lanes))
            }
        }
        impl<S: Simd> $operator<f64> for Vector<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.constant(other))
            }
        }
    )*};
}
operators!(Add add add_f64s, Sub sub sub_f64s, Mul mul mul_f64s, Div div div_f64s);
