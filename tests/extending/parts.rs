//! Sound parts that read a row's context.

use mixseq::proportion::{Parameter, Rise};
use mixseq::rand::RngCore;
use mixseq::{Component, Dataset, Error, Input, Proportions, SigmoidOnsets, Summary};
use serde::{Deserialize, Serialize};

use crate::support::*;

/// Each feature is N(a + b·load, v), with its own [a, b, v], and may be missing.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Regression(pub Vec<[f64; 3]>);

impl Component for Regression {
    fn initial(data: &Summary) -> Self {
        Self(data.mean.iter().zip(&data.variance).map(|(&mean, &v)| [mean, 0.0, v]).collect())
    }

    fn n_parameters(d: usize) -> usize {
        3 * d
    }

    fn n_sums(d: usize) -> usize {
        6 * d
    }

    fn ln_density(&self, row: &[f64]) -> f64 {
        let load = row[self.0.len()];
        let given = row.iter().zip(&self.0).filter(|(x, _)| !x.is_nan());
        given.map(|(&x, &[a, b, v])| ln_normal(x, a + b * load, v)).sum()
    }

    fn accumulate(&self, row: &[f64], weight: f64, sums: &mut [f64]) {
        let u = row[self.0.len()];
        for (&x, sums) in row.iter().zip(sums.chunks_mut(6)).filter(|(x, _)| !x.is_nan()) {
            let terms = [1.0, x, u, x * x, u * u, x * u];
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
        }
    }

    fn update(&mut self, _: f64, sums: &[f64], data: &Summary) {
        for ((own, sums), variance) in self.0.iter_mut().zip(sums.chunks(6)).zip(&data.variance) {
            if sums[0] > 0.0 {
                let [_, x, u, xx, uu, xu] = std::array::from_fn(|at| sums[at] / sums[0]);
                let b = if uu - u * u > 1e-9 { (xu - x * u) / (uu - u * u) } else { 0.0 };
                *own = [x - b * u, b, (xx - x * x - b * (xu - x * u)).max(1e-12 * variance)];
            }
        }
    }

    fn context() -> Vec<Input> {
        vec![Input::covariate("load")]
    }

    fn takes_missing() -> bool {
        true
    }

    fn validate(&self, d: usize) -> mixseq::Result<()> {
        if self.0.len() == d && self.0.iter().all(|&[_, _, v]| v > 0.0) {
            return Ok(());
        }
        Err(Error::invalid("a regression", format!("{:?}", self.0), "of positive variances"))
    }

    fn sample_given(&self, context: &[f64], random: &mut dyn RngCore) -> Option<Vec<f64>> {
        let draw = |&[a, b, v]: &[f64; 3]| a + b * context[0] + v.sqrt() * normal(random);
        Some(self.0.iter().map(draw).collect())
    }
}

/// A sigmoid onset whose level grows with the load: θ is ln β, ln γ, τ and the load's effect.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct LoadedOnsets;

impl Proportions for LoadedOnsets {
    fn parameters(&self) -> Vec<Parameter> {
        [SigmoidOnsets.parameters(), vec![Parameter::number("effect")]].concat()
    }

    fn guess(&self, rise: &Rise) -> Vec<f64> {
        [SigmoidOnsets.guess(rise), vec![0.0]].concat()
    }

    fn context(&self) -> Vec<Input> {
        vec![Input::covariate("load")]
    }

    fn ln_alpha_given(&self, theta: &[f64], t: f64, context: &[f64], gradient: &mut [f64]) -> f64 {
        gradient[3] = context[0];
        SigmoidOnsets.ln_alpha(&theta[..3], t, &mut gradient[..3]) + theta[3] * context[0]
    }
}

/// A sigmoid onset with a τ for each of the rows' groups: θ is ln β, ln γ and then those.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct OnsetsByGroup(Vec<String>);

impl Proportions for OnsetsByGroup {
    fn parameters(&self) -> Vec<Parameter> {
        let tau = |(at, name)| Parameter::time("").named(&format!("tau[{name}]")).of_group(at);
        let shared = SigmoidOnsets.parameters().into_iter().take(2);
        shared.chain(self.0.iter().enumerate().map(tau)).collect()
    }

    fn guess(&self, rise: &Rise) -> Vec<f64> {
        let guess = SigmoidOnsets.guess(rise);
        [&guess[..2], &vec![guess[2]; self.0.len()]].concat()
    }

    fn context(&self) -> Vec<Input> {
        vec![Input::Group(self.0.clone())]
    }

    fn adapt(&mut self, data: &Dataset) -> mixseq::Result<()> {
        if self.0.is_empty() {
            self.0 = data.group_names().to_vec();
        }
        Ok(())
    }

    fn ln_alpha_given(&self, theta: &[f64], t: f64, context: &[f64], gradient: &mut [f64]) -> f64 {
        let (own, mut slopes) = (2 + context[0] as usize, [0.0; 3]);
        let value = SigmoidOnsets.ln_alpha(&[theta[0], theta[1], theta[own]], t, &mut slopes);
        gradient.fill(0.0);
        gradient[..2].copy_from_slice(&slopes[..2]);
        gradient[own] = slopes[2];
        value
    }
}
