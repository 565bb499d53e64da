//! What a saved model remembers of its rows, so that others can be read and drawn alike.

use std::collections::BTreeMap;
use std::path::Path;

use serde::de::DeserializeOwned;
use serde_json::json;

use super::error::Result;
use super::field::load_model;
use super::rows::Rows;
use crate::data::Input;
use crate::density::{AnyDensity, Density};
use crate::io::TimeAxis;
use crate::model::{AnyModel, MixtureModel};
use crate::proportion::Proportions;

/// Keys of a model's metadata.
pub(super) const GROUP_COLUMN: &str = "group_column";
const TIME_AXIS: &str = "time_axis";
const LEVELS: &str = "covariate_levels";
const COVARIATES: &str = "covariate_quantiles";
/// Enough to show a covariate's distribution.
const QUANTILES: usize = 100;

/// The covariates among `inputs`, each once.
pub(super) fn covariates_among(inputs: impl IntoIterator<Item = Input>) -> Vec<String> {
    let mut names = Vec::new();
    for input in inputs {
        match input {
            Input::Covariate(name) if !names.contains(&name) => names.push(name),
            _ => {}
        }
    }
    names
}

impl Rows {
    /// Notes in `model` what the times mean, the column of the groups, and the spread or the levels
    /// of each covariate.
    pub fn remember_in(&self, model: &mut AnyModel) {
        model.set_time_axis(&self.axis);
        if let Some(column) = &self.group_column {
            model.set_metadata(GROUP_COLUMN, column);
        }
        if !self.levels.is_empty() {
            model.set_metadata(LEVELS, json!(self.levels).to_string());
        }
        let quantiles = |name: String| {
            let mut values = self.data.covariate(&name)?.to_vec();
            values.sort_by(f64::total_cmp);
            let middle = |part: usize| values[(2 * part + 1) * values.len() / (2 * QUANTILES)];
            Some((name, (0..QUANTILES).map(middle).collect::<Vec<_>>()))
        };
        let all: BTreeMap<_, _> = model.covariates().into_iter().filter_map(quantiles).collect();
        if !all.is_empty() {
            model.set_metadata(COVARIATES, json!(all).to_string());
        }
    }
}

impl<D: Density, P: Proportions> MixtureModel<D, P> {
    fn recall<T: DeserializeOwned>(&self, key: &str) -> Option<T> {
        serde_json::from_str(self.metadata(key)?).ok()
    }

    /// What the times mean, if the model [remembers](Rows::remember_in) that.
    pub fn time_axis(&self) -> Option<TimeAxis> {
        self.recall(TIME_AXIS)
    }

    /// Notes what the times mean.
    pub fn set_time_axis(&mut self, axis: &TimeAxis) {
        self.set_metadata(TIME_AXIS, json!(axis).to_string());
    }

    /// The column that names a row's group; `group`, unless the model remembers another.
    pub fn group_column(&self) -> &str {
        self.metadata(GROUP_COLUMN).unwrap_or("group")
    }

    /// The covariates that either part reads.
    pub fn covariates(&self) -> Vec<String> {
        covariates_among([self.proportions().context(), self.density().context()].concat())
    }

    /// Each column of text among the covariates, with its [levels](crate::io::Table::levels).
    pub fn covariate_levels(&self) -> Vec<(String, Vec<String>)> {
        let mut all: Vec<(String, Vec<String>)> = self.recall(LEVELS).unwrap_or_default();
        all.retain(|(_, levels)| !levels.is_empty());
        all
    }

    /// Equally likely values of a covariate, if the model remembers them.
    pub fn covariate_values(&self, name: &str) -> Option<Vec<f64>> {
        let mut all: BTreeMap<String, Vec<f64>> = self.recall(COVARIATES)?;
        all.remove(name).filter(|values| !values.is_empty())
    }
}

impl AnyModel {
    /// As [`load`](Self::load), with the file's name in every error.
    ///
    /// # Errors
    /// If the file cannot be read, is damaged, or has a part that is not built in.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        load_model(path.as_ref())
    }

    /// For each feature that the density sees, the names of its classes if it is categorical.
    pub fn classes(&self) -> Vec<Option<&[String]>> {
        classes_under(self.density(), self.feature_names.len())
    }
}

fn classes_under(density: &AnyDensity, d: usize) -> Vec<Option<&[String]>> {
    match density {
        AnyDensity::Categorical(own) => {
            own.classes().iter().map(|names| Some(&names[..])).collect()
        }
        AnyDensity::Product(product) => {
            let mut classes = vec![None; d];
            let factors =
                [(product.first(), &product.rest(d)[..]), (product.second(), product.columns())];
            for (factor, columns) in factors {
                columns
                    .iter()
                    .zip(classes_under(factor, columns.len()))
                    .for_each(|(&j, own)| classes[j] = own);
            }
            classes
        }
        _ => vec![None; d],
    }
}
