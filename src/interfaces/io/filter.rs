//! The rows to keep: by a condition on a cell, by their time, and one hit of each event.

use super::cell::Cell;
use super::error::quoted;
use super::layout::ColumnLayout;
use super::number::NumberStyle;
use super::{ReadError, ReadOptions, TimeAxis};

/// Each comparison, with whether it holds for less, equal and greater. Longer signs come first.
const COMPARISONS: [(&str, [bool; 3]); 7] = [
    (">=", [false, true, true]),
    ("<=", [true, true, false]),
    ("!=", [true, false, true]),
    ("==", [false, true, false]),
    (">", [false, false, true]),
    ("<", [true, false, false]),
    ("=", [false, true, false]),
];

/// Such as `AMP>=45`.
#[derive(Clone, Debug)]
pub(super) struct Condition {
    pub column: usize,
    holds: [bool; 3],
    text: String,
    number: Option<f64>,
}

impl Condition {
    /// `find` gives the column of a name.
    pub fn parse(
        whole: &str,
        find: impl Fn(&str) -> Result<usize, ReadError>,
    ) -> Result<Self, ReadError> {
        let refuse = |problem: &str| {
            ReadError::Selection(format!("--where {} {problem}, such as AMP>=45", quoted(whole)))
        };
        let found = COMPARISONS.iter().filter_map(|it| Some((whole.find(it.0)?, it)));
        let Some((at, &(sign, holds))) = found.min_by_key(|it| it.0) else {
            return Err(refuse(
                "compares nothing; write a column, one of < <= = != >= >, and a value",
            ));
        };
        let text = whole[at + sign.len()..].trim().trim_matches(['"', '\'']);
        if text.is_empty() || text.contains(['<', '>', '=']) {
            return Err(refuse("needs one value; give each comparison a --where of its own"));
        }
        let number = text.parse().ok().filter(|it: &f64| it.is_finite());
        if number.is_none() && holds[0] != holds[2] {
            return Err(refuse("orders by what is no number; write a plain one"));
        }
        Ok(Self { column: find(whole[..at].trim())?, holds, text: text.to_owned(), number })
    }

    /// A blank cell meets no condition.
    pub fn is_met(&self, cell: &Cell, column: &ColumnLayout, style: NumberStyle) -> bool {
        match (column.number(cell, style), self.number) {
            (Some(own), Some(given)) => {
                self.holds[usize::from(own >= given) + usize::from(own > given)]
            }
            _ if cell.is_empty() || self.holds[0] != self.holds[2] => false,
            _ => self.holds[usize::from(cell.text() == self.text)],
        }
    }
}

/// The filters that follow the rows' times.
#[derive(Clone, Copy, Debug)]
pub(super) struct TimeFilter {
    since: f64,
    until: f64,
    events: Option<f64>,
}

/// The first hit of the latest event, and the sensors that it has reached.
#[derive(Default)]
pub(super) struct LatestEvent {
    time: f64,
    channels: Vec<u32>,
}

impl TimeFilter {
    /// `None` if the options ask for none.
    pub fn new(
        options: &ReadOptions,
        axis: Option<&TimeAxis>,
        has_channels: bool,
    ) -> Result<Option<Self>, ReadError> {
        let refuse = |message: &str| Err(ReadError::Selection(message.to_owned()));
        let ReadOptions { since, until, events, .. } = options;
        if since.is_none() && until.is_none() && events.is_none() {
            return Ok(None);
        }
        let Some(axis) = axis else {
            return refuse(
                "--from, --until and --events need times; name their column with --time",
            );
        };
        let time = |text: &Option<String>| text.as_ref().map(|it| axis.parse(it)).transpose();
        let (since, until) = (time(since)?.unwrap_or(f64::MIN), time(until)?.unwrap_or(f64::MAX));
        if since > until {
            return refuse("--from is later than --until; swap them");
        }
        if events.is_some_and(|seconds| !(seconds >= 0.0 && seconds.is_finite())) {
            return refuse("--events is a length of time; write 0 or more, such as 200us");
        }
        if events.is_some() && !has_channels {
            return refuse(
                "--events joins the hits of several sensors, so it needs a column named channel, chan or ch",
            );
        }
        Ok(Some(Self { since, until, events: *events }))
    }

    /// Whether to keep the next hit in time. A sensor's second hit begins a new event.
    pub fn keeps(&self, time: f64, channel: Option<u32>, latest: &mut LatestEvent) -> bool {
        if let Some((window, channel)) = self.events.zip(channel) {
            let is_same = (time - latest.time).abs() <= window
                && !latest.channels.is_empty()
                && !latest.channels.contains(&channel);
            if is_same {
                latest.channels.push(channel);
                return false;
            }
            *latest = LatestEvent { time, channels: vec![channel] };
        }
        !(time < self.since || time > self.until)
    }
}
