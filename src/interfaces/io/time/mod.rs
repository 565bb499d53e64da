//! Times: what they mean, and how they are spelled.

mod midnight;
mod spelling;
mod zone;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

pub(super) use midnight::{Midnight, unroll};
pub(super) use spelling::{ORDERS, Stamp, parse, parse_compact};

use super::ReadError;

pub(super) const DAY: f64 = 86_400.0;

/// What the times of a table mean, so that results can be given in the file's own terms.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TimeAxis {
    /// The name of the time column, or `row`.
    pub column: String,
    /// The unit of plain numbers, if the file gives one.
    pub unit: Option<String>,
    /// How the numbers are to be understood.
    pub kind: TimeKind,
}

/// How the numbers on a [`TimeAxis`] are to be understood.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum TimeKind {
    /// Plain numbers, such as seconds, load or cycles.
    Number,
    /// Row numbers from 0.
    Row,
    /// Seconds since the first midnight, continuing past 24 hours.
    Clock,
    /// Seconds since 1970-01-01. Dates with no UTC offset are taken as written.
    DateTime,
}

impl Default for TimeAxis {
    /// Row numbers.
    fn default() -> Self {
        Self::new("row", TimeKind::Row)
    }
}

impl TimeAxis {
    /// An axis with no unit.
    pub fn new(column: impl Into<String>, kind: TimeKind) -> Self {
        Self { column: column.into(), unit: None, kind }
    }

    /// The column's name with its unit, to label an axis.
    pub fn title(&self) -> String {
        match &self.unit {
            Some(unit) if !self.column.ends_with([')', ']']) => format!("{} ({unit})", self.column),
            _ => self.column.clone(),
        }
    }

    /// A time as the user would write it: an ISO date, a clock time, or the shortest exact number.
    ///
    /// ```
    /// use mixseq::io::{TimeAxis, TimeKind};
    ///
    /// assert_eq!(TimeAxis::new("t", TimeKind::Clock).format(90_061.5), "25:01:01.500");
    /// assert_eq!(TimeAxis::new("t", TimeKind::DateTime).format(86_400.0), "1970-01-02T00:00:00");
    /// ```
    pub fn format(&self, time: f64) -> String {
        match self.kind {
            TimeKind::Number | TimeKind::Row => format_number(time),
            TimeKind::Clock => format_clock(time),
            TimeKind::DateTime => format_date(time),
        }
    }

    /// Reads a time that the user typed. Clock and date axes also take their own seconds.
    ///
    /// # Errors
    ///
    /// If `text` is not a time of this kind, or is a date that could be read in two ways.
    pub fn parse(&self, text: &str) -> Result<f64, ReadError> {
        let number = text.trim().parse::<f64>().ok().filter(|number| number.is_finite());
        let (time, example) = match (self.kind, parse(text.trim())) {
            (TimeKind::Number | TimeKind::Row, _) => (number, "12.5"),
            (TimeKind::Clock, Some(Stamp::Clock(seconds))) => (Some(seconds), ""),
            (TimeKind::Clock, _) => (number, "10:29:28.5"),
            (TimeKind::DateTime, Some(Stamp::Date(date))) => (date.seconds(None), ISO_EXAMPLE),
            // A smaller number is likelier a year, or 20240131, than a time in the early 1970s.
            (TimeKind::DateTime, _) => (number.filter(|number| number.abs() >= 1e8), ISO_EXAMPLE),
        };
        time.ok_or_else(|| ReadError::Time { text: text.to_owned(), example })
    }
}

const ISO_EXAMPLE: &str = "2024-01-31T10:29:28";

fn format_number(value: f64) -> String {
    if value == 0.0 || (1e-5..1e16).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

/// To a tenth of a microsecond, which is what the instruments resolve.
pub(super) fn format_clock(seconds: f64) -> String {
    if !(0.0..1e11).contains(&seconds.abs()) {
        return format_number(seconds);
    }
    let ticks = (seconds.abs() * 1e7).round() as u64;
    let (whole, fraction) = (ticks / 10_000_000, format!("{:07}", ticks % 10_000_000));
    let sign = if seconds < 0.0 && ticks > 0 { "-" } else { "" };
    let (hours, minutes, fraction) =
        (whole / 3600, whole / 60 % 60, fraction.trim_end_matches('0'));
    format!("{sign}{hours:02}:{minutes:02}:{:02}.{fraction:0<3}", whole % 60)
}

/// To a microsecond, which is what an `f64` resolves of a date.
pub(super) fn format_date(seconds: f64) -> String {
    let micros = ((seconds - seconds.floor()) * 1e6).round() as i64;
    let micros = (seconds.floor() as i64).saturating_mul(1_000_000).saturating_add(micros);
    match Timestamp::from_microsecond(micros) {
        Ok(instant) if seconds.is_finite() => instant.to_string().trim_end_matches('Z').to_owned(),
        _ => format_number(seconds),
    }
}
