//! What a stream remembers beside its model and its window.

use serde::{Deserialize, Serialize};

use super::history::Bin;
use super::rows::Sample;
use crate::data::Summary;
use crate::density::Sums;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Past {
    pub summary: Summary,
    /// Of the rows that have left the window, relative to the model's components.
    pub sums: Vec<Sums>,
    #[serde(rename = "course")]
    pub history: Vec<Bin>,
    pub sample: Sample,
    /// Whether each cluster's onset has been reported.
    pub announced: Vec<bool>,
    pub steps: u64,
    /// The step before which no birth is tried, after one that failed.
    pub next_birth: u64,
    /// How often in a row the detector has denied an onset, and the step before which it is not asked.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub denied: Option<(u64, u64)>,
    /// The step at which the newest cluster's burn-in ends.
    pub settled_at: u64,
    pub optimiser_memory: Vec<f64>,
}

impl Past {
    /// Of no rows yet, given each cluster's empty `sums`.
    pub fn new(summary: Summary, sums: Vec<Sums>) -> Self {
        Self {
            summary,
            announced: vec![false; sums.len()],
            sums,
            history: Vec::new(),
            sample: Sample::default(),
            steps: 0,
            next_birth: 0,
            denied: None,
            settled_at: 0,
            optimiser_memory: Vec::new(),
        }
    }

    /// Whether `cluster` is the newest, and still finding its shape.
    pub fn is_in_burn_in(&self, cluster: usize) -> bool {
        cluster + 1 == self.sums.len() && self.steps < self.settled_at
    }

    /// Makes room for a cluster, given its empty `sums`.
    pub fn add_cluster(&mut self, sums: Vec<Sums>) {
        self.sums.extend(sums);
        self.history.iter_mut().for_each(|bin| bin.weights.push(0.0));
        self.announced.push(false);
        self.denied = None;
    }
}
