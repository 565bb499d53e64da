//! Mistras `.DTA` files, against what the MistrasDTA package reads from a made-up one.

use std::fs;

use mixseq::io::{Missing, ReadError, Role, RowStream, later_parts, read, read_from};
use serde_json::Value;

use crate::common::*;

const HIT: u8 = 1;
const SETUP: u8 = 42;
/// The product, the date, the setup, an unknown message and the start.
const OPENING: usize = 5;

fn oracle() -> Vec<(String, Vec<f64>)> {
    let json: Value = serde_json::from_slice(&bytes_of("mistras.json")).unwrap();
    let columns = json["hits"].as_object().unwrap().clone().into_iter();
    columns.map(|(name, values)| (name, serde_json::from_value(values).unwrap())).collect()
}

/// The fixture's messages, each from its ID on.
fn messages() -> Vec<Vec<u8>> {
    let (bytes, mut messages) = (bytes_of("mistras.DTA"), Vec::new());
    let mut rest = &bytes[..];
    while let Some((&length, after)) = rest.split_first_chunk() {
        let (message, after) = after.split_at(u16::from_le_bytes(length).into());
        messages.push(message.to_vec());
        rest = after;
    }
    messages
}

fn joined(messages: &[Vec<u8>]) -> Vec<u8> {
    let framed = |it: &Vec<u8>| [&(it.len() as u16).to_le_bytes()[..], it].concat();
    messages.iter().flat_map(framed).collect()
}

/// The fixture as three files of four hits.
fn parts() -> [Vec<u8>; 3] {
    let messages = messages();
    let hits: Vec<_> = (0..messages.len()).filter(|&i| messages[i][0] == HIT).collect();
    let mark = |stamp: u8| joined(&[[vec![8], vec![stamp; 8]].concat()]);
    let setup = joined(&messages[..OPENING - 1]);
    // The length of a mark may or may not take in the setup after it.
    let enclosing = joined(&[[&mark(2)[2..], &setup].concat()]);
    [
        [joined(&messages[..=hits[3]]), mark(1)].concat(),
        [mark(1), setup, joined(&messages[hits[3] + 1..=hits[7]]), mark(2)].concat(),
        [enclosing, joined(&messages[hits[7] + 1..])].concat(),
    ]
}

#[test]
fn every_field_of_every_hit_agrees_with_the_package() {
    let (table, expected) = (fixture("mistras.DTA", &plain().features(["2-"])), oracle());
    assert_eq!(expected.len(), 18);
    assert_close(table.times.as_ref().unwrap(), &expected[0].1, 1e-12);
    for (i, (name, values)) in expected[1..].iter().enumerate() {
        assert_eq!(&table.feature_names[i], name);
        assert_close(&table.features[i], values, 1e-14 * values[0]);
    }
    let loads: Vec<_> = (0..12).map(|hit| f64::from(1000 * hit - 5000) * 10.0 / 32768.0).collect();
    assert_eq!(table.features.last(), Some(&loads));
}

#[test]
fn columns_have_the_roles_of_an_export() {
    let table = fixture("mistras.DTA", &plain().channels([2]));
    assert_eq!((table.rows(), table.features.len(), table.skipped.status), (6, 15, 3));
    let roles = ["CH", "THR", "PARA1"].map(|name| role(&table, name));
    assert_eq!(roles, [Role::Channel, Role::Bookkeeping, Role::Load]);
    assert_notes(&table, &["Wed Jan 31 10:00:00 2024"]);
}

#[test]
fn a_stream_gives_the_same_hits() {
    let (bytes, table) = (bytes_of("mistras.DTA"), fixture("mistras.DTA", &plain()));
    let mut stream = RowStream::new(&bytes[..], &plain()).unwrap();
    for hit in 0..12 {
        let row = stream.next_row().unwrap().unwrap();
        assert_eq!(row.time, Some(table.times.as_ref().unwrap()[hit]));
        assert!(row.features.iter().eq(table.features.iter().map(|feature| &feature[hit])));
    }
    assert_eq!(stream.next_row().unwrap(), None);
}

#[test]
fn partial_powers_take_a_byte_each_and_an_unknown_feature_hides_the_rest() {
    let file = |features: [u8; 3]| {
        let settings = joined(&[[&[5, 3][..], &features, &[0]].concat(), vec![109, 0, 2, 0]]);
        let setup = [&[SETUP, 0, 103, 0][..], &settings].concat();
        joined(&[messages().remove(0), setup, vec![HIT, 4, 0, 0, 0, 0, 0, 1, 45, 30, 70, 44, 1]])
    };
    let whole = table(file([6, 22, 24]));
    assert_eq!(whole.feature_names, ["AMP", "FREQPP1", "FREQPP2", "P-FRQ"]);
    assert_eq!(whole.features, [[45.0], [30.0], [70.0], [300.0]]);
    let partial = table(file([6, 77, 24]));
    assert_eq!(partial.feature_names, ["AMP"]);
    assert_notes(&partial, &["Feature 77 is unknown"]);
    refused(file([6, 5, 24]), &plain(), &["at byte", "too short for its features"]);
    refused([file([6, 22, 24]), file([6, 22, 23])].concat(), &plain(), &["other features"]);
}

#[test]
fn a_test_goes_on_in_the_files_that_continue_it() {
    let (folder, parts) = (tempfile::tempdir().unwrap(), parts());
    let path = |name: &str| folder.path().join(name);
    let mut other_test = parts[1].clone();
    let year = other_test.windows(4).position(|it| it == b"2024").unwrap();
    other_test[year + 3] = b'5';
    let names = ["beam.DTA", "beam_9.DTA", "beam_10.dta", "another.DTA", "copy.DTA"];
    for (name, bytes) in names.into_iter().zip(parts.iter().chain([&other_test, &parts[1]])) {
        fs::write(path(name), bytes).unwrap();
    }
    let whole = fixture("mistras.DTA", &plain());
    let series = read(path("beam.DTA"), &plain()).unwrap();
    assert_eq!((&series.times, &series.features), (&whole.times, &whole.features));
    assert_notes(&series, &["\"beam_9.DTA\", which continues", "\"beam_10.dta\", which continues"]);
    assert_eq!(table(parts.concat()).features, whole.features);

    assert_notes(&read(path("beam_9.DTA"), &plain()).unwrap(), &["began in another"]);
    assert_notes(&table(&parts[0]), &["goes on"]);
    ["beam_9.DTA", "copy.DTA"].iter().for_each(|name| fs::remove_file(path(name)).unwrap());
    assert_notes(&read(path("beam.DTA"), &plain()).unwrap(), &["is missing before it"]);
}

#[test]
fn a_file_cut_anywhere_says_where_and_keeps_its_whole_hits() {
    let (bytes, messages) = (bytes_of("mistras.DTA"), messages());
    let options = plain().features(["2-"]);
    let whole = table_with(&bytes, &options);
    let ends: Vec<_> = (0..=messages.len()).map(|count| joined(&messages[..count]).len()).collect();
    for end in ends[1]..bytes.len() {
        let count = ends.partition_point(|&other| other <= end) - 1;
        let hits = messages[..count].iter().filter(|message| message[0] == HIT).count();
        let place = format!("at byte {end}");
        if end != ends[count] {
            refused(&bytes[..end], &options, &[&place, &format!("first {} bytes", ends[count])]);
        }
        match read_from(&bytes[..end], &options.clone().missing(Missing::Drop)) {
            Ok(cut) => {
                assert_notes(&cut, &[&place, "cut off"]);
                assert!(cut.features.iter().zip(&whole.features).all(|(a, b)| *a == b[..hits]));
            }
            Err(error) => assert!(hits == 0 && matches!(error, ReadError::Empty(_)), "{error}"),
        }
    }
    let zeros = [&bytes[..ends[12]], &[0; 500]].concat();
    refused(zeros, &plain(), &[&format!("zeros for a message at byte {}", ends[12])]);
}

#[test]
fn text_that_opens_like_one_is_still_text() {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    for title in ["\u{feff}*** Test", "1) Test"] {
        assert_eq!(table(utf16(&format!("{title}\na,b\n1,2\n"))).features, [[1.0], [2.0]]);
    }
}

/// A test with these `settings`, and a hit for each of `values`, which follow its channel.
fn with_hits(settings: &[Vec<u8>], values: &[Vec<u8>]) -> Vec<u8> {
    let setup = [&[SETUP, 0, 103, 0][..], &joined(settings)].concat();
    let hit = |values: &Vec<u8>| [&[HIT, 4, 0, 0, 0, 0, 0, 1][..], values].concat();
    joined(&[vec![messages().remove(0), setup], values.iter().map(hit).collect()].concat())
}

#[test]
fn feature_31_is_a_float_and_no_feature_unless_asked_for() {
    let hit = |amp: u8, x: f32| [&[amp][..], &x.to_le_bytes(), &[1, 0, 0x40]].concat();
    let file = with_hits(&[vec![5, 2, 6, 31, 1]], &[hit(45, 20.5), hit(60, 2493.25)]);
    assert_eq!(table(&file).feature_names, ["AMP"]);
    let asked = table_with(&file, &plain().features(["FEATURE 31", "PARA1"]));
    assert_eq!(asked.features, [[20.5, 2493.25], [5.0, 5.0]]);
}

#[test]
fn a_hits_fields_must_add_up_to_its_length() {
    let file = |rest: usize| {
        with_hits(&[vec![5, 1, 6, 1]], &[vec![45, 1, 0, 0], [vec![50], vec![1; rest]].concat()])
    };
    for rest in [1, 2, 5, 6, 7] {
        refused(file(rest), &plain(), &["at byte", "length is not that of the fields", "ASCII"]);
    }
    assert_eq!(table(file(3)).features, [[45.0, 50.0]]);
    let counted = table(with_hits(&[vec![5, 1, 6, 1]], &[vec![45, 9, 1, 2, 3]]));
    assert_eq!(counted.columns.len(), 3);
    assert_notes(&counted, &["cycle counter"]);
}

#[test]
fn parametrics_have_the_sign_and_the_range_that_the_setup_gives() {
    let volts = |ranges: &[u8]| {
        let settings = [vec![5, 1, 6, 2], [&[151, 120, 0], ranges].concat()];
        let file = with_hits(&settings, &[vec![45, 1, 0, 0xc0, 2, 0, 0xc0]]);
        table_with(file, &plain().features(["PARA1,PARA2"])).features.concat()
    };
    assert_eq!(volts(&[]), [-5.0, -5.0]);
    assert_eq!(volts(&[16, 10, 1]), [-5.0, -5.0]);
    assert_eq!(volts(&[16, 5, 0]), [3.75, 3.75]);
    assert_eq!(volts(&[16, 5, 0, 2, 1, 16, 0, 1, 2, 16, 2, 1]), [3.75, -1.0]);
}

#[test]
fn the_later_parts_of_a_test_are_listed_with_or_without_its_date() {
    let (folder, dated) = (tempfile::tempdir().unwrap(), parts());
    let paths = ["c.DTA", "a.DTA", "b.DTA"].map(|name| folder.path().join(name));
    let undated = dated.clone().map(|mut bytes| {
        let id = bytes.windows(4).position(|it| it == b"cWed").unwrap();
        bytes[id] = 98;
        bytes
    });
    for parts in [dated, undated] {
        paths.iter().zip(parts).for_each(|(path, bytes)| fs::write(path, bytes).unwrap());
        (0..3).for_each(|at| assert_eq!(later_parts(&paths[at]), paths[at + 1..]));
    }
    assert!(later_parts(fixtures().join("v7.mat")).is_empty());
}
