//! The rows that a stream keeps.

use serde::{Deserialize, Serialize};

use crate::data::Dataset;
use crate::error::Result;
use crate::init::random_stream;

/// Beyond this, sums of weighted squares could overflow.
pub(super) const LARGEST_VALUE: f64 = 1e90;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Row {
    pub time: f64,
    pub weight: f64,
    pub x: Vec<f64>,
}

pub(super) fn dataset<'a>(
    rows: impl IntoIterator<Item = &'a Row, IntoIter: Clone>,
    names: &[String],
) -> Result<Dataset> {
    let rows = rows.into_iter();
    Dataset::from_rows(rows.clone().map(|row| &row.x))?
        .with_times(rows.clone().map(|row| row.time).collect::<Vec<_>>())?
        .with_weights(rows.map(|row| row.weight).collect::<Vec<_>>())?
        .with_feature_names(names)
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
