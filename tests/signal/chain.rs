//! The chain on samples in memory.

use std::f64::consts::TAU;

use mixseq::signal::{Chain, SignalError};
use rand::{Rng, SeedableRng};

use crate::support::*;

#[test]
fn the_whole_chain_matches_scipy_and_pywavelets() {
    let expected: Vec<Vec<f64>> = oracle("hits");
    let hits = hits_in_chunks(&small_chain(), &volts(), usize::MAX);
    assert_eq!((hits.len(), expected.len()), (4, 4));
    for (hit, row) in hits.iter().zip(expected) {
        assert_eq!(hit.time, row[0]);
        let values: Vec<f64> = hit.features.values().collect();
        assert_eq!((values.len(), row.len()), (27, 28));
        values[..25].iter().zip(&row[1..]).for_each(|(&a, &b)| assert_close(a, b, 1e-9));
        // The oracle convolves at every sample; the crate samples each row more sparsely.
        assert_close(hit.features.renyi, row[26], 1e-3);
        assert_close(hit.features.scalogram_peak_frequency, row[27], 1e-3);
    }
}

#[test]
fn chunks_and_threads_change_nothing() {
    let volts = volts().repeat(5);
    let expected = hits_in_chunks(&small_chain(), &volts, usize::MAX);
    assert_eq!(expected.len(), 20);
    for (threads, chunk) in [(1, 1), (1, 999), (2, 1000), (3, 1001), (7, 12_345)] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        assert_eq!(pool.install(|| hits_in_chunks(&small_chain(), &volts, chunk)), expected);
    }
}

#[test]
fn a_hit_across_frames_is_one_hit_and_is_not_delayed() {
    for start in [100_000, 249_000, 249_999, 250_000] {
        let mut volts = volts()[..500].repeat(1000);
        for (i, value) in volts[start..start + 2000].iter_mut().enumerate() {
            *value += 0.02 * (TAU * 300e3 * i as f64 / RATE).sin();
        }
        let hits = hits_in_chunks(&Chain::new(), &volts, 4096);
        assert_eq!(hits.len(), 1, "from sample {start}");
        assert!((hits[0].time - start as f64 / RATE).abs() < 20e-6, "{}", hits[0].time);
        assert!((hits[0].features.duration - 400e-6).abs() < 100e-6, "{:?}", hits[0]);
    }
}

#[test]
fn loud_noise_and_hum_give_no_hits_on_the_joins_between_frames() {
    let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    let hum = |i: u32| 0.1 + 0.05 * (TAU * 100.0 * f64::from(i) / RATE).sin();
    let noise = rand_distr::Normal::new(0.0, 10e-3).unwrap();
    let volts: Vec<f64> = (0..5_000_000).map(|i| hum(i) + rng.sample(noise)).collect();
    let hits = hits_in_chunks(&Chain::new(), &volts, usize::MAX);
    let near_a_join = |time: f64| (1..20).any(|join| (time - 0.05 * f64::from(join)).abs() < 1e-3);
    assert!(!hits.iter().any(|hit| near_a_join(hit.time)), "{hits:?}");
}

#[test]
fn an_offset_or_a_very_short_recording_gives_no_hit() {
    for len in [0, 1, 2, 89, 1000, 30_000] {
        assert_eq!(hits_in_chunks(&Chain::new(), &vec![2.5; len], 100), []);
    }
}

#[test]
fn an_endless_signal_is_cut_at_the_longest_duration() {
    let chain = small_chain().high_pass(0.0).levels(0).max_duration(1e-3).hlt(0.0);
    let hits = hits_in_chunks(&chain, &[1.0; 12_000], 700);
    let found: Vec<_> = hits.iter().map(|h| (h.time, h.features.duration, h.capped)).collect();
    assert_eq!(found, [(0.0, 1e-3, true), (1e-3, 1e-3, true), (2e-3, 0.4e-3, false)]);
}

#[test]
fn a_bad_sample_is_placed_and_leaves_the_stream_usable() {
    let volts = volts();
    let mut stream = small_chain().stream(RATE).unwrap();
    let mut hits = stream.push(&volts[..100]).unwrap();
    for bad in [f64::NAN, f64::NEG_INFINITY, 1e300] {
        let refused = stream.push(&[0.0, bad]);
        assert!(matches!(refused, Err(SignalError::BadSample { index: 101, .. })));
    }
    hits.extend(stream.push(&volts[100..]).unwrap());
    hits.extend(stream.finish());
    assert_eq!(hits, hits_in_chunks(&small_chain(), &volts, 100));
}

#[test]
fn a_cut_off_at_or_above_nyquist_is_refused() {
    for rate in [8e3, 20e3] {
        assert!(matches!(Chain::new().stream(rate), Err(SignalError::AboveNyquist { .. })));
    }
}

#[test]
fn each_bad_setting_is_named() {
    let new = Chain::new;
    let mut cases = vec![
        ("filter-order", new().filter_order(0), RATE),
        ("filter-order", new().filter_order(usize::MAX), RATE),
        ("frame", new().frame(0), RATE),
        ("frame", new().frame(usize::MAX), RATE),
        ("wavelet", new().wavelet(0), RATE),
        ("wavelet", new().wavelet(46), RATE),
        ("levels", new().levels(25), RATE),
        ("threshold", new().threshold(0.0), RATE),
        ("hdt", new().hdt(1100.0), RATE),
        ("hlt", new().hlt(80.0), RATE),
        ("bands", new().bands([1e6]), RATE),
        ("bands", new().bands([0.0, 2e5, 2e5]), RATE),
        ("bands", new().bands([0.0, 20.0, 1000.0]), RATE),
        ("bands", new().bands([0.0, f64::INFINITY]), RATE),
        ("rate", new(), 0.0),
    ];
    for bad in [-1.0, f64::NAN] {
        cases.extend([
            ("high-pass", new().high_pass(bad), RATE),
            ("ripple", new().ripple(bad), RATE),
            ("threshold", new().threshold(bad), RATE),
            ("hdt", new().hdt(bad), RATE),
            ("hlt", new().hlt(bad), RATE),
            ("max-duration", new().max_duration(bad), RATE),
            ("bands", new().bands([bad, 1e6]), RATE),
            ("rate", new(), bad),
        ]);
    }
    for (expected, chain, rate) in cases {
        match chain.stream(rate) {
            Err(SignalError::Setting { name, .. }) => assert_eq!(name, expected),
            other => panic!("{expected}: {:?}", other.err()),
        }
    }
}
