//! Choosing the number of clusters, and finding the onsets that do not depend on that choice.
//!
//! ```
//! use mixseq::select::Criterion;
//! use mixseq::{Gaussian, MixtureModel, SigmoidOnsets};
//!
//! let (data, _) = mixseq::paper::draw(1);
//! let sweep = MixtureModel::<Gaussian, SigmoidOnsets>::builder(4).sweep(&data, 3..=5)?;
//! assert_eq!(sweep.best(Criterion::Bic).n_clusters(), 4);
//! assert_eq!(sweep.onsets(sweep.default_window())?.len(), 3);
//! # Ok::<(), mixseq::Error>(())
//! ```

mod correlation;
mod criterion;
mod densities;
mod onsets;

use std::ops::RangeInclusive;

pub use criterion::ModelCriterion;
pub use densities::DensitySweep;
pub use onsets::Onset;
use rayon::prelude::*;

use crate::data::Dataset;
use crate::density::{Density, Gaussian};
use crate::em::StopReason;
use crate::error::{Error, Result, check_non_negative, require};
use crate::evidence::{DEFAULT_ALPHA, Evidence};
use crate::metrics::argmax;
use crate::model::{Builder, Fit, MAX_CLUSTERS, Prepared, Warning, check_count};
use crate::proportion::{Proportions, SigmoidOnsets};

/// Above this correlation of neighbouring rows, n rows tell less than n/2 independent ones would.
const CORRELATED: f64 = 1.0 / 3.0;

/// How fits with different numbers of clusters are compared. Lower is better.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Criterion {
    /// [`Fit::bic`].
    #[default]
    Bic,
    /// [`Fit::aic`].
    Aic,
    /// [`Fit::icl`].
    Icl,
    /// BIC for correlated rows, as after a moving median. Each K's value exceeds that of K − 1 by
    /// Δp ln(n / r) − 2 Δln L / r, where r is the correlation time within its clusters. For the
    /// first fit of a sweep, or one of none, it is BIC.
    CorrelatedBic,
}

impl Criterion {
    /// The criterion's value for `fit`.
    pub fn of<D: Density, P>(self, fit: &Fit<D, P>) -> f64 {
        match self {
            Self::Bic => fit.bic(),
            Self::Aic => fit.aic(),
            Self::Icl => fit.icl(),
            Self::CorrelatedBic => fit.correlated_bic.unwrap_or_else(|| fit.bic()),
        }
    }

    /// `BIC`, `AIC`, `ICL` or `CBIC`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Bic => "BIC",
            Self::Aic => "AIC",
            Self::Icl => "ICL",
            Self::CorrelatedBic => "CBIC",
        }
    }
}

/// One fit for each K of a range; made by [`Builder::sweep`].
#[derive(Clone, Debug)]
pub struct Sweep<D: Density = Gaussian, P = SigmoidOnsets> {
    fits: Vec<Fit<D, P>>,
    correlation: f64,
    evidence: Vec<Evidence>,
    /// The span of time, less its pauses.
    duration: f64,
}

impl<D: Density, P: Proportions + Clone> Builder<D, P> {
    /// Fits each number of clusters in `ks`, in place of the builder's own. Where the search
    /// [refines](Self::refine), each K also starts from the fits at K − 1 and K + 1. An observer
    /// that stops a fit ends the sweep there.
    pub fn sweep(&self, data: &Dataset, ks: RangeInclusive<usize>) -> Result<Sweep<D, P>> {
        require(!ks.is_empty(), "the range of K", format!("{ks:?}"), "rising")?;
        [*ks.start(), *ks.end()]
            .into_iter()
            .try_for_each(|k| check_count("clusters", k, MAX_CLUSTERS))?;
        self.settings.install(|| {
            let rows = self.prepare(data)?;
            if rows.data.n_rows() < *ks.end() {
                return Err(Error::TooFewRows { rows: rows.data.n_rows(), k: *ks.end() });
            }
            Sweep::new(self.up_and_down(&rows, ks)?, &rows.data)
        })
    }

    fn up_and_down(
        &self,
        rows: &Prepared<'_>,
        ks: RangeInclusive<usize>,
    ) -> Result<Vec<Fit<D, P>>> {
        let mut builder = self.clone();
        let seeded = self.refines();
        let mut fits: Vec<Fit<D, P>> = Vec::new();
        for k in ks {
            builder.k = k;
            let below: Vec<_> =
                fits.last().filter(|_| seeded).map(Fit::model).into_iter().collect();
            fits.push(builder.fit_prepared(rows, &below)?);
            if fits[fits.len() - 1].stop() == StopReason::Interrupted {
                return Ok(fits);
            }
        }

        builder.given = None;
        builder.settings.initialisers.clear();
        builder.settings.starts = Some(0);
        builder.settings.refine = Some(false);
        for at in (1..fits.len()).rev().filter(|_| seeded) {
            builder.k = fits[at - 1].n_clusters();
            // The fit from below stands if this one fails.
            let Ok(from_above) = builder.fit_prepared(rows, &[fits[at].model()]) else { continue };
            if from_above.stop() == StopReason::Interrupted {
                break;
            }
            fits[at - 1].challenge(from_above);
        }
        Ok(fits)
    }
}

impl<D: Density, P: Proportions> Sweep<D, P> {
    /// Of `fits` to the prepared rows `data`.
    fn new(mut fits: Vec<Fit<D, P>>, data: &Dataset) -> Result<Self> {
        let labels = |fit: &Fit<D, P>| fit.mixture().labels(data);
        let correlation = correlation::of_neighbours(data, &labels(&fits[fits.len() - 1]));
        let times: Vec<f64> =
            fits.par_iter().map(|fit| correlation::time_of_scores(data, &labels(fit))).collect();
        let mut value = fits[0].bic();
        for (at, &r) in times.iter().enumerate() {
            value += fits[at].bic_of_correlated_rows(r)
                - fits[at.saturating_sub(1)].bic_of_correlated_rows(r);
            fits[at].correlated_bic = Some(value);
        }

        let mut evidence = Vec::new();
        if fits[0].proportions().uses_time() {
            let survey = fits[0].survey(data, DEFAULT_ALPHA)?;
            evidence = fits.par_iter().map(|fit| fit.judge(&survey)).collect();
        }
        let duration =
            onsets::duration_without_pauses(data).unwrap_or(fits[0].layout.timeline.span);
        Ok(Self { fits, correlation, evidence, duration })
    }

    /// The fits, by rising K.
    pub fn fits(&self) -> &[Fit<D, P>] {
        &self.fits
    }

    /// The [evidence](Fit::evidence) at the level 0.05 of the fit with `k` clusters, without what
    /// sets each kind apart; `None` for a model without time.
    pub fn evidence(&self, k: usize) -> Option<&Evidence> {
        self.evidence.get(k.checked_sub(self.fits[0].n_clusters())?)
    }

    /// The fit with the lowest criterion.
    pub fn best(&self, criterion: Criterion) -> &Fit<D, P> {
        &self.fits[argmax(self.fits.iter().map(|fit| -criterion.of(fit)))]
    }

    /// 0.7% of the time span, pauses aside: about the paper's ±0.5 s on its 70 s recordings.
    pub fn default_window(&self) -> f64 {
        0.007 * self.duration
    }

    /// The onsets that have [evidence](Fit::evidence) at the level 0.05, and recur, within `window`
    /// either way, in at least half of the fits. A kind that takes over is dated by that handover.
    ///
    /// Rows with groups have [onsets in each](Self::onsets_by_group), which this lists in turn.
    pub fn onsets(&self, window: f64) -> Result<Vec<Onset>> {
        Ok(self.onsets_by_group(window)?.into_iter().map(|(_, onset)| onset).collect())
    }

    /// As [`onsets`](Self::onsets), each with its group if the rows have groups.
    pub fn onsets_by_group(&self, window: f64) -> Result<Vec<(Option<String>, Onset)>> {
        check_non_negative("the window", window)?;
        // One cluster cannot show an onset, so it has no vote.
        let voters = self.fits.iter().zip(&self.evidence).filter(|(fit, _)| fit.n_clusters() > 1);
        let mut all = Vec::new();
        for group in self.evidence.iter().take(1).flat_map(Evidence::group_names) {
            let times = |(fit, evidence): (&Fit<D, P>, &Evidence)| {
                evidence.handovers_or_onsets(group.as_deref(), &fit.curves_in(group.as_deref()))
            };
            let recurring = onsets::agreed(voters.clone().map(times).collect(), window);
            all.extend(recurring.into_iter().map(|onset| (group.clone(), onset)));
        }
        Ok(all)
    }

    /// Reasons to doubt the K that `criterion` chooses. Each fit has its own warnings too.
    pub fn warnings(&self, criterion: Criterion) -> Vec<Warning> {
        let mut doubts = self.doubts_about(self.best(criterion).n_clusters());
        if criterion == Criterion::CorrelatedBic {
            doubts.retain(|doubt| !matches!(doubt, Warning::CorrelatedRows { .. }));
        }
        doubts
    }

    fn doubts_about(&self, k: usize) -> Vec<Warning> {
        let correlation = self.correlation;
        let (first, last) =
            (self.fits[0].n_clusters(), self.fits[self.fits.len() - 1].n_clusters());
        let edge = (k == last || k == first && k > 1).then_some(Warning::BestAtEdge { k });
        edge.into_iter()
            .chain((correlation > CORRELATED).then_some(Warning::CorrelatedRows { correlation }))
            .collect()
    }
}
