//! How to read a file.

/// How to read a file. The defaults detect everything that can be detected.
///
/// A column is given by its name (an exact match first, then one in any letter case, with or
/// without its unit) or by its number from 1.
///
/// ```
/// use mixseq::io::{Missing, ReadOptions};
///
/// let options = ReadOptions::default().time("load").features(["AMP", "4-7"]).missing(Missing::Drop);
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ReadOptions {
    pub(super) time: Option<String>,
    pub(super) time_if_present: Option<String>,
    pub(super) label: Option<String>,
    pub(super) known: Option<String>,
    pub(super) weights: Option<String>,
    pub(super) features: Vec<String>,
    pub(super) features_are_names: bool,
    pub(super) covariates: Vec<String>,
    pub(super) group: Option<String>,
    pub(super) categorical: Vec<String>,
    pub(super) classes: Vec<(String, Vec<String>)>,
    pub(super) new_classes_are_missing: bool,
    pub(super) levels: Vec<(String, Vec<String>)>,
    pub(super) channels: Vec<u32>,
    pub(super) conditions: Vec<String>,
    pub(super) since: Option<String>,
    pub(super) until: Option<String>,
    pub(super) events: Option<f64>,
    pub(super) beside: Option<Vec<String>>,
    pub(super) sheet: Option<String>,
    pub(super) variable: Option<String>,
    pub(super) names: Option<String>,
    pub(super) transpose: bool,
    pub(super) missing: Missing,
    pub(super) is_survey: bool,
    pub(super) header: Option<u64>,
    pub(super) delimiter: Option<Delimiter>,
    pub(super) decimal: Option<DecimalMark>,
    pub(super) date_order: Option<DateOrder>,
    pub(super) encoding: Option<String>,
}

/// What to do with a row in which a time, feature or weight is blank, infinite or not a number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Missing {
    /// Stop, and name the line and column.
    #[default]
    Error,
    /// Leave the row out.
    Drop,
    /// Take the value from the row nearest in time that has one. A bound such as `<0.5` is an error.
    Nearest,
    /// Keep a missing feature as NaN, for the model to deal with. Any other missing cell is an
    /// error, and so is a bound such as `<0.5`.
    Model,
}

/// What separates the cells of a text file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Delimiter {
    /// `,`
    Comma,
    /// `;`
    Semicolon,
    /// One tab.
    Tab,
    /// `|`
    Pipe,
    /// Any run of spaces and tabs.
    Spaces,
}

/// What separates the whole part of a number from its fraction. The other mark groups thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

/// The order of the numbers in a date such as `01/02/03`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// Day, month, year.
    DayFirst,
    /// Month, day, year.
    MonthFirst,
    /// Year, month, day.
    YearFirst,
}

impl ReadOptions {
    /// The time column: any column of numbers, clock times or dates. `"row"` counts 0, 1, 2, …
    pub fn time(mut self, column: impl Into<String>) -> Self {
        self.time = Some(column.into());
        self
    }

    /// The name of the time column if the file has it; otherwise the column is detected as usual.
    pub fn time_if_present(mut self, name: impl Into<String>) -> Self {
        self.time_if_present = Some(name.into());
        self
    }

    /// The column of true labels, for scoring.
    pub fn label(mut self, column: impl Into<String>) -> Self {
        self.label = Some(column.into());
        self
    }

    /// A column that gives the cluster of some rows, and is blank for the rest.
    pub fn known(mut self, column: impl Into<String>) -> Self {
        self.known = Some(column.into());
        self
    }

    /// A column of row weights, none of them negative.
    pub fn weights(mut self, column: impl Into<String>) -> Self {
        self.weights = Some(column.into());
        self
    }

    /// The features, in this order. Each item is a column, a range (`2-5`, `4-`, `RISE:AMP`) or a
    /// comma-separated list of those. None at all means every column of numbers with no other role.
    pub fn features(mut self, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        self.features = columns.into_iter().map(Into::into).collect();
        self.features_are_names = false;
        self
    }

    /// The features, in this order, by names that are never taken as numbers, ranges or lists.
    pub fn feature_names(self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        Self { features_are_names: true, ..self.features(names) }
    }

    /// Columns that explain the features, and are not features themselves. Each item is a column, a
    /// range or a list, as for [`features`](Self::features). The time may be among them, by its
    /// column or as `time`. A column of text is coded by its [levels](super::Table::levels).
    pub fn covariates(mut self, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        self.covariates = columns.into_iter().map(Into::into).collect();
        self
    }

    /// The [levels](super::Table::levels) of a column, should it be among the covariates, so that it
    /// is coded as it was in an earlier file. Any other level is an error.
    pub fn levels(
        mut self,
        column: impl Into<String>,
        names: impl IntoIterator<Item: Into<String>>,
    ) -> Self {
        self.levels.push((column.into(), names.into_iter().map(Into::into).collect()));
        self
    }

    /// The column that names each row's group, such as its specimen.
    pub fn group(mut self, column: impl Into<String>) -> Self {
        self.group = Some(column.into());
        self
    }

    /// Columns whose cells name a class. They become features, beside any others, with the values
    /// 0, 1, 2, … for their sorted [classes](super::Table::classes). Each item is a column, a
    /// range or a list.
    pub fn categorical(mut self, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        self.categorical = columns.into_iter().map(Into::into).collect();
        self
    }

    /// Makes a column categorical with these classes, in this order, so that it is coded as it was
    /// in an earlier file. Any other class is an error.
    pub fn classes(
        mut self,
        column: impl Into<String>,
        names: impl IntoIterator<Item: Into<String>>,
    ) -> Self {
        self.classes.push((column.into(), names.into_iter().map(Into::into).collect()));
        self
    }

    /// Whether a class that is not among the given [`classes`](Self::classes) is NaN, with a note,
    /// and no error. The row is kept, whatever [`missing`](Self::missing) says.
    pub fn new_classes_as_missing(mut self, are_missing: bool) -> Self {
        self.new_classes_are_missing = are_missing;
        self
    }

    /// Keeps only the rows of these sensors. None at all keeps every row.
    pub fn channels(mut self, channels: impl IntoIterator<Item = u32>) -> Self {
        self.channels = channels.into_iter().collect();
        self
    }

    /// Keeps only the rows that meet all of these, such as `AMP>=45` or `specimen=A`. Each is a
    /// column, one of `<`, `<=`, `=`, `!=`, `>=` and `>`, and a value. A blank cell meets none.
    pub fn conditions(mut self, conditions: impl IntoIterator<Item: Into<String>>) -> Self {
        self.conditions = conditions.into_iter().map(Into::into).collect();
        self
    }

    /// Keeps only the rows from this time on. It is written as the file writes its times.
    pub fn since(mut self, time: impl Into<String>) -> Self {
        self.since = Some(time.into());
        self
    }

    /// Keeps only the rows up to this time.
    pub fn until(mut self, time: impl Into<String>) -> Self {
        self.until = Some(time.into());
        self
    }

    /// Keeps only the first hit of those that reach several sensors within this time of it.
    pub fn events(mut self, window: f64) -> Self {
        self.events = Some(window);
        self
    }

    /// Keeps the numbers of these columns, and of those that hits usually have, beside the features.
    pub(crate) fn beside(mut self, columns: impl IntoIterator<Item = String>) -> Self {
        self.beside = Some(columns.into_iter().collect());
        self
    }

    /// The sheet of a workbook, by name or by number from 1.
    pub fn sheet(mut self, sheet: impl Into<String>) -> Self {
        self.sheet = Some(sheet.into());
        self
    }

    /// The matrix in a MATLAB file; `s.x` is the field `x` of the struct `s`.
    pub fn variable(mut self, name: impl Into<String>) -> Self {
        self.variable = Some(name.into());
        self
    }

    /// The cell array or char array in a MATLAB file that names the matrix's columns.
    pub fn names(mut self, variable: impl Into<String>) -> Self {
        self.names = Some(variable.into());
        self
    }

    /// Whether a MATLAB or NumPy matrix has a row for each feature instead of a column.
    pub fn transpose(mut self, transpose: bool) -> Self {
        self.transpose = transpose;
        self
    }

    /// What to do about missing cells.
    pub fn missing(mut self, missing: Missing) -> Self {
        self.missing = missing;
        self
    }

    /// The line or sheet row, from 1, that names the columns. 0 means that none does.
    pub fn header(mut self, line: u64) -> Self {
        self.header = Some(line);
        self
    }

    /// What separates the cells of a text file.
    pub fn delimiter(mut self, delimiter: Delimiter) -> Self {
        self.delimiter = Some(delimiter);
        self
    }

    /// The decimal mark.
    pub fn decimal(mut self, mark: DecimalMark) -> Self {
        self.decimal = Some(mark);
        self
    }

    /// The order of day, month and year, where a date does not show it.
    pub fn date_order(mut self, order: DateOrder) -> Self {
        self.date_order = Some(order);
        self
    }

    /// The encoding of a text file with no byte-order mark, such as `windows-1251` or `shift_jis`.
    pub fn encoding(mut self, label: impl Into<String>) -> Self {
        self.encoding = Some(label.into());
        self
    }
}

impl ReadOptions {
    /// Every name, number, range or list of columns that is given a role.
    pub(super) fn columns_mut(&mut self) -> impl Iterator<Item = &mut String> {
        let singles =
            [&mut self.time, &mut self.label, &mut self.known, &mut self.weights, &mut self.group];
        let lists = [&mut self.features, &mut self.covariates, &mut self.categorical];
        let coded = self.classes.iter_mut().map(|(column, _)| column);
        singles.into_iter().flatten().chain(lists.into_iter().flatten()).chain(coded)
    }
}
