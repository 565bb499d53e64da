//! Numbering the clusters by appearance, which changes no density.

use crate::density::Density;
use crate::em::{Problem, Run, State};

/// Renumbers the clusters of `run`, unless the user's own numbers would lose their meaning.
/// Returns whether they are now in order. Without time, the largest cluster comes first.
pub(super) fn by_appearance<D: Density>(
    problem: &Problem<'_, D>,
    run: &mut Run<D::Component>,
    has_holds: bool,
) -> bool {
    let step = &problem.proportions;
    let curves = step.curves(&run.state.theta);
    let (in_time, k) = (step.shape.uses_time(), problem.n_clusters());
    let appears = if in_time { curves.appears_on_average() } else { vec![0.0; k] };
    let mut order: Vec<usize> = (0..k).collect();
    order[usize::from(!step.shape.is_linear())..].sort_by(|&a, &b| {
        appears[a].total_cmp(&appears[b]).then(run.weights[b].total_cmp(&run.weights[a]))
    });
    if order.is_sorted() {
        return true;
    }
    let harmless = order.iter().zip(&appears).all(|(&cluster, &time)| appears[cluster] == time);
    if has_holds || problem.data.known().is_some() || problem.names_clusters() {
        return harmless;
    }

    // The old first cluster has θ = 0 in a linear model, and stays first in any other.
    let mut rows = curves.rows;
    rows.insert(0, vec![0.0; step.layout.per_cluster.len()]);
    let relative = |&cluster: &usize| {
        rows[cluster].iter().zip(&rows[order[0]]).map(|(x, first)| x - first).collect()
    };
    let Ok(theta) = step.layout.join(&order[1..].iter().map(relative).collect::<Vec<Vec<f64>>>())
    else {
        return harmless;
    };
    let components = order.iter().map(|&cluster| run.state.components[cluster].clone()).collect();
    let state = State { components, theta };
    let same_penalty = match (problem.penalty(&state), problem.penalty(&run.state)) {
        (Ok(new), Ok(old)) => approx::relative_eq!(new, old, epsilon = 1e-9, max_relative = 1e-12),
        _ => false,
    };
    if same_penalty {
        run.weights = order.iter().map(|&cluster| run.weights[cluster]).collect();
        run.state = state;
    }
    same_penalty || harmless
}
