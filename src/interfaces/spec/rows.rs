//! Rows that are ready for a model, with what their table said of them.

use std::collections::BTreeMap;

use super::choices::AnyBuilder;
use super::error::Result;
use super::field::Moment;
use crate::data::Dataset;
use crate::error::Error;
use crate::io::{Labels, TimeAxis, TimeKind};
use crate::metrics::adjusted_rand_index;
use crate::model::AnyModel;

/// A dataset with the meaning of its times, its classes and any labels. It comes from
/// [files](super::Spec::read), from a [`Frame`](super::Frame), or from a plain `Dataset`.
#[derive(Clone, Debug)]
pub struct Rows {
    /// The files' names, without their folders.
    #[cfg_attr(not(feature = "report"), allow(dead_code, reason = "it is the report's title"))]
    pub(super) name: Option<String>,
    pub(super) data: Dataset,
    pub(super) axis: TimeAxis,
    /// What names the groups, unless the files do.
    pub(super) group_column: Option<String>,
    /// For each feature that is categorical, the names of its classes.
    pub(super) classes: Vec<Option<Vec<String>>>,
    /// Each covariate that is text, with its levels.
    pub(super) levels: Vec<(String, Vec<String>)>,
    /// For scoring only.
    pub(super) labels: Option<Labels>,
    pub(super) notes: Vec<String>,
    /// What the user should be told of how the options met the rows.
    pub(super) remarks: Vec<String>,
    /// Each name among the known clusters with its cluster, counted from 0.
    pub(super) known_names: Vec<(String, usize)>,
    /// The known clusters, until they are settled.
    pub(super) known: Option<Labels>,
    /// Columns that no model sees, such as the channel and the load. NaN is a blank.
    pub(super) beside: Vec<(String, Vec<f64>)>,
    /// The unit of each column that has one.
    pub(super) units: BTreeMap<String, String>,
}

impl From<Dataset> for Rows {
    fn from(data: Dataset) -> Self {
        let numbers = data.times().map(|_| TimeAxis::new("time", TimeKind::Number));
        Self {
            name: None,
            axis: numbers.unwrap_or_default(),
            group_column: None,
            classes: vec![None; data.n_features()],
            levels: Vec::new(),
            labels: None,
            notes: Vec::new(),
            remarks: Vec::new(),
            known_names: Vec::new(),
            known: None,
            beside: Vec::new(),
            units: BTreeMap::new(),
            data,
        }
    }
}

impl Rows {
    /// The rows as a fit takes them.
    pub fn data(&self) -> &Dataset {
        &self.data
    }

    /// What the times mean.
    pub fn time_axis(&self) -> &TimeAxis {
        &self.axis
    }

    /// What the user should be told of how the rows were read.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// What the user should be told of how a [builder](super::Spec::builder) took them, such as the
    /// cluster that each known name went to.
    pub fn remarks(&self) -> &[String] {
        &self.remarks
    }

    /// The column that a covariate comes from: its own, or the text whose level it marks.
    pub(super) fn column_of<'a>(&'a self, covariate: &'a str) -> &'a str {
        let mut columns = self.levels.iter().map(|(column, _)| column.as_str());
        let is_source =
            |column: &&str| covariate.strip_prefix(*column).is_some_and(|it| it.starts_with('='));
        columns.find(is_source).unwrap_or(covariate)
    }

    pub(super) fn time_of(&self, moment: &Moment) -> Result<f64> {
        Ok(self.axis.parse(&moment.0)?)
    }

    /// Rows that have no times get their numbers, as with `--time row`.
    pub(super) fn in_row_order_if_timeless(mut self) -> Result<Self> {
        if self.data.times().is_some() {
            return Ok(self);
        }
        // Each file counts from 0.
        let files = self.data.groups().filter(|_| self.group_column.is_none());
        let mut counts = vec![0_u64; self.data.group_names().len().max(1)];
        let number = |row: usize| {
            let count = &mut counts[files.map_or(0, |files| files[row])];
            std::mem::replace(count, *count + 1)
        };
        let numbers: Vec<u64> = (0..self.data.n_rows()).map(number).collect();
        self.data = self.data.with_times(numbers)?;
        let note = "Found no column of times, so the rows are taken in their order, and counted \
                    from 0; --time names a column.";
        self.remark(note.to_owned());
        Ok(self)
    }

    /// Adds a note that comes after the reading, and so has yet to be told.
    pub(super) fn remark(&mut self, note: String) {
        self.notes.push(note.clone());
        self.remarks.push(note);
    }

    /// Numbers from 1 to `k` are clusters. Other names go with the clusters of a fit without them.
    pub(super) fn settle_known_clusters(&mut self, builder: &AnyBuilder, k: usize) -> Result {
        let Some(Labels { names, codes }) = self.known.take() else { return Ok(()) };
        let groups: Vec<_> = codes.iter().map(|code| code.map(|code| code as usize)).collect();
        let number = |name: &String| {
            name.parse::<f64>().ok().and_then(|x| (0..k).find(|&at| (at + 1) as f64 == x))
        };
        let clusters = match names.iter().map(number).collect::<Option<Vec<usize>>>() {
            Some(clusters) => clusters,
            None => {
                let clusters = builder.fit(&self.data)?.match_groups(&self.data, &groups)?;
                let pairs = names
                    .iter()
                    .zip(&clusters)
                    .map(|(name, cluster)| format!("`{name}` is cluster {}", cluster + 1));
                self.remarks.push(pairs.collect::<Vec<_>>().join(", "));
                clusters
            }
        };
        let known = groups.iter().map(|group| group.map(|group| clusters[group]));
        self.data = self.data.clone().with_known_clusters(known)?;
        self.known_names = names.into_iter().zip(clusters).collect();
        Ok(())
    }

    /// The adjusted Rand index over the rows that have a label. Noise counts as a cluster.
    /// With each cluster's kind, it is that of the kinds.
    pub(super) fn score(&self, model: &AnyModel, kinds: Option<&[usize]>) -> Result<Option<f64>> {
        let Some(labels) = &self.labels else { return Ok(None) };
        let (mut truth, mut found) = (Vec::new(), Vec::new());
        model.for_each_assignment(&self.data, |row| {
            if let Some(code) = labels.codes[row.row] {
                truth.push(code);
                let group = kinds.map_or(row.cluster, |kinds| row.kind(kinds));
                found.push(if row.is_noise() { u8::MAX } else { group as u8 });
            }
            Ok::<_, Error>(())
        })?;
        Ok(adjusted_rand_index(&truth, &found).ok())
    }
}

/// A clock time or date in words; `None` for plain numbers.
pub(super) fn time_text(axis: &TimeAxis, time: f64) -> Option<String> {
    let to_milliseconds = (time * 1e3).round() / 1e3;
    matches!(axis.kind, TimeKind::Clock | TimeKind::DateTime).then(|| axis.format(to_milliseconds))
}
