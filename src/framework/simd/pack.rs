//! Moving some rows of a block to its front.
#![allow(clippy::needless_range_loop, reason = "iterators may not be inlined")]

use super::{BLOCK_ROWS, Column};

/// The lanes of the widest register.
const LANES: usize = 8;

kernel! {
    /// Bit i says whether wᵢ ≠ 0.
    pub(super) fn weighted_rows<S, 1>(_simd, w: &Column) -> u128 {
        let mut halves = [0u64; 2];
        for (half, w) in halves.iter_mut().zip(w.as_chunks::<64>().0) {
            for (i, &w) in w.iter().enumerate() {
                *half |= u64::from(w != 0.0) << i;
            }
        }
        u128::from(halves[0]) | u128::from(halves[1]) << 64
    }
}

kernel! {
    /// Copies the `wanted` rows to the front of `out`, and the first row after them until they fill
    /// whole registers. Returns the number of rows written.
    pub(super) fn pack<S, 1>(_simd, x: &[Column], wanted: u128, out: &mut [Column]) -> usize {
        let (mut wanted, mut written) = (wanted, 0);
        while wanted != 0 {
            let mut rows = [0; LANES];
            for row in &mut rows {
                *row = wanted.trailing_zeros() as usize % BLOCK_ROWS;
                wanted &= wanted.wrapping_sub(1);
            }
            for (x, out) in x.iter().zip(&mut *out) {
                let out = &mut out[written..][..LANES];
                for lane in 0..LANES {
                    out[lane] = x[rows[lane]];
                }
            }
            written += LANES;
        }
        written
    }
}
