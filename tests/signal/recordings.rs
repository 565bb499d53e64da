//! Continuous recordings in each container.

use std::path::PathBuf;

use mixseq::signal::{SignalError, WaveformFiles};

use crate::support::*;

const FULL_SCALE: f64 = 32768.0 * STEP;

fn parts() -> WaveformFiles {
    WaveformFiles::new(["part1.mat", "part2.mat", "part3.mat"].map(fixture)).rate(RATE).unit(STEP)
}

fn one(path: PathBuf) -> WaveformFiles {
    WaveformFiles::new([path])
}

/// The files must give exactly the hits of the same samples in memory.
#[track_caller]
fn assert_holds(files: &WaveformFiles, volts: &[f64], channel: u32) {
    let mut expected = hits_in_chunks(&small_chain(), volts, usize::MAX);
    assert!(!expected.is_empty());
    expected.iter_mut().for_each(|hit| hit.channel = channel);
    let (hits, summary) = run(&small_chain(), files).unwrap();
    assert_eq!(hits, expected);
    assert_eq!(summary.seconds, Some(volts.len() as f64 / RATE));
}

#[test]
fn files_written_by_scipy_and_numpy() {
    let array = |name| one(fixture(name)).rate(RATE).unit(STEP);
    assert_holds(&one(fixture("mono.wav")).unit(FULL_SCALE), &volts(), 1);
    assert_holds(&one(fixture("rifx.wav")).unit(FULL_SCALE), &volts(), 1);
    assert_holds(&array("mono.npy"), &volts(), 1);
    for name in ["stereo_float.wav", "columns.npy", "rows.mat"] {
        assert_holds(&array(name).channels([2]), &volts(), 2);
        assert_eq!(run(&small_chain(), &array(name).channels([1])).unwrap().0, []);
    }
}

#[test]
fn consecutive_files_are_one_stream() {
    // The second burst begins in the first file, fills the second and ends in the third.
    assert_holds(&parts().variable("B"), &volts(), 1);
}

#[test]
fn wav_samples_of_every_width() {
    let folder = Folder::new();
    let read = |bytes: Vec<u8>| one(folder.file("x.wav", bytes)).unit(FULL_SCALE);
    let widened = |width: usize| -> Vec<u8> {
        let bytes = |&step: &i16| (i32::from(step) << 16).to_le_bytes()[4 - width..].to_vec();
        steps().iter().flat_map(bytes).collect()
    };
    for width in 2..=4 {
        let format = wav_format(1, RATE as u32, width as u16);
        assert_holds(&read(wav(&format, &widened(width))), &volts(), 1);
    }

    // 24 valid bits in 32, which the extensible header allows.
    let extension =
        [22, 0, 24, 0, 4, 0, 0, 0, 1, 0, 0, 0, 0, 0, 16, 0, 128, 0, 0, 170, 0, 56, 155, 113];
    let extensible = [&wav_format(0xFFFE, RATE as u32, 4)[..], &extension].concat();
    assert_holds(&read(wav(&extensible, &widened(4))), &volts(), 1);

    let unsigned: Vec<u8> = steps().iter().map(|step| (step / 8 + 128) as u8).collect();
    let coarse: Vec<f64> = steps().iter().map(|step| f64::from(step / 8) * STEP).collect();
    let files = read(wav(&wav_format(1, RATE as u32, 1), &unsigned)).unit(128.0 * STEP);
    assert_holds(&files, &coarse, 1);

    let long = volts().repeat(16);
    assert_holds(&read(float_wav(&long)).unit(1.0), &long, 1);

    let sizes = [9072, 9000, 4500].map(u64::to_le_bytes).concat();
    let ds64 = riff_chunk(b"ds64", &[&sizes[..], &[0; 4]].concat());
    let format = riff_chunk(b"fmt ", &wav_format(1, RATE as u32, 2));
    let rf64 =
        [b"RF64\xff\xff\xff\xffWAVE", &ds64[..], &format, b"data\xff\xff\xff\xff", &widened(2)];
    assert_holds(&read(rf64.concat()), &volts(), 1);
}

#[test]
fn a_wav_file_that_was_written_to_a_pipe_is_read_to_its_end() {
    let folder = Folder::new();
    let mut bytes = std::fs::read(fixture("mono.wav")).unwrap();
    // The sizes that FFmpeg, SoX and arecord leave, and those of a header with no samples yet.
    for (riff, data) in
        [(u32::MAX, u32::MAX), (0x7FFF_F024, 0x7FFF_F000), (0x8000_0024, 1 << 31), (36, 0)]
    {
        bytes[4..8].copy_from_slice(&riff.to_le_bytes());
        bytes[40..44].copy_from_slice(&data.to_le_bytes());
        assert_holds(&one(folder.file("piped.wav", &bytes)).unit(FULL_SCALE), &volts(), 1);
    }
}

#[test]
fn bands_that_the_rate_leaves_constant_get_no_column() {
    let bands_at = |rate| {
        let (files, mut table) = (one(fixture("mono.wav")).unit(FULL_SCALE).rate(rate), Vec::new());
        small_chain().high_pass(0.0).write_csv(&files, &mut table, |_| ()).unwrap();
        let table = String::from_utf8(table).unwrap();
        let (header, rows) = table.split_once('\n').unwrap();
        let is_band = header.split(',').map(|name| name.starts_with("partial_power"));
        let first_row: Vec<_> = rows.lines().next().unwrap().split(',').collect();
        assert_eq!(first_row.len(), is_band.clone().count());
        let bands = first_row.iter().zip(is_band).filter(|&(_, is_band)| is_band);
        bands.map(|(cell, _)| cell.parse().unwrap()).collect::<Vec<f64>>()
    };
    assert_eq!([5e6, 2e6, 1e6, 500e3, 30e3].map(|rate| bands_at(rate).len()), [9, 9, 6, 4, 0]);
    assert_close(bands_at(500e3).iter().sum(), 100.0, 1e-12);
}

#[test]
fn a_given_rate_overrides_a_wav_header() {
    let data: Vec<u8> = steps().iter().flat_map(|step| step.to_le_bytes()).collect();
    let folder = Folder::new();
    let slowed = folder.file("slow.wav", wav(&wav_format(1, 50_000, 2), &data));
    assert_holds(&one(slowed.clone()).rate(RATE).unit(FULL_SCALE), &volts(), 1);
    assert_refused(
        &WaveformFiles::new([fixture("mono.wav"), slowed]),
        "50000 Hz, after 5000000 Hz",
    );
}

#[test]
fn aewin_streaming_exports_are_a_recording() {
    let folder = Folder::new();
    let volts: Vec<f64> = steps().iter().map(|&step| f64::from(step) / 8192.0).collect();
    let paths = volts.chunks(2000).enumerate().map(|(i, part)| {
        let range = format!("{}({}-{})", part.len(), 2000 * i, 2000 * i + part.len() - 1);
        let stored = format!("NUMBER OF SAMPLES STORED IN THIS FILE: {range}");
        let header = aewin(0.0, 3, &[]).replace("TIME OF TEST: 0.0000000", &stored);
        let lines: String = part.iter().map(|value| format!("0.0000002,{value}\r\n")).collect();
        folder.file(&format!("{i}.csv"), header + &lines)
    });
    assert_holds(&WaveformFiles::new(paths), &volts, 3);
}

#[test]
fn what_a_file_leaves_open_must_be_given() {
    let error = run(&small_chain(), &one(fixture("mono.npy"))).unwrap_err();
    assert!(matches!(error.cause(), SignalError::MissingRate));
    assert_refused(
        &parts(),
        "--variable must name an array of real numbers; the file has A (1990x1), B",
    );
    assert_refused(&parts().variable("E"), "no variable \"E\"");
    assert_refused(&parts().variable("Tinterval"), "--variable must name an array");
    assert_refused(&parts().variable("B").unit(0.0), "--unit is 0 V");
    assert_refused(&one(fixture("mono.wav")).variable("B"), "--variable is for .mat files");
    for channels in [vec![], vec![0], vec![3], vec![1, 2]] {
        assert_refused(&one(fixture("stereo_float.wav")).channels(channels), "channels, 1 to 2");
    }
}

#[test]
fn a_nan_is_placed_within_its_file() {
    let folder = Folder::new();
    let mut volts = volts().repeat(16);
    let good = folder.file("good.wav", float_wav(&volts));
    volts[70_000] = f64::NAN;
    let files = WaveformFiles::new([good, folder.file("bad.wav", float_wav(&volts))]);
    assert_refused(&files, "bad.wav: sample 70000 (counting from 0) is NaN");
}

#[test]
fn the_callers_error_stops_the_run() {
    let folder = Folder::new();
    let files = WaveformFiles::new(vec![folder.file("x.wav", float_wav(&volts())); 100]);
    let stopped =
        small_chain().run(&files, |_, _| Err(Box::<dyn std::error::Error>::from("enough")));
    assert_eq!(stopped.unwrap_err().to_string(), "enough");
}
