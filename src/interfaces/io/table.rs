//! What reading gives.

use std::mem::take;

use serde::Serialize;

use super::TimeAxis;
use crate::Dataset;

/// A file's rows, in the file's order. There is at least one row and one feature, and every number
/// is finite, except that [`Missing::Model`](super::Missing) and
/// [new classes](super::ReadOptions::new_classes_as_missing) leave NaN among the features, and
/// [`survey`](super::survey) anywhere.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Table {
    /// The name of each feature. No two are the same.
    pub feature_names: Vec<String>,
    /// The values of each feature.
    pub features: Vec<Vec<f64>>,
    /// For each feature that is categorical, its classes; the feature's values are indices into
    /// them. [`ReadOptions::classes`](super::ReadOptions::classes) codes another file alike.
    pub classes: Vec<Option<Vec<String>>>,
    /// The name of each covariate.
    pub covariate_names: Vec<String>,
    /// The values of each covariate.
    pub covariates: Vec<Vec<f64>>,
    /// Each column of text among the covariates, with its levels, which are its distinct values.
    ///
    /// Each level but the first is a covariate named `COLUMN=LEVEL`, which is 1 in that level's rows
    /// and 0 elsewhere. [`ReadOptions::levels`](super::ReadOptions::levels) codes another file alike.
    pub levels: Vec<(String, Vec<String>)>,
    /// The group of each row. None of them is blank.
    pub groups: Option<Labels>,
    /// The time of each row, if the file has times. They may be unsorted, tied or negative.
    pub times: Option<Vec<f64>>,
    /// What the times mean; row numbers if there are none.
    pub time_axis: TimeAxis,
    /// The true labels, for scoring.
    pub labels: Option<Labels>,
    /// The clusters that are known for some rows.
    pub known: Option<Labels>,
    /// The weight of each row.
    pub weights: Option<Vec<f64>>,
    /// What the user should be told, as sentences that are safe to print.
    pub notes: Vec<String>,
    /// The kind of file, in words.
    pub format: String,
    /// Every column of the file, used or not.
    pub columns: Vec<Column>,
    /// The rows that were not taken.
    pub skipped: Skipped,
    /// Columns that are no features but were asked for, by name. NaN is a blank.
    pub(crate) beside: Vec<(String, Vec<f64>)>,
}

impl Table {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.features.first().map_or(0, Vec::len)
    }

    /// Moves the features, times, weights, covariates and groups into a dataset. The names, the
    /// labels and what was learnt about the file stay here.
    ///
    /// # Errors
    ///
    /// If there are more features than a fit takes, or they were moved already.
    pub fn take_dataset(&mut self) -> crate::Result<Dataset> {
        let features = take(&mut self.features);
        let data = match features.iter().flatten().any(|value| value.is_nan()) {
            true => Dataset::from_incomplete_columns(features)?,
            false => Dataset::from_columns(features)?,
        };
        let mut data = data.with_feature_names(&self.feature_names)?;
        if let Some(times) = self.times.take() {
            data = data.with_times(times)?;
        }
        if let Some(weights) = self.weights.take() {
            data = data.with_weights(weights)?;
        }
        for (name, values) in self.covariate_names.iter().zip(take(&mut self.covariates)) {
            data = data.with_covariate(name, values)?;
        }
        if let Some(Labels { names, codes }) = self.groups.take() {
            data = data.with_groups(codes.iter().flatten().map(|&code| &names[code as usize]))?;
        }
        Ok(data)
    }
}

/// A column of categories.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Labels {
    /// The distinct values, in order of first appearance.
    pub names: Vec<String>,
    /// For each row, an index into `names`, or `None` for a blank.
    pub codes: Vec<Option<u32>>,
}

/// What was made of one column.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Column {
    /// Its name, or `column N` if it has none.
    pub name: String,
    /// Its unit, from a row of units or from brackets in the name.
    pub unit: Option<String>,
    /// What it is used for.
    pub role: Role,
    /// Its numbers over the rows that were taken, if it has any.
    pub summary: Option<Summary>,
    /// How many of those rows had no usable value in it, if it is used or holds numbers.
    pub missing: u64,
}

/// What a column is used for, or why it is not used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// The time, or a part of it.
    Time,
    /// A feature.
    Feature,
    /// The true labels.
    Label,
    /// The known clusters.
    Known,
    /// The row weights.
    Weight,
    /// The sensor's number.
    Channel,
    /// An index, a setting or a status.
    Bookkeeping,
    /// A load or another parametric input.
    Load,
    /// Text, or dates that are not the time.
    Text,
    /// Blank.
    Empty,
    /// One value throughout, in an instrument's export.
    Constant,
    /// Not among the features that were asked for.
    Unused,
    /// A covariate.
    Covariate,
    /// The group of each row.
    Group,
}

impl Role {
    /// The role as one lower-case word.
    pub fn name(self) -> &'static str {
        match self {
            Self::Time => "time",
            Self::Feature => "feature",
            Self::Label => "label",
            Self::Known => "known",
            Self::Weight => "weight",
            Self::Channel => "channel",
            Self::Bookkeeping => "bookkeeping",
            Self::Load => "load",
            Self::Text => "text",
            Self::Empty => "empty",
            Self::Constant => "constant",
            Self::Unused => "unused",
            Self::Covariate => "covariate",
            Self::Group => "group",
        }
    }
}

/// The range and mean of a column.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The least value.
    pub min: f64,
    /// The greatest value.
    pub max: f64,
    /// The mean.
    pub mean: f64,
}

/// How many rows were not taken, by reason. Blank rows are not counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Skipped {
    /// Lines above the table.
    pub title: u64,
    /// An instrument's rows that are not hits.
    pub status: u64,
    /// Comments, totals and repeated headers.
    pub text: u64,
    /// Rows of channels that were not asked for.
    pub other_channel: u64,
    /// Rows left out for a missing cell, or for being cut off.
    pub incomplete: u64,
    /// Rows that a condition, a range of time or the joining of events left out.
    pub filtered: u64,
}

impl Skipped {
    /// The sum over all reasons.
    pub fn total(&self) -> u64 {
        self.title + self.status + self.text + self.other_channel + self.incomplete + self.filtered
    }
}
