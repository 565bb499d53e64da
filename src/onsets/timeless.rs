//! Quick fits with constant proportions to some of the rows, from which the choices are made.

use std::borrow::Cow;

use crate::density::Density;
use crate::error::Result;
use crate::init::Start;
use crate::model::{Builder, Prepared};
use crate::proportion::Constant;
use crate::search::Settings;

/// These fits only compare choices, which differ by far more than they leave unconverged.
const STARTS: usize = 2;
const ITERATIONS: usize = 60;
const TOLERANCE: f64 = 1e-4;

#[derive(Clone)]
pub(super) struct Timeless<'a, D: Density> {
    pub rows: &'a Prepared<'a>,
    /// Adapted to all the rows.
    pub density: D,
    pub settings: &'a Settings,
}

impl<D: Density> Timeless<'_, D> {
    pub fn builder(&self, k: usize) -> Builder<D, Constant> {
        let builder = Builder::new(self.density.clone(), Constant, k).seed(self.settings.seed);
        let mut builder =
            builder.init(Start::KMeans).starts(STARTS).max_iter(ITERATIONS).tol(TOLERANCE);
        builder.settings.observers = self.settings.observers.clone();
        builder
    }

    /// Some of the rows. They keep the summary of all, so that a ridge means the same for them.
    pub fn select(&self, rows: &[usize]) -> Result<Prepared<'static>> {
        Ok(Prepared {
            data: Cow::Owned(self.rows.data.select_rows(rows)?),
            summary: self.rows.summary.clone(),
            transform: None,
            n_rows: rows.len(),
            kept: None,
        })
    }
}

/// The correlation time of a `sample` of some `rows`, whose own lie further apart and are less alike.
pub(super) fn in_sample(correlation_time: f64, sample: usize, rows: usize) -> f64 {
    (correlation_time * sample as f64 / rows as f64).max(1.0)
}
