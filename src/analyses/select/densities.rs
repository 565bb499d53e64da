//! A sweep over densities, such as the covariance structures, as well as over K.

use std::ops::RangeInclusive;

use super::{Criterion, Sweep};
use crate::data::Dataset;
use crate::density::{Density, Gaussian};
use crate::em::StopReason;
use crate::error::{Result, require};
use crate::metrics::argmax;
use crate::model::Builder;
use crate::proportion::{Proportions, SigmoidOnsets};

/// One [`Sweep`] for each of several densities; made by [`Builder::sweep_densities`].
#[derive(Clone, Debug)]
pub struct DensitySweep<D: Density = Gaussian, P = SigmoidOnsets> {
    sweeps: Vec<Sweep<D, P>>,
}

impl<D: Density, P: Proportions + Clone> Builder<D, P> {
    /// Sweeps `ks` with each of `densities`, in place of the builder's own. Their criteria compare
    /// only if they all give a density, or all a probability, to each feature.
    ///
    /// ```no_run
    /// use mixseq::select::Criterion;
    /// use mixseq::{Covariance, Gaussian, MixtureModel, SigmoidOnsets};
    ///
    /// let (data, _) = mixseq::paper::draw(1);
    /// let densities = Covariance::ALL.iter().map(|&form| Gaussian::default().covariance(form));
    /// let builder = MixtureModel::<Gaussian, SigmoidOnsets>::builder(4);
    /// let all = builder.sweep_densities(&data, 3..=5, densities)?;
    /// let best = all.best_place(Criterion::Bic);
    /// println!("{}: {}", Covariance::ALL[best], all.sweeps()[best].best(Criterion::Bic));
    /// # Ok::<(), mixseq::Error>(())
    /// ```
    pub fn sweep_densities(
        &self,
        data: &Dataset,
        ks: RangeInclusive<usize>,
        densities: impl IntoIterator<Item = D>,
    ) -> Result<DensitySweep<D, P>> {
        let mut sweeps = Vec::new();
        for density in densities {
            let sweep = self.clone().density(density).sweep(data, ks.clone())?;
            let is_stopped = sweep.fits().iter().any(|fit| fit.stop() == StopReason::Interrupted);
            sweeps.push(sweep);
            if is_stopped {
                break;
            }
        }
        require(!sweeps.is_empty(), "the number of densities", 0, "at least 1")?;
        Ok(DensitySweep { sweeps })
    }
}

impl<D: Density, P: Proportions> DensitySweep<D, P> {
    /// The sweeps, in the order of the densities. An observer that stops a fit ends the list there.
    pub fn sweeps(&self) -> &[Sweep<D, P>] {
        &self.sweeps
    }

    /// The place, in that order, of the density whose best fit has the lowest criterion.
    pub fn best_place(&self, criterion: Criterion) -> usize {
        argmax(self.sweeps.iter().map(|sweep| -criterion.of(sweep.best(criterion))))
    }
}
