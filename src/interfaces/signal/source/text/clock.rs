//! The sampling rate, from a column of times that were rounded when they were written.

use crate::signal::SignalError;
use crate::signal::error::Result;

/// A step further than this share from the mean is a lost or repeated sample, and no rounding.
const UNEVEN: f64 = 0.45;
/// A stated interval within this share of the mean step vouches for coarsely written times.
const AGREEMENT: f64 = 0.01;

#[derive(Clone, Copy)]
struct Step {
    size: f64,
    line: u64,
}

#[derive(Default)]
pub(super) struct Clock {
    pub first: Option<f64>,
    previous: Option<f64>,
    steps: u64,
    span: f64,
    /// The shortest step and the longest.
    extremes: Option<[Step; 2]>,
}

impl Clock {
    pub fn tick(&mut self, time: f64, line: u64) -> Result {
        if !time.is_finite() {
            return Err(SignalError::Format(format!(
                "line {line} has the time {time}; correct it"
            )));
        }
        self.first.get_or_insert(time);
        let Some(previous) = self.previous.replace(time) else { return Ok(()) };
        let step = Step { size: time - previous, line };
        let [shortest, longest] = self.extremes.get_or_insert([step; 2]);
        if step.size < shortest.size {
            *shortest = step;
        }
        if step.size > longest.size {
            *longest = step;
        }
        self.steps += 1;
        self.span += step.size;
        Ok(())
    }

    /// The next time begins a new segment.
    pub fn restart(&mut self) {
        self.previous = None;
    }

    /// `unit` is that of the times, and `stated` the header's interval, both in seconds.
    pub fn rate(
        &self,
        unit: Option<f64>,
        stated: Option<f64>,
        notes: &mut Vec<String>,
    ) -> Result<Option<f64>> {
        let stated_rate = stated.map(|interval| roundest(interval.recip(), 0.0));
        let Some([shortest, longest]) = self.extremes else { return Ok(stated_rate) };
        let only_counts = unit.is_none() && shortest.size == 1.0 && longest.size == 1.0;
        if only_counts {
            return Ok(stated_rate);
        }
        let mean = self.span / self.steps as f64;
        let interval = mean * unit.unwrap_or(1.0);
        let worst = if mean - shortest.size > longest.size - mean { shortest } else { longest };
        if (worst.size - mean).abs() < UNEVEN * mean {
            let doubt = (longest.size - shortest.size) / self.span;
            return Ok(Some(roundest(interval.recip(), doubt)));
        }
        if stated.is_some_and(|stated| (interval / stated - 1.0).abs() < AGREEMENT) {
            notes.push(format!(
                "The times are uneven, most of all at line {}; took the header's interval.",
                worst.line
            ));
            return Ok(stated_rate);
        }
        Err(SignalError::Format(format!(
            "the times are not evenly spaced: line {} comes {:e} after the one before, and the mean \
             step is {mean:.3e}; if the samples are even and only their times are rounded, give \
             --rate, while a table of hits goes straight to `mixseq fit`",
            worst.line, worst.size as f32
        )))
    }
}

/// The number of fewest digits within the share `doubt` of `rate`, so that the files of one
/// recording agree on it.
fn roundest(rate: f64, doubt: f64) -> f64 {
    /// What the sum of the steps may lose to rounding.
    const ARITHMETIC: f64 = 1e-9;
    let mut roundings =
        (0..10).filter_map(|digits| format!("{rate:.digits$e}").parse::<f64>().ok());
    roundings.find(|round| (round / rate - 1.0).abs() <= doubt + ARITHMETIC).unwrap_or(rate)
}
