//! Arrays from Python, and to it.

use std::sync::Arc;

use mixseq::{Dataset, Error};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::error::Result;

pub type Array<'py> = Bound<'py, PyByteArray>;

pub fn numbers(bytes: &[u8]) -> Vec<f64> {
    bytes.as_chunks().0.iter().map(|&number| f64::from_ne_bytes(number)).collect()
}

/// Mutable bytes, so that NumPy's view of them can be written to.
pub fn array<'py>(py: Python<'py>, values: &[f64]) -> PyResult<Array<'py>> {
    PyByteArray::new_with(py, size_of_val(values), |bytes| {
        for (place, value) in bytes.as_chunks_mut().0.iter_mut().zip(values) {
            *place = value.to_ne_bytes();
        }
        Ok(())
    })
}

#[pyclass(frozen, module = "mixseq._native")]
pub struct Rows(pub Arc<Dataset>);

#[pymethods]
impl Rows {
    /// `columns` is an iterator, so that only one of them is held twice.
    #[new]
    fn new(
        columns: &Bound<'_, PyAny>,
        names: Vec<String>,
        times: Option<&[u8]>,
        weights: Option<&[u8]>,
        takes_missing: bool,
    ) -> Result<Self> {
        let mut features = Vec::new();
        for column in columns.try_iter()? {
            features.push(numbers(column?.extract::<&[u8]>().map_err(PyErr::from)?));
        }
        let data = match takes_missing {
            true => Dataset::from_incomplete_columns(features),
            false => Dataset::from_columns(features),
        };
        let mut data = data.map_err(|error| named(error, &names))?.with_feature_names(&names)?;
        if let Some(times) = times {
            data = data.with_times(numbers(times))?;
        }
        if let Some(weights) = weights {
            data = data.with_weights(numbers(weights))?;
        }
        Ok(Self(Arc::new(data)))
    }
}

/// A dataset checks its values before it is told their names, and calls them x1, x2, …
fn named(mut error: Error, names: &[String]) -> Error {
    if let Error::NotFinite { column, .. } = &mut error
        && let Some((_, name)) = (1..).zip(names).find(|(j, _)| *column == format!("x{j}"))
    {
        column.clone_from(name);
    }
    error
}
