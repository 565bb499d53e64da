//! One damped Fisher-scoring step.

use nalgebra::{DMatrix, DVector};

use super::{Objective, Optimiser, free_coordinates};

/// Nearly a full step, since EM's start is usually close.
const FIRST_DAMPING: f64 = 1e-3;
/// From no damping in effect, to a tiny step along the gradient.
const DAMPING: (f64, f64) = (1e-10, 1e6);
/// What the damping is multiplied by after a step that gains as promised, less, or nothing.
const AFTER_GOOD: f64 = 0.25;
const AFTER_POOR: f64 = 2.0;
const AFTER_FAILED: f64 = 8.0;
/// Each costs a pass over the rows, and the next iteration goes on from this damping.
const TRIES: usize = 8;
/// A gain of this share of the value is lost in its rounding.
const ROUNDING: f64 = 1e-14;

/// The default optimiser: one step (F + μD)⁻¹g with the Fisher matrix F, damped by μ until the
/// objective rises (Levenberg–Marquardt).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Scoring {}

impl Optimiser for Scoring {
    fn improve(
        &self,
        objective: &dyn Objective,
        start: &DVector<f64>,
        memory: &mut Vec<f64>,
    ) -> DVector<f64> {
        let fisher = objective.curvature(start);
        let (gradient, value) = (objective.gradient(start), objective.value(start));
        memory.resize(1, FIRST_DAMPING);
        let damping = &mut memory[0];
        for _ in 0..TRIES {
            // The 1 restrains a parameter that the rows say nothing about.
            let mut damped = fisher.clone();
            damped.set_diagonal(&fisher.diagonal().map(|f| f + *damping * (f.abs() + 1.0)));
            if let Some(trial) = step_within(&damped, &gradient, start, objective.bounds()) {
                let step = &trial - start;
                let promised = gradient.dot(&step) - 0.5 * step.dot(&(&fisher * &step));
                if promised.abs() <= ROUNDING * value.abs() {
                    *damping = (*damping * AFTER_GOOD).max(DAMPING.0);
                    break;
                }
                let gained = objective.value(&trial) - value;
                if gained > 0.0 {
                    let factor = if gained > 0.5 * promised { AFTER_GOOD } else { AFTER_POOR };
                    *damping = (*damping * factor).clamp(DAMPING.0, DAMPING.1);
                    return trial;
                }
            }
            *damping = (*damping * AFTER_FAILED).min(DAMPING.1);
        }
        start.clone()
    }
}

/// Climbs the quadratic model towards its peak. A coordinate that meets its bound on the way
/// stays there, and the others aim again.
fn step_within(
    curvature: &DMatrix<f64>,
    gradient: &DVector<f64>,
    start: &DVector<f64>,
    bounds: &[(f64, f64)],
) -> Option<DVector<f64>> {
    let mut free = free_coordinates(start, gradient, bounds);
    let mut point = start.clone();
    while !free.is_empty() {
        let slope = (gradient - curvature * (&point - start)).select_rows(&free);
        let step = curvature.select_rows(&free).select_columns(&free).cholesky()?.solve(&slope);
        let wall = |at: usize| if step[at] < 0.0 { bounds[free[at]].0 } else { bounds[free[at]].1 };
        let blocked = (0..free.len())
            .map(|at| (at, ((wall(at) - point[free[at]]) / step[at]).abs()))
            .filter(|&(_, fraction)| fraction < 1.0)
            .min_by(|a, b| a.1.total_cmp(&b.1));
        let fraction = blocked.map_or(1.0, |(_, fraction)| fraction);
        free.iter().zip(&step).for_each(|(&j, step)| point[j] += fraction * step);
        let Some((at, _)) = blocked else { break };
        point[free[at]] = wall(at);
        free.remove(at);
    }
    super::clamp(point.as_mut_slice(), bounds);
    Some(point)
}
