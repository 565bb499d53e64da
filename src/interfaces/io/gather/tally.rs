//! A running range and mean.

use crate::io::Summary;

/// Values are summed at this scale, a power of two, so that the sum cannot overflow.
const SCALE: f64 = 1.0 / (1u64 << 40) as f64;

#[derive(Clone, Copy, Debug)]
pub(super) struct Tally {
    min: f64,
    max: f64,
    scaled_sum: f64,
    pub count: u64,
}

impl Default for Tally {
    fn default() -> Self {
        Self { min: f64::INFINITY, max: f64::NEG_INFINITY, scaled_sum: 0.0, count: 0 }
    }
}

impl Tally {
    pub fn of(values: &[f64]) -> Self {
        let mut tally = Self::default();
        values.iter().filter(|value| !value.is_nan()).for_each(|&value| tally.add(value));
        tally
    }

    pub fn add(&mut self, value: f64) {
        self.merge(Self { min: value, max: value, scaled_sum: value * SCALE, count: 1 });
    }

    pub fn merge(&mut self, other: Self) {
        self.min = if other.min < self.min { other.min } else { self.min };
        self.max = if other.max > self.max { other.max } else { self.max };
        self.scaled_sum += other.scaled_sum;
        self.count += other.count;
    }

    pub fn summary(self) -> Option<Summary> {
        let Self { min, max, scaled_sum, count } = self;
        let mean = (scaled_sum / count as f64 / SCALE).max(min).min(max);
        (count > 0).then_some(Summary { min, max, mean })
    }
}
