//! The check of a criterion.

use super::{Fault, FaultKind, ensure};
use crate::density::Density;
use crate::error::Error;
use crate::proportion::Proportions;
use crate::select::{ModelCriterion, Sweep};

/// Tests a criterion on a `sweep` of rows that plainly have `k` clusters: that its values are
/// numbers and repeat, and that it prefers `k` to the fewest and the most clusters of the sweep.
pub fn criterion<D: Density, P: Proportions>(
    criterion: &impl ModelCriterion,
    sweep: &Sweep<D, P>,
    k: usize,
) -> Result<(), Fault> {
    let fits = sweep.fits();
    let known = fits.iter().position(|fit| fit.n_clusters() == k);
    let known = known.ok_or_else(|| Error::invalid("the known K", k, "one of the sweep's"))?;
    let mut values = Vec::new();
    for fit in fits {
        let value = criterion.value(fit)?;
        ensure(value > f64::NEG_INFINITY, FaultKind::Contract, || {
            format!("the value is {value} at K = {}", fit.n_clusters())
        })?;
        ensure(criterion.value(fit)? == value, FaultKind::Contract, || {
            "two calls give different values for one fit".into()
        })?;
        values.push(value);
    }
    let ends = [(0, "lower must be better"), (fits.len() - 1, "it must charge for parameters")];
    ends.into_iter().try_for_each(|(end, remedy)| {
        ensure(end == known || values[known] < values[end], FaultKind::Ranking, || {
            format!("it likes K = {} no less than K = {k}; {remedy}", fits[end].n_clusters())
        })
    })
}
