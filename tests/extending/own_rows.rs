//! A component that starts each cluster from its own rows: the skew-normal, whose EM cannot change
//! the sign of its skew.

use std::f64::consts::{FRAC_2_PI, LN_2, SQRT_2};

use mixseq::{
    Builder, Component, Constant, Dataset, Gaussian, Product, Separate, Summary, WithNoise,
};
use statrs::function::erf::erfc;

use crate::support::*;

/// x = `location` + `skew`·|u| + N(0, `variance`), for a standard normal u.
#[derive(Clone, Debug)]
struct SkewNormal {
    location: f64,
    skew: f64,
    variance: f64,
}

fn ln_phi(z: f64) -> f64 {
    // Far in the tail, erfc underflows.
    if z < -30.0 { ln_normal(z, 0.0, 1.0) - (-z).ln() } else { erfc(-z / SQRT_2).ln() - LN_2 }
}

impl SkewNormal {
    fn with_moments(mean: f64, variance: f64, sign: f64) -> Self {
        let skew = sign * variance.sqrt();
        Self { location: mean - skew * FRAC_2_PI.sqrt(), skew, variance: variance * FRAC_2_PI }
    }

    /// The mean and deviation of the normal that |u| follows given x, before it is cut off at 0.
    fn hidden(&self, x: f64) -> (f64, f64) {
        let total = self.variance + self.skew.powi(2);
        (self.skew * (x - self.location) / total, (self.variance / total).sqrt())
    }
}

impl Component for SkewNormal {
    fn initial(data: &Summary) -> Self {
        Self::with_moments(data.mean[0], data.variance[0], 1.0)
    }

    /// Rows with a covariate `trapped` show what happens without this.
    fn start_from(&mut self, rows: &Dataset, _: &Summary) {
        if let (Ok(own), None) = (Summary::of(rows), rows.covariate("trapped")) {
            let third: f64 = rows.feature(0).map(|x| (x - own.mean[0]).powi(3)).sum();
            *self = Self::with_moments(own.mean[0], own.variance[0], third.signum());
        }
    }

    fn n_parameters(_: usize) -> usize {
        3
    }

    fn n_sums(_: usize) -> usize {
        5
    }

    fn ln_density(&self, x: &[f64]) -> f64 {
        let (mean, deviation) = self.hidden(x[0]);
        let total = self.variance + self.skew.powi(2);
        LN_2 + ln_normal(x[0], self.location, total) + ln_phi(mean / deviation)
    }

    fn accumulate(&self, x: &[f64], weight: f64, sums: &mut [f64]) {
        let (x, (mean, deviation)) = (x[0], self.hidden(x[0]));
        let z = mean / deviation;
        let u = mean + deviation * (ln_normal(z, 0.0, 1.0) - ln_phi(z)).exp();
        let terms = [x, u, x * x, mean * u + deviation.powi(2), x * u];
        sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
    }

    fn update(&mut self, weight: f64, sums: &[f64], data: &Summary) {
        let [x, u, xx, uu, xu] = std::array::from_fn(|at| sums[at] / weight);
        let skew = (xu - x * u) / (uu - u * u);
        let variance = (xx - x * x - skew * (xu - x * u)).max(1e-6 * data.variance[0]);
        *self = Self { location: x - skew * u, skew, variance };
    }
}

#[test]
fn each_cluster_finds_its_own_skew_even_within_a_product_with_noise() {
    let random = &mut random(1);
    let kinds: Vec<usize> = (0..1000).map(|i| i % 2).collect();
    let row = |&kind: &usize| {
        let (location, skew) = [(20.0, 3.0), (0.0, -3.0)][kind];
        [normal(random), location + skew * normal(random).abs() + 0.5 * normal(random)]
    };
    let data = Dataset::from_rows(kinds.iter().map(row)).unwrap();
    let density = Product::new(Gaussian::default(), Separate::<SkewNormal>::default(), [1]);
    let builder = Builder::new(WithNoise(density), Constant, 2).start_from_partition(&kinds);
    let fit = builder.fit(&data).unwrap();
    let mut skews: Vec<f64> = fit.components().iter().map(|c| c.cluster().second.skew).collect();
    skews.sort_by(f64::total_cmp);
    assert_close(&skews, &[-3.0, 3.0], 0.4);

    let trapped = builder.fit(&data.with_covariate("trapped", [0; 1000]).unwrap()).unwrap();
    assert!(trapped.log_likelihood() < fit.log_likelihood() - 20.0, "{trapped}\n{fit}");
}
