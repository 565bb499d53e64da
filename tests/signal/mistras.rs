//! The waveforms in Mistras `.DTA` files.

use std::fs;

use mixseq::signal::{Chain, Hit, WaveformFiles};
use proptest::prelude::*;
use proptest::sample::Index;

use crate::damaged::seeded;
use crate::support::*;

fn sound() -> Vec<u8> {
    fs::read(fixture("../reading/mistras.DTA")).unwrap()
}

fn read(bytes: &[u8]) -> Option<(Vec<Hit>, String)> {
    let folder = Folder::new();
    let (hits, summary) =
        run(&Chain::new(), &WaveformFiles::new([folder.file("a", bytes)])).ok()?;
    Some((hits, summary.notes.concat()))
}

#[test]
fn waveforms_agree_with_the_package_and_take_the_instruments_threshold() {
    let json: serde_json::Value =
        serde_json::from_slice(&fs::read(fixture("../reading/mistras.json")).unwrap()).unwrap();
    let expected: Vec<(f64, u32, f64, Vec<f64>)> =
        serde_json::from_value(json["waveforms"].clone()).unwrap();
    let (hits, _) = read(&sound()).unwrap();
    assert_eq!((hits.len(), expected.len()), (4, 4));
    // 45 dB above 1 µV, and 40 dB more from the preamplifier.
    let chain = Chain::new().threshold(1e-6 * 10f64.powf(85.0 / 20.0));
    for (hit, (time, channel, rate, volts)) in hits.iter().zip(expected) {
        assert_close(hit.time, time, 1e-15);
        assert_eq!(hit.channel, channel);
        let expected = chain.measure(&volts, rate).unwrap();
        hit.features.values().zip(expected.values()).for_each(|(a, b)| assert_close(a, b, 1e-9));
    }
}

#[test]
fn the_files_of_a_test_are_read_once_whether_one_is_named_or_all() {
    let bytes = sound();
    let length = |at: usize| 2 + usize::from(u16::from_le_bytes([bytes[at], bytes[at + 1]]));
    let after = |messages| (0..messages).fold(0, |at, _| at + length(at));
    let (setup, middle, mark) = (after(4), after(10), [9, 0, 8, 1, 2, 3, 4, 5, 6, 7, 8]);
    let folder = Folder::new();
    let first = folder.file("a.DTA", [&bytes[..middle], &mark].concat());
    let second = folder.file("b.DTA", [&mark, &bytes[..setup], &bytes[middle..]].concat());
    for paths in [vec![&first], vec![&second, &first]] {
        let (hits, _) = run(&Chain::new(), &WaveformFiles::new(paths)).unwrap();
        assert_eq!(hits, read(&bytes).unwrap().0);
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn a_real_files_waveforms_peak_where_its_hits_say() {
    let (hits, _) = read(&fs::read(shared("../exports/mistras.DTA")).unwrap()).unwrap();
    assert_eq!((hits.len(), hits[0].features.amplitude), (8, 0.157470703125));
    for (hit, decibels) in hits.iter().zip([43.0, 30.0, 38.0, 27.0, 25.0, 27.0, 37.0, 39.0]) {
        let at_the_sensor = 20.0 * (hit.features.amplitude / 1e-6).log10() - 60.0;
        assert!((at_the_sensor - decibels).abs() < 1.5, "{at_the_sensor} is not {decibels}");
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_cut_off_file_is_refused_or_noted(end: Index) {
        let bytes = sound();
        if let Some((hits, notes)) = read(&bytes[..end.index(bytes.len())]) {
            prop_assert!(notes.contains("may be cut off"));
            prop_assert!(read(&bytes).unwrap().0.starts_with(&hits));
        }
    }

    /// `run` checks that whatever comes out is finite.
    #[test]
    fn a_mutated_file_gives_an_error_or_no_more_hits(changes in prop::collection::vec(any::<(Index, u8)>(), 1..4)) {
        let mut bytes = sound();
        changes.iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = *byte);
        prop_assert!(read(&bytes).is_none_or(|(hits, _)| hits.len() <= 4));
    }
}
