//! The preparation of features: logarithms, a moving median, z-scores and PCA.

mod median;
mod pca;
mod skew;

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
pub(crate) use skew::scale_if_skewed;

use crate::data::Dataset;
use crate::error::{Error, LOGARITHM, Result, check_length, require};

/// The steps to take, which always run in the order log or asinh, median, z-score, PCA.
///
/// Pass it to [`Builder::preprocess`](crate::Builder::preprocess): the fitted [`Transform`] becomes
/// part of the model, which then takes raw rows.
///
/// ```
/// # use mixseq::Preprocess;
/// let paper = Preprocess::default().log(["energy"]).median(31).standardise().pca(0.99);
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Preprocess {
    log: Vec<String>,
    asinh: Vec<String>,
    median: Option<usize>,
    standardise: bool,
    pca: Option<f64>,
}

impl Preprocess {
    /// Takes the natural logarithm of the named features, which must be positive.
    pub fn log(mut self, features: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.log.extend(features.into_iter().map(Into::into));
        self
    }

    /// Takes asinh(x / s) of the named features, where s is about the least of their sizes above 0.
    /// It is like the logarithm, and takes zeros and negative values too.
    pub fn asinh(mut self, features: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.asinh.extend(features.into_iter().map(Into::into));
        self
    }

    /// Replaces each value by the median of the `window` rows around it in time. The window must
    /// be odd, and shrinks at the ends. It counts rows, whatever their weights, and keeps
    /// within a group.
    pub fn median(self, window: usize) -> Self {
        Self { median: Some(window), ..self }
    }

    /// Gives each feature mean 0 and variance 1.
    pub fn standardise(self) -> Self {
        Self { standardise: true, ..self }
    }

    /// Keeps the fewest principal components that hold this share of the variance.
    pub fn pca(self, share: f64) -> Self {
        Self { pca: Some(share), ..self }
    }

    /// Learns the means, scales and axes from `data`.
    pub fn fit(&self, data: &Dataset) -> Result<Transform> {
        let names = data.feature_names();
        let position = |name: &String| {
            let exact = names.iter().position(|other| other == name);
            let found =
                exact.or_else(|| names.iter().position(|other| other.eq_ignore_ascii_case(name)));
            let features = format!("one of the features: {}", names.join(", "));
            found.ok_or_else(|| {
                Error::invalid("a column to take the log or asinh of", name, &features)
            })
        };
        let positions =
            |names: &[String]| names.iter().map(position).collect::<Result<BTreeSet<_>>>();
        let log = positions(&self.log)?;
        let asinh = positions(&self.asinh)?;
        if let Some(&j) = log.intersection(&asinh).next() {
            return Err(Error::invalid(
                "a column for asinh",
                &names[j],
                "one whose log is not taken",
            ));
        }
        let log = Vec::from_iter(log);
        log.iter().try_for_each(|&j| data.require_positive_feature(j, LOGARITHM))?;
        let asinh = asinh.into_iter().map(|j| (j, skew::scale(data, j))).collect();
        let median = self.median.unwrap_or(1);
        require(median % 2 == 1, "the median's window", median, "an odd number of rows")?;
        if let Some(share) = self.pca {
            require(share > 0.0 && share <= 1.0, "the PCA share", share, "above 0 and at most 1")?;
        }

        let mut transform = Transform {
            inputs: names.to_vec(),
            log,
            asinh,
            median,
            centre: None,
            scale: None,
            axes: None,
        };
        if !self.standardise && self.pca.is_none() {
            return Ok(transform);
        }
        if data.total_weight() <= 0.0 {
            return Err(Error::NoRows);
        }
        let mut columns = transform.columns(data)?;
        let (centre, deviation): (Vec<_>, Vec<_>) =
            columns.iter().map(|x| mean_and_deviation(x, data)).unzip();
        if let Some(j) = deviation.iter().position(|deviation| !deviation.is_normal()) {
            return Err(Error::OutOfRange { column: names[j].clone() });
        }
        (transform.centre, transform.scale) = (Some(centre), self.standardise.then_some(deviation));
        if let Some(share) = self.pca {
            data.require_complete("PCA")?;
            transform.centre_and_scale(&mut columns);
            transform.axes = Some(pca::axes(&data.with_features(columns)?, share));
        }
        Ok(transform)
    }
}

/// The weighted mean and standard deviation; a constant feature gets a deviation of 1.
fn mean_and_deviation(x: &[f64], data: &Dataset) -> (f64, f64) {
    let rows = || (0..x.len()).filter(|&i| data.weight(i) > 0.0 && !x[i].is_nan());
    let first = rows().next().map_or(0.0, |i| x[i]);
    if rows().all(|i| x[i] == first) {
        return (first, 1.0);
    }
    let total: f64 = rows().map(|i| data.weight(i)).sum();
    let average =
        |f: &dyn Fn(f64) -> f64| rows().map(|i| data.weight(i) * f(x[i])).sum::<f64>() / total;
    let mean = first + average(&|x| x - first);
    (mean, average(&|x| (x - mean).powi(2)).sqrt())
}

/// A fitted [`Preprocess`], which prepares any rows the same way.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Transform {
    inputs: Vec<String>,
    log: Vec<usize>,
    /// The scale s of each feature that becomes asinh(x / s).
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    asinh: BTreeMap<usize, f64>,
    median: usize,
    centre: Option<Vec<f64>>,
    scale: Option<Vec<f64>>,
    axes: Option<Vec<Vec<f64>>>,
}

impl Transform {
    /// The names of the raw features that it takes.
    pub fn input_names(&self) -> &[String] {
        &self.inputs
    }

    /// The names of the features that it makes.
    pub fn output_names(&self) -> Vec<String> {
        if let Some(axes) = &self.axes {
            return (1..=axes.len()).map(|j| format!("pc{j}")).collect();
        }
        let name = |(j, name): (usize, &String)| {
            if self.log.contains(&j) {
                format!("ln({name})")
            } else if self.asinh.contains_key(&j) {
                format!("asinh({name})")
            } else {
                name.clone()
            }
        };
        self.inputs.iter().enumerate().map(name).collect()
    }

    /// Prepares `data`. The moving median runs over these rows alone.
    pub fn apply(&self, data: &Dataset) -> Result<Dataset> {
        self.validate()?;
        let mut columns = self.columns(data)?;
        self.centre_and_scale(&mut columns);
        if let Some(axes) = &self.axes {
            data.require_complete("PCA")?;
            columns = axes.par_iter().map(|axis| pca::project(&columns, axis)).collect();
        }
        data.with_features(columns)?.with_feature_names(self.output_names())
    }

    /// Whether each feature that it makes is a function of the same raw feature in the same row.
    #[cfg(feature = "report")]
    pub(crate) fn is_pointwise(&self) -> bool {
        self.axes.is_none() && !self.uses_median()
    }

    pub(crate) fn uses_median(&self) -> bool {
        self.median > 1
    }

    pub(crate) fn uses_asinh(&self) -> bool {
        !self.asinh.is_empty()
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let d = self.inputs.len();
        for vector in self.centre.iter().chain(&self.scale).chain(self.axes.iter().flatten()) {
            check_length("entries in a preprocessing vector", d, vector.len())?;
        }
        let sound = self.median % 2 == 1
            && self.log.iter().all(|&j| j < d)
            && self.asinh.iter().all(|(&j, &scale)| j < d && scale > 0.0)
            && self.centre.is_some() == (self.scale.is_some() || self.axes.is_some())
            && self.axes.as_ref().is_none_or(|axes| !axes.is_empty())
            && self.scale.iter().flatten().all(|&scale| scale > 0.0);
        require(sound, "the preprocessing", "inconsistent", "as it was saved")
    }

    /// The features after the logarithm and the median.
    fn columns(&self, data: &Dataset) -> Result<Vec<Vec<f64>>> {
        check_length("features", self.inputs.len(), data.n_features())?;
        self.log.iter().try_for_each(|&j| data.require_positive_feature(j, LOGARITHM))?;
        let mut orders = Vec::new();
        if self.median > 1 {
            data.require_complete("the moving median")?;
            orders = data.time_order_by_group();
        }
        let column = |j: usize| {
            let mut x: Vec<f64> = match self.asinh.get(&j) {
                Some(scale) => data.feature(j).map(|x| (x / scale).asinh()).collect(),
                None if self.log.contains(&j) => data.feature(j).map(f64::ln).collect(),
                None => data.feature(j).collect(),
            };
            orders.iter().for_each(|order| median::smooth(&mut x, order, self.median));
            x
        };
        Ok((0..data.n_features()).into_par_iter().map(column).collect())
    }

    fn centre_and_scale(&self, columns: &mut [Vec<f64>]) {
        let Some(centre) = &self.centre else { return };
        for (j, column) in columns.iter_mut().enumerate() {
            let scale = self.scale.as_ref().map_or(1.0, |scale| scale[j]);
            column.iter_mut().for_each(|x| *x = (*x - centre[j]) / scale);
        }
    }
}
