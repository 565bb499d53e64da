//! The fine structure of a feature: how narrow a cluster may be in it, and how narrow it must not.
//!
//! It is read from the repeated values themselves, so it survives any monotone transform.

use serde::{Deserialize, Serialize};

/// A value counts as repeated from this many rows on; fewer can tie by chance.
const LEAST_TIES: usize = 5;
/// A value with less of the weight gains a cluster too little to draw it from a real kind.
const COMMON: f64 = 0.05;
/// A cluster gains nothing by a pile of rows on one value once its standard deviation is a fifth of
/// the room that they would need among the others. The rest is for a cut-off feature's skew.
const PILE_ROOM: f64 = 1.0 / 3.0;
/// The same limit in standard deviations of the feature, for each unit of the pile's share. It
/// serves where the other rows are too few to measure the room by.
const PILE_SPREAD: f64 = 1.5;
/// The narrowest part of a feature holds this share of its distinct values, and `LEAST_VALUES`.
const NARROW_SHARE: f64 = 0.02;
/// Fewer values than this can lie close together by chance.
const LEAST_VALUES: usize = 10;

/// Three lengths in a feature's own units.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Grain {
    /// The widest step from a common value to the next, as between small counts; else 0.
    pub step: f64,
    /// The spread due to the rows on the commonest value, as where a sensor saturates; else 0.
    pub pile: f64,
    /// The width of the narrowest part of the distinct values.
    pub narrowest: f64,
}

/// The rows that share a value.
struct Tie {
    value: f64,
    rows: usize,
    /// Of the total weight.
    share: f64,
}

impl Grain {
    /// From rising values with their weights, and the feature's standard deviation.
    pub fn of(sorted: &[(f64, f64)], deviation: f64) -> Self {
        let total: f64 = sorted.iter().map(|row| row.1).sum();
        let tie = |rows: &[(f64, f64)]| Tie {
            value: rows[0].0,
            rows: rows.len(),
            share: rows.iter().map(|row| row.1).sum::<f64>() / total,
        };
        let ties: Vec<Tie> = sorted.chunk_by(|a, b| a.0 == b.0).map(tie).collect();
        let repeated = || (0..ties.len()).filter(|&at| ties[at].rows >= LEAST_TIES);
        let common = repeated().filter(|&at| ties[at].share >= COMMON);
        let commonest = repeated().max_by(|&a, &b| ties[a].share.total_cmp(&ties[b].share));
        Self {
            step: common.map(|at| step_from(&ties, at)).fold(0.0, f64::max),
            pile: commonest.map_or(0.0, |at| pile_on(&ties, at, deviation)),
            narrowest: narrowest(&ties).unwrap_or(deviation),
        }
    }

    /// The least variance that a step leaves. Clusters on neighbouring values then make one mode.
    pub fn step_variance(&self) -> f64 {
        (self.step / 2.0).powi(2)
    }

    /// The least variance at which no cluster gains by sitting on a repeated value.
    pub fn tie_variance(&self) -> f64 {
        self.step_variance().max(self.pile.powi(2))
    }
}

/// The step from a value to its nearer neighbour. A gap much wider than the next is no step of the
/// recording, but lies between kinds of rows.
fn step_from(ties: &[Tie], at: usize) -> f64 {
    let towards = |side: isize| {
        let value = |places: isize| Some(ties.get(at.checked_add_signed(side * places)?)?.value);
        let gap = (value(1)? - ties[at].value).abs();
        let next_gap = value(2).zip(value(1)).map_or(gap, |(far, near)| (far - near).abs());
        Some(gap.min(2.0 * next_gap))
    };
    [-1, 1].into_iter().filter_map(towards).reduce(f64::min).unwrap_or(0.0)
}

/// The spread for the rows on one value. Their room is measured where the other rows are densest,
/// so that it widens no narrow cluster of those.
fn pile_on(ties: &[Tie], at: usize, deviation: f64) -> f64 {
    let others: Vec<&Tie> = ties[..at].iter().chain(&ties[at + 1..]).collect();
    if others.is_empty() {
        return 0.0;
    }
    // Another pile, as at the other end of a sensor's range, is no part of that density.
    let smooth = |pair: &[&Tie]| pair[0].share.min(2.0 * pair[1].share);
    let shares: Vec<f64> = others.windows(2).map(smooth).collect();
    let wanted = PILE_ROOM * ties[at].share;
    let mut shortest = PILE_SPREAD * ties[at].share * deviation;
    let (mut first, mut held) = (0, 0.0);
    for (last, share) in shares.iter().enumerate() {
        held += share;
        while held >= wanted && first <= last {
            let width = others[last + 1].value - others[first].value;
            shortest = shortest.min(width * wanted / held);
            held -= shares[first];
            first += 1;
        }
    }
    shortest
}

fn narrowest(ties: &[Tie]) -> Option<f64> {
    let values = LEAST_VALUES.max((NARROW_SHARE * ties.len() as f64) as usize);
    ties.windows(values).map(|part| part[values - 1].value - part[0].value).reduce(f64::min)
}
