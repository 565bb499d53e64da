//! Missing cells, broken rows, cut-off files and limits.

use std::io::Read;

use mixseq::io::{Missing, Place, ReadError, limits, read, read_from};

use crate::common::*;

#[test]
fn a_cell_with_no_finite_number_is_an_error_at_its_place() {
    for cell in ["", "NaN", "inf", "-Infinity", "1e999", "n/a", "#DIV/0!", "about 5", "1.2.3"] {
        let text = format!("Title\ntime,a,b\n1,2,3\n\n2,4,{cell}\n3,5,6\n");
        let error = refused(text, &plain(), &[cell, "--missing drop", "--missing nearest"]);
        let ReadError::Missing { place, column, name, .. } = error else { panic!("{error}") };
        assert_eq!((place, column, name.as_str()), (Place::Line(5), 3, "b"));
    }
}

#[test]
fn missing_cells_are_dropped_or_filled_on_request() {
    let text = "time,a,label\n0,,p\n1,10,q\n8,NaN,r\n9,30,s\n";
    let dropped = table_with(text, &plain().missing(Missing::Drop));
    assert_eq!(dropped.features, [[10.0, 30.0]]);
    assert_eq!((spelled(&dropped.labels), dropped.skipped.incomplete), (vec!["q", "s"], 2));
    let filled = table_with(text, &plain().missing(Missing::Nearest));
    assert_eq!(filled.features, [[10.0, 10.0, 30.0, 30.0]]);
    assert_notes(&filled, &["Filled 2 missing cells"]);
}

#[test]
fn a_gap_in_an_unused_column_is_no_fault() {
    let table = table_with("time,a,b,load\n1,2,,\n2,3,4,5\n", &plain().features(["a"]));
    assert_eq!(table.features, [[2.0, 3.0]]);
}

#[test]
fn rows_that_do_not_fit_are_errors() {
    let around = |row: &str| format!("time,a,b\n1,2,3\n2,3,4\n{row}\n4,5,6\n");
    refused(around("3,4"), &plain(), &["line 4", "2 cells"]);
    refused(around("3,\"4,5"), &plain(), &["line 4", "quote"]);
    let dropping = plain().missing(Missing::Drop);
    refused(around("3,4,5,5"), &dropping, &["line 4", "4 cells"]);
    refused(around("b,time,a"), &dropping, &["line 4", "new header"]);
}

#[test]
fn a_file_cut_anywhere_is_never_misread_in_silence() {
    let fixed = |row: u32| format!("{row}.5,{:.4}\n", 100.0 + f64::from(row) / 7.0);
    let free = |row: u32| format!("{row}.5,{}\n", row.pow(3) + 11);
    for line in [&fixed as &dyn Fn(u32) -> String, &free] {
        let text = (0..30).fold("time,x\n".to_owned(), |text, row| text + &line(row));
        let whole = table(&text);
        for end in text.len() / 2..text.len() {
            match read_from(&text.as_bytes()[..end], &plain()) {
                Ok(cut) if whole.features[0].starts_with(&cut.features[0]) => {}
                Ok(cut) => assert_notes(&cut, &["cut off"]),
                Err(error) => assert_says(&error.to_string(), &["line", "--missing drop"]),
            }
        }
    }
}

#[test]
fn a_last_number_shorter_than_all_others_is_cut_off() {
    let text = "time,x\n1,1.250\n2,2.500\n3,3.750\n4,4.125\n5,5.12";
    assert!(matches!(refused(text, &plain(), &["line 6"]), ReadError::CutOff { .. }));
    assert_eq!(table_with(text, &plain().missing(Missing::Drop)).rows(), 4);
    let whole = table(format!("{text}5"));
    assert_eq!((whole.rows(), whole.notes.len()), (5, 0));
}

#[test]
fn a_file_without_a_table_says_why() {
    refused("", &plain(), &["empty"]);
    refused("time,a\n", &plain(), &["no rows"]);
    refused("time,label\n1,a\n", &plain(), &["no column is a feature"]);
    refused(b"\x1f\x8b\x08\0", &plain(), &["compressed"]);
    refused(b"\xd0\xcf\x11\xe0\xa1\xb1", &plain(), &[".xls"]);
    refused(b"\x07\0\0\0\x29\x01\x02\x03", &plain(), &["binary", "no text"]);
    refused(b"TDSm\x0e\0\0\0\x69\x12\0\0", &plain(), &["TDMS", "nptdms"]);
    assert!(matches!(read(fixtures(), &plain()), Err(ReadError::Open { .. })));
    assert_says(&read("absent.csv", &plain()).unwrap_err().to_string(), &["absent.csv"]);
}

#[test]
fn an_endless_line_is_refused_near_the_limit() {
    let mut endless = std::io::repeat(b'1').take(u64::MAX);
    let error = read_from(&mut endless, &plain()).unwrap_err();
    assert!(matches!(error, ReadError::TooLarge { limit: limits::LINE_BYTES, .. }), "{error}");
    assert!(u64::MAX - endless.limit() < 2 * limits::LINE_BYTES);
}

#[test]
fn columns_are_read_up_to_the_limit() {
    let row = |columns: u64| vec!["1.5"; columns as usize].join(",") + "\n";
    assert_eq!(table(row(limits::COLUMNS)).features.len() as u64, limits::COLUMNS);
    refused(row(limits::COLUMNS + 1), &plain(), &["columns", "16384"]);
}
