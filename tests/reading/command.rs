//! `mixseq inspect`.

use std::io::Write;
use std::process::{Command, Output, Stdio};

use serde_json::{Value, json};

use crate::common::*;

fn inspect(input: impl AsRef<[u8]>, flags: &str) -> Output {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(input.as_ref()).unwrap();
    std::io::Seek::rewind(&mut file).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_mixseq"));
    command.args(["inspect", "-"]).args(flags.split_whitespace());
    command.stdin(Stdio::from(file)).output().unwrap()
}

#[track_caller]
fn printed(input: impl AsRef<[u8]>, flags: &str) -> String {
    let output = inspect(input, flags);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn parsed(input: impl AsRef<[u8]>, flags: &str) -> Value {
    serde_json::from_str(&printed(input, &format!("--json {flags}"))).unwrap()
}

#[test]
fn json_has_the_rows_time_columns_and_skips() {
    let json = parsed("Run 1\ndate,amp\n2024-01-31 00:00:10,40\n2024-01-31 00:01:00,45\n", "");
    assert_eq!([&json["n"], &json["skipped"]], [2, 1]);
    assert_eq!(json["time"]["column"], "date");
    assert_eq!([&json["time"]["min"], &json["time"]["max"]], [JANUARY_31 + 10., JANUARY_31 + 60.]);
    let amp = ["name", "role", "min", "max", "mean"].map(|key| &json["columns"][1][key]);
    assert_eq!(json!(amp), json!(["amp", "feature", 40.0, 45.0, 42.5]));
    assert_eq!(parsed("a,b\n1,2\n", "")["time"], Value::Null);
}

#[test]
fn text_shows_dates_as_dates() {
    let text = printed("date,amp\n31.01.2024 10:00,40\n01.02.2024 11:30,45\n", "");
    assert_says(&text, &["from 2024-01-31T10:00:00 to 2024-02-01T11:30:00", "42.5", "day first"]);
}

#[test]
fn flags_reach_the_reader() {
    let json = parsed(AEWIN, "--channel 2-4,9 --features AMP,5 --time para1");
    assert_eq!((&json["n"], &json["features"]), (&json!(1), &json!(["AMP", "RISE"])));
    assert_eq!(json["time"]["min"], -0.0375);

    let flags = "--header 1 --delimiter semicolon --decimal comma --date-order dmy --missing drop";
    let json = parsed("time;7\n01/02/2024;1,250\n02/02/2024;\n", flags);
    assert_eq!(json["time"]["max"], JANUARY_31 + 86_400.0);
    assert_eq!(json["columns"][1]["mean"], 1.25);

    let flags = "--variable P --transpose --names heads --label level";
    assert_eq!(parsed(bytes_of("several.mat"), flags)["labels"], json!(["0", "1", "2"]));
    assert_eq!(parsed(bytes_of("report.xlsx"), "--sheet Clock")["features"], json!(["amp"]));
}

#[test]
fn only_a_feature_that_spans_decades_gets_the_hint() {
    let row = |row: i32| format!("{row},{},{},{}\n", 40 + row, 2f64.powi(row), (1 << row) - 1);
    let text =
        printed((0..20).map(row).fold("time,amp,energy,rise\n".to_owned(), |a, b| a + &b), "");
    assert_says(&text, &["consider --log: energy.", "consider --asinh: rise."]);
}

#[test]
fn odd_names_stay_text() {
    let input = "time,<script>,=1+1,a\u{1b}[2J\u{9b}b\n1,2,3,4\n";
    let names = json!(["<script>", "=1+1", "a\u{1b}[2J\u{9b}b"]);
    assert_eq!(parsed(input, "")["features"], names);
    for flags in ["", "--json"] {
        assert!(!printed(input, flags).contains(['\u{1b}', '\u{9b}']));
    }
}

#[test]
fn a_fault_is_one_line_and_a_failing_status() {
    let output = inspect("time,a\n1,2\n2,\n", "--json --missing error");
    let message = String::from_utf8(output.stderr).unwrap();
    assert!(!output.status.success() && output.stdout.is_empty() && message.lines().count() == 1);
    assert_says(&message, &["line 3, column 2", "--missing"]);
}

#[test]
fn missing_cells_are_counted_and_placed() {
    let input = "time,a,b,load\n1,2,5,\n2,,6,1\n,n/a,7,2\n4,4,8,3\n";
    let json = parsed(input, "");
    let missing: Vec<_> = (0..4).map(|column| &json["columns"][column]["missing"]).collect();
    assert_eq!(missing, [1, 2, 0, 1]);
    assert_eq!((&json["n"], &json["columns"][1]["mean"]), (&json!(4), &json!(3.0)));
    assert_says(&printed(input, ""), &["Missing", "\"a\" has 2 missing cells, first at line 3"]);

    let output = inspect("time,a\nsoon,1\nlater,2\n", "");
    assert_says(&String::from_utf8(output.stderr).unwrap(), &["\"soon\" is no number", "--time"]);
}
