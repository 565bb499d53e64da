//! Features of waveforms whose answers are known.

use std::f64::consts::{PI, TAU};

use mixseq::signal::{Chain, SignalError};
use proptest::prelude::*;

use crate::damaged::seeded;
use crate::support::*;

/// A tone under a Gaussian envelope of standard deviation `width`, centred on `centre`.
fn atom(hertz: f64, centre: f64, width: f64) -> impl Iterator<Item = f64> {
    let envelope = move |t: f64| (-0.5 * (t / width).powi(2)).exp();
    (0..20_000)
        .map(move |i| f64::from(i) / RATE - centre)
        .map(move |t| envelope(t) * (TAU * hertz * t).cos())
}

#[test]
fn a_waveform_small_enough_to_measure_by_eye() {
    let volts = [0.5, 0.0, 2.0, -1.0, 3.0, -4.0, 2.0, 0.0, -0.5];
    let found = Chain::new().threshold(1.5).measure(&volts, 1e6).unwrap();
    assert_eq!((found.counts, found.counts_to_peak, found.amplitude), (3, 2, 4.0));
    for (found, expected) in [
        (found.rise_time, 3e-6),
        (found.duration, 5e-6),
        (found.average_frequency, 3.0 / 5e-6),
        (found.initiation_frequency, 2.0 / 3e-6),
        (found.reverberation_frequency, 1.0 / 2e-6),
        (found.rms, (34.0_f64 / 5.0).sqrt()),
        (found.asl, 20.0 * 2.4e6_f64.log10()),
        (found.pac_energy, 1.2),
        (found.signal_strength, 13e-6),
        (found.absolute_energy, 34.5e-6),
    ] {
        assert_close(found, expected, 1e-14);
    }
}

#[test]
fn every_frequency_of_a_tone_is_its_own() {
    for (hertz, band) in [(60e3, 1), (150e3, 2), (437e3, 5), (900e3, 8)] {
        let volts: Vec<f64> = atom(hertz, 2e-3, 200e-6).collect();
        let found = Chain::new().measure(&volts, RATE).unwrap();
        assert_close(found.frequency_centroid, hertz, 1e-6);
        assert_close(found.peak_frequency, hertz, 1e-4);
        assert_close(found.weighted_peak_frequency, hertz, 1e-4);
        // The envelope's 800 Hz of bandwidth moves the true peak by (800 Hz / f)², up to 1.8e-4.
        assert_close(found.scalogram_peak_frequency, hertz, 2e-4);
        assert_close(found.partial_powers[band], 100.0, 1e-9);
    }
}

#[test]
fn the_renyi_number_of_a_long_tone_has_a_closed_form() {
    // P is nearly Gaussian, with deviations width / √2 in time and f / (6 √2) in frequency. In
    // each direction a Gaussian of deviation s has a Rényi entropy of log₂(s √(2π) ⁴√3).
    let (hertz, width) = (200e3, 200e-6);
    let volts: Vec<f64> = atom(hertz, 2e-3, width).collect();
    let expected = (PI * 3_f64.sqrt() * width * hertz / 6.0).log2();
    assert!((Chain::new().measure(&volts, RATE).unwrap().renyi - expected).abs() < 0.05);
}

#[test]
fn a_second_component_adds_one_bit() {
    let renyi = |volts: Vec<f64>| Chain::new().measure(&volts, RATE).unwrap().renyi;
    let at = |centre| atom(200e3, centre, 20e-6);
    let two = at(1e-3).zip(at(3e-3)).map(|(a, b)| a + b).collect();
    assert_close(renyi(two) - renyi(at(1e-3).collect()), 1.0, 1e-6);
}

#[test]
fn there_are_27_names_and_the_bands_set_theirs() {
    assert_eq!(Chain::new().feature_names().len(), 27);
    let chain = Chain::new().bands([500.0, 2e3, 8e3]);
    let names = chain.feature_names();
    assert_eq!(names[13..15], ["partial_power_0.5_2khz_pct", "partial_power_2_8khz_pct"]);
    assert_eq!(chain.measure(&[1.0], 44.1e3).unwrap().values().count(), names.len());
}

#[test]
fn silence_and_nan_have_no_features() {
    let measure = |volts: &[f64]| Chain::new().measure(volts, RATE);
    assert!(matches!(measure(&[]), Err(SignalError::Silent)));
    assert!(matches!(measure(&[0.0; 9]), Err(SignalError::Silent)));
    assert!(matches!(measure(&[1.0, f64::NAN]), Err(SignalError::BadSample { index: 1, .. })));
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn features_are_finite_at_any_scale(
        steps in prop::collection::vec(-2..=2, 1..40),
        volts_exponent in -320..30,
        rate_exponent in -3..9,
    ) {
        let step: f64 = format!("1e{volts_exponent}").parse().unwrap();
        let volts: Vec<f64> = steps.iter().map(|&n| f64::from(n) * step).collect();
        match Chain::new().measure(&volts, 10_f64.powi(rate_exponent)) {
            Ok(found) => prop_assert!(found.values().all(f64::is_finite), "{found:?}"),
            Err(error) => prop_assert!(matches!(error, SignalError::Silent), "{error}"),
        }
    }
}
