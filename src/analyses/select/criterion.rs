//! Criteria of your own.

use super::{Criterion, Sweep};
use crate::density::Density;
use crate::error::{Result, require};
use crate::metrics::argmax;
use crate::model::{Fit, Warning};
use crate::proportion::Proportions;

/// A way to compare the fits of a sweep. Give it to [`Sweep::best_by`];
/// [`crate::check::criterion`] tests it.
pub trait ModelCriterion {
    /// The value for `fit`. Lower is better, and +∞ rules the fit out.
    fn value<D: Density, P: Proportions>(&self, fit: &Fit<D, P>) -> Result<f64>;
}

impl ModelCriterion for Criterion {
    fn value<D: Density, P: Proportions>(&self, fit: &Fit<D, P>) -> Result<f64> {
        Ok(self.of(fit))
    }
}

impl<D: Density, P: Proportions> Sweep<D, P> {
    /// As [`best`](Self::best), by any criterion.
    pub fn best_by(&self, criterion: &impl ModelCriterion) -> Result<&Fit<D, P>> {
        let values =
            self.fits().iter().map(|fit| criterion.value(fit)).collect::<Result<Vec<_>>>()?;
        let ranks = values.iter().all(|value| !value.is_nan())
            && values.iter().any(|&value| value < f64::INFINITY);
        require(
            ranks,
            "the criterion",
            format!("{values:?}"),
            "a number for each fit, and below ∞ for one",
        )?;
        Ok(&self.fits()[argmax(values.iter().map(|value| -value))])
    }

    /// As [`warnings`](Self::warnings), by any criterion.
    pub fn warnings_by(&self, criterion: &impl ModelCriterion) -> Result<Vec<Warning>> {
        Ok(self.doubts_about(self.best_by(criterion)?.n_clusters()))
    }
}
