//! A stream's state as versioned JSON, from which it resumes to the same bits.

use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::clock::Clock;
use super::learner::Learner;
use super::past::Past;
use super::rows::{Row, dataset};
use super::watch::{Pace, Watch};
use super::{Options, Stream};
use crate::density::Density;
use crate::error::{Error, Result};
use crate::model::MixtureModel;
use crate::model::file::{Part, damaged, parse_versioned, read_text, to_value, write_text};
use crate::proportion::Proportions;

const FORMAT: &str = "mixseq-stream";
/// Version 2 adds the `clock`. A state whose clock has never jumped leaves it out, and is version 1.
/// Version 3 adds the `watch` of a stream that starts from a model, and only such a state has it.
const VERSION: u64 = 3;

#[derive(Serialize, Deserialize)]
struct Saved {
    format: String,
    version: u64,
    density: Part,
    proportions: Part,
    options: Options,
    features: Vec<String>,
    seen: u64,
    #[serde(default, skip_serializing_if = "Clock::is_unset")]
    clock: Clock,
    waiting: usize,
    recent: Vec<Row>,
    /// The model, as in a model file, and the past; none during the warm-up.
    #[serde(deserialize_with = "Option::deserialize")]
    learned: Option<(Value, Past)>,
    /// The model that it started from, and the latest times.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    watch: Option<(Value, Pace)>,
}

impl<D, P> Stream<D, P>
where
    D: Density<Component: Serialize + DeserializeOwned> + Serialize + DeserializeOwned,
    P: Proportions + Clone + Serialize + DeserializeOwned,
{
    /// The whole state, settings included, as JSON that every later release can read.
    pub fn to_json(&self) -> Result<String> {
        let learned = |learner: &Learner<D, P>| {
            learner.model.to_value().map(|model| (model, learner.past.clone()))
        };
        let watch = |it: &Watch<D, P>| it.known.to_value().map(|model| (model, it.pace.clone()));
        let saved = Saved {
            format: FORMAT.to_owned(),
            version: if self.watch.is_some() {
                VERSION
            } else {
                2 - u64::from(self.clock.is_unset())
            },
            density: Part::of(self.density.name(), &self.density)?,
            proportions: Part::of(self.proportions.name(), &self.proportions)?,
            options: self.options,
            features: self.feature_names.clone(),
            seen: self.seen,
            clock: self.clock,
            waiting: self.waiting,
            recent: self.recent.clone(),
            learned: self.learner.as_ref().map(learned).transpose()?,
            watch: self.watch.as_ref().map(watch).transpose()?,
        };
        Ok(to_value(&saved)?.to_string())
    }

    /// Reads what [`to_json`](Self::to_json) wrote.
    pub fn from_json(json: &str) -> Result<Self> {
        let saved = Saved::deserialize(parse_versioned(json, FORMAT, VERSION)?).map_err(damaged)?;
        let watch = |(model, pace): (Value, Pace)| {
            MixtureModel::from_json(&model.to_string()).map(|known| Watch { known, pace })
        };
        let watch: Option<Watch<D, P>> = saved.watch.map(watch).transpose()?;
        let held = watch.as_ref().map_or(0, |watch| watch.known.n_clusters());
        let learner = |(model, past): (Value, Past)| {
            MixtureModel::from_json(&model.to_string()).map(|model| Learner { model, past, held })
        };
        let stream = Self {
            density: saved.density.read(D::name)?,
            proportions: saved.proportions.read(P::name)?,
            options: saved.options,
            feature_names: saved.features,
            recent: saved.recent,
            waiting: saved.waiting,
            seen: saved.seen,
            clock: saved.clock,
            learner: saved.learned.map(learner).transpose()?,
            watch,
        };
        stream.check_options().map_err(damaged)?;
        if stream.is_consistent() {
            Ok(stream)
        } else {
            Err(damaged("its parts do not fit together"))
        }
    }

    fn is_consistent(&self) -> bool {
        let d = self.feature_names.len();
        let sound = |row: &Row| {
            row.weight > 0.0 && self.check(0, Some(row.time), &row.x, row.weight).is_ok()
        };
        let learned = |Learner { model, past, held }: &Learner<D, P>| {
            let (k, summary) = (model.n_clusters(), &past.summary);
            model.feature_names == self.feature_names
                && [
                    &summary.mean,
                    &summary.variance,
                    &summary.min,
                    &summary.max,
                    &summary.resolution,
                ]
                .iter()
                .all(|values| values.len() == d)
                && summary.variance.iter().all(|&variance| variance > 0.0)
                && (past.sums.len(), past.announced.len()) == (k, k)
                && past.sums.iter().all(|sums| sums.values.len() == model.density.n_sums(d))
                && past
                    .history
                    .iter()
                    .all(|bin| bin.weights.len() == k && bin.weights.iter().all(|&w| w >= 0.0))
                && past.sample.rows().all(sound)
                && *held <= k
                && past.steps <= self.seen
        };
        let sample = self.learner.iter().flat_map(|learner| learner.past.sample.rows());
        let has_context = || match dataset(sample.chain(&self.recent), &self.feature_names) {
            Ok(rows) => self.check_context(&rows).is_ok(),
            Err(error) => matches!(error, Error::NoRows),
        };
        self.waiting <= self.recent.len()
            && self.clock.is_sound()
            && self.seen < 1 << 62
            && self.recent.iter().all(sound)
            && self.learner.iter().all(learned)
            && self
                .watch
                .iter()
                .all(|it| it.pace.is_sound() && it.known.feature_names == self.feature_names)
            && has_context()
    }

    /// Writes [`to_json`](Self::to_json) to a file, whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        write_text(path.as_ref(), &self.to_json()?)
    }

    /// Reads a file that [`save`](Self::save) wrote.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::from_json(&read_text(path.as_ref())?)
    }
}
