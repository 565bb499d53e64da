//! A parallel fold over row blocks whose result does not depend on the number of threads.

use std::ops::Range;

/// Runs `leaf` on stretches of `0..n_blocks` and merges the results pairwise.
///
/// The stretches and the order of merging depend on `n_blocks` alone.
pub(crate) fn fold_blocks<T: Send>(
    n_blocks: usize,
    leaf: impl Fn(Range<usize>) -> T + Sync,
    merge: impl Fn(T, T) -> T + Sync,
) -> T {
    fold_blocks_into(n_blocks, &mut [(); 0], |blocks, _| leaf(blocks), merge)
}

/// As [`fold_blocks`], and hands each leaf its own part of `out`, which has an item for each
/// block but may end before the blocks do.
pub(crate) fn fold_blocks_into<T: Send, I: Send>(
    n_blocks: usize,
    out: &mut [I],
    leaf: impl Fn(Range<usize>, &mut [I]) -> T + Sync,
    merge: impl Fn(T, T) -> T + Sync,
) -> T {
    // Long enough to pay for its own statistics, short enough to share out evenly.
    let leaf_blocks = (n_blocks / 32).clamp(16, 64);
    Fold { leaf_blocks, leaf: &leaf, merge: &merge }.run(0..n_blocks, out)
}

struct Fold<'a, T, I> {
    leaf_blocks: usize,
    leaf: &'a (dyn Fn(Range<usize>, &mut [I]) -> T + Sync),
    merge: &'a (dyn Fn(T, T) -> T + Sync),
}

impl<T: Send, I: Send> Fold<'_, T, I> {
    fn run(&self, blocks: Range<usize>, out: &mut [I]) -> T {
        if blocks.len() <= self.leaf_blocks {
            return (self.leaf)(blocks, out);
        }
        let half = blocks.len() / 2;
        let middle = blocks.start + half;
        let (early, late) = out.split_at_mut(half.min(out.len()));
        let (early, late) = rayon::join(
            || self.run(blocks.start..middle, early),
            || self.run(middle..blocks.end, late),
        );
        (self.merge)(early, late)
    }
}
