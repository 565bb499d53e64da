//! What a report is told beyond the fit itself.

use super::TimeFormat;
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

    pub(super) fn check(&self) -> Result<()> {
        let Some(Labels { names, codes }) = &self.labels else { return Ok(()) };
        check_length("labels (one a row)", self.data.n_rows(), codes.len())?;
        let below = format!("below the number of names, {}", names.len());
        codes.iter().flatten().max().map_or(Ok(()), |&last| {
            require((last as usize) < names.len(), "a label's code", last, &below)
        })
    }
}
