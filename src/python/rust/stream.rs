//! A stream's state. Each step gives a new one, so a refused or interrupted batch changes nothing.

use std::path::PathBuf;

use mixseq::io::TimeAxis;
use mixseq::spec::Spec;
use mixseq::{AnyDensity, AnyShape, online};
use pyo3::prelude::*;
use serde_json::Value;

use crate::error::Result;
use crate::model::Model;
use crate::rows::Rows;
use crate::work;

#[pyclass(frozen, module = "mixseq._native")]
pub struct Stream(online::Stream<AnyDensity, AnyShape>);

#[pymethods]
impl Stream {
    #[new]
    fn from_json(json: &str) -> Result<Self> {
        Ok(Self(online::Stream::from_json(json)?))
    }

    fn __getnewargs__(&self) -> Result<(String,)> {
        Ok((self.0.to_json()?,))
    }

    #[staticmethod]
    fn begin(spec: &str) -> Result<Self> {
        Ok(Self(Spec::from_json(spec)?.stream()?))
    }

    #[staticmethod]
    fn load(path: PathBuf) -> Result<Self> {
        Ok(Self(online::Stream::load(path)?))
    }

    fn save(&self, path: PathBuf) -> Result<()> {
        Ok(self.0.save(path)?)
    }

    fn n_rows(&self) -> u64 {
        self.0.n_rows()
    }

    fn model(&self) -> Option<Model> {
        self.0.model().cloned().map(Model::from)
    }

    /// The state after `rows`, or without any after a flush; and the events as JSON.
    fn step(&self, py: Python<'_>, rows: Option<Rows<'_>>, spec: &str) -> Result<(Self, String)> {
        let (frame, mut stream) = (rows.map(Rows::into_frame).transpose()?, self.0.clone());
        work::run(py, Spec::from_json(spec)?, move |spec, _| {
            let events = match frame {
                Some(frame) => stream.update(spec.take(frame)?.data()),
                None => stream.flush(),
            };
            let events = events.map_err(|error| spec.explain(error))?;
            let events: Value = events.iter().map(|it| it.json(&TimeAxis::default())).collect();
            Ok((Self(stream), events.to_string()))
        })
    }
}
