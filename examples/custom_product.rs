//! A product: a new density for a column of counts, times the built-in Gaussian for the others.

use mixseq::density::ProductComponent;
use mixseq::rand::{Rng, RngCore};
use mixseq::{Builder, Component, Gaussian, Product, Separate, SigmoidOnsets, Summary};
use mixseq::{Description, Support, check, paper};

/// P(x) = mˣ / (1 + m)ˣ⁺¹ for x = 0, 1, …, with a mean m for each feature.
#[derive(Clone, Debug)]
struct Geometric(Vec<f64>);

impl Component for Geometric {
    fn describe() -> Description {
        Description::of(Support::Count)
    }

    fn initial(data: &Summary) -> Self {
        Self(data.mean.iter().map(|mean| mean.max(1e-9)).collect())
    }

    fn n_parameters(d: usize) -> usize {
        d
    }

    fn n_sums(d: usize) -> usize {
        d
    }

    fn ln_density(&self, x: &[f64]) -> f64 {
        x.iter().zip(&self.0).map(|(x, m)| x * m.ln() - (x + 1.0) * m.ln_1p()).sum()
    }

    fn accumulate(&self, x: &[f64], weight: f64, sums: &mut [f64]) {
        sums.iter_mut().zip(x).for_each(|(sum, x)| *sum += weight * x);
    }

    fn update(&mut self, weight: f64, sums: &[f64], _: &Summary) {
        self.0 = sums.iter().map(|sum| (sum / weight).max(1e-9)).collect();
    }

    fn sample(&self, random: &mut dyn RngCore) -> Option<Vec<f64>> {
        let draw = |m: &f64| ((1.0 - random.random::<f64>()).ln() / (m / (1.0 + m)).ln()).floor();
        Some(self.0.iter().map(draw).collect())
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let density = Product::new(Gaussian::default(), Separate::<Geometric>::default(), [2]);
    let builder = Builder::new(density, SigmoidOnsets, 2);

    let (shapes, means) = (paper::model().components().to_vec(), [2.0, 9.0]);
    let cluster =
        |k: usize| ProductComponent { first: shapes[k].clone(), second: Geometric(vec![means[k]]) };
    let onset = SigmoidOnsets::onset(3.0, 0.02, 800.0);
    let truth = builder.model(3, vec![cluster(0), cluster(1)], &[onset], 0.0..=2000.0)?;
    let (data, _) = truth.sample(&paper::times(4000, 1), 1)?;

    check::density(truth.density(), &data)?;
    let fit = builder.fit(&data)?;
    println!("{fit}");
    for (found, known) in fit.components().iter().zip(truth.components()) {
        let (count, true_count) = (found.second.0[0], known.second.0[0]);
        println!("mean count: found {count:.2}, true {true_count}");
        assert!((count / true_count - 1.0).abs() < 0.1);
        assert!((found.first.mean() - known.first.mean()).norm() < 0.15);
    }
    assert!((fit.tau()[0] - 800.0).abs() < 50.0);
    Ok(())
}
