//! Which onsets of a fit are real.
//!
//! A fit places a rise for every cluster, even in noise. [`Fit::evidence`] tests the rows for
//! changes without the fit's help, and keeps the clusters that set in at one. To go from raw rows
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

mod bins;
mod cells;
mod change;
mod changes;
mod contrast;
mod correlation;
mod course;
mod features;
mod handovers;
mod independent;
mod kinds;
mod presence;
mod scaling;
mod shares;
mod sharpness;
mod sigmoid;
mod stages;

use serde::Serialize;

use bins::Bins;
pub(crate) use bins::segments;
pub(crate) use changes::{Changes, Survey, check_alpha};
pub use contrast::Contrast;
pub(crate) use correlation::correlation_time;
use kinds::{CONFIDENCE, Kind};

use crate::data::Dataset;
use crate::density::Density;
use crate::error::{Result, check_length};
use crate::model::{Builder, Fit, Prepared};
use crate::proportion::{Curves, Proportions};

/// The level of the tests, unless another is given.
pub const DEFAULT_ALPHA: f64 = 0.05;

/// A fit's time may lie this share of the rows from an onset, or from the start, and still mean it.
const APPEARS_TOLERANCE: f64 = 0.02;

/// The time at which a kind of row sets in.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Onset {
    /// When the kind's share has made half of its rise.
    pub time: f64,
    /// The 95% interval of that time.
    pub interval: (f64, f64),
    /// An upper bound on the chance that rows without a change show one as clear. It allows for
    /// correlated rows, and for the search over kinds and times.
    pub p_value: f64,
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
    kind_of: Vec<usize>,
    other_changes: Vec<f64>,
    correlation_time: f64,
    /// The features that are far more correlated than most, in the first group.
    pub(crate) slow_features: Vec<usize>,
    /// One for each group, or one for all the rows.
    groups: Vec<GroupEvidence>,
}

#[derive(Clone, Debug)]
struct GroupEvidence {
    name: Option<String>,
    bins: Bins,
    /// The bin of each significant change.
    changes: Vec<usize>,
    /// The kinds that set in there.
    kinds: Vec<Kind>,
    appearances: Vec<Appearance>,
    other_changes: Vec<f64>,
}

impl GroupEvidence {
    fn new(changes: &Changes, kinds: Vec<Kind>, appears: &[f64]) -> Self {
        let bins = changes.bins.clone();
        let unexplained = (1..)
            .zip(&changes.list)
            .filter(|&(edge, change)| !kinds.iter().any(|kind| kind.accounts_for(edge, change.at)));
        let appearance = |(cluster, &time)| appearance(&bins, &kinds, cluster, time);
        Self {
            name: changes.group.clone(),
            appearances: appears.iter().enumerate().map(appearance).collect(),
            other_changes: unexplained.map(|(_, change)| bins.time(change.at)).collect(),
            changes: changes.list.iter().map(|change| change.at).collect(),
            bins,
            kinds,
        }
    }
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
            let survey = || Survey::of(&rows.data, alpha, self.settings.seed);
            let (fit, survey) = rayon::join(
                || self.fit_prepared(&rows, &[]),
                || self.proportions.uses_time().then(survey),
            );
            let fit = fit?;
            let evidence = survey.transpose()?.map(|it| fit.judge_with_contrasts(data, &rows, &it));
            Ok((fit, evidence))
        })
    }
}

impl<D: Density, P: Proportions> Fit<D, P> {
    /// The onsets whose p-value is under `alpha`, such as 0.05. `data` are the fitted rows.
    pub fn evidence(&self, data: &Dataset, alpha: f64) -> Result<Evidence> {
        check_length("rows (those that were fitted)", self.n_rows(), data.n_rows())?;
        self.settings.install(|| {
            let rows = Prepared::new(data, self.transform.clone(), &self.density)?;
            let survey = Survey::of(&rows.data, alpha, self.settings.seed)?;
            Ok(self.judge_with_contrasts(data, &rows, &survey))
        })
    }

    pub(crate) fn judge_with_contrasts(
        &self,
        raw: &Dataset,
        rows: &Prepared<'_>,
        survey: &Survey,
    ) -> Evidence {
        let (mut evidence, labels) =
            rayon::join(|| self.judge(&rows.data, survey), || self.mixture().labels(&rows.data));
        evidence.add_contrasts(&labels, raw, rows);
        evidence
    }

    /// As [`table`](Self::table), with a mark on each `appears` that has no evidence.
    pub fn table_with(&self, evidence: &Evidence, time: impl Fn(f64) -> Option<String>) -> String {
        self.marked_table(&time, &|group| evidence.doubtful_in(group))
    }

    /// What `survey`, of the prepared rows `data`, says of this fit, without contrasts.
    pub(crate) fn judge(&self, data: &Dataset, survey: &Survey) -> Evidence {
        let kinds = if survey.groups.iter().all(|changes| changes.list.is_empty()) {
            vec![Vec::new(); survey.groups.len()]
        } else {
            let (presence, originals) =
                presence::of_clusters(&self.mixture(), self.shares(), data, survey);
            let of_group =
                |(changes, presence): (_, Vec<_>)| kinds::find(changes, &presence, &originals);
            survey.groups.iter().zip(presence).map(of_group).collect()
        };
        let appears = |group: Option<&str>| {
            if self.proportions.uses_time() { self.curves_in(group).appears() } else { Vec::new() }
        };
        Evidence::new(survey, kinds, self.n_clusters(), &appears)
    }
}

impl Evidence {
    fn new(
        survey: &Survey,
        kinds: Vec<Vec<Kind>>,
        k: usize,
        appears: &dyn Fn(Option<&str>) -> Vec<f64>,
    ) -> Self {
        let kind_of = kinds::numbered(&kinds, k);
        let (mut onsets, mut groups) = (Vec::new(), Vec::new());
        for (changes, kinds) in survey.groups.iter().zip(kinds) {
            onsets.extend(
                kinds.iter().map(|kind| Onset::of(kind, kind_of[kind.clusters[0]], changes)),
            );
            groups.push(GroupEvidence::new(changes, kinds, &appears(changes.group.as_deref())));
        }
        let other_changes = groups.iter().flat_map(|it| it.other_changes.clone()).collect();
        let correlation_time = survey.correlation_time();
        let slow_features = survey.groups[0].slow_features.clone();
        Self { onsets, kind_of, other_changes, correlation_time, slow_features, groups }
    }

    /// Adds what sets each kind apart, in the units of `raw`. `rows` were prepared from it, and
    /// `labels` are their clusters.
    fn add_contrasts(&mut self, labels: &[usize], raw: &Dataset, rows: &Prepared<'_>) {
        let kinds =
            self.groups.iter().flat_map(|group| group.kinds.iter().map(|it| (&group.bins, it)));
        for (onset, (bins, kind)) in self.onsets.iter_mut().zip(kinds) {
            let (mut before, mut own) = (Vec::new(), Vec::new());
            for (row, bin) in bins.members() {
                match (kind.clusters.contains(&labels[row]), bin < kind.course.rise.at) {
                    (true, false) => own.push(rows.given_row(row)),
                    (false, true) => before.push(rows.given_row(row)),
                    _ => {}
                }
            }
            onset.features = contrast::most_telling(raw, &before, &own);
        }
    }

    /// The onsets, group by group and in order of time. None is an answer too: no new kind set in.
    pub fn onsets(&self) -> &[Onset] {
        &self.onsets
    }

    /// Each cluster's [kind](Onset::kind).
    pub fn kinds(&self) -> &[usize] {
        &self.kind_of
    }

    pub(crate) fn n_kinds(&self) -> usize {
        self.kind_of.iter().max().map_or(0, |last| last + 1)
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

    /// The [other changes](Self::other_changes), each with its group.
    pub(crate) fn other_changes_by_group(&self) -> impl Iterator<Item = (f64, Option<&str>)> {
        let groups = self.groups.iter();
        groups.flat_map(|it| it.other_changes.iter().map(|&time| (time, it.name.as_deref())))
    }

    /// The times at which the rows change though no new kind sets in: one ends or returns, the
    /// shares shift, or the features drift.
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
        let GroupEvidence { bins, kinds, .. } = self.group(group);
        let kind = kinds.iter().find(|kind| kind.clusters.contains(&cluster))?;
        let (first, last) = kind.course.interval(confidence);
        Some(bins.interval(first, last))
    }
}

impl Onset {
    fn of(kind: &Kind, number: usize, changes: &Changes) -> Self {
        let (first, last) = kind.course.interval(CONFIDENCE);
        Self {
            time: changes.bins.time(kind.course.rise.at),
            interval: changes.bins.interval(first, last),
            p_value: kind.ln_p.exp().max(f64::MIN_POSITIVE),
            kind: number,
            clusters: kind.clusters.clone(),
            share_before: kind.share_before,
            share_after: kind.share_after,
            features: Vec::new(),
            group: changes.group.clone(),
        }
    }
}

/// Whether `time` lies in the bins from `first` to `last`, or near enough.
fn is_within(bins: &Bins, (first, last): (usize, usize), time: f64) -> bool {
    let tolerance = (APPEARS_TOLERANCE * bins.len() as f64).ceil() as usize;
    let at = bins.reaching(time);
    at + tolerance >= first && at <= last + tolerance
}

fn appearance(bins: &Bins, kinds: &[Kind], cluster: usize, appears: f64) -> Appearance {
    match kinds.iter().find(|kind| kind.clusters.contains(&cluster)) {
        Some(kind) if is_within(bins, kind.extent(), appears) => Appearance::Onset,
        None if is_within(bins, (0, 0), appears) => Appearance::FromStart,
        _ => Appearance::NoEvidence,
    }
}
