//! The stepwise EM of a stream: a model, and the sums of the rows that have left the window.

use serde::{Deserialize, Serialize};

use super::course::{self, Point};
use super::rows::{Row, Sample, dataset};
use super::{Event, birth, onset};
use crate::data::{Dataset, Summary};
use crate::density::{Density, Sums};
use crate::em::{Order, ProportionStep, State};
use crate::error::{Error, Result};
use crate::init::fit_proportions;
use crate::metrics::argmax;
use crate::model::{Builder, MixtureModel, Warning};
use crate::optimiser::Scoring;
use crate::proportion::{Layout, Proportions, Timeline};
use crate::simd;

/// Rows that share a point in time.
const ROWS_A_POINT: usize = 8;
/// The steps that a newborn cluster is given to find its shape: four windows of rows at least.
const INFANCY: u64 = 80;

#[derive(Clone, Debug)]
pub(super) struct Learner<D: Density, P> {
    pub model: MixtureModel<D, P>,
    pub past: Past,
}

/// All that is remembered beside the model and the window.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Past {
    pub summary: Summary,
    /// Relative to the model's components.
    pub sums: Vec<Sums>,
    pub course: Vec<Point>,
    pub sample: Sample,
    /// Whether each cluster's onset has been reported.
    pub announced: Vec<bool>,
    pub steps: u64,
    /// The step before which no birth is tried, after one that failed.
    pub next_birth: u64,
    /// The step at which the youngest cluster counts as settled.
    pub settled_at: u64,
    pub optimiser_memory: Vec<f64>,
}

/// The E-step of some rows.
struct Assigned {
    sums: Vec<Sums>,
    course: Vec<Point>,
    ln_p: Vec<simd::Column>,
}

impl<D: Density, P: Proportions + Clone> Learner<D, P> {
    /// Fits the warm-up with as many clusters as BIC asks for.
    pub fn new(density: &D, proportions: &P, data: &Dataset, max_clusters: usize) -> Result<Self> {
        let builder = |k| Builder::new(density.clone(), proportions.clone(), k).tol(1e-6);
        let fit = |k| builder(k).fit(data);
        let mut best = fit(1)?;
        for k in 2..=max_clusters.min(data.n_rows() / 10) {
            let fit = fit(k)?;
            let empty = |warning: &Warning| matches!(warning, Warning::EmptyCluster { .. });
            let sound = fit.merit == fit.objective() && !fit.warnings().iter().any(empty);
            if sound && fit.bic() < best.bic() {
                best = fit;
            } else if k > best.n_clusters() + 1 {
                break;
            }
        }
        // The first cluster can never rise, so it must be the one that is commonest at first.
        let mut labels = best.labels(data)?;
        let early = |k: usize| labels[..labels.len() / 4].iter().filter(|&&at| at == k).count();
        let commonest = argmax((0..best.n_clusters()).map(|k| early(k) as f64));
        if commonest != 0 {
            let swappable = labels.iter_mut().filter(|label| [0, commonest].contains(label));
            swappable.for_each(|label| *label = commonest - *label);
            best = builder(best.n_clusters()).start_from_partition(labels).fit(data)?;
        }
        let past = Past {
            summary: Summary::of(data)?,
            sums: Sums::zeros(density, best.n_clusters(), data.n_features()),
            course: Vec::new(),
            sample: Sample::default(),
            announced: vec![false; best.n_clusters()],
            steps: 0,
            next_birth: 0,
            settled_at: 0,
            optimiser_memory: Vec::new(),
        };
        Ok(Self { model: best.into_model(), past })
    }

    /// Stretches the model's time over `fresh` rows, which leaves its curves where they are.
    pub fn extend_timeline(&mut self, fresh: &[Row], seen: u64) {
        let (first, last) = self.model.span().into_inner();
        let (first, last) =
            fresh.iter().fold((first, last), |(a, b), row| (a.min(row.time), b.max(row.time)));
        let values = self.model.layout.in_user_units(&self.model.theta);
        self.model.layout.timeline = Timeline::new(first, last, seen as f64);
        self.model.theta = self.model.layout.rescaled(&values);
    }

    fn assign(&self, data: &Dataset) -> Result<Assigned> {
        let (mixture, k) = (self.model.mixture(), self.model.n_clusters());
        let sums = Sums::zeros(&self.model.density, k, data.n_features());
        let mut assigned = Assigned { sums, course: Vec::new(), ln_p: Vec::new() };
        let (times, weights) = (data.times().unwrap_or_default(), |b| data.block_weights(b));
        mixture.visit(data, 0..data.n_blocks(), &weights, Order::Value, &mut |block| {
            mixture.accumulate(&block, &mut assigned.sums);
            assigned.ln_p.push(*block.ln_p);
            for (at, times) in times[data.block_rows(block.b)].chunks(ROWS_A_POINT).enumerate() {
                let weights = block
                    .y
                    .iter()
                    .map(|y| y[at * ROWS_A_POINT..][..times.len()].iter().sum())
                    .collect();
                assigned
                    .course
                    .push(Point { time: times.iter().sum::<f64>() / times.len() as f64, weights });
            }
        });
        match assigned.ln_p.iter().flat_map(|ln_p| ln_p.iter()).all(|ln_p| ln_p.is_finite()) {
            true => Ok(assigned),
            false => Err(Error::Numerical(
                "a recent row has zero density under every cluster; check its units".into(),
            )),
        }
    }

    fn remember(&mut self, data: &Dataset, keep: f64) -> Result<()> {
        let Assigned { sums, course, .. } = self.assign(data)?;
        self.past.sums.iter_mut().zip(&sums).for_each(|(past, sums)| past.blend(keep, 1.0, sums));
        self.past.course.extend(course);
        course::compress(&mut self.past.course);
        Ok(())
    }

    /// Puts the sample, as the model now assigns it, in the place of the past's sums.
    fn recall_from_sample(&mut self) -> Result<()> {
        self.past.course.clear();
        self.remember(&dataset(self.past.sample.rows(), &self.model.feature_names)?, 0.0)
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
            self.remember(&dataset(&rows, &self.model.feature_names)?, keep)?;
        }
        rows.into_iter().for_each(|row| self.past.sample.offer(row, capacity));
        Ok(())
    }

    /// One EM iteration over the past and the window, with a look for a new cluster and for onsets.
    pub fn step(&mut self, recent: &[Row], max_clusters: usize) -> Result<Vec<Event>> {
        let (window, detected_at) =
            (dataset(recent, &self.model.feature_names)?, recent[recent.len() - 1].time);
        let (mut assigned, mut events) = (self.assign(&window)?, Vec::new());
        self.past.steps += 1;
        if self.model.n_clusters() < max_clusters
            && self.past.steps >= self.past.next_birth
            && let Some(candidate) =
                birth::candidate(&self.model, &self.past.summary, &window, &assigned.ln_p)
        {
            if self.adopt(candidate, recent)? {
                events.push(Event::Birth { detected_at, cluster: self.model.n_clusters() - 1 });
                assigned = self.assign(&window)?;
            } else {
                self.past.next_birth = self.past.steps + 4;
            }
        }
        if self.past.steps < self.past.settled_at && self.is_misled(recent)? {
            self.recall_from_sample()?;
        }

        let rising = onset::suspects(&self.past, &assigned.sums);
        let mut components = self.model.components.clone();
        let mut totals = assigned.sums.clone();
        totals
            .iter_mut()
            .zip(&self.past.sums)
            .for_each(|(total, past)| total.blend(1.0, 1.0, past));
        self.model.density.maximise(&mut components, &totals, &self.past.summary)?;
        self.move_to(components);

        let mut onsets = Vec::new();
        if !rising.is_empty() {
            let rows = self.past.sample.rows().chain(recent);
            let rows = dataset(rows, &self.model.feature_names)?;
            for cluster in rising {
                let young = assigned.sums[cluster].weight / totals[cluster].weight;
                onsets.extend(
                    onset::since(&self.model, &rows, recent.len(), cluster, young)
                        .map(|time| (cluster, time)),
                );
            }
        }
        // A climb from the last θ can stay on a poor peak, so now and then one starts afresh.
        let interval = if self.past.steps < 1024 { 16 } else { 256 };
        self.update_proportions(
            &assigned.course,
            !onsets.is_empty() || self.past.steps.is_multiple_of(interval),
        )?;
        for (cluster, since) in onsets {
            self.past.announced[cluster] = true;
            let time = self.model.appears().get(cluster).copied().unwrap_or(since).min(detected_at);
            events.push(Event::Onset { time, detected_at, cluster });
        }
        Ok(events)
    }

    /// Whether an M-step on the sample and the window alone gains far more than chance would. A
    /// cluster that is born too wide claims wrong rows, and the sums would keep it so.
    fn is_misled(&self, recent: &[Row]) -> Result<bool> {
        if self.past.sample.rows().len() == 0 {
            return Ok(false);
        }
        let rows = dataset(self.past.sample.rows().chain(recent), &self.model.feature_names)?;
        let mut model = self.model.clone();
        let before = model.mixture().expect(&rows, &mut []);
        model.density.maximise(&mut model.components, &before.sums, &self.past.summary)?;
        let gain = model.mixture().expect(&rows, &mut []).log_likelihood - before.log_likelihood;
        let parameters = model.density.n_parameters(model.n_clusters(), rows.n_features());
        // The more alike the sample and the sums, the less there is to lose.
        let sampled: f64 = self.past.sample.rows().map(|row| row.weight).sum();
        let summed: f64 = self.past.sums.iter().map(|sums| sums.weight).sum();
        let lost = 1.0 - sampled.min(summed) / sampled.max(summed);
        Ok(gain > lost * (parameters as f64 + birth::MARGIN) * birth::row_weight(&rows))
    }

    fn move_to(&mut self, components: Vec<D::Component>) {
        for ((sums, from), to) in
            self.past.sums.iter_mut().zip(&self.model.components).zip(&components)
        {
            self.model.density.recentre(sums, from, to);
        }
        self.model.components = components;
    }

    fn update_proportions(&mut self, window: &[Point], afresh: bool) -> Result<()> {
        let (model, optimiser) = (&self.model, Scoring::default());
        if model.theta.is_empty() {
            return Ok(());
        }
        let step = ProportionStep::plain(&model.proportions, model.layout.clone(), &optimiser);
        let table = course::table(self.past.course.iter().chain(window), &model.layout.timeline);
        let mut theta = step.improve(
            &table,
            &step.clamped(model.theta.clone()),
            None,
            &mut self.past.optimiser_memory,
        );
        if afresh {
            let [old, new] = [theta, fit_proportions(&step, table.clone())?]
                .map(|theta| step.maximise(&table, theta, 30, 1e-3));
            theta = if new.1 > old.1 { new.0 } else { old.0 };
        }
        self.model.theta = theta;
        Ok(())
    }

    /// Adds the candidate if it also pays over the sample of the past and the window together.
    fn adopt(&mut self, candidate: birth::Candidate<D::Component>, recent: &[Row]) -> Result<bool> {
        let names = self.model.feature_names.clone();
        let rows = dataset(self.past.sample.rows().chain(recent), &names)?;
        let summary = Summary::of(&rows)?;
        let Some(State { components, theta }) =
            birth::confirm(&self.model, &summary, &rows, candidate)
        else {
            return Ok(false);
        };
        let k = components.len();
        self.move_to(components);
        self.model.layout = Layout::new(&self.model.proportions, k, self.model.layout.timeline);
        (self.model.theta, self.past.summary) = (theta, summary);
        self.past.sums.extend(Sums::zeros(&self.model.density, 1, names.len()));
        self.past.course.iter_mut().for_each(|point| point.weights.push(0.0));
        self.past.announced.push(false);
        self.past.settled_at = self.past.steps + INFANCY;

        // If the cluster was there before, the sums credit its rows to others. The sample then
        // takes their place.
        if self.past.sample.rows().len() > 0 {
            let sample = dataset(self.past.sample.rows(), &names)?;
            if self.assign(&sample)?.sums[k - 1].weight
                > 3.0 * sample.total_weight() / sample.n_rows() as f64
            {
                self.recall_from_sample()?;
            }
        }
        Ok(true)
    }
}
