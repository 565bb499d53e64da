//! The settings of a fit that do not depend on its density.

use std::sync::Arc;

use crate::em::{Limits, Observer, ProportionStep};
use crate::error::{Error, Result, check_count, check_finite, check_non_negative, require};
use crate::init::Start;
use crate::optimiser::{Optimiser, Scoring};
use crate::preprocess::Preprocess;
use crate::proportion::{Layout, Proportions};
use crate::regulariser::Regulariser;

/// Two turns of the longest cycle of kinds of start.
const DEFAULT_STARTS: usize = 12;
const MAX_STARTS: usize = 10_000;
const MAX_THREADS: usize = 1_024;

#[derive(Clone)]
pub(crate) struct Settings {
    pub regularisers: Vec<Arc<dyn Regulariser>>,
    pub optimiser: Arc<dyn Optimiser>,
    pub holds: Vec<(String, usize, f64)>,
    pub observers: Vec<Arc<dyn Observer>>,
    pub preprocess: Option<Preprocess>,
    pub init: Option<Start>,
    pub starts: Option<usize>,
    pub refine: Option<bool>,
    pub limits: Limits,
    pub seed: u64,
    pub threads: Option<usize>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            regularisers: Vec::new(),
            optimiser: Arc::new(Scoring::default()),
            holds: Vec::new(),
            observers: Vec::new(),
            preprocess: None,
            init: None,
            starts: None,
            refine: None,
            limits: Limits { max_iterations: 1000, tolerance: 1e-9 },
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

    pub fn constrains_proportions(&self) -> bool {
        !self.regularisers.is_empty() || !self.holds.is_empty()
    }

    pub fn validate(&self) -> Result<()> {
        check_non_negative("the tolerance", self.limits.tolerance)?;
        require(self.limits.max_iterations > 0, "the iteration limit", 0, "at least 1")?;
        let counts = [("starts", self.starts, MAX_STARTS), ("threads", self.threads, MAX_THREADS)];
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
