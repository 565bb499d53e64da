//! From a simulated recording to onsets, with the simulation of the example.

#[path = "../../examples/waveform_to_onsets.rs"]
#[expect(dead_code, reason = "the example's main")]
mod example;

#[test]
fn bursts_20_db_above_the_noise_are_found_with_few_false_hits() {
    let mut bursts = Vec::new();
    let recording = example::recording(20.0..=20.0, 2).inspect(|next| bursts.push(next.burst));
    let hits = example::find_hits(recording).unwrap();
    let is_found = |&&burst: &&f64| hits.iter().any(|hit| (hit.time - burst).abs() < 50e-6);
    let found = bursts.iter().filter(is_found).count();
    println!("{found} of {} bursts found, in {} hits", bursts.len(), hits.len());
    assert!(bursts.len() > 950);
    assert!(100 * found >= 99 * bursts.len(), "{found} of {}", bursts.len());
    assert!(100 * (hits.len() - found) <= bursts.len(), "{} hits, {found} true", hits.len());
}

/// A tenth of the time between two onsets, which is about ten bursts of the last kind.
const TOLERANCE: f64 = 0.15;

#[track_caller]
fn assert_onsets(found: &[f64]) {
    assert_eq!(found.len(), 3);
    let is_close = |(found, truth): (&f64, f64)| (found - truth).abs() < TOLERANCE;
    assert!(found.iter().zip(example::ONSETS).all(is_close), "{found:?}");
}

#[test]
fn the_example_recovers_the_three_onsets() {
    let hits = example::find_hits(example::recording(20.0..=35.0, 1)).unwrap();
    assert_onsets(&example::find_onsets(&hits).unwrap());
}

#[cfg(feature = "cli")]
#[test]
fn hits_followed_by_fit_recovers_the_three_onsets() {
    use crate::support::{Folder, wav, wav_format};

    // 16-bit files of one second each, with full scale at 100 mV.
    let samples = example::recording(20.0..=35.0, 3).flat_map(|stretch| stretch.volts);
    let bytes: Vec<u8> =
        samples.flat_map(|v| ((v / 0.1 * 32768.0).round() as i16).to_le_bytes()).collect();
    let (folder, format) = (Folder::new(), wav_format(1, example::RATE as u32, 2));
    let seconds = bytes.chunks(2 * example::RATE as usize).enumerate();
    let files: Vec<_> =
        seconds.map(|(i, data)| folder.file(&format!("{i}.wav"), wav(&format, data))).collect();

    let table = folder.path("hits.csv");
    let hits = crate::command::hits(&files, "--unit 100mV --out").arg(&table).output().unwrap();
    assert!(hits.status.success(), "{hits:?}");
    let mut fit = std::process::Command::new(env!("CARGO_BIN_EXE_mixseq"));
    let fit = fit.arg("fit").arg(&table).args(["-k", "3", "--json"]).output().unwrap();
    assert!(fit.status.success(), "{fit:?}");

    let fit: serde_json::Value = serde_json::from_slice(&fit.stdout).unwrap();
    assert_eq!(fit["features"], serde_json::json!(mixseq::signal::Chain::new().feature_names()));
    let clusters = fit["clusters"].as_array().unwrap();
    assert_onsets(&clusters.iter().map(|c| c["appears"].as_f64().unwrap()).collect::<Vec<_>>());
}
