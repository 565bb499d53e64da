//! Hard, stochastic and tempered EM, inside the one loop.

use mixseq::rand::{Rng, RngCore};
use mixseq::{Constant, EStep, SigmoidOnsets, StopReason, check};

use crate::support::*;

fn give_to(cluster: usize, shares: &mut [f64]) {
    shares.fill(0.0);
    shares[cluster] = 1.0;
}

#[derive(Debug)]
struct Hard;

impl EStep for Hard {
    fn assign(&self, shares: &mut [f64], _: &[f64], _: usize, _: &mut dyn RngCore) {
        give_to(
            (0..shares.len()).max_by(|&a, &b| shares[a].total_cmp(&shares[b])).unwrap(),
            shares,
        );
    }
}

#[derive(Debug)]
struct Stochastic;

impl EStep for Stochastic {
    fn assign(&self, shares: &mut [f64], _: &[f64], _: usize, random: &mut dyn RngCore) {
        give_to(random.sample(rand_distr::weighted::WeightedIndex::new(&*shares).unwrap()), shares);
    }
}

/// The posteriors of (πf)^β, with β rising from ½ to 1.
#[derive(Debug)]
struct Tempered;

const COOLING: usize = 30;

impl EStep for Tempered {
    fn assign(&self, shares: &mut [f64], _: &[f64], iteration: usize, _: &mut dyn RngCore) {
        let beta = 0.5 + 0.5 * iteration as f64 / COOLING as f64;
        let total: f64 = shares.iter().map(|share| share.powf(beta)).sum();
        shares.iter_mut().for_each(|share| *share = share.powf(beta) / total);
    }

    fn iterations(&self) -> Option<usize> {
        Some(COOLING)
    }
}

#[test]
fn they_pass_their_check() -> Result<(), check::Fault> {
    check::e_step(&Hard)?;
    check::e_step(&Stochastic)?;
    check::e_step(&Tempered)
}

#[test]
fn hard_em_ends_at_the_means_and_shares_of_its_own_partition() {
    let (data, _) = two_stages(500, 1, 1);
    let fit = gaussians(Constant, 2).e_step(Hard).starts(2).fit(&data).unwrap();
    let (labels, components) = (fit.labels(&data).unwrap(), serde_json::json!(fit.components()));
    for k in 0..2 {
        let own: Vec<f64> = (0..500).filter(|&i| labels[i] == k).map(|i| data.row(i)[0]).collect();
        let found = [components[k]["mean"][0].as_f64().unwrap(), fit.proportions_at(0.0)[k]];
        let n = own.len() as f64;
        assert_close(&found, &[own.iter().sum::<f64>() / n, n / 500.0], 1e-9);
    }
}

#[test]
fn stochastic_em_wanders_near_the_optimum_alike_on_any_number_of_threads() {
    let (data, labels) = two_stages(3000, 2, 1);
    let plain = gaussians(SigmoidOnsets, 2).start_from_partition(labels);
    let stochastic = plain.clone().e_step(Stochastic).max_iter(30);
    let history = |threads, seed| {
        stochastic.clone().threads(threads).seed(seed).fit(&data).unwrap().history().to_vec()
    };
    let wandering = history(1, 1);
    assert_eq!(wandering, history(3, 1));
    assert_ne!(wandering, history(1, 2));
    assert!(wandering.windows(2).any(|pair| pair[1] < pair[0]));
    assert_close(&wandering[29..], &[plain.fit(&data).unwrap().log_likelihood()], 5.0);
}

#[test]
fn tempered_em_hands_over_to_the_ordinary_e_step() {
    let (data, _) = two_stages(600, 2, 1);
    let plain = gaussians(SigmoidOnsets, 2).starts(2);
    let tempered = plain.clone().e_step(Tempered).fit(&data).unwrap();
    assert!(tempered.iterations() > COOLING && tempered.stop() == StopReason::Converged);
    assert_close(&[tempered.log_likelihood()], &[plain.fit(&data).unwrap().log_likelihood()], 1e-2);
}
