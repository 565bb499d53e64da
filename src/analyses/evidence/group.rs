//! What the rows of one group say of a fit.

use std::ops::Range;

use super::dating::{Chances, Dated, dated};
use super::drift::Drift;
use super::rise::CONFIDENCE;
use super::survey::{Group, Survey};
use super::{Appearance, Change, Onset};
use crate::detect::MOMENT;
use crate::metrics::argmax;
use crate::proportion::Curves;

#[derive(Clone, Debug)]
pub(crate) struct GroupEvidence {
    pub name: Option<String>,
    /// The group's rows among the surveyed ones, and their times.
    pub(super) rows: Range<usize>,
    pub times: Vec<f64>,
    /// In order of time; and for each, its kind's shares before and after.
    pub(super) dated: Vec<Dated>,
    shares: Vec<(f64, f64)>,
    pub(super) appearances: Vec<Appearance>,
    /// The times of the changes that the covariates explain.
    pub explained: Vec<f64>,
    pub drift: Drift,
}

impl GroupEvidence {
    /// If the model `is_told` of its onsets by priors or held values, its `curves` date them.
    pub(super) fn new(
        survey: &Survey,
        group: &Group,
        chances: &Chances,
        curves: Option<&Curves<'_>>,
        is_told: bool,
    ) -> Self {
        let times = survey.sample.times().unwrap_or_default()[group.rows.clone()].to_vec();
        let mut dated = dated(group, chances);
        if let Some(curves) = curves.filter(|_| is_told) {
            for onset in dated.iter_mut().filter(|it| !it.clusters.is_empty()) {
                onset.rise.at = half_of_peak(curves, &onset.clusters, &times);
            }
        }
        dated.sort_by_key(|it| it.rise.at);

        let share = |clusters: &[usize], rows: Range<usize>| {
            let rows = group.rows.start + rows.start..group.rows.start + rows.end;
            let of_row = |row: usize| clusters.iter().map(|&k| chances.fitted[k][row]).sum::<f64>();
            let weight: f64 = rows.clone().map(|row| survey.sample.weight(row)).sum();
            let own: f64 = rows.map(|row| survey.sample.weight(row) * of_row(row)).sum();
            (own / weight.max(f64::MIN_POSITIVE)).min(1.0)
        };
        let shares_about = |(index, it): (usize, &Dated)| {
            let rising = it.rise.rising();
            let next = dated.get(index + 1).map_or(times.len(), |next| next.rise.at);
            (
                share(&it.clusters, 0..rising.start),
                share(&it.clusters, rising.end.min(next - 1)..next),
            )
        };
        // The drift is what the kinds and the changes leave over.
        let cell = |row: usize| {
            let cluster = argmax(chances.fitted.iter().map(|it| it[group.rows.start + row]));
            let onset = dated.iter().position(|it| it.clusters.contains(&cluster));
            (onset, dated.partition_point(|it| it.rise.at <= row))
        };
        let mut evidence = Self {
            name: group.name.clone(),
            rows: group.rows.clone(),
            shares: dated.iter().enumerate().map(shares_about).collect(),
            appearances: Vec::new(),
            explained: group.explained.iter().map(|&row| times[row]).collect(),
            drift: Drift::of(
                &group.record,
                &Vec::from_iter((0..times.len()).map(cell)),
                &survey.features,
            ),
            times,
            dated,
        };
        let appears = curves.map(Curves::appears).unwrap_or_default().into_iter().enumerate();
        evidence.appearances =
            appears.map(|(cluster, time)| evidence.appearance(cluster, time)).collect();
        evidence
    }

    fn change(&self, it: &Dated) -> Change {
        Change {
            r#type: it.r#type,
            time: self.times[it.rise.at],
            interval: self.times_of(it.rise.interval(CONFIDENCE)),
            p_value: it.p_value.max(f64::MIN_POSITIVE),
            size: it.size,
            group: self.name.clone(),
        }
    }

    pub(super) fn changes(&self) -> impl Iterator<Item = Change> {
        self.dated.iter().map(|it| self.change(it))
    }

    /// The onsets that have clusters, as yet without their kinds' numbers and features.
    pub(super) fn onsets(&self) -> impl Iterator<Item = Onset> {
        let onsets = self.dated.iter().zip(&self.shares).filter(|(it, _)| !it.clusters.is_empty());
        onsets.map(|(it, &(share_before, share_after))| {
            let Change { time, interval, p_value, size, group, .. } = self.change(it);
            let (clusters, features) = (it.clusters.clone(), Vec::new());
            Onset {
                time,
                interval,
                p_value,
                size,
                kind: 0,
                clusters,
                share_before,
                share_after,
                features,
                group,
            }
        })
    }

    /// The rows of those onsets.
    pub(super) fn onset_rows(&self) -> impl Iterator<Item = usize> {
        self.dated.iter().filter(|it| !it.clusters.is_empty()).map(|it| it.rise.at)
    }

    /// The times of the other changes.
    pub(super) fn other_times(&self) -> impl Iterator<Item = f64> {
        self.dated.iter().filter(|it| it.clusters.is_empty()).map(|it| self.times[it.rise.at])
    }

    /// The times between which something began, if that was just before a row from `first` to
    /// `last`. Tied times come from a coarse clock, so the interval runs on to its next reading.
    pub(super) fn times_of(&self, (first, last): (usize, usize)) -> (f64, f64) {
        let high = self.times[last];
        let beyond = self.times.partition_point(|&time| time <= high);
        let is_tied = beyond > self.times.partition_point(|&time| time < high) + 1;
        let next = self.times.get(beyond).copied().filter(|_| is_tied);
        (self.times[first.max(1) - 1], next.unwrap_or(high))
    }

    /// Whether `time` lies in the rows from `first` to `last`, or within a moment of them.
    pub(super) fn is_within(&self, (first, last): (usize, usize), time: f64) -> bool {
        let moment = (MOMENT * self.times.len() as f64).ceil() as usize;
        let at = self.times.partition_point(|&other| other < time);
        at + moment >= first && at <= last + moment
    }

    fn appearance(&self, cluster: usize, appears: f64) -> Appearance {
        let extent = |it: &Dated| {
            let (rising, (first, last)) = (it.rise.rising(), it.rise.interval(CONFIDENCE));
            (first.min(rising.start), last.max(rising.end))
        };
        match self.dated.iter().find(|it| it.clusters.contains(&cluster)) {
            Some(onset) if self.is_within(extent(onset), appears) => Appearance::Onset,
            None if self.is_within((0, 0), appears) => Appearance::FromStart,
            _ => Appearance::NoEvidence,
        }
    }
}

/// The first row at which the proportions of `clusters` together reach half of their peak.
fn half_of_peak(curves: &Curves<'_>, clusters: &[usize], times: &[f64]) -> usize {
    let share = |&time: &f64| {
        let ln_pi = curves.ln_at(curves.layout.timeline.rescale(time));
        clusters.iter().map(|&k| ln_pi[k].exp()).sum::<f64>()
    };
    let shares: Vec<f64> = times.iter().map(share).collect();
    let peak = shares.iter().copied().fold(0.0, f64::max);
    shares.iter().position(|&share| share >= peak / 2.0).unwrap_or(0).max(1)
}
