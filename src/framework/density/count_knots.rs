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
    let mut knots = Vec::new();
    for (octave, weights) in table[EXACT..].chunks(PER_OCTAVE).enumerate() {
        let first = EXACT as f64 * f64::from(1u32 << octave);
        let places = CHEBYSHEV.iter().map(|(place, _)| place * first);
        let own: Vec<_> = places.zip(weights.iter().copied()).filter(|(_, y)| *y != 0.0).collect();
        knots.extend(condensed(&own).unwrap_or(own));
    }
    knots
}

/// For an octave whose counts lie close together, two points among them with the same first three
/// moments (Gauss's rule). The error of interpolation would otherwise hide the counts' spread.
fn condensed(knots: &[(f64, f64)]) -> Option<Vec<(f64, f64)>> {
    /// The variance, over the squared mean, at which the two errors are about equal.
    const CLOSE: f64 = 1e-4;
    /// The same for a variance that is only rounding.
    const ROUNDING: f64 = 1e-13;
    let weight: f64 = knots.iter().map(|(_, y)| y).sum();
    let moment = |about: f64, power| {
        knots.iter().map(|(x, y)| y / weight * (x - about).powi(power)).sum::<f64>()
    };
    let mean = moment(0.0, 1);
    let variance = moment(mean, 2);
    if !(weight > 0.0 && variance.abs() < CLOSE * mean * mean) {
        return None;
    }
    if variance < ROUNDING * mean * mean {
        return Some(vec![(mean, weight)]);
    }
    let lean = moment(mean, 3) / (2.0 * variance);
    let reach = (variance + lean * lean).sqrt();
    let point =
        |side: f64| (mean + lean + side * reach, weight * (1.0 - side * lean / reach) / 2.0);
    // Weights that momentum has extrapolated can put a point outside the octave.
    (reach < mean / 2.0).then(|| vec![point(-1.0), point(1.0)])
}
