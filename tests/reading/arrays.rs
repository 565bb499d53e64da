//! NumPy and MATLAB files.

use mixseq::io::{Missing, ReadError, TimeKind};

use crate::common::*;

#[test]
fn a_matrix_reads_the_same_from_every_storage() {
    let numpy =
        ["c_order.npy", "python2.npy", "fortran_order.npy", "big_endian_f4.npy", "half.npy"];
    let matlab = ["v4.mat", "v6.mat", "v7.mat", "struct.mat", "big_endian.mat"];
    for name in numpy.into_iter().chain(matlab) {
        assert_eq!(fixture(name, &plain()).features, standard().features, "{name}");
        assert_eq!(table(bytes_of(name)).features, standard().features, "{name} on a pipe");
    }
}

#[test]
fn columns_of_a_matrix_are_chosen_by_number() {
    assert_eq!(fixture("c_order.npy", &plain()).times, None);
    let table = fixture("c_order.npy", &plain().time("2").features(["3-"]));
    assert_eq!(table.times.as_ref(), Some(&standard().features[1]));
    assert_eq!(table.features, standard().features[2..]);
}

#[test]
fn a_wide_matrix_is_turned_on_request() {
    assert_notes(&fixture("wide.npy", &plain()), &["--transpose"]);
    assert_eq!(fixture("wide.npy", &plain().transpose(true)).features, standard().features);
}

#[test]
fn a_structured_array_has_names_dates_and_labels() {
    let (table, expected) = (fixture("records.npy", &plain()), standard());
    assert_eq!(table.feature_names, expected.names);
    assert_eq!(table.features, expected.features);
    assert_eq!(spelled(&table.labels), expected.labels);
    let dates = expected.times.iter().map(|time| JANUARY_31 + 86_398.0 + time).collect();
    assert_eq!((table.times, table.time_axis.kind), (Some(dates), TimeKind::DateTime));
}

#[test]
fn arrays_that_are_no_table_are_refused() {
    refused(bytes_of("complex.npy"), &plain(), &["astype(float)"]);
    refused(bytes_of("pickled.npy"), &plain(), &["astype(float)"]);
    refused(bytes_of("cube.npy"), &plain(), &["3 dimensions"]);
}

#[test]
fn a_nan_in_a_matrix_is_an_error_at_its_place() {
    let mut bytes = bytes_of("c_order.npy");
    let last = bytes.len() - 8;
    bytes[last..].copy_from_slice(&f64::NAN.to_le_bytes());
    refused(&bytes, &plain(), &["row 12, column 3", "--missing"]);
    assert_eq!(table_with(bytes, &plain().missing(Missing::Drop)).rows(), 11);
}

#[test]
fn matlab_times_labels_and_names_are_found_beside_the_matrix() {
    for name in ["v6.mat", "v7.mat", "struct.mat"] {
        let (table, expected) = (fixture(name, &plain()), standard());
        assert_eq!(table.feature_names, expected.names, "{name}");
        assert_eq!(spelled(&table.labels), expected.labels, "{name}");
        assert_eq!(table.times, Some(expected.times), "{name}");
    }
    let by_path = fixture("struct.mat", &plain().variable("test.ae.X").time("test.ae.time"));
    assert_eq!(by_path.times, Some(standard().times));
}

#[test]
fn matlab_variables_are_chosen_by_name() {
    let bytes = bytes_of("several.mat");
    refused(&bytes, &plain(), &["P (3x12)", "other (2x2)", "--variable"]);
    refused(&bytes, &plain().variable("Q"), &["\"Q\"", "P (3x12)"]);
    refused(&bytes, &plain().variable("waves"), &["complex"]);
    refused(&bytes, &plain().variable("links"), &["sparse"]);
    let options = plain().variable("P").time("instants").label("level");
    refused(&bytes, &options, &["--transpose"]);

    let table = table_with(&bytes, &options.transpose(true).names("heads").features(["2-3"]));
    let expected = standard();
    assert_eq!(table.feature_names, expected.names[1..]);
    assert_eq!(table.features, expected.features[1..]);
    assert_eq!(spelled(&table.labels).concat(), "000001111122");
    assert_eq!(table.times, Some(expected.times));
}

#[test]
fn matlab_vectors_make_a_table() {
    let table = fixture("vectors.mat", &plain());
    assert_eq!(table.feature_names, ["amp", "counts"]);
    assert_eq!(table.features, standard().features[..2]);
    assert_eq!(table.times, Some(standard().times));
}

#[test]
fn matlab_v7_3_gets_the_way_to_save_as_v7() {
    let mut bytes = format!("{:124}\0\x02IM", "MATLAB 7.3 MAT-file").into_bytes();
    bytes.resize(512, 0);
    bytes.extend(b"\x89HDF\r\n\x1a\n");
    refused(bytes, &plain(), &["v7.3", "'-v7'"]);
}

#[test]
fn a_size_that_the_file_cannot_hold_is_refused_before_allocating() {
    let mut matlab = bytes_of("big_endian.mat");
    matlab[160..164].copy_from_slice(&i32::MAX.to_be_bytes());
    assert!(matches!(refused(matlab, &plain(), &["limit"]), ReadError::TooLarge { .. }));

    let mut numpy = bytes_of("c_order.npy");
    let shape = numpy.windows(7).position(|bytes| bytes == b"(12, 3)").unwrap();
    numpy[shape..][..21].copy_from_slice(b"(1200000000000, 3), }");
    refused(numpy, &plain(), &["fewer values"]);
}

#[test]
fn titles_and_multiples_of_time_units_are_read() {
    let table = fixture("titles.npy", &plain());
    assert_eq!(table.feature_names, ["amp", "rise"]);
    assert_eq!(table.times, fixture("records.npy", &plain()).times);
    let rises: Vec<_> = (0..12).map(|row| f64::from(row) * 250e-6).collect();
    assert_close(&table.features[1], &rises, 1e-18);
}

/// A v5 file of vectors named `v0`, `v1`, …, each holding its number and 1.
fn matlab_vectors(count: u32, within_a_struct: bool) -> Vec<u8> {
    let element = |kind: u32, data: &[u8]| {
        let tag = [kind, data.len() as u32].map(u32::to_le_bytes);
        [tag.as_flattened(), data, &[0; 8][..data.len().wrapping_neg() % 8]].concat()
    };
    let words = |kind, words: [u32; 2]| element(kind, words.map(u32::to_le_bytes).as_flattened());
    let matrix = |class, rows, name: &str, data: &[u8]| {
        let head = [words(6, [class, 0]), words(5, [rows, 1]), element(1, name.as_bytes())];
        element(14, &[&head.concat(), data].concat())
    };
    let vectors = (0..count).flat_map(|n| matrix(6, 2, &format!("v{n}"), &words(6, [n, 1])));
    let mut body: Vec<u8> = vectors.collect();
    if within_a_struct {
        let names: String = (0..count).map(|n| format!("v{n:\0<7}")).collect();
        let fields = [element(5, &8u32.to_le_bytes()), element(1, names.as_bytes()), body];
        body = matrix(2, 1, "s", &fields.concat());
    }
    [format!("{:124}\0\x01IM", "MATLAB 5.0 MAT-file").into_bytes(), body].concat()
}

/// With a pass over the file, or over its names, for each vector, this would take minutes.
#[test]
fn very_many_matlab_vectors_are_read_or_refused_in_one_pass() {
    for within_a_struct in [false, true] {
        let table = table(matlab_vectors(10_000, within_a_struct));
        assert!((0..).zip(&table.features).all(|(n, vector)| *vector == [f64::from(n), 1.0]));
        assert_eq!(table.features.len(), 10_000);
        refused(matlab_vectors(60_000, within_a_struct), &plain(), &["columns", "16384"]);
    }
}
