//! Times in their spellings.

use mixseq::io::{DateOrder, ReadError, TimeAxis, TimeKind};
use rand::Rng;

use crate::common::*;

const DAY: f64 = 86_400.0;

fn under(name: &str, cells: &[&str]) -> String {
    cells.iter().fold(format!("{name};x\n"), |text, cell| text + cell + ";1\n")
}

#[test]
fn dates_are_read_in_their_common_spellings() {
    let spellings = [
        "2024-01-31 14:05:09",
        "2024-01-31T14:05:09.000Z",
        "2024-01-31T15:05:09+01:00",
        "2024-01-31 09:05:09 -0500",
        "2024/1/31 14:05:09",
        "31/01/2024 14:05:09",
        "31.01.2024 14:05:09",
        "31.01.24 14:05:09,0",
        "1/31/2024 2:05:09 PM",
        "1/31/24, 2:05:09 p.m.",
        "31-Jan-2024 14:05:09",
        "January 31st, 2024 at 14:05:09",
        "Wed Jan 31 14:05:09 2024",
        "Wed Jan 31 15:05:09 CET 2024",
        "Wed Jan 31 09:05:09 AM EST 2024",
        "Wed 31 Jan 2024 11:05:09 PM JST",
        "Wed Jan 31 17:05:09 +03 2024",
        "Wed Jan 31 14:05:09 IST 2024",
        "Mi 31. Jan 15:05:09 CET 2024",
        "mer. 31 janv. 2024 15:05:09 CET",
        "1/31/2024\u{a0}2:05:09\u{202f}PM",
        "31 janvier 2024 14:05:09",
        "2024年1月31日 14:05:09",
        "2024.01.31.14.05.09",
        "20240131T140509",
        "20240131140509",
    ];
    for spelling in spellings {
        let table = table(under("time", &[spelling]));
        assert_eq!(table.times, Some(vec![JANUARY_31 + 14.0 * 3600.0 + 309.0]), "{spelling}");
        assert_eq!(table.time_axis.kind, TimeKind::DateTime);
    }
    let days = table(under("date", &["20240131", "20240201"]));
    assert_eq!(days.times, Some(vec![JANUARY_31, JANUARY_31 + DAY]));
}

#[test]
fn clock_times_are_seconds() {
    let spellings = [
        ("01:02:03.25", 3723.25),
        ("1:02:03,25", 3723.25),
        ("01:02:03:250", 3723.25),
        ("62:03.25", 3723.25),
        ("01:02", 3720.0),
        ("12:02:03 AM", 123.0),
        ("49:00:00", 49.0 * 3600.0),
        ("2 days 01:00:00", 49.0 * 3600.0),
    ];
    for (spelling, seconds) in spellings {
        let table = table(under("time", &[spelling]));
        assert_eq!(table.times, Some(vec![seconds]), "{spelling}");
        assert_eq!(table.time_axis.kind, TimeKind::Clock);
    }
}

#[test]
fn clock_times_continue_past_midnight() {
    let table = table(under("time", &["23:59:58", "00:00:01", "23:59:59", "00:00:02"]));
    assert_eq!(table.times, Some(vec![DAY - 2.0, DAY + 1.0, DAY - 1.0, DAY + 2.0]));
    assert_notes(&table, &["midnight"]);
}

#[test]
fn a_date_and_a_clock_time_in_two_columns_are_joined() {
    for text in ["Date,Time,x\n2024-01-31,00:01:00,1\n", "time x\n2024-01-31 00:01:00 1\n"] {
        let table = table(text);
        assert_eq!(table.times, Some(vec![JANUARY_31 + 60.0]));
        assert_eq!(table.feature_names, ["x"]);
    }
}

#[test]
fn day_or_month_first_is_never_guessed() {
    let text = under("time", &["01/02/2024", "02/02/2024"]);
    let error = refused(&text, &plain(), &["line 2", "01/02/2024", "--date-order"]);
    assert!(matches!(error, ReadError::Ambiguous(_)));
    let first = |order| table_with(&text, &plain().date_order(order)).times.unwrap()[0];
    assert_eq!(first(DateOrder::DayFirst), JANUARY_31 + DAY);
    assert_eq!(first(DateOrder::MonthFirst), JANUARY_31 - 29.0 * DAY);
    let mixed = under("time", &["13/02/2024", "14/02/2024", "02/15/2024"]);
    refused(mixed, &plain(), &["line 4", "--date-order"]);
}

#[test]
fn one_late_date_settles_the_order() {
    let mut dates = vec!["01/02/2024"; 30_000];
    dates.push("13/02/2024");
    let times = table(under("time", &dates)).times.unwrap();
    assert_eq!([times[0], times[30_000]], [JANUARY_31 + DAY, JANUARY_31 + 13.0 * DAY]);
}

#[test]
fn a_time_that_is_none_is_an_error() {
    refused(under("time", &["2024-01-31", "2024-02-30"]), &plain(), &["line 3", "2024-02-30"]);
    refused(under("time", &["10:00:00", "10:61:00"]), &plain(), &["line 3", "10:61:00"]);
    refused(under("time", &["early", "late"]), &plain(), &["line 2", "--time"]);
}

#[test]
fn doubtful_times_are_pointed_out() {
    assert_notes(&table(under("time", &["1", "50", "100", "2"])), &["step far back", "row 4"]);
    assert_notes(&table(under("date", &["45322.5", "45323.5"])), &["plain numbers"]);
    assert!(table(under("time", &["1", "50", "49.9", "100"])).notes.is_empty());
}

#[test]
fn a_formatted_time_parses_back() {
    let random = &mut random(1);
    for (kind, tolerance) in
        [(TimeKind::Number, 0.0), (TimeKind::Clock, 1e-7), (TimeKind::DateTime, 1e-6)]
    {
        let axis = TimeAxis::new("t", kind);
        for _ in 0..500 {
            let scale = if kind == TimeKind::DateTime { 2e9 } else { 1e6 };
            let time = random.random_range(-scale..scale);
            assert_close(&[axis.parse(&axis.format(time)).unwrap()], &[time], tolerance);
        }
    }
    let dates = TimeAxis::new("t", TimeKind::DateTime);
    assert_eq!(dates.format(JANUARY_31 + 61.5), "2024-01-31T00:01:01.5");
    assert!(dates.parse("01/02/2024").is_err() && dates.parse("2024").is_err());
}

#[test]
fn unix_dates_cross_into_summer_time() {
    let dates = ["Sun Mar 31 01:59:00 CET 2024", "Sun Mar 31 03:01:00 CEST 2024"];
    let table = table(under("date", &dates).replace(';', ","));
    let midnight = JANUARY_31 + 60.0 * DAY;
    assert_eq!(table.times, Some(vec![midnight + 3540.0, midnight + 3660.0]));
    assert_eq!(table.feature_names, ["x"]);
}
