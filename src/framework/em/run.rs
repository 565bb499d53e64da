//! The EM loop, which can pause and go on, so that a search can race its starts.

use std::ops::ControlFlow;

use super::{Approximation, Expectation, Kept, Mixture, Problem, State, StopReason, Variant};
use crate::density::{Density, Sums};
use crate::error::{Error, Result};

/// Momentum pays only once EM is slow: when a gain is more than this share of the one before.
const SLOW: f64 = 0.4;

/// When to pause.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    /// The most E-steps, counted from the run's beginning.
    pub max_iterations: usize,
    /// The gain per unit of row weight that counts as none; 0 for plain EM without an end.
    pub tolerance: f64,
}

/// One EM run.
#[derive(Clone, Debug)]
pub(crate) struct Run<C> {
    /// The parameters that `log_likelihood`, `objective` and `weights` belong to.
    pub state: State<C>,
    pub log_likelihood: f64,
    pub objective: f64,
    /// Each cluster's total posterior weight.
    pub weights: Vec<f64>,
    /// The log-likelihood and the objective after each E-step.
    pub history: Vec<(f64, f64)>,
    /// Why the optimiser last gave up, unless it has gone on since.
    pub optimiser_failure: Option<String>,
    variant: Option<Variant>,
    /// What stands in for the exact E-step, if anything.
    approximation: Option<Approximation>,
    /// The last M-step's result.
    next: Option<State<C>>,
    /// A step beyond `next`, to be tried first.
    extrapolated: Option<State<C>>,
    /// The last M-step's input and result: the components under which sums were taken, the sums,
    /// and the new θ.
    last_step: Option<(Vec<C>, Vec<Sums>, Vec<f64>)>,
    /// Accepted steps since the last failed extrapolation.
    streak: usize,
    /// The last two gains, newest first.
    gains: [f64; 2],
    optimiser_memory: Vec<f64>,
}

impl<C: Clone> Run<C> {
    pub fn new(state: State<C>) -> Self {
        Self {
            state,
            log_likelihood: f64::NEG_INFINITY,
            objective: f64::NEG_INFINITY,
            weights: Vec::new(),
            history: Vec::new(),
            optimiser_failure: None,
            variant: None,
            approximation: None,
            next: None,
            extrapolated: None,
            last_step: None,
            streak: 0,
            gains: [f64::INFINITY; 2],
            optimiser_memory: Vec::new(),
        }
    }

    pub fn with_variant(self, variant: Option<Variant>) -> Self {
        Self { variant: variant.filter(Variant::is_active), ..self }
    }

    /// The same with a cheaper E-step, unless it has a variant. Its figures are then estimates.
    pub fn approximated(self, approximation: Option<Approximation>) -> Self {
        Self { approximation: approximation.filter(|_| self.variant.is_none()), ..self }
    }

    pub fn is_approximate(&self) -> bool {
        self.approximation.is_some()
    }

    /// Frees what only further iterations need.
    pub fn retire(&mut self) {
        self.next = None;
        self.extrapolated = None;
        self.last_step = None;
    }

    /// A new, exact run from `state`, whose E-step goes on where this one's has got to.
    pub fn restarted_at(&self, state: State<C>) -> Self {
        Self::new(state).with_variant(self.variant.clone())
    }

    /// Iterates until a limit is met or `observe` breaks; a new run takes one E-step at least.
    pub fn advance<D: Density<Component = C>>(
        &mut self,
        problem: &Problem<'_, D>,
        limits: Limits,
        observe: &dyn Fn(&Self) -> ControlFlow<()>,
    ) -> Result<StopReason> {
        let negligible = limits.tolerance * problem.data.total_weight();
        let mut kept = Vec::new();
        loop {
            if negligible > 0.0 && self.gains.iter().all(|gain| gain.abs() <= negligible) {
                return Ok(StopReason::Converged);
            }
            if self.history.len() >= limits.max_iterations.max(1) {
                return Ok(StopReason::MaxIterations);
            }
            if kept.is_empty() && !self.is_approximate() {
                kept = Kept::room(&problem.mixture(&self.state).curves, problem.data);
            }
            if let Some(expectation) = self.e_step(problem, &mut kept)? {
                let accelerate = limits.tolerance > 0.0 && self.variant.is_none();
                self.m_step(problem, expectation, &kept, accelerate)?;
            }
            self.advance_variant();
            self.history.push((self.log_likelihood, self.objective));
            if observe(self).is_break() {
                return Ok(StopReason::Interrupted);
            }
        }
    }

    fn advance_variant(&mut self) {
        let Some(variant) = &mut self.variant else { return };
        variant.iteration += 1;
        if variant.e_step.iterations().is_some() {
            // A schedule may stand still for a while, which is not convergence.
            self.gains = [f64::INFINITY; 2];
        }
        self.variant.take_if(|variant| !variant.is_active());
    }

    fn mixture<'a, D: Density<Component = C>>(
        &'a self,
        problem: &'a Problem<'_, D>,
        state: &'a State<C>,
    ) -> Mixture<'a, D> {
        Mixture { variant: self.variant.as_ref(), ..problem.mixture(state) }
    }

    /// Moves to the next parameters and returns their statistics, unless an extrapolation did not pay.
    fn e_step<D: Density<Component = C>>(
        &mut self,
        problem: &Problem<'_, D>,
        kept: &mut [Kept],
    ) -> Result<Option<Expectation>> {
        let is_extrapolated = self.extrapolated.is_some();
        let state = self
            .extrapolated
            .take()
            .or_else(|| self.next.take())
            .unwrap_or_else(|| self.state.clone());
        let expectation = match &mut self.approximation {
            Some(approximation) => approximation.expect(&problem.mixture(&state), problem.data),
            None => self.mixture(problem, &state).expect(problem.data, kept),
        };
        let objective = expectation.log_likelihood - problem.penalty(&state)?;
        if is_extrapolated && !(objective.is_finite() && objective >= self.objective) {
            self.streak = 0;
            return Ok(None);
        }
        if !objective.is_finite() {
            let cause = match self.variant {
                None => "the objective is not finite; rescale extreme values, or weaken the prior",
                Some(_) => {
                    "the objective is not finite, or the E-step's shares do not sum to 1; test it with `check::e_step`"
                }
            };
            return Err(Error::Numerical(cause.into()));
        }
        if let Some(approximation) = &mut self.approximation {
            approximation.accept();
        }
        self.gains = [objective - self.objective, self.gains[0]];
        self.state = state;
        self.log_likelihood = expectation.log_likelihood;
        self.objective = objective;
        self.weights = expectation.sums.iter().map(|sums| sums.weight).collect();
        Ok(Some(expectation))
    }

    fn m_step<D: Density<Component = C>>(
        &mut self,
        problem: &Problem<'_, D>,
        Expectation { sums, q1, .. }: Expectation,
        kept: &[Kept],
        accelerate: bool,
    ) -> Result<()> {
        let mut components = self.state.components.clone();
        problem.maximise(&mut components, &sums)?;
        let (step, theta) = (&problem.proportions, &self.state.theta);
        let theta = if step.varies() && problem.n_clusters() > 1 {
            let mut memory = std::mem::take(&mut self.optimiser_memory);
            let improved = if let Some(knots) = &self.approximation {
                step.try_improve(knots, theta, None, &mut memory)
            } else {
                let mixture = self.mixture(problem, &self.state);
                step.try_improve(&mixture.weighted(problem.data, kept), theta, q1, &mut memory)
            };
            self.optimiser_memory = memory;
            self.optimiser_failure = improved.as_ref().err().map(Error::to_string);
            improved.unwrap_or_else(|_| theta.clone())
        } else {
            step.improve_timeless(self.weights.clone(), theta)
        };

        let is_slow = self.streak > 0 || self.gains[0] > SLOW * self.gains[1];
        self.streak = if accelerate && is_slow { self.streak + 1 } else { 0 };
        if self.streak > 1 {
            self.extrapolated = self.extrapolate(problem, &sums, &theta);
        }
        self.last_step = Some((self.state.components.clone(), sums, theta.clone()));
        self.next = Some(State { components, theta });
        Ok(())
    }

    /// Nesterov's momentum, applied to the sums so that it serves any density.
    fn extrapolate<D: Density<Component = C>>(
        &mut self,
        problem: &Problem<'_, D>,
        sums: &[Sums],
        theta: &[f64],
    ) -> Option<State<C>> {
        let (old_components, mut beyond, old_theta) = self.last_step.take()?;
        let momentum = self.streak as f64 / (self.streak as f64 + 3.0);
        let mut components = self.state.components.clone();
        for (k, beyond) in beyond.iter_mut().enumerate() {
            problem.density.recentre(beyond, &old_components[k], &components[k]);
            beyond.blend(-momentum, 1.0 + momentum, &sums[k]);
            if beyond.weight < 0.5 * sums[k].weight {
                // A shrinking cluster must not be pushed over the edge.
                return None;
            }
        }
        problem.maximise(&mut components, &beyond).ok()?;
        let theta = theta.iter().zip(old_theta).map(|(new, old)| new + momentum * (new - old));
        Some(State { components, theta: problem.proportions.clamped(theta.collect()) })
    }
}
