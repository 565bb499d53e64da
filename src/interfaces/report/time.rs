//! Times written as numbers, clock times or dates.

use jiff::Timestamp;
use jiff::civil::{Date, DateTime};
use jiff::tz::Offset;

use super::text::{self, magnitude};
use super::tick::{Tick, multiples, round_step};

const HOUR: f64 = 3600.0;
const DAY: f64 = 24.0 * HOUR;
const MONTH: f64 = 30.44 * DAY;

/// What the rows' times mean, and so how a report writes them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimeFormat {
    /// Plain numbers, such as seconds, load or cycles.
    #[default]
    Number,
    /// Seconds since a midnight, written as 10:29:28; the hours go on past 24.
    Clock,
    /// Seconds since 1970-01-01, written as 2024-01-31 10:29:28.
    Date,
}

impl TimeFormat {
    /// `time` to a ten-thousandth of `span`, or to the second.
    pub(super) fn write(self, time: f64, span: f64) -> String {
        let decimals = decimals(span / 1e4);
        let time_of_day = |date: DateTime| format!("{} {}", date.date(), clock_of(date, decimals));
        let written = match self {
            Self::Number => None,
            Self::Clock => clock(time, decimals),
            Self::Date => civil(time, decimals).map(time_of_day),
        };
        written.unwrap_or_else(|| text::resolved(time, span / 1e4))
    }
}

fn decimals(resolution: f64) -> usize {
    (-magnitude(resolution)).clamp(0, 6) as usize
}

fn clock(seconds: f64, decimals: usize) -> Option<String> {
    let per_second = 10u64.pow(decimals as u32);
    let ticks =
        (seconds.abs() < 1e11).then(|| (seconds.abs() * per_second as f64).round() as u64)?;
    let (whole, sign) = (ticks / per_second, if seconds < 0.0 && ticks > 0 { "−" } else { "" });
    let text = format!("{sign}{:02}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60);
    Some(if decimals == 0 { text } else { format!("{text}.{:0decimals$}", ticks % per_second) })
}

fn clock_of(date: DateTime, decimals: usize) -> String {
    let seconds = date.time().duration_since(jiff::civil::Time::midnight()).as_secs_f64();
    clock(seconds, decimals).unwrap_or_default()
}

/// Rounded first, so that 23:59:59.9 carries into the next day.
fn civil(seconds: f64, decimals: usize) -> Option<DateTime> {
    let ticks = (seconds * 10f64.powi(decimals as i32)).round() as i64;
    let micros = ticks.checked_mul(10i64.pow(6 - decimals as u32))?;
    Some(Offset::UTC.to_datetime(Timestamp::from_microsecond(micros).ok()?))
}

/// Ticks on round times at least `least` apart; `None` where no clock or calendar reaches.
pub(super) fn ticks(format: TimeFormat, low: f64, high: f64, least: f64) -> Option<Vec<Tick>> {
    if least < 1e-6 {
        return None;
    }
    if format == TimeFormat::Date && least > 14.0 * DAY {
        return months(low, high, least / MONTH);
    }
    let sixty = [1.0, 2.0, 5.0, 10.0, 15.0, 30.0];
    let hours = [1.0, 2.0, 3.0, 6.0, 12.0, 24.0, 48.0, 96.0, 168.0, 336.0];
    let steps = sixty.into_iter().chain(sixty.map(|it| 60.0 * it)).chain(hours.map(|it| HOUR * it));
    let step = match steps.into_iter().find(|&step| step >= least) {
        Some(_) if least < 1.0 => round_step(least),
        Some(step) => step,
        None => HOUR * round_step(least / HOUR),
    };
    let decimals = decimals(step);
    let trim = |mut clock: String| {
        clock.truncate(clock.len() - if step >= 60.0 { ":00".len() } else { 0 });
        clock
    };

    let (mut ticks, mut last_day) = (Vec::new(), None);
    for at in multiples(low, high, step) {
        if format == TimeFormat::Clock {
            ticks.push(Tick::new(at, trim(clock(at, decimals)?)));
            continue;
        }
        let date = civil(at, decimals)?;
        let day = date.date().to_string();
        ticks.push(if step >= DAY {
            Tick::new(at, day)
        } else {
            let is_new = last_day.replace(date.date()) != Some(date.date());
            let below = if is_new { day } else { String::new() };
            Tick { at, label: trim(clock_of(date, decimals)), below }
        });
    }
    Some(ticks)
}

/// Ticks on the first days of months or years.
fn months(low: f64, high: f64, least: f64) -> Option<Vec<Tick>> {
    let step = [1.0, 2.0, 3.0, 6.0].into_iter().find(|&step| step >= least);
    let step = step.unwrap_or_else(|| 12.0 * round_step((least / 12.0).max(1.0)));
    let index = |date: DateTime| 12.0 * f64::from(date.year()) + f64::from(date.month() - 1);
    let tick = |index: f64| {
        let (year, month) = (index.div_euclid(12.0) as i16, index.rem_euclid(12.0) as i8 + 1);
        let start = Offset::UTC.to_timestamp(Date::new(year, month, 1).ok()?.into()).ok()?;
        let label = if step < 12.0 { format!("{year}-{month:02}") } else { year.to_string() };
        Some(Tick::new(start.as_second() as f64, label))
    };
    multiples(index(civil(low, 0)?), index(civil(high, 0)?), step).map(tick).collect()
}
