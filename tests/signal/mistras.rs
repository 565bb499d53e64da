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

/// A test whose setup says 10 V, with one waveform and one hit for each of `amplitudes`, in dB.
/// `ids` are those of the waveforms and the hits.
fn board(full_scale: f64, amplitudes: &[f64], ids: u8) -> Vec<u8> {
    let framed = |body: &[u8]| [&(body.len() as u16).to_le_bytes()[..], body].concat();
    let recorder = [173, 42, 100, 0, 2, 1, 0, 7, 0, 1, 1, 0, 0, 0, 0xe8, 3];
    let settings = [&[5, 2, 1, 6, 0][..], &[20, 1, 26], &[22, 1, 45], &recorder].map(framed);
    let setup = [&[42, 0, 103, 0][..], &settings.concat()].concat();
    let mut bytes = [&b")\0d\0Made up\0"[..], b"cWed Jan 31\0", &setup].map(framed).concat();
    for (&db, tick) in amplitudes.iter().zip(1..) {
        let stamp = [0, 0, tick, 0, 0, 0, 1];
        let peak = (volts_at(db) / full_scale * 32768.0).round() as i16;
        let steps = (0..64).flat_map(|i| (peak >> (i / 8)).to_le_bytes());
        bytes.extend(framed(&[&[173, ids][..], &stamp, &[0], &Vec::from_iter(steps)].concat()));
        // A hit whose peak comes after its waveform's end says nothing of the scale.
        let (rise, amplitude) = if tick % 2 == 0 { (200, 99) } else { (3, db as u8) };
        bytes.extend(framed(&[&[ids][..], &stamp, &[rise, 0, amplitude]].concat()));
    }
    [bytes, framed(&[129, 0, 0, 99, 0, 0, 0])].concat()
}

/// After that board's preamplifier.
fn volts_at(db: f64) -> f64 {
    1e-6 * 10f64.powf((db + 26.0) / 20.0)
}

const AMPLITUDES: [f64; 8] = [70.2, 66.0, 81.9, 75.5, 90.4, 72.0, 77.7, 85.1];

#[test]
fn the_full_scale_is_the_one_at_which_waveforms_peak_at_their_hits_amplitudes() {
    for full_scale in [1.0, 2.0, 5.0, 10.0] {
        let (hits, notes) = read(&board(full_scale, &AMPLITUDES, 1)).unwrap();
        assert_eq!(hits.len(), 8);
        for (hit, db) in hits.iter().zip(AMPLITUDES) {
            assert_close(hit.features.amplitude, volts_at(db), 5e-3);
        }
        assert_eq!(notes.contains(&format!("taken as {full_scale} V and not")), full_scale != 10.0);
        assert!(!notes.contains("do not confirm"), "{notes}");
    }
    assert!(read(&board(2.0, &AMPLITUDES[..2], 1)).unwrap().1.contains("do not confirm"));
}

#[test]
fn a_part_with_few_hits_takes_the_scale_of_its_test() {
    let folder = Folder::new();
    let few = folder.file("a.DTA", board(2.0, &[80.0], 1));
    let many = folder.file("b.DTA", board(2.0, &AMPLITUDES, 1));
    let (hits, _) = run(&Chain::new(), &WaveformFiles::new([few, many])).unwrap();
    assert_close(hits[0].features.amplitude, volts_at(80.0), 1e-3);
}

#[test]
fn a_sensor_test_is_measured_only_where_there_is_nothing_else() {
    let pulses = board(2.0, &AMPLITUDES, 10);
    let (hits, notes) = read(&pulses).unwrap();
    assert_close(hits[0].features.amplitude, volts_at(AMPLITUDES[0]), 5e-3);
    assert!(hits.len() == 8 && notes.contains("all of the automatic sensor test"), "{notes}");
    let as_table = mixseq::io::read_from(&pulses[..], &Default::default()).unwrap_err().to_string();
    assert!(as_table.contains("`mixseq hits` can measure its waveforms, 8 in all"), "{as_table}");

    let (hits, notes) = read(&[pulses, board(2.0, &[80.0], 1)].concat()).unwrap();
    assert!(hits.len() == 1 && notes.contains("Left out the waveforms"), "{notes}");
    let folder = Folder::new();
    let empty = WaveformFiles::new([folder.file("a.DTA", board(2.0, &[], 1))]);
    assert_refused(&empty, "no waveforms and no hits");
}

#[test]
#[ignore = "needs ../shared/data"]
fn a_two_volt_boards_short_hits_have_the_instruments_amplitudes_and_counts() {
    let path = shared("../exports/micro_shm.DTA");
    let options = mixseq::io::ReadOptions::default().features(["CH,DURATION,AMP,COUN"]);
    let table = mixseq::io::read(&path, &options).unwrap();
    let [channels, durations, amplitudes, counts] = &table.features[..] else { unreachable!() };
    let (hits, _) = read(&fs::read(path).unwrap()).unwrap();
    let (mut ours, mut theirs) = (0.0, 0.0);
    for (row, &time) in table.times.as_ref().unwrap().iter().enumerate() {
        let is_same = |hit: &&Hit| hit.time == time && f64::from(hit.channel) == channels[row];
        let Some(hit) = hits.iter().find(is_same).filter(|_| durations[row] < 700.0) else {
            continue;
        };
        assert_close(hit.features.amplitude, volts_at(amplitudes[row] + 0.5), 0.12);
        (ours, theirs) = (ours + hit.features.values().nth(1).unwrap(), theirs + counts[row]);
    }
    assert!(theirs > 50.0);
    assert_close(ours, theirs, 0.1);
    assert_eq!(read(&fs::read(shared("sensor_test.DTA")).unwrap()).unwrap().0.len(), 40);
}
