//! The whole work of a task that fits.

use super::check::KNOWN_NEEDS_K;
use super::choices::AnyBuilder;
use super::error::{Result, unsuited, usage};
use super::outcome::{AnyFit, Found, LEVEL, Outcome, Selection};
use super::rows::Rows;
use super::setting::Task;
use super::{Spec, apply};
use crate::baseline::{Benchmark, Rival};
use crate::em::Observer;
use crate::evidence::DEFAULT_ALPHA;
use crate::onsets::OnsetSearch;
use crate::proportion::Proportions;
use crate::uncertainty::Uncertainty;

impl Spec {
    /// Does the work of `onsets`, `fit`, `select` or `compare`. The `observer` hears of each
    /// iteration, and can stop it.
    ///
    /// # Errors
    /// If the options do not suit the task or the rows, or no model can be fitted.
    pub fn run(
        &self,
        task: Task,
        rows: Rows,
        observer: impl Observer + 'static,
    ) -> Result<Outcome> {
        self.check(task)?;
        let work = || {
            let mut rows =
                if task == Task::Onsets { rows.in_row_order_if_timeless()? } else { rows };
            let mut activity = None;
            if task == Task::Onsets {
                self.set_artefacts_aside(&mut rows);
                activity = Some(self.activity_of(&mut rows)?);
            }
            let k = self.range().map(|ks| *ks.start());
            if k.is_none() && rows.known.is_some() {
                return usage(KNOWN_NEEDS_K);
            }
            let benchmark = (task == Task::Compare).then(|| self.benchmark(&rows)).transpose()?;
            let builder = self.builder_with(&mut rows, k.unwrap_or(1), self.structures()[0])?;
            let builder = builder.observer(observer);
            let found = match (task, benchmark) {
                (_, Some(it)) => Found::Comparison(it.run(&builder, &rows.data, self.ks()?)?),
                (Task::Onsets, _) => self.find_onsets(builder, k, &rows)?,
                (Task::Select, _) => self.select(&builder, &rows)?,
                (Task::Fit, _) => {
                    let (fit, evidence) = builder.fit_with_evidence(&rows.data, DEFAULT_ALPHA)?;
                    Found::Fit(Box::new(fit), evidence)
                }
                _ => return usage(format!("`{}` is no task that fits", task.name())),
            };
            let energy =
                activity.as_ref().and_then(|_| self.energy_of(&rows).ok()?).map(|it| it.name);
            Ok(Outcome { activity, energy, ..self.conclude(found, rows)? })
        };
        work().map_err(|error| self.explain(error))
    }

    /// What [`run`](Self::run) gives for [`Task::Fit`], for a `fit` that the
    /// [builder](Self::builder) has made of these `rows` already.
    ///
    /// # Errors
    /// If they are not the rows that were fitted.
    pub fn review(&self, fit: AnyFit, mut rows: Rows) -> Result<Outcome> {
        self.check(Task::Fit)?;
        if rows.known.is_some() {
            let _ = self.builder(&mut rows)?;
        }
        // Known clusters change the likelihood, so only rows without them can be checked by it.
        let is_fitted = rows.data.n_rows() == fit.n_rows()
            && (rows.data.known().is_some() || is_likelihood_of(&fit, &rows)?);
        if !is_fitted {
            return unsuited(
                "these are not the rows that were fitted; give those, with their times, weights, groups and known clusters",
            );
        }
        let in_time = fit.proportions().uses_time();
        let evidence = in_time.then(|| fit.evidence(&rows.data, DEFAULT_ALPHA)).transpose()?;
        self.conclude(Found::Fit(Box::new(fit), evidence), rows)
    }

    fn conclude(&self, found: Found, rows: Rows) -> Result<Outcome> {
        let errors = found.fits().iter().map(|fit| self.errors_of(fit, &rows));
        Ok(Outcome {
            errors: errors.collect::<Result<_>>()?,
            found,
            rows,
            activity: None,
            energy: None,
        })
    }

    fn errors_of(&self, fit: &AnyFit, rows: &Rows) -> Result<Option<Uncertainty>> {
        Ok(match self.bootstrap {
            Some(replicates) => Some(fit.bootstrap(&rows.data, replicates, LEVEL)?),
            None => self.errors.then(|| fit.standard_errors(&rows.data, LEVEL)).transpose()?,
        })
    }

    fn find_onsets(&self, builder: AnyBuilder, k: Option<usize>, rows: &Rows) -> Result<Found> {
        let mut search = apply(OnsetSearch::from(builder), k, OnsetSearch::clusters);
        search = apply(search, self.alpha, OnsetSearch::alpha);
        if self.ridge.is_some() {
            search = search.keep_ridge();
        }
        if self.no_asinh {
            search = search.keep_features();
        }
        let mut found = search.run(&rows.data)?;
        if !found.onsets().is_empty() {
            found.warn(rows.doubts(found.onsets(), &found.kinds_of(&rows.data)?));
        }
        Ok(Found::Onsets(Box::new(found)))
    }

    fn select(&self, builder: &AnyBuilder, rows: &Rows) -> Result<Found> {
        let (structures, criterion) =
            (self.structures(), *self.criterion.unwrap_or_default().value());
        let densities = structures.iter().map(|&structure| self.density_of(rows, structure));
        let densities: Vec<_> = densities.collect::<Result<_>>()?;
        let all = builder.sweep_densities(&rows.data, self.ks()?, densities)?;
        let sweep = &all.sweeps()[all.best_place(criterion)];
        let window = self.window.unwrap_or(sweep.default_window());
        let onsets = sweep.onsets_by_group(window)?;
        Ok(Found::Selection(Selection { structures, all, criterion, window, onsets }))
    }

    fn benchmark(&self, rows: &Rows) -> Result<Benchmark> {
        if rows.data.groups().is_some() {
            return usage(
                "`compare` scores the onsets of one test, so it takes neither --group nor several files",
            );
        }
        let Some(labels) = &rows.labels else {
            return unsuited("there are no labels to score against; name them with --label COLUMN");
        };
        if rows.data.times().is_none() {
            return unsuited(
                "there are no times to score onsets in; give --time COLUMN or --time row",
            );
        }
        let rivals = Rival::ALL.iter().copied().filter(|rival| !self.without.contains(rival));
        let labels = labels.codes.iter().map(|code| code.map(|code| code as usize));
        let mut benchmark = Benchmark::new(labels).rivals(rivals.collect::<Vec<_>>());
        if !self.true_onsets.is_empty() {
            let times = self.true_onsets.iter().map(|moment| rows.time_of(moment));
            benchmark = benchmark.true_onsets(times.collect::<Result<Vec<_>>>()?);
        }
        Ok(apply(benchmark, self.window, Benchmark::window))
    }
}

fn is_likelihood_of(fit: &AnyFit, rows: &Rows) -> Result<bool> {
    /// For each unit of weight: far above rounding, and far below what other rows would give.
    const TOLERANCE: f64 = 1e-6;
    let gap = fit.log_likelihood_of(&rows.data)? - fit.log_likelihood();
    Ok(gap.abs() <= TOLERANCE * rows.data.total_weight())
}
