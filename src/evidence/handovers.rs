//! The handovers of a fit that have evidence.

use super::kinds::Kind;
use super::{Appearance, GroupEvidence, is_within};
use crate::proportion::{Curves, Handover};

/// Halvings that place a time to a billionth of a rise.
const HALVINGS: usize = 30;

impl GroupEvidence {
    /// The times of the handovers of `curves` that have evidence, and the onsets of the kinds that
    /// have no handover. A cluster that was there from the start takes over only because another
    /// ends. The time of a kind comes with the number of its change.
    pub(super) fn handovers_or_onsets(&self, curves: &Curves<'_>) -> Vec<(f64, Option<usize>)> {
        let handovers = curves.handovers();
        let with_evidence = |handover: &Handover| {
            if let Some(kind) = self.kinds.iter().find(|kind| self.is_onset_of(kind, handover)) {
                return Some((self.takeover(kind, curves, handover.time), Some(kind.edge)));
            }
            let is_at = |&change: &usize| is_within(&self.bins, (change, change), handover.time);
            let is_late = self.appearances.get(handover.cluster) != Some(&Appearance::FromStart);
            (is_late && self.changes.iter().any(is_at)).then_some((handover.time, None))
        };
        let has_none = |kind: &&Kind| !handovers.iter().any(|it| self.is_onset_of(kind, it));
        let onsets = self
            .kinds
            .iter()
            .filter(has_none)
            .map(|it| (self.bins.time(it.course.rise.at), Some(it.edge)));
        handovers.iter().filter_map(with_evidence).chain(onsets).collect()
    }

    fn is_onset_of(&self, kind: &Kind, handover: &Handover) -> bool {
        let rising = kind.course.rising();
        kind.clusters.contains(&handover.cluster)
            && is_within(&self.bins, (rising.start, rising.end), handover.time)
    }

    /// When the kind's clusters together outweigh each other cluster, which one of them does alone
    /// at `handover`. Otherwise a kind would seem the later, the more clusters it is divided into.
    fn takeover(&self, kind: &Kind, curves: &Curves<'_>, handover: f64) -> f64 {
        let leads = |time: f64| {
            let ln_pi = curves.ln_at(curves.layout.timeline.rescale(time));
            let own: f64 = kind.clusters.iter().map(|&cluster| ln_pi[cluster].exp()).sum();
            (0..ln_pi.len()).all(|cluster| own >= ln_pi[cluster].exp())
        };
        let (mut before, mut after) = (self.bins.time(kind.course.rising().start), handover);
        if kind.clusters.len() == 1 || before >= after || leads(before) {
            return handover;
        }
        for _ in 0..HALVINGS {
            let middle = before.midpoint(after);
            if leads(middle) {
                after = middle;
            } else {
                before = middle;
            }
        }
        after
    }
}
