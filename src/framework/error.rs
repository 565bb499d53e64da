//! What can go wrong, each with its cause and its remedy.

use std::path::PathBuf;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. Fields count rows and clusters from 0; messages count from 1.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant's fields")]
pub enum Error {
    /// A value is NaN or infinite.
    #[error("row {}, column `{column}` is {value}; drop the row or fill the value in", .row + 1)]
    NotFinite { row: usize, column: String, value: f64 },

    /// A value is zero or negative where only positive ones make sense.
    #[error(
        "row {}, column `{column}` is {value}, but {needed_by} needs values above 0; \
         {}", .row + 1, remedy_for_zeros(.needed_by)
    )]
    NotPositive { row: usize, column: String, value: f64, needed_by: &'static str },

    /// A value is not one of the counts or class numbers that a density takes.
    #[error(
        "row {}, column `{column}` is {value}, but {needed_by} needs whole numbers from 0 to {most}; \
         give the column another density, or correct the value", .row + 1
    )]
    NotACount { row: usize, column: String, value: f64, most: f64, needed_by: &'static str },

    /// A column's squares overflow or underflow.
    #[error("the values of `{column}` are too large or too small to square; rescale the column")]
    OutOfRange { column: String },

    /// A row weight is negative.
    #[error("row {} has weight {value}; weights must be 0 or more", .row + 1)]
    NegativeWeight { row: usize, value: f64 },

    /// There is nothing to work on.
    #[error("there are no rows, or none with a weight above 0; give at least one")]
    NoRows,

    /// The rows are empty.
    #[error("there are no features; give at least one numeric column")]
    NoFeatures,

    /// There are fewer rows than clusters.
    #[error("{rows} rows cannot fill {k} clusters; ask for fewer clusters or give more rows")]
    TooFewRows { rows: usize, k: usize },

    /// Two things that must have the same length do not.
    #[error("expected {expected} {what}, found {found}; make the lengths agree")]
    LengthMismatch { what: String, expected: usize, found: usize },

    /// A model in time met rows without times.
    #[error("the rows have no times; give each row a time, or use constant proportions")]
    NoTimes,

    /// A model in time met rows that all have the same time.
    #[error("all times are equal, so no onset can be placed; use constant proportions")]
    TimesAllEqual,

    /// A part reads a covariate that the rows lack.
    #[error("the rows have no covariate `{name}`, which the model reads; give each row its value")]
    NoCovariate { name: String },

    /// A part reads groups, and the rows have none.
    #[error("the rows have no groups, which the model reads; give each row its group")]
    NoGroups,

    /// A row's group is none of the model's.
    #[error(
        "the group `{name}` is not one of the model's ({known}); rename it, or fit a model that has it"
    )]
    UnknownGroup { name: String, known: String },

    /// A feature is missing where every one is needed.
    #[error(
        "row {}, column `{column}` is missing, but {needed_by} needs every value; drop the row, \
         fill the value in, or use only parts that take missing features", .row + 1
    )]
    MissingValue { row: usize, column: String, needed_by: String },

    /// A setting or a given parameter is outside its range.
    #[error("{name} is {value}, but must be {requirement}")]
    InvalidSetting { name: String, value: String, requirement: String },

    /// A stated limit is exceeded.
    #[error("{found} {what} are more than the limit of {limit}; use fewer")]
    TooLarge { what: &'static str, found: usize, limit: usize },

    /// A search would need more memory than is free.
    #[error(
        "a search for {k} `{density}` clusters of {features} features needs about {:.1} GB, which is \
         more memory than is free; use diagonal covariances (--covariance diagonal), fewer features \
         (--pca), or fewer starts (--starts)", .bytes / 1e9
    )]
    OutOfMemory { density: String, k: usize, features: usize, bytes: f64 },

    /// A regulariser or a held value names a parameter that the model does not have.
    #[error(
        "cluster {} has no parameter `{name}`; {available}; \
         name one that exists, or change the proportion model", .cluster + 1
    )]
    UnknownParameter { name: String, cluster: usize, available: String },

    /// No cluster could have produced a row.
    #[error("row {} has zero density under every cluster; check its values and units", .row + 1)]
    ImpossibleRow { row: usize },

    /// The arithmetic broke down; the text gives the cause and the remedy.
    #[error("{0}")]
    Numerical(String),

    /// No start led to a fit.
    #[error("all {starts} starts failed; the first with: {first}")]
    AllStartsFailed { starts: usize, first: String },

    /// A part or a setting cannot do what was asked; the text gives the remedy.
    #[error("{0}")]
    Unsupported(String),

    /// A saved model cannot be read.
    #[error("not a sound mixseq model file ({0}); save the model again")]
    DamagedModel(String),

    /// A saved model comes from a later release.
    #[error(
        "the file has format {found}, and this release reads up to {supported}; upgrade mixseq"
    )]
    NewerModel { found: u64, supported: u64 },

    /// A saved model is made of other parts than the type it is loaded as.
    #[error(
        "`{expected}` cannot read the file's `{found}`; load it as its own type, or save it again if it is damaged"
    )]
    WrongModelKind { found: String, expected: &'static str },

    /// A file cannot be read or written.
    #[error("{}: {source}", .path.display())]
    Io { path: PathBuf, source: std::io::Error },
}

impl Error {
    /// An [`Error::InvalidSetting`], read as "`name` is `value`, but must be `requirement`".
    pub fn invalid(name: &str, value: impl std::fmt::Display, requirement: &str) -> Self {
        let (name, requirement) = (name.to_owned(), requirement.to_owned());
        Self::InvalidSetting { name, value: value.to_string(), requirement }
    }
}

pub(crate) fn check_length(what: &str, expected: usize, found: usize) -> Result<()> {
    if expected == found {
        return Ok(());
    }
    Err(Error::LengthMismatch { what: what.to_owned(), expected, found })
}

pub(crate) fn check_count(what: &'static str, found: usize, limit: usize) -> Result<()> {
    require(found > 0, &format!("the number of {what}"), found, "at least 1")?;
    if found > limit { Err(Error::TooLarge { what, found, limit }) } else { Ok(()) }
}

pub(crate) fn check_finite(name: &str, value: f64) -> Result<()> {
    require(value.is_finite(), name, value, "a finite number")
}

pub(crate) fn check_non_negative(name: &str, value: f64) -> Result<()> {
    require(value.is_finite() && value >= 0.0, name, value, "a finite number, 0 or more")
}

pub(crate) fn check_positive(name: &str, value: f64) -> Result<()> {
    require(value.is_finite() && value > 0.0, name, value, "a finite number above 0")
}

pub(crate) fn require(
    holds: bool,
    name: &str,
    value: impl std::fmt::Display,
    requirement: &str,
) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::invalid(name, value, requirement)) }
}

/// What needs positive values when features are prepared.
pub(crate) const LOGARITHM: &str = "the logarithm";

fn remedy_for_zeros(needed_by: &str) -> &'static str {
    if needed_by == LOGARITHM {
        "take its asinh (--asinh), which is like the logarithm and takes any value"
    } else {
        "drop the row, shift the column or leave it out"
    }
}
