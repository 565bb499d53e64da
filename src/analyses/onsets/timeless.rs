//! Quick fits with constant proportions to some of the rows, from which the choices are made.

use crate::density::Density;
use crate::em::Limits;
use crate::error::Result;
use crate::init::Start;
use crate::model::{Builder, Prepared};
use crate::proportion::Constant;
use crate::search::Settings;

/// The most rows that a choice is made from.
pub(super) const SAMPLE_ROWS: usize = 10_000;
/// These fits only compare choices, which differ by far more than they leave unconverged.
const ROUGH: Limits = Limits { max_iterations: 60, tolerance: 1e-4 };

#[derive(Clone)]
pub(super) struct Timeless<'a, D: Density> {
    pub rows: &'a Prepared<'a>,
    /// Adapted to all the rows.
    pub density: D,
    pub settings: &'a Settings,
}

impl<D: Density> Timeless<'_, D> {
    pub fn builder(&self, k: usize) -> Builder<D, Constant> {
        // The user's seed is left out, so that it cannot change the answer.
        let mut builder =
            Builder::new(self.density.clone(), Constant, k).init(Start::KMeans).starts(2);
        builder.settings.limits = ROUGH;
        builder.settings.observers = self.settings.observers.clone();
        builder
    }

    pub fn select(&self, rows: &[usize]) -> Result<Prepared<'static>> {
        Ok(self.rows.standing_for(self.rows.data.select_rows(rows)?))
    }
}
