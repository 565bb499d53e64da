//! The search for onsets, with its words and its report.

use std::sync::Arc;

use mixseq::io::{TimeAxis, TimeKind};
use mixseq::onsets::OnsetSearch;
use mixseq::report::{Report, TimeFormat};
use pyo3::prelude::*;
use serde_json::json;

use crate::error::Result;
use crate::model::{Model, account};
use crate::rows::Rows;
use crate::settings::Settings;
use crate::work;

/// The model, the answer as JSON, and each row's kind. `axis` is a `TimeAxis` as JSON.
#[pyfunction]
pub fn find_onsets(
    py: Python<'_>,
    rows: &Rows,
    settings: Settings,
    chooses_clusters: bool,
    alpha: f64,
    axis: &str,
) -> Result<(Model, String, Vec<usize>)> {
    let axis: TimeAxis = serde_json::from_str(axis)?;
    let data = rows.0.clone();
    let builder = settings.builder(&data)?;
    work::run(py, settings.n_threads, move |interrupt| {
        let mut search = OnsetSearch::from(builder.observer(interrupt)).alpha(alpha);
        if !chooses_clusters {
            search = search.clusters(settings.n_components);
        }
        if settings.reg_covar.is_some() {
            search = search.keep_ridge();
        }
        let found = search.run(&data)?;

        let format = time_format(&axis);
        let report = Report::builder(&data).time_axis(axis.title(), format).onsets(&found)?;
        let to_milliseconds = |time: f64| axis.format((time * 1e3).round() / 1e3);
        let clock = |time| (format != TimeFormat::Number).then(|| to_milliseconds(time));
        let answer = json!({
            "answer": found.answer(clock),
            "table": found.table(clock),
            "html": report.html(),
            "onsets": found.onsets(),
            "other_changes": found.evidence().other_changes(),
            "decisions": found.decisions(),
            "notes": found.notes(clock),
            "fit": account(found.fit(), &data),
        });
        let model = Model(Arc::new(found.fit().model().clone()));
        Ok((model, answer.to_string(), found.kinds_of(&data)?))
    })
}

fn time_format(axis: &TimeAxis) -> TimeFormat {
    match axis.kind {
        TimeKind::Clock => TimeFormat::Clock,
        TimeKind::DateTime => TimeFormat::Date,
        _ => TimeFormat::Number,
    }
}
