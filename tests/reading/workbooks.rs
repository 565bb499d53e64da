//! Excel workbooks.

use mixseq::io::{ReadError, TimeKind, limits};

use crate::common::*;

#[test]
fn the_table_is_found_among_sheets_titles_and_totals() {
    let (table, expected) = (fixture("report.xlsx", &plain()), standard());
    assert_eq!(table.feature_names, expected.names);
    assert_eq!(table.features, expected.features);
    assert_eq!(spelled(&table.labels), expected.labels);
    assert_notes(&table, &["\"Hits\"", "--sheet", "\"Clock\""]);
    assert_eq!((table.times, table.time_axis.title()), (Some(expected.times), "Time (s)".into()));
    assert_eq!((table.skipped.title, table.skipped.text), (1, 1));
}

#[test]
fn a_sheet_is_chosen_by_name_or_number() {
    let times: Vec<_> = (0..12).map(|row| 37_740.25 + f64::from(row)).collect();
    for sheet in ["Clock", "clock", "3"] {
        let table = fixture("report.xlsx", &plain().sheet(sheet));
        assert_eq!((table.times.as_ref(), table.time_axis.kind), (Some(&times), TimeKind::Clock));
    }
    refused(bytes_of("report.xlsx"), &plain().sheet("Data"), &["\"Data\"", "\"Hits\""]);
    refused(bytes_of("report.xlsx"), &plain().sheet("Faulty"), &["row 3, column 2", "#DIV/0!"]);
}

#[test]
fn dates_are_read_in_both_calendars() {
    let dates: Vec<_> = standard().times.iter().map(|time| JANUARY_31 + 86_398.0 + time).collect();
    for name in ["dates_1900.xlsx", "dates_1904.xlsx"] {
        let table = fixture(name, &plain());
        assert_close(&table.times.unwrap(), &dates, 1e-5);
        assert_eq!(table.features, standard().features);
    }
}

#[test]
fn shared_strings_and_results_of_formulas_are_read() {
    let table = table(excel_workbook());
    assert_eq!(table.feature_names, ["<script>"]);
    assert_eq!(
        (table.times, table.features),
        (Some(vec![JANUARY_31 + 43_200.0]), vec![vec![42.0]])
    );
}

#[test]
fn lines_that_a_spreadsheet_did_not_split_are_read() {
    let cell = |(i, row)| format!(r#"<row r="{row}"><c r="A{row}" t="s"><v>{i}</v></c></row>"#);
    let rows = [(0, 1), (1, 2), (2, 5)].map(cell).concat();
    assert_eq!(table(workbook(&["time;a", "1;2,5", "2;3,5"], &rows)).features, [[2.5, 3.5]]);
    refused(workbook(&["time;a", "1;2,5", "2;"], &rows), &plain(), &["line 5, column 2"]);
}

#[test]
fn another_archive_is_refused() {
    refused(zipped(&[("x.npy".into(), bytes_of("half.npy"))]), &plain(), &["no xlsx", ".npz"]);
}

#[test]
fn a_workbook_that_unpacks_past_the_limit_is_refused() {
    let mut bytes = bytes_of("report.xlsx");
    let entry = bytes.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    bytes[entry + 24..][..4].copy_from_slice(&0xf000_0000u32.to_le_bytes());
    let error = refused(bytes, &plain(), &["unpacked"]);
    assert!(matches!(error, ReadError::TooLarge { limit: limits::UNPACKED_BYTES, .. }));
}

#[test]
fn a_chart_is_passed_over_or_called_one() {
    assert_eq!(fixture("chart_first.xlsx", &plain()).features, standard().features);
    let words = ["\"Plot\" is a chart", "with cells are \"Sheet\""];
    refused(bytes_of("chart_first.xlsx"), &plain().sheet("1"), &words);
}
