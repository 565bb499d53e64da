//! Clustering a stream, in constant memory and without a K.
//!
//! This is stepwise EM. Rows stay in a window, where each step assigns them again; on leaving it
//! they join the same sums that a batch fit uses. A cluster is born when a new one would explain
//! the window much better, and an onset is reported once a cluster's share has clearly risen.
//!
//! ```
//! use mixseq::online::{Event, Stream};
//! use mixseq::{Gaussian, SigmoidOnsets};
//!
//! let (data, _) = mixseq::paper::draw(1);
//! let mut stream = Stream::new(Gaussian::default(), SigmoidOnsets);
//! let events = stream.update(&data)?;
//! assert_eq!(events.iter().filter(|event| matches!(event, Event::Onset { .. })).count(), 3);
//! # Ok::<(), mixseq::Error>(())
//! ```

mod assign;
mod birth;
mod clock;
mod file;
mod floored;
mod history;
mod learner;
mod onset;
mod past;
mod rows;
mod significance;
mod warm_up;
mod watch;

use serde::{Deserialize, Serialize};

use self::clock::Clock;
use self::learner::Learner;
use self::rows::{LARGEST_VALUE, Row, RowContext};
use self::watch::{Pace, Watch};
use crate::data::{Dataset, Input, MAX_FEATURES, default_names};
use crate::density::{Density, Gaussian, check_rows};
use crate::error::{
    Error, Result, check_finite, check_length, check_non_negative, check_positive, require,
};
use crate::model::{MAX_CLUSTERS, MixtureModel, check_count};
use crate::proportion::{Proportions, SigmoidOnsets};

/// The default window holds this many rows for each parameter of a cluster, within these bounds.
const ROWS_A_PARAMETER: usize = 8;
const DEFAULT_WINDOW: (usize, usize) = (500, 20_000);
/// A step takes this part of the rows so far, since each row matters less as they grow.
const STEPS_A_STREAM: u64 = 200;
/// Yet each row is assigned between this few and this many times before it leaves the window.
const STEPS_A_WINDOW: (usize, usize) = (4, 20);
/// The sample of the past holds up to this many windows of rows.
const SAMPLED_WINDOWS: usize = 4;
/// The warm-up of a stream that knows its clusters, which has only their shares to learn. It also
/// has two rows for each cluster.
const KNOWN_WARM_UP: usize = 40;

/// Something that a stream has shown. `detected_at` is the time of the row that showed it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's text covers its fields")]
pub enum Event {
    /// The warm-up has ended, with `k` clusters.
    #[non_exhaustive]
    Ready { detected_at: f64, k: usize },
    /// The model has a new cluster, which may have been there unnoticed all along. In a stream
    /// that [starts from a model](Stream::start_from), it is a new `kind`.
    #[non_exhaustive]
    Birth { detected_at: f64, cluster: usize, kind: Option<usize> },
    /// A cluster has begun, at about `time`. Each cluster has one onset at most; the model goes on
    /// refining it. In a stream that starts from a model, each `kind` has one at most.
    #[non_exhaustive]
    Onset { time: f64, detected_at: f64, cluster: usize, kind: Option<usize> },
    /// The rows have come faster since about `time`; the rates are rows per unit of time. Only a
    /// stream that starts from a model reports this.
    #[non_exhaustive]
    Activity { time: f64, detected_at: f64, rate_before: f64, rate_after: f64 },
    /// The clock has jumped back, or forward again after a few stray times. From this row on `shift`
    /// is added to the times given, so that they go on from `detected_at`; events and the model
    /// are in those times.
    #[non_exhaustive]
    ClockJump { detected_at: f64, shift: f64 },
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Options {
    window: Option<usize>,
    warm_up: Option<usize>,
    half_life: Option<f64>,
    max_clusters: usize,
}

/// A mixture that learns from rows as they come. Results do not depend on how they are batched.
#[derive(Clone, Debug)]
pub struct Stream<D: Density = Gaussian, P = SigmoidOnsets> {
    density: D,
    proportions: P,
    options: Options,
    feature_names: Vec<String>,
    /// The window, then the rows that wait for the next step.
    recent: Vec<Row>,
    waiting: usize,
    seen: u64,
    clock: Clock,
    learner: Option<Learner<D, P>>,
    watch: Option<Watch<D, P>>,
}

impl<D: Density, P: Proportions + Clone> Stream<D, P> {
    /// A stream that has seen no rows.
    pub fn new(density: D, proportions: P) -> Self {
        let options = Options { window: None, warm_up: None, half_life: None, max_clusters: 32 };
        Self {
            density,
            proportions,
            options,
            feature_names: Vec::new(),
            recent: Vec::new(),
            waiting: 0,
            seen: 0,
            clock: Clock::default(),
            learner: None,
            watch: None,
        }
    }

    /// A stream that knows the clusters, the kinds and the preparation of `model`, which was learnt
    /// on another test. It takes raw rows. The known clusters keep their shapes, and only their
    /// `proportions` are learnt anew.
    ///
    /// # Errors
    /// If the model takes a moving median, which looks ahead.
    pub fn start_from(model: &MixtureModel<D, P>, proportions: P) -> Result<Self> {
        let looks_ahead = model.transform().is_some_and(|steps| steps.uses_median());
        require(
            !looks_ahead,
            "the model's moving median",
            "set",
            "left out for a stream, which cannot look ahead",
        )?;
        let watch = Some(Watch { known: model.clone(), pace: Pace::default() });
        let stream = Self::new(model.density.clone(), proportions);
        let max_clusters = (model.n_clusters() + stream.options.max_clusters).min(MAX_CLUSTERS);
        Ok(Self { feature_names: model.feature_names.clone(), watch, ..stream }
            .max_clusters(max_clusters))
    }

    /// The model that it [started from](Self::start_from), if any.
    pub fn known_model(&self) -> Option<&MixtureModel<D, P>> {
        self.watch.as_ref().map(|watch| &watch.known)
    }

    /// Sets how many recent rows are searched for a new cluster. By default 500, or 8 for each
    /// parameter of a cluster if that is more.
    #[must_use]
    pub fn window(self, rows: usize) -> Self {
        Self { options: Options { window: Some(rows), ..self.options }, ..self }
    }

    /// Sets how many rows make the first model; half a window by default.
    #[must_use]
    pub fn warm_up(self, rows: usize) -> Self {
        Self { options: Options { warm_up: Some(rows), ..self.options }, ..self }
    }

    /// Lets the densities follow a drift: a row counts half once this many more have come. The
    /// onsets are never forgotten.
    #[must_use]
    pub fn half_life(self, rows: f64) -> Self {
        Self { options: Options { half_life: Some(rows), ..self.options }, ..self }
    }

    /// Sets the most clusters; 32 by default.
    #[must_use]
    pub fn max_clusters(self, max_clusters: usize) -> Self {
        Self { options: Options { max_clusters, ..self.options }, ..self }
    }

    /// Names the features, or checks the names if the stream has some already.
    pub fn expect_features(&mut self, names: &[String]) -> Result<()> {
        if self.feature_names.is_empty() {
            check_count("features", names.len(), MAX_FEATURES)?;
            self.feature_names = names.to_vec();
        }
        let expected = self.known_model().map_or(&self.feature_names[..], |it| it.feature_names());
        let same = names == expected;
        require(
            same,
            "the list of features",
            names.join(", "),
            &format!("as before: {}", expected.join(", ")),
        )
    }

    /// The number of rows so far.
    pub fn n_rows(&self) -> u64 {
        self.seen
    }

    /// The model as of the last step; `None` during the warm-up. Clusters count by birth.
    pub fn model(&self) -> Option<&MixtureModel<D, P>> {
        self.learner.as_ref().map(|learner| &learner.model)
    }

    /// Takes a batch of rows, which should follow the earlier ones in time; see
    /// [`Event::ClockJump`]. A batch with a bad row is refused whole.
    ///
    /// The rows bring any covariates and groups that the parts read. Parts that take their groups
    /// from the rows keep those of the warm-up.
    pub fn update(&mut self, batch: &Dataset) -> Result<Vec<Event>> {
        self.expect_features(batch.feature_names())?;
        let prepared = self.known_model().map(|model| model.prepare(batch)).transpose()?;
        let batch = prepared.as_deref().unwrap_or(batch);
        require(batch.known().is_none(), "a row's cluster", "given", "unknown in a stream")?;
        check_rows(self.parts().0, batch)?;
        self.check_context(batch)?;
        let time = |i: usize| batch.times().map(|times| times[i]);
        (0..batch.n_rows())
            .try_for_each(|i| self.check(i, time(i), &batch.row(i), batch.weight(i)))?;
        let mut events = Vec::new();
        for i in 0..batch.n_rows() {
            let context = RowContext::of(batch, i);
            events.extend(self.take(time(i), batch.row(i), batch.weight(i), context)?);
        }
        Ok(events)
    }

    /// Takes one row without covariates or a group. A bad row is refused, and the stream can go on without it.
    pub fn push(&mut self, time: Option<f64>, features: &[f64], weight: f64) -> Result<Vec<Event>> {
        if let Some(j) = features.iter().position(|x| x.is_nan()) {
            let column = self.feature_names.get(j).cloned();
            let column = column.unwrap_or_else(|| default_names(j + 1).remove(j));
            return Err(Error::NotFinite { row: self.seen as usize, column, value: features[j] });
        }
        self.push_incomplete(time, features, weight)
    }

    /// As [`push`](Self::push), where NaN stands for a missing feature.
    pub fn push_incomplete(
        &mut self,
        time: Option<f64>,
        features: &[f64],
        weight: f64,
    ) -> Result<Vec<Event>> {
        if self.feature_names.is_empty() {
            self.expect_features(&default_names(features.len()))?;
        }
        let row = self.seen as usize;
        let prepared = self.prepared(features)?;
        let features = prepared.as_deref().unwrap_or(features);
        self.check(row, time, features, weight)?;
        let mut alone = Dataset::from_row(features, &self.feature_names);
        if let Some(time) = time {
            alone = alone.with_times([time])?;
        }
        self.check_context(&alone)?;
        self.parts().0.check_support(&alone).map_err(|error| match error {
            Error::NotPositive { column, value, needed_by, .. } => {
                Error::NotPositive { row, column, value, needed_by }
            }
            Error::NotACount { column, value, most, needed_by, .. } => {
                Error::NotACount { row, column, value, most, needed_by }
            }
            other => other,
        })?;
        self.take(time, features.to_vec(), weight, RowContext::default())
    }

    /// Takes a step now with the rows that wait for one, even during the warm-up. Call it at the
    /// end of a stream.
    pub fn flush(&mut self) -> Result<Vec<Event>> {
        if self.waiting == 0 { Ok(Vec::new()) } else { self.step() }
    }

    /// A raw row as the known model's density sees it, if that differs.
    fn prepared(&self, features: &[f64]) -> Result<Option<Vec<f64>>> {
        let Some(steps) = self.known_model().and_then(|it| it.transform()) else { return Ok(None) };
        check_length("features", steps.input_names().len(), features.len())?;
        let raw =
            Dataset::from_incomplete_rows([features])?.with_feature_names(steps.input_names())?;
        Ok(Some(steps.apply(&raw)?.row(0)))
    }

    /// The parts, with any settings that they took from the warm-up.
    fn parts(&self) -> (&D, &P) {
        match self.model() {
            Some(model) => (&model.density, &model.proportions),
            None => (&self.density, &self.proportions),
        }
    }

    fn check_context(&self, rows: &Dataset) -> Result<()> {
        let (density, proportions) = self.parts();
        let mut inputs = [density.context(), proportions.context()].concat();
        for input in &mut inputs {
            // A part that has no groups yet takes them from the warm-up.
            if let Input::Group(names) = input
                && names.is_empty()
            {
                *names = rows.group_names().to_vec();
            }
        }
        rows.require_context(&inputs)
    }

    fn check(&self, row: usize, time: Option<f64>, features: &[f64], weight: f64) -> Result<()> {
        check_length("features", self.feature_names.len(), features.len())?;
        check_non_negative("a weight", weight)?;
        match time {
            Some(time) => check_finite("a time", time)?,
            None if self.proportions.uses_time() => return Err(Error::NoTimes),
            None => {}
        }
        let named = features.iter().zip(self.feature_names.iter().map(String::as_str));
        let takes_missing = self.density.describe().takes_gaps();
        match named
            .filter(|(x, _)| !(takes_missing && x.is_nan()))
            .chain([(&weight, "weight"), (&time.unwrap_or(0.0), "time")])
            .find(|(x, _)| x.is_nan() || x.abs() > LARGEST_VALUE)
        {
            Some((&value, name)) if !value.is_finite() => {
                Err(Error::NotFinite { row, column: name.to_owned(), value })
            }
            Some((_, name)) => Err(Error::OutOfRange { column: name.to_owned() }),
            None => Ok(()),
        }
    }

    fn window_rows(&self) -> usize {
        let for_parameters =
            || ROWS_A_PARAMETER * self.density.n_parameters(1, self.feature_names.len());
        self.options
            .window
            .unwrap_or_else(|| for_parameters().clamp(DEFAULT_WINDOW.0, DEFAULT_WINDOW.1))
    }

    fn check_options(&self) -> Result<()> {
        let Options { warm_up, half_life, max_clusters, .. } = self.options;
        let window = self.window_rows();
        require(
            (40..=1_000_000).contains(&window),
            "the window",
            window,
            "between 40 and a million rows",
        )?;
        let warm_up = warm_up.unwrap_or(window / 2);
        require(
            (10..=1_000_000).contains(&warm_up),
            "the warm-up",
            warm_up,
            "between 10 and a million rows",
        )?;
        half_life.into_iter().try_for_each(|rows| check_positive("the half-life", rows))?;
        let named = self.density.describe().names_clusters();
        require(
            !named,
            "a prior on one cluster",
            "set",
            "left out of a stream, whose clusters are not known",
        )?;
        check_count("clusters", max_clusters, MAX_CLUSTERS)
    }

    fn take(
        &mut self,
        time: Option<f64>,
        x: Vec<f64>,
        weight: f64,
        context: RowContext,
    ) -> Result<Vec<Event>> {
        if self.learner.is_none() {
            self.check_options()?;
        }
        let given = time.unwrap_or(self.seen as f64);
        self.seen += 1;
        let mut events = Vec::new();
        if weight > 0.0 {
            let has_jumped = self.clock.follow(given, &self.recent);
            let shift = self.clock.shift;
            let time = given + shift;
            events.extend(has_jumped.then_some(Event::ClockJump { detected_at: time, shift }));
            self.recent.push(Row { time, weight, x, context });
            self.waiting += 1;
            events.extend(self.watch.as_mut().and_then(|watch| watch.pace.push(time, weight)));
        }
        if self.waiting >= self.rows_a_step() {
            events.extend(self.step()?);
        }
        Ok(events)
    }

    fn rows_a_step(&self) -> usize {
        let window = self.window_rows();
        if self.learner.is_none() {
            let known = self.known_model().map(|it| KNOWN_WARM_UP.max(2 * it.n_clusters()));
            return self.options.warm_up.or(known).unwrap_or(window / 2);
        }
        let rows = (self.seen / STEPS_A_STREAM) as usize;
        rows.clamp(window / STEPS_A_WINDOW.1, window / STEPS_A_WINDOW.0)
    }

    fn step(&mut self) -> Result<Vec<Event>> {
        let mut events = self.learn()?;
        if let Some((watch, learner)) = self.watch.as_ref().zip(self.learner.as_mut()) {
            watch.name(learner, &mut events);
        }
        Ok(events)
    }

    fn learn(&mut self) -> Result<Vec<Event>> {
        self.check_options()?;
        let (window, detected_at) = (self.window_rows(), self.recent[self.recent.len() - 1].time);
        self.waiting = 0;
        let Some(learner) = &mut self.learner else {
            let data = rows::dataset(&self.recent, &self.feature_names)?;
            let learner = match &self.watch {
                Some(watch) => Learner::knowing(&watch.known, &self.proportions, &data)?,
                None => Learner::new(
                    &self.density,
                    &self.proportions,
                    &data,
                    self.options.max_clusters,
                )?,
            };
            let k = learner.model.n_clusters();
            self.learner = Some(learner);
            return Ok(vec![Event::Ready { detected_at, k }]);
        };
        learner.extend_timeline(&self.recent);
        let leaving: Vec<Row> =
            self.recent.drain(..self.recent.len().saturating_sub(window)).collect();
        learner.retire(leaving, self.options.half_life, SAMPLED_WINDOWS * window)?;
        learner.step(&self.recent, self.options.max_clusters)
    }
}
