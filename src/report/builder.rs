//! What a report is told beyond the fit itself.

use super::comparison::of_comparison;
use super::facts::{Facts, Outline, Selection};
use super::{Report, TimeFormat, sections};
use crate::baseline::Comparison;
use crate::data::Dataset;
use crate::density::Density;
use crate::error::{Result, check_length, require};
use crate::model::Fit;
use crate::proportion::Proportions;
use crate::select::{Criterion, Sweep};
use crate::uncertainty::Uncertainty;

/// The settings of a [`Report`]. All text is shown as it is, and never taken as markup.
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

    /// The report on one fit.
    ///
    /// # Errors
    ///
    /// If the rows do not suit the fit, or the labels do not suit the rows.
    pub fn fit<D: Density, P: Proportions>(&self, fit: &Fit<D, P>) -> Result<Report> {
        Ok(sections::of_fit(&Facts::of(self, fit)?, None))
    }

    /// The report on a sweep: the criteria, the [onsets](Sweep::onsets) that recur within
    /// `window`, and all that [`fit`](Self::fit) shows of the fit that `criterion` chooses.
    ///
    /// # Errors
    ///
    /// As for [`fit`](Self::fit), and if `window` is negative or not finite.
    pub fn sweep<D: Density, P: Proportions>(
        &self,
        sweep: &Sweep<D, P>,
        criterion: Criterion,
        window: f64,
    ) -> Result<Report> {
        let selection = Selection {
            fits: sweep.fits().iter().map(Outline::of).collect(),
            criterion,
            window,
            onsets: sweep.onsets(window)?,
            warnings: sweep.warnings(criterion),
        };
        Ok(sections::of_fit(&Facts::of(self, sweep.best(criterion))?, Some(&selection)))
    }

    /// The report on a comparison of methods.
    pub fn comparison(&self, comparison: &Comparison) -> Report {
        of_comparison(self, comparison)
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
