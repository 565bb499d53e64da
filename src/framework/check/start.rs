//! The check of a start.

use super::{Fault, FaultKind, ensure};
use crate::data::Dataset;
use crate::error::check_count;
use crate::init::{Initialiser, check_partition};
use crate::model::MAX_CLUSTERS;
use crate::random::random_stream;

/// Tests a start on `data` for 1 to `k` clusters, as a sweep would ask: that it gives each row a
/// group, leaves no group empty, and repeats itself given the same random numbers.
pub fn start(start: &impl Initialiser, data: &Dataset, k: usize) -> Result<(), Fault> {
    check_count("clusters", k, MAX_CLUSTERS)?;
    for k in 1..=k {
        let partition = || start.partition(data, k, &mut random_stream(0, k as u64));
        let labels = partition()?;
        check_partition(&labels, data.n_rows(), k)?;
        ensure((0..k).all(|group| labels.contains(&group)), FaultKind::Contract, || {
            format!("a group is empty at K = {k}, which wastes a cluster")
        })?;
        ensure(partition()? == labels, FaultKind::Contract, || {
            "two calls give different partitions; draw only from `random`, and keep no state".into()
        })?;
    }
    Ok(())
}
