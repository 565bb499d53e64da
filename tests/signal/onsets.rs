//! From a simulated recording to onsets, with the simulation of the example.

#[path = "../../examples/waveform_to_onsets.rs"]
#[expect(dead_code, reason = "the example's main")]
mod example;

#[test]
fn bursts_20_db_above_the_noise_are_found_and_nothing_else_is() {
    let mut bursts = Vec::new();
    let recording = example::recording(20.0..=20.0, 2).inspect(|next| bursts.push(next.burst));
    let hits = example::find_hits(recording).unwrap();
    let is_found = |&&burst: &&f64| hits.iter().any(|hit| (hit.time - burst).abs() < 50e-6);
    let found = bursts.iter().filter(is_found).count();
    assert!(bursts.len() > 950);
    assert!(100 * found >= 99 * bursts.len(), "{found} of {}", bursts.len());
    assert!(100 * (hits.len() - found) <= bursts.len(), "{} hits, {found} true", hits.len());
}
