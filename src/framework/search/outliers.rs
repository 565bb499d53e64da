//! Keeps a robust density from spending a cluster on outliers.
//!
//! However heavy the tails, far enough outliers make it likelier to give them a wide cluster of
//! their own and to merge two real ones. That defeats the purpose of the tails.

use super::Search;
use super::finish::Outcome;
use crate::data::{Dataset, Summary};
use crate::density::Density;
use crate::em::Problem;
use crate::error::Result;
use crate::init::{Numbering, StandardisedRows, state_from};

/// Outliers are at most this share of the weight.
const LARGEST_SHARE: f64 = 0.25;
/// Their variance is at least this many times that of the other rows, in every feature.
const SCATTER: f64 = 4.0;
/// Their distribution in time differs from that of all rows by at most this, beyond chance.
const DRIFT: f64 = 0.1;

/// If a cluster of `outcome` is mere outliers, and the other rows have a use for one more cluster,
/// the outcome of a search among those alone.
pub(super) fn search_without<D: Density>(
    search: &Search<'_, D>,
    outcome: &Outcome<D::Component>,
) -> Result<Option<Outcome<D::Component>>> {
    let (problem, run) = (search.problem, &outcome.run);
    let labels = problem.mixture(&run.state).labels(problem.data);
    let share = |cluster: usize| run.weights[cluster] / problem.data.total_weight();
    let found = (0..problem.n_clusters())
        .filter(|&cluster| share(cluster) <= LARGEST_SHARE)
        .find_map(|cluster| Some((cluster, rest_if_outliers(search, &labels, cluster)?)));
    let Some((cluster, (rest, spread))) = found else { return Ok(None) };

    let problem = &Problem { data: &rest, ..problem.clone() };
    let search =
        Search { problem, standardised: StandardisedRows::new(&rest, &spread)?, ..*search };
    let mut other = search.best_of(search.starts())?;
    // The rest keep their log-likelihood under `outcome`, less the share that the outliers took.
    let before = problem.mixture(&run.state).expect(&rest, &mut []).log_likelihood
        - rest.total_weight() * (-share(cluster)).ln_1p();
    let count = |k| problem.density.n_parameters(k, rest.n_features());
    let parameters = count(2) - count(1) + problem.proportions.layout.per_cluster.len();
    let price = 0.5 * parameters as f64 * (rest.n_rows() as f64).ln() * search.row_weight;
    if other.run.log_likelihood - before <= price {
        return Ok(None);
    }
    // Without the outliers the tails have grown light, so EM begins again from the partition.
    let labels = problem.mixture(&other.run.state).labels(&rest);
    let fresh = Problem { summary: &spread, ..problem.clone() };
    other.run = other.run.restarted_at(state_from(
        &fresh,
        &search.standardised.order,
        labels,
        Numbering::Given,
    )?);
    other.outlier_share = Some(share(cluster));
    Ok(Some(other))
}

/// The rows outside `cluster`, if its own lie all around them and have no onset.
fn rest_if_outliers<D: Density>(
    search: &Search<'_, D>,
    labels: &[usize],
    cluster: usize,
) -> Option<(Dataset, Summary)> {
    let Problem { data, summary, .. } = *search.problem;
    let (inside, outside): (Vec<usize>, Vec<usize>) =
        (0..labels.len()).partition(|&row| labels[row] == cluster);
    if inside.is_empty() || outside.len() < search.problem.n_clusters() {
        return None;
    }
    let (own, rest) = (data.select_rows(&inside).ok()?, data.select_rows(&outside).ok()?);
    let (wide, spread) = (Summary::of(&own).ok()?, Summary::of(&rest).ok()?);
    let is_wide =
        |j: usize| !wide.is_constant(j) && wide.variance[j] > SCATTER * spread.variance[j];
    let scattered = (0..data.n_features()).all(|j| summary.is_constant(j) || is_wide(j));

    // Kolmogorov's distance, which chance keeps under 2/√n.
    let (mut gap, mut distance) = (0.0, 0f64);
    for &row in &search.standardised.order {
        let of_own = f64::from(labels[row] == cluster) / own.total_weight();
        gap += data.weight(row) * (of_own - 1.0 / data.total_weight());
        distance = distance.max(gap.abs());
    }
    let steady = data.times().is_none() || distance < DRIFT + 2.0 / (inside.len() as f64).sqrt();
    (scattered && steady).then_some((rest, spread))
}
