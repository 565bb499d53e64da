//! Mistras and Vallen exports.

use std::fs;

use mixseq::io::{Role, TimeKind, read};

use crate::common::*;

#[test]
fn aewin_hits_are_told_from_status_rows() {
    let table = table(AEWIN);
    assert_eq!(table.times, Some(vec![1.5000001, 2.25, 3.0000002]));
    assert_eq!(table.feature_names, ["RISE", "COUN", "AMP", "SIG STRNGTH", "ABS-ENERGY"]);
    assert_eq!(table.features[3..], [[1250.0, 48_000.0, 500.0], [0.0125, 250.0, 1.0]]);
    assert_eq!(table.skipped.status, 4);
    let roles = ["PARA1", "THR", "FREQPP1"].map(|name| role(&table, name));
    assert_eq!(roles, [Role::Load, Role::Bookkeeping, Role::Constant]);
}

#[test]
fn aewin_loads_and_channels_can_be_asked_for() {
    let table = table_with(AEWIN, &plain().channels([1]).features(["PARA1", "AMP"]));
    assert_eq!(table.features, [[0.0125, 0.05], [45.0, 40.0]]);
}

#[test]
fn aewin_days_and_starred_hits_are_read() {
    let table = table(
        " ID DDD HH:MM:SS.mmmuuun  CH  RISE AMP
  1   0 23:59:59.5000000   1     5  40
Gp# 1[1,2] x = 12.5, dT[ 23] Src Amplitude = 55.0
*     1 00:00:01.2500000   2     6  41
* 1   2 00:00:02.0000000   2     7  42
",
    );
    assert_eq!(table.times, Some(vec![86_399.5, 86_401.25, 172_802.0]));
    assert_eq!(table.features, [[5.0, 6.0, 7.0], [40.0, 41.0, 42.0]]);
}

#[test]
fn aewin_without_ids_is_read() {
    let table = table(
        "SSSSSSSS.mmmuuun  CH  RISE  COUN AMP
       1.0000000   1     5     2  40
       2.0000000\t\tAcquisition Paused
       3.0000000   1     6     3  41
",
    );
    assert_eq!((table.times, table.skipped.status), (Some(vec![1.0, 3.0]), 1));
}

#[test]
fn aewin_is_read_after_a_spreadsheet() {
    let narrow = table("ID,SSSSSSSS.mmmuuun,CH,AMP\n1,7.25,2,45\n1,7.2534567,1,46\n");
    assert_eq!(narrow.times, Some(vec![7.25, 7.2534567]));
    let split = table("ID;SSSSSSSS.mmmuuun;SIG;STRNGTH;AMP\n1;7,5;100;45;\n1;8,5;200;46;\n");
    assert_eq!(split.feature_names, ["SIG STRNGTH", "AMP"]);
    assert_eq!(split.features, [[100.0, 200.0], [45.0, 46.0]]);
}

#[test]
fn a_faulty_aewin_export_is_refused() {
    let cut = &AEWIN[..AEWIN.find("500.000E").unwrap()];
    refused(cut, &plain(), &["line 16", "cut off"]);
    let reordered = AEWIN.replace("RISE  COUN", "COUN  RISE");
    refused(format!("{AEWIN}{reordered}"), &plain(), &["new header"]);
    refused(&AEWIN[..AEWIN.find("  1  ").unwrap()], &plain(), &["no hits"]);
    assert_eq!(table(AEWIN.repeat(2)).rows(), 6);
}

#[test]
fn a_vallen_listing_is_read_in_either_locale() {
    for text in [VALLEN.to_owned(), VALLEN.replace(',', ".")] {
        let table = table(text);
        assert_close(table.times.as_ref().unwrap(), &[86_399.250_5, 86_399.251, 86_401.005], 1e-9);
        assert_eq!(table.time_axis.kind, TimeKind::Clock);
        assert_eq!(table.feature_names, ["A", "R", "E"]);
        assert_eq!(table.features, [[50.5, 41.0, 62.5], [12.4, 3.2, 8.0], [12.5, 200.0, 3750.0]]);
        assert_eq!(table.columns[5].unit.as_deref(), Some("dB"));
        assert_eq!(table.skipped.status, 4);
    }
}

#[test]
fn a_field_that_many_hits_lack_is_left_out_but_one_gap_is_an_error() {
    let listing = |is_blank: fn(usize) -> bool| {
        let cell = |row| if is_blank(row) { String::new() } else { format!("{row},5") };
        let rows = (0..40).map(|row| format!("Ht\t{row}\t4{row},5\t{}\n", cell(row)));
        format!("Id\tTime\tA\tFCOG\n{}", rows.collect::<String>())
    };
    let table = table(listing(|row| row % 4 == 1));
    assert_eq!((table.rows(), &table.feature_names[..]), (40, &["A".to_owned()][..]));
    assert_notes(&table, &["Only some rows have numbers in \"FCOG\""]);
    refused(listing(|row| row == 9), &plain(), &["line 11, column 4"]);
}

#[test]
fn a_vallen_listing_that_lost_its_tabs_is_refused() {
    refused(VALLEN.replace('\t', " "), &plain(), &["blank cells", "tabs"]);
}

#[test]
fn a_vallen_listing_is_known_by_its_rows() {
    let table = table("Id\tTime\tA\nLa\tLabel 1\nHt\t1,5\t40,5\nPa\t1,7\t\nEv\t2,5\t41,0\n");
    assert_eq!((table.features, table.skipped.status), (vec![vec![40.5, 41.0]], 2));
}

#[test]
fn a_vallen_database_is_read_and_left_untouched() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("it's 100% a test #1.pridb");
    write_pridb(&path);
    let before = fs::read(&path).unwrap();
    let table = read(&path, &plain()).unwrap();
    assert_eq!(table.times, Some(vec![1.5, 2.5, 2.5]));
    assert_eq!(table.feature_names, ["Amp", "Dur", "Counts"]);
    assert_eq!(table.features, [[150.0, 600.0, 450.0], [25.5, 100.0, 0.5], [4.0, 9.0, 1.0]]);
    assert_eq!((table.skipped.status, table.columns[5].unit.as_deref()), (3, Some("µV")));
    assert_eq!(read(&path, &plain().channels([2])).unwrap().rows(), 1);
    assert_eq!(fs::read(&path).unwrap(), before);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    refused(before, &plain(), &["pipe"]);
}

#[test]
fn other_databases_are_refused() {
    let endless = "CREATE VIEW view_ae_data AS WITH RECURSIVE n(SetType) AS
        (SELECT 3 UNION ALL SELECT SetType + 1 FROM n) SELECT * FROM n";
    let unfinished = "PRAGMA journal_mode = WAL; CREATE TABLE view_ae_data (SetType)";
    for (sql, words) in [
        ("CREATE TABLE t (x)", "no Vallen"),
        ("CREATE TABLE view_tr_data (x)", "waveforms"),
        (endless, "never ends"),
        (unfinished, "still being written"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("other.pridb");
        let writer = rusqlite::Connection::open(&path).unwrap();
        writer.execute_batch(sql).unwrap();
        assert_says(&read(&path, &plain()).unwrap_err().to_string(), &[words]);
    }
}

#[test]
fn aewin_hits_are_found_among_time_driven_rows_with_headers_of_their_own() {
    let hits_header = " ID     SSSSSSSS.mmmuuun  CH  RISE AMP\r\n";
    let wide_header = " ID     SSSSSSSS.mmmuuun  PARA1  PARA2  PARA3  PARA4\r\n";
    let wide_row = "  2            1.0000000    0.1    0.2    0.3    0.4\r\n";
    for (header, row) in [(" ID\r\n", "  2\r\n"), (wide_header, wide_row)] {
        let mut text = "PCI2\r\n128            0.0000000\t\tAcquisition Running\r\n".to_owned();
        // The first hit comes after more text than the layout is usually learnt from.
        for (hit, quiet) in [30_000, 300, 300].into_iter().enumerate() {
            text += &[header, &row.repeat(quiet), hits_header].concat();
            text += &format!("  1            {hit}.5000000   1    1{hit}  4{hit}\r\n");
        }
        text += &[header, &row.repeat(300)].concat();
        let table = table(&text);
        assert_eq!(table.features, [[10.0, 11.0, 12.0], [40.0, 41.0, 42.0]]);
        assert_eq!(table.times, Some(vec![0.5, 1.5, 2.5]));

        let mut stream = mixseq::io::RowStream::new(text.as_bytes(), &plain()).unwrap();
        assert_eq!(stream.next_row().unwrap().unwrap().features, [10.0, 40.0]);
    }
}

#[test]
fn labview_segments_make_one_table() {
    let table = table(LABVIEW);
    assert_eq!(table.feature_names, ["x", "z"]);
    assert_eq!(table.features, [[0.5, 0.7, 0.6, 0.1], [-1.5, -1.0, -2.5, -3.0]]);
    assert_eq!(table.times, Some(vec![0.0, 0.25, 0.5, 0.75]));
}

#[test]
fn aewin_is_read_with_no_break_spaces() {
    assert_eq!(table(AEWIN.replace(' ', "\u{a0}")).features, table(AEWIN).features);
}

/// Two channels, each with its own times, which for the second are `step` apart.
fn two_clocks(step: f64) -> String {
    let header = "LabVIEW Measurement\t\nX_Columns\tMulti\n***End_of_Header***\t\n\
                  X_Value\tVoltage\tX_Value\tAcceleration\tComment\n";
    let line = |row: u32| {
        let (time, value) = (f64::from(row), f64::from(row * 7 % 5) / 8.0);
        format!("{time:.3}\t{value:.4}\t{:.3}\t{:.4}\n", time * step, 1.0 - value)
    };
    header.to_owned() + &(0..12).map(line).collect::<String>()
}

#[test]
fn the_other_clocks_of_a_table_are_no_features() {
    let alike = table(two_clocks(1.0));
    assert_eq!(alike.feature_names, ["Voltage", "Acceleration"]);
    assert!(!alike.notes.concat().contains("different moments"));
    assert_notes(&table(two_clocks(0.5)), &["\"X_Value_3\" are not those", "different moments"]);
    for header in ["time,a,time,b", "Time (s),a,Time (s),b", "time,a,time.1,b"] {
        assert_eq!(table(format!("{header}\n0,5,0,7\n1,3,1,2\n")).feature_names, ["a", "b"]);
    }
}

#[test]
fn a_labview_file_cut_in_its_last_number_is_refused() {
    let text = two_clocks(1.0);
    for lost in 2..=6 {
        refused(&text[..text.len() - lost], &plain(), &["line 16", "cut off"]);
    }
    assert_eq!(table(text.trim_end()).features, table(&text).features);
    assert_eq!(table(text.trim_end().to_owned() + "\ta comm").rows(), 12);
}
