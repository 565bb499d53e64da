//! When the rows change, by tests that owe nothing to a model in time.

use rayon::prelude::*;

use super::bins::{Bins, Totals};
use super::change::{Change, edges};
use super::features::Features;
use super::scaling::Scaling;
use super::shares::Shares;
use super::{cells, stages};
use crate::data::Dataset;
use crate::error::{Error, Result, require};

/// The rows that the scalings and the cells are fitted to.
const SAMPLE_ROWS: usize = 30_000;

/// The changes in each group of rows; rows without groups are one.
pub(crate) struct Survey {
    /// Each row's cell. The cells are the same in all the groups.
    pub cell_of: Vec<usize>,
    pub groups: Vec<Changes>,
}

/// The significant changes in one group's rows.
pub(crate) struct Changes {
    pub group: Option<String>,
    pub bins: Bins,
    /// In order of time.
    pub list: Vec<Change>,
    /// The first bin of each segment, and the end of the last.
    pub edges: Vec<usize>,
    /// Each cell's rows in time.
    pub cells: Vec<Totals>,
    /// How many rows tell as much as one independent row, between the changes.
    pub correlation_time: f64,
    pub slow_features: Vec<usize>,
}

pub(crate) fn check_alpha(alpha: f64) -> Result<()> {
    require(alpha > 0.0 && alpha < 1.0, "alpha", alpha, "between 0 and 1, such as 0.05")
}

impl Survey {
    /// `data` have positive weights. The groups share the level `alpha` equally.
    pub fn of(data: &Dataset, alpha: f64, seed: u64) -> Result<Self> {
        check_alpha(alpha)?;
        let times = data.times().ok_or(Error::NoTimes)?;
        let sample = data.thinned(SAMPLE_ROWS)?;
        let scalings = Scaling::of_features(&sample);
        let (cell_of, n_cells) = cells::partition(data, &sample, &scalings, seed)?;

        let mut orders: Vec<_> = data.time_order_by_group().into_iter().enumerate().collect();
        orders.retain(|(_, order)| !order.is_empty());
        let ln_groups = (orders.len() as f64).ln();
        let of_group = |(group, order): (usize, Vec<usize>)| {
            let bins = Bins::new(data, times, order);
            let mut counts = vec![vec![0.0; bins.len()]; n_cells];
            bins.members()
                .for_each(|(row, bin)| counts[cell_of[row]][bin] += bins.count(data, row));
            let cells = counts.into_iter().map(Totals::of).collect();
            let changes = Changes::find(bins, cells, data, &scalings, alpha, ln_groups);
            Changes { group: data.group_names().get(group).cloned(), ..changes }
        };
        let groups = orders.into_par_iter().map(of_group).collect();
        Ok(Self { cell_of, groups })
    }

    /// The longest of the groups' correlation times.
    pub fn correlation_time(&self) -> f64 {
        self.groups.iter().map(|changes| changes.correlation_time).fold(1.0, f64::max)
    }
}

impl Changes {
    fn find(
        bins: Bins,
        cells: Vec<Totals>,
        data: &Dataset,
        scalings: &[Scaling],
        alpha: f64,
        ln_groups: f64,
    ) -> Self {
        let features = Features::new(&bins, data, scalings);

        // Where both tests run, each has half of the level.
        let stages = stages::clearest(&features);
        let ln_tests = ln_groups + if stages.is_some() { 2f64.ln() } else { 0.0 };
        let ln_alpha = alpha.ln() - ln_tests;
        let mut list = stages.unwrap_or_default();
        if list.iter().any(|stage| stage.ln_p >= ln_alpha) {
            list.clear();
        }
        let (more, trend) = Shares::new(&bins, &cells).changes(&features, &list, ln_alpha);
        list.extend(more);
        list.iter_mut().for_each(|change| change.ln_p += ln_tests);
        list.sort_by_key(|change| change.at);

        let cuts = || list.iter().map(|change| change.at);
        let finer = edges(&bins, cuts().chain(trend));
        let edges = edges(&bins, cuts());
        let correlation_time = features.typical_correlation(&finer);
        let slow_features = features.slow_ones(&finer);
        Self { group: None, bins, list, edges, cells, correlation_time, slow_features }
    }

    /// The segment that a bin lies in.
    pub fn segment_of(&self, bin: usize) -> usize {
        self.list.partition_point(|change| change.at <= bin)
    }
}
