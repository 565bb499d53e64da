//! The check of a density.

mod distribution;
mod merging;
mod region;
mod trial;
mod update;

use self::trial::{K, Trial};
use super::Fault;
use crate::data::Dataset;
use crate::density::{Density, check_rows};

/// More rows would find no more faults.
const MOST_ROWS: usize = 2048;

/// Tests a density on `data`, which should be rows of the kind that it is meant for: that its
/// statistics merge, that its update climbs to the maximum of Q and moves no more parameters than
/// it counts, that it integrates to 1, and that `sample` draws from it.
///
/// The last two are Monte Carlo tests, which pass whatever they cannot measure. Give them a few
/// features that are not nearly collinear.
pub fn density<D: Density>(density: &D, data: &Dataset) -> Result<(), Fault> {
    check_rows(density, data)?;
    let rows: Vec<usize> = (0..data.n_rows()).step_by(data.n_rows().div_ceil(MOST_ROWS)).collect();
    let mut density = density.clone();
    density.adapt(data)?;
    let trial = Trial::new(density, data.select_rows(&rows)?)?;
    let initial = vec![trial.density.initial(&trial.summary)?; K];
    trial.density.validate(&initial, data.n_features())?;

    let weights = trial.leaning_weights();
    let mut components = initial.clone();
    merging::check(&trial, &components, &weights)?;
    update::climb(&trial, &mut components, &weights)?;
    merging::check(&trial, &components, &weights)?;
    update::check_maximum(&trial, &components, &weights)?;
    update::check_count(&trial, &initial, &weights)?;

    let mut overall = initial;
    update::climb(&trial, &mut overall, &trial.weights(|_, _| 1.0))?;
    distribution::check(&trial, &overall[0])
}
