//! The settings of a fit.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::MixtureModel;
use super::given::Given;
use crate::density::Density;
use crate::em::{EStep, Observer};
use crate::init::{Initialiser, Start};
use crate::optimiser::Optimiser;
use crate::preprocess::Preprocess;
use crate::proportion::Proportions;
use crate::regulariser::Regulariser;
use crate::search::Settings;

/// The most clusters that a model may have; the proportions' curvature grows with their square.
pub const MAX_CLUSTERS: usize = 200;

/// Chooses the parts and settings of a fit. Nothing is checked until [`fit`](Self::fit).
///
/// ```
/// use mixseq::{Covariance, Gaussian, MixtureModel, OnsetPrior, SharedSlope, TrustRegion};
///
/// let (data, _) = mixseq::paper::draw(1);
/// let fit = MixtureModel::<Gaussian, SharedSlope>::builder(4)
///     .density(Gaussian::default().covariance(Covariance::Tied))
///     .regulariser(OnsetPrior::new([Some(450.0), None, Some(2450.0)], 0.01))
///     .optimiser(TrustRegion::default())
///     .seed(1)
///     .fit(&data)?;
/// assert!((fit.tau()[0] - 450.0).abs() < 30.0);
/// # Ok::<(), mixseq::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Builder<D: Density, P> {
    pub(crate) k: usize,
    pub(crate) density: D,
    pub(crate) proportions: P,
    pub(crate) settings: Settings,
    pub(crate) given: Option<Given<D, P>>,
}

impl<D: Density, P: Proportions + Clone> Builder<D, P> {
    /// Default settings for `k` clusters of the given parts.
    pub fn new(density: D, proportions: P, k: usize) -> Self {
        Self { k, density, proportions, settings: Settings::default(), given: None }
    }

    /// Whether the search will split and merge.
    pub(crate) fn refines(&self) -> bool {
        if self.given.is_some() {
            self.settings.beside_given().refines()
        } else {
            self.settings.refines()
        }
    }

    fn set(mut self, change: impl FnOnce(&mut Settings)) -> Self {
        change(&mut self.settings);
        self
    }

    /// Replaces the density, to change its settings.
    pub fn density(self, density: D) -> Self {
        Self { density, ..self }
    }

    /// Replaces the proportion model, to change its settings.
    pub fn proportions(self, proportions: P) -> Self {
        Self { proportions, ..self }
    }

    /// Adds a regulariser to those already there.
    pub fn regulariser(self, regulariser: impl Regulariser + 'static) -> Self {
        self.set(|settings| settings.regularisers.push(Arc::new(regulariser)))
    }

    /// Sets the optimiser of the proportions; [`Scoring`](crate::Scoring) by default.
    pub fn optimiser(self, optimiser: impl Optimiser + 'static) -> Self {
        self.set(|settings| settings.optimiser = Arc::new(optimiser))
    }

    /// Sets how rows are shared among the clusters during the fit; by their posteriors by default.
    pub fn e_step(self, e_step: impl EStep + 'static) -> Self {
        self.set(|settings| settings.e_step = Some(Arc::new(e_step)))
    }

    /// Sets the stretch of time within which onsets may lie and are read. It must cover the rows,
    /// whose own first and last time are the default.
    pub fn span(self, span: RangeInclusive<f64>) -> Self {
        self.set(|settings| settings.span = Some(span))
    }

    /// Holds a parameter of the proportions, such as `"tau"`, of `cluster` (from 0) at `value`, in
    /// the user's units. It is then not counted as a parameter.
    pub fn hold(self, name: &str, cluster: usize, value: f64) -> Self {
        self.set(|settings| settings.holds.push((name.to_owned(), cluster, value)))
    }

    /// Adds an observer, which hears of each iteration and can stop the fit.
    pub fn observer(self, observer: impl Observer + 'static) -> Self {
        self.set(|settings| settings.observers.push(Arc::new(observer)))
    }

    /// Prepares the features first. The model remembers how, and takes raw rows.
    pub fn preprocess(self, preprocess: Preprocess) -> Self {
        self.set(|settings| {
            settings.preprocess = (preprocess != Preprocess::default()).then_some(preprocess)
        })
    }

    /// Uses one kind of start, once unless [`n_starts`](Self::n_starts) says otherwise. By
    /// default the kinds take turns.
    pub fn start_kind(self, start: Start) -> Self {
        self.set(|settings| settings.init = Some(start))
    }

    /// Adds a start of your own, to race with the built-in ones. Add a random one several times:
    /// each gets other numbers.
    pub fn add_start(self, start: impl Initialiser + 'static) -> Self {
        self.set(|settings| settings.initialisers.push(Arc::new(start)))
    }

    /// Sets the number of built-in starts; 12 by default. It may be 0 beside
    /// [`add_start`](Self::add_start).
    pub fn n_starts(self, starts: usize) -> Self {
        self.set(|settings| settings.starts = Some(starts))
    }

    /// The former name of [`start_kind`](Self::start_kind).
    #[doc(hidden)]
    pub fn init(self, start: Start) -> Self {
        self.start_kind(start)
    }

    /// The former name of [`add_start`](Self::add_start).
    #[doc(hidden)]
    pub fn start(self, start: impl Initialiser + 'static) -> Self {
        self.add_start(start)
    }

    /// The former name of [`n_starts`](Self::n_starts).
    #[doc(hidden)]
    pub fn starts(self, starts: usize) -> Self {
        self.n_starts(starts)
    }

    /// Sets whether the best start is improved by splitting and merging its clusters. By default it
    /// is, unless one start or one kind of start was asked for.
    pub fn refine(self, refine: bool) -> Self {
        self.set(|settings| settings.refine = Some(refine))
    }

    /// Starts from this cluster (counted from 0) for each row. That is the only run, unless
    /// [`n_starts`](Self::n_starts), which counts it, [`start_kind`](Self::start_kind),
    /// [`add_start`](Self::add_start) or [`refine`](Self::refine) asks for more.
    pub fn start_from_partition(self, labels: impl AsRef<[usize]>) -> Self {
        Self { given: Some(Given::Partition(labels.as_ref().into())), ..self }
    }

    /// As [`start_from_partition`](Self::start_from_partition), from this model's parameters. If
    /// the model prepares its features, so does the fit. To keep onsets that lie outside the new
    /// rows, set a [`span`](Self::span) that covers them.
    pub fn start_from(self, model: &MixtureModel<D, P>) -> Self {
        Self { given: Some(Given::Model(Box::new(model.clone()))), ..self }
    }

    /// As [`start_from`](Self::start_from), for the rows of another test. The fit takes the model's
    /// density, preprocessing and K. The builder's proportion model stays, so it may have other
    /// groups or knots; it starts from the rows, unless the model's own values suit them better.
    pub fn start_from_densities(self, model: &MixtureModel<D, P>) -> Self {
        let given = Some(Given::Densities(Box::new(model.clone())));
        Self { k: model.n_clusters(), density: model.density.clone(), given, ..self }
    }

    /// Keeps the components of the starting model, with their numbers, and fits only the
    /// proportions: it dates known kinds in a new test. They are then not counted as parameters.
    pub fn hold_densities(self) -> Self {
        self.set(|settings| settings.holds_densities = true)
    }

    /// Sets the most E-steps of a run; 1000 by default.
    pub fn max_iter(self, iterations: usize) -> Self {
        self.set(|settings| settings.limits.max_iterations = iterations)
    }

    /// Stops once two iterations in a row each raise the objective by less than this per row; 1e-9
    /// by default. With 0, exactly [`max_iter`](Self::max_iter) iterations are run.
    pub fn tol(self, tolerance: f64) -> Self {
        self.set(|settings| {
            settings.limits.tolerance = tolerance;
            settings.has_tolerance = true;
        })
    }

    /// Sets the seed of the starts; 0 by default. A seed gives the same bits on any number of threads.
    pub fn seed(self, seed: u64) -> Self {
        self.set(|settings| settings.seed = seed)
    }

    /// Sets the number of threads; by default, those of the current `rayon` pool.
    pub fn threads(self, threads: usize) -> Self {
        self.set(|settings| settings.threads = Some(threads))
    }
}
