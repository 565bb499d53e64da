//! argmin's trust region and L-BFGS, made to work within bounds and to stop.

use std::cell::{Cell, RefCell};

use argmin::core::{
    CostFunction, Error, Executor, Gradient, Hessian, TerminationReason, TerminationStatus,
};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use argmin::solver::trustregion::{self, Steihaug};
use nalgebra::{DMatrix, DVector};

use super::{Objective, Optimiser, free_coordinates};

/// The values that one call may ask for; EM calls again at its next iteration.
const EVALUATIONS: usize = 80;
/// The steps of one call. L-BFGS needs more, as it must learn the curvature anew each time.
const TRUST_REGION_STEPS: u64 = 12;
const LBFGS_STEPS: u64 = 25;
/// The usual number of pairs from which L-BFGS builds its curvature.
const LBFGS_MEMORY: usize = 10;
/// In standard errors, so no limit in effect.
const LARGEST_RADIUS: f64 = 1e6;
/// Keeps the unit of a parameter that the rows say nothing about finite.
const LEAST_CURVATURE: f64 = 1e-3;
/// At unit curvature, a smaller gradient promises a gain that rounding hides.
const FLAT: f64 = 1e-5;
/// A solver that gives up on a smaller gradient has lost a gain of under 0.01: no failure.
const NEARLY_FLAT: f64 = 0.1;

/// Our own reasons to end a solver, which argmin lets us give only as errors.
#[derive(Debug, thiserror::Error)]
enum Stop {
    #[error("the evaluations are spent")]
    Spent,
    #[error("the gradient has vanished")]
    Flat,
}

/// argmin's trust-region method with Steihaug's solver, on the Fisher matrix; the paper's choice.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TrustRegion {}

/// argmin's limited-memory BFGS with the Moré–Thuente line search.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Lbfgs {}

impl Optimiser for TrustRegion {
    fn improve(
        &self,
        objective: &dyn Objective,
        start: &DVector<f64>,
        memory: &mut Vec<f64>,
    ) -> DVector<f64> {
        self.try_improve(objective, start, memory).unwrap_or_else(|_| start.clone())
    }

    fn try_improve(
        &self,
        objective: &dyn Objective,
        start: &DVector<f64>,
        _: &mut Vec<f64>,
    ) -> crate::Result<DVector<f64>> {
        Unbounded::solve(objective, start, |problem, origin| {
            // Steihaug's method never returns from a NaN without a limit.
            let inner = Steihaug::new().with_max_iters(4 * origin.len() as u64);
            let solver = trustregion::TrustRegion::new(inner).with_max_radius(LARGEST_RADIUS)?;
            let ended = Executor::new(problem, solver)
                .configure(|state| state.param(origin).max_iters(TRUST_REGION_STEPS))
                .run()?;
            Ok(ended.state.termination_status)
        })
    }
}

impl Optimiser for Lbfgs {
    fn improve(
        &self,
        objective: &dyn Objective,
        start: &DVector<f64>,
        memory: &mut Vec<f64>,
    ) -> DVector<f64> {
        self.try_improve(objective, start, memory).unwrap_or_else(|_| start.clone())
    }

    fn try_improve(
        &self,
        objective: &dyn Objective,
        start: &DVector<f64>,
        _: &mut Vec<f64>,
    ) -> crate::Result<DVector<f64>> {
        Unbounded::solve(objective, start, |problem, origin| {
            let solver = LBFGS::new(MoreThuenteLineSearch::new(), LBFGS_MEMORY);
            let ended = Executor::new(problem, solver)
                .configure(|state| state.param(origin).max_iters(LBFGS_STEPS))
                .run()?;
            Ok(ended.state.termination_status)
        })
    }
}

/// The objective as argmin wants it: a cost to minimise, without bounds, in coordinates of about
/// unit curvature. It keeps the best point seen, since the solvers lose theirs when they give up,
/// and stops them with an error once the gradient vanishes or its budget is spent.
struct Unbounded<'a> {
    objective: &'a dyn Objective,
    start: &'a DVector<f64>,
    /// θ = clamp(start + scale ∘ z); 0 for a coordinate that is pressed against a bound.
    scale: DVector<f64>,
    best: RefCell<(f64, DVector<f64>)>,
    evaluations_left: Cell<usize>,
}

impl<'a> Unbounded<'a> {
    fn solve(
        objective: &'a dyn Objective,
        start: &'a DVector<f64>,
        run: impl FnOnce(&Self, DVector<f64>) -> Result<TerminationStatus, Error>,
    ) -> crate::Result<DVector<f64>> {
        let curvature = objective.curvature(start);
        let mut scale = DVector::zeros(start.len());
        for j in free_coordinates(start, &objective.gradient(start), objective.bounds()) {
            scale[j] = (curvature[(j, j)].abs() + LEAST_CURVATURE).sqrt().recip();
        }
        let best = RefCell::new((objective.value(start), start.clone()));
        let problem =
            Self { objective, start, scale, best, evaluations_left: Cell::new(EVALUATIONS) };
        let failure = match run(&problem, DVector::zeros(start.len())) {
            Ok(TerminationStatus::Terminated(TerminationReason::SolverExit(cause))) => Some(cause),
            Err(error) if !error.is::<Stop>() => Some(error.to_string()),
            _ => None,
        };
        let was_flat = objective.gradient(start).component_mul(&problem.scale).norm() < NEARLY_FLAT;
        let (_, best) = problem.best.into_inner();
        match failure {
            Some(cause) if best == *start && !was_flat => {
                Err(crate::Error::Numerical(format!("argmin: {cause}")))
            }
            _ => Ok(best),
        }
    }

    /// The point for `z`, and each coordinate's derivative by z.
    fn point(&self, z: &DVector<f64>) -> (DVector<f64>, DVector<f64>) {
        let unclamped = self.start + self.scale.component_mul(z);
        let theta = self.objective.clamp(unclamped.clone());
        let slope =
            self.scale.map_with_location(|j, _, s| if theta[j] == unclamped[j] { s } else { 0.0 });
        (theta, slope)
    }
}

impl CostFunction for &Unbounded<'_> {
    type Param = DVector<f64>;
    type Output = f64;

    fn cost(&self, z: &DVector<f64>) -> Result<f64, Error> {
        let left = self.evaluations_left.get().checked_sub(1).ok_or(Stop::Spent)?;
        self.evaluations_left.set(left);
        let theta = self.point(z).0;
        let value = self.objective.value(&theta);
        if value > self.best.borrow().0 {
            self.best.replace((value, theta));
        }
        Ok(-value)
    }
}

impl Gradient for &Unbounded<'_> {
    type Param = DVector<f64>;
    type Gradient = DVector<f64>;

    fn gradient(&self, z: &DVector<f64>) -> Result<DVector<f64>, Error> {
        let (theta, slope) = self.point(z);
        let gradient = -self.objective.gradient(&theta).component_mul(&slope);
        if gradient.iter().any(|slope| !slope.is_finite()) {
            return Err(Error::msg("the gradient is not finite"));
        }
        if gradient.norm() <= FLAT { Err(Stop::Flat.into()) } else { Ok(gradient) }
    }
}

impl Hessian for &Unbounded<'_> {
    type Param = DVector<f64>;
    type Hessian = DMatrix<f64>;

    fn hessian(&self, z: &DVector<f64>) -> Result<DMatrix<f64>, Error> {
        let (theta, slope) = self.point(z);
        Ok(self.objective.curvature(&theta).component_mul(&(&slope * slope.transpose())))
    }
}
