//! The model file: versioned JSON that loads back to the same bits.

use std::collections::BTreeMap;
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{MAX_CLUSTERS, MixtureModel, check_count};
use crate::atomic::write_atomically;
use crate::data::MAX_FEATURES;
use crate::density::Density;
use crate::error::{Error, Result, check_length, require};
pub(crate) use crate::part::{Part, to_value};
use crate::preprocess::Transform;
use crate::proportion::{Layout, Proportions, Timeline};

const FORMAT: &str = "mixseq-model";
/// The latest version.
const VERSION: u64 = 2;

#[derive(Serialize, Deserialize)]
struct Saved {
    format: String,
    version: u64,
    features: Vec<String>,
    density: Part,
    proportions: Part,
    timeline: Timeline,
    /// One row for each of clusters 2..K, on the rescaled time of `timeline`.
    theta: Vec<Vec<f64>>,
    /// The context at which the proportions are read as curves in time, if they have one.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    baseline: Vec<f64>,
    /// The first and last rescaled time of each group.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    group_spans: Vec<(f64, f64)>,
    components: Value,
    // Always written, so that a file that has lost it is not read as one without preprocessing.
    #[serde(deserialize_with = "Option::deserialize")]
    preprocessing: Option<Transform>,
    metadata: BTreeMap<String, String>,
}

pub(crate) fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::DamagedModel(cause.to_string())
}

/// Parses a file whose `format` is `format`, and whose `version` is at most `supported`.
pub(crate) fn parse_versioned(json: &str, format: &str, supported: u64) -> Result<Value> {
    let value: Value =
        serde_json::from_str(json.trim_start_matches('\u{feff}')).map_err(damaged)?;
    match (value["format"] == format, value["version"].as_u64()) {
        (true, Some(found)) if found > supported => Err(Error::NewerModel { found, supported }),
        (true, Some(1..)) => Ok(value),
        _ => Err(damaged(format!("it does not begin with the format `{format}` and a version"))),
    }
}

pub(crate) fn write_text(path: &Path, text: &str) -> Result<()> {
    write_atomically(path, |out| writeln!(out, "{text}"))
        .map_err(|source| Error::Io { path: path.to_owned(), source })
}

pub(crate) fn read_text(path: &Path) -> Result<String> {
    let bytes =
        std::fs::read(path).map_err(|source| Error::Io { path: path.to_owned(), source })?;
    String::from_utf8(bytes).map_err(|_| damaged("it is not UTF-8 text"))
}

impl<D: Density<Component: Serialize> + Serialize, P: Proportions + Serialize> MixtureModel<D, P> {
    /// Version 2 adds asinh and stray times, which a reader of version 1 would pass over.
    fn least_version(&self) -> u64 {
        let uses_asinh = self.transform.as_ref().is_some_and(Transform::uses_asinh);
        if uses_asinh || self.layout.timeline.has_strays { 2 } else { 1 }
    }

    pub(crate) fn to_value(&self) -> Result<Value> {
        to_value(&Saved {
            format: FORMAT.to_owned(),
            version: self.least_version(),
            features: self.feature_names.clone(),
            density: Part::of(self.density.name(), &self.density)?,
            proportions: Part::of(self.proportions.name(), &self.proportions)?,
            timeline: self.layout.timeline,
            theta: self.layout.split(&self.theta),
            baseline: self.layout.baseline.clone(),
            group_spans: self.layout.group_spans.clone(),
            components: to_value(&self.components)?,
            preprocessing: self.transform.clone(),
            metadata: self.metadata.clone(),
        })
    }

    /// The model as JSON, which every later release can read.
    pub fn to_json(&self) -> Result<String> {
        Ok(format!("{:#}", self.to_value()?))
    }

    /// Writes [`to_json`](Self::to_json) to a file, whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        write_text(path.as_ref(), &self.to_json()?)
    }
}

impl<D, P> MixtureModel<D, P>
where
    D: Density<Component: DeserializeOwned> + DeserializeOwned,
    P: Proportions + DeserializeOwned,
{
    /// Reads what [`to_json`](Self::to_json) wrote.
    pub fn from_json(json: &str) -> Result<Self> {
        let saved = Saved::deserialize(parse_versioned(json, FORMAT, VERSION)?).map_err(damaged)?;
        let density = saved.density.read(D::name)?;
        let proportions = saved.proportions.read(P::name)?;
        let components: Vec<D::Component> = Vec::deserialize(&saved.components).map_err(damaged)?;
        let assemble = || {
            check_count("clusters", components.len(), MAX_CLUSTERS)?;
            check_count("features", saved.features.len(), MAX_FEATURES)?;
            require(saved.timeline.is_sound(), "the timeline", "out of range", "as it was saved")?;
            density.validate(&components, saved.features.len())?;
            if let Some(transform) = &saved.preprocessing {
                transform.validate()?;
                check_length(
                    "features after preprocessing",
                    saved.features.len(),
                    transform.output_names().len(),
                )?;
            }
            let mut layout = Layout::new(&proportions, components.len(), saved.timeline);
            check_length("values in the baseline", layout.context.len(), saved.baseline.len())?;
            layout.baseline = saved.baseline;
            layout.group_spans = saved.group_spans;
            let model = Self {
                theta: layout.join(&saved.theta)?,
                density,
                proportions,
                components,
                layout,
                feature_names: saved.features,
                transform: saved.preprocessing,
                metadata: saved.metadata,
            };
            model.check_proportions().map(|()| model)
        };
        assemble().map_err(damaged)
    }

    /// Reads a file that [`save`](Self::save) wrote.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::from_json(&read_text(path.as_ref())?)
    }
}
