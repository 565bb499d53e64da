//! Ward's linkage by the nearest-neighbour chain.
//!
//! It works on the clusters' centres, in O(Nd) memory. The linkage crates take the matrix of all
//! distances, which is 1.6 GB at 20,000 rows, and know nothing of weights.

use crate::data::Dataset;
use crate::simd::{self, BLOCK_ROWS, Column};

/// The most rows that Ward linkage takes; its time grows with their square.
pub const MAX_WARD_ROWS: usize = 100_000;

/// The least weight, relative to the largest. A row of weight 0 then joins its nearest neighbour
/// and moves nothing.
const LIGHTEST: f64 = 1e-15;

/// Two clusters become one. A cluster goes by the number of its first row.
struct Merge {
    kept: usize,
    absorbed: usize,
    cost: f64,
}

/// All merges, cheapest first.
pub(super) struct Tree(Vec<Merge>);

impl Tree {
    pub fn grow(data: &Dataset) -> Self {
        let mut clusters = Clusters::of(data);
        let (mut chain, mut merges) = (Vec::new(), Vec::new());
        while clusters.names.len() > 1 {
            if chain.is_empty() {
                chain.push(clusters.names[0]);
            }
            let (last, previous) = (chain[chain.len() - 1], chain.iter().rev().nth(1).copied());
            let (nearest, cost) = clusters.nearest(last, previous);
            if Some(nearest) != previous {
                chain.push(nearest);
                continue;
            }
            // Not two pops: rounding can lead the chain back to one of its earlier links.
            chain.retain(|&link| link != last && link != nearest);
            let (kept, absorbed) = (last.min(nearest), last.max(nearest));
            clusters.merge(kept, absorbed);
            merges.push(Merge { kept, absorbed, cost });
        }
        merges.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        Self(merges)
    }

    /// Each row's cluster when `k` are left; `k` is from 1 to the number of rows.
    pub fn cut(&self, k: usize) -> Vec<usize> {
        let n = self.0.len() + 1;
        let mut joins = vec![None; n];
        self.0[..n - k].iter().for_each(|merge| joins[merge.absorbed] = Some(merge.kept));
        let (mut labels, mut count) = (Vec::with_capacity(n), 0);
        for earlier in joins {
            labels.push(earlier.map_or(count, |row| labels[row]));
            count += usize::from(earlier.is_none());
        }
        labels
    }
}

/// The clusters that are left, packed into the first slots.
struct Clusters {
    d: usize,
    /// In blocks, as a [`Dataset`] keeps its rows.
    centres: Vec<Column>,
    /// 1 / weight, by slot. A merge adds ‖a − b‖² / (1/wₐ + 1/w_b) to the sum of squares.
    lightness: Vec<f64>,
    /// The cluster in each slot, and the slot of each cluster.
    names: Vec<usize>,
    slots: Vec<usize>,
}

impl Clusters {
    fn of(data: &Dataset) -> Self {
        let n = data.n_rows();
        let heaviest = (0..n).map(|i| data.weight(i)).fold(0.0, f64::max);
        Self {
            d: data.n_features(),
            centres: (0..data.n_blocks()).flat_map(|b| data.block(b)).copied().collect(),
            lightness: (0..n).map(|i| (data.weight(i) / heaviest).max(LIGHTEST).recip()).collect(),
            names: (0..n).collect(),
            slots: (0..n).collect(),
        }
    }

    fn centre(&self, slot: usize) -> Vec<f64> {
        let block = &self.centres[slot / BLOCK_ROWS * self.d..][..self.d];
        block.iter().map(|column| column[slot % BLOCK_ROWS]).collect()
    }

    fn set_centre(&mut self, slot: usize, centre: &[f64]) {
        let block = &mut self.centres[slot / BLOCK_ROWS * self.d..][..self.d];
        block.iter_mut().zip(centre).for_each(|(column, &x)| column[slot % BLOCK_ROWS] = x);
    }

    /// The cluster that is cheapest to merge with `cluster`, and the cost. `favourite` wins a tie,
    /// or the chain could run in a circle.
    fn nearest(&self, cluster: usize, favourite: Option<usize>) -> (usize, f64) {
        let (own, favourite) = (self.slots[cluster], favourite.map(|name| self.slots[name]));
        let (centre, ones) = (self.centre(own), vec![1.0; self.d]);
        let (mut best, mut least) = (usize::from(own == 0), f64::INFINITY);
        let (mut costs, own_lightness) = (Column::ZERO, self.lightness[own]);
        let blocks = self.centres.chunks(self.d).zip(self.lightness.chunks(BLOCK_ROWS));
        for (first, (block, lightness)) in (0..).step_by(BLOCK_ROWS).zip(blocks) {
            simd::diagonal_distance(block, &centre, &ones, &mut costs);
            let costs = &mut costs[..lightness.len()];
            costs
                .iter_mut()
                .zip(lightness)
                .for_each(|(cost, other)| *cost /= own_lightness + other);
            for (slot, &cost) in (first..).zip(&*costs) {
                if cost <= least && slot != own && (cost < least || Some(slot) == favourite) {
                    best = slot;
                    least = cost;
                }
            }
        }
        (self.names[best], least)
    }

    fn merge(&mut self, kept: usize, absorbed: usize) {
        let (stays, goes) = (self.slots[kept], self.slots[absorbed]);
        let pull = self.lightness[stays] / (self.lightness[stays] + self.lightness[goes]);
        let mut centre = self.centre(stays);
        centre.iter_mut().zip(self.centre(goes)).for_each(|(x, other)| *x += pull * (other - *x));
        self.set_centre(stays, &centre);
        self.lightness[stays] = pull * self.lightness[goes];

        let last = self.names.len() - 1;
        self.set_centre(goes, &self.centre(last));
        self.slots[self.names[last]] = goes;
        self.names.swap_remove(goes);
        self.lightness.swap_remove(goes);
    }
}
