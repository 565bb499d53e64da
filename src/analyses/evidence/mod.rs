//! Which onsets of a fit are real.
//!
//! A fit places a rise for every cluster, even in noise. [`Fit::evidence`] has a [detector](crate::detect)
//! find the changes without the fit's help, and keeps the clusters that set in at an onset. To go from raw rows
//! to onsets in one call, see [`crate::onsets`].
//!
//! ```
//! use mixseq::{Gaussian, MixtureModel, SigmoidOnsets};
//!
//! let (data, _) = mixseq::paper::draw(1);
//! let fit = MixtureModel::<Gaussian, SigmoidOnsets>::fit(&data, 4)?;
//! let evidence = fit.evidence(&data, 0.05)?;
//! assert_eq!(evidence.onsets().len(), 3);
//! assert!(evidence.doubtful().is_empty());
//! # Ok::<(), mixseq::Error>(())
//! ```

mod contrast;
mod correlation;
mod covariates;
mod dating;
mod drift;
mod group;
mod handovers;
mod rise;
mod scaling;
mod survey;

use serde::Serialize;

pub use contrast::Contrast;
pub(crate) use correlation::correlation_time;
use dating::Chances;
pub(crate) use dating::onset_times;
use group::GroupEvidence;
pub(crate) use survey::{Survey, check_alpha};

use crate::data::Dataset;
use crate::density::{Density, Description};
pub use crate::detect::ChangeType;
use crate::error::Result;
use crate::model::{Builder, Fit, Prepared};
use crate::proportion::{Curves, Proportions};

/// The level of the tests, unless another is given.
pub const DEFAULT_ALPHA: f64 = 0.05;

/// A moment at which the rows change.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Change {
    /// What happens.
    pub r#type: ChangeType,
    /// When half of the change has happened.
    pub time: f64,
    /// The 95% interval of that time.
    pub interval: (f64, f64),
    /// The chance that a record without such a change shows one as clear.
    pub p_value: f64,
    /// How far the rows that come or go are from the others, in standard deviations of the features.
    pub size: f64,
    /// The group in which it happens, if the rows have groups.
    pub group: Option<String>,
}

/// The time at which a kind of row sets in.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Onset {
    /// When the kind's share has made half of its rise.
    pub time: f64,
    /// The 95% interval of that time.
    pub interval: (f64, f64),
    /// The chance that a record in which nothing sets in shows an onset as clear. It allows for the
    /// record's drift and wander, and for the search over kinds and times.
    pub p_value: f64,
    /// How much further the kind's first rows are from all earlier rows than from later ones, in
    /// standard deviations of the features.
    pub size: f64,
    /// The kind, from 1 in order of time. Kind 0 is what was there from the start.
    pub kind: usize,
    /// The kind's clusters, counted from 0.
    pub clusters: Vec<usize>,
    /// The kind's share of all the rows before its rise.
    pub share_before: f64,
    /// Its share after the rise, until that changes again.
    pub share_after: f64,
    /// The features that most set the kind apart from the rows before, the most telling first.
    pub features: Vec<Contrast>,
    /// The group in which it sets in, if the rows have groups.
    pub group: Option<String>,
}

/// What a cluster's [`appears`](crate::MixtureModel::appears) is worth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Appearance {
    /// It is the start of the rows, so nothing began.
    FromStart,
    /// It is an onset with evidence.
    Onset,
    /// The rows give no evidence that the cluster set in then.
    NoEvidence,
}

/// What the rows say of a fit's onsets; made by [`Fit::evidence`].
#[derive(Clone, Debug)]
pub struct Evidence {
    onsets: Vec<Onset>,
    changes: Vec<Change>,
    kind_of: Vec<usize>,
    other_changes: Vec<f64>,
    correlation_time: f64,
    /// One for each group, or one for all the rows.
    pub(crate) groups: Vec<GroupEvidence>,
}

impl<D: Density, P: Proportions + Clone> Builder<D, P> {
    /// A [fit](Self::fit) and its [evidence](Fit::evidence), sooner than one after the other.
    /// A model without time has no evidence.
    pub fn fit_with_evidence(
        &self,
        data: &Dataset,
        alpha: f64,
    ) -> Result<(Fit<D, P>, Option<Evidence>)> {
        check_alpha(alpha)?;
        self.settings.install(|| {
            let rows = self.prepare(data)?;
            let survey = || self.survey(&rows.data, alpha);
            let (fit, survey) = rayon::join(
                || self.fit_prepared(&rows, &[]),
                || self.proportions.uses_time().then(survey),
            );
            let fit = fit?;
            let evidence = survey.transpose()?.map(|it| fit.judge_with_contrasts(data, &rows, &it));
            Ok((fit, evidence))
        })
    }

    /// The changes in the prepared rows `data`.
    pub(crate) fn survey(&self, data: &Dataset, alpha: f64) -> Result<Survey> {
        Survey::of(data, &self.density, &self.proportions, &*self.settings.detector, alpha)
    }
}

impl<D: Density, P: Proportions> Fit<D, P> {
    /// The onsets whose p-value is under `alpha`, such as 0.05. `data` are the fitted rows.
    pub fn evidence(&self, data: &Dataset, alpha: f64) -> Result<Evidence> {
        self.with_fitted_rows(data, |rows| {
            Ok(self.judge_with_contrasts(data, rows, &self.survey(&rows.data, alpha)?))
        })
    }

    /// As [`table`](Self::table), with a mark on each `appears` that has no evidence.
    pub fn table_with(&self, evidence: &Evidence, time: impl Fn(f64) -> Option<String>) -> String {
        self.marked_table(&time, &|group| evidence.doubtful_in(group))
    }

    /// The changes in the prepared rows `data`.
    pub(crate) fn survey(&self, data: &Dataset, alpha: f64) -> Result<Survey> {
        Survey::of(data, &self.density, &self.proportions, &*self.settings.detector, alpha)
    }

    /// What `survey` says of this fit, without contrasts.
    pub(crate) fn judge(&self, survey: &Survey) -> Evidence {
        let has_changes = survey.groups.iter().any(|group| !group.detections.is_empty());
        let shares = if has_changes { self.shares() } else { &[] };
        let chances = Chances::of(&self.mixture(), shares, &survey.sample);
        let of_group = |group: &survey::Group| {
            let curves =
                self.proportions.uses_time().then(|| self.curves_in(group.name.as_deref()));
            let is_told = self.settings.constrains_proportions();
            GroupEvidence::new(survey, group, &chances, curves.as_ref(), is_told)
        };
        Evidence::new(survey.groups.iter().map(of_group).collect(), self.n_clusters())
    }

    /// The same with what sets each kind apart, in the units of `raw`, from which `rows` were prepared.
    pub(crate) fn judge_with_contrasts(
        &self,
        raw: &Dataset,
        rows: &Prepared<'_>,
        survey: &Survey,
    ) -> Evidence {
        let mut evidence = self.judge(survey);
        if !evidence.onsets.is_empty() {
            let keeps_features = raw.n_features() == rows.data.n_features();
            let description =
                if keeps_features { self.density.describe() } else { Description::default() };
            let given: Vec<usize> = survey.rows.iter().map(|&row| rows.given_row(row)).collect();
            evidence.add_contrasts(
                raw,
                &description,
                &given,
                &self.mixture().labels(&survey.sample),
            );
        }
        evidence
    }
}

impl Evidence {
    fn new(groups: Vec<GroupEvidence>, k: usize) -> Self {
        // A kind keeps its number in all the groups in which any of its clusters sets in.
        let (mut kind_of, mut onsets) = (vec![0; k], Vec::new());
        for mut onset in groups.iter().flat_map(GroupEvidence::onsets) {
            let is_free = |kind: &usize| {
                *kind > 0
                    && !onsets.iter().any(|it: &Onset| it.kind == *kind && it.group == onset.group)
            };
            let known = onset.clusters.iter().map(|&cluster| kind_of[cluster]).find(is_free);
            let has_new = onset.clusters.iter().any(|&cluster| kind_of[cluster] == 0);
            let next = kind_of.iter().max().map_or(1, |last| last + 1);
            onset.kind = known.unwrap_or(if has_new { next } else { kind_of[onset.clusters[0]] });
            for &cluster in &onset.clusters {
                if kind_of[cluster] == 0 {
                    kind_of[cluster] = onset.kind;
                }
            }
            onsets.push(onset);
        }
        let changes = groups.iter().flat_map(GroupEvidence::changes).collect();
        let other_changes = groups.iter().flat_map(GroupEvidence::other_times).collect();
        Self {
            onsets,
            changes,
            kind_of,
            other_changes,
            correlation_time: groups.iter().map(|it| it.drift.correlation_time).fold(1.0, f64::max),
            groups,
        }
    }

    /// `given` are the surveyed rows' places in `raw`, and `labels` their clusters.
    fn add_contrasts(
        &mut self,
        raw: &Dataset,
        description: &Description,
        given: &[usize],
        labels: &[usize],
    ) {
        let cuts = self
            .groups
            .iter()
            .flat_map(|group| group.onset_rows().map(|at| (group.rows.clone(), at)));
        for (onset, (rows, at)) in self.onsets.iter_mut().zip(cuts) {
            let side = |rows: std::ops::Range<usize>, is_own: bool| -> Vec<usize> {
                rows.filter(|&row| onset.clusters.contains(&labels[row]) == is_own)
                    .map(|row| given[row])
                    .collect()
            };
            let (before, own) =
                (side(rows.start..rows.start + at, false), side(rows.start + at..rows.end, true));
            onset.features = contrast::most_telling(raw, description, &before, &own);
        }
    }

    /// Every change, group by group and in order of time. That takes in any onset for which this fit
    /// has no cluster.
    pub fn changes(&self) -> &[Change] {
        &self.changes
    }

    /// The onsets, group by group and in order of time. None is an answer too: no new kind set in.
    pub fn onsets(&self) -> &[Onset] {
        &self.onsets
    }

    /// Each cluster's [kind](Onset::kind).
    pub fn kinds(&self) -> &[usize] {
        &self.kind_of
    }

    /// Whether this has all the onsets of `other`, each within a moment of its time there.
    pub(crate) fn agrees_with(&self, other: &Self) -> bool {
        self.groups.iter().zip(&other.groups).all(|(ours, theirs)| {
            let is_near = |(a, b): (usize, usize)| ours.is_within((a, a), ours.times[b]);
            ours.onset_rows().count() >= theirs.onset_rows().count()
                && ours.onset_rows().zip(theirs.onset_rows()).all(is_near)
        })
    }

    /// The handovers of a group's `curves` that have evidence, and the onsets that have no handover.
    pub(crate) fn handovers_or_onsets(
        &self,
        group: Option<&str>,
        curves: &Curves<'_>,
    ) -> Vec<(f64, Option<usize>)> {
        self.group(group).handovers_or_onsets(curves)
    }

    /// What each cluster's `appears` is worth, in the first group if there are several; empty for
    /// a model without time.
    pub fn appearances(&self) -> &[Appearance] {
        &self.group(None).appearances
    }

    /// The same in the group of this name; empty if there is none such.
    pub fn appearances_in(&self, group: &str) -> &[Appearance] {
        let own = self.groups.iter().find(|it| it.name.as_deref() == Some(group));
        own.map_or(&[], |own| &own.appearances)
    }

    /// The clusters whose `appears` has [no evidence](Appearance::NoEvidence).
    pub fn doubtful(&self) -> Vec<usize> {
        self.doubtful_in(None)
    }

    pub(crate) fn doubtful_in(&self, group: Option<&str>) -> Vec<usize> {
        let appearances = &self.group(group).appearances;
        (0..appearances.len()).filter(|&at| appearances[at] == Appearance::NoEvidence).collect()
    }

    pub(crate) fn group_names(&self) -> impl Iterator<Item = &Option<String>> {
        self.groups.iter().map(|group| &group.name)
    }

    /// The group of this name, or else the first.
    fn group(&self, name: Option<&str>) -> &GroupEvidence {
        self.groups.iter().find(|it| it.name.as_deref() == name).unwrap_or(&self.groups[0])
    }

    /// The times of the [changes](Self::changes) that are not among the [onsets](Self::onsets).
    pub fn other_changes(&self) -> &[f64] {
        &self.other_changes
    }

    /// How many neighbouring rows tell as much as one independent row; 1 at the least.
    pub fn correlation_time(&self) -> f64 {
        self.correlation_time
    }

    /// The interval at `confidence` of the onset of a cluster's kind, if it has one.
    pub(crate) fn interval(
        &self,
        group: Option<&str>,
        cluster: usize,
        confidence: f64,
    ) -> Option<(f64, f64)> {
        let group = self.group(group);
        let onset = group.dated.iter().find(|it| it.clusters.contains(&cluster))?;
        Some(group.times_of(onset.rise.interval(confidence)))
    }
}
