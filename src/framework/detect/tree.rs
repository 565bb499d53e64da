//! Ward's tree: the two nearest sets of rows are merged, again and again. It never sees the times.

use std::ops::Range;

use rayon::prelude::*;

use super::Record;
use crate::data::spread_places;

/// The tree takes n² time, so it is grown on this many rows. Each other row joins the nearest.
pub(super) const LEAVES: usize = 2_048;

/// Sets of rows, each of which is a range of one `order`.
pub(super) struct Sets {
    pub order: Vec<usize>,
    pub ranges: Vec<Range<usize>>,
}

impl Sets {
    /// The rows of one set, rising.
    pub fn rows(&self, range: &Range<usize>) -> Vec<usize> {
        let mut rows = self.order[range.clone()].to_vec();
        rows.sort_unstable();
        rows
    }
}

/// Every branch of the tree but the whole, the last to be merged first.
pub(super) fn branches(record: &Record) -> Sets {
    let leaves = spread_places(record.n_rows(), LEAVES);
    let centres = Record::new(&record.matrix(&leaves));
    let leaf_of = |row: usize| {
        let own = leaves.binary_search(&row);
        own.unwrap_or_else(|_| least(&centres.distances(&record.row(row))))
    };
    let leaf_of: Vec<usize> = (0..record.n_rows()).into_par_iter().map(leaf_of).collect();
    let merges = merges(centres);

    let mut sizes = vec![0; leaves.len()];
    leaf_of.iter().for_each(|&leaf| sizes[leaf] += 1);
    for merge in &merges {
        sizes.push(sizes[merge.a] + sizes[merge.b]);
    }
    let mut starts = vec![0; sizes.len()];
    for (step, merge) in merges.iter().enumerate().rev() {
        starts[merge.a] = starts[leaves.len() + step];
        starts[merge.b] = starts[merge.a] + sizes[merge.a];
    }
    let mut order: Vec<usize> = (0..record.n_rows()).collect();
    order.sort_by_key(|&row| starts[leaf_of[row]]);
    let mut by_cost: Vec<&Merge> = merges.iter().collect();
    by_cost.sort_by(|a, b| b.cost.total_cmp(&a.cost));
    // Equal rows cost nothing to merge, and would be divided by their order, which is their time.
    let divisions = by_cost.into_iter().filter(|merge| merge.cost > f64::EPSILON);
    let nodes = divisions.flat_map(|merge| [merge.a, merge.b]);
    Sets { order, ranges: nodes.map(|node| starts[node]..starts[node] + sizes[node]).collect() }
}

/// Two nodes and the rise in the sum of squares. The leaves are the first nodes, and each merge
/// makes the next.
struct Merge {
    a: usize,
    b: usize,
    cost: f64,
}

/// By the nearest-neighbour chain: follow nearest neighbours until two are each other's.
fn merges(mut centres: Record) -> Vec<Merge> {
    let n = centres.n_rows();
    let (mut nodes, mut sizes): (Vec<usize>, _) = ((0..n).collect(), vec![1.0; n]);
    let (mut merges, mut chain) = (Vec::new(), Vec::new());
    while nodes.len() > 1 {
        let a = chain.pop().unwrap_or(0);
        let mut costs = centres.distances(&centres.row(a));
        for (cost, size) in costs.iter_mut().zip(&sizes) {
            *cost *= size * sizes[a] / (size + sizes[a]);
        }
        costs[a] = f64::INFINITY;
        let nearest = least(&costs);
        let Some(b) = chain.pop_if(|last| costs[*last] <= costs[nearest]) else {
            chain.extend([a, nearest]);
            continue;
        };
        merges.push(Merge { a: nodes[a], b: nodes[b], cost: costs[b] });
        let (kept, gone, size) = (a.min(b), a.max(b), sizes[a] + sizes[b]);
        let centre = centres.row(a).lerp(&centres.row(b), sizes[b] / size);
        centres.set_row(kept, centre.iter().copied());
        sizes[kept] = size;
        nodes[kept] = n + merges.len() - 1;
        centres.swap_remove(gone);
        sizes.swap_remove(gone);
        nodes.swap_remove(gone);
        chain.iter_mut().filter(|place| **place == nodes.len()).for_each(|place| *place = gone);
    }
    merges
}

/// The place of the least value; of several, the first.
pub(super) fn least(values: &[f64]) -> usize {
    // Separate minima let the compiler use vectors.
    let mut lanes = [f64::INFINITY; 8];
    for chunk in values.chunks(lanes.len()) {
        lanes
            .iter_mut()
            .zip(chunk)
            .for_each(|(lane, &x)| *lane = if x < *lane { x } else { *lane });
    }
    let least = lanes.into_iter().fold(f64::INFINITY, f64::min);
    values.iter().position(|&x| x == least).unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::super::made_up::record;
    use super::*;

    #[test]
    fn the_merges_share_out_the_whole_sum_of_squares() {
        let record = record(300, 1, |row| [(row % 3) as f64 * 4.0, 0.0]);
        let total: f64 = record.distances(&record.mean(0..300)).iter().sum();
        let costs: f64 = merges(record).iter().map(|merge| merge.cost).sum();
        approx::assert_relative_eq!(costs, total, max_relative = 1e-9);
    }

    #[test]
    fn the_first_branches_are_the_clouds_though_the_rows_outnumber_the_leaves() {
        let n = LEAVES + 500;
        let sets = branches(&record(n, 1, |row| [if row % 5 == 0 { 30.0 } else { 0.0 }, 0.0]));
        let smaller = sets.ranges[..2].iter().min_by_key(|range| range.len()).unwrap();
        assert_eq!(sets.rows(smaller), Vec::from_iter((0..n).step_by(5)));
    }
}
