//! Which clusters of a fit set in at a change, and which of them do so together.

use std::ops::Range;

use rayon::prelude::*;

use super::bins::{Totals, segments};
use super::change::rise_gain;
use super::changes::Changes;
use super::course::Course;
use super::presence::Presence;
use super::sigmoid::Sigmoid;
use crate::metrics::argmax;

/// A kind sets in when its share grows this many times; less is a shift among kinds already there.
const GROWTH: f64 = 3.0;
/// And a kind that already had this share of the rows cannot set in.
const COMMON: f64 = 0.2;
/// Judged by the features alone, its odds must grow this many times too, over those of any earlier
/// segment. Otherwise it has returned, or is told from the earlier rows mostly by its time.
const RECOGNITION: f64 = 3.0;
/// Fewer rows than this are outliers, and no kind.
const FEWEST_ROWS: f64 = 5.0;
/// The log-likelihood ratio, in independent rows, from which a cluster's rise is beyond doubt.
const CLEAR_GAIN: f64 = 10.0;
/// A rise may lie this share of a segment away from the change that vouches for it.
const SLACK: f64 = 0.25;
/// Rises that overlap are two if they are dated apart, and by this many widths: one is then at 82%
/// of its height before the other is halfway.
const APART: f64 = 1.5;
/// The confidence of an onset's interval.
pub(crate) const CONFIDENCE: f64 = 0.95;

/// Clusters that set in together.
#[derive(Clone, Debug)]
pub(super) struct Kind {
    pub clusters: Vec<usize>,
    pub course: Course,
    /// The change nearest to the rise, as an index of the edges.
    pub edge: usize,
    pub ln_p: f64,
    pub share_before: f64,
    pub share_after: f64,
    /// Its highest share, by the features alone, in a segment before those of its course.
    recognised_earlier: f64,
}

/// The kinds that set in, in order of time. A cluster goes with its original.
pub(super) fn find(changes: &Changes, clusters: &[Presence], originals: &[usize]) -> Vec<Kind> {
    let alone = |cluster: usize| {
        let rises = rises(changes, &clusters[cluster].fitted).into_iter();
        rises
            .filter_map(|edge| Kind::at(changes, clusters, vec![cluster], edge))
            .find(|kind| kind.is_new(changes))
    };
    let mut singles: Vec<Kind> = (0..clusters.len()).into_par_iter().filter_map(alone).collect();
    singles.sort_by_key(|kind| kind.course.rise.at);

    let mut kinds: Vec<Kind> = Vec::new();
    for next in singles {
        match kinds.pop_if(|last| last.is_like(&next)) {
            Some(last) => kinds.push(last.joined(next, changes, clusters)),
            None => kinds.push(next),
        }
    }
    for kind in &mut kinds {
        let is_member = |&cluster: &usize| kind.clusters.contains(&originals[cluster]);
        kind.clusters = (0..clusters.len()).filter(is_member).collect();
    }
    kinds.sort_by_key(|kind| kind.course.rise.at);
    kinds
}

/// The number of each of `k` clusters' kind, given the kinds of each group: 0 if it never sets in.
/// Clusters have one number if they set in together, and in no group apart.
pub(super) fn numbered(groups: &[Vec<Kind>], k: usize) -> Vec<usize> {
    let are_apart = |a: usize, b: usize| {
        groups.iter().any(|kinds| {
            let [a, b] = [a, b].map(|it| kinds.iter().position(|kind| kind.clusters.contains(&it)));
            a.zip(b).is_some_and(|(a, b)| a != b)
        })
    };
    let (mut numbers, mut count) = (vec![0; k], 0);
    for kind in groups.iter().flatten() {
        for &cluster in &kind.clusters {
            if numbers[cluster] > 0 {
                continue;
            }
            let admits = |&number: &usize| {
                number > 0
                    && !(0..k).any(|other| numbers[other] == number && are_apart(cluster, other))
            };
            let shared = kind.clusters.iter().map(|&other| numbers[other]).find(admits);
            count += usize::from(shared.is_none());
            numbers[cluster] = shared.unwrap_or(count);
        }
    }
    numbers
}

/// The edges at which a cluster may set in, earliest first: those after which it is clearly
/// commoner than in all the rows before, and the one where that is clearest.
fn rises(changes: &Changes, series: &Totals) -> Vec<usize> {
    let Changes { bins, edges, correlation_time, .. } = changes;
    let side = |side: Range<usize>| (series.over(side.clone()), bins.rows.over(side));
    let gain = |pair: &[usize]| rise_gain(side(0..pair[0]), side(pair[0]..pair[1]));
    let gains: Vec<f64> = edges.windows(2).map(gain).collect();
    let clearest = argmax(gains.iter().copied());
    let bar = |edge: usize| CLEAR_GAIN * if edge == clearest { 1.0 } else { *correlation_time };
    (1..gains.len()).filter(|&edge| gains[edge] >= bar(edge)).collect()
}

impl Kind {
    /// The rise of `members` about an edge, whether or not it is an onset.
    fn at(
        changes: &Changes,
        clusters: &[Presence],
        members: Vec<usize>,
        edge: usize,
    ) -> Option<Self> {
        let Changes { bins, edges, list, .. } = changes;
        let fitted = Totals::sum(0..bins.len(), members.iter().map(|&k| &clusters[k].fitted));
        let recognised =
            Totals::sum(0..bins.len(), members.iter().map(|&k| &clusters[k].recognised));
        let course = Course::about(bins, &recognised, edges, edge)?;
        let nearest =
            argmax(list.iter().map(|change| -(change.at.abs_diff(course.rise.at) as f64)));
        let rising = course.rising();
        let during = list.iter().filter(|change| rising.contains(&change.at));
        let earlier = segments(edges).take_while(|segment| segment.end <= course.window.start);
        Some(Self {
            recognised_earlier: earlier.map(|it| bins.mean(&recognised, it)).fold(0.0, f64::max),
            clusters: members,
            edge: nearest + 1,
            ln_p: during.map(|change| change.ln_p).fold(list[nearest].ln_p, f64::min),
            share_before: bins.mean(&fitted, 0..rising.start).clamp(0.0, 1.0),
            share_after: bins.mean(&fitted, rising.end..course.window.end).clamp(0.0, 1.0),
            course,
        })
    }

    fn is_new(&self, changes: &Changes) -> bool {
        let Sigmoid { at, floor, level, .. } = self.course.rise;
        let grows = self.share_before < COMMON && self.share_after >= GROWTH * self.share_before;
        let floor = floor.max(self.recognised_earlier);
        let is_recognised = level * (1.0 - floor) > RECOGNITION * floor * (1.0 - level);

        let (change, segment) = (changes.edges[self.edge], changes.segment_of(at));
        let slack = SLACK * (changes.edges[segment + 1] - changes.edges[segment]) as f64;
        let is_near = change.abs_diff(at) as f64 <= slack || self.course.rising().contains(&change);
        // Or else it was there before, and this is a burst of it or a lull in the others.
        let (rising, rows) = (self.course.rising(), &changes.bins.rows);
        let outnumbers = self.share_after * rows.over(rising.start..self.course.window.end)
            >= FEWEST_ROWS.max(self.share_before * rows.over(0..rising.start));
        grows && is_recognised && is_near && outnumbers
    }

    /// The first and last bin in which the rise may be under way.
    pub fn extent(&self) -> (usize, usize) {
        let (rising, (first, last)) = (self.course.rising(), self.course.interval(CONFIDENCE));
        (first.min(rising.start), last.max(rising.end))
    }

    /// Whether the change at `edge`, in bin `at`, is this kind's rise or a part of it.
    pub fn accounts_for(&self, edge: usize, at: usize) -> bool {
        let (first, last) = self.extent();
        // In many rows even the foot of a slow rise is a change.
        let foot = self.course.rising().len() / 2;
        edge == self.edge || (first.saturating_sub(foot)..=last + foot).contains(&at)
    }

    /// Whether the two courses cannot be told apart.
    fn is_like(&self, later: &Self) -> bool {
        let covers = |kind: &Self, other: &Self| {
            let (first, last) = kind.extent();
            (first..=last).contains(&other.course.rise.at)
        };
        let (early, late) = (&self.course, &later.course);
        let lag = early.rise.at.abs_diff(late.rise.at) as f64;
        let are_apart = early.interval(CONFIDENCE).1 < late.interval(CONFIDENCE).0
            && lag > APART * early.rise.width.max(late.rise.width);
        self.edge == later.edge || covers(self, later) && covers(later, self) && !are_apart
    }

    fn joined(self, other: Self, changes: &Changes, clusters: &[Presence]) -> Self {
        let mut members = [self.clusters.as_slice(), &other.clusters].concat();
        members.sort_unstable();
        let larger = if other.share_after > self.share_after { other } else { self };
        let together = Self::at(changes, clusters, members.clone(), larger.edge);
        together.filter(|kind| kind.is_new(changes)).unwrap_or(Self { clusters: members, ..larger })
    }
}
