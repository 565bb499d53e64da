//! Files of bare samples that each hold one hit, and do not say so.

use std::path::PathBuf;

use mixseq::signal::{Chain, WaveformFiles};

use crate::support::*;

/// A file for each of the `pieces`, with a column of times from `start(piece)` if that is given.
fn files(folder: &Folder, pieces: &[&[f64]], start: fn(usize) -> Option<f64>) -> Vec<PathBuf> {
    let file = |(piece, volts): (usize, &&[f64])| {
        let time = |i| start(piece).map(|start| format!("{:e},", start + i as f64 / RATE));
        let line = |(i, v)| format!("{}{v:e}\n", time(i).unwrap_or_default());
        folder.file(&format!("{piece}.csv"), volts.iter().enumerate().map(line).collect::<String>())
    };
    pieces.iter().enumerate().map(file).collect()
}

#[test]
fn short_files_of_one_length_are_joined_or_measured_only_when_told() {
    let (folder, volts) = (Folder::new(), volts());
    let pieces: Vec<_> = volts.chunks_exact(1000).collect();
    let files = WaveformFiles::new(files(&folder, &pieces, |_| None)).rate(RATE).refuse_doubt();
    assert_refused(&files, "pass --cut if they do, or --joined");

    let (joined, _) = run(&small_chain(), &files.clone().cut(false)).unwrap();
    assert_eq!(joined, hits_in_chunks(&small_chain(), &pieces.concat(), 1000));
    let (cut, summary) = run(&Chain::new(), &files.unit(2.0).cut(true)).unwrap();
    assert_eq!((cut.len(), summary.seconds), (pieces.len(), None));
    for ((hit, piece), place) in cut.iter().zip(pieces).zip(1..) {
        let doubled: Vec<_> = piece.iter().map(|v| 2.0 * v).collect();
        assert_eq!(hit.features, Chain::new().measure(&doubled, RATE).unwrap());
        assert_eq!(hit.time, f64::from(place));
    }
}

#[test]
fn the_files_clocks_and_lengths_decide_whether_to_ask() {
    let (folder, volts) = (Folder::new(), volts());
    let even = [&volts[..1000], &volts[1000..2000]];
    let going_on = WaveformFiles::new(files(&folder, &even, |piece| Some(piece as f64 * 2e-4)));
    assert!(!run(&small_chain(), &going_on).unwrap().1.notes.concat().contains("--cut"));

    let triggered = WaveformFiles::new(files(&folder, &even, |_| Some(-1e-5)));
    let error = run(&small_chain().max_duration(1e-4), &triggered.refuse_doubt()).unwrap_err();
    assert!(error.to_string().contains("before a trigger"), "{error}");

    let uneven = files(&folder, &[&volts[..900], &volts[900..2000]], |_| None);
    let (_, summary) =
        run(&small_chain(), &WaveformFiles::new(uneven).rate(RATE).refuse_doubt()).unwrap();
    assert!(summary.notes.concat().contains("pass --cut"));
}
