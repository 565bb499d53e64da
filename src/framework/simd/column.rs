//! The unit that kernels work on: one quantity over a block of rows.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

/// The number of rows in a block.
pub const BLOCK_ROWS: usize = 128;

/// One quantity for each row of a block; it indexes like an array.
///
/// A dataset's last block is filled up with copies of a real row at weight 0, so code may always
/// treat every row alike.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C, align(64))]
pub struct Column([f64; BLOCK_ROWS]);

impl Column {
    /// Zero in every row.
    pub const ZERO: Self = Self::splat(0.0);

    /// The same value in every row.
    pub const fn splat(value: f64) -> Self {
        Self([value; BLOCK_ROWS])
    }

    /// `value(i)` in row `i`.
    #[inline]
    pub fn from_fn(value: impl FnMut(usize) -> f64) -> Self {
        Self(std::array::from_fn(value))
    }
}

impl Deref for Column {
    type Target = [f64; BLOCK_ROWS];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Column {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

/// Replaces each `column[i]` by `value(i, column[i])`; plain arithmetic there is vectorised.
#[inline(always)]
pub fn update(column: &mut Column, value: impl Fn(usize, f64) -> f64 + Copy) {
    // As an argument of its own, `column` is known not to overlap what `value` reads.
    #[inline(always)]
    fn run(column: &mut Column, value: impl Fn(usize, f64) -> f64) {
        for i in 0..BLOCK_ROWS {
            column[i] = value(i, column[i]);
        }
    }
    super::arch().dispatch(
        #[inline(always)]
        move || run(column, value),
    );
}

/// Lends `n` columns of unspecified content, without allocating once the thread is warm.
pub fn with_scratch<T>(n: usize, work: impl FnOnce(&mut [Column]) -> T) -> T {
    thread_local!(static SPARE: RefCell<Vec<Vec<Column>>> = const { RefCell::new(Vec::new()) });
    let mut columns = SPARE.with_borrow_mut(Vec::pop).unwrap_or_default();
    if columns.len() < n {
        columns.resize(n, Column::ZERO);
    }
    let result = work(&mut columns[..n]);
    SPARE.with_borrow_mut(|spare| spare.push(columns));
    result
}

/// Lends x − `centre`.
pub fn with_centred<T>(x: &[Column], centre: &[f64], work: impl FnOnce(&[Column]) -> T) -> T {
    assert!(centre.len() == x.len());
    with_scratch(x.len(), |centred| {
        for ((centred, x), &mu) in centred.iter_mut().zip(x).zip(centre) {
            update(centred, move |i, _| x[i] - mu);
        }
        work(centred)
    })
}

/// Asks for `columns` to be brought into the cache, without waiting for them.
#[inline]
pub(crate) fn prefetch(columns: &[Column]) {
    /// More would push the block in use out of the cache.
    const MOST: usize = 256;
    if columns.len() > MOST {
        return;
    }
    // One flat loop over the addresses looks simpler, but slows a whole iteration by about 7%.
    prefetch_lines(columns.iter().flat_map(|column| column.chunks_exact(8)));
}

/// [`prefetch`] for the start of each of `lines`; a cache line holds eight values.
#[inline(always)]
pub(crate) fn prefetch_lines<'a>(lines: impl Iterator<Item = &'a [f64]>) {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::x86::V2::try_new() {
        for line in lines {
            simd.sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(line.as_ptr().cast());
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = lines;
}
