//! Refits to resampled rows. A resample is a Poisson weight for each row, and each refit starts
//! from the fit, so the clusters keep their numbers.

use std::ops::ControlFlow;

use rand::Rng;
use rand_distr::Poisson;
use rayon::prelude::*;
use statrs::statistics::{Data, OrderStatistics, Statistics};

use super::Spread;
use crate::density::Density;
use crate::em::{Limits, Problem, Run, State};
use crate::error::Result;
use crate::init::random_stream;
use crate::model::Settings;

/// For each replicate, θ in the user's units and then each cluster's `appears`, group by group.
pub(super) fn refit<D: Density>(
    problem: &Problem<'_, D>,
    state: &State<D::Component>,
    settings: &Settings,
    replicates: usize,
    row_weight: f64,
) -> Result<Vec<Vec<f64>>> {
    let replicate = |index: usize| {
        let mut random = random_stream(settings.seed, index as u64);
        let mut resampled = |weight: f64| {
            Poisson::new(weight / row_weight)
                .map_or(weight, |copies| random.sample(copies) * row_weight)
        };
        let weights: Vec<f64> =
            (0..problem.data.n_rows()).map(|row| resampled(problem.data.weight(row))).collect();
        let data = problem.data.clone().with_weights(weights)?;
        let mut run = Run::new(state.clone());
        let limits = Limits { max_iterations: 500, tolerance: 1e-8 };
        run.advance(&Problem { data: &data, ..problem.clone() }, limits, &|_| {
            ControlFlow::Continue(())
        })?;
        let step = &problem.proportions;
        let mut values = step.layout.in_user_units(&run.state.theta);
        values.extend(
            step.curves(&run.state.theta).of_each_group().iter().flat_map(|it| it.appears()),
        );
        Ok(values)
    };
    (0..replicates).into_par_iter().map(replicate).collect()
}

/// The standard deviation of `values`, and the interval that holds `level` of them.
pub(super) fn spread(values: Vec<f64>, level: f64) -> Spread {
    let (deviation, mut values) = (values.iter().std_dev(), Data::new(values));
    (deviation, (values.quantile(0.5 - level / 2.0), values.quantile(0.5 + level / 2.0)))
}
