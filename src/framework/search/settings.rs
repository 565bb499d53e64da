//! The settings of a fit that do not depend on its density.

use std::ops::RangeInclusive;
use std::sync::Arc;

use crate::detect::{Detector, Novelty};
use crate::em::{EStep, Limits, Observer, ProportionStep, Variant};
use crate::error::{Error, Result, check_count, check_finite, check_non_negative, require};
use crate::init::{Initialiser, Start};
use crate::optimiser::{Optimiser, Scoring};
use crate::preprocess::Preprocess;
use crate::proportion::{Layout, Proportions, Rise};
use crate::regulariser::Regulariser;

/// Two turns of the longest cycle of kinds of start.
const DEFAULT_STARTS: usize = 12;
/// One of each kind, where a fit at K ± 1 gives better starts than most of them.
const STARTS_BESIDE_NEIGHBOURS: usize = 4;
const MAX_STARTS: usize = 10_000;
const MAX_THREADS: usize = 1_024;

#[derive(Clone)]
pub(crate) struct Settings {
    pub regularisers: Vec<Arc<dyn Regulariser>>,
    pub optimiser: Arc<dyn Optimiser>,
    pub holds: Vec<(String, usize, f64)>,
    pub holds_densities: bool,
    pub observers: Vec<Arc<dyn Observer>>,
    pub preprocess: Option<Preprocess>,
    pub span: Option<RangeInclusive<f64>>,
    pub e_step: Option<Arc<dyn EStep>>,
    pub initialisers: Vec<Arc<dyn Initialiser>>,
    pub init: Option<Start>,
    pub starts: Option<usize>,
    pub refine: Option<bool>,
    pub limits: Limits,
    /// Whether the tolerance was asked for, and is not merely the default.
    pub has_tolerance: bool,
    /// What a search for onsets did: the detector that it used, and the rows that it gave no weight.
    pub detector: Arc<dyn Detector>,
    pub set_aside: Vec<usize>,
    pub seed: u64,
    pub threads: Option<usize>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            regularisers: Vec::new(),
            optimiser: Arc::new(Scoring::default()),
            holds: Vec::new(),
            holds_densities: false,
            observers: Vec::new(),
            preprocess: None,
            span: None,
            e_step: None,
            initialisers: Vec::new(),
            init: None,
            starts: None,
            refine: None,
            limits: Limits { max_iterations: 1000, tolerance: 1e-9 },
            has_tolerance: false,
            detector: Arc::new(Novelty),
            set_aside: Vec::new(),
            seed: 0,
            threads: None,
        }
    }
}

impl std::fmt::Debug for Settings {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Settings")
            .field("regularisers", &self.regularisers)
            .field("optimiser", &self.optimiser)
            .field("limits", &self.limits)
            .field("seed", &self.seed)
            .finish_non_exhaustive()
    }
}

impl Settings {
    pub fn n_starts(&self) -> usize {
        self.starts.unwrap_or(if self.init.is_some() { 1 } else { DEFAULT_STARTS })
    }

    pub fn refines(&self) -> bool {
        self.refine.unwrap_or(self.init.is_none() && self.n_starts() > 1)
    }

    /// The settings beside a given start. It counts as the first, and is the only one by default.
    pub fn beside_given(&self) -> Self {
        let least = usize::from(self.init.is_some());
        let others = self.starts.map_or(0, |starts| starts.saturating_sub(1)).max(least);
        let refine = self.refine.unwrap_or(self.init.is_none() && others > 0);
        Self { starts: Some(others), refine: Some(refine), ..self.clone() }
    }

    /// The settings beside starts from a fit at K ± 1.
    pub fn beside_neighbours(&self) -> Self {
        let starts = self.starts.unwrap_or(self.n_starts().min(STARTS_BESIDE_NEIGHBOURS));
        Self { starts: Some(starts), ..self.clone() }
    }

    /// The E-step of a new run, unless it is the ordinary one.
    pub fn variant(&self) -> Option<Variant> {
        self.e_step.clone().map(|e_step| Variant { e_step, seed: self.seed, iteration: 0 })
    }

    pub fn constrains_proportions(&self) -> bool {
        self.regularisers.iter().any(|it| !it.only_smooths()) || !self.holds.is_empty()
    }

    /// Whether the user has said how to search, or what the proportions should be.
    pub fn steers_search(&self) -> bool {
        let sets_starts =
            self.init.is_some() || self.starts.is_some() || !self.initialisers.is_empty();
        sets_starts || self.refine.is_some() || self.constrains_proportions()
    }

    /// The same without anything that [steers the search](Self::steers_search).
    pub fn unsteered(self) -> Self {
        let mut regularisers = self.regularisers;
        regularisers.retain(|regulariser| regulariser.only_smooths());
        let (holds, initialisers) = (Vec::new(), Vec::new());
        Self { regularisers, holds, initialisers, init: None, starts: None, refine: None, ..self }
    }

    pub fn validate(&self) -> Result<()> {
        check_non_negative("the tolerance", self.limits.tolerance)?;
        require(self.limits.max_iterations > 0, "the iteration limit", 0, "at least 1")?;
        let starts = self.starts.map(|starts| starts.saturating_add(self.initialisers.len()));
        let counts = [("starts", starts, MAX_STARTS), ("threads", self.threads, MAX_THREADS)];
        counts
            .into_iter()
            .try_for_each(|(what, count, limit)| check_count(what, count.unwrap_or(1), limit))
    }

    /// The M-step for `shape`, with these regularisers and held values.
    pub fn step<'a>(
        &'a self,
        shape: &'a dyn Proportions,
        layout: Layout,
    ) -> Result<ProportionStep<'a>> {
        check_ln_alpha(shape, &layout)?;
        let mut step = ProportionStep::plain(shape, layout, self.optimiser.as_ref());
        step.regularisers = &self.regularisers;
        for (name, cluster, value) in &self.holds {
            check_finite("a held value", *value)?;
            let at = step.layout.index(name, *cluster)?;
            let held = step.layout.rescaled_entry(at, *value);
            step.bounds[at] = (held, held);
        }
        // A regulariser that does not suit the model says so now, and not once for each start.
        step.penalty(&step.clamped(vec![0.5; step.layout.len()]))?;
        Ok(step)
    }

    /// Runs `work` on the chosen number of threads.
    pub fn install<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        self.validate()?;
        let Some(threads) = self.threads.filter(|&threads| threads != rayon::current_num_threads())
        else {
            // One hand-over to the pool for the whole fit, in place of one for each pass.
            return rayon::scope(|_| work());
        };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        let refused = |error| {
            Error::Unsupported(format!(
                "{threads} threads cannot be started ({error}); ask for fewer"
            ))
        };
        pool.map_err(refused)?.install(work)
    }
}

/// The compiler cannot tell that a model has written neither form of ln α.
fn check_ln_alpha(shape: &dyn Proportions, layout: &Layout) -> Result<()> {
    let rise = Rise { start: 0.25, width: 0.1, end: 1.0, ln_level: 0.0 };
    let mut theta = shape.guess(&rise);
    theta.resize(layout.per_cluster.len(), 0.0);
    let mut gradient = vec![0.0; theta.len()];
    let value = match &layout.baseline_at(0.5)[..] {
        [] => shape.ln_alpha(&theta, 0.5, &mut gradient),
        context => shape.ln_alpha_given(&theta, 0.5, context, &mut gradient),
    };
    let wanted = "a number; write `ln_alpha`, or both `context` and `ln_alpha_given`";
    require(!value.is_nan(), &format!("the ln α of `{}`", shape.name()), value, wanted)
}
