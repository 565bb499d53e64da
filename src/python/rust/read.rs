//! Files: a table's columns, the hits of waveforms, and a specification.

use std::io::{self, Write};
use std::path::PathBuf;

use mixseq::io::{Labels, Role, read};
use mixseq::spec::{Files, Spec, Task};
use pyo3::prelude::*;
use serde_json::json;

use crate::error::Result;
use crate::rows::{Array, array};
use crate::work::{self, Interrupt};

/// Every option, as JSON.
#[pyfunction]
pub fn settings() -> String {
    json!(Spec::settings()).to_string()
}

/// The options in a file, as JSON.
#[pyfunction]
pub fn read_spec(path: PathBuf) -> Result<String> {
    Ok(json!(Spec::load(path)?).to_string())
}

/// What was learnt about the file as JSON, and its columns: any times, the features, and the
/// covariates.
#[pyfunction]
pub fn read_table<'py>(
    py: Python<'py>,
    path: PathBuf,
    spec: &str,
) -> Result<(String, Vec<Array<'py>>)> {
    let table = work::run(py, Spec::from_json(spec)?, move |spec, _| {
        Ok(read(path, &spec.read_options())?)
    })?;
    let text = |(role, labels): (Role, &Option<Labels>)| {
        let column = table.columns.iter().find(|column| column.role == role)?;
        labels.as_ref().map(|it| json!([column.name, it.names, it.codes]))
    };
    let texts = [(Role::Label, &table.labels), (Role::Group, &table.groups)];
    let facts = json!({
        "axis": table.times.is_some().then_some(&table.time_axis),
        "features": table.feature_names,
        "classes": table.classes,
        "covariates": table.covariate_names,
        "texts": texts.into_iter().filter_map(text).collect::<Vec<_>>(),
        "notes": table.notes,
    });
    let columns = table.times.into_iter().chain(table.features).chain(table.covariates);
    let arrays = columns.map(|column| array(py, &column)).collect::<PyResult<_>>()?;
    Ok((facts.to_string(), arrays))
}

/// The table of hits as CSV, and the notes and warnings.
#[pyfunction]
pub fn find_hits(
    py: Python<'_>,
    paths: Vec<PathBuf>,
    spec: &str,
) -> Result<(Vec<u8>, Vec<String>)> {
    work::run(py, Spec::from_json(spec)?, move |spec, interrupt| {
        spec.check(Task::Hits)?;
        let (files, mut out) = (Files::expand(&paths)?, Table(Vec::new(), interrupt));
        let (summary, warnings) = spec.write_hits(&files, &mut out, &|_| ())?;
        Ok((out.0, [files.notes, summary.notes, warnings].concat()))
    })
}

/// Text in memory, which refuses more once nobody waits for it.
struct Table(Vec<u8>, Interrupt);

impl Write for Table {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.1.is_set() { Err(io::ErrorKind::BrokenPipe.into()) } else { self.0.write(bytes) }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
