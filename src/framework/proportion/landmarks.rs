//! Times read from the fitted π(t). With a large β only β·exp(−γτ) is identified and τ drifts
//! late, so these, not τ, say when something began.

use serde::{Deserialize, Serialize};

use super::Curves;
use crate::metrics::argmax;

/// The steps of the even grid on which π is first traced.
const GRID: usize = 2048;
/// A step is halved while some π changes by more than this over it.
const LARGEST_JUMP: f64 = 0.02;
/// A few roundings of a rescaled time. After a long pause, whole stages lie within a tiny step.
const FINEST_STEP: f64 = 1e-15;
/// Enough to bring a step of the grid down to rounding.
const HALVINGS: usize = 40;

/// A moment at which the likeliest cluster changes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Handover {
    /// When, in the user's units.
    pub time: f64,
    /// The cluster that takes over, counted from 0.
    pub cluster: usize,
}

impl Curves<'_> {
    /// ln π on an even grid, refined wherever some π moves fast, so that a short stage shows.
    fn trace(&self) -> Vec<(f64, Vec<f64>)> {
        let (first, last) = self.layout.span_of(self.group);
        let node = |i: usize| first + (last - first) * i as f64 / GRID as f64;
        let mut grid: Vec<f64> = (0..=GRID).map(node).collect();
        let mut moments = self.turning_points();
        moments.retain(|t| (first..=last).contains(t));
        moments.sort_by(f64::total_cmp);
        grid.extend(
            moments.windows(2).map(|pair| pair[0].midpoint(pair[1])).chain(moments.clone()),
        );
        grid.sort_by(|a, b| b.total_cmp(a));

        let mut ahead: Vec<_> = grid.into_iter().map(|t| (t, self.ln_at(t))).collect();
        let mut trace: Vec<(f64, Vec<f64>)> = Vec::new();
        while let Some(next) = ahead.pop() {
            let gap = trace.last().filter(|last| {
                let jumps = last
                    .1
                    .iter()
                    .zip(&next.1)
                    .any(|(a, b)| (a.exp() - b.exp()).abs() > LARGEST_JUMP);
                jumps && next.0 - last.0 > FINEST_STEP
            });
            match gap.map(|last| last.0.midpoint(next.0)) {
                Some(t) => ahead.extend([next, (t, self.ln_at(t))]),
                None => trace.push(next),
            }
        }
        trace
    }

    /// The first time in `early..=late` at which `reached` holds, given that it does at `late`.
    fn first(&self, mut early: f64, mut late: f64, reached: impl Fn(&[f64]) -> bool) -> f64 {
        for _ in 0..HALVINGS {
            let middle = early.midpoint(late);
            if reached(&self.ln_at(middle)) { late = middle } else { early = middle }
        }
        late
    }

    /// When each πₖ first reaches half of its own peak.
    pub fn appears(&self) -> Vec<f64> {
        let trace = self.trace();
        let appears = |k: usize| {
            let top = argmax(trace.iter().map(|(_, ln_pi)| ln_pi[k]));
            let (mut early, mut late) =
                (trace[top.saturating_sub(1)].0, trace[(top + 1).min(trace.len() - 1)].0);
            for _ in 0..HALVINGS {
                let (a, b) = (early + (late - early) / 3.0, late - (late - early) / 3.0);
                if self.ln_at(a)[k] < self.ln_at(b)[k] { early = a } else { late = b }
            }
            let half = self.ln_at(late)[k].max(trace[top].1[k]) - 2f64.ln();
            match trace.iter().position(|(_, ln_pi)| ln_pi[k] >= half).unwrap_or(top) {
                0 => trace[0].0,
                at => self.first(trace[at - 1].0, trace[at].0, |ln_pi| ln_pi[k] >= half),
            }
        };
        (0..self.n_clusters()).map(|k| self.layout.timeline.restore(appears(k))).collect()
    }

    /// As [`appears`](Self::appears); with groups, how long after their first rows. Each group counts
    /// by the cluster's proportion there, so one that lacks the cluster has no say.
    pub fn appears_on_average(&self) -> Vec<f64> {
        if self.group.is_none() {
            return self.appears();
        }
        let timeline = &self.layout.timeline;
        let mut sums = vec![(0.0, f64::MIN_POSITIVE); self.n_clusters()];
        for curves in self.of_each_group() {
            let (first, _) = self.layout.span_of(curves.group);
            for (cluster, time) in curves.appears().into_iter().enumerate() {
                let weight = curves.ln_at(timeline.rescale(time))[cluster].exp();
                sums[cluster].0 += weight * (time - timeline.restore(first));
                sums[cluster].1 += weight;
            }
        }
        sums.into_iter().map(|(sum, weight)| sum / weight).collect()
    }

    /// Each change of the likeliest cluster, in order of time.
    pub fn handovers(&self) -> Vec<Handover> {
        let leader = |ln_pi: &[f64]| argmax(ln_pi.iter().copied());
        let mut handovers = Vec::new();
        for pair in self.trace().windows(2) {
            let (mut t, mut current) = (pair[0].0, leader(&pair[0].1));
            for _ in 0..self.n_clusters() {
                if current == leader(&pair[1].1) {
                    break;
                }
                t = self.first(t, pair[1].0, |ln_pi| leader(ln_pi) != current);
                current = leader(&self.ln_at(t));
                handovers
                    .push(Handover { time: self.layout.timeline.restore(t), cluster: current });
            }
        }
        handovers
    }
}
