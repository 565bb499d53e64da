//! A model, and the fit that makes one.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

use mixseq::{
    AnyDensity, AnyModel, AnyShape, Dataset, Density, Fit, Proportions, StopReason, Warning,
};
use pyo3::prelude::*;
use serde_json::{Value, json};

use crate::error::Result;
use crate::rows::{Array, Rows, array, numbers};
use crate::settings::Settings;
use crate::work;

#[pyclass(frozen, module = "mixseq._native")]
pub struct Model(pub Arc<AnyModel>);

/// The model, and its [`account`] as JSON.
#[pyfunction]
pub fn fit(
    py: Python<'_>,
    rows: &Rows,
    settings: Settings,
    start: Option<PyRef<'_, Model>>,
) -> Result<(Model, String)> {
    let data = rows.0.clone();
    let builder = start.iter().fold(settings.builder(&data)?, |it, model| it.start_from(&model.0));
    work::run(py, settings.n_threads, move |interrupt| {
        let fit = builder.observer(interrupt).fit(&data)?;
        let account = account(&fit, &data).to_string();
        Ok((Model(Arc::new(fit.into_model())), account))
    })
}

/// What a fit knows that its model does not.
pub fn account(fit: &Fit<AnyDensity, AnyShape>, data: &Dataset) -> Value {
    let warning = |warning: &Warning| {
        let is_of_convergence = matches!(warning, Warning::NotConverged { .. });
        json!({ "text": warning, "is_of_convergence": is_of_convergence })
    };
    json!({
        "converged": fit.stop() == StopReason::Converged,
        "iterations": fit.iterations(),
        "mean_log_likelihood": fit.log_likelihood() / data.total_weight(),
        "n_parameters": fit.effective_parameters(),
        "shares": fit.shares(),
        "warnings": fit.warnings().iter().map(warning).collect::<Vec<_>>(),
    })
}

#[pymethods]
impl Model {
    #[new]
    fn from_json(json: &str) -> Result<Self> {
        Ok(Self(Arc::new(AnyModel::from_json(json)?)))
    }

    fn __getnewargs__(&self) -> Result<(String,)> {
        Ok((self.to_json()?,))
    }

    fn to_json(&self) -> Result<String> {
        Ok(self.0.to_json()?)
    }

    #[staticmethod]
    fn load(path: PathBuf) -> Result<Self> {
        Ok(Self(Arc::new(AnyModel::load(path)?)))
    }

    fn save(&self, path: PathBuf, metadata: BTreeMap<String, String>) -> Result<()> {
        let mut model = AnyModel::clone(&self.0);
        metadata.into_iter().for_each(|(key, text)| model.set_metadata(key, text));
        Ok(model.save(path)?)
    }

    /// What the model's file leaves to be worked out, as JSON.
    fn describe(&self) -> String {
        let model = &self.0;
        json!({
            "features": model.feature_names(),
            "n_parameters": n_parameters(model),
            "uses_time": model.proportions().uses_time(),
            "tau": model.tau(),
            "beta": model.beta(),
            "gamma": model.gamma(),
            "appears": model.appears(),
            "handovers": model.handovers(),
        })
        .to_string()
    }

    /// Cluster by cluster.
    fn posteriors<'py>(
        &self,
        py: Python<'py>,
        rows: &Rows,
        threads: Option<usize>,
    ) -> Result<Array<'py>> {
        let (model, data) = (self.0.clone(), rows.0.clone());
        let posteriors = work::run(py, threads, move |_| Ok(model.posteriors(&data)?))?;
        Ok(array(py, posteriors.as_slice())?)
    }

    fn ln_density<'py>(
        &self,
        py: Python<'py>,
        rows: &Rows,
        threads: Option<usize>,
    ) -> Result<Array<'py>> {
        let (model, data) = (self.0.clone(), rows.0.clone());
        let values = work::run(py, threads, move |_| Ok(model.ln_density(&data)?))?;
        Ok(array(py, &values)?)
    }

    /// Time by time.
    fn proportions_at<'py>(&self, py: Python<'py>, times: &[u8]) -> PyResult<Array<'py>> {
        let rows = numbers(times).into_iter().flat_map(|time| self.0.proportions_at(time));
        array(py, &rows.collect::<Vec<_>>())
    }

    /// A row for each time, feature by feature, and each row's cluster.
    fn sample<'py>(
        &self,
        py: Python<'py>,
        times: &[u8],
        seed: u64,
    ) -> Result<(Array<'py>, Vec<usize>)> {
        let (model, times) = (self.0.clone(), numbers(times));
        let (data, clusters) = work::run(py, Some(1), move |_| Ok(model.sample(&times, seed)?))?;
        let values: Vec<f64> = (0..data.n_features()).flat_map(|j| data.feature(j)).collect();
        Ok((array(py, &values)?, clusters))
    }
}

/// A parameter that the clusters share has one position, and so counts once.
fn n_parameters(model: &AnyModel) -> usize {
    let (k, parameters) = (model.n_clusters(), model.parameters());
    let d = model.transform().map_or(model.feature_names().len(), |it| it.output_names().len());
    let mut positions = BTreeSet::new();
    for kind in parameters.kinds() {
        positions.extend((1..k).flat_map(|cluster| parameters.position(kind.name(), cluster)));
    }
    model.density().n_parameters(k, d) + positions.len()
}
