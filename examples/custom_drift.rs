//! A new density that reads a row's time: a Gaussian whose mean drifts.

use mixseq::density::GaussianComponent;
use mixseq::{Component, Constant, Dataset, Gaussian, Input, MixtureModel, Separate, Summary};
use mixseq::{Description, Support, check, paper};

/// One feature x ~ N(a + b·t, v), held as [a, b, v].
#[derive(Clone, Debug)]
struct Drifting([f64; 3]);

impl Component for Drifting {
    fn describe() -> Description {
        Description::of(Support::Real)
    }

    fn context() -> Vec<Input> {
        vec![Input::Time]
    }

    fn initial(data: &Summary) -> Self {
        Self([data.mean[0], 0.0, data.variance[0]])
    }

    fn n_parameters(_: usize) -> usize {
        3
    }

    fn n_sums(_: usize) -> usize {
        5
    }

    fn ln_density(&self, row: &[f64]) -> f64 {
        let ([a, b, v], x, t) = (self.0, row[0], row[1]);
        -0.5 * ((x - a - b * t).powi(2) / v + (std::f64::consts::TAU * v).ln())
    }

    fn accumulate(&self, row: &[f64], weight: f64, sums: &mut [f64]) {
        let (x, t) = (row[0], row[1]);
        sums.iter_mut().zip([x, t, x * x, t * t, x * t]).for_each(|(sum, s)| *sum += weight * s);
    }

    fn update(&mut self, weight: f64, sums: &[f64], data: &Summary) {
        let [x, t, xx, tt, xt] = std::array::from_fn(|at| sums[at] / weight);
        let b = if tt > t * t { (xt - x * t) / (tt - t * t) } else { 0.0 };
        let v = xx - x * x - b * (xt - x * t);
        self.0 = [x - b * t, b, v.max(1e-6 * data.variance[0])];
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let truth = [[0.0, 0.002, 0.25], [7.0, -0.001, 0.5]];
    let at_first = truth.iter().map(|&[a, _, v]| GaussianComponent::new(&[a], &[[v]]));
    let at_first = at_first.collect::<Result<_, _>>()?;
    let steady = MixtureModel::<Gaussian, Constant>::new(1, at_first, &[[-0.7]], 0.0..=1.0)?;
    let times = paper::times(4000, 1);
    let (rows, labels) = steady.sample(&times, 1)?;
    let drifted = (0..times.len()).map(|i| [rows.row(i)[0] + truth[labels[i]][1] * times[i]]);
    let data = Dataset::from_rows(drifted)?.with_times(&times)?;

    check::density(&Separate::<Drifting>::default(), &data)?;
    let fit = MixtureModel::<Separate<Drifting>, Constant>::fit(&data, 2)?;
    println!("{fit}");
    for (Drifting(found), known) in fit.components().iter().zip(truth) {
        println!("[a, b, v]: found {found:.4?}, true {known:?}");
        assert!((0..3).all(|at| (found[at] - known[at]).abs() < [0.15, 1.5e-4, 0.08][at]));
    }
    Ok(())
}
