//! The rows as a fit sees them.

use std::borrow::Cow;

use crate::data::{Dataset, Summary};
use crate::density::{Density, check_rows};
use crate::error::{Result, require};
use crate::preprocess::Transform;

/// Rows ready for EM.
pub(crate) struct Prepared<'a> {
    /// The rows of positive weight, after preprocessing.
    pub data: Cow<'a, Dataset>,
    pub summary: Summary,
    pub transform: Option<Transform>,
    /// The number of rows given, and which of them were kept if not all.
    pub n_rows: usize,
    pub kept: Option<Vec<usize>>,
}

impl<'a> Prepared<'a> {
    pub fn new(
        raw: &'a Dataset,
        transform: Option<Transform>,
        density: &impl Density,
    ) -> Result<Self> {
        let mut data = match &transform {
            Some(transform) => Cow::Owned(transform.apply(raw)?),
            None => Cow::Borrowed(raw),
        };
        check_rows(density, &data)?;
        let total = data.total_weight();
        require(
            total == 0.0 || (1e-100..1e100).contains(&total),
            "the total weight",
            total,
            "between 1e-100 and 1e100",
        )?;
        let kept = raw.weights().filter(|weights| weights.contains(&0.0));
        let kept = kept
            .map(|weights| (0..weights.len()).filter(|&i| weights[i] > 0.0).collect::<Vec<_>>());
        if let Some(rows) = &kept {
            data = Cow::Owned(data.select_rows(rows)?);
        }
        Ok(Self { summary: Summary::of(&data)?, data, transform, n_rows: raw.n_rows(), kept })
    }

    /// A `sample` of these rows. It keeps the summary of all, so that a ridge means the same for it.
    pub fn standing_for(&self, sample: Dataset) -> Prepared<'static> {
        let (n_rows, summary) = (sample.n_rows(), self.summary.clone());
        Prepared { data: Cow::Owned(sample), summary, transform: None, n_rows, kept: None }
    }

    /// The place among the rows given of row `i` of `data`.
    pub fn given_row(&self, i: usize) -> usize {
        self.kept.as_ref().map_or(i, |kept| kept[i])
    }

    pub fn row_weight(&self) -> f64 {
        self.data.row_weight()
    }
}
