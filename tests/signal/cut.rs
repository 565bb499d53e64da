//! Waveforms that an instrument has already cut.

use mixseq::signal::{Chain, Features, WaveformFiles};

use crate::support::*;

const BURST: [i16; 10] = [1, -3, 15, -25, 60, -90, 40, -22, 15, 2];

fn burst_volts() -> Vec<f64> {
    BURST.iter().map(|&step| f64::from(step) * STEP).collect()
}

#[track_caller]
fn assert_measured(found: &Features, threshold: f64) {
    let expected = Chain::new().threshold(threshold).measure(&burst_volts(), RATE).unwrap();
    found.values().zip(expected.values()).for_each(|(a, b)| assert_close(a, b, 1e-9));
}

#[test]
fn tradb_hits_come_in_order_of_time_with_the_instruments_threshold() {
    let folder = Folder::new();
    let records = [(30_000_000, 2, &BURST[..]), (10_000_000, 1, &BURST), (20_000_000, 1, &[0; 8])];
    let files = WaveformFiles::new([folder.tradb("a.tradb", &records, "")]);
    let (hits, summary) = run(&Chain::new(), &files).unwrap();
    let found: Vec<_> =
        hits.iter().map(|hit| (hit.time, hit.channel, hit.features.counts)).collect();
    assert_eq!(found, [(1.0, 1, 2), (3.0, 2, 2)]);
    assert_eq!((summary.silent, summary.seconds), (1, None));
    assert_measured(&hits[0].features, 2.05e-3);

    let (hits, _) = run(&Chain::new().threshold(1e-3), &files.clone().channels([2])).unwrap();
    assert_eq!((hits.len(), hits[0].time, hits[0].features.counts), (1, 3.0, 4));
    assert_refused(
        &files.clone().channels([5]),
        "--channel 5 has no waveforms; the files hold [1, 2]",
    );
    assert_refused(&files.rate(1e6), "--rate is stated");
}

#[test]
fn many_tradb_hits_pass_through_several_batches() {
    let records: Vec<_> = (0..600).rev().map(|time| (time, 1, &BURST[..])).collect();
    let folder = Folder::new();
    let files =
        WaveformFiles::new([folder.tradb("a.tradb", &records, "UPDATE tr_data SET Thr = 0")]);
    let (hits, _) = run(&Chain::new(), &files).unwrap();
    assert!(hits.len() == 600 && hits.is_sorted_by(|a, b| a.time < b.time));
    assert_measured(&hits[599].features, 1.2e-3);
}

#[test]
fn unusable_databases_are_explained() {
    for (edit, phrase) in [
        ("UPDATE tr_data SET DataFormat = 3", "set 1 is compressed in the unknown format 3"),
        ("UPDATE tr_data SET DataFormat = 2", "set 1 is damaged in its FLAC data"),
        ("UPDATE tr_data SET Samples = 11", "11 16-bit samples in 20 bytes"),
        ("UPDATE tr_data SET SampleRate = 0", "no usable time, sampling rate or scale"),
        ("DELETE FROM tr_params", "damaged"),
        ("DROP VIEW view_tr_data", "name the .tradb file"),
    ] {
        let folder = Folder::new();
        let path = folder.tradb("a.tradb", &[(0, 1, &BURST)], edit);
        assert_refused(&WaveformFiles::new([path]), phrase);
    }
}

#[test]
fn aewin_exports_are_sorted_by_time_however_they_were_saved() {
    let text = |time| aewin(time, 4, &burst_volts());
    let with_times = |text: String, time: &str| {
        let (header, samples) = text.split_once("\r\n\r\n").unwrap();
        let lines: String = samples.lines().map(|line| format!("{time}{line}\n")).collect();
        format!("{header}\n\n{lines}")
    };
    let variants = [
        text(7.0),
        text(6.0).replace("\r\n", "\n").trim_end().to_owned(),
        text(5.0).replace('.', ","),
        text(8.0).replace("\n 0.", "\n0,").replace("\n-0.", "\n-0,").replace("\r\n", "\r"),
        with_times(text(4.0), "-0.0000512,"),
        with_times(text(3.0).replace('.', ","), "-0,0000512;"),
        with_times(text(2.0), "-5.12e-5\t"),
        format!("\u{feff}{}", text(1.0).replace("\r\n", ",,\r\n")),
    ];
    let folder = Folder::new();
    let paths = variants.iter().enumerate().map(|(i, text)| folder.file(&format!("{i}.csv"), text));
    let (hits, _) = run(&Chain::new(), &WaveformFiles::new(paths)).unwrap();
    assert_eq!(hits.len(), 8);
    for (time, hit) in (1..).zip(hits) {
        assert_eq!((hit.time, hit.channel), (f64::from(time), 4));
        assert_measured(&hit.features, 1.2e-3);
    }
}

#[test]
fn unusable_aewin_exports_are_explained() {
    let text = aewin(1.0, 1, &burst_volts());
    let folder = Folder::new();
    for (text, phrase) in [
        (text[..text.len() - 4].to_owned(), "cut off: it announces 10 samples and holds 9"),
        (text.clone() + "0.1\r\n", "announces 10 samples and holds 11"),
        (text.repeat(2), "line 23 is not a sample"),
        (text.replace(" 0.00600000", "NaN"), "sample 4 (counting from 0) is NaN"),
        (text.replace("TIME OF TEST", "OTHER"), "the header has no TIME OF TEST"),
        (text.replace("0.0000002000", "0"), "SAMPLE INTERVAL is not usable"),
        (text.replace("volts", "counts"), "not volts"),
        (text.replace("TYPE: WAVEFORM", "TYPE: POWER SPECTRUM"), "not WAVEFORM"),
    ] {
        assert_refused(&WaveformFiles::new([folder.file("a.csv", text)]), phrase);
    }
    let mixed = WaveformFiles::new([folder.file("a.csv", text), fixture("mono.wav")]);
    assert_refused(&mixed, "run them separately");
}

#[test]
fn the_older_aewin_header_has_no_count_and_other_words() {
    let text = aewin(12.5, 1, &burst_volts()).replace("SIGNAL UNITS", "UNITS");
    let is_old =
        |line: &&str| !["NUMBER OF", "DATA", "TIME U"].iter().any(|it| line.starts_with(it));
    let text: String = text.split_inclusive('\n').filter(is_old).collect();
    let folder = Folder::new();
    let (hits, summary) =
        run(&Chain::new(), &WaveformFiles::new([folder.file("a", &text)])).unwrap();
    assert_eq!((hits.len(), hits[0].time), (1, 12.5));
    assert_measured(&hits[0].features, 1.2e-3);
    assert!(summary.notes.concat().contains("refer to 1.2 mV"));
    assert_refused(&WaveformFiles::new([folder.file("a", &text[..text.len() - 4])]), "cut off");
}

#[test]
fn flac_and_plain_databases_give_the_same_hits() {
    let folder = Folder::new();
    let hits = |path| run(&Chain::new(), &WaveformFiles::new([path])).unwrap().0;
    let plain = hits(folder.tradb("plain.tradb", &[(0, 1, &steps())], ""));
    let flac = std::fs::read(fixture("mono.flac")).unwrap();
    assert_eq!(
        (hits(folder.flac_tradb("flac.tradb", &flac, steps().len())), 1),
        (plain.clone(), plain.len())
    );
    let short = folder.flac_tradb("short.tradb", &flac, 100);
    assert_refused(&WaveformFiles::new([short]), "does not hold the 100 samples");
}

#[test]
#[ignore = "needs ../shared/data"]
fn vallens_own_flac_gives_the_same_table() {
    let table = |name| {
        let mut table = Vec::new();
        Chain::new().write_csv(&WaveformFiles::new([shared(name)]), &mut table, |_| ()).unwrap();
        table
    };
    assert_eq!(table("steel_plate_flac.tradb"), table("steel_plate.tradb"));
}

#[test]
#[ignore = "needs ../shared/data"]
fn a_steel_plates_hits_agree_with_the_vallen_instrument() {
    let (hits, _) = run(&Chain::new(), &WaveformFiles::new([shared("steel_plate.tradb")])).unwrap();
    let folder = Folder::new();
    let copy = folder.file("a.pridb", std::fs::read(shared("steel_plate.pridb")).unwrap());
    let instrument = rusqlite::Connection::open(copy).unwrap();
    assert_eq!(hits.len(), 4);
    for (trai, hit) in (1..).zip(hits) {
        let own = |column: &str| -> f64 {
            let query = format!("SELECT {column} FROM view_ae_data WHERE TRAI = {trai}");
            instrument.query_row(&query, [], |row| row.get(0)).unwrap()
        };
        assert_eq!((hit.time, hit.channel), (own("Time"), own("Chan") as u32));
        let found = hit.features;
        assert_close(found.amplitude, own("Amp") * 1e-6, 0.4e-2);
        assert!((found.rise_time * 1e9 - own("RiseT") * 1e3).abs().round() <= 200.0);
        assert_close(found.counts as f64, own("Counts"), 1.6e-2);
        assert_close(found.absolute_energy, own("Eny") * 1e-14, 0.001e-2);
        assert_close(found.signal_strength, own("SS") * 1e-9, 0.04e-2);
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn a_real_aewin_export_is_one_hit() {
    let path = shared("aewin_waveform.csv");
    let text = std::fs::read_to_string(&path).unwrap();
    let volts: Vec<f64> = text.lines().filter_map(|line| line.trim().parse().ok()).collect();
    let (hits, _) = run(&Chain::new(), &WaveformFiles::new([path])).unwrap();
    assert_eq!((hits.len(), hits[0].channel), (1, 1));
    assert!(text.contains(&format!("TIME OF TEST: {}", hits[0].time)));
    assert_eq!(hits[0].features, Chain::new().measure(&volts, RATE).unwrap());
}
