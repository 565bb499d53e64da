//! The handovers of a fit that have evidence.

use super::Appearance;
use super::dating::Dated;
use super::group::GroupEvidence;
use crate::proportion::{Curves, Handover};

impl GroupEvidence {
    /// The times of the handovers of `curves` that have evidence, and the onsets of the kinds that
    /// have no handover. A cluster that was there from the start takes over only because another
    /// ends. The time of a kind comes with the number of its change.
    pub(super) fn handovers_or_onsets(&self, curves: &Curves<'_>) -> Vec<(f64, Option<usize>)> {
        let handovers = curves.handovers();
        let onsets = || self.dated.iter().enumerate().filter(|(_, it)| !it.clusters.is_empty());
        let is_during = |change: &Dated, handover: &Handover| {
            let rising = change.rise.rising();
            self.is_within((rising.start, rising.end), handover.time)
        };
        let is_onset_of = |onset: &Dated, handover: &Handover| {
            onset.clusters.contains(&handover.cluster) && is_during(onset, handover)
        };
        let with_evidence = |handover: &Handover| {
            if let Some((number, onset)) = onsets().find(|(_, it)| is_onset_of(it, handover)) {
                return Some((self.takeover(onset, curves, handover.time), Some(number)));
            }
            let is_late = self.appearances.get(handover.cluster) != Some(&Appearance::FromStart);
            (is_late && self.dated.iter().any(|it| is_during(it, handover)))
                .then_some((handover.time, None))
        };
        let without =
            onsets().filter(|(_, onset)| !handovers.iter().any(|it| is_onset_of(onset, it)));
        let without = without.map(|(number, onset)| (self.times[onset.rise.at], Some(number)));
        handovers.iter().filter_map(with_evidence).chain(without).collect()
    }

    /// When the kind's clusters together outweigh each other cluster, which one of them does alone
    /// at `handover`. Otherwise a kind would seem the later, the more clusters it is divided into.
    fn takeover(&self, kind: &Dated, curves: &Curves<'_>, handover: f64) -> f64 {
        let leads = |time: f64| {
            let ln_pi = curves.ln_at(curves.layout.timeline.rescale(time));
            let own: f64 = kind.clusters.iter().map(|&cluster| ln_pi[cluster].exp()).sum();
            (0..ln_pi.len()).all(|cluster| own >= ln_pi[cluster].exp())
        };
        let (mut before, mut after) = (self.times[kind.rise.rising().start], handover);
        if kind.clusters.len() == 1 || before >= after || leads(before) {
            return handover;
        }
        for _ in 0..f32::MANTISSA_DIGITS {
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
