//! A hit's Morlet scalogram. Frequencies are in cycles a sample.
//!
//! W(t, f) is the hit seen through the analytic filter exp(−½ ω₀² (ν/f − 1)²). With that
//! normalisation |W|² is energy per unit of t and of ln f, and a tone peaks at its own frequency.

use std::f64::consts::{LN_2, TAU};

use rustfft::num_complex::Complex64;

use super::spectrum::{Plans, Spectrum};
use super::{first_largest, summit};

const OMEGA_0: f64 = 6.0;
const OCTAVES: u32 = 6;
const VOICES: u32 = 8;
/// The filter is cut off this many standard deviations from its centre, at a gain of 4e-6.
const REACH: f64 = 5.0;

/// The zeros that keep the two ends of a hit apart: four standard deviations of the widest
/// wavelet on either side.
pub(super) fn padding(top: f64) -> usize {
    let lowest = top / f64::from(1 << OCTAVES);
    (8.0 * OMEGA_0 / (TAU * lowest)).ceil() as usize
}

pub(super) struct Scalogram {
    /// −½ log₂ ∬ P³ dt df, where P ∝ |W|² / f integrates to 1.
    pub renyi: f64,
    /// The frequency at which |W|² is highest.
    pub peak: f64,
}

impl Scalogram {
    /// Summarises the scalogram over the octaves below `top`, one row at a time.
    pub fn new(spectrum: &Spectrum, top: f64, plans: &Plans) -> Self {
        let (mut energy, mut cubes, mut heights) = (0.0, 0.0, Vec::new());
        for voice in 0..=OCTAVES * VOICES {
            let f = top * (-f64::from(voice) / f64::from(VOICES)).exp2();
            let row = row(spectrum, f, plans);
            let dt = spectrum.size as f64 / row.len() as f64;
            let df = f * LN_2 / f64::from(VOICES);
            let (sum, sum_of_cubes) =
                row.iter().fold((0.0, 0.0), |(a, b), w| (a + w, b + w * w * w));
            energy += sum / f * dt * df;
            cubes += sum_of_cubes / f.powi(3) * dt * df;
            heights.push((f.recip(), height(&row).max(f64::MIN_POSITIVE).ln()));
        }
        Self { renyi: -0.5 * (cubes / energy.powi(3)).log2(), peak: peak_period(&heights).recip() }
    }
}

/// |W(t, f)|² at evenly spaced times.
///
/// Only a narrow band passes the filter. Shifting it down to zero leaves |W| as it is and lets a
/// short inverse transform do, which is about five times less work over all the rows.
fn row(spectrum: &Spectrum, f: f64, plans: &Plans) -> Vec<f64> {
    let centre = f * spectrum.size as f64;
    let deviation = centre / OMEGA_0;
    let low = (centre - REACH * deviation).ceil() as usize;
    let high = ((centre + REACH * deviation) as usize).min(spectrum.bins.len() - 1);
    // Half as many points again as the band needs, since |W|⁶ varies faster than W.
    let size = ((high + 1 - low) * 3 / 2).next_power_of_two();

    let mut band = Vec::with_capacity(size);
    band.extend((low..=high).map(|k| {
        let z = (k as f64 - centre) / deviation;
        spectrum.bins[k] * (-0.5 * z * z).exp()
    }));
    band.resize(size, Complex64::ZERO);
    plans.inverse(size).process(&mut band);
    band.iter().map(Complex64::norm_sqr).collect()
}

/// The maximum of a row, between its samples. A row is periodic, so its ends are neighbours.
fn height(row: &[f64]) -> f64 {
    let (index, _) = first_largest(row.iter().copied());
    summit(&[row.len() - 1, 0, 1].map(|step| row[(index + step) % row.len()])).1
}

/// The vertex of the parabola through the highest of the (period, ln height) points and its
/// neighbours. For a tone these points lie exactly on a parabola.
fn peak_period(points: &[(f64, f64)]) -> f64 {
    let (index, _) = first_largest(points.iter().map(|&(_, height)| height));
    if index == 0 || index + 1 == points.len() {
        return points[index].0;
    }
    // A parabola's slope is linear, and a chord has the slope of its midpoint.
    let chord =
        |(x0, y0): (f64, f64), (x1, y1): (f64, f64)| (x0.midpoint(x1), (y1 - y0) / (x1 - x0));
    let (left, rising) = chord(points[index - 1], points[index]);
    let (right, falling) = chord(points[index], points[index + 1]);
    left + (right - left) * rising / (rising - falling)
}
