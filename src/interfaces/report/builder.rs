//! What a report is told beyond the fit itself.

use std::collections::BTreeMap;

use super::TimeFormat;
use crate::activity::Activity;
use crate::data::Dataset;
use crate::error::{Result, check_length, require};
use crate::evidence::Evidence;
use crate::uncertainty::Uncertainty;

/// The settings of a [`Report`](super::Report). All text is shown as it is, and never taken as markup.
#[derive(Clone, Debug)]
#[must_use]
pub struct ReportBuilder<'a> {
    pub(super) data: &'a Dataset,
    pub(super) title: String,
    pub(super) time_title: String,
    pub(super) time_format: TimeFormat,
    pub(super) labels: Option<Labels>,
    pub(super) notes: Vec<String>,
    pub(super) uncertainty: Option<(&'a Uncertainty, f64)>,
    pub(super) evidence: Option<&'a Evidence>,
    pub(super) activity: Option<&'a Activity>,
    /// The unit of each feature that has one.
    pub(crate) units: BTreeMap<String, String>,
    pub(crate) hits: HitColumns,
}

/// What the figures of acoustic emission show of each row, features or not. NaN is a blank.
#[derive(Clone, Debug, Default)]
pub(crate) struct HitColumns {
    /// With its axis's title.
    pub amplitude: Option<(String, Vec<f64>)>,
    /// The duration and the peak frequency, likewise.
    pub against: Vec<(String, Vec<f64>)>,
    pub energy: Option<Vec<f64>>,
    pub channels: Option<Vec<f64>>,
}

#[derive(Clone, Debug)]
pub(super) struct Labels {
    pub names: Vec<String>,
    pub codes: Vec<Option<u32>>,
}

impl<'a> ReportBuilder<'a> {
    pub(super) fn new(data: &'a Dataset) -> Self {
        Self {
            data,
            title: "mixseq report".into(),
            time_title: "Time".into(),
            time_format: TimeFormat::Number,
            labels: None,
            notes: Vec::new(),
            uncertainty: None,
            evidence: None,
            activity: None,
            units: BTreeMap::new(),
            hits: HitColumns::default(),
        }
    }

    /// The page's heading, such as the name of the file.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// The time axis's title and what its numbers mean. Rows without times are drawn by number.
    pub fn time_axis(self, title: impl Into<String>, format: TimeFormat) -> Self {
        Self { time_title: title.into(), time_format: format, ..self }
    }

    /// True labels to show and score against: for each row, an index into `names` or `None`.
    pub fn labels(
        self,
        names: impl IntoIterator<Item = impl Into<String>>,
        codes: impl IntoIterator<Item = Option<u32>>,
    ) -> Self {
        let names = names.into_iter().map(Into::into).collect();
        Self { labels: Some(Labels { names, codes: codes.into_iter().collect() }), ..self }
    }

    /// Adds sentences to the notes at the end, such as what was skipped in reading.
    pub fn notes(mut self, notes: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.notes.extend(notes.into_iter().map(Into::into));
        self
    }

    /// Adds a table of standard errors, and of intervals that were taken at `level`, such as 0.95.
    pub fn uncertainty(self, uncertainty: &'a Uncertainty, level: f64) -> Self {
        Self { uncertainty: Some((uncertainty, level)), ..self }
    }

    /// Marks each `appears` of the fit for which this has no evidence.
    pub fn evidence(self, evidence: &'a Evidence) -> Self {
        Self { evidence: Some(evidence), ..self }
    }

    /// Adds the changes of rate, the bursts and any load to a report on [onsets](Self::onsets).
    pub fn activity(self, activity: &'a Activity) -> Self {
        Self { activity: Some(activity), ..self }
    }

    pub(super) fn check(&self) -> Result<()> {
        let Some(Labels { names, codes }) = &self.labels else { return Ok(()) };
        check_length("labels (one a row)", self.data.n_rows(), codes.len())?;
        let below = format!("below the number of names, {}", names.len());
        codes.iter().flatten().max().map_or(Ok(()), |&last| {
            require((last as usize) < names.len(), "a label's code", last, &below)
        })
    }
}
