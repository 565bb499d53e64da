//! Whether any of some steps is sharp.
//!
//! A feature that wanders slowly enough can pass for stages in any test of their means. But wander
//! is as steep everywhere. So the jump between the h bins on either side of a step is set against
//! such jumps elsewhere, of which there are many however slow the wander.

use nalgebra::{DMatrix, DVector};

use super::change::ln_hotelling_tail;
use super::features::Features;

/// The sides of a jump double in length from one bin up to this part of them all.
const LONGEST_SIDE: usize = 16;
/// The most jumps that the usual ones are measured by.
const MOST_JUMPS: usize = 2_000;
/// Overlapping jumps tell as much as one in every this many sides.
const SIDES_A_JUMP: f64 = 1.2;

/// ln of the chance that wander alone has a jump as sharp as the sharpest within `reach` bins of
/// the inner `edges`.
pub(super) fn ln_p(features: &Features<'_>, edges: &[usize], reach: usize) -> f64 {
    let n = features.bins.len();
    let doubling = std::iter::successors(Some(1), |side| Some(2 * side));
    let sides: Vec<usize> = doubling.take_while(|side| side * LONGEST_SIDE <= n).collect();
    let of_side = |&side: &usize| {
        let ln_tail = ln_tail(features, &edges[1..edges.len() - 1], reach, side)?;
        let z_squared = (-2.0 * ln_tail).max(1.0);
        Some(ln_tail + (z_squared * (sides.len() * n / side) as f64).ln())
    };
    sides.iter().filter_map(of_side).fold(0.0, f64::min)
}

/// The same for one length of side, as though the place had been named beforehand.
fn ln_tail(features: &Features<'_>, cuts: &[usize], reach: usize, side: usize) -> Option<f64> {
    let places = side..features.bins.len() - side;
    let jump = |at: usize| features.mean(at..at + side) - features.mean(at - side..at);
    let distance = |at: usize| cuts.iter().map(|cut| cut.abs_diff(at)).min().unwrap_or(usize::MAX);

    let stride = side.div_ceil(2).max(places.len() / MOST_JUMPS);
    let elsewhere = places.clone().step_by(stride).filter(|&at| distance(at) >= side);
    let jumps: Vec<DVector<f64>> = elsewhere.map(jump).collect();
    let freedom = jumps.len() as f64 * (stride as f64 / side as f64 / SIDES_A_JUMP).min(1.0);
    let jumps = (!jumps.is_empty()).then(|| DMatrix::from_columns(&jumps))?;
    let inverse = (&jumps * jumps.transpose() / jumps.ncols() as f64).pseudo_inverse(1e-12).ok()?;

    let near = places.step_by(side.div_ceil(4)).filter(|&at| distance(at) <= reach.max(side / 4));
    let t_squared = near.map(jump).map(|jump| jump.dot(&(&inverse * &jump))).reduce(f64::max)?;
    Some(ln_hotelling_tail(t_squared, features.dimension() as f64, freedom))
}
