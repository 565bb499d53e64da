//! Step 1: a Chebyshev type I high-pass, as second-order sections.

use std::f64::consts::PI;

use super::SignalError;
use super::error::{Result, check_range};

/// (b₀ + b₁z⁻¹ + b₂z⁻²) / (1 + a₁z⁻¹ + a₂z⁻²), in transposed direct form II.
#[derive(Debug)]
struct Section {
    b: [f64; 3],
    a: [f64; 2],
    state: [f64; 2],
}

impl Section {
    fn new(b: [f64; 3], [a0, a1, a2]: [f64; 3]) -> Self {
        Self { b: b.map(|b| b / a0), a: [a1 / a0, a2 / a0], state: [0.0; 2] }
    }

    fn step(&mut self, x: f64) -> f64 {
        let y = self.b[0] * x + self.state[0];
        self.state = [self.b[1] * x + self.state[1] - self.a[0] * y, self.b[2] * x - self.a[1] * y];
        y
    }
}

#[derive(Debug)]
pub(super) struct HighPass {
    sections: Vec<Section>,
    /// One period of the cut-off frequency, in samples.
    period: usize,
    /// The level that the input is taken to have held before its first sample.
    rest: Option<f64>,
}

impl HighPass {
    pub fn new(order: usize, ripple: f64, cut_off: f64, rate: f64) -> Result<Self> {
        if cut_off >= rate / 2.0 {
            return Err(SignalError::AboveNyquist { cut_off, nyquist: rate / 2.0 });
        }
        // Any lower, and rounding moves the poles by a good part of their distance from z = 1.
        check_range("high-pass", cut_off, rate / 1e6..=rate / 2.0, " Hz")?;
        check_range("filter-order", order as f64, 1.0..=20.0, "")?;
        check_range("ripple", ripple, 1e-6..=20.0, " dB")?;

        // The low-pass prototype has poles −sinh μ sin θ ± i cosh μ cos θ. Substituting
        // s → warp · (1 + z⁻¹)/(1 − z⁻¹) makes it a digital high-pass.
        let epsilon = (10_f64.powf(ripple / 10.0) - 1.0).sqrt();
        let mu = epsilon.recip().asinh() / order as f64;
        let warp = (PI * cut_off / rate).tan();
        let mut sections = Vec::new();
        if order % 2 == 1 {
            let q = warp / mu.sinh();
            sections.push(Section::new([1.0, -1.0, 0.0], [1.0 + q, q - 1.0, 0.0]));
        }
        for k in (0..order / 2).rev() {
            let theta = PI * (2 * k + 1) as f64 / (2 * order) as f64;
            let (re, im) = (mu.sinh() * theta.sin(), mu.cosh() * theta.cos());
            let norm = re * re + im * im;
            let (p, q) = (2.0 * re * warp / norm, warp * warp / norm);
            let a = [1.0 + p + q, 2.0 * (q - 1.0), 1.0 - p + q];
            sections.push(Section::new([1.0, -2.0, 1.0], a));
        }
        if order.is_multiple_of(2) {
            // An even order reaches Nyquist at the bottom of a ripple.
            sections[0].b = sections[0].b.map(|b| b / epsilon.hypot(1.0));
        }
        Ok(Self { sections, period: (rate / cut_off).round() as usize, rest: None })
    }

    /// Filters the next frame in place.
    pub fn apply(&mut self, frame: &mut [f64]) {
        if frame.is_empty() {
            return;
        }
        // From a state of zero, an offset would ring like a step and be taken for a hit.
        let rest = *self.rest.get_or_insert_with(|| {
            let start = &frame[..self.period.min(frame.len())];
            start.iter().sum::<f64>() / start.len() as f64
        });
        for block in frame.chunks_mut(1024) {
            for x in block {
                *x = self.sections.iter_mut().fold(*x - rest, |x, section| section.step(x));
            }
            // In digital silence the state would decay into subnormal numbers, which are slow.
            for section in &mut self.sections {
                if section.state.iter().all(|state| state.abs() < 1e-100) {
                    section.state = [0.0; 2];
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::{largest_difference, oracle};

    #[derive(serde::Deserialize)]
    struct Case {
        order: usize,
        ripple: f64,
        cut_off: f64,
        rate: f64,
        denominators: Vec<[f64; 2]>,
        output: Vec<f64>,
    }

    #[test]
    fn matches_scipy_cheby1_and_sosfilt() {
        for case in oracle::<Vec<Case>>("high_pass") {
            let mut filter =
                HighPass::new(case.order, case.ripple, case.cut_off, case.rate).unwrap();
            assert_eq!(filter.sections.len(), case.denominators.len());
            for (section, expected) in filter.sections.iter().zip(&case.denominators) {
                assert!(largest_difference(&section.a, expected) < 1e-14);
            }
            filter.rest = Some(0.0);
            let mut samples: Vec<f64> = oracle("input");
            samples.chunks_mut(77).for_each(|chunk| filter.apply(chunk));
            let error = largest_difference(&samples, &case.output);
            assert!(error < 1e-11, "order {}: {error:e}", case.order);
        }
    }
}
