//! Each cluster's weight through the whole stream, on a bounded number of points in time.

use serde::{Deserialize, Serialize};

use crate::em::TimeTable;
use crate::proportion::Timeline;

/// The points that are kept, and how many more may gather before they are merged down again.
const POINTS: usize = 192;
const SLACK: usize = 64;

/// Some neighbouring rows: their mean time, and each cluster's posterior weight.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Point {
    pub time: f64,
    pub weights: Vec<f64>,
}

impl Point {
    fn total(&self) -> f64 {
        self.weights.iter().sum()
    }

    fn merged(&self, other: &Self) -> Self {
        let share = other.total() / (self.total() + other.total()).max(f64::MIN_POSITIVE);
        let weights = self.weights.iter().zip(&other.weights).map(|(a, b)| a + b).collect();
        Self { time: self.time + share * (other.time - self.time), weights }
    }

    /// Q₁ of the point under its own proportions.
    fn q1(&self) -> f64 {
        let total = self.total();
        self.weights
            .iter()
            .filter(|&&weight| weight > 0.0)
            .map(|weight| weight * (weight / total).ln())
            .sum()
    }
}

/// Merges the neighbours whose proportions differ least, so that detail stays where onsets are.
pub(super) fn compress(points: &mut Vec<Point>) {
    while points.len() > POINTS + SLACK {
        let loss = |pair: &[Point]| pair[0].q1() + pair[1].q1() - pair[0].merged(&pair[1]).q1();
        let mut pairs: Vec<(usize, f64)> = points.windows(2).map(loss).enumerate().collect();
        pairs.sort_by(|a, b| a.1.total_cmp(&b.1));
        let (mut touched, mut gone) = (vec![false; points.len()], vec![false; points.len()]);
        for &(at, _) in &pairs[..points.len() - POINTS] {
            if !touched[at] && !touched[at + 1] {
                points[at] = points[at].merged(&points[at + 1]);
                (touched[at], touched[at + 1], gone[at + 1]) = (true, true, true);
            }
        }
        let mut gone = gone.into_iter();
        points.retain(|_| gone.next() == Some(false));
    }
}

pub(super) fn table<'a>(points: impl Iterator<Item = &'a Point>, timeline: &Timeline) -> TimeTable {
    let mut points: Vec<&Point> = points.collect();
    points.sort_by(|a, b| a.time.total_cmp(&b.time));
    TimeTable {
        knots: points.iter().map(|point| timeline.rescale(point.time)).collect(),
        weights: points.iter().map(|point| point.weights.clone()).collect(),
        context: Vec::new(),
    }
}
