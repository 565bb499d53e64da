//! Arrays from Python, and to it.

use mixseq::spec::{Cells, Frame};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes};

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

/// The attributes of `_columns.Rows`.
#[derive(FromPyObject)]
pub struct Rows<'py> {
    /// An iterator of names and cells, so that only one column is held twice.
    cells: Bound<'py, PyAny>,
    times: Option<(Bound<'py, PyBytes>, String)>,
    weights: Option<Bound<'py, PyBytes>>,
    groups: Option<(String, Vec<Option<String>>)>,
    known: Option<Vec<Option<String>>>,
    labels: Option<Vec<Option<String>>>,
}

impl Rows<'_> {
    pub fn into_frame(self) -> Result<Frame> {
        let mut frame = Frame::default();
        for column in self.cells.try_iter()? {
            let (name, cells): (String, Bound<'_, PyAny>) = column?.extract()?;
            let cells = match cells.extract::<&[u8]>() {
                Ok(bytes) => Cells::Numbers(numbers(bytes)),
                Err(_) => Cells::Text(cells.extract()?),
            };
            frame.columns.push((name, cells));
        }
        if let Some((times, axis)) = self.times {
            frame.times = Some((numbers(times.as_bytes()), serde_json::from_str(&axis)?));
        }
        frame.weights = self.weights.map(|weights| numbers(weights.as_bytes()));
        frame.groups = self.groups.map(|(name, cells)| (name, Cells::Text(cells)));
        frame.known = self.known.map(Cells::Text);
        frame.labels = self.labels.map(Cells::Text);
        Ok(frame)
    }
}
