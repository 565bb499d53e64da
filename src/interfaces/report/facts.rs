//! What the figures and tables need of a fit, as plain data. Only this file knows the model's
//! types, so the rest is compiled once.

use std::borrow::Cow;

use super::axis::{Axis, Scale};
use super::builder::ReportBuilder;
use super::colour::{self, Mark};
use crate::data::Dataset;
use crate::density::Density;
use crate::em::StopReason;
use crate::error::{Error, Result, check_length};
use crate::evidence::Evidence;
use crate::model::{Fit, GroupSummary, MAX_CLUSTERS, Warning};
use crate::proportion::{Curves, Handover, Parameters, Proportions, Timeline};
use crate::select::{Criterion, Onset};

/// The specimens that get a panel and a table each.
const MOST_SPECIMENS: usize = 24;

/// A row's group fits in a byte.
const _: () = assert!(MAX_CLUSTERS < u8::MAX as usize);

/// A fit without its rows.
#[derive(Clone)]
pub(super) struct Outline {
    pub k: usize,
    pub log_likelihood: f64,
    /// Those that the criteria count.
    pub n_parameters: f64,
    /// In the order of [`CRITERIA`].
    pub criteria: [f64; 4],
    pub handovers: Vec<Handover>,
}

pub(super) const CRITERIA: [Criterion; 4] =
    [Criterion::Aic, Criterion::Bic, Criterion::Icl, Criterion::CorrelatedBic];

impl Outline {
    pub fn of<D: Density, P: Proportions>(fit: &Fit<D, P>) -> Self {
        Self {
            k: fit.n_clusters(),
            log_likelihood: fit.log_likelihood(),
            n_parameters: fit.effective_parameters(),
            criteria: CRITERIA.map(|criterion| criterion.of(fit)),
            handovers: fit.handovers(),
        }
    }
}

/// A sweep over K.
pub(super) struct Selection {
    pub fits: Vec<Outline>,
    pub criterion: Criterion,
    pub window: f64,
    /// Each with its group, if the rows have groups.
    pub onsets: Vec<(Option<String>, Onset)>,
    pub warnings: Vec<Warning>,
}

pub(super) struct Facts<'a> {
    pub given: &'a ReportBuilder<'a>,
    pub outline: Outline,
    pub density: String,
    pub proportions: String,
    pub curves: Curves<'a>,
    pub parameters: Parameters<'a>,
    /// Empty for a model without time, and `None` for a cluster that a specimen lacks.
    pub appears: Vec<Option<f64>>,
    /// Each cluster's kind, if the fit comes from a search for onsets.
    pub kind_of: Option<Vec<usize>>,
    pub shares: &'a [f64],
    /// What the model says of each specimen, if it tells them apart.
    summaries: Vec<GroupSummary>,
    /// The one specimen that these facts are about, by its place among the rows' groups.
    specimen: Option<usize>,
    pub log_likelihoods: &'a [f64],
    pub objectives: &'a [f64],
    pub stop: StopReason,
    pub starts: usize,
    pub starts_reaching_winner: usize,
    pub warnings: &'a [Warning],
    /// The rows as the density sees them.
    pub prepared: Cow<'a, Dataset>,
    /// For each feature, whether the fit compressed it; empty if the features are shown as prepared.
    pub compressed: Vec<bool>,
    /// Whether the clusters have letters, since the page has kinds too.
    pub is_lettered: bool,
    /// The times that are marked across the rows, and what they are called.
    pub moments: (Vec<f64>, &'static str),
    /// The number of kinds, if the rows are grouped by kind and not by cluster.
    kinds: Option<usize>,
    /// Each row's group: its cluster or kind, or one past the last for noise.
    groups: Cow<'a, [u8]>,
    /// The rows of positive weight in each group.
    pub sizes: Vec<usize>,
    pub time: Axis,
}

impl<'a> Facts<'a> {
    pub fn of<D: Density, P: Proportions>(
        given: &'a ReportBuilder<'a>,
        fit: &'a Fit<D, P>,
    ) -> Result<Self> {
        Self::grouped(given, fit, None)
    }

    /// With the rows grouped by kind, given that of each cluster. Only the figures and tables of
    /// rows can be made of these, and not those of the model.
    pub fn of_kinds<D: Density, P: Proportions>(
        given: &'a ReportBuilder<'a>,
        fit: &'a Fit<D, P>,
        kinds: &[usize],
    ) -> Result<Self> {
        let onsets = given.evidence.iter().flat_map(|evidence| evidence.onsets());
        Ok(Self {
            moments: (onsets.map(|onset| onset.time).collect(), "onset"),
            ..Self::grouped(given, fit, Some(kinds))?
        })
    }

    fn grouped<D: Density, P: Proportions>(
        given: &'a ReportBuilder<'a>,
        fit: &'a Fit<D, P>,
        kinds: Option<&[usize]>,
    ) -> Result<Self> {
        let n_kinds = kinds.and_then(|kinds| kinds.iter().max()).map(|last| last + 1);
        let (data, k) = (given.data, n_kinds.unwrap_or(fit.n_clusters()));
        check_length("rows (those that were fitted)", fit.n_rows(), data.n_rows())?;
        given.check()?;
        let (mut groups, mut sizes) = (Vec::with_capacity(data.n_rows()), vec![0; k + 1]);
        fit.for_each_assignment(data, |row| {
            let group =
                if row.is_noise() { k } else { kinds.map_or(row.cluster, |kinds| row.kind(kinds)) };
            groups.push(group as u8);
            sizes[group] += usize::from(data.weight(row.row) > 0.0);
            Ok::<_, Error>(())
        })?;
        Ok(Self {
            given,
            outline: Outline::of(fit),
            density: fit.density().name(),
            proportions: fit.proportions().name(),
            curves: fit.curves(),
            parameters: fit.parameters(),
            appears: fit.appears().into_iter().map(Some).collect(),
            kind_of: fit.kinds(),
            shares: fit.shares(),
            summaries: fit.groups(),
            specimen: None,
            log_likelihoods: fit.history(),
            objectives: fit.objective_history(),
            stop: fit.stop(),
            starts: fit.n_starts(),
            starts_reaching_winner: fit.starts_reaching_winner(),
            warnings: fit.warnings(),
            prepared: fit.prepare(data)?,
            compressed: match fit.transform() {
                Some(steps) if !steps.is_pointwise() => Vec::new(),
                Some(steps) => steps
                    .output_names()
                    .iter()
                    .zip(steps.input_names())
                    .map(|(a, b)| a != b)
                    .collect(),
                None => vec![false; data.n_features()],
            },
            is_lettered: false,
            moments: (fit.handovers().iter().map(|it| it.time).collect(), "handover"),
            kinds: n_kinds,
            groups: groups.into(),
            sizes,
            time: time_axis(given, fit.layout.timeline),
        })
    }

    /// The facts about each of the rows' own groups, which are called specimens here; or about all
    /// the rows, if they have none.
    pub fn by_specimen(&self) -> Vec<Facts<'_>> {
        match self.given.data.group_names().len() {
            0 => vec![self.about(None)],
            count => (0..count.min(MOST_SPECIMENS)).map(|at| self.about(Some(at))).collect(),
        }
    }

    /// As [`by_specimen`](Self::by_specimen), if the proportions differ between them.
    pub fn by_curves(&self) -> Vec<Facts<'_>> {
        if self.summaries.is_empty() { vec![self.about(None)] } else { self.by_specimen() }
    }

    fn about(&self, specimen: Option<usize>) -> Facts<'_> {
        let mut facts = Facts {
            outline: self.outline.clone(),
            density: self.density.clone(),
            proportions: self.proportions.clone(),
            curves: self.curves.clone(),
            parameters: self.parameters.clone(),
            appears: self.appears.clone(),
            kind_of: self.kind_of.clone(),
            summaries: self.summaries.clone(),
            specimen,
            prepared: Cow::Borrowed(&*self.prepared),
            compressed: self.compressed.clone(),
            moments: self.moments.clone(),
            groups: Cow::Borrowed(&self.groups[..]),
            sizes: self.sizes.clone(),
            time: self.time.clone(),
            ..*self
        };
        let Some(name) = facts.specimen_name() else { return facts };
        let mut sizes = vec![0; self.sizes.len()];
        facts.rows().for_each(|row| sizes[self.group(row)] += 1);
        facts.sizes = sizes;
        facts.time =
            Axis::new(&self.time.title, self.time.scale, facts.rows().map(|row| self.time_of(row)));
        if let Some(group) = self.summaries.iter().position(|summary| summary.name == name) {
            let summary = &self.summaries[group];
            facts.curves = self.curves.in_group(group);
            facts.appears = summary.appears.clone();
            facts.shares = &summary.shares;
            facts.outline.handovers = summary.handovers.clone();
        }
        facts
    }

    pub fn specimen_name(&self) -> Option<&'a str> {
        self.specimen.map(|at| self.given.data.group_names()[at].as_str())
    }

    /// What a caption says of the specimens that are left out.
    pub fn specimens_caption(&self) -> String {
        let count = self.given.data.group_names().len();
        if count <= MOST_SPECIMENS {
            return String::new();
        }
        format!(" These are the first {MOST_SPECIMENS} of {count} groups.")
    }

    /// The number of groups, noise aside.
    pub fn k(&self) -> usize {
        self.kinds.unwrap_or(self.outline.k)
    }

    /// What a group is called.
    pub fn noun(&self) -> &'static str {
        if self.kinds.is_some() { "kind" } else { "cluster" }
    }

    pub fn heading(&self) -> &'static str {
        if self.kinds.is_some() { "Kind" } else { "Cluster" }
    }

    /// Whether the evidence, if that was given, is against the cluster's `appears`.
    pub fn is_doubtful(&self, cluster: usize) -> bool {
        let doubts =
            |evidence: &Evidence| evidence.doubtful_in(self.specimen_name()).contains(&cluster);
        self.appears[cluster].is_some() && self.given.evidence.is_some_and(doubts)
    }

    pub fn uses_time(&self) -> bool {
        !self.appears.is_empty()
    }

    /// The rows that count: those of positive weight.
    pub fn rows(&self) -> impl Iterator<Item = usize> + Clone {
        let own = self.specimen.zip(self.given.data.groups());
        let is_own =
            move |row: usize| own.is_none_or(|(specimen, of_rows)| of_rows[row] == specimen);
        (0..self.groups.len()).filter(move |&row| self.weight(row) > 0.0 && is_own(row))
    }

    pub fn n_rows(&self) -> usize {
        self.sizes.iter().sum()
    }

    pub fn group(&self, row: usize) -> usize {
        usize::from(self.groups[row])
    }

    pub fn mark(&self, index: usize) -> Mark {
        Mark { index, is_lettered: self.is_lettered }
    }

    pub fn has_kinds(&self) -> bool {
        self.kinds.is_some()
    }

    /// The rows to draw: in the file's own units, unless a median or PCA has mixed their values.
    pub fn shown(&self) -> &Dataset {
        if self.compressed.is_empty() { &self.prepared } else { self.given.data }
    }

    /// The name of a feature that is shown, with its unit.
    pub fn title_of(&self, j: usize) -> String {
        let name = &self.shown().feature_names()[j];
        let unit = self.given.units.get(name).filter(|_| !self.compressed.is_empty());
        match unit.filter(|_| !name.ends_with([')', ']'])) {
            Some(unit) => format!("{name} ({unit})"),
            None => name.clone(),
        }
    }

    pub fn colour(&self, group: usize) -> &'static str {
        if group == self.k() { colour::NOISE } else { colour::of(self.mark(group)) }
    }

    /// The cluster's number from 1 or its letter, or `noise`.
    pub fn name(&self, group: usize) -> String {
        if group == self.k() { "noise".into() } else { self.mark(group).label() }
    }

    /// Every cluster, and the noise if it has rows.
    pub fn shown_groups(&self) -> std::ops::Range<usize> {
        0..self.k() + usize::from(self.sizes[self.k()] > 0)
    }

    pub fn weight(&self, row: usize) -> f64 {
        self.given.data.weight(row)
    }

    pub fn time_of(&self, row: usize) -> f64 {
        self.given
            .data
            .times()
            .map_or(row as f64, |times| times[row].clamp(self.time.low, self.time.high))
    }

    pub fn write_time(&self, time: f64) -> String {
        self.given.time_format.write(time, self.time.high - self.time.low)
    }

    pub fn proportions_at(&self, time: f64) -> Vec<f64> {
        let t = self.curves.layout.timeline.rescale(time).clamp(-1e100, 1e100);
        self.curves.ln_at(t).into_iter().map(f64::exp).collect()
    }
}

/// Stray times are left off the axis, and drawn at its ends.
fn time_axis(given: &ReportBuilder<'_>, timeline: Timeline) -> Axis {
    match given.data.times() {
        Some(times) => Axis::new(
            &given.time_title,
            Scale::Time(given.time_format),
            times.iter().copied().filter(|&time| !timeline.is_stray(time)),
        ),
        None => Axis::new("Row", Scale::Whole, [0.0, given.data.n_rows() as f64 - 1.0]),
    }
}
