//! Priors, held values, known rows, noise, and the further proportion models.

use mixseq::metrics::adjusted_rand_index;
use mixseq::nalgebra::{DMatrix, DVector};
use mixseq::rand::Rng;
use mixseq::{
    Builder, Constant, Covariance, Dataset, Gaussian, Logit, MixtureModel, OnsetOrder, OnsetPrior,
    ParameterPrior, RiseFall, SigmoidOnsets, StudentT, WithNoise, paper,
};
use proptest::prelude::*;

use crate::support::*;

#[test]
fn conjugate_priors_give_the_textbook_map() {
    let rows = Rows::staged(30, 2, 1);
    let (centre, kappa, spread, nu) = (
        DVector::from_vec(vec![5.0, -1.0]),
        10.0,
        DMatrix::from_vec(2, 2, vec![2.0, 0.5, 0.5, 1.0]),
        7.0,
    );
    let density = Gaussian::default()
        .centre_prior(0, centre.as_slice(), kappa)
        .covariance_prior(&[[2.0, 0.5], [0.5, 1.0]], nu);
    let fit = Builder::new(density, Constant, 1).fit(&rows.data()).unwrap();

    let x: Vec<DVector<f64>> = rows.x.iter().map(|x| DVector::from_column_slice(x)).collect();
    let mean = (x.iter().sum::<DVector<f64>>() + &centre * kappa) / (30.0 + kappa);
    let outer = |x: &DVector<f64>| (x - &mean) * (x - &mean).transpose();
    let covariance =
        (x.iter().map(outer).sum::<DMatrix<f64>>() + outer(&centre) * kappa + spread * nu)
            / (30.0 + nu);
    assert_close(fit.components()[0].mean().as_slice(), mean.as_slice(), 1e-10, 0.0);
    assert_close(fit.components()[0].covariance().as_slice(), covariance.as_slice(), 1e-10, 0.0);
    assert!(fit.objective() < fit.log_likelihood());
}

#[test]
fn a_centre_prior_names_its_cluster() {
    let (data, _) = paper::draw(1);
    let fit = Builder::new(Gaussian::default().centre_prior(0, [5.0, 6.0], 5.0), Constant, 4)
        .fit(&data)
        .unwrap();
    assert_close(fit.components()[0].mean().as_slice(), &[5.0, 6.0], 0.05, 0.0);
    assert!(
        fit.log_likelihood()
            > MixtureModel::<Gaussian, Constant>::fit(&data, 4).unwrap().log_likelihood() - 0.1
    );
}

#[test]
fn held_values_stay_and_are_not_counted() {
    let density = Gaussian::default()
        .hold_centre(1, [2.0, 3.0])
        .hold_covariance(2, &[[0.2, 0.1], [0.1, 0.3]]);
    let fit = Gmmseq::builder(4)
        .density(density)
        .hold("tau", 1, 488.0)
        .hold("ln_gamma", 3, 0.012f64.ln())
        .fit(&paper::draw(1).0)
        .unwrap();
    assert_eq!(fit.n_parameters(), 29 - 2 - 3 - 2);
    assert_eq!(fit.components()[1].mean().as_slice(), [2.0, 3.0]);
    assert_eq!(fit.components()[2].covariance().as_slice(), [0.2, 0.1, 0.1, 0.3]);
    assert_close(&[fit.tau()[0], fit.gamma()[2]], &[488.0, 0.012], 0.0, 1e-12);
    assert!(fit.log_likelihood() > paper::model().log_likelihood_of(&paper::draw(1).0).unwrap());
    assert_never_falls(&fit);
}

#[test]
fn regularisers_compose_and_pull_their_parameters() {
    let fit = (Gmmseq::builder(4).regulariser(OnsetPrior::new([Some(500.0), None, None], 10.0)))
        .regulariser(ParameterPrior::slopes([None, Some(0.02), None], 1e5))
        .regulariser(ParameterPrior::levels([None, None, Some(25.0)], 1e5))
        .fit(&paper::draw(1).0)
        .unwrap();
    let (tau, gamma, beta) = (fit.tau()[0], fit.gamma()[1], fit.beta()[2]);
    assert_close(&[tau, gamma, beta], &[500.0, 0.02, 25.0], 0.0, 2e-3);
    let penalty = 10.0 * (tau - 500.0).powi(2)
        + 1e5 * ((gamma / 0.02).ln().powi(2) + (beta / 25.0).ln().powi(2));
    assert_close(&[fit.log_likelihood() - fit.objective()], &[penalty], 1e-8, 0.0);
}

#[test]
fn a_known_order_is_kept() {
    let ((data, _), builder) = (paper::draw(1), Gmmseq::builder(4).start_from(&paper::model()));
    let agreeing =
        builder.clone().regulariser(OnsetOrder::new([0, 1, 2, 3], 1.0)).fit(&data).unwrap();
    assert_eq!(agreeing.objective(), agreeing.log_likelihood());
    let tau = builder.regulariser(OnsetOrder::new([3, 2], 10.0)).fit(&data).unwrap().tau();
    assert!(tau[2] < tau[1] + 0.5, "{tau:?}");
}

#[test]
fn known_rows_keep_their_clusters_and_name_the_rest() {
    let (data, labels) = paper::draw(1);
    let renamed: Vec<usize> = labels.iter().map(|&label| [0, 3, 1, 2][label]).collect();
    let known = |step: usize| {
        renamed.iter().enumerate().map(move |(i, &label)| (i % step == 0).then_some(label))
    };
    let partly = data.clone().with_known_clusters(known(100)).unwrap();
    let fit = Gmmseq::fit(&partly, 4).unwrap();
    let found = fit.labels(&partly).unwrap();
    assert!(known(100).zip(&found).all(|(known, &found)| known.is_none_or(|known| known == found)));
    assert!(found.iter().zip(&renamed).filter(|(a, b)| a == b).count() > 5900);
    assert_eq!(
        paper::model().match_groups(&data, &known(100).collect::<Vec<_>>()).unwrap(),
        [0, 2, 3, 1]
    );

    // With every row known, a cluster's mean is that of its rows.
    let fit = Gmmseq::fit(&data.clone().with_known_clusters(known(1)).unwrap(), 4).unwrap();
    let own: Vec<f64> =
        data.feature(0).zip(&renamed).filter(|(_, label)| **label == 3).map(|(x, _)| x).collect();
    assert_close(
        &[fit.components()[3].mean()[0]],
        &[own.iter().sum::<f64>() / own.len() as f64],
        1e-10,
        0.0,
    );
}

#[test]
fn student_t_and_noise_shrug_off_gross_outliers() {
    let (clean, labels) = table("tests/fixtures/oracles/paper_toy.csv");
    for (seed, reach) in [(1, 15.0), (2, 50.0), (3, 1000.0)] {
        let (random, mut rows) = (&mut random(seed), Rows::of(&clean, &[]));
        for _ in 0..300 {
            rows.x
                .push(vec![random.random_range(-reach..reach), random.random_range(-reach..reach)]);
            rows.times.push(random.random_range(0.0..2990.0));
        }
        let data = rows.data();
        let noisy = MixtureModel::<WithNoise<Gaussian>, SigmoidOnsets>::fit(&data, 4).unwrap();
        assert_close(&[noisy.components()[0].noise_share()], &[300.0 / 6300.0], 0.005, 0.0);
        let heavy = MixtureModel::<StudentT, SigmoidOnsets>::fit(&data, 4).unwrap();
        for found in [noisy.labels(&clean).unwrap(), heavy.labels(&clean).unwrap()] {
            let index = adjusted_rand_index(&labels, &found).unwrap();
            assert!(index > 0.95, "ARI {index} with outliers up to {reach}");
        }
        let far = Dataset::from_rows([[reach, -reach]]).unwrap().with_times([5]).unwrap();
        assert!(noisy.posteriors(&far).unwrap().sum() < 1e-6);
    }
}

#[test]
fn student_t_keeps_a_wide_cluster_that_has_an_onset_or_displaces_nothing() {
    let toy = paper::model();
    let wide = mixseq::density::GaussianComponent::new(&[2.0, 3.0], &[[400.0, 0.0], [0.0, 400.0]]);
    let mut components = toy.components()[..3].to_vec();
    components.push(wide.unwrap());
    let always = SigmoidOnsets::onset(1.0, 1.0, -100.0);
    // Three clusters for four, with a late wide one; and four for four, with a steady wide one.
    for (k, last) in [(3, (1.0, 1.0, 2400.0)), (4, (0.2, 1.0, -100.0))] {
        let onsets = [always, always, SigmoidOnsets::onset(last.0, last.1, last.2)];
        let truth = Gmmseq::new(2, components.clone(), &onsets, -200.0..=3000.0).unwrap();
        let (data, _) = truth.sample(&paper::times(6000, 1), 1).unwrap();
        let fit = MixtureModel::<StudentT, SigmoidOnsets>::fit(&data, k).unwrap();
        assert!(fit.components().iter().any(|it| it.covariance()[(0, 0)] > 200.0), "{fit}");
    }
}

#[test]
fn rise_fall_and_logit_recover_their_parameters() {
    let (components, times) = (paper::model().components()[..3].to_vec(), paper::times(6000, 1));
    let (rise, fall) = (0.02f64.ln(), 0.03f64.ln());
    let courses = [[1.0, rise, 500.0, fall, 1400.0], [0.5, rise, 1700.0, fall, 2500.0]];
    let truth =
        MixtureModel::<Gaussian, RiseFall>::new(2, components.clone(), &courses, 0.0..=3000.0)
            .unwrap();
    let fit =
        MixtureModel::<Gaussian, RiseFall>::fit(&truth.sample(&times, 1).unwrap().0, 3).unwrap();
    let fades = [1, 2].map(|cluster| fit.parameters().get("fade_tau", cluster).unwrap());
    assert_close(
        &[fit.tau(), fades.to_vec()].concat(),
        &[500.0, 1700.0, 1400.0, 2500.0],
        40.0,
        0.0,
    );

    let truth = MixtureModel::<Gaussian, Logit>::new(
        2,
        components,
        &[[-3.0, 0.003], [-9.0, 0.006]],
        0.0..=3000.0,
    )
    .unwrap();
    let fit = MixtureModel::<Gaussian, Logit>::fit(&truth.sample(&times, 1).unwrap().0, 3).unwrap();
    assert_close(
        &[1, 2].map(|cluster| fit.parameters().get("slope", cluster).unwrap()),
        &[0.003, 0.006],
        0.0,
        0.1,
    );
}

proptest! {
    #![proptest_config(cases(16))]

    #[test]
    fn the_objective_never_falls_under_any_knowledge(seed: u64, form in 0..4usize, strength in 0.1..200.0f64) {
        let rows = Rows::staged(300, 2, seed);
        let form = [Covariance::Full, Covariance::Tied, Covariance::Diagonal, Covariance::Spherical][form];
        let gaussian = Gaussian::default().covariance(form).centre_prior(1, [2.5, 3.0], strength).covariance_prior(&[[0.3, 0.1], [0.1, 0.2]], strength);
        let data = rows.data().with_known_clusters(rows.labels.iter().enumerate().map(|(i, &label)| (i % 9 == 0).then_some(label))).unwrap();
        let builder = Builder::new(WithNoise(StudentT::from(gaussian.hold_centre(2, [4.0, 1.0]))), SigmoidOnsets, 3)
            .regulariser(OnsetOrder::new([2, 1], 0.01))
            .regulariser(ParameterPrior::slopes([0.1, 0.2], strength))
            .regulariser(ParameterPrior::levels([2.0, 4.0], strength))
            .hold("tau", 1, 30.0);
        for tolerance in [0.0, 1e-9] {
            assert_never_falls(&builder.clone().starts(1).tol(tolerance).max_iter(40).fit(&data).unwrap());
        }
    }
}
