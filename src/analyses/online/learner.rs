//! The stepwise EM of a stream: a model, and the sums of the rows that have left the window.

use super::assign::{Assigned, assign};
use super::birth::{self, Candidate};
use super::floored::Floored;
use super::history::{self, Bin};
use super::past::Past;
use super::rows::{Row, dataset};
use super::significance::{MARGIN, is_scattered, redundancy};
use super::{Event, onset, warm_up};
use crate::data::{Dataset, Summary};
use crate::density::{Density, Sums};
use crate::detect::Novelty;
use crate::em::{ProportionStep, State, TimeTable};
use crate::error::Result;
use crate::evidence::{Survey, onset_times};
use crate::init::fit_proportions;
use crate::model::MixtureModel;
use crate::optimiser::Scoring;
use crate::proportion::Proportions;

/// The level of an onset's test. It is stricter than in a batch, since the question is put often.
const LEVEL: f64 = 0.004;
/// The steps that a new cluster is given to find its shape: four windows of rows at least.
const BURN_IN_STEPS: u64 = 80;
/// The steps to wait after a birth has failed, since confirming one is costly.
const STEPS_AFTER_FAILED_BIRTH: u64 = 4;
/// A new cluster with more rows of the sample than this was there before.
const STRAY_ROWS: f64 = 3.0;
/// A climb from the last θ can stay on a poor peak, so every so many steps one starts afresh: often
/// in a young stream, and seldom once each step changes little.
const RESTART_EVERY: (u64, u64) = (16, 256);
/// The steps for which a stream counts as young.
const EARLY_STEPS: u64 = 1024;
/// The most steps of such a climb, and the gain at which it ends.
const RESTART_LIMITS: (usize, f64) = (30, 1e-3);

#[derive(Clone, Debug)]
pub(super) struct Learner<D: Density, P> {
    pub model: MixtureModel<D, P>,
    pub past: Past,
    /// The first clusters, which come from a saved model and keep their shapes.
    pub held: usize,
}

impl<D: Density, P: Proportions + Clone> Learner<D, P> {
    /// From the rows of the warm-up.
    pub fn new(density: &D, proportions: &P, data: &Dataset, max_clusters: usize) -> Result<Self> {
        let model = warm_up::fit(density, proportions, data, max_clusters)?;
        Self::of(model, data, 0)
    }

    /// From the clusters of a saved model, and the rows of the warm-up as it prepares them.
    pub fn knowing(known: &MixtureModel<D, P>, proportions: &P, data: &Dataset) -> Result<Self> {
        Self::of(warm_up::date(known.clone(), proportions, data)?, data, known.n_clusters())
    }

    fn of(model: MixtureModel<D, P>, data: &Dataset, held: usize) -> Result<Self> {
        let sums = Sums::zeros(&model.density, model.n_clusters(), data.n_features());
        Ok(Self { model, past: Past::new(Summary::of(data)?, sums), held })
    }

    /// Stretches the model's time over the `recent` rows, which leaves its curves where they are.
    pub fn extend_timeline(&mut self, recent: &[Row]) {
        let mut times: Vec<f64> = recent.iter().map(|row| row.time).collect();
        times.sort_unstable_by(f64::total_cmp);
        let layout = &mut self.model.layout;
        let values = layout.in_user_units(&self.model.theta);
        layout.timeline = layout.timeline.extended(times);
        self.model.theta = layout.rescaled(&values);
    }

    fn dataset<'a>(
        &self,
        rows: impl IntoIterator<Item = &'a Row, IntoIter: Clone>,
    ) -> Result<Dataset> {
        dataset(rows, &self.model.feature_names)
    }

    /// The sample of the past, then the `recent` rows.
    fn sample_and(&self, recent: &[Row]) -> Result<Dataset> {
        self.dataset(self.past.sample.rows().chain(recent))
    }

    /// Scales the past's sums by `keep`, and adds `data` to the past.
    fn add_to_past(&mut self, data: &Dataset, keep: f64) -> Result<()> {
        let Assigned { sums, bins, .. } = assign(&self.model, data)?;
        self.past.sums.iter_mut().zip(&sums).for_each(|(past, sums)| past.blend(keep, 1.0, sums));
        self.past.history.extend(bins);
        history::compress(&mut self.past.history);
        Ok(())
    }

    /// Puts the sample, as the model now assigns it, in the place of the past's sums.
    fn rebuild_past_from_sample(&mut self) -> Result<()> {
        self.past.history.clear();
        self.add_to_past(&self.sample_and(&[])?, 0.0)
    }

    /// Adds the rows that leave the window to the past, for good.
    pub fn retire(
        &mut self,
        rows: Vec<Row>,
        half_life: Option<f64>,
        capacity: usize,
    ) -> Result<()> {
        if !rows.is_empty() {
            let keep = half_life.map_or(1.0, |half_life| (-(rows.len() as f64) / half_life).exp2());
            self.add_to_past(&self.dataset(&rows)?, keep)?;
        }
        rows.into_iter().for_each(|row| self.past.sample.offer(row, capacity));
        Ok(())
    }

    /// One EM iteration over the past and the window, with a look for a new cluster and for onsets.
    pub fn step(&mut self, recent: &[Row], max_clusters: usize) -> Result<Vec<Event>> {
        let detected_at = recent[recent.len() - 1].time;
        let window = self.dataset(recent)?;
        let mut assigned = assign(&self.model, &window)?;
        let mut events = Vec::new();
        self.past.steps += 1;
        if self.model.n_clusters() < max_clusters && self.try_birth(recent, &window, &assigned)? {
            events.push(Event::Birth {
                detected_at,
                cluster: self.model.n_clusters() - 1,
                kind: None,
            });
            assigned = assign(&self.model, &window)?;
        }
        let newest = self.model.n_clusters() - 1;
        if self.past.is_in_burn_in(newest) && self.are_sums_stale(recent)? {
            self.rebuild_past_from_sample()?;
        }

        let rising = onset::rising_clusters(&self.past, &assigned.sums);
        self.update_densities(&assigned.sums)?;
        let risen = self.risen(rising, recent, &window, &assigned)?;
        let onsets = self.confirmed(&risen, recent)?;
        let every = if self.past.steps < EARLY_STEPS { RESTART_EVERY.0 } else { RESTART_EVERY.1 };
        let afresh = !onsets.is_empty() || self.past.steps.is_multiple_of(every);
        self.update_proportions(recent, &assigned.bins, afresh)?;
        for (cluster, time) in onsets {
            self.past.announced[cluster] = true;
            events.push(Event::Onset { time, detected_at, cluster, kind: None });
        }
        Ok(events)
    }

    /// Those of the `risen` clusters that set in by the detector and the dating of a batch fit, each
    /// with its time. That is costly, so every fourth denial makes it wait a step longer.
    fn confirmed(&mut self, risen: &[usize], recent: &[Row]) -> Result<Vec<(usize, f64)>> {
        let (denials, until) = self.past.denied.unwrap_or((0, 0));
        if risen.is_empty() || self.past.steps < until {
            return Ok(Vec::new());
        }
        let (model, rows) = (&self.model, self.sample_and(recent)?);
        let survey = Survey::of(&rows, &model.density, &model.proportions, &Novelty, LEVEL)?;
        let weights = assign(model, &rows)?.sums;
        let shares: Vec<f64> =
            weights.iter().map(|sums| sums.weight / rows.total_weight()).collect();
        let times = onset_times(&Floored(&model.proportions).mixture(model), &shares, &survey);
        let onsets: Vec<_> = risen.iter().filter_map(|&it| Some((it, times[it]?))).collect();
        let count = (denials + 1).min(4 * RESTART_EVERY.1);
        self.past.denied = onsets.is_empty().then_some((count, self.past.steps + 1 + denials / 4));
        Ok(onsets)
    }

    /// Those of the `rising` clusters that have clearly risen, by a test that is cheap enough for
    /// every step.
    fn risen(
        &self,
        rising: Vec<usize>,
        recent: &[Row],
        window: &Dataset,
        assigned: &Assigned,
    ) -> Result<Vec<usize>> {
        if rising.is_empty() {
            return Ok(Vec::new());
        }
        let rows = self.sample_and(recent)?;
        let of_window = redundancy(window, &assigned.labels(recent.len()));
        let test = |&cluster: &usize| {
            let (now, before) = (assigned.sums[cluster].weight, self.past.sums[cluster].weight);
            let redundancy = if is_scattered(&assigned.posteriors_of(cluster, window)) {
                1.0
            } else if self.past.is_in_burn_in(cluster) {
                // Its birth has allowed for correlation, unless this is one of several runs of it.
                of_window.min(1.0 + before / window.row_weight())
            } else {
                of_window
            };
            let in_window = if cluster < self.held { 0.0 } else { now / (now + before) };
            let needed = onset::required_evidence(&self.model, in_window, redundancy);
            onset::has_risen(&self.model, &rows, recent.len(), cluster, needed)
        };
        Ok(rising.into_iter().filter(test).collect())
    }

    /// Whether an M-step on the sample and the window alone gains far more than chance would. A
    /// cluster that is born too wide claims wrong rows, and the sums would keep it so.
    fn are_sums_stale(&self, recent: &[Row]) -> Result<bool> {
        if self.past.sample.rows().len() == 0 {
            return Ok(false);
        }
        let (rows, shape) = (self.sample_and(recent)?, Floored(&self.model.proportions));
        let mut model = self.model.clone();
        let before = shape.mixture(&model).expect(&rows, &mut []);
        model.density.maximise(&mut model.components, &before.sums, &self.past.summary)?;
        let after = shape.mixture(&model).expect(&rows, &mut []);
        let gain = after.log_likelihood - before.log_likelihood;
        let parameters = model.density.n_parameters(model.n_clusters(), rows.n_features());
        // The more alike the sample and the sums, the less there is to lose.
        let sampled: f64 = self.past.sample.rows().map(|row| row.weight).sum();
        let summed: f64 = self.past.sums.iter().map(|sums| sums.weight).sum();
        let lost = 1.0 - sampled.min(summed) / sampled.max(summed);
        Ok(gain > lost * (parameters as f64 + MARGIN) * rows.row_weight())
    }

    /// The M-step on the sums of the past and of the `window`.
    fn update_densities(&mut self, window: &[Sums]) -> Result<()> {
        let mut totals = window.to_vec();
        totals
            .iter_mut()
            .zip(&self.past.sums)
            .for_each(|(total, past)| total.blend(1.0, 1.0, past));
        let mut components = self.model.components.clone();
        self.model.density.maximise(&mut components, &totals, &self.past.summary)?;
        components[..self.held].clone_from_slice(&self.model.components[..self.held]);
        self.move_to(components);
        Ok(())
    }

    fn move_to(&mut self, components: Vec<D::Component>) {
        let moves = self.model.components.iter().zip(&components);
        for (sums, (from, to)) in self.past.sums.iter_mut().zip(moves) {
            self.model.density.recentre(sums, from, to);
        }
        self.model.components = components;
    }

    /// Each cluster's weight through the whole stream. Bins would blur a context, so for
    /// proportions that read one the sample stands for the past.
    fn time_table(&self, recent: &[Row], window: &[Bin]) -> Result<TimeTable> {
        let (model, sample) = (&self.model, &self.past.sample);
        let timeline = &model.layout.timeline;
        if model.layout.context.is_empty() {
            return Ok(history::table(self.past.history.iter().chain(window), timeline));
        }
        let rows = self.sample_and(recent)?;
        let (assigned, context) = (assign(model, &rows)?, rows.context(&model.layout.context));
        let posteriors: Vec<_> =
            (0..model.n_clusters()).map(|k| assigned.posteriors_of(k, &rows)).collect();
        let times = rows.times().unwrap_or_default();
        let mut table = TimeTable::default();
        for row in rows.time_order() {
            let copies = if row < sample.rows().len() { sample.thinning() } else { 1.0 };
            let weights = posteriors.iter().map(|y| copies * rows.weight(row) * y[row]);
            table.push(timeline.rescale(times[row]), &context.row(row), weights.collect());
        }
        Ok(table)
    }

    fn update_proportions(&mut self, recent: &[Row], window: &[Bin], afresh: bool) -> Result<()> {
        let model = &self.model;
        if model.theta.is_empty() {
            return Ok(());
        }
        let (shape, optimiser) = (Floored(&model.proportions), Scoring::default());
        let step = ProportionStep::plain(&shape, model.layout.clone(), &optimiser);
        let table = self.time_table(recent, window)?;
        let start = step.clamped(model.theta.clone());
        let mut theta = step.improve(&table, &start, None, &mut self.past.optimiser_memory);
        if afresh {
            let climb = |theta| step.maximise(&table, theta, RESTART_LIMITS.0, RESTART_LIMITS.1);
            let (old, old_value) = climb(theta);
            let (new, new_value) = climb(fit_proportions(&step, table.clone())?);
            theta = if new_value > old_value { new } else { old };
        }
        self.model.theta = theta;
        Ok(())
    }

    /// Adds a cluster if the window asks for one, and the sample of the past agrees.
    fn try_birth(&mut self, recent: &[Row], window: &Dataset, assigned: &Assigned) -> Result<bool> {
        if self.past.steps < self.past.next_birth {
            return Ok(false);
        }
        let Some(candidate) = birth::candidate(&self.model, &self.past.summary, window, assigned)
        else {
            return Ok(false);
        };
        let is_born = self.add_if_confirmed(candidate, recent)?;
        if !is_born {
            self.past.next_birth = self.past.steps + STEPS_AFTER_FAILED_BIRTH;
        }
        Ok(is_born)
    }

    /// The clusters as they are and one more, with proportions that suit the `rows`.
    fn beside_held(&self, component: D::Component, rows: &Dataset) -> Option<State<D::Component>> {
        let mut larger = self.model.clone();
        larger.components.push(component);
        larger.layout = larger.layout.resized(&larger.proportions, larger.components.len());
        let layout = larger.layout.clone();
        let dated = warm_up::date(larger, &self.model.proportions, rows).ok()?;
        let theta = layout.rescaled(&dated.layout.in_user_units(&dated.theta));
        Some(State { components: dated.components, theta })
    }

    fn add_if_confirmed(
        &mut self,
        candidate: Candidate<D::Component>,
        recent: &[Row],
    ) -> Result<bool> {
        let rows = self.sample_and(recent)?;
        let summary = Summary::of(&rows)?;
        // A fit that confirms would move the held clusters, so the trial on the window decides.
        let larger = match self.held {
            0 => birth::confirm(&self.model, &summary, &rows, candidate),
            _ => self.beside_held(candidate.component, &rows),
        };
        let Some(State { components, theta }) = larger else { return Ok(false) };
        let k = components.len();
        self.move_to(components);
        self.model.layout = self.model.layout.resized(&self.model.proportions, k);
        self.model.theta = theta;
        self.past.summary = summary;
        self.past.add_cluster(Sums::zeros(&self.model.density, 1, rows.n_features()));
        self.past.settled_at = self.past.steps + BURN_IN_STEPS;

        // If the cluster was there before, the sums credit its rows to others.
        if self.past.sample.rows().len() > 0 {
            let sample = self.sample_and(&[])?;
            if assign(&self.model, &sample)?.sums[k - 1].weight > STRAY_ROWS * sample.row_weight() {
                self.rebuild_past_from_sample()?;
            }
        }
        Ok(true)
    }
}
