//! New partitions from a good one, by splitting and merging its groups.
//!
//! Candidates are ranked by a stand-in for the likelihood that suits any density and needs no
//! EM: a Gaussian for each group, and its share of the rows in each stretch of time.

use std::collections::HashSet;

use rayon::prelude::*;

use crate::init::{Labels, Moments, StandardisedRows, k_means, random_stream, stretches};
use crate::metrics::argmax;

/// Places in a group's own timeline at which a cut is tried.
const CUTS: usize = 24;
/// A stretch of time has this many rows at least, so that the shares in it mean something.
const STRETCH_ROWS: usize = 50;
/// More stretches would reward groups for following chance.
const MOST_STRETCHES: usize = 64;
/// Lloyd's iterations in a split, which EM goes on to improve.
const SPLIT_ITERATIONS: usize = 6;
/// The moves of a round that may share a merge, and a split, so that the round is varied.
const SAME_MERGE: usize = 3;
const SAME_SPLIT: usize = 2;
/// Groups are alike if their sizes and middle times agree to one part in this many.
const RESOLUTION: usize = 50;
/// A split that moves under one in this many of the smaller group's rows gives the old groups back.
const FEW_MOVED: usize = 5;
/// Less weight than this is what a subtraction has left by rounding.
const NO_WEIGHT: f64 = 1e-9;

#[derive(Clone)]
struct Group {
    /// In order of time.
    rows: Vec<usize>,
    moments: Moments,
    /// The weight in each stretch of time.
    profile: Vec<f64>,
    score: f64,
}

/// The rows that would leave a group, and what the score would gain.
struct Split {
    leaving: Vec<usize>,
    gain: f64,
}

/// A partition that can be regrouped.
#[derive(Clone)]
pub(super) struct Groups<'a> {
    standardised: &'a StandardisedRows,
    /// Each row's place in time, and its stretch.
    places: Vec<(usize, usize)>,
    n_stretches: usize,
    groups: Vec<Group>,
}

fn score(moments: &Moments, profile: &[f64]) -> f64 {
    let shares =
        profile.iter().filter(|&&weight| weight > NO_WEIGHT).map(|weight| weight * weight.ln());
    moments.score() + shares.sum::<f64>()
}

impl<'a> Groups<'a> {
    pub fn new(
        standardised: &'a StandardisedRows,
        labels: &[usize],
        k: usize,
        in_time: bool,
    ) -> Self {
        let n = labels.len();
        let n_stretches = if in_time { (n / STRETCH_ROWS).clamp(1, MOST_STRETCHES) } else { 1 };
        let (mut places, mut rows) = (vec![(0, 0); n], vec![Vec::new(); k]);
        for (place, &row) in standardised.order.iter().enumerate() {
            places[row] = (place, place * n_stretches / n);
            rows[labels[row]].push(row);
        }
        let mut groups = Self { standardised, places, n_stretches, groups: Vec::new() };
        groups.groups = rows.into_iter().map(|rows| groups.group(rows)).collect();
        groups
    }

    fn group(&self, rows: Vec<usize>) -> Group {
        let (moments, mut profile) =
            (self.standardised.moments(&rows), vec![0.0; self.n_stretches]);
        rows.iter().for_each(|&row| profile[self.places[row].1] += self.standardised.z.weight(row));
        Group { score: score(&moments, &profile), rows, moments, profile }
    }

    /// Adds the sums of `other` to those of `group`, but not its rows.
    fn absorb(group: &mut Group, other: &Group) {
        group.moments += &other.moments;
        group.profile.iter_mut().zip(&other.profile).for_each(|(sum, weight)| *sum += weight);
        group.score = score(&group.moments, &group.profile);
    }

    fn sums_only(group: &Group) -> Group {
        let (moments, profile) = (group.moments.clone(), group.profile.clone());
        Group { rows: Vec::new(), moments, profile, score: group.score }
    }

    fn union(&self, a: usize, b: usize) -> Group {
        let mut union = self.groups[a].clone();
        Self::absorb(&mut union, &self.groups[b]);
        union.rows.extend(&self.groups[b].rows);
        union.rows.sort_by_key(|&row| self.places[row].0);
        union
    }

    /// Every pair a < b with what merging it would lose, least first.
    fn merges(&self) -> Vec<(usize, usize, f64)> {
        let pairs = (0..self.groups.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
        let loss = |(a, b): (usize, usize)| {
            let mut union = Self::sums_only(&self.groups[a]);
            Self::absorb(&mut union, &self.groups[b]);
            (a, b, self.groups[a].score + self.groups[b].score - union.score)
        };
        let mut merges: Vec<_> = pairs.map(loss).collect();
        merges.sort_by(|x, y| x.2.total_cmp(&y.2));
        merges
    }

    fn gain(whole: &Group, part: &Group) -> f64 {
        let mut moments = whole.moments.clone();
        moments -= &part.moments;
        let profile: Vec<f64> =
            whole.profile.iter().zip(&part.profile).map(|(all, x)| all - x).collect();
        part.score + score(&moments, &profile) - whole.score
    }

    /// The best cut of a group in time, and a split by its features.
    fn splits(&self, whole: &Group, seed: u64) -> Vec<Split> {
        let Some(z) = self.standardised.z.select_rows(&whole.rows).ok().filter(|z| z.n_rows() > 1)
        else {
            return Vec::new();
        };
        let (mut early, mut length, mut cuts) = (self.group(Vec::new()), 0, Vec::new());
        for rows in stretches(&whole.rows, CUTS).take(CUTS - 1).filter(|rows| !rows.is_empty()) {
            Self::absorb(&mut early, &self.group(rows.to_vec()));
            length += rows.len();
            cuts.push((length, Self::gain(whole, &early)));
        }
        let (length, gain) = cuts[argmax(cuts.iter().map(|cut| cut.1))];
        let in_time = Split { leaving: whole.rows[length..].to_vec(), gain };

        // A third centre lets a small, distant clump stand apart from the bulk.
        let mut random = random_stream(seed, whole.rows[0] as u64);
        let mut parts = Vec::new();
        for k in [2, 3] {
            let (sides, _) = k_means(&z, k, SPLIT_ITERATIONS, &mut random);
            for side in usize::from(k == 2)..k {
                let rows = whole.rows.iter().zip(&sides).filter(|(_, label)| **label == side);
                let part = self.group(rows.map(|(&row, _)| row).collect());
                if (1..whole.rows.len()).contains(&part.rows.len()) {
                    parts.push(Split { gain: Self::gain(whole, &part), leaving: part.rows });
                }
            }
        }
        let by_features = parts.into_iter().max_by(|a, b| a.gain.total_cmp(&b.gain));
        std::iter::once(in_time).chain(by_features).collect()
    }

    /// Every group's splits, best first.
    fn all_splits(&self, seed: u64) -> Vec<(usize, Split)> {
        let of = |(c, group)| self.splits(group, seed).into_iter().map(move |split| (c, split));
        let mut splits: Vec<_> = self.groups.par_iter().enumerate().flat_map_iter(of).collect();
        splits.sort_by(|x, y| y.1.gain.total_cmp(&x.1.gain));
        splits
    }

    pub fn labels(&self) -> Labels {
        let mut labels = vec![0; self.places.len()];
        for (label, group) in self.groups.iter().enumerate() {
            group.rows.iter().for_each(|&row| labels[row] = label);
        }
        labels
    }

    /// Merges or splits down or up to `k` groups. The last step is the `rank`-th best, from 0.
    pub fn resized(mut self, k: usize, rank: usize, seed: u64) -> Labels {
        while self.groups.len() != k {
            let rank = if self.groups.len().abs_diff(k) == 1 { rank } else { 0 };
            if self.groups.len() > k {
                let merges = self.merges();
                let (a, b, _) = merges[rank.min(merges.len() - 1)];
                self.groups[a] = self.union(a, b);
                self.groups.remove(b);
            } else {
                let Some((c, split)) = self.all_splits(seed).into_iter().take(rank + 1).next_back()
                else {
                    break;
                };
                let leaving: HashSet<_> = split.leaving.iter().collect();
                let staying = self.groups[c].rows.iter().filter(|row| !leaving.contains(row));
                self.groups[c] = self.group(staying.copied().collect());
                self.groups.push(self.group(split.leaving));
            }
        }
        self.labels()
    }

    /// Up to `count` partitions that each merge two groups and split one, most promising first.
    /// `tried` remembers them, so that a later call offers others.
    pub fn moves(&self, count: usize, seed: u64, tried: &mut HashSet<[usize; 3]>) -> Vec<Labels> {
        let mut merges = self.merges();
        merges.truncate(count);
        let splits = self.all_splits(seed);
        let of_union = |&(a, b, _): &(usize, usize, f64)| self.splits(&self.union(a, b), seed);
        let resplits: Vec<_> = merges.par_iter().map(of_union).collect();

        let mut candidates = Vec::new();
        for (&(a, b, loss), resplits) in merges.iter().zip(&resplits) {
            let elsewhere =
                splits.iter().filter(|(c, _)| *c != a && *c != b).map(|(_, split)| split);
            let anew = resplits.iter().filter(|split| !self.undoes(split, a, b));
            candidates.extend(elsewhere.chain(anew).map(|split| (split.gain - loss, a, b, split)));
        }
        candidates.sort_by(|x, y| y.0.total_cmp(&x.0));

        // Coarse marks, so that a partition that has barely changed counts as the same.
        let coarse = |rows: usize| rows * RESOLUTION / self.places.len();
        let mark = |rows: &[usize]| {
            let middle = rows.get(rows.len() / 2).map_or(0, |&row| self.places[row].0);
            coarse(middle) * (RESOLUTION + 1) + coarse(rows.len())
        };
        let mut chosen: Vec<(usize, usize, &Split)> = Vec::new();
        for (_, a, b, split) in candidates {
            let same_merge = chosen.iter().filter(|other| (other.0, other.1) == (a, b)).count();
            let same_split = chosen.iter().filter(|other| std::ptr::eq(other.2, split)).count();
            let (first, second) = (mark(&self.groups[a].rows), mark(&self.groups[b].rows));
            let key = [first.min(second), first.max(second), mark(&split.leaving)];
            if chosen.len() < count
                && same_merge < SAME_MERGE
                && same_split < SAME_SPLIT
                && tried.insert(key)
            {
                chosen.push((a, b, split));
            }
        }
        let apply = |(a, b, split): (usize, usize, &Split)| {
            let mut labels = self.labels();
            self.groups[b].rows.iter().for_each(|&row| labels[row] = a);
            split.leaving.iter().for_each(|&row| labels[row] = b);
            labels
        };
        chosen.into_iter().map(apply).collect()
    }

    /// Whether splitting the union of `a` and `b` this way gives nearly `a` and `b` back.
    fn undoes(&self, split: &Split, a: usize, b: usize) -> bool {
        let in_a = |row: &&usize| {
            let place = |row: &usize| self.places[*row].0;
            self.groups[a].rows.binary_search_by_key(&place(row), place).is_ok()
        };
        let (size_a, size_b) = (self.groups[a].rows.len(), self.groups[b].rows.len());
        let from_a = split.leaving.iter().filter(in_a).count();
        let moved = from_a + size_b - (split.leaving.len() - from_a);
        moved.min(size_a + size_b - moved) * FEW_MOVED < size_a.min(size_b)
    }
}
