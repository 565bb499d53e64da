//! A load that was recorded at times of its own.

use crate::error::{Result, require};

/// Readings of a load, or of any quantity that drives a test, with straight lines between them.
#[derive(Clone, Debug, PartialEq)]
pub struct Load {
    name: String,
    /// In order of time; there is one at least.
    readings: Vec<(f64, f64)>,
}

impl Load {
    /// From pairs of a time and a value, in any order. Those that are not finite are left out.
    ///
    /// # Errors
    /// If none is left.
    pub fn new(
        name: impl Into<String>,
        readings: impl IntoIterator<Item = (f64, f64)>,
    ) -> Result<Self> {
        let is_finite = |it: &(f64, f64)| it.0.is_finite() && it.1.is_finite();
        let mut readings: Vec<_> = readings.into_iter().filter(is_finite).collect();
        require(!readings.is_empty(), "the load", "blank", "a number at one time at least")?;
        readings.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(Self { name: name.into(), readings })
    }

    /// Its name, with any unit.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The times and values, in order of time.
    pub fn readings(&self) -> &[(f64, f64)] {
        &self.readings
    }

    /// The times of the first and the last reading.
    pub fn span(&self) -> (f64, f64) {
        (self.readings[0].0, self.readings[self.readings.len() - 1].0)
    }

    /// The value at a time; `None` before the first reading and after the last.
    pub fn at(&self, time: f64) -> Option<f64> {
        let next = self.readings.partition_point(|it| it.0 < time);
        let &(end, after) = self.readings.get(next)?;
        if end == time {
            return Some(after);
        }
        let (start, before) = self.readings[next.checked_sub(1)?];
        let share = (time - start) / (end - start);
        Some((1.0 - share) * before + share * after)
    }

    /// For an instrument's own readings, which come at intervals and so miss its last few hits.
    #[cfg(feature = "io")]
    pub(crate) fn at_or_nearest(&self, time: f64) -> f64 {
        self.at(time.clamp(self.span().0, self.span().1)).unwrap_or(f64::NAN)
    }

    /// With `offset` added to every time.
    #[must_use]
    pub fn shifted(mut self, offset: f64) -> Self {
        self.readings.iter_mut().for_each(|it| it.0 += offset);
        self
    }

    /// The time of the last reading before the specimen broke: that before the largest fall towards
    /// zero, or the very last if the machine stopped first.
    pub fn fracture(&self) -> f64 {
        /// A smaller share of the greatest load is a crack or noise.
        const LEAST_FALL: f64 = 0.1;
        let greatest = self.readings.iter().map(|it| it.1.abs()).fold(0.0, f64::max);
        let falls = self.readings.windows(2).map(|it| (it[0].0, it[0].1.abs() - it[1].1.abs()));
        let largest = falls.max_by(|a, b| a.1.total_cmp(&b.1));
        largest.filter(|it| it.1 > LEAST_FALL * greatest).map_or(self.span().1, |it| it.0)
    }
}
