//! The rescaled time on which the proportions are fitted.

use serde::{Deserialize, Serialize};

use super::Proportions;
use crate::data::{Dataset, padded};
use crate::error::{Error, Result};
use crate::simd::{self, Column};

/// The stretch of the user's time that is rescaled to 0..1.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Timeline {
    pub origin: f64,
    pub span: f64,
    /// The steepest rate, per span: about one unit of ln α a row.
    pub max_rate: f64,
}

impl Timeline {
    pub fn new(first: f64, last: f64, rows: f64) -> Self {
        let span = if last > first { last - first } else { 1.0 };
        Self { origin: first, span, max_rate: rows.clamp(100.0, 1e9) }
    }

    pub fn of(data: &Dataset, shape: &dyn Proportions) -> Result<Self> {
        let times = data.times().unwrap_or(&[0.0]).iter();
        let (first, last) = times.fold((f64::MAX, f64::MIN), |(a, b), &t| (a.min(t), b.max(t)));
        if shape.uses_time() && first == last {
            return Err(if data.times().is_some() { Error::TimesAllEqual } else { Error::NoTimes });
        }
        let timeline = Self::new(first, last, data.total_weight().max(data.n_rows() as f64));
        timeline.is_sound().then_some(timeline).ok_or(Error::OutOfRange { column: "time".into() })
    }

    pub fn is_sound(&self) -> bool {
        self.origin.is_finite() && (1e-150..1e150).contains(&self.span) && self.max_rate >= 1.0
    }

    pub fn rescale(&self, time: f64) -> f64 {
        (time - self.origin) / self.span
    }

    pub fn restore(&self, t: f64) -> f64 {
        self.origin + self.span * t
    }

    /// The rescaled times of block `b`; zeros if the rows have none.
    pub fn block(&self, data: &Dataset, b: usize) -> Column {
        let Some(times) = data.times() else { return Column::ZERO };
        if b + 1 < data.n_blocks() {
            simd::prefetch_lines(times[data.block_rows(b + 1)].chunks(8));
        }
        let (mut t, timeline) = (padded(&times[data.block_rows(b)]), *self);
        simd::update(&mut t, move |_, time| timeline.rescale(time));
        t
    }
}
