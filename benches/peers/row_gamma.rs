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

    fn append_derived(x: &mut Vec<f64>) {
        let d = x.len();
        x.extend_from_within(..);
        x[d..].iter_mut().for_each(|x| *x = x.ln());
    }

    fn ln_density(&self, x: &[f64]) -> f64 {
        let (x, ln_x) = x.split_at(self.features.len());
        let term =
            |((x, ln_x), (a, rate)): ((&f64, &f64), &(f64, f64))| (a - 1.0) * ln_x - rate * x;
        self.constant + x.iter().zip(ln_x).zip(&self.features).map(term).sum::<f64>()
    }

    fn accumulate(&self, x: &[f64], weight: f64, sums: &mut [f64]) {
        sums.iter_mut().zip(x).for_each(|(sum, x)| *sum += weight * x);
    }

    /// By Minka's approximation to the likeliest shape.
    fn update(&mut self, weight: f64, sums: &[f64], _: &Summary) {
        let estimate = |(of_x, of_ln_x): (&f64, &f64)| {
            let mean = of_x / weight;
            let gap = mean.ln() - of_ln_x / weight;
            let shape = (3.0 - gap + ((gap - 3.0).powi(2) + 24.0 * gap).sqrt()) / (12.0 * gap);
            (shape, shape / mean)
        };
        let (of_x, of_ln_x) = sums.split_at(self.features.len());
        *self = Self::new(of_x.iter().zip(of_ln_x).map(estimate).collect());
    }
}
