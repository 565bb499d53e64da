//! A file's columns.

use std::path::PathBuf;

use mixseq::io::{DateOrder, DecimalMark, Delimiter, Missing, ReadOptions, Role, read};
use pyo3::prelude::*;
use serde_json::json;

use crate::error::Result;
use crate::rows::{Array, array};
use crate::settings::choose;
use crate::work;

const MISSING: &[(&str, Missing)] = &[
    ("error", Missing::Error),
    ("drop", Missing::Drop),
    ("nearest", Missing::Nearest),
    ("model", Missing::Model),
];
const DELIMITERS: &[(&str, Delimiter)] = &[
    ("comma", Delimiter::Comma),
    ("semicolon", Delimiter::Semicolon),
    ("tab", Delimiter::Tab),
    ("pipe", Delimiter::Pipe),
    ("spaces", Delimiter::Spaces),
];
const MARKS: &[(&str, DecimalMark)] =
    &[("point", DecimalMark::Point), ("comma", DecimalMark::Comma)];
const ORDERS: &[(&str, DateOrder)] =
    &[("dmy", DateOrder::DayFirst), ("mdy", DateOrder::MonthFirst), ("ymd", DateOrder::YearFirst)];

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Options {
    time: Option<String>,
    label: Option<String>,
    features: Vec<String>,
    covariates: Vec<String>,
    channel: Vec<u32>,
    missing: String,
    sheet: Option<String>,
    variable: Option<String>,
    names: Option<String>,
    transpose: bool,
    header: Option<u64>,
    delimiter: Option<String>,
    decimal: Option<String>,
    date_order: Option<String>,
    encoding: Option<String>,
}

impl Options {
    fn for_library(self) -> Result<ReadOptions> {
        let mut options = ReadOptions::default()
            .features(self.features)
            .covariates(self.covariates)
            .channels(self.channel)
            .missing(choose("missing", &self.missing, MISSING)?)
            .transpose(self.transpose);
        macro_rules! pass_on {
            ($($name:ident $(in $choices:ident)?),*) => {$(
                if let Some(value) = self.$name {
                    $(let value = choose(stringify!($name), &value, $choices)?;)?
                    options = options.$name(value);
                }
            )*};
        }
        pass_on!(time, label, sheet, variable, names, header, encoding);
        pass_on!(delimiter in DELIMITERS, decimal in MARKS, date_order in ORDERS);
        Ok(options)
    }
}

/// What was learnt about the file as JSON, and its columns: any times, the features, and the
/// covariates.
#[pyfunction]
pub fn read_table(
    py: Python<'_>,
    path: PathBuf,
    options: Options,
) -> Result<(String, Vec<Array<'_>>)> {
    let options = options.for_library()?;
    let table = work::run(py, None, move |_| Ok(read(path, &options)?))?;
    let label = table.columns.iter().find(|column| column.role == Role::Label);
    let labels = label.zip(table.labels).map(|(column, labels)| {
        json!({ "column": column.name, "names": labels.names, "codes": labels.codes })
    });
    let facts = json!({
        "axis": table.times.is_some().then_some(table.time_axis),
        "features": table.feature_names,
        "covariates": table.covariate_names,
        "labels": labels,
        "notes": table.notes,
    });
    let columns = table.times.into_iter().chain(table.features).chain(table.covariates);
    let arrays = columns.map(|column| array(py, &column)).collect::<PyResult<_>>()?;
    Ok((facts.to_string(), arrays))
}
