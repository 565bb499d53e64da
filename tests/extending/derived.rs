//! A component may work out once what all its clusters need of a row.

use mixseq::{Builder, Component, Constant, Separate, Summary};

use crate::support::*;

/// One feature whose logarithm is normal, with this mean and variance.
#[derive(Clone, Debug)]
struct LogNormal(f64, f64);

impl Component for LogNormal {
    fn initial(_: &Summary) -> Self {
        Self(0.0, 1.0)
    }

    fn n_parameters(_: usize) -> usize {
        2
    }

    fn n_sums(_: usize) -> usize {
        2
    }

    fn append_derived(x: &mut Vec<f64>) {
        x.push(x[0].ln());
    }

    fn ln_density(&self, x: &[f64]) -> f64 {
        ln_normal(x[1], self.0, self.1) - x[1]
    }

    fn accumulate(&self, x: &[f64], weight: f64, sums: &mut [f64]) {
        sums[0] += weight * x[1];
        sums[1] += weight * x[1] * x[1];
    }

    fn update(&mut self, weight: f64, sums: &[f64], _: &Summary) {
        let mean = sums[0] / weight;
        *self = Self(mean, sums[1] / weight - mean * mean);
    }
}

#[test]
fn derived_values_reach_the_density_and_its_sums() {
    let (data, _) = two_stages(300, 1, 1);
    let fit = Builder::new(Separate::<LogNormal>::default(), Constant, 1).fit(&data).unwrap();

    let ln_x: Vec<f64> = rows_of(&data).iter().map(|row| row[0].ln()).collect();
    let mean = ln_x.iter().sum::<f64>() / 300.0;
    let variance = ln_x.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / 300.0;
    let log_likelihood = ln_x.iter().map(|&x| ln_normal(x, mean, variance) - x).sum();
    let LogNormal(found_mean, found_variance) = fit.components()[0];
    let found = [found_mean, found_variance, fit.log_likelihood()];
    assert_close(&found, &[mean, variance, log_likelihood], 1e-9);
}
