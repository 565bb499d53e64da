//! Step 2: denoising with a Daubechies wavelet.
//!
//! The transform mirrors a frame at its ends and keeps every coefficient that the frame touches,
//! like PyWavelets' `symmetric` mode. Synthesis drops what lies outside the frame, which cancels
//! the filters' delay: output sample n lines up with input sample n.

mod kernel;

use super::error::{Result, check_range};
use kernel::{Tap, correlate};

/// Line N holds the scaling filter of dbN; `daubechies.py` writes it.
const FILTERS: &str = include_str!("daubechies.txt");

/// The median of |x| for a standard normal x.
const MEDIAN_ABSOLUTE_NORMAL: f64 = 0.674_489_750_196_081_7;

#[derive(Debug)]
pub(super) struct Wavelet {
    /// From (even, odd) samples to (approximation, detail).
    analysis: Vec<Tap>,
    /// The way back: the transform is orthogonal, so this is the transpose.
    synthesis: Vec<Tap>,
}

impl Wavelet {
    pub fn daubechies(order: usize) -> Result<Self> {
        check_range("wavelet", order as f64, 1.0..=FILTERS.lines().count() as f64, "")?;
        let h = scaling_filter(order);
        // The wavelet filter is g[n] = (−1)ⁿ h[L − 1 − n].
        let analysis: Vec<Tap> = h
            .chunks_exact(2)
            .zip(h.rchunks_exact(2))
            .map(|(front, back)| [[front[0], front[1]], [back[1], -back[0]]])
            .collect();
        let synthesis = analysis.iter().rev().map(|&[[a, b], [c, d]]| [[a, c], [b, d]]).collect();
        Ok(Self { analysis, synthesis })
    }

    /// Shrinks the details of each level by σ̂ √(2 ln N), with σ̂ estimated from that level.
    pub fn denoise(&self, frame: &[f64], levels: usize) -> Vec<f64> {
        let universal = (2.0 * (frame.len() as f64).ln()).sqrt();
        self.edit_details(frame, levels, &mut |details| {
            let threshold = universal * median_magnitude(details) / MEDIAN_ABSOLUTE_NORMAL;
            for detail in details {
                *detail = (detail.abs() - threshold).max(0.0).copysign(*detail);
            }
        })
    }

    /// Decomposes, hands each level's details to `edit` (finest first), and reconstructs.
    fn edit_details(
        &self,
        signal: &[f64],
        levels: usize,
        edit: &mut impl FnMut(&mut [f64]),
    ) -> Vec<f64> {
        if levels == 0 {
            return signal.to_vec();
        }
        let [mut approximation, mut details] = self.analyse(signal);
        edit(&mut details);
        approximation = self.edit_details(&approximation, levels - 1, edit);

        let [even, odd] = correlate(&self.synthesis, [&approximation, &details]);
        let pairs: Vec<[f64; 2]> = even.iter().zip(&odd).map(|(&e, &o)| [e, o]).collect();
        let mut restored = pairs.into_flattened();
        restored.truncate(signal.len());
        restored
    }

    /// One level: `[approximation, details]`.
    fn analyse(&self, signal: &[f64]) -> [Vec<f64>; 2] {
        let len = signal.len() as isize;
        let mirrored = |index: isize| {
            let index = index.rem_euclid(2 * len);
            signal[index.min(2 * len - 1 - index) as usize]
        };
        let margin = self.analysis.len() as isize - 1;
        let pairs = signal.as_chunks::<2>().0;
        let [even, odd] = [0, 1].map(|phase: usize| {
            let outside = |pair: isize| mirrored(2 * pair + phase as isize);
            let before = (-margin..0).map(outside);
            let after = (len / 2..(len + 1) / 2 + margin).map(outside);
            before.chain(pairs.iter().map(|pair| pair[phase])).chain(after).collect::<Vec<_>>()
        });
        correlate(&self.analysis, [&even, &odd])
    }
}

fn scaling_filter(order: usize) -> Vec<f64> {
    let line = FILTERS.lines().nth(order - 1).expect("the order was checked");
    line.split(' ').map(|tap| tap.parse().expect("the table holds numbers")).collect()
}

fn median_magnitude(values: &[f64]) -> f64 {
    // Magnitudes sort like their bit patterns, and integers compare faster.
    let mut bits: Vec<u64> = values.iter().map(|value| value.abs().to_bits()).collect();
    let (below, &mut upper, _) = bits.select_nth_unstable(values.len() / 2);
    let lower = if values.len() % 2 == 1 { None } else { below.iter().copied().max() };
    f64::from_bits(upper).midpoint(f64::from_bits(lower.unwrap_or(upper)))
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::signal::{largest_difference, oracle};

    #[derive(serde::Deserialize)]
    struct Case {
        order: usize,
        len: usize,
        details: Vec<Vec<f64>>,
        approximation: Vec<f64>,
        denoised: Vec<f64>,
    }

    #[test]
    fn the_filters_match_pywavelets() {
        let filters: Vec<Vec<f64>> = oracle("daubechies");
        assert_eq!(filters.len(), 38);
        for (order, expected) in (1..).zip(filters) {
            assert!(largest_difference(&scaling_filter(order), &expected) < 1e-15, "db{order}");
        }
    }

    #[test]
    fn the_transform_and_denoising_match_pywavelets() {
        let input: Vec<f64> = oracle("input");
        for case in oracle::<Vec<Case>>("wavelet") {
            let wavelet = Wavelet::daubechies(case.order).unwrap();
            let mut signal = input[..case.len].to_vec();
            let denoised = wavelet.denoise(&signal, case.details.len());
            assert!(largest_difference(&denoised, &case.denoised) < 1e-12, "db{}", case.order);
            for expected in &case.details {
                let [approximation, details] = wavelet.analyse(&signal);
                assert!(largest_difference(&details, expected) < 1e-12, "db{}", case.order);
                signal = approximation;
            }
            assert!(largest_difference(&signal, &case.approximation) < 1e-12);
        }
    }

    #[test]
    fn every_filter_is_orthonormal_with_all_its_vanishing_moments() {
        for order in 1..=45 {
            let h = scaling_filter(order);
            assert_eq!(h.len(), 2 * order);
            assert!((h.iter().sum::<f64>() - 2_f64.sqrt()).abs() < 1e-14);
            for lag in (0..h.len()).step_by(2) {
                let product: f64 = h.iter().zip(&h[lag..]).map(|(a, b)| a * b).sum();
                assert!((product - f64::from(lag == 0)).abs() < 1e-15, "db{order}, lag {lag}");
            }
            for power in 0..order as i32 {
                let terms =
                    (0..).zip(&h).map(|(n, h)| h * (-1_f64).powi(n) * f64::from(n).powi(power));
                let (moment, scale) = terms.fold((0.0, 0.0), |(m, s), x| (m + x, s + x.abs()));
                assert!(f64::abs(moment) < 1e-14 * scale, "db{order}, moment {power}");
            }
        }
    }

    #[test]
    fn db45_reconstructs_frames_of_any_length() {
        let wavelet = Wavelet::daubechies(45).unwrap();
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for len in [1, 2, 3, 89, 90, 91, 4097, 250_000] {
            let frame: Vec<f64> = (0..len).map(|_| rng.random_range(-1.0..1.0)).collect();
            let error = largest_difference(&wavelet.edit_details(&frame, 14, &mut |_| ()), &frame);
            assert!(error < 1e-13, "{len} samples: {error:e}");
        }
    }
}
