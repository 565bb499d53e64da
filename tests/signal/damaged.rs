//! Cut-off and mutated files give errors or finite hits, and never a panic.

use std::fs;
use std::sync::LazyLock;

use mixseq::signal::WaveformFiles;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use crate::support::*;

pub fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(1);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

/// A sound file of each format.
static SOUND: LazyLock<Vec<(&str, Vec<u8>)>> = LazyLock::new(|| {
    let folder = Folder::new();
    let tradb = folder.tradb("a.tradb", &[(5, 1, &steps()[..900])], "");
    let text = aewin(1.0, 1, &volts()[..20]);
    let mut files = vec![("a.tradb", fs::read(tradb).unwrap()), ("a.csv", text.trim_end().into())];
    let names = ["mono.wav", "rifx.wav", "stereo_float.wav", "columns.npy", "rows.mat"];
    files.extend(names.map(|name| (name, fs::read(fixture(name)).unwrap())));
    files
});

fn is_read(name: &str, bytes: &[u8]) -> bool {
    let folder = Folder::new();
    let files = WaveformFiles::new([folder.file(name, bytes)]);
    let files = match name {
        "columns.npy" | "rows.mat" => files.rate(RATE).unit(STEP).channels([2]),
        "stereo_float.wav" => files.unit(STEP).channels([2]),
        _ => files,
    };
    run(&small_chain(), &files).is_ok()
}

#[test]
fn the_sound_files_are_read() {
    SOUND.iter().for_each(|(name, bytes)| assert!(is_read(name, bytes), "{name}"));
}

#[test]
fn what_is_not_a_waveform_is_explained() {
    let folder = Folder::new();
    let mut unclosed = fs::read(fixture("mono.wav")).unwrap();
    unclosed[40..44].fill(0);
    for (path, phrase) in [
        (folder.path("absent.wav"), "absent.wav"),
        (folder.path(""), "a folder"),
        (folder.file("empty.wav", ""), "it is empty"),
        (folder.file("hits.csv", "time,x\n1,2\n"), "goes straight to `mixseq fit`"),
        (folder.file("a.tdms", b"TDSm\x0e\0\0\0"), "TDMS file"),
        (folder.file("a.mat", "MATLAB 7.3 MAT-file"), "'-v7'"),
        (folder.file("short.wav", &float_wav(&[0.0; 100])[..500]), "cut off"),
        (folder.file("unclosed.wav", unclosed), "never closed"),
        (folder.file("mu-law.wav", wav(&wav_format(7, 8000, 1), &[0; 8])), "compressed"),
    ] {
        assert_refused(&WaveformFiles::new([path]), phrase);
    }
    assert_refused(&WaveformFiles::new([""; 0]), "no files");
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn a_cut_off_file_is_refused(file: Index, end: Index) {
        let (name, bytes) = file.get(&SOUND);
        prop_assert!(!is_read(name, &bytes[..end.index(bytes.len())]), "{name}");
    }

    /// Every frame has a checksum, so damage either stops the reading or missed the samples.
    #[test]
    fn damaged_flac_is_refused_or_right(is_cut: bool, reach in prop::sample::select(vec![100, usize::MAX]), place: Index, byte: u8) {
        let mut flac = fs::read(fixture("mono.flac")).unwrap();
        let place = place.index(reach.min(flac.len()));
        if is_cut { flac.truncate(place) } else { flac[place] = byte }
        let folder = Folder::new();
        let files = WaveformFiles::new([folder.flac_tradb("a.tradb", &flac, steps().len())]);
        if let Ok((hits, _)) = run(&small_chain(), &files) {
            let expected = small_chain().threshold(2.05e-3).measure(&volts(), RATE).unwrap();
            prop_assert!(!is_cut);
            assert_close(hits[0].features.absolute_energy, expected.absolute_energy, 1e-12);
        }
    }

    #[test]
    fn a_mutated_file_never_panics(
        file: Index,
        reach in prop::sample::select(vec![48, 300, usize::MAX]),
        changes in prop::collection::vec(any::<(Index, u8)>(), 1..4),
    ) {
        let (name, mut bytes) = file.get(&SOUND).clone();
        let reach = reach.min(bytes.len());
        changes.iter().for_each(|(place, byte)| bytes[place.index(reach)] = *byte);
        is_read(name, &bytes);
    }
}
