//! `mixseq hits`.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use mixseq::signal::Chain;

use crate::support::*;

const SMALL: &str = "--frame 1000 --wavelet db8 --levels 6 --hdt 40us --hlt 10us";

pub fn hits(files: &[impl AsRef<Path>], flags: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mixseq"));
    command.arg("hits").args(files.iter().map(AsRef::as_ref)).args(flags.split_whitespace());
    command
}

/// The exit code, standard output and standard error.
fn outcome(command: &mut Command) -> (Option<i32>, String, String) {
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code(), text(output.stdout), text(output.stderr))
}

#[test]
fn every_flag_reaches_the_chain_and_the_table_loses_no_digit() {
    let files = ["part1.mat", "part2.mat", "part3.mat"].map(fixture);
    let flags = format!(
        "{SMALL} --variable B --rate 5MHz --unit 0.1mV --high-pass 30kHz --filter-order 4 \
         --ripple 1dB --threshold 2mV --max-duration 25us --bands 0,250k,1.5M"
    );
    let chain = small_chain().high_pass(30e3).filter_order(4).ripple(1.0).threshold(2e-3);
    let chain = chain.max_duration(25e-6).bands([0.0, 250e3, 1.5e6]);
    let expected = hits_in_chunks(&chain, &volts(), usize::MAX);

    let folder = Folder::new();
    let (code, out, err) = outcome(hits(&files, &flags).arg("--out").arg(folder.path("hits.csv")));
    assert_eq!((code, &out[..]), (Some(0), ""), "{err}");
    assert!(
        err.starts_with(&format!("{} hits in 0.0009 s of recording\nwarning: ", expected.len()))
    );
    let table = fs::read_to_string(folder.path("hits.csv")).unwrap();
    assert_eq!(table, outcome(&mut hits(&files, &flags)).1);

    let (header, rows) = table.split_once('\n').unwrap();
    assert_eq!(header, format!("time,channel,{}", chain.feature_names().join(",")));
    assert_eq!(rows.lines().count(), expected.len());
    for (row, hit) in rows.lines().zip(expected) {
        let values = row.split(',').map(|cell| cell.parse::<f64>().unwrap());
        assert!(values.eq([hit.time, 1.0].into_iter().chain(hit.features.values())));
    }
}

#[test]
fn cut_waveforms_keep_their_channel_and_idle_flags_are_pointed_out() {
    let folder = Folder::new();
    let file = folder.file("a.csv", aewin(2.5, 3, &[0.0, 0.5, -1.0]));
    let (code, out, err) = outcome(&mut hits(&[file], "--hdt 1ms"));
    assert_eq!(code, Some(0));
    assert!(
        out.starts_with(&format!(
            "time,channel,{}\n2.5,3,",
            Chain::new().feature_names().join(",")
        ))
    );
    assert!(err.contains("had no effect"), "{err}");
}

#[test]
fn a_failure_names_its_remedy_and_leaves_files_alone() {
    let folder = Folder::new();
    let old = folder.file("hits.csv", "old");
    let nan = folder.file("nan.wav", float_wav(&[0.0, f64::NAN]));
    for (file, flags, phrase) in [
        (fixture("mono.npy"), "", "--rate 5MHz"),
        (fixture("mono.wav"), "--high-pass 3MHz", "Nyquist"),
        (fixture("mono.wav"), "--hdt 1100", "--hdt is 1100 s"),
        (nan, "", "is NaN"),
        (old.clone(), "", "--out would replace"),
    ] {
        let (code, _, err) = outcome(hits(&[file], flags).arg("--out").arg(&old));
        assert!(code == Some(1) && err.contains(phrase), "{err}");
        assert_eq!(fs::read(&old).unwrap(), b"old");
    }
    let nowhere = folder.path("absent/hits.csv");
    let (code, _, err) = outcome(hits(&[fixture("mono.wav")], "--out").arg(nowhere));
    assert!(code == Some(1) && err.contains("cannot write") && err.contains("hits.csv"), "{err}");
}

#[test]
fn a_closed_pipe_is_no_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = hits(&[fixture("mono.wav")], SMALL);
    command.stdout(writer.try_clone().unwrap()).stderr(writer).stdin(Stdio::null());
    assert_eq!(command.status().unwrap().code(), Some(0));
}

#[test]
fn a_pattern_or_a_folder_gives_its_files_in_the_order_of_their_numbers() {
    let folder = Folder::new();
    fs::create_dir(folder.path("run [1]")).unwrap();
    let copy =
        |(from, to)| folder.file(&format!("run [1]/{to}.mat"), fs::read(fixture(from)).unwrap());
    let files = [("part1.mat", 2), ("part2.mat", 9), ("part3.mat", 10)].map(copy);
    folder.file("run [1]/README.txt", "Three parts.");
    let flags = format!("{SMALL} --variable B --rate 5MHz --unit 0.1mV");
    let (_, expected, _) = outcome(&mut hits(&files, &flags));
    assert!(expected.lines().count() > 3);
    for name in ["run [1]/*.mat", "run [1]"] {
        let (_, table, errors) = outcome(&mut hits(&[folder.path(name)], &flags));
        assert_eq!(table, expected, "{errors}");
    }
    let (_, table, _) =
        outcome(&mut hits(&[folder.path("run [1]")], "--variable B --rate 5MHz --cut"));
    assert_eq!(table.lines().count(), 1 + 3);
}

#[test]
fn files_that_may_be_one_hit_each_are_asked_about() {
    let folder = Folder::new();
    let files = ["a.wav", "b.wav"].map(|name| folder.file(name, float_wav(&volts())));
    let (code, _, errors) = outcome(&mut hits(&files, SMALL));
    assert!(code == Some(1) && errors.contains("--cut"), "{errors}");
    assert_eq!(outcome(&mut hits(&files, "--cut")).1.lines().count(), 1 + 2);
    assert_eq!(outcome(&mut hits(&files, &format!("{SMALL} --joined"))).1.lines().count(), 1 + 8);
}
