//! Optima that other software found.

use mixseq::{
    Builder, Constant, Covariance, Density, Fit, Gamma, Gaussian, Lbfgs, MixtureModel, OnsetPrior,
    Proportions, Scoring, SharedSlope, SigmoidOnsets, StudentT, TrustRegion, paper,
};
use serde_json::Value;

use crate::support::*;

fn exact<P: Proportions + Clone>(proportions: P, k: usize) -> Builder<Gaussian, P> {
    Builder::new(Gaussian::default().ridge(0.0), proportions, k)
}

#[track_caller]
fn assert_optimum<D: Density, P>(fit: &Fit<D, P>, expected: &Value) {
    assert_close(
        &[fit.log_likelihood()],
        &[expected["log_likelihood"].as_f64().unwrap()],
        1e-3,
        0.0,
    );
    if let Some(count) = expected["n_parameters"].as_u64() {
        assert_eq!(fit.n_parameters() as u64, count);
    }
    assert_never_falls(fit);
}

#[test]
fn the_true_parameters_give_the_authors_likelihood_q1_and_gradient() {
    let ((data, expected), truth) = (oracle("paper_toy.csv"), paper::model());
    let expected = &expected["at_true_parameters"];
    assert_close(
        &[truth.log_likelihood_of(&data).unwrap()],
        &[expected["log_likelihood"].as_f64().unwrap()],
        1e-7,
        0.0,
    );

    let (spy, seen) =
        Spy::new(|objective, theta| (objective.value(theta), objective.gradient(theta)));
    exact(SigmoidOnsets, 4).start_from(&truth).optimiser(spy).max_iter(1).fit(&data).unwrap();
    let (q1, gradient) = seen.try_recv().unwrap();
    assert_close(
        &[q1],
        &[expected["q1_with_posteriors_at_these_parameters"].as_f64().unwrap()],
        1e-7,
        0.0,
    );

    // The paper has β = b², γ = g² and τ = T σ(ξ); the engine has ln β, ln γT and τ/T.
    let span = *data.times().unwrap().last().unwrap();
    let chain = |j: usize, values: Vec<f64>, factor: &dyn Fn(f64) -> f64| -> Vec<f64> {
        values
            .into_iter()
            .enumerate()
            .map(|(k, value)| gradient[3 * k + j] * factor(value))
            .collect()
    };
    assert_close(
        &chain(0, truth.beta(), &|beta| 2.0 / beta.sqrt()),
        &numbers(&expected["dq1_db"]),
        0.0,
        1e-7,
    );
    assert_close(
        &chain(1, truth.gamma(), &|gamma| 2.0 / gamma.sqrt()),
        &numbers(&expected["dq1_dg"]),
        0.0,
        1e-7,
    );
    assert_close(
        &chain(2, truth.tau(), &|tau| tau / span * (1.0 - tau / span)),
        &numbers(&expected["dq1_dxi"]),
        0.0,
        1e-7,
    );
}

#[test]
fn each_optimiser_finds_the_toy_optimum() {
    let (data, expected) = oracle("paper_toy.csv");
    let (expected, builder) = (&expected["sigmoid_onsets_k4"], exact(SigmoidOnsets, 4));
    for builder in [
        builder.clone().optimiser(Scoring::default()),
        builder.clone().optimiser(TrustRegion::default()),
        builder.optimiser(Lbfgs::default()),
    ] {
        let fit = builder.fit(&data).unwrap();
        assert_optimum(&fit, expected);
        assert_eq!(fit.warnings(), []);
        assert_close(&fit.beta(), &numbers(&expected["beta"]), 0.0, 1e-3);
        assert_close(&fit.gamma(), &numbers(&expected["gamma"]), 0.0, 1e-3);
        assert_close(&fit.tau(), &numbers(&expected["tau"]), 0.1, 0.0);
        assert_close(&fit.appears()[1..], &numbers(&expected["appears"]), 0.15, 0.0);
        let (times, clusters): (Vec<_>, Vec<_>) =
            fit.handovers().iter().map(|handover| (handover.time, handover.cluster)).unzip();
        assert_close(&times, &numbers(&expected["handovers"]), 0.15, 0.0);
        assert_eq!(clusters, [1, 2, 3]);

        let deviance = -2.0 * expected["log_likelihood"].as_f64().unwrap();
        let (bic, entropy) =
            (deviance + 29.0 * 6000f64.ln(), expected["hard_assignment_entropy"].as_f64().unwrap());
        assert_close(
            &[fit.aic(), fit.bic(), fit.icl()],
            &[deviance + 58.0, bic, bic + 2.0 * entropy],
            0.02,
            0.0,
        );
    }
}

#[test]
fn a_shared_slope_matches_scipy() {
    let (data, expected) = oracle("paper_toy.csv");
    let (fit, expected) = (exact(SharedSlope, 4).fit(&data).unwrap(), &expected["shared_slope_k4"]);
    assert_optimum(&fit, expected);
    assert_close(&fit.gamma(), &[expected["gamma"].as_f64().unwrap(); 3], 0.0, 1e-3);
    assert_close(&fit.tau(), &numbers(&expected["tau"]), 0.1, 0.0);
}

#[test]
fn the_onset_prior_matches_scipy() {
    let (data, expected) = oracle("paper_toy.csv");
    let expected = &expected["onset_prior_k4"];
    let prior = OnsetPrior::new(numbers(&expected["prior"]), expected["lambda"].as_f64().unwrap());
    let fit = exact(SigmoidOnsets, 4).regulariser(prior).fit(&data).unwrap();
    assert_optimum(&fit, expected);
    assert_close(&[fit.objective()], &[expected["objective"].as_f64().unwrap()], 1e-3, 0.0);
    assert_close(&fit.tau(), &numbers(&expected["tau"]), 0.1, 0.0);
}

#[test]
fn each_covariance_form_matches_mclust() {
    for (file, key, k) in [("faithful.csv", "gaussian_k2", 2), ("iris.csv", "gaussian_k3", 3)] {
        let (data, expected) = oracle(file);
        for (form, expected) in expected[key].as_object().unwrap() {
            let form: Covariance = serde_json::from_value(form.as_str().into()).unwrap();
            for seed in 0..5 {
                let builder =
                    exact(Constant, k).density(Gaussian::default().ridge(0.0).covariance(form));
                assert_optimum(&builder.seed(seed).fit(&data).unwrap(), expected);
            }
        }
    }
}

#[test]
fn student_t_matches_scipy() {
    let (data, expected) = oracle("student_t.csv");
    let (fit, expected) = (
        Builder::new(StudentT::default().ridge(0.0), Constant, 2).fit(&data).unwrap(),
        &expected["student_t_k2"],
    );
    assert_optimum(&fit, expected);
    let nu: Vec<f64> =
        fit.components().iter().map(|component| component.degrees_of_freedom()).collect();
    assert_close(&nu, &numbers(&expected["degrees_of_freedom"]), 0.0, 2e-3);
    assert_close(fit.shares(), &numbers(&expected["weights"]), 1e-4, 0.0);
}

#[test]
fn gamma_matches_mixtools() {
    let (data, expected) = oracle("gamma.csv");
    let (fit, expected) =
        (MixtureModel::<Gamma, Constant>::fit(&data, 3).unwrap(), &expected["gamma_k3"]);
    assert_optimum(&fit, expected);
    let mut clusters: Vec<[f64; 3]> = fit
        .components()
        .iter()
        .zip(fit.shares())
        .map(|(c, &share)| [c.shape()[0], c.scale()[0], share])
        .collect();
    clusters.sort_by(|a, b| a[0].total_cmp(&b[0]));
    for (j, key) in ["shapes", "scales", "weights"].into_iter().enumerate() {
        assert_close(
            &clusters.iter().map(|cluster| cluster[j]).collect::<Vec<_>>(),
            &numbers(&expected[key]),
            0.0,
            2e-3,
        );
    }
}
