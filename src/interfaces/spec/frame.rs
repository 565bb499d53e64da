//! Columns in memory, taken as the options say: what a data frame is to Python.

use std::collections::{BTreeSet, HashMap};

use super::error::{Result, unsuited, usage};
use super::field::{Columns, place_of};
use super::rows::Rows;
use super::{Spec, apply};
use crate::data::Dataset;
use crate::error::{Error, check_length};
use crate::io::error::{listed, quoted};
use crate::io::{Labels, Missing, TimeAxis, limits};
use crate::model::AnyModel;

/// What stands for the times among the covariates, whatever they are named.
const TIME: &str = "time";

/// The cells of a column.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Cells {
    /// NaN is a blank.
    Numbers(Vec<f64>),
    /// `None` is a blank.
    Text(Vec<Option<String>>),
}

/// A table in memory. Unlike a file's, no column has a role by its name: each is a feature, unless
/// the options leave it out or make it a covariate.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Frame {
    /// Each column with its name.
    pub columns: Vec<(String, Cells)>,
    /// Each row's time, and what the times mean.
    pub times: Option<(Vec<f64>, TimeAxis)>,
    /// Each row's weight.
    pub weights: Option<Vec<f64>>,
    /// The name of the column of groups, and each row's group.
    pub groups: Option<(String, Cells)>,
    /// The cluster of some rows, as a number from 1 or any name.
    pub known: Option<Cells>,
    /// True labels, for scoring.
    pub labels: Option<Cells>,
}

/// The places of the columns that have each role.
#[derive(Default)]
struct Roles {
    features: Vec<usize>,
    categorical: Vec<usize>,
    /// Each with its name. `None` is the time.
    covariates: Vec<(String, Option<usize>)>,
}

impl Spec {
    /// The rows of a table in memory, for a fit.
    ///
    /// # Errors
    /// If it lacks a column that the options name, or a cell does not suit its column.
    pub fn take(&self, frame: Frame) -> Result<Rows> {
        if let Some(model) = self.saved() {
            if !self.features.is_empty() {
                return usage("--start-from finds its own features by name; leave --features out");
            }
            let roles = frame.roles_for(model, &self.all_covariates())?;
            return frame.into_rows(self, &roles, Some(model));
        }
        let names = frame.names();
        let covariates = frame.covariates(&self.all_covariates(), &[])?;
        let categorical = self.categorical.places(&names, "--categorical", "columns")?;
        let is_covariate = |at: &usize| covariates.iter().any(|it| it.1 == Some(*at));
        let mut features = match self.features.is_empty() {
            true => (0..names.len()).filter(|at| !is_covariate(at)).collect(),
            false => self.features.places(&names, "--features", "columns")?,
        };
        features.extend(&categorical);
        let mut seen = BTreeSet::new();
        features.retain(|&at| seen.insert(at));
        if let Some(&at) = features.iter().find(|at| is_covariate(at)) {
            let name = quoted(names[at]);
            return unsuited(format!("{name} is a covariate, so it cannot be a feature too"));
        }
        frame.into_rows(self, &Roles { features, categorical, covariates }, None)
    }

    /// As [`take`](Self::take), with all that `model` reads of the rows, coded as it was fitted. A
    /// class that the model has not seen is missing, with a note.
    ///
    /// # Errors
    /// If it lacks a column of the model's, or a cell does not suit its column.
    pub fn take_for(&self, model: &AnyModel, frame: Frame) -> Result<Rows> {
        let roles = frame.roles_for(model, &Columns(model.covariates()))?;
        frame.into_rows(self, &roles, Some(model))
    }
}

impl Frame {
    /// The times, groups and covariates at which to [draw](AnyModel::sample_like) from `model`.
    ///
    /// # Errors
    /// If it has no times, or lacks a covariate of the model's.
    pub fn context_for(mut self, model: &AnyModel) -> Result<Dataset> {
        let covariates =
            self.covariates(&Columns(model.covariates()), &model.covariate_levels())?;
        // A dataset needs a feature, which a draw replaces.
        let times = self.times.as_ref().ok_or(Error::NoTimes)?.0.clone();
        let roles = Roles { features: vec![self.columns.len()], covariates, ..Roles::default() };
        self.columns.push((TIME.to_owned(), Cells::Numbers(times)));
        Ok(self.into_rows(&Spec::default(), &roles, Some(model))?.data)
    }

    fn names(&self) -> Vec<&str> {
        self.columns.iter().map(|(name, _)| name.as_str()).collect()
    }

    fn roles_for(&self, model: &AnyModel, covariates: &Columns) -> Result<Roles> {
        let wanted = Columns(model.feature_names().to_vec());
        let features = wanted.places(&self.names(), "the model", "columns")?;
        let coded = features.iter().zip(model.classes()).filter(|(_, classes)| classes.is_some());
        let categorical = coded.map(|(&at, _)| at).collect();
        let covariates = self.covariates(covariates, &model.covariate_levels())?;
        Ok(Roles { features, categorical, covariates })
    }

    /// An indicator of one of the `levels` stands for its column.
    fn covariates(
        &self,
        wanted: &Columns,
        levels: &[(String, Vec<String>)],
    ) -> Result<Vec<(String, Option<usize>)>> {
        let (names, mut found) = (self.names(), Vec::new());
        for item in wanted.among(&names) {
            let is_coded = |(column, levels): &&(String, Vec<String>)| {
                levels.iter().any(|level| format!("{column}={level}") == item)
            };
            let item = levels.iter().find(is_coded).map_or(item, |(column, _)| column);
            let is_time =
                |(_, axis): &(_, TimeAxis)| place_of(item, &[TIME, &axis.column]).is_some();
            let covariate = match place_of(item, &names) {
                Some(at) => (names[at].to_owned(), Some(at)),
                None if self.times.as_ref().is_some_and(is_time) => (item.to_owned(), None),
                None => {
                    let (item, names) = (quoted(item), listed(&names));
                    return unsuited(format!(
                        "there is no column {item} for the covariates; the columns are {names}"
                    ));
                }
            };
            if !found.contains(&covariate) {
                found.push(covariate);
            }
        }
        Ok(found)
    }

    fn into_rows(mut self, spec: &Spec, roles: &Roles, model: Option<&AnyModel>) -> Result<Rows> {
        let takes_gaps = spec.missing.is_some_and(|it| *it.value() == Missing::Model);
        let known_classes = model.map(AnyModel::classes).unwrap_or_default();
        let mut take = |at: usize| {
            let (name, cells) = &mut self.columns[at];
            (name.clone(), std::mem::replace(cells, Cells::Numbers(Vec::new())))
        };

        let (mut names, mut features, mut classes) = (Vec::new(), Vec::new(), Vec::new());
        let mut notes = Vec::new();
        for (j, &at) in roles.features.iter().enumerate() {
            let (name, cells) = take(at);
            let (values, own) = if roles.categorical.contains(&at) {
                let coded = Coded::new(cells, known_classes.get(j).copied().flatten());
                if !takes_gaps {
                    coded.refuse_blanks(&name)?;
                }
                notes.extend((!coded.unseen.is_empty()).then(|| {
                    let (name, unseen) = (quoted(&name), listed(&coded.unseen));
                    format!("{name} has classes that the model has not seen, which count as missing: {unseen}.")
                }));
                (coded.codes, Some(coded.names))
            } else {
                (cells.into_numbers(&name, takes_gaps)?, None)
            };
            names.push(name);
            features.push(values);
            classes.push(own);
        }
        let has_gaps = features.iter().flatten().any(|value| value.is_nan());
        let build = if has_gaps { Dataset::from_incomplete_columns } else { Dataset::from_columns };
        let mut data = build(features)?.with_feature_names(&names)?;
        if let Some((times, _)) = &self.times {
            data = data.with_times(times)?;
        }

        let known_levels = model.map(AnyModel::covariate_levels).unwrap_or_default();
        let mut levels = Vec::new();
        for (name, at) in &roles.covariates {
            let times = || Cells::Numbers(data.times().unwrap_or_default().to_vec());
            let cells = at.map_or_else(times, |at| take(at).1);
            let known = known_levels.iter().find(|(column, _)| column == name);
            if let (Cells::Numbers(values), None) = (&cells, known) {
                data = data.with_covariate(name, values)?;
                continue;
            }
            let coded = Coded::new(cells, known.map(|(_, levels)| &levels[..]));
            data = coded.add_indicators(name, data)?;
            levels.push((name.clone(), coded.names));
        }

        if let Some(weights) = self.weights {
            data = data.with_weights(weights)?;
        }
        let group_column = self.groups.as_ref().map(|(column, _)| column.clone());
        if let Some((column, cells)) = self.groups {
            let groups = cells.into_text();
            if let Some(row) = groups.iter().position(Option::is_none) {
                return Err(blank(row, &column).into());
            }
            data = data.with_groups(groups.into_iter().flatten())?;
        }
        let labels = |cells: Option<Cells>, what: &str| -> Result<Option<Labels>> {
            let Some(labels) = cells.map(Cells::into_labels) else { return Ok(None) };
            check_length(what, data.n_rows(), labels.codes.len())?;
            Ok(Some(labels))
        };
        let known = labels(self.known, "known clusters (one a row)")?;
        let labels = labels(self.labels, "labels (one a row)")?;
        let numbers = |(name, cells)| match cells {
            Cells::Numbers(values) if values.len() == data.n_rows() => Some((name, values)),
            _ => None,
        };
        let beside = self.columns.into_iter().filter_map(numbers).collect();
        let rows = Rows {
            group_column,
            classes,
            levels,
            labels,
            notes,
            known,
            beside,
            ..Rows::from(data)
        };
        Ok(apply(rows, self.times, |rows, (_, axis)| Rows { axis, ..rows }))
    }
}

fn blank(row: usize, column: &str) -> Error {
    Error::NotFinite { row, column: column.to_owned(), value: f64::NAN }
}

impl Cells {
    fn into_numbers(self, name: &str, takes_gaps: bool) -> Result<Vec<f64>> {
        let Self::Numbers(values) = self else {
            let name = quoted(name);
            return unsuited(format!("{name} is text; name it in --categorical, or leave it out"));
        };
        match values.iter().position(|x| x.is_infinite() || x.is_nan() && !takes_gaps) {
            Some(row) => {
                Err(Error::NotFinite { row, column: name.to_owned(), value: values[row] }.into())
            }
            None => Ok(values),
        }
    }

    fn into_text(self) -> Vec<Option<String>> {
        match self {
            Self::Numbers(values) => {
                values.iter().map(|x| (!x.is_nan()).then(|| x.to_string())).collect()
            }
            Self::Text(cells) => cells,
        }
    }

    fn into_labels(self) -> Labels {
        let (mut names, mut codes) = (Vec::new(), HashMap::new());
        let mut code = |name: String| {
            *codes.entry(name).or_insert_with_key(|name| {
                names.push(name.clone());
                names.len() as u32 - 1
            })
        };
        let codes = self.into_text().into_iter().map(|cell| cell.map(&mut code)).collect();
        Labels { names, codes }
    }
}

/// A column of classes as numbers.
struct Coded {
    names: Vec<String>,
    /// NaN for a blank, and for a class that is not among the names.
    codes: Vec<f64>,
    unseen: Vec<String>,
    first_blank: Option<usize>,
}

impl Coded {
    /// Without `known` classes, they are the column's own, sorted as the reader of files sorts them.
    fn new(cells: Cells, known: Option<&[String]>) -> Self {
        let own = cells.into_labels();
        let mut names = known.unwrap_or(&own.names).to_vec();
        if known.is_none() {
            let value = |name: &str| name.parse().unwrap_or(f64::INFINITY);
            names.sort_by(|a, b| f64::total_cmp(&value(a), &value(b)).then_with(|| a.cmp(b)));
        }
        let places: HashMap<&String, usize> = names.iter().zip(0..).collect();
        let place = |code: &Option<u32>| places.get(&own.names[(*code)? as usize]).copied();
        Self {
            codes: own.codes.iter().map(|it| place(it).map_or(f64::NAN, |at| at as f64)).collect(),
            unseen: own.names.iter().filter(|it| !places.contains_key(it)).cloned().collect(),
            first_blank: own.codes.iter().position(Option::is_none),
            names,
        }
    }

    fn refuse_blanks(&self, column: &str) -> Result {
        self.first_blank.map_or(Ok(()), |row| Err(blank(row, column).into()))
    }

    /// Adds a covariate for each level but the first.
    fn add_indicators(&self, column: &str, mut data: Dataset) -> Result<Dataset> {
        self.refuse_blanks(column)?;
        let (name, count) = (quoted(column), self.names.len());
        if !self.unseen.is_empty() {
            return unsuited(format!(
                "the covariate {name} has levels that the model has not seen: {}; leave their rows out",
                listed(&self.unseen)
            ));
        }
        if count as u64 > limits::LEVELS {
            return unsuited(format!(
                "the covariate {name} is text with {count} distinct values, and the limit is {}; write it as numbers, or merge its levels",
                limits::LEVELS
            ));
        }
        // A lone level stays, so that a fit refuses it as it does any covariate that is constant.
        for (code, level) in self.names.iter().enumerate().skip(usize::from(count > 1)) {
            let marks: Vec<f64> = self.codes.iter().map(|&x| f64::from(x == code as f64)).collect();
            data = data.with_covariate(format!("{column}={level}"), marks)?;
        }
        Ok(data)
    }
}
