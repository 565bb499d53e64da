//! Where the features lie and how widely they spread.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Dataset, Grain};
use crate::error::{Error, Result};

/// Quantiles of more rows than this are read from evenly spaced ones.
const QUANTILE_ROWS: usize = 32_768;

/// A value is a far outlier when it lies this many 10%–90% ranges outside that range.
const FENCE: f64 = 10.0;

/// The location and scale of each feature, which lets a density be independent of units.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// Each feature's mean, far outliers aside.
    pub mean: Vec<f64>,
    /// Each feature's variance, far outliers aside; 1 for a constant feature, so never 0.
    pub variance: Vec<f64>,
    /// Each feature's smallest value.
    pub min: Vec<f64>,
    /// Each feature's largest value.
    pub max: Vec<f64>,
    /// How finely each feature is recorded: the step from its commonest value to the nearest
    /// other, or 0 if no value repeats.
    pub resolution: Vec<f64>,
    /// Each feature's fine structure; empty in streams that were saved without it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    grains: Vec<Grain>,
}

impl Summary {
    /// Summarises the rows of positive weight, missing values aside.
    pub fn of(data: &Dataset) -> Result<Self> {
        if data.total_weight() <= 0.0 {
            return Err(Error::NoRows);
        }
        let features: Vec<_> =
            (0..data.n_features()).into_par_iter().map(|j| summarise(data, j)).collect();
        let (features, grains): (Vec<_>, _) = features.into_iter().collect::<Result<_>>()?;
        let field = |index: usize| features.iter().map(|feature| feature[index]).collect();
        let [mean, variance, min, max, resolution] = [0, 1, 2, 3, 4].map(field);
        Ok(Self { mean, variance, min, max, resolution, grains })
    }

    /// The number of features.
    pub fn n_features(&self) -> usize {
        self.mean.len()
    }

    /// Whether feature `j` has one value only.
    pub fn is_constant(&self, j: usize) -> bool {
        self.min[j] == self.max[j]
    }

    /// The summary of the features at `columns`, each of which must be below their number.
    pub fn select(&self, columns: &[usize]) -> Self {
        let pick = |values: &[f64]| columns.iter().map(|&j| values[j]).collect();
        Self {
            mean: pick(&self.mean),
            variance: pick(&self.variance),
            min: pick(&self.min),
            max: pick(&self.max),
            resolution: pick(&self.resolution),
            grains: columns.iter().map(|&j| self.grain(j)).collect(),
        }
    }

    /// As though no feature had many rows on one value, for a density that explains those.
    pub(crate) fn without_piles(&self) -> Self {
        let grains = self.grains.iter().map(|&grain| Grain { pile: 0.0, ..grain }).collect();
        Self { grains, ..self.clone() }
    }

    /// As though each feature had a part as narrow as its entry of `widths`, if it has an entry.
    pub(crate) fn with_narrow_parts(&self, widths: &[f64]) -> Self {
        let mut grains: Vec<Grain> = (0..self.n_features()).map(|j| self.grain(j)).collect();
        for (grain, &width) in grains.iter_mut().zip(widths) {
            grain.narrowest = grain.narrowest.min(width);
        }
        Self { grains, ..self.clone() }
    }

    pub(crate) fn grain(&self, j: usize) -> Grain {
        let smooth = || Grain { narrowest: self.variance[j].sqrt(), ..Grain::default() };
        self.grains.get(j).copied().unwrap_or_else(smooth)
    }

    /// The variance at which a Gaussian gives one recorded value of feature `j` all its
    /// probability. A narrower one explains the rows no better, however high its density.
    pub(crate) fn finest_variance(&self, j: usize) -> f64 {
        (self.resolution[j].powi(2) / std::f64::consts::TAU).min(self.variance[j])
    }
}

/// The fields of a [`Summary`] for feature `j`, in their order.
fn summarise(data: &Dataset, j: usize) -> Result<([f64; 5], Grain)> {
    let sorted = sorted_sample(data, j);
    if sorted.is_empty() {
        let name = format!("the feature `{}`", data.feature_names()[j]);
        return Err(Error::invalid(&name, "missing in every row", "given in some; leave it out"));
    }
    let quantiles = quantiles(&sorted, &[0.1, 0.5, 0.9]);
    let (median, reach) = (quantiles[1], FENCE * (quantiles[2] - quantiles[0]));
    let fence = quantiles[0] - reach..=quantiles[2] + reach;

    // Weight, sum and sum of squares about the median: of the rows inside the fence, and outside.
    let (mut inside, mut outside) = ([0.0; 3], [0.0; 3]);
    let (mut min, mut max) = (median, median);
    for b in 0..data.n_blocks() {
        let weights = data.block_weights(b);
        let rows = data.block(b)[j].iter().zip(weights.iter());
        for (&x, &w) in rows.filter(|&(x, &w)| w > 0.0 && !x.is_nan()) {
            min = if x < min { x } else { min };
            max = if x > max { x } else { max };
            let c = x - median;
            let add = |sums: [f64; 3]| [sums[0] + w, sums[1] + w * c, sums[2] + w * c * c];
            if fence.contains(&x) { inside = add(inside) } else { outside = add(outside) }
        }
    }
    if min == max {
        return Ok(([min, 1.0, min, max, 0.0], Grain::of(&sorted, 1.0)));
    }
    let all = [0, 1, 2].map(|index| inside[index] + outside[index]);
    let [weight, sum, squares] = if inside[2] > 0.0 { inside } else { all };
    let variance = squares / weight - (sum / weight).powi(2);
    if !(variance > 1e-280 && all[2] < 1e280) {
        return Err(Error::OutOfRange { column: data.feature_names()[j].clone() });
    }
    let fields = [median + sum / weight, variance, min, max, resolution(&sorted)];
    Ok((fields, Grain::of(&sorted, variance.sqrt())))
}

/// Values of feature `j` with their positive weights, rising.
fn sorted_sample(data: &Dataset, j: usize) -> Vec<(f64, f64)> {
    let is_missing = |i: usize| data.incomplete && data.value(i, j).is_nan();
    let weighted = || (0..data.n_rows()).filter(|&i| data.weight(i) > 0.0 && !is_missing(i));
    let step = weighted().count().div_ceil(QUANTILE_ROWS).max(1);
    let mut rows: Vec<_> =
        weighted().step_by(step).map(|i| (data.value(i, j), data.weight(i))).collect();
    rows.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    rows
}

fn resolution(sorted: &[(f64, f64)]) -> f64 {
    let ties: Vec<_> = sorted.chunk_by(|a, b| a.0 == b.0).collect();
    let commonest = (0..ties.len()).rev().max_by_key(|&at| ties[at].len());
    let Some(at) = commonest.filter(|&at| ties[at].len() > 1) else { return 0.0 };
    let around = &ties[at.saturating_sub(1)..ties.len().min(at + 2)];
    around.windows(2).map(|pair| pair[1][0].0 - pair[0][0].0).reduce(f64::min).unwrap_or(0.0)
}

/// The weighted quantiles of sorted `rows` at the rising `levels`.
fn quantiles(rows: &[(f64, f64)], levels: &[f64]) -> Vec<f64> {
    let total: f64 = rows.iter().map(|row| row.1).sum();
    let (mut at, mut reached) = (0, rows[0].1);
    let quantile = |level: &f64| {
        while reached < level * total && at + 1 < rows.len() {
            at += 1;
            reached += rows[at].1;
        }
        rows[at].0
    };
    levels.iter().map(quantile).collect()
}
