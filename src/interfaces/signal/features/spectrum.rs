//! A hit's Fourier spectrum. Frequencies are in cycles a sample.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use realfft::{RealFftPlanner, RealToComplex};
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use super::summit;

/// FFT plans, made once for each size. Sizes are powers of two, so there are few.
pub(super) struct Plans(Mutex<(RealFftPlanner<f64>, FftPlanner<f64>)>);

impl Plans {
    fn forward(&self, size: usize) -> Arc<dyn RealToComplex<f64>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).0.plan_fft_forward(size)
    }

    pub fn inverse(&self, size: usize) -> Arc<dyn Fft<f64>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).1.plan_fft_inverse(size)
    }
}

impl Default for Plans {
    fn default() -> Self {
        Self(Mutex::new((RealFftPlanner::new(), FftPlanner::new())))
    }
}

impl fmt::Debug for Plans {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plans").finish_non_exhaustive()
    }
}

pub(super) struct Spectrum {
    /// The length of the transform; bin k is at frequency k / size.
    pub size: usize,
    /// From 0 to the Nyquist frequency.
    pub bins: Vec<Complex64>,
    power: Vec<f64>,
}

impl Spectrum {
    /// Transforms `samples` followed by at least `padding` zeros. A hit is a transient that
    /// starts and ends near zero, so it gets no window.
    pub fn new(samples: impl Iterator<Item = f64>, padding: usize, plans: &Plans) -> Self {
        let mut padded: Vec<f64> = samples.collect();
        let size = (padded.len() + padding).next_power_of_two();
        padded.resize(size, 0.0);
        let plan = plans.forward(size);
        let mut bins = plan.make_output_vec();
        plan.process(&mut padded, &mut bins).expect("the buffers have the plan's size");
        let power = bins.iter().map(Complex64::norm_sqr).collect();
        Self { size, bins, power }
    }

    pub fn centroid(&self) -> f64 {
        let magnitudes = self.power.iter().map(|power| power.sqrt()).enumerate();
        let (moment, total) = magnitudes
            .fold((0.0, 0.0), |(moment, total), (k, m)| (moment + k as f64 * m, total + m));
        moment / total / self.size as f64
    }

    pub fn peak(&self) -> f64 {
        summit(&self.power).0 / self.size as f64
    }

    /// The percentage of the power from each edge, in hertz, up to but excluding the next.
    pub fn partial_powers(&self, edges: &[f64], rate: f64) -> Vec<f64> {
        let bin =
            |hertz: f64| ((hertz / rate * self.size as f64).ceil() as usize).min(self.power.len());
        let total: f64 = self.power.iter().sum();
        // `sum` would give −0 for a band above the Nyquist frequency.
        let within =
            |band: &[f64]| self.power[bin(band[0])..bin(band[1])].iter().fold(0.0, |a, b| a + b);
        edges.windows(2).map(|band| 100.0 * within(band) / total).collect()
    }
}
