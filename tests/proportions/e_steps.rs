//! Hard, stochastic and annealed EM.

use mixseq::{Annealed, Constant, EStep, Hard, SigmoidOnsets, Stochastic, check};

use crate::support::*;

const POSTERIORS: [f64; 3] = [0.1, 0.6, 0.3];

fn shares(e_step: &impl EStep, iteration: usize, seed: u64) -> [f64; 3] {
    let (mut shares, ln_joint) = (POSTERIORS, POSTERIORS.map(|it| it.ln() - 900.0));
    e_step.assign(&mut shares, &ln_joint, iteration, &mut random(seed));
    shares
}

#[test]
fn each_passes_its_check() -> Result<(), check::Fault> {
    check::e_step(&Hard::default())?;
    check::e_step(&Stochastic::default())?;
    check::e_step(&Annealed::default())
}

#[test]
fn draws_follow_the_posteriors() {
    let share = |k: usize| {
        (0..20_000).map(|seed| shares(&Stochastic::default(), 0, seed)[k]).sum::<f64>() / 2e4
    };
    assert_close(&[0, 1, 2].map(share), &POSTERIORS, 0.012);
}

#[test]
fn annealing_raises_the_posteriors_to_a_power_that_rises_to_one() {
    let annealed = Annealed::new(0.25, 10).unwrap();
    for (iteration, power) in [(0, 0.25), (5, 0.5), (10, 1.0)] {
        let raised = POSTERIORS.map(|it| it.powf(power));
        let total: f64 = raised.iter().sum();
        assert_close(&shares(&annealed, iteration, 0), &raised.map(|it| it / total), 1e-12);
    }
    assert_refused(Annealed::new(0.0, 10), "above 0");
}

#[test]
fn hard_em_ends_with_each_mean_at_that_of_its_own_rows() {
    // Three clusters in one cloud overlap, so soft EM would end elsewhere.
    let data = clouds(&[0; 600], 1);
    let fit = gaussians(Constant, 3).e_step(Hard::default()).starts(1).fit(&data).unwrap();
    let labels = fit.labels(&data).unwrap();
    for (cluster, mean) in means(&fit).iter().enumerate() {
        let own: Vec<usize> = (0..600).filter(|&row| labels[row] == cluster).collect();
        let average =
            |j: usize| own.iter().map(|&row| data.row(row)[j]).sum::<f64>() / own.len() as f64;
        assert_close(mean, &[average(0), average(1)], 1e-9);
    }
}

#[test]
fn a_schedule_ends_at_the_ordinary_maximum_on_any_number_of_threads() {
    let (data, _) = specimens(&SPECIMENS[..1], 1);
    let builder = gaussians(SigmoidOnsets, 3).starts(3);
    let ordinary = builder.fit(&data).unwrap();
    for builder in
        [builder.clone().e_step(Stochastic::default()), builder.e_step(Annealed::default())]
    {
        let [one, two] = [1, 2].map(|threads| builder.clone().threads(threads).fit(&data).unwrap());
        assert_eq!(one.history(), two.history());
        assert_ne!(one.history()[1], ordinary.history()[1]);
        assert_close(&[one.log_likelihood()], &[ordinary.log_likelihood()], 1e-3);
    }
}
