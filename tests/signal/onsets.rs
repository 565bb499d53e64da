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
