//! Leaving out the gathered rows that a filter on their times refuses.

use std::collections::HashMap;

use super::Block;
use super::tally::Tally;
use crate::io::filter::{LatestEvent, TimeFilter};
use crate::io::{Labels, ReadError};

fn retain<T>(values: &mut Vec<T>, is_kept: &[bool]) {
    let mut is_kept = is_kept.iter();
    values.retain(|_| is_kept.next() == Some(&true));
}

impl Block<'_> {
    /// `categories` are the labels, the known clusters and, last, the groups.
    pub(super) fn filter_by_time(
        &mut self,
        filter: TimeFilter,
        times: &mut Vec<f64>,
        categories: [&mut Option<Labels>; 3],
    ) -> Result<(), ReadError> {
        let mut order: Vec<usize> = (0..times.len()).collect();
        order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
        let (mut is_kept, mut events) =
            (vec![false; times.len()], HashMap::<_, LatestEvent>::new());
        for &row in &order {
            let latest = events.entry(categories[2].as_ref().map(|it| it.codes[row])).or_default();
            is_kept[row] = filter.keeps(times[row], self.sensors[row], latest);
        }
        let left_out = is_kept.iter().filter(|&&it| !it).count();
        if let (true, Some(axis)) = (left_out == times.len(), &self.plan.timing) {
            let [first, last] = [0, left_out - 1].map(|at| axis.axis.format(times[order[at]]));
            return Err(ReadError::Selection(format!(
                "no row lies within --from and --until; the times run from {first} to {last}"
            )));
        }
        self.skipped.filtered += left_out as u64;
        self.numbers_mut().chain([times]).for_each(|values| retain(values, &is_kept));
        categories.into_iter().flatten().for_each(|it| retain(&mut it.codes, &is_kept));
        for (column, tally) in &mut self.others {
            *tally = Tally::default();
            let values = self.beside.get(column).into_iter().flatten();
            values.filter(|it| !it.is_nan()).for_each(|&value| tally.add(value));
        }
        Ok(())
    }
}
