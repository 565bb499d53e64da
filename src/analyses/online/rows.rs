//! The rows that a stream keeps.

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer, Serialize};

use crate::data::Dataset;
use crate::error::Result;
use crate::init::random_stream;

/// Beyond this, sums of weighted squares could overflow.
pub(super) const LARGEST_VALUE: f64 = 1e90;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Row {
    pub time: f64,
    pub weight: f64,
    /// NaN where a feature is missing.
    #[serde(deserialize_with = "null_as_nan")]
    pub x: Vec<f64>,
    #[serde(default, skip_serializing_if = "RowContext::is_empty")]
    pub context: RowContext,
}

/// JSON has no NaN, and writes it as null.
fn null_as_nan<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<f64>, D::Error> {
    let values: Vec<Option<f64>> = Vec::deserialize(deserializer)?;
    Ok(values.into_iter().map(|value| value.unwrap_or(f64::NAN)).collect())
}

/// A row's covariates and group. They go by name, since each batch may order them differently.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct RowContext {
    covariates: BTreeMap<String, f64>,
    group: Option<String>,
}

impl RowContext {
    pub fn of(batch: &Dataset, row: usize) -> Self {
        let covariates = batch.covariates().map(|(name, values)| (name.to_owned(), values[row]));
        let group = batch.groups().map(|groups| batch.group_names()[groups[row]].clone());
        Self { covariates: covariates.collect(), group }
    }

    fn is_empty(&self) -> bool {
        self.covariates.is_empty() && self.group.is_none()
    }
}

/// With whatever context all the rows have.
pub(super) fn dataset<'a>(
    rows: impl IntoIterator<Item = &'a Row, IntoIter: Clone>,
    names: &[String],
) -> Result<Dataset> {
    let rows = rows.into_iter();
    let mut data = Dataset::from_incomplete_rows(rows.clone().map(|row| &row.x))?
        .with_times(rows.clone().map(|row| row.time).collect::<Vec<_>>())?
        .with_weights(rows.clone().map(|row| row.weight).collect::<Vec<_>>())?
        .with_feature_names(names)?;
    let contexts = rows.map(|row| &row.context);
    for name in contexts.clone().take(1).flat_map(|first| first.covariates.keys()) {
        let values = contexts.clone().map(|context| context.covariates.get(name).copied());
        if let Some(values) = values.collect::<Option<Vec<f64>>>() {
            data = data.with_covariate(name, values)?;
        }
    }
    match contexts.map(|context| context.group.as_ref()).collect::<Option<Vec<_>>>() {
        Some(groups) => data.with_groups(groups),
        None => Ok(data),
    }
}

/// An even sample of all the rows that have left the window, in their order.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Sample {
    /// Each with its rank, which is r or more for one row in 2ʳ.
    kept: Vec<(u32, Row)>,
    least_rank: u32,
    offered: u64,
}

impl Sample {
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &Row> + Clone {
        self.kept.iter().map(|(_, row)| row)
    }

    /// How many rows of the past each one stands for.
    pub fn thinning(&self) -> f64 {
        self.offered as f64 / self.kept.len().max(1) as f64
    }

    pub fn offer(&mut self, row: Row, capacity: usize) {
        // A rank from the row's number needs no generator to be saved.
        let rank = rand::RngCore::next_u64(&mut random_stream(0, self.offered)).leading_zeros();
        self.offered = self.offered.wrapping_add(1);
        if rank >= self.least_rank {
            self.kept.push((rank, row));
        }
        if self.kept.len() > capacity {
            self.least_rank += 1;
            self.kept.retain(|(rank, _)| *rank >= self.least_rank);
        }
    }
}
