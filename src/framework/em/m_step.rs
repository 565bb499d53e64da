//! The M-step for the proportions: Q₁ less the penalties, handed to an optimiser.

use std::cell::RefCell;
use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::{Order, Q1, TimeTable, Weighted, penalty};
use crate::error::{Error, Result};
use crate::optimiser::{Objective, Optimiser, clamp};
use crate::proportion::{Curves, Layout, Proportions};
use crate::regulariser::Regulariser;

/// A proportion model with all that its M-step needs.
#[derive(Clone)]
pub(crate) struct ProportionStep<'a> {
    pub shape: &'a dyn Proportions,
    pub layout: Layout,
    /// The layout's bounds, closed to a point for each held parameter.
    pub bounds: Vec<(f64, f64)>,
    pub regularisers: &'a [Arc<dyn Regulariser>],
    pub optimiser: &'a dyn Optimiser,
}

impl<'a> ProportionStep<'a> {
    /// With no regulariser and nothing held.
    pub fn plain(shape: &'a dyn Proportions, layout: Layout, optimiser: &'a dyn Optimiser) -> Self {
        Self { shape, bounds: layout.bounds(), layout, regularisers: &[], optimiser }
    }

    pub fn curves(&self, theta: &[f64]) -> Curves<'_> {
        Curves::new(self.shape, &self.layout, theta)
    }

    /// Whether π differs from row to row.
    pub fn varies(&self) -> bool {
        self.layout.varies(self.shape)
    }

    pub fn clamped(&self, mut theta: Vec<f64>) -> Vec<f64> {
        clamp(&mut theta, &self.bounds);
        theta
    }

    pub fn n_free(&self) -> usize {
        self.bounds.iter().filter(|(low, high)| low < high).count()
    }

    /// Whether entry `at` of θ is free, and has run into a bound.
    pub fn is_on_bound(&self, theta: &[f64], at: usize) -> bool {
        let (low, high) = self.bounds[at];
        low < high && (theta[at] <= low || theta[at] >= high)
    }

    /// The regularisers' total, and its gradient by θ.
    pub fn penalty(&self, theta: &[f64]) -> Result<(f64, DVector<f64>)> {
        penalty::total(self.regularisers, &self.layout, theta)
    }

    /// The free parameters less those that smoothing takes away, tr((F + H)⁻¹ H), where F is the
    /// Fisher matrix over `rows` and H the Hessian of the regularisers that only smooth.
    pub fn n_effective(&self, rows: &dyn Weighted, theta: &[f64]) -> f64 {
        /// Relative to H's largest entry; it keeps directions without any information invertible.
        const JITTER: f64 = 1e-12;
        let smoothers: Vec<_> =
            self.regularisers.iter().filter(|it| it.only_smooths()).cloned().collect();
        let free: Vec<usize> =
            (0..theta.len()).filter(|&at| self.bounds[at].0 < self.bounds[at].1).collect();
        let taken = || {
            let hessian = penalty::hessian(&smoothers, &self.layout, theta)?;
            let fisher = Q1::over(rows, &self.curves(theta), Order::Curvature).fisher(&self.layout);
            let [hessian, fisher] =
                [hessian, fisher].map(|matrix| matrix.select_rows(&free).select_columns(&free));
            let jitter = DMatrix::identity(free.len(), free.len()) * JITTER * hessian.amax();
            Some((fisher + &hessian + jitter).cholesky()?.solve(&hessian).trace())
        };
        let is_smoothed = !smoothers.is_empty() && !free.is_empty();
        free.len() as f64 - is_smoothed.then(taken).flatten().unwrap_or(0.0)
    }

    pub fn objective<'b>(&'b self, rows: &'b dyn Weighted) -> Penalised<'b> {
        Penalised { step: self, rows, seen: RefCell::default() }
    }

    /// A θ at which the objective over `rows` is no lower. `at_theta` saves a pass over them.
    pub fn improve(
        &self,
        rows: &dyn Weighted,
        theta: &[f64],
        at_theta: Option<Q1>,
        memory: &mut Vec<f64>,
    ) -> Vec<f64> {
        self.try_improve(rows, theta, at_theta, memory).unwrap_or_else(|_| theta.to_vec())
    }

    /// As [`improve`](Self::improve), or why the optimiser could not.
    pub fn try_improve(
        &self,
        rows: &dyn Weighted,
        theta: &[f64],
        at_theta: Option<Q1>,
        memory: &mut Vec<f64>,
    ) -> Result<Vec<f64>> {
        let objective = self.objective(rows);
        let seen = at_theta.map(|q1| (DVector::from_column_slice(theta), q1));
        objective.seen.borrow_mut().extend(seen);
        self.climb(&objective, theta, memory)
    }

    fn climb(
        &self,
        objective: &Penalised<'_>,
        theta: &[f64],
        memory: &mut Vec<f64>,
    ) -> Result<Vec<f64>> {
        if self.n_free() == 0 {
            return Ok(theta.to_vec());
        }
        let start = DVector::from_column_slice(theta);
        let proposal = self.optimiser.try_improve(objective, &start, memory)?;
        if proposal.len() != start.len() || proposal.iter().any(|x| !x.is_finite()) {
            return Err(Error::Numerical("its point is not finite, or has another length".into()));
        }
        let proposal = objective.clamp(proposal);
        let is_better = objective.value(&proposal) > objective.value(&start);
        Ok(if is_better { proposal } else { start }.data.into())
    }

    /// Calls [`improve`](Self::improve) until it gains under `tolerance`, at most `steps` times.
    pub fn maximise(
        &self,
        rows: &dyn Weighted,
        mut theta: Vec<f64>,
        steps: usize,
        tolerance: f64,
    ) -> (Vec<f64>, f64) {
        let objective = self.objective(rows);
        let value_at = |theta: &[f64]| objective.value(&DVector::from_column_slice(theta));
        let (mut memory, mut value) = (Vec::new(), value_at(&theta));
        for _ in 0..steps {
            theta = self.climb(&objective, &theta, &mut memory).unwrap_or(theta);
            let before = std::mem::replace(&mut value, value_at(&theta));
            if value - before <= tolerance {
                break;
            }
        }
        (theta, value)
    }

    /// The M-step of a model without time, which needs only each cluster's total weight.
    pub fn improve_timeless(&self, weights: Vec<f64>, theta: &[f64]) -> Vec<f64> {
        /// A step on one row costs nothing, so they go on until the gain is rounding.
        const STEPS: usize = 10;
        const GAIN: f64 = 1e-9;
        let unconstrained = self.regularisers.is_empty() && self.n_free() == theta.len();
        let exact = self.shape.closed_form(&weights).and_then(|rows| self.layout.join(&rows).ok());
        match exact {
            Some(exact) if unconstrained => self.clamped(exact),
            _ => self.maximise(&TimeTable::timeless(weights), theta.to_vec(), STEPS, GAIN).0,
        }
    }
}

/// Q₁ less the penalties. It remembers its passes, so asking twice costs nothing.
pub(crate) struct Penalised<'a> {
    step: &'a ProportionStep<'a>,
    rows: &'a dyn Weighted,
    seen: RefCell<Vec<(DVector<f64>, Q1)>>,
}

impl Penalised<'_> {
    fn read<T>(&self, theta: &DVector<f64>, order: Order, read: impl Fn(&Q1) -> T) -> T {
        const REMEMBERED: usize = 128;
        let mut seen = self.seen.borrow_mut();
        if let Some((_, q1)) = seen.iter().find(|(at, q1)| at == theta && q1.order >= order) {
            return read(q1);
        }
        let q1 = Q1::over(self.rows, &self.step.curves(theta.as_slice()), order);
        let answer = read(&q1);
        seen.truncate(REMEMBERED);
        seen.push((theta.clone(), q1));
        answer
    }
}

impl Objective for Penalised<'_> {
    fn bounds(&self) -> &[(f64, f64)] {
        &self.step.bounds
    }

    fn value(&self, theta: &DVector<f64>) -> f64 {
        let penalty = self.step.penalty(theta.as_slice()).map_or(f64::INFINITY, |(value, _)| value);
        let value = self.read(theta, Order::Value, |q1| q1.value) - penalty;
        if value.is_finite() { value } else { f64::NEG_INFINITY }
    }

    fn gradient(&self, theta: &DVector<f64>) -> DVector<f64> {
        let gradient = self.read(theta, Order::Gradient, |q1| q1.gradient(&self.step.layout));
        match self.step.penalty(theta.as_slice()) {
            Ok((_, of_penalty)) => gradient - of_penalty,
            Err(_) => gradient,
        }
    }

    fn curvature(&self, theta: &DVector<f64>) -> DMatrix<f64> {
        let fisher = self.read(theta, Order::Curvature, |q1| q1.fisher(&self.step.layout));
        match penalty::hessian(self.step.regularisers, &self.step.layout, theta.as_slice()) {
            Some(of_penalty) => fisher + of_penalty,
            None => fisher,
        }
    }
}
