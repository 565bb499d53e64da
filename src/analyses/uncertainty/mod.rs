//! Standard errors and intervals for the proportions' parameters.
//!
//! Both methods assume independent rows. Where neighbours are correlated, as after a moving
//! median, the intervals are too narrow.
//!
//! ```
//! use mixseq::{Gaussian, MixtureModel, SigmoidOnsets};
//!
//! let (data, _) = mixseq::paper::draw(1);
//! let fit = MixtureModel::<Gaussian, SigmoidOnsets>::fit(&data, 4)?;
//! let errors = fit.standard_errors(&data, 0.95)?;
//! let (low, high) = errors.get("tau", 1).and_then(|tau| tau.interval).expect("τ is identified");
//! assert!(low < fit.tau()[0] && fit.tau()[0] < high);
//! # Ok::<(), mixseq::Error>(())
//! ```

mod bootstrap;
mod information;

use serde::Serialize;
use statrs::distribution::{ContinuousCDF, Normal};

use crate::data::Dataset;
use crate::density::Density;
use crate::em::{Problem, State};
use crate::error::{Result, require};
use crate::evidence::DEFAULT_ALPHA;
use crate::model::Fit;
use crate::name::interned;
use crate::proportion::Proportions;

/// Why a parameter has no standard error.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Flag {
    /// It was held fixed.
    Held,
    /// It ran into a bound.
    OnBound,
    /// The rows say next to nothing of it, alone or together with others.
    Unidentified,
}

/// One cluster's parameter, in the user's units. It has either an error and interval, or a flag.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The parameter's name, or `appears`; with groups, such as `tau[A]`.
    pub name: &'static str,
    /// The cluster, counted from 0.
    pub cluster: usize,
    /// The fitted value.
    pub value: f64,
    /// Its standard error.
    pub standard_error: Option<f64>,
    /// Its confidence interval.
    pub interval: Option<(f64, f64)>,
    /// Why it has neither.
    pub flag: Option<Flag>,
}

/// The estimates of a fit, cluster by cluster.
#[derive(Clone, Debug, PartialEq)]
pub struct Uncertainty(Vec<Estimate>);

impl Uncertainty {
    /// Every estimate.
    pub fn estimates(&self) -> &[Estimate] {
        &self.0
    }

    /// The estimate of one cluster's parameter, if it has one of that name.
    pub fn get(&self, name: &str, cluster: usize) -> Option<&Estimate> {
        self.0.iter().find(|estimate| estimate.name == name && estimate.cluster == cluster)
    }
}

impl<D: Density, P: Proportions> Fit<D, P> {
    /// Standard errors from the observed information, with normal intervals at `level`, such as
    /// 0.95. They allow for the densities being estimated too. `data` are the fitted rows.
    pub fn standard_errors(&self, data: &Dataset, level: f64) -> Result<Uncertainty> {
        self.on_fitted_rows(data, level, |problem, state, _| {
            let errors = information::standard_errors(problem, state)?;
            let z = Normal::standard().inverse_cdf(0.5 + level / 2.0);
            Ok(self.estimates(|at, value| {
                errors[at].map(|error| (error, (value - z * error, value + z * error)))
            }))
        })
    }

    /// Standard errors and percentile intervals at `level` from refits to `replicates` resamples
    /// of the fitted rows `data`. They also cover each cluster's `appears`.
    ///
    /// No resample can place an abrupt onset before the first row of its kind. So the interval of
    /// an `appears` also takes in that of its [onset](crate::evidence::Onset), and is the whole
    /// span if there is no evidence that the cluster set in.
    pub fn bootstrap(&self, data: &Dataset, replicates: usize, level: f64) -> Result<Uncertainty> {
        require(
            (20..=1_000_000).contains(&replicates),
            "the number of replicates",
            replicates,
            "between 20 and a million",
        )?;
        self.on_fitted_rows(data, level, |problem, state, row_weight| {
            // A refit barely moves along a flat ridge, so its spread there would mislead.
            let flags = information::standard_errors(problem, state)?;
            let draws = bootstrap::refit(problem, state, &self.settings, replicates, row_weight)?;
            let spread =
                |at: usize| bootstrap::spread(draws.iter().map(|draw| draw[at]).collect(), level);
            let Uncertainty(mut estimates) = self.estimates(|at, _| flags[at].map(|_| spread(at)));
            let appears = self.appears_with_bounds(problem.data, level)?;
            for (at, (name, value, (first, last))) in appears.into_iter().enumerate() {
                let (error, (low, high)) = spread(self.theta.len() + at);
                let interval = (low.min(first), high.max(last));
                let cluster = at % self.n_clusters();
                estimates.push(Estimate::new(name, cluster, value, Ok((error, interval))));
            }
            estimates.sort_by_key(|estimate| estimate.cluster);
            Ok(Uncertainty(estimates))
        })
    }

    /// Group by group, each cluster's `appears`, with what the evidence in the prepared rows `data`
    /// leaves open of it.
    fn appears_with_bounds(&self, data: &Dataset, level: f64) -> Result<Vec<Bounded>> {
        if !self.proportions.uses_time() {
            return Ok(Vec::new());
        }
        let evidence = self.judge(&self.survey(data, DEFAULT_ALPHA)?);
        let mut all = Vec::new();
        for curves in self.curves().of_each_group() {
            let group = curves.group.map(|group| self.layout.group_names()[group].as_str());
            let name = group.map_or("appears", |group| interned(&format!("appears[{group}]")));
            let (first, last) = self.layout.span_of(curves.group);
            let [start, end] = [first, last].map(|t| self.layout.timeline.restore(t));
            let doubtful = evidence.doubtful_in(group);
            for (cluster, value) in curves.appears().into_iter().enumerate() {
                let open = if doubtful.contains(&cluster) { (start, end) } else { (start, start) };
                all.push((name, value, evidence.interval(group, cluster, level).unwrap_or(open)));
            }
        }
        Ok(all)
    }

    fn on_fitted_rows(
        &self,
        data: &Dataset,
        level: f64,
        work: impl FnOnce(&Problem<'_, D>, &State<D::Component>, f64) -> Result<Uncertainty> + Send,
    ) -> Result<Uncertainty> {
        require(level > 0.0 && level < 1.0, "the confidence level", level, "between 0 and 1")?;
        self.with_fitted_rows(data, |rows| {
            let proportions = self.settings.step(&self.proportions, self.layout.clone())?;
            let problem = Problem {
                data: &rows.data,
                summary: &rows.summary,
                density: &self.density,
                held: self.settings.holds_densities.then_some(&self.components),
                proportions,
            };
            let state = State { components: self.components.clone(), theta: self.theta.clone() };
            work(&problem, &state, rows.row_weight())
        })
    }

    /// `spread` takes an entry of θ and its value.
    fn estimates(&self, spread: impl Fn(usize, f64) -> Result<Spread, Flag>) -> Uncertainty {
        let (values, mut estimates) = (self.layout.in_user_units(&self.theta), Vec::new());
        for (cluster, slots) in (1..).zip(&self.layout.slots) {
            for (&at, parameter) in slots.iter().zip(&self.layout.per_cluster) {
                estimates.push(Estimate::new(
                    parameter.name(),
                    cluster,
                    values[at],
                    spread(at, values[at]),
                ));
            }
        }
        Uncertainty(estimates)
    }
}

/// A name, a value and its bounds.
type Bounded = (&'static str, f64, (f64, f64));

/// A standard error and an interval.
type Spread = (f64, (f64, f64));

impl Estimate {
    fn new(name: &'static str, cluster: usize, value: f64, spread: Result<Spread, Flag>) -> Self {
        let (standard_error, interval) = spread.ok().unzip();
        Self { name, cluster, value, standard_error, interval, flag: spread.err() }
    }
}
