//! The built-in Gamma density as a user would write it: a `Component`, one row at a time.

use mixseq::{Component, Summary};
use statrs::function::gamma::ln_gamma;

#[derive(Clone, Debug)]
pub struct RowGamma {
    /// Each feature's shape and rate.
    features: Vec<(f64, f64)>,
    constant: f64,
}

impl RowGamma {
    fn new(features: Vec<(f64, f64)>) -> Self {
        let constant = features.iter().map(|&(a, rate)| a * rate.ln() - ln_gamma(a)).sum();
        Self { features, constant }
    }
}

impl Component for RowGamma {
    fn initial(data: &Summary) -> Self {
        let of_moments = |(mean, variance): (&f64, &f64)| (mean * mean / variance, mean / variance);
        Self::new(data.mean.iter().zip(&data.variance).map(of_moments).collect())
    }

    fn n_parameters(d: usize) -> usize {
        2 * d
    }

    fn n_sums(d: usize) -> usize {
        2 * d
    }

    fn ln_density(&self, x: &[f64]) -> f64 {
        let terms =
            x.iter().zip(&self.features).map(|(x, (a, rate))| (a - 1.0) * x.ln() - rate * x);
        self.constant + terms.sum::<f64>()
    }

    fn accumulate(&self, x: &[f64], weight: f64, sums: &mut [f64]) {
        for (x, sums) in x.iter().zip(sums.chunks_mut(2)) {
            sums[0] += weight * x;
            sums[1] += weight * x.ln();
        }
    }

    /// By Minka's approximation to the likeliest shape.
    fn update(&mut self, weight: f64, sums: &[f64], _: &Summary) {
        let estimate = |sums: &[f64]| {
            let mean = sums[0] / weight;
            let gap = mean.ln() - sums[1] / weight;
            let shape = (3.0 - gap + ((gap - 3.0).powi(2) + 24.0 * gap).sqrt()) / (12.0 * gap);
            (shape, shape / mean)
        };
        *self = Self::new(sums.chunks(2).map(estimate).collect());
    }
}
