//! Logarithms, the moving median, z-scores and PCA.

use approx::assert_abs_diff_eq;
use mixseq::{Dataset, Preprocess, Transform};
use serde_json::{Value, json};

use crate::support::*;

fn hits() -> Dataset {
    let data = Dataset::from_columns::<f64>(expected("/hits")).unwrap();
    data.with_feature_names(["energy", "frequency", "rise", "counts"]).unwrap()
}

fn steps() -> Preprocess {
    Preprocess::default()
}

fn prepared(steps: Preprocess, data: &Dataset) -> Vec<Vec<f64>> {
    let data = steps.fit(data).unwrap().apply(data).unwrap();
    (0..data.n_features()).map(|j| data.feature(j).collect()).collect()
}

#[track_caller]
fn assert_close(found: &[Vec<f64>], expected: &[Vec<f64>]) {
    assert_eq!(found.len(), expected.len(), "the number of features");
    assert_abs_diff_eq!(found.concat()[..], expected.concat()[..], epsilon = 1e-8);
}

#[test]
fn z_scores_and_components_agree_with_scikit_learn() {
    for (steps, reference) in [
        (steps().standardise(), "/standardised"),
        (steps().pca(0.999), "/pca_0.999"),
        (
            steps().pca(0.9).standardise().median(5).log(["ENERGY"]),
            "/log_median_5_standardised_pca_0.9",
        ),
    ] {
        assert_close(&prepared(steps, &hits()), &expected::<Vec<_>>(reference));
    }
}

#[test]
fn the_median_runs_in_order_of_time_and_shrinks_at_the_ends() {
    // In order of time the values are 1, 9, 2, 2, 7.
    let data = Dataset::from_rows([[2], [1], [7], [9], [2]]).unwrap();
    let data = data.with_times([30, 10, 50, 20, 40]).unwrap();
    assert_eq!(prepared(steps().median(3), &data), [[2.0, 5.0, 4.5, 2.0, 2.0]]);
    assert_eq!(prepared(steps().median(1), &data), [[2.0, 1.0, 7.0, 9.0, 2.0]]);
    assert_eq!(prepared(steps().median(usize::MAX), &data), [[2.0; 5]]);
}

#[test]
fn constant_and_repeated_features_add_no_component() {
    let data = Dataset::from_rows([[1.0, 0.1, 2.0], [3.0, 0.1, 6.0]]).unwrap();
    assert_eq!(prepared(steps().standardise(), &data), [[-1.0, 1.0], [0.0, 0.0], [-1.0, 1.0]]);
    let root = 2f64.sqrt();
    assert_close(&prepared(steps().standardise().pca(1.0), &data), &[vec![-root, root]]);
}

#[test]
fn a_weight_acts_as_copies_of_its_row() {
    let weights: Vec<usize> = (0..60).map(|i| i % 3).collect();
    let copies: Vec<usize> = (0..60).flat_map(|i| vec![i; weights[i]]).collect();
    let learnt_from = |data: Dataset| {
        steps().standardise().pca(0.99).fit(&data).unwrap().apply(&hits()).unwrap().row(0)
    };
    assert_close(
        &[learnt_from(hits().with_weights(weights).unwrap())],
        &[learnt_from(hits().select_rows(&copies).unwrap())],
    );
}

#[test]
fn a_saved_model_takes_raw_rows() {
    let raw = hits().with_times((0..60).collect::<Vec<_>>()).unwrap();
    let steps = steps().log(["energy"]).median(5).standardise().pca(0.9);
    let fit = Gmmseq::builder(2).preprocess(steps).fit(&raw).unwrap();
    let loaded = Gmmseq::from_json(&fit.to_json().unwrap()).unwrap();
    assert_eq!(loaded.feature_names(), raw.feature_names());

    let scores = Dataset::from_columns::<f64>(expected("/log_median_5_standardised_pca_0.9"));
    let scores = scores.unwrap().with_times(raw.times().unwrap()).unwrap();
    let direct = Gmmseq::fit(&scores, 2).unwrap();
    let log_likelihood = loaded.log_likelihood_of(&raw).unwrap();
    assert_abs_diff_eq!(log_likelihood, direct.log_likelihood(), epsilon = 1e-3);
    assert_eq!(loaded.labels(&raw).unwrap(), direct.labels(&scores).unwrap());
}

#[test]
fn new_rows_get_the_fitted_scales_and_not_their_own() {
    let transform = steps().standardise().fit(&hits()).unwrap();
    let row = transform.apply(&hits().select_rows(&[7]).unwrap()).unwrap().row(0);
    let reference: Vec<Vec<f64>> = expected("/standardised");
    assert_close(&[row], &[reference.iter().map(|feature| feature[7]).collect()]);
}

#[test]
fn bad_settings_and_rows_are_refused() {
    let data = hits();
    assert_refused(steps().log(["power"]).fit(&data), "one of the features: energy, frequency");
    for window in [0, 4] {
        assert_refused(steps().median(window).fit(&data), "an odd number");
    }
    for share in [0.0, 1.5, f64::NAN] {
        assert_refused(steps().pca(share).fit(&data), "above 0 and at most 1");
    }
    assert_refused(steps().log(["rise"]).fit(&data), "the logarithm needs values above 0");

    let huge = Dataset::from_rows([[1e200], [-1e200]]).unwrap();
    assert_refused(steps().standardise().fit(&huge), "rescale the column");
    assert_refused(steps().standardise().fit(&data).unwrap().apply(&huge), "expected 4 features");
}

#[test]
fn a_damaged_transform_is_refused() {
    let sound = serde_json::to_value(steps().standardise().pca(0.9).fit(&hits()).unwrap()).unwrap();
    for (key, value) in [
        ("log", json!([4])),
        ("median", json!(0)),
        ("centre", json!([0.0])),
        ("centre", Value::Null),
        ("scale", json!([1.0, 1.0, 0.0, 1.0])),
        ("axes", json!([])),
    ] {
        let mut damaged = sound.clone();
        damaged[key] = value;
        let transform: Transform = serde_json::from_value(damaged).unwrap();
        assert_refused(transform.apply(&hits()), "preprocessing");
    }
}
