//! A new density: independent Laplace distributions, one for each feature.

use mixseq::rand::{Rng, RngCore};
use mixseq::{Component, MixtureModel, Separate, SigmoidOnsets, Summary};
use mixseq::{Description, Support, check, paper};

/// f(x) = Πⱼ exp(−|xⱼ − μⱼ|/bⱼ) / 2bⱼ, with (μⱼ, bⱼ) for each feature.
#[derive(Clone, Debug)]
struct Laplace(Vec<(f64, f64)>);

impl Component for Laplace {
    fn describe() -> Description {
        Description::of(Support::Real)
    }

    fn initial(data: &Summary) -> Self {
        Self(data.mean.iter().zip(&data.variance).map(|(&mean, v)| (mean, v.sqrt())).collect())
    }

    fn n_parameters(d: usize) -> usize {
        2 * d
    }

    fn n_sums(d: usize) -> usize {
        3 * d
    }

    fn ln_density(&self, x: &[f64]) -> f64 {
        x.iter().zip(&self.0).map(|(x, (mu, b))| -(x - mu).abs() / b - (2.0 * b).ln()).sum()
    }

    // No sum gives a median, but a mean weighted by 1/|x − μ| always moves towards it.
    fn accumulate(&self, x: &[f64], weight: f64, sums: &mut [f64]) {
        for ((x, (mu, b)), sums) in x.iter().zip(&self.0).zip(sums.chunks_mut(3)) {
            let distance = (x - mu).abs().max(1e-12 * b);
            sums[0] += weight / distance;
            sums[1] += weight / distance * x;
            sums[2] += weight * distance;
        }
    }

    fn update(&mut self, weight: f64, sums: &[f64], data: &Summary) {
        let estimate = |(sums, variance): (&[f64], &f64)| {
            (sums[1] / sums[0], (sums[2] / weight).max(1e-3 * variance.sqrt()))
        };
        self.0 = sums.chunks(3).zip(&data.variance).map(estimate).collect();
    }

    fn sample(&self, random: &mut dyn RngCore) -> Option<Vec<f64>> {
        let mut exponential = || -(1.0 - random.random::<f64>()).ln();
        Some(self.0.iter().map(|(mu, b)| mu + b * (exponential() - exponential())).collect())
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    type Model = MixtureModel<Separate<Laplace>, SigmoidOnsets>;
    let clusters =
        vec![Laplace(vec![(0.0, 1.0), (0.0, 0.5)]), Laplace(vec![(4.0, 0.6), (3.0, 1.2)])];
    let truth = Model::new(2, clusters, &[SigmoidOnsets::onset(3.0, 0.02, 800.0)], 0.0..=2000.0)?;
    let (data, _) = truth.sample(&paper::times(4000, 1), 1)?;

    check::density(truth.density(), &data)?;
    let fit = Model::fit(&data, 2)?;
    println!("{fit}");
    for (found, known) in fit.components().iter().zip(truth.components()) {
        println!("(μ, b): found {:.2?}, true {:.2?}", found.0, known.0);
        assert!(found.0.iter().zip(&known.0).all(|(a, b)| (a.0 - b.0).hypot(a.1 - b.1) < 0.15));
    }
    assert!((fit.tau()[0] - 800.0).abs() < 50.0);
    Ok(())
}
