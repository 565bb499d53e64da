//! Keeps a stream's time going forward when its clock is set back.

use serde::{Deserialize, Serialize};

use super::rows::{LARGEST_VALUE, Row};

/// A time before all of this many latest rows is a jump. Less is the disorder of several channels.
const LATEST_ROWS: usize = 100;
/// Fewer rows than this do not show what the time is.
const LEAST_ROWS: usize = 10;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Clock {
    /// What is added to each time that is given.
    pub shift: f64,
    /// The shift before the last jump, which comes back if that was only a few stray times.
    former_shift: f64,
    /// The rows for which it still may.
    rows_in_doubt: usize,
}

impl Clock {
    pub fn is_unset(&self) -> bool {
        *self == Self::default()
    }

    pub fn is_sound(&self) -> bool {
        self.shift.abs().max(self.former_shift.abs()) <= LARGEST_VALUE
    }

    /// Sets the shift for a row with the `given` time, and returns whether it has changed.
    pub fn follow(&mut self, given: f64, recent: &[Row]) -> bool {
        let Some(last) = recent.last().map(|row| row.time) else { return false };
        if self.rows_in_doubt > 0 {
            self.rows_in_doubt -= 1;
            let gap = |shift: f64| (given + shift - last).abs();
            if gap(self.former_shift) < gap(self.shift) {
                self.shift = self.former_shift;
                self.rows_in_doubt = 0;
                return true;
            }
        }
        let mut latest = recent.iter().rev().take(LATEST_ROWS);
        let has_jumped =
            recent.len() >= LEAST_ROWS && latest.all(|row| given + self.shift < row.time);
        if has_jumped {
            *self =
                Self { shift: last - given, former_shift: self.shift, rows_in_doubt: LEAST_ROWS };
        }
        has_jumped
    }
}
