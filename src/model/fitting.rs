//! The course of a fit: check, search, finish the winner, and number its clusters.

use std::borrow::Cow;
use std::sync::atomic::AtomicBool;

use rand::Rng;

use super::builder::{Given, MAX_CLUSTERS, check_count};
use super::search::{Entry, Outcome, Search, Watch, conclude, merit};
use super::{Builder, Fit, MixtureModel, Warning, numbering, outliers, warning};
use crate::data::{Dataset, Summary};
use crate::density::Density;
use crate::em::{Limits, Problem, Run, State, StopReason};
use crate::error::{Error, Result, check_length, require};
use crate::init::{self, Canvas, Numbering, random_stream};
use crate::preprocess::Transform;
use crate::proportion::{Layout, Proportions, Timeline};

/// The search sees about this many rows at most, unless the clusters need more.
const SEARCH_ROWS: usize = 24_000;

/// Rows ready for EM.
pub(crate) struct Prepared<'a> {
    /// The rows of positive weight, after preprocessing.
    pub data: Cow<'a, Dataset>,
    pub summary: Summary,
    pub transform: Option<Transform>,
    /// The number of rows given, and which of them were kept if not all.
    pub n_rows: usize,
    kept: Option<Vec<usize>>,
}

impl<'a> Prepared<'a> {
    pub fn new(
        raw: &'a Dataset,
        transform: Option<Transform>,
        density: &impl Density,
    ) -> Result<Self> {
        let mut data = match &transform {
            Some(transform) => Cow::Owned(transform.apply(raw)?),
            None => Cow::Borrowed(raw),
        };
        density.check_support(&data)?;
        let total = data.total_weight();
        require(
            total == 0.0 || (1e-100..1e100).contains(&total),
            "the total weight",
            total,
            "between 1e-100 and 1e100",
        )?;
        let kept = raw.weights().filter(|weights| weights.contains(&0.0));
        let kept = kept
            .map(|weights| (0..weights.len()).filter(|&i| weights[i] > 0.0).collect::<Vec<_>>());
        if let Some(rows) = &kept {
            data = Cow::Owned(data.select_rows(rows)?);
        }
        Ok(Self { summary: Summary::of(&data)?, data, transform, n_rows: raw.n_rows(), kept })
    }

    /// The weight that counts as one row: 1, unless the weights are mere fractions.
    pub fn row_weight(&self) -> f64 {
        (self.data.total_weight() / self.data.n_rows() as f64).min(1.0)
    }
}

impl<D: Density, P: Proportions + Clone> Builder<D, P> {
    /// Fits the model. A fit that has not converged is returned too, and says so.
    pub fn fit(&self, data: &Dataset) -> Result<Fit<D, P>> {
        self.settings.install(|| self.fit_prepared(&self.prepare(data)?, &[]))
    }

    pub(crate) fn prepare<'a>(&self, data: &'a Dataset) -> Result<Prepared<'a>> {
        let transform = match (&self.given, &self.settings.preprocess) {
            (Some(Given::Model(model)), _) if model.transform.is_some() => model.transform.clone(),
            (_, preprocess) => {
                preprocess.as_ref().map(|preprocess| preprocess.fit(data)).transpose()?
            }
        };
        Prepared::new(data, transform, &self.density)
    }

    /// As [`fit`](Self::fit), with further starts from fits that have other numbers of clusters.
    pub(crate) fn fit_prepared(
        &self,
        rows: &Prepared<'_>,
        neighbours: &[&MixtureModel<D, P>],
    ) -> Result<Fit<D, P>> {
        let (data, summary, k) = (rows.data.as_ref(), &rows.summary, self.k);
        check_count("clusters", k, MAX_CLUSTERS)?;
        if data.n_rows() < k {
            return Err(Error::TooFewRows { rows: data.n_rows(), k });
        }
        data.check_known_clusters(k)?;
        self.density.validate(&vec![self.density.initial(summary)?; k], data.n_features())?;
        let layout = Layout::new(&self.proportions, k, Timeline::of(data, &self.proportions)?);
        let proportions = self.settings.step(&self.proportions, layout)?;
        let problem = Problem { data, summary, density: &self.density, proportions };

        let watch = Watch { settings: &self.settings, stopped: AtomicBool::new(false) };
        let Outcome { mut run, winner, reached, mut records, outlier_share } = match &self.given {
            Some(given) => conclude(vec![Entry::new("given", given.state(&problem, rows))], 0.0)?,
            None => search(&problem, rows, &watch, neighbours)?,
        };
        let mut limits = self.settings.limits;
        let interrupted = watch.is_stopped();
        if interrupted {
            limits = Limits { max_iterations: run.history.len(), ..limits };
        }
        let stop = run.advance(&problem, limits, &|run| watch.report(run, winner, true))?;
        let stop = if interrupted { StopReason::Interrupted } else { stop };
        (records[winner].objective, records[winner].iterations) =
            (Some(run.objective), run.history.len());

        let in_order =
            numbering::by_appearance(&problem, &mut run, !self.settings.holds.is_empty());
        let mut warnings =
            warning::collect(&problem, &run, stop, &records, rows.row_weight(), in_order);
        warnings.extend(outlier_share.map(|share| Warning::OutliersInTails { share }));
        let merit = merit(&problem, &run, rows.row_weight());
        let State { components, theta } = run.state;
        let model = MixtureModel {
            density: self.density.clone(),
            proportions: self.proportions.clone(),
            components,
            layout: problem.proportions.layout.clone(),
            theta,
            feature_names: data.feature_names().to_vec(),
            transform: rows.transform.clone(),
            metadata: Default::default(),
        };
        let total_weight = data.total_weight();
        Ok(Fit {
            n_rows: rows.n_rows,
            total_weight,
            merit,
            n_parameters: self.density.n_parameters(k, data.n_features())
                + problem.proportions.n_free(),
            entropy: model.assignment_entropy(data),
            shares: run.weights.iter().map(|weight| weight / total_weight).collect(),
            log_likelihoods: run.history.iter().map(|step| step.0).collect(),
            objectives: run.history.iter().map(|step| step.1).collect(),
            stop,
            warnings,
            starts: records,
            winner,
            reached,
            settings: self.settings.clone(),
            model,
        })
    }
}

impl<D: Density, P: Proportions> Given<D, P> {
    fn state(&self, problem: &Problem<'_, D>, rows: &Prepared<'_>) -> Result<State<D::Component>> {
        let (k, step) = (problem.n_clusters(), &problem.proportions);
        match self {
            Self::Partition(labels) => {
                check_length("labels in the partition (one a row)", rows.n_rows, labels.len())?;
                let last = labels.iter().copied().max().unwrap_or(0);
                require(last < k, "a label of the partition", last, &format!("below K = {k}"))?;
                let kept = rows.kept.as_ref().map(|kept| kept.iter().map(|&i| labels[i]).collect());
                let labels = kept.unwrap_or_else(|| labels.to_vec());
                init::state_from(problem, &problem.data.time_order(), labels, Numbering::Given)
            }
            Self::Model(model) => {
                check_length("clusters in the starting model", k, model.components.len())?;
                let d = problem.data.n_features();
                check_length("features in the starting model", d, model.feature_names.len())?;
                check_length(
                    "proportion parameters in the starting model",
                    step.layout.len(),
                    model.theta.len(),
                )?;
                problem.density.validate(&model.components, d)?;
                let theta = if model.layout.timeline == step.layout.timeline {
                    model.theta.clone()
                } else {
                    step.layout.rescaled(&model.layout.in_user_units(&model.theta))
                };
                Ok(State { components: model.components.clone(), theta: step.clamped(theta) })
            }
        }
    }
}

/// The search, on a subsample if the rows are many.
fn search<D: Density, P: Proportions>(
    problem: &Problem<'_, D>,
    rows: &Prepared<'_>,
    watch: &Watch<'_>,
    neighbours: &[&MixtureModel<D, P>],
) -> Result<Outcome<D::Component>> {
    let (data, k) = (problem.data, problem.n_clusters());
    let size = SEARCH_ROWS.max(20 * k * data.n_features());
    let sample = (data.n_rows() > size * 5 / 4)
        .then(|| subsample(data, size, watch.settings.seed))
        .transpose()?;
    let problem = &Problem { data: sample.as_ref().unwrap_or(data), ..problem.clone() };
    let search = Search {
        problem,
        canvas: Canvas::new(problem.data, problem.summary)?,
        watch,
        row_weight: rows.row_weight() * data.n_rows() as f64 / problem.data.n_rows() as f64,
    };
    let partition = |model: &&MixtureModel<D, P>| {
        (model.mixture().labels(problem.data), model.components.len())
    };
    let mut outcome = search.run(&neighbours.iter().map(partition).collect::<Vec<_>>())?;
    if problem.density.absorbs_outliers() && watch.settings.refines() && !watch.is_stopped() {
        // This second search is an extra, so its failure is not the fit's.
        outcome = outliers::search_without(&search, &outcome).ok().flatten().unwrap_or(outcome);
    }
    if sample.is_some() {
        outcome.run = Run::new(outcome.run.state);
    }
    Ok(outcome)
}

/// One random row from each of `size` stretches, weighted to stand for its stretch, so that priors
/// keep their strength. Known rows are too telling to leave to chance.
fn subsample(data: &Dataset, size: usize, seed: u64) -> Result<Dataset> {
    let (n, mut random) = (data.n_rows(), random_stream(seed, u64::MAX));
    let mut picks = Vec::new();
    for stretch in (0..size).map(|at| at * n / size..(at + 1) * n / size) {
        let is_known = |&i: &usize| data.known().is_some_and(|known| known[i].is_some());
        let (known, unknown): (Vec<usize>, Vec<usize>) = stretch.partition(is_known);
        for rows in [known, unknown].iter().filter(|rows| !rows.is_empty()) {
            let total: f64 = rows.iter().map(|&i| data.weight(i)).sum();
            let mut left = random.random::<f64>() * total;
            let passes = |&&i: &&usize| {
                left -= data.weight(i);
                left < 0.0
            };
            picks.push((*rows.iter().find(passes).unwrap_or(&rows[0]), total));
        }
    }
    let (rows, weights): (Vec<usize>, Vec<f64>) = picks.into_iter().unzip();
    data.select_rows(&rows)?.with_weights(weights)
}
