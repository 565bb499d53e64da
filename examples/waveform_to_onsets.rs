//! From a raw 5 MHz recording to the times at which three kinds of burst began.
//!
//! Run with `cargo run --release --example waveform_to_onsets`.

use std::error::Error;
use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use mixseq::signal::{Chain, Hit, SignalError};
use mixseq::{Dataset, Gaussian, MixtureModel, SigmoidOnsets};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

/// Samples a second.
pub const RATE: f64 = 5e6;
/// The recording's length.
pub const SECONDS: f64 = 5.0;
/// When each kind of burst begins, in seconds. The earlier kinds carry on.
pub const ONSETS: [f64; 3] = [0.0, 1.5, 3.0];
/// The usual frequency in hertz, and the rise and decay times in seconds, of each kind.
const KINDS: [[f64; 3]; 3] = [[150e3, 20e-6, 200e-6], [330e3, 8e-6, 100e-6], [560e3, 3e-6, 50e-6]];
/// The noise's RMS, in volts. It crosses the 1.2 mV threshold once in every 60 samples.
const NOISE: f64 = 0.5e-3;

/// A stretch of the recording with one burst in it.
pub struct Stretch {
    /// When the burst starts, in seconds from the recording's start.
    pub burst: f64,
    /// The samples.
    pub volts: Vec<f64>,
}

/// 2.5 ms of three modes that beat against each other, as a structure's resonances do.
fn burst([hertz, rise, decay]: [f64; 3], rng: &mut impl Rng) -> Vec<f64> {
    let mut volts = vec![0.0; 12_500];
    for _ in 0..3 {
        let [hertz, rise, decay] = [hertz, rise, decay].map(|x| x * rng.random_range(0.8..1.2));
        let (weight, phase) = (rng.random_range(0.3..1.0), rng.random_range(0.0..TAU));
        for (i, value) in volts.iter_mut().enumerate() {
            let t = i as f64 / RATE;
            let envelope = (1.0 - (-t / rise).exp()) * (-t / decay).exp();
            *value += weight * envelope * (TAU * hertz * t + phase).sin();
        }
    }
    volts
}

/// About 200 bursts a second on noise and an offset, peaking `decibels` above the noise's RMS.
pub fn recording(decibels: RangeInclusive<f64>, seed: u64) -> impl Iterator<Item = Stretch> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut position = 0;
    std::iter::from_fn(move || {
        let lead = rng.random_range(2_500..22_500);
        let time = (position + lead) as f64 / RATE;
        if time > SECONDS {
            return None;
        }
        let kind = rng.random_range(0..ONSETS.partition_point(|&onset| onset <= time));
        let burst = burst(KINDS[kind], &mut rng);
        let peak = NOISE * 10_f64.powf(rng.random_range(decibels.clone()) / 20.0);
        let gain = peak / burst.iter().fold(0.0, |largest, v| v.abs().max(largest));

        let clean = std::iter::repeat_n(0.0, lead).chain(burst);
        let volts: Vec<f64> =
            clean.map(|v| 0.01 + gain * v + NOISE * rng.sample::<f64, _>(StandardNormal)).collect();
        position += volts.len();
        Some(Stretch { burst: time, volts })
    })
}

/// The hits, with the paper's settings. The recording is never in memory as a whole.
pub fn find_hits(recording: impl Iterator<Item = Stretch>) -> Result<Vec<Hit>, SignalError> {
    let mut stream = Chain::new().stream(RATE)?;
    let mut hits = Vec::new();
    for stretch in recording {
        hits.extend(stream.push(&stretch.volts)?);
    }
    hits.extend(stream.finish());
    Ok(hits)
}

/// When each of three clusters of hits appears, in seconds.
pub fn find_onsets(hits: &[Hit]) -> mixseq::Result<Vec<f64>> {
    let rows: Vec<Vec<f64>> = hits.iter().map(|hit| hit.features.values().collect()).collect();
    let times: Vec<f64> = hits.iter().map(|hit| hit.time).collect();
    let data = Dataset::from_rows(&rows)?.with_times(times)?;
    Ok(MixtureModel::<Gaussian, SigmoidOnsets>::fit(&data, 3)?.appears())
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut bursts = 0;
    let hits = find_hits(recording(20.0..=35.0, 1).inspect(|_| bursts += 1))?;
    println!("{} hits from {bursts} bursts", hits.len());
    for (found, truth) in find_onsets(&hits)?.iter().zip(ONSETS) {
        println!("a kind of burst appears at {found:.3} s; it was switched on at {truth:.3} s");
    }
    Ok(())
}
