//! The same table, saved in every way, reads the same.

use std::fmt::Write;

use mixseq::io::{DecimalMark, Delimiter, ReadError, csv_text, read_from};
use rand::Rng;
use rand::seq::IndexedRandom;

use crate::common::*;

/// One way to save a table.
#[derive(Debug)]
struct Saving {
    separator: &'static str,
    has_decimal_commas: bool,
    is_quoted: bool,
    line_end: &'static str,
    title: &'static [&'static str],
    has_header: bool,
    has_units: bool,
    is_upper_case: bool,
    has_blank_rows: bool,
    repeats_header: bool,
    encoding: &'static str,
}

impl Saving {
    fn any(random: &mut Random) -> Self {
        const TITLES: [&[&str]; 4] = [
            &[],
            &["Tensile test of specimen 12"],
            &["# exported 2024-01-31 10:29", "# gain: 40 dB", ""],
            &["Operator: A. Müller", "", "Threshold = 35 dB, rate = 2 MHz"],
        ];
        let separator = *[",", ", ", ";", "\t", "|", " ", "    "].choose(random).unwrap();
        let (is_quoted, has_header) = (random.random_bool(0.2), random.random_bool(0.85));
        Self {
            separator,
            has_decimal_commas: random.random() && (is_quoted || !separator.starts_with(',')),
            is_quoted,
            line_end: ["\n", "\r\n", "\r", "\r\r\n"].choose(random).unwrap(),
            title: TITLES.choose(random).filter(|_| has_header).unwrap_or(&TITLES[0]),
            has_header,
            has_units: has_header && random.random(),
            is_upper_case: random.random(),
            has_blank_rows: random.random(),
            repeats_header: has_header && random.random(),
            encoding: ["utf-8", "bom", "utf-16le", "utf-16be", "unmarked utf-16", "windows-1252"]
                .choose(random)
                .unwrap(),
        }
    }

    fn line(&self, cells: impl IntoIterator<Item = String>) -> String {
        let quote = |cell| if self.is_quoted { format!("\"{cell}\"") } else { cell };
        cells.into_iter().map(quote).collect::<Vec<_>>().join(self.separator)
    }

    fn save(&self, columns: &[Vec<f64>]) -> Vec<u8> {
        let cased = |name: &str| if self.is_upper_case { name.to_uppercase() } else { name.into() };
        let mut heading = vec![self.line(["time", "amp", "rise", "energy"].map(cased))];
        heading.extend(self.has_units.then(|| self.line(["s", "dB", "µs", "aJ"].map(Into::into))));
        let mut lines: Vec<_> = self.title.iter().map(|&line| line.to_owned()).collect();
        let mark = if self.has_decimal_commas { "," } else { "." };
        for row in 0..columns[0].len() {
            if row == 0 && self.has_header || row == 7 && self.repeats_header {
                lines.extend(heading.clone());
            }
            lines.extend((self.has_blank_rows && row % 5 == 3).then(String::new));
            lines.push(self.line(columns.iter().map(|it| it[row].to_string().replace('.', mark))));
        }
        let text = lines.join(self.line_end) + self.line_end;
        let marked = format!("\u{feff}{text}");
        match self.encoding {
            "utf-8" => text.into(),
            "bom" => marked.into(),
            "utf-16le" => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            "utf-16be" => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            "unmarked utf-16" => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            _ => encoding_rs::WINDOWS_1252.encode(&text).0.into(),
        }
    }
}

#[test]
fn any_saving_gives_the_same_numbers() {
    for seed in 0..1500 {
        let random = &mut random(seed);
        let (saving, rows) = (Saving::any(random), random.random_range(10..40));
        let mut column = |range: std::ops::Range<i32>, scale: f64| {
            (0..rows).map(|_| f64::from(random.random_range(range.clone())) / scale).collect()
        };
        let mut columns: Vec<Vec<f64>> = vec![
            column(0..9_000_000, 1e4),
            column(350..999, 10.0),
            column(0..5000, 1.0),
            column(-999_999..999_999, 1e3),
        ];
        columns[0].sort_by(f64::total_cmp);
        let table = read_from(&saving.save(&columns)[..], &plain())
            .unwrap_or_else(|error| panic!("{error}: {saving:?}"));
        assert_eq!(table.times.is_some(), saving.has_header, "{saving:?}");
        let read: Vec<_> = table.times.into_iter().chain(table.features).collect();
        assert_eq!(read, columns, "{saving:?}");
        if saving.has_units {
            assert_eq!(table.columns[1].unit.as_deref(), Some("dB"), "{saving:?}");
        }
    }
}

#[test]
fn numbers_are_read_as_people_write_them() {
    let cases = [
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1\u{a0}234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("−2.5", -2.5),
        ("(2.5)", -2.5),
        ("+2.5E+01", 25.0),
        ("255E-1", 25.5),
        ("2.5D2", 250.0),
        ("２．５", 2.5),
        ("2.5 dB", 2.5),
        ("2,5%", 2.5),
    ];
    for (text, value) in cases {
        assert_eq!(table(format!("time;x\n1;{text}\n2;{text}\n")).features, [[value; 2]], "{text}");
    }
}

#[test]
fn a_cell_in_another_unit_is_not_converted() {
    refused("time,x\n1,5 ms\n2,6 ms\n3,7 s\n", &plain(), &["line 4", "7 s"]);
}

#[test]
fn a_mark_that_could_group_thousands_is_not_guessed() {
    let text = "time;x\n1;1,234\n2;2,500\n";
    let error = refused(text, &plain(), &["line 2", "1,234", "--decimal"]);
    assert!(matches!(error, ReadError::Ambiguous(_)));
    assert_eq!(table_with(text, &plain().decimal(DecimalMark::Comma)).features, [[1.234, 2.5]]);
    assert_eq!(table_with(text, &plain().decimal(DecimalMark::Point)).features, [[1234., 2500.]]);
    assert_notes(&table("time;x\n1;1.234\n2;2.500\n"), &["--decimal comma"]);
}

#[test]
fn commas_that_could_be_either_are_not_guessed() {
    refused("time,x\n0,5,41,2\n1,5,42,7\n", &plain(), &["2 names", "4 cells", "--decimal"]);
    let text = "amp\n41,5\n42,25\n";
    refused(text, &plain(), &["--decimal comma", "--delimiter comma"]);
    assert_eq!(table_with(text, &plain().decimal(DecimalMark::Comma)).features, [[41.5, 42.25]]);
    assert_eq!(table_with(text, &plain().delimiter(Delimiter::Comma)).features.len(), 2);
}

#[test]
fn spaces_between_decimal_commas_do_not_group_thousands() {
    let table = table("time a b\n0,5 141,2 200,1\n1,5 142,2 300,5\n");
    assert_eq!(table.features, [[141.2, 142.2], [200.1, 300.5]]);
}

#[test]
fn what_surrounds_the_table_is_passed_over() {
    let texts = [
        "Gain,40\nThreshold,35\n\ntime,a,b\n1,2,3\n4,5,6\n",
        "Test 5,,\n,,\n,AE,AE\ntime,a,b\n1,2,3\n,,\n4,5,6\nTotal,7,9\nEnd of report,,\n",
        "sep=;\ntime;a;b\n1;2;3\n4;5;6\n",
        "# time a b\n1 2 3\n# paused\n4 5 6\n",
        "time,a,b\n-,-,-\n1,2,3,\n4,5,6,\n",
        "time,a,b\ns,m/s2,V²\n1,2,3\n4,5,6\n\u{1a}",
        "time,a,b\n1,2,3\n\u{feff}TIME,A,B\n4,5,6\n\0\0\0",
        "| time | a | b |\n|---|---|---|\n| 1 | 2 | 3 |\n| 4 | 5 | 6 |\n",
        ",time,a,b\n0,1,2,3\n1,4,5,6\n",
        "time,a,note,b\n1,2,\"two\nlines, \"\"quoted\"\"\",3\n4,5,6\" pipe,6\n",
    ];
    for text in texts {
        let table = table(text);
        assert_eq!(table.times, Some(vec![1.0, 4.0]), "{text}");
        assert_eq!(table.feature_names, ["a", "b"], "{text}");
        assert_eq!(table.features, [[2.0, 5.0], [3.0, 6.0]], "{text}");
    }
}

#[test]
fn aligned_names_may_hold_spaces() {
    let table = table("time  peak amp  rise time [us]\n 1.0      45.5              12\n");
    assert_eq!(table.feature_names, ["peak amp", "rise time [us]"]);
}

#[test]
fn the_header_can_be_named() {
    assert_eq!(table_with("100,200\n1,2\n", &plain().header(1)).feature_names, ["100", "200"]);
    assert_eq!(table_with("0,1\n1.5,2.5\n", &plain().header(0)).rows(), 2);
}

#[test]
fn legacy_code_pages_are_detected_or_named() {
    let names = ["Амплитуда сигнала", "Энергия события"];
    let text = format!("time;{}\n1;2;3\n", names.join(";"));
    let table = table(encoding_rs::WINDOWS_1251.encode(&text).0);
    assert_eq!(table.feature_names, names);
    assert_notes(&table, &["windows-1251", "--encoding"]);

    let japanese = encoding_rs::SHIFT_JIS.encode("time,振幅\n1,2\n").0;
    assert_eq!(table_with(&japanese, &plain().encoding("shift_jis")).feature_names, ["振幅"]);
    refused(japanese, &plain().encoding("klingon"), &["klingon", "utf-8"]);
}

#[test]
fn a_stray_byte_leaves_the_rest_as_utf8() {
    let table = table(["time,Амплитуда,note\n1,2,".as_bytes(), b"caf\xe9 noir\n"].concat());
    assert_eq!(table.feature_names, ["Амплитуда"]);
    assert_notes(&table, &["fit no character"]);
}

#[test]
fn text_that_was_written_safely_reads_back() {
    let names = ["=1+1", "<script>", "a, \"b\"", "@x;y", "'=z", "-q"];
    let cells = names.map(csv_text);
    assert!(cells.iter().all(|cell| !cell.trim_start_matches('"').starts_with(['=', '@', '-'])));
    let mut text = format!("time,{},label\n", cells.join(","));
    cells.iter().for_each(|label| writeln!(text, "1,1,2,3,4,5,6,{label}").unwrap());
    let table = table(text);
    assert_eq!(table.feature_names, names);
    assert_eq!(spelled(&table.labels), names);
}

#[test]
fn chunks_join_in_order_on_any_number_of_threads() {
    let rows = 200_000;
    let label = |row: usize| format!("stage\r\n{}", row / 30_000);
    let mut text = "time,x,label\r\n".to_owned();
    for row in 0..rows {
        write!(text, "{row},{},\"{}\"\r\n", row as f64 / 7.0, label(row)).unwrap();
    }
    for threads in [1, 3] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let table = pool.install(|| table(&text));
        assert!(table.features[0].iter().copied().eq((0..rows).map(|row| row as f64 / 7.0)));
        assert!(spelled(&table.labels).into_iter().eq((0..rows).map(label)));
    }
    let line = format!("line {},", 2 * rows + 2);
    refused(text + "1,oops,a\r\n", &plain(), &[&line, "oops"]);
}

#[test]
fn spaces_within_cells_do_not_beat_a_separator_that_fits_the_header() {
    let rows = |cell: &str| (1..9).map(|row| format!("{cell} {row},0.{row}\n")).collect::<String>();
    let unknown_dates = format!("date,a\n{}", rows("ke 31.1. klo 10:00:00 vuonna 2024 nro"));
    refused(unknown_dates, &plain(), &["line 2", "\"date\"", "no number, clock time or date"]);
    let remarks = table(format!("remark,a\n{}", rows("beam 1234 of lot 5678 no")));
    assert_eq!(remarks.feature_names, ["a"]);
    assert_eq!(
        table("t,a,b\n1,45 dB,12 us\n2,46 dB,13 us\n").features,
        [[45.0, 46.0], [12.0, 13.0]]
    );
}

#[test]
fn a_layout_that_loses_most_columns_is_never_silent() {
    let rows: String = (1..9).map(|row| format!("beam one of {row}0 hits~0.{row}\n")).collect();
    refused(format!("remark~a\n{rows}"), &plain().time("row"), &["--delimiter"]);
    assert_notes(&table(rows), &["4 of the 5 columns hold no numbers", "--delimiter"]);
}
