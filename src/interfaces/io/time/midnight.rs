//! Clock times that run past midnight.

use super::DAY;

const HOUR: f64 = 3600.0;

/// Counts the midnights that a run of clock times passes.
#[derive(Default)]
pub(in crate::io) struct Midnight {
    previous: Option<f64>,
    days: f64,
}

impl Midnight {
    /// Seconds since the first midnight. A fall of more than twelve hours starts a new day.
    pub fn advance(&mut self, clock: f64) -> f64 {
        if !(0.0..DAY).contains(&clock) {
            return clock + self.days * DAY;
        }
        let step = clock - self.previous.replace(clock).unwrap_or(clock);
        if step < -12.0 * HOUR {
            self.days += 1.0;
        } else if step > DAY - 60.0 && self.days > 0.0 {
            // Hits of several channels are listed slightly out of order, at midnight too.
            self.days -= 1.0;
        }
        clock + self.days * DAY
    }
}

/// Continues times of day past 24 hours if they run in order, and says what was done.
pub(in crate::io) fn unroll(times: &mut [f64]) -> Option<String> {
    if times.iter().any(|&time| !(0.0..DAY).contains(&time) && !time.is_nan()) {
        return None;
    }
    let mut steps = times.windows(2).map(|pair| pair[1] - pair[0]);
    if steps.any(|step| (-12.0 * HOUR..-HOUR).contains(&step)) {
        return Some(
            "The clock times step back by hours, so they were all taken to be on one day. If they \
             span several days, add a column of dates."
                .to_owned(),
        );
    }
    let mut midnight = Midnight::default();
    times.iter_mut().for_each(|time| *time = midnight.advance(*time));
    (midnight.days > 0.0).then(|| "The clock times pass midnight, and continue past 24:00.".into())
}
