//! A share that rises as p(i) = a + (b − a) σ((i − τ) / w) in bin i, where w = 0 is a step.
//!
//! The floor a and the level b are free, so rows that are taken for the wrong kind move them and
//! not τ.

use std::ops::Range;

use super::bins::{Bins, Totals, segments};
use super::change::binomial;

/// A window is summed in this many equal groups, and in finer ones near the rise.
const GROUPS: usize = 64;
/// Each finer group is this much further from the rise than the last.
const GROWTH: f64 = 1.25;
const SCORING_STEPS: usize = 4;

#[derive(Clone, Copy, Debug)]
pub(super) struct Sigmoid {
    /// τ: the first bin by which half of the rise has happened.
    pub at: usize,
    pub width: f64,
    pub floor: f64,
    pub level: f64,
    pub log_likelihood: f64,
}

impl Sigmoid {
    /// How much of the rise has happened at `position`, from 0 to 1.
    fn risen(&self, position: f64) -> f64 {
        1.0 / (1.0 + ((self.at as f64 - position) / self.width).exp())
    }

    fn share_when(&self, risen: f64) -> f64 {
        self.floor + (self.level - self.floor) * risen
    }

    pub fn share(&self, position: f64) -> f64 {
        self.share_when(self.risen(position))
    }

    pub fn likelier(self, other: Self) -> Self {
        if other.log_likelihood > self.log_likelihood { other } else { self }
    }
}

/// Consecutive bins, summed.
struct Group {
    start: usize,
    middle: f64,
    hits: f64,
    rows: f64,
}

/// A window of a series in groups of bins: even ones, and ever smaller ones towards a centre.
pub(super) struct Groups {
    groups: Vec<Group>,
    /// The place of the group that begins at the centre.
    pub centre: usize,
}

impl Groups {
    /// `centre` lies inside `window`, and is not its first bin.
    pub fn new(bins: &Bins, series: &Totals, window: &Range<usize>, centre: usize) -> Self {
        let even = (0..=GROUPS).map(|group| window.start + group * window.len() / GROUPS);
        let further = |offset: &usize| Some((offset + 1).max((*offset as f64 * GROWTH) as usize));
        let reach = (window.len() as f64 / GROUPS as f64 / (GROWTH - 1.0)) as usize;
        let offsets = std::iter::successors(Some(0), further).take_while(|&offset| offset <= reach);
        let close = offsets.flat_map(|offset| [centre.saturating_sub(offset), centre + offset]);
        let mut edges: Vec<usize> =
            even.chain(close.filter(|edge| window.contains(edge))).collect();
        edges.sort_unstable();
        edges.dedup();
        let group = |members: Range<usize>| Group {
            start: members.start,
            middle: (members.start + members.end) as f64 / 2.0,
            hits: series.over(members.clone()),
            rows: bins.rows.over(members),
        };
        let centre = edges.partition_point(|&edge| edge < centre);
        Self { groups: segments(&edges).map(group).collect(), centre }
    }

    /// The groups at whose start τ may lie.
    pub fn places(&self) -> Range<usize> {
        1..self.groups.len()
    }

    /// The likeliest floor and level for a τ at `place` and this width, by Fisher scoring.
    pub fn fit(&self, place: usize, width: f64) -> Sigmoid {
        let rows = |groups: &[Group]| groups.iter().map(|group| group.rows).sum::<f64>();
        let mean = |groups: &[Group]| {
            groups.iter().map(|group| group.hits).sum::<f64>() / rows(groups).max(f64::MIN_POSITIVE)
        };
        let (before, after) = self.groups.split_at(place);
        let (at, floor, level) = (after[0].start, mean(before), mean(after));
        let mut rise = Sigmoid { at, width, floor, level, log_likelihood: 0.0 };
        let risen: Vec<f64> = self.groups.iter().map(|group| rise.risen(group.middle)).collect();
        let least_variance = 1.0 / rows(&self.groups);
        for _ in 0..if width > 0.0 { SCORING_STEPS } else { 0 } {
            // The normal equations of hits on (1 − s, s).
            let [mut aa, mut ab, mut bb, mut ay, mut by] = [0.0; 5];
            for (group, &s) in self.groups.iter().zip(&risen) {
                let p = rise.share_when(s);
                let weight = 1.0 / (p * (1.0 - p) + least_variance);
                aa += weight * group.rows * (1.0 - s) * (1.0 - s);
                ab += weight * group.rows * (1.0 - s) * s;
                bb += weight * group.rows * s * s;
                ay += weight * group.hits * (1.0 - s);
                by += weight * group.hits * s;
            }
            let free_floor = (ay * bb - by * ab) / (aa * bb - ab * ab).max(f64::MIN_POSITIVE);
            rise.level = ((by - ab * free_floor.clamp(0.0, 1.0)) / bb).clamp(0.0, 1.0);
            rise.floor = ((ay - ab * rise.level) / aa).clamp(0.0, 1.0);
        }
        if rise.floor > rise.level {
            rise.floor = mean(&self.groups);
            rise.level = rise.floor;
        }
        let of_group =
            |(group, &s): (&Group, &f64)| binomial(group.hits, group.rows, rise.share_when(s));
        Sigmoid { log_likelihood: self.groups.iter().zip(&risen).map(of_group).sum(), ..rise }
    }
}
