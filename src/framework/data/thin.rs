//! Fewer rows that stand for many.

use std::borrow::Cow;

use rand::Rng;

use super::Dataset;
use crate::error::Result;
use crate::random::random_stream;

/// At most `most` of the places `0..n`, rising: one from each of as many even stretches. It is
/// drawn by lot, since every m-th row could all be of one sensor.
pub(crate) fn spread_places(n: usize, most: usize) -> Vec<usize> {
    let count = n.min(most);
    let mut random = random_stream(0, 0);
    (0..count).map(|at| random.random_range(at * n / count..(at + 1) * n / count)).collect()
}

impl Dataset {
    /// These rows, or `most` that are spread over them.
    pub(crate) fn thinned(&self, most: usize) -> Result<Cow<'_, Self>> {
        if self.n_rows() <= most {
            return Ok(Cow::Borrowed(self));
        }
        self.select_rows(&spread_places(self.n_rows(), most)).map(Cow::Owned)
    }
}
