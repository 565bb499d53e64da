//! The rescaled time on which the proportions are fitted.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::Proportions;
use crate::data::{Dataset, padded};
use crate::error::{Error, Result};
use crate::simd::{self, Column};

/// A time is a stray when it lies this many of the other rows' spans away from them.
const STRAY_DISTANCE: f64 = 10.0;
/// At most this many rows at either end are strays; more could be a stage of their own.
const MOST_STRAYS: usize = 10;
/// The pace of the rows is taken over stretches of one fiftieth of them, the precision that an
/// onset should keep.
const STRETCHES: usize = 50;
/// The gaps that a stretch should hold, so that chance does not set its pace.
const LEAST_GAPS: usize = 10;
/// By chance alone the densest stretch is up to about this much denser than the average.
const CHANCE_CROWDING: f64 = 2.0;
/// A steeper rise would be lost in the rounding of the rescaled times.
const STEEPEST: f64 = 1e13;

/// The stretch of the user's time that is rescaled to 0..1.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Timeline {
    pub origin: f64,
    pub span: f64,
    /// The steepest rate, per span: about one unit of ln α a row, where the rows are densest.
    pub max_rate: f64,
    /// Whether stray times were left outside the span. Any time outside then counts as the nearer
    /// end, since so far out one row would outweigh all the rest.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_strays: bool,
}

impl Timeline {
    /// For `rows` that are evenly spread.
    pub fn new(first: f64, last: f64, rows: f64) -> Self {
        let span = if last > first { last - first } else { 1.0 };
        Self { origin: first, span, max_rate: rows.clamp(100.0, 1e9), has_strays: false }
    }

    pub fn of(data: &Dataset, shape: &dyn Proportions) -> Result<Self> {
        let mut times = data.times().unwrap_or(&[0.0]).to_vec();
        times.sort_unstable_by(f64::total_cmp);
        if shape.uses_time() && times[0] == times[times.len() - 1] {
            return Err(if data.times().is_some() { Error::TimesAllEqual } else { Error::NoTimes });
        }
        let timeline = Self::of_sorted(times, data.total_weight().max(data.n_rows() as f64));
        timeline.is_sound().then_some(timeline).ok_or(Error::OutOfRange { column: "time".into() })
    }

    /// For `rows` that are spread like the rising `times`, of which there is one at least.
    fn of_sorted(mut times: Vec<f64>, rows: f64) -> Self {
        let (given, plausible) = (times.len(), plausible_times(&times));
        times.retain(|time| plausible.contains(time));
        let has_strays = times.len() < given;
        times.dedup();
        let even = Self::new(times[0], times[times.len() - 1], rows);
        let densest = rows * crowding(&times) / CHANCE_CROWDING;
        Self { max_rate: densest.min(STEEPEST).max(even.max_rate), has_strays, ..even }
    }

    /// The same over a wider stretch of time, with the same steepest rate in the user's units.
    pub fn widened(&self, first: f64, last: f64) -> Self {
        let max_rate = self.max_rate * (last - first) / self.span;
        let max_rate = max_rate.min(STEEPEST).max(self.max_rate);
        Self { origin: first, span: last - first, max_rate, has_strays: false }
    }

    /// This timeline stretched over some further, rising `times`. Its steepest rate, in the user's
    /// units, rises to suit them and never falls.
    pub fn extended(&self, times: Vec<f64>) -> Self {
        let (rows, is_instant) = (times.len() as f64, times[0] == times[times.len() - 1]);
        let more = Self::of_sorted(times, rows);
        let last = if is_instant { more.origin } else { more.restore(1.0) };
        let whole = Self::new(self.origin.min(more.origin), self.restore(1.0).max(last), rows);
        let over_whole = |part: &Self| part.max_rate * (whole.span / part.span);
        let steepest =
            if is_instant { over_whole(self) } else { over_whole(self).max(over_whole(&more)) };
        Self {
            max_rate: steepest.clamp(whole.max_rate, STEEPEST),
            has_strays: more.has_strays,
            ..whole
        }
    }

    /// Whether `time` lies outside a span that leaves out strays.
    pub fn is_stray(&self, time: f64) -> bool {
        self.has_strays && !(0.0..=self.span).contains(&(time - self.origin))
    }

    pub fn is_sound(&self) -> bool {
        self.origin.is_finite() && (1e-150..1e150).contains(&self.span) && self.max_rate >= 1.0
    }

    pub fn rescale(&self, time: f64) -> f64 {
        let t = (time - self.origin) / self.span;
        if self.has_strays { t.clamp(0.0, 1.0) } else { t }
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

/// The range outside which one of the rising `times` is a stray.
fn plausible_times(times: &[f64]) -> RangeInclusive<f64> {
    // Up to one row in a hundred, and one as soon as the rest can show what is usual.
    let suspects = if times.len() > 2 * LEAST_GAPS { times.len().div_ceil(100) } else { 0 };
    let suspects = suspects.min(MOST_STRAYS);
    let (first, last) = (times[suspects], times[times.len() - 1 - suspects]);
    let reach = if last > first { STRAY_DISTANCE * (last - first) } else { f64::INFINITY };
    first - reach..=last + reach
}

/// How many times closer the distinct, rising `times` lie in their densest stretch than on average.
fn crowding(times: &[f64]) -> f64 {
    let all_gaps = times.len() - 1;
    if all_gaps == 0 {
        return 1.0;
    }
    let gaps = (all_gaps / STRETCHES).max(LEAST_GAPS.min(all_gaps.div_ceil(4)));
    let durations = times.iter().zip(&times[gaps..]).map(|(first, last)| last - first);
    let shortest = durations.fold(f64::INFINITY, f64::min);
    (times[all_gaps] - times[0]) / all_gaps as f64 / (shortest / gaps as f64)
}
