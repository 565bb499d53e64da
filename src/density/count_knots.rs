//! A table of fixed size from which Σ y g(x) can be read, over counts x, for any smooth g.
//!
//! A negative binomial's size has no sufficient statistic, so this stands in for one. Small counts
//! have a knot each. A larger one is shared among the knots of its octave, as polynomial
//! interpolation of g would weight them.

use std::f64::consts::PI;
use std::sync::LazyLock;

/// Counts below this have a knot of their own.
pub(super) const EXACT: usize = 32;
/// Chebyshev knots in an octave; ten give ψ(x + r) to 10⁻⁸. The number is even, so none is a count.
const PER_OCTAVE: usize = 10;
const OCTAVES: usize = (u32::BITS - EXACT.ilog2()) as usize;
pub(super) const KNOTS: usize = EXACT + OCTAVES * PER_OCTAVE;

/// Each knot's place between 1 and 2, and its barycentric weight.
static CHEBYSHEV: LazyLock<[(f64, f64); PER_OCTAVE]> = LazyLock::new(|| {
    std::array::from_fn(|at| {
        let (sin, cos) = (PI * (at as f64 + 0.5) / PER_OCTAVE as f64).sin_cos();
        (1.5 + cos / 2.0, if at % 2 == 0 { sin } else { -sin })
    })
});

/// Adds a count of weight `y` to the `table`.
#[inline]
pub(super) fn add(table: &mut [f64], count: u32, y: f64) {
    if (count as usize) < EXACT {
        table[count as usize] += y;
        return;
    }
    let place = f64::from(count) / f64::from(1u32 << count.ilog2());
    let terms = CHEBYSHEV.map(|(knot, weight)| weight / (place - knot));
    let scale = y / terms.iter().sum::<f64>();
    let first = EXACT + (count.ilog2() - EXACT.ilog2()) as usize * PER_OCTAVE;
    table[first..].iter_mut().zip(terms).for_each(|(weight, term)| *weight += scale * term);
}

/// The knots from [`EXACT`] on that are in use, with their weights.
pub(super) fn large(table: &[f64]) -> Vec<(f64, f64)> {
    let knot = |at: usize| {
        CHEBYSHEV[at % PER_OCTAVE].0 * EXACT as f64 * f64::from(1u32 << (at / PER_OCTAVE))
    };
    let used = table[EXACT..].iter().enumerate().filter(|(_, weight)| **weight != 0.0);
    used.map(|(at, &weight)| (knot(at), weight)).collect()
}
