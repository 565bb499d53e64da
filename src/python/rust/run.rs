//! Fits, and the tasks that give a table and a report.

use mixseq::spec::{Spec, Task};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde_json::json;

use crate::error::Result;
use crate::model::Model;
use crate::rows::Rows;
use crate::work;

/// The model alone, with any remarks on the rows. It goes on from `start`, if that is given.
#[pyfunction]
pub fn fit(
    py: Python<'_>,
    rows: Rows<'_>,
    spec: &str,
    start: Option<Model>,
) -> Result<(Model, Vec<String>)> {
    let (frame, spec) = (rows.into_frame()?, Spec::from_json(spec)?);
    work::run(py, spec, move |spec, interrupt| {
        let mut rows = spec.take(frame)?;
        let builder = spec.builder(&mut rows)?.observer(interrupt);
        let builder = start.iter().fold(builder, |builder, start| builder.start_from(&start.model));
        let fit = builder.fit(rows.data()).map_err(|error| spec.explain(error))?;
        Ok((Model::of_fit(&fit, &rows), [rows.notes(), rows.remarks()].concat()))
    })
}

/// The outcome as JSON, and its models. With `fitted`, it is the outcome of that model's own fit.
#[pyfunction]
pub fn run(
    py: Python<'_>,
    task: &str,
    rows: Rows<'_>,
    spec: &str,
    fitted: Option<Model>,
) -> Result<(String, Vec<Model>)> {
    let (frame, spec) = (rows.into_frame()?, Spec::from_json(spec)?);
    let task = Task::named(task).ok_or_else(|| PyValueError::new_err("there is no such task"))?;
    let fitted = fitted.map(|model| model.fit()).transpose()?;
    work::run(py, spec, move |spec, interrupt| {
        let outcome = match fitted {
            Some(fit) => {
                let rows = spec.take_for(&fit, frame)?;
                spec.review(fit, rows)?
            }
            None => spec.run(task, spec.take(frame)?, interrupt)?,
        };
        let (rows, report) = (outcome.rows(), outcome.report()?);
        let figures = report.figures().iter().map(|it| [it.name(), it.caption(), it.svg()]);
        let answer = json!({
            "json": outcome.json()?,
            "table": outcome.table()?,
            "html": report.html(),
            "figures": figures.collect::<Vec<_>>(),
            "errors": outcome.errors().map(|errors| errors.estimates()),
            "kinds": outcome.onsets().map(|found| found.kinds_of(rows.data())).transpose()?,
            "notes": outcome.notes(),
            "remarks": ([rows.notes(), rows.remarks()].concat()),
        });
        let models = outcome.fits().iter().map(|fit| Model::of_fit(fit, rows));
        Ok((answer.to_string(), models.collect()))
    })
}
