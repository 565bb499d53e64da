//! A model, with the account of its fit if it has just been fitted.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

use mixseq::spec::{self, Spec};
use mixseq::{AnyDensity, AnyModel, AnyShape, Density, Fit, Proportions, StopReason, Warning};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde_json::{Map, Value, json};

use crate::error::Result;
use crate::rows::{Array, Rows, array, numbers};
use crate::work;

type AnyFit = Fit<AnyDensity, AnyShape>;

#[pyclass(frozen, from_py_object, module = "mixseq._native")]
#[derive(Clone)]
pub struct Model {
    pub model: Arc<AnyModel>,
    /// With the total weight of its rows.
    fit: Option<Arc<(AnyFit, f64)>>,
}

impl From<AnyModel> for Model {
    fn from(model: AnyModel) -> Self {
        Self { model: Arc::new(model), fit: None }
    }
}

impl Model {
    pub fn of_fit(fit: &AnyFit, rows: &spec::Rows) -> Self {
        let mut fit = fit.clone();
        rows.remember_in(&mut fit);
        let model = Arc::new(fit.model().clone());
        Self { model, fit: Some(Arc::new((fit, rows.data().total_weight()))) }
    }

    pub fn fit(&self) -> PyResult<AnyFit> {
        self.fit.as_ref().map(|fit| fit.0.clone()).ok_or_else(|| {
            PyValueError::new_err(
                "this model was loaded, copied, streamed or given, so it has no account of a fit; \
                 fit Mixture(start_from=model) to its rows, and ask that",
            )
        })
    }

    /// The curves of one group, or of all the rows.
    fn curves(&self, group: Option<usize>) -> Result<Value> {
        let name = group.map(|at| &self.model.group_names()[at]);
        let own = name.map(|name| self.model.in_group(name)).transpose()?;
        let (model, parameters) = (own.as_ref().unwrap_or(&self.model), self.model.parameters());
        let mut values = Map::new();
        for kind in parameters.kinds_in(None).chain(parameters.kinds_in(group)) {
            let each = (1..model.n_clusters()).filter_map(|at| parameters.get(kind.name(), at));
            match kind.rate_name() {
                Some(rate) => values.insert(rate.into(), each.map(f64::exp).collect()),
                None => values.insert(kind.stem().into(), each.collect()),
            };
        }
        let mut curves = json!({
            "group": name,
            "parameters": values,
            "appears": model.appears(),
            "handovers": model.handovers(),
        });
        match (self.fit.as_deref(), group) {
            (Some((fit, _)), Some(at)) => {
                let summary = fit.groups().swap_remove(at);
                curves["shares"] = json!(summary.shares);
                curves["appears"] = json!(summary.appears);
            }
            (Some((fit, _)), None) => curves["shares"] = json!(fit.shares()),
            (None, _) => {}
        }
        Ok(curves)
    }
}

/// What a fit knows that its model does not.
fn account((fit, total_weight): &(AnyFit, f64)) -> Value {
    let warning = |warning: &Warning| {
        let is_of_convergence = matches!(warning, Warning::NotConverged { .. });
        json!({ "text": warning, "is_of_convergence": is_of_convergence })
    };
    json!({
        "converged": fit.stop() == StopReason::Converged,
        "iterations": fit.iterations(),
        "mean_log_likelihood": fit.log_likelihood() / total_weight,
        "n_parameters": fit.effective_parameters(),
        "shares": fit.shares(),
        "warnings": fit.warnings().iter().map(warning).collect::<Vec<_>>(),
    })
}

#[pymethods]
impl Model {
    #[new]
    fn from_json(json: &str) -> Result<Self> {
        Ok(AnyModel::from_json(json)?.into())
    }

    fn __getnewargs__(&self) -> Result<(String,)> {
        Ok((self.to_json()?,))
    }

    fn to_json(&self) -> Result<String> {
        Ok(self.model.to_json()?)
    }

    #[staticmethod]
    fn load(path: PathBuf) -> Result<Self> {
        Ok(AnyModel::load(path)?.into())
    }

    /// `given` is a list in JSON: the features' names, the components, the parameters, the span.
    #[staticmethod]
    fn from_parameters(spec: &str, given: &str) -> Result<Self> {
        let (names, components, parameters, (first, last)): (Vec<_>, _, _, _) =
            serde_json::from_str(given)?;
        Ok(Spec::from_json(spec)?.model(&names, components, &parameters, first..=last)?.into())
    }

    fn save(&self, path: PathBuf, metadata: BTreeMap<String, String>) -> Result<()> {
        let mut model = AnyModel::clone(&self.model);
        metadata.into_iter().for_each(|(key, text)| model.set_metadata(key, text));
        Ok(model.save(path)?)
    }

    /// What the model's file leaves to be worked out, as JSON.
    fn describe(&self) -> Result<String> {
        let (model, parameters) = (&self.model, self.model.parameters());
        let groups = match model.group_names().len() {
            0 => vec![None],
            count => (0..count).map(Some).collect(),
        };
        let times = parameters.kinds().iter().filter(|it| it.is_time()).map(|it| it.stem());
        let facts = json!({
            "features": model.feature_names(),
            "classes": model.classes(),
            "covariates": model.covariates(),
            "groups": model.group_names(),
            "n_parameters": n_parameters(model),
            "uses_time": model.proportions().uses_time(),
            "has_context": !model.proportions().context().is_empty(),
            "times": times.collect::<BTreeSet<_>>(),
            "curves": groups.into_iter().map(|it| self.curves(it)).collect::<Result<Vec<_>>>()?,
            "account": self.fit.as_deref().map(account),
        });
        Ok(facts.to_string())
    }

    /// The posteriors cluster by cluster, or else the log-densities; and any notes on the rows.
    fn assign<'py>(
        &self,
        py: Python<'py>,
        rows: Rows<'py>,
        spec: &str,
        posteriors: bool,
    ) -> Result<(Array<'py>, Vec<String>)> {
        let (model, frame) = (self.model.clone(), rows.into_frame()?);
        let (values, notes) = work::run(py, Spec::from_json(spec)?, move |spec, _| {
            let rows = spec.take_for(&model, frame)?;
            let values = match posteriors {
                true => model.posteriors(rows.data())?.data.into(),
                false => model.ln_density(rows.data())?,
            };
            Ok((values, rows.notes().to_vec()))
        })?;
        Ok((array(py, &values)?, notes))
    }

    /// Time by time.
    fn proportions_at<'py>(
        &self,
        py: Python<'py>,
        times: &[u8],
        group: Option<&str>,
    ) -> Result<Array<'py>> {
        let own = group.map(|name| self.model.in_group(name)).transpose()?;
        let model = own.as_ref().unwrap_or(&self.model);
        let rows = numbers(times).into_iter().flat_map(|time| model.proportions_at(time));
        Ok(array(py, &rows.collect::<Vec<_>>())?)
    }

    /// A row for each of `rows`, feature by feature, and each row's cluster.
    fn sample<'py>(
        &self,
        py: Python<'py>,
        rows: Rows<'py>,
        seed: u64,
    ) -> Result<(Array<'py>, Vec<usize>)> {
        let (model, frame) = (self.model.clone(), rows.into_frame()?);
        let (data, clusters) = work::run(py, Spec::default().with("threads", 1)?, move |_, _| {
            Ok(model.sample_like(&frame.context_for(&model)?, seed)?)
        })?;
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
