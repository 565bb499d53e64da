//! The adjusted Rand index (Hubert and Arabie, 1985).

use std::collections::BTreeMap;

use crate::error::{Error, Result, check_length};

/// How well two labellings of the same rows agree: 1 if they are the same partition, and about 0
/// if they agree only by chance.
pub fn adjusted_rand_index<A: Ord, B: Ord>(first: &[A], second: &[B]) -> Result<f64> {
    check_length("labels", first.len(), second.len())?;
    if first.is_empty() {
        return Err(Error::NoRows);
    }
    let together = pairs_within(first.iter().zip(second));
    let (in_first, in_second) = (pairs_within(first.iter()), pairs_within(second.iter()));
    if together == in_first && together == in_second {
        return Ok(1.0);
    }
    let by_chance = in_first * in_second / pairs(first.len());
    Ok((together - by_chance) / (in_first.midpoint(in_second) - by_chance))
}

fn pairs(n: usize) -> f64 {
    n as f64 * (n as f64 - 1.0) / 2.0
}

/// The number of pairs of rows that have the same label.
fn pairs_within<T: Ord>(labels: impl Iterator<Item = T>) -> f64 {
    let mut sizes = BTreeMap::new();
    labels.for_each(|label| *sizes.entry(label).or_insert(0) += 1);
    sizes.into_values().map(pairs).sum()
}
