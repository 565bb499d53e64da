//! Inputs and checks that several modules share.

use std::io::{Cursor, Read, Write};
use std::path::{Path, PathBuf};

use mixseq::io::{Labels, ReadError, ReadOptions, Role, Table, read, read_from};
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

pub type Random = Xoshiro256PlusPlus;

/// 2024-01-31T00:00:00: 54 years with 13 leap days, and 30 days.
pub const JANUARY_31: f64 = (54.0 * 365.0 + 13.0 + 30.0) * 86_400.0;

pub fn random(seed: u64) -> Random {
    Random::seed_from_u64(seed)
}

pub fn plain() -> ReadOptions {
    ReadOptions::default()
}

#[track_caller]
pub fn table(input: impl AsRef<[u8]>) -> Table {
    table_with(input, &plain())
}

#[track_caller]
pub fn table_with(input: impl AsRef<[u8]>, options: &ReadOptions) -> Table {
    match read_from(input.as_ref(), options) {
        Ok(table) => table,
        Err(error) => panic!("{error}, reading {:.600}", String::from_utf8_lossy(input.as_ref())),
    }
}

/// Checks that `input` is refused with a message that has all of `words`.
#[track_caller]
pub fn refused(input: impl AsRef<[u8]>, options: &ReadOptions, words: &[&str]) -> ReadError {
    let error = read_from(input.as_ref(), options).expect_err("the input was read");
    assert_says(&error.to_string(), words);
    error
}

#[track_caller]
pub fn assert_says(message: &str, words: &[&str]) {
    assert!(words.iter().all(|word| message.contains(word)), "{words:?} are not in: {message}");
}

#[track_caller]
pub fn assert_notes(table: &Table, words: &[&str]) {
    assert_says(&table.notes.join("\n"), words);
}

#[track_caller]
pub fn assert_close(actual: &[f64], expected: &[f64], tolerance: f64) {
    let is_close = actual.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(is_close && actual.len() == expected.len(), "{actual:?} is not {expected:?}");
}

pub fn role(table: &Table, name: &str) -> Role {
    table.columns.iter().find(|column| column.name == name).expect(name).role
}

/// The label of each row, or an empty string.
pub fn spelled(labels: &Option<Labels>) -> Vec<&str> {
    let labels = labels.as_ref().expect("there are no labels");
    labels.codes.iter().map(|code| code.map_or("", |code| &labels.names[code as usize])).collect()
}

pub fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/reading")
}

pub fn bytes_of(fixture: &str) -> Vec<u8> {
    std::fs::read(fixtures().join(fixture)).unwrap()
}

#[track_caller]
pub fn fixture(name: &str, options: &ReadOptions) -> Table {
    read(fixtures().join(name), options).unwrap_or_else(|error| panic!("{name}: {error}"))
}

/// The table in the fixtures, by the formulas of their `make.py`.
pub struct Standard {
    pub times: Vec<f64>,
    pub names: [&'static str; 3],
    pub features: Vec<Vec<f64>>,
    pub labels: Vec<&'static str>,
}

pub fn standard() -> Standard {
    let column = |value: fn(f64) -> f64| (0..12).map(f64::from).map(value).collect();
    Standard {
        times: column(|row| 0.5 + 0.25 * row),
        names: ["amp", "counts", "énergie"],
        features: vec![
            column(|row| 40.0 + 0.5 * (7.0 * row % 11.0)),
            column(|row| 1.0 + row * row),
            column(|row| -3.25 * row),
        ],
        labels: (0..12).map(|row| if row < 5 { "crack" } else { "friction" }).collect(),
    }
}

pub fn unzipped(archive: &[u8]) -> Vec<(String, Vec<u8>)> {
    let mut archive = ZipArchive::new(Cursor::new(archive)).unwrap();
    let count = archive.len();
    let part = |index| {
        let (mut part, mut bytes) = (archive.by_index(index).unwrap(), Vec::new());
        part.read_to_end(&mut bytes).unwrap();
        (String::from_utf8_lossy(part.name_raw()).into_owned(), bytes)
    };
    (0..count).map(part).collect()
}

pub fn zipped(parts: &[(String, Vec<u8>)]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    for (name, bytes) in parts {
        archive.start_file(name, options).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// A workbook of these rows of XML, whose text is in a shared list as Excel keeps it.
pub fn workbook(strings: &[&str], rows: &str) -> Vec<u8> {
    let mut parts = unzipped(&bytes_of("dates_1900.xlsx"));
    parts.retain(|(name, _)| !name.contains("sheet1") && !name.contains("sharedStrings"));
    let items: String = strings.iter().map(|text| format!("<si><t>{text}</t></si>")).collect();
    let list = format!("<sst uniqueCount=\"{}\">{items}</sst>", strings.len());
    let sheet = format!("<worksheet><sheetData>{rows}</sheetData></worksheet>");
    parts.push(("xl/sharedStrings.xml".into(), list.into()));
    parts.push(("xl/worksheets/sheet1.xml".into(), sheet.into()));
    zipped(&parts)
}

/// Names from the shared list, a formula with its result, and a date.
pub fn excel_workbook() -> Vec<u8> {
    let rows = r#"<row r="1"><c r="A1" t="s"><v>1</v></c><c r="B1" t="s"><v>0</v></c></row>
        <row r="2"><c r="A2" s="1"><v>45322.5</v></c><c r="B2"><f>6*7</f><v>42</v></c></row>"#;
    workbook(&["&lt;script&gt;", "time"], rows)
}

pub const AEWIN: &str = "D:\\tests\\beam 3.DTA\r
Express-8 (r) Location Version \r
\rVersion V5.92\r
\r
Two Channel Beam Test\r
Mon Jan 15 09:12:44 2024\r
\r
128            0.0000000\t\tAcquisition Running\r
 ID     SSSSSSSS.mmmuuun      PARA1  CH  RISE  COUN AMP THR SIG STRNGTH  ABS-ENERGY FREQPP1\r
  1            1.5000001     0.0125   1    12     4  45  40   1.250E+03  12.500E-03       0\r
  2            2.0000000     0.0250\r
  1     0.0002  14\r
  1            2.2500000    -0.0375   2   130    17  61  40  48.000E+03 250.000E+00       0\r
173            2.2500000   2\r
  1            3.0000002     0.0500   1     7     1  40  40 500.000E+00   1.000E+00       0\r
129            4.0000000\t\tAcquisition Stopped\r
";

pub const VALLEN: &str =
    "\u{feff}Id\t DSET\t  HHMMSS\t    MSEC\tCHAN\t   A\t   R\tX-Loc.\t DT1X\t  PA0\t     E\r
  \t     \t[hhmmss]\t[ms.µs ]\t    \t[dB]\t[µs]\t  [cm]\t [µs]\t [mV]\t  [eu]\r
La\tLabel  1: 23:59 Resume\r
Dt\t3 März 2024, Host Time: 23:59:50\r
LE\t   10\t23:59:59\t250,5000\t   3\t50,5\t12,4\t 12,25\t  0,0\t 10,0\t125E-1\r
Ht\t   11\t23:59:59\t251,0000\t   4\t41,0\t 3,2\t      \t500,0\t 10,0\t200E00\r
Pa\t   12\t00:00:00\t  0,0000\t    \t    \t    \t      \t     \t 11,0\t      \r
Ev\t   13\t00:00:01\t  5,0000\t   3\t62,5\t 8,0\t      \t  0,0\t 12,0\t375E01\r
La\tLabel  2: 00:00 Suspend\r
";

/// Two segments, each under a header, with no column of times and one comment.
pub const LABVIEW: &str = "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab
Date\t2024/01/31\nTime\t10:00:00,5\n***End_of_Header***\t\n\t
Channels\t2\t\t\nSamples\t2\t2\t\nDelta_X\t0,250000\t0,250000\t\n***End_of_Header***\t\t\t
X_Value\tx\tz\tComment\n\t0,5\t-1,5\tfirst\n\t0,7\t-1,0\n\t
Channels\t2\t\t\nSamples\t2\t2\t\nDelta_X\t0,250000\t0,250000\t\n***End_of_Header***\t\t\t
X_Value\tx\tz\tComment\n\t0,6\t-2,5\n\t0,1\t-3,0\n";

/// A database with the tables and the view of a Vallen `.pridb`.
pub fn write_pridb(path: &Path) {
    let sql = "PRAGMA page_size = 512; PRAGMA synchronous = OFF;
        CREATE TABLE ae_data (SetID INTEGER PRIMARY KEY, SetType, Time, Chan, ParamID, Thr, Amp,
            Dur, Counts, TRAI, PA0);
        CREATE TABLE ae_params (ID INTEGER PRIMARY KEY, ADC_µV);
        CREATE TABLE ae_fieldinfo (field, Unit);
        CREATE VIEW view_ae_data AS SELECT SetID, SetType, Time / 1e7 AS Time, Chan,
            Thr * ADC_µV AS Thr, Amp * ADC_µV AS Amp, Dur / 10.0 AS Dur, Counts, TRAI, PA0
            FROM ae_data LEFT JOIN ae_params ON ID = ParamID;
        INSERT INTO ae_params VALUES (1, 1.5), (2, 3.0);
        INSERT INTO ae_fieldinfo VALUES ('Time', '[s]'), ('Amp', '[µV]'), ('Chan', NULL);
        INSERT INTO ae_data VALUES
            (1, 6, 0, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL),
            (2, 2, 15000000, 1, 1, 60, 100, 255, 4, 1, NULL),
            (3, 1, 20000000, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 12),
            (4, 2, 25000000, 2, 2, 30, 200, 1000, 9, 2, NULL),
            (5, 2, 25000000, 1, 1, 60, 300, 5, 1, NULL, NULL),
            (6, 3, 30000000, 1, 1, 60, NULL, NULL, NULL, NULL, NULL);";
    rusqlite::Connection::open(path).unwrap().execute_batch(sql).unwrap();
}
