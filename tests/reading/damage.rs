//! Truncated and mutated files give an error or a sound table, and never a panic.
//!
//! `MIXSEQ_FUZZ_ROUNDS` multiplies the number of mutations, for a longer search.

use std::collections::HashSet;
use std::fs;
use std::io::Write;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use flate2::Compression;
use flate2::write::ZlibEncoder;
use mixseq::io::{Missing, ReadError, ReadOptions, RowStream, Table, read, read_from};
use rand::Rng;
use rand::seq::IndexedRandom;

use crate::common::*;

const ARRAYS: [&str; 12] = [
    "titles.npy",
    "python2.npy",
    "c_order.npy",
    "fortran_order.npy",
    "records.npy",
    "v4.mat",
    "v6.mat",
    "v7.mat",
    "struct.mat",
    "vectors.mat",
    "several.mat",
    "big_endian.mat",
];
const TEXTS: [&str; 7] = [
    LABVIEW,
    AEWIN,
    VALLEN,
    "Title\ntime,a,\"b, c\",label\ns,dB,µs,\n0.5,1,2e3,\"x\"\"\"\n1.5,2,-3,y\nTotal,3,4,\n",
    "Date;Time;ch;a\r\n01/02/2024;10:00:00,5;1;1.234,5\r\n13/02/2024;1:00:01 PM;2;2,5\r\n",
    "# t  peak amp  b\n2024-01-31T10:00:00+01:00  1 2%\n2024-01-31T10:00:01Z  3 4%\n",
    ",0,1\n0,1.5,2.5\n1,3.5,4.5",
];

fn seeds(count: u64) -> Range<u64> {
    0..count * std::env::var("MIXSEQ_FUZZ_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap())
}

fn mutated(original: &[u8], random: &mut Random) -> Vec<u8> {
    const WORDS: [u32; 10] = [0, 1, 2, 8, 14, 0xffff, 1 << 16, 1 << 28, u32::MAX >> 1, u32::MAX];
    const TOKENS: &str = "\" , ; \t \n \r : . - # * ( [ < > / é 年 0 1 A ZZZZZZZZ 99999999999999999999 \
                          4294967295 1e308 NaN time \u{feff} \0";
    let tokens: Vec<_> = TOKENS.split(' ').chain([" "]).collect();
    let mut bytes = original.to_vec();
    // Most binary formats survive only changes that move nothing.
    let kinds = if random.random() { 3 } else { 7 };
    for _ in 0..random.random_range(1..5) {
        if bytes.len() < 4 {
            break;
        }
        let at = random.random_range(0..=bytes.len() - 4);
        let span = at..bytes.len().min(at + random.random_range(1..40));
        match random.random_range(0..kinds) {
            0 => bytes[at] ^= 1 << random.random_range(0..8),
            1 => bytes[at] = random.random(),
            2 => {
                let word = WORDS.choose(random).unwrap().to_le_bytes();
                bytes[at / 4 * 4..][..4].copy_from_slice(&word);
            }
            3 => drop(bytes.drain(span)),
            4 => drop(bytes.splice(at..at, bytes[span].to_vec())),
            _ => drop(bytes.splice(at..at, tokens.choose(random).unwrap().bytes())),
        }
    }
    bytes
}

fn any_options(random: &mut Random) -> ReadOptions {
    match random.random_range(0..10) {
        0 => plain().missing(Missing::Drop),
        1 | 2 => plain().missing(Missing::Nearest),
        3 => plain().time("1").features(["2-"]).missing(Missing::Nearest),
        4 => plain().header(random.random_range(0..4)).weights("2"),
        5 => plain().channels([1]).known("1"),
        _ => plain(),
    }
}

/// Checks that reading returns, and that a table keeps its promises. Says whether it gave one.
#[track_caller]
fn survives(case: &str, read: impl FnOnce() -> Result<Table, ReadError>) -> bool {
    let is_printable = |text: &str| !text.is_empty() && !text.contains(char::is_control);
    let table = match catch_unwind(AssertUnwindSafe(read)) {
        Ok(Ok(table)) => table,
        Ok(Err(error)) => {
            assert!(is_printable(&error.to_string()), "{case}: {error:?}");
            return false;
        }
        Err(_) => panic!("{case} caused a panic"),
    };
    let rows = table.rows();
    let mut columns = table.features.iter().chain(&table.times).chain(&table.weights);
    let is_sound = rows > 0
        && columns.all(|it| it.len() == rows && it.iter().all(|value| value.is_finite()))
        && table.labels.iter().chain(&table.known).all(|labels| labels.codes.len() == rows)
        && table.feature_names.iter().collect::<HashSet<_>>().len() == table.features.len()
        && table.notes.iter().all(|note| is_printable(note));
    assert!(is_sound, "{case}: {table:?}");
    true
}

/// Mutations that all pass or all fail have not reached the parser.
#[track_caller]
fn assert_mixed(outcomes: impl Iterator<Item = bool>) {
    assert_eq!(outcomes.collect::<HashSet<_>>().len(), 2);
}

fn drain(bytes: &[u8], options: &ReadOptions) {
    let Ok(mut stream) = RowStream::new(bytes, options) else { return };
    while let Ok(Some(row)) = stream.next_row() {
        assert!(row.features.iter().chain(&row.time).all(|value| value.is_finite()));
    }
}

fn text_survives(case: &str, bytes: &[u8], options: &ReadOptions) -> bool {
    survives(&format!("{case}, {:?}", String::from_utf8_lossy(bytes)), || {
        drain(bytes, options);
        read_from(bytes, options)
    })
}

#[test]
fn truncated_text() {
    for text in TEXTS.map(str::as_bytes) {
        assert_mixed((0..text.len()).map(|end| text_survives("cut", &text[..end], &plain())));
    }
}

#[test]
fn mutated_text() {
    for text in TEXTS {
        assert_mixed(seeds(800).map(|seed| {
            let random = &mut random(seed);
            let bytes = mutated(text.as_bytes(), random);
            text_survives(&format!("seed {seed}"), &bytes, &any_options(random))
        }));
    }
}

#[test]
fn truncated_binary_files_never_lose_rows_or_digits() {
    for name in ARRAYS.into_iter().chain(["report.xlsx"]).filter(|&name| name != "several.mat") {
        let bytes = bytes_of(name);
        // Shorter than its signature, a file is text.
        for end in 20..bytes.len() {
            // A MATLAB file that ends between two variables is a whole file.
            if survives(&format!("{name} to {end}"), || read_from(&bytes[..end], &plain())) {
                let table = table(&bytes[..end]);
                assert!(name.ends_with(".mat") && table.rows() == 12, "{name} to {end}");
                let mut columns = table.features.iter();
                assert!(columns.all(|it| standard().features.contains(it)), "{name} to {end}");
            }
        }
    }
}

#[test]
fn mutated_arrays() {
    for name in ARRAYS {
        let original = bytes_of(name);
        assert_mixed(seeds(2500).map(|seed| {
            let random = &mut random(seed);
            let options = match name {
                "several.mat" => plain().variable("P").transpose(true).names("heads"),
                _ => any_options(random).transpose(seed % 7 == 0),
            };
            let bytes = mutated(&original, random);
            survives(&format!("{name}, seed {seed}"), || read_from(&bytes[..], &options))
        }));
    }
}

#[test]
fn mutated_mistras_files() {
    let original = bytes_of("mistras.DTA");
    assert_mixed(seeds(4000).map(|seed| {
        let random = &mut random(seed);
        let (bytes, options) = (mutated(&original, random), any_options(random));
        survives(&format!("seed {seed}"), || {
            drain(&bytes, &options);
            read_from(&bytes[..], &options)
        })
    }));
}

/// The checksum stops most mutations of a compressed file, so these are made before compressing.
#[test]
fn matlab_variables_mutated_under_their_compression() {
    let original = bytes_of("struct.mat");
    let end = 136 + u32::from_le_bytes(original[132..136].try_into().unwrap()) as usize;
    assert_mixed(seeds(1500).map(|seed| {
        let mut encoder = ZlibEncoder::new(Vec::new(), Compression::none());
        encoder.write_all(&mutated(&original[128..end], &mut random(seed))).unwrap();
        let packed = encoder.finish().unwrap();
        let tag = [15, packed.len() as u32].map(u32::to_le_bytes);
        let bytes = [&original[..128], tag.as_flattened(), &packed].concat();
        survives(&format!("seed {seed}"), || read_from(&bytes[..], &plain()))
    }));
}

#[test]
fn a_flipped_bit_never_changes_compressed_numbers() {
    for name in ["v7.mat", "dates_1900.xlsx"] {
        let original = bytes_of(name);
        assert_mixed((128..original.len()).step_by(original.len() / 1000 + 1).map(|at| {
            let mut bytes = original.clone();
            bytes[at] ^= 1 << (at % 8);
            let is_read = survives(&format!("{name} at {at}"), || read_from(&bytes[..], &plain()));
            assert!(!is_read || table(bytes).features == standard().features, "{name} at {at}");
            is_read
        }));
    }
}

#[test]
fn mutated_workbooks() {
    for name in ["report.xlsx", "dates_1904.xlsx"] {
        let mut original = unzipped(&bytes_of(name));
        original.retain(|(part, _)| !part.contains("theme") && !part.contains("docProps"));
        assert_mixed(seeds(1500).map(|seed| {
            let (random, mut parts) = (&mut random(seed), original.clone());
            let part = &mut parts[random.random_range(0..original.len())].1;
            *part = mutated(part, random);
            let bytes =
                if seed % 5 == 0 { mutated(&zipped(&original), random) } else { zipped(&parts) };
            survives(&format!("{name}, seed {seed}"), || {
                read_from(&bytes[..], &any_options(random))
            })
        }));
    }
}

/// Counts, indices and cell references are what a parser allocates by and looks up.
#[test]
fn workbooks_with_each_number_made_extreme() {
    let mut parts = unzipped(&excel_workbook());
    parts.retain(|(part, _)| !part.contains("theme") && !part.contains("docProps"));
    let mut outcomes = Vec::new();
    for (part, (name, xml)) in parts.clone().into_iter().enumerate() {
        let xml = String::from_utf8(xml).unwrap();
        for (at, _) in xml.match_indices(|c: char| c.is_ascii_digit()).take(200) {
            for number in ["0", "4294967295", "999999999999999", "1e308"] {
                parts[part].1 = [&xml[..at], number, &xml[at + 1..]].concat().into();
                let case = format!("{number} at {at} of {name}");
                outcomes.push(survives(&case, || read_from(&zipped(&parts)[..], &plain())));
            }
        }
        parts[part].1 = xml.into();
    }
    assert_mixed(outcomes.into_iter());
}

#[test]
fn a_sheet_whose_xml_stops_short_is_refused() {
    let mut parts = unzipped(&bytes_of("dates_1900.xlsx"));
    let sheet = parts.iter().position(|(name, _)| name.ends_with("sheet1.xml")).unwrap();
    let xml = String::from_utf8(parts[sheet].1.clone()).unwrap();
    for end in (0..xml.find("</sheetData>").unwrap()).step_by(3) {
        parts[sheet].1 = xml.as_bytes()[..end].to_vec();
        assert!(!survives(&format!("to {end}"), || read_from(&zipped(&parts)[..], &plain())));
    }
}

#[test]
fn truncated_and_mutated_databases() {
    let folder = tempfile::tempdir().unwrap();
    write_pridb(&folder.path().join("whole.pridb"));
    let original = fs::read(folder.path().join("whole.pridb")).unwrap();
    let is_read = |case: String, bytes: &[u8]| {
        let mut file = tempfile::NamedTempFile::new_in(&folder).unwrap();
        file.write_all(bytes).unwrap();
        survives(&case, || read(file.path(), &plain()))
    };
    for end in (32..original.len()).step_by(32) {
        assert!(!is_read(format!("to {end}"), &original[..end]));
    }
    let outcome = |seed| is_read(format!("seed {seed}"), &mutated(&original, &mut random(seed)));
    assert_mixed(seeds(1500).map(outcome));
}
