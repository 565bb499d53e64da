//! Means that are linear in covariates.

use mixseq::density::{AnyComponent, RegressionComponent};
use mixseq::nalgebra::{DMatrix, DVector};
use mixseq::{Dataset, Gaussian, Regression};

use crate::support::*;

fn as_regression(component: &AnyComponent) -> &RegressionComponent {
    let AnyComponent::Regression(component) = component else { panic!("{component:?}") };
    component
}

fn naive(x: &[f64], z: &[f64], component: &AnyComponent) -> f64 {
    let c = as_regression(component);
    let trend =
        |j: usize| (0..z.len()).map(|a| c.slopes()[j][a] * (z[a] - c.origin()[a])).sum::<f64>();
    let mean = DVector::from_fn(x.len(), |j, _| c.at_origin().mean()[j] + trend(j));
    ln_normal(x, &mean, c.at_origin().covariance())
}

/// flexmix divides by the rows less the coefficients, so its likelihood is a little below the top.
#[test]
fn crossing_lines_are_as_likely_as_in_flexmix() {
    let (rows, expected) = (fixture("densities/regression"), expected("regression", "regression"));
    let column = |j: usize| rows.iter().map(|row| row[j]).collect::<Vec<_>>();
    let data = Dataset::from_columns(vec![column(0)]).unwrap();
    let data =
        data.with_covariate("load", column(1)).unwrap().with_covariate("heat", column(2)).unwrap();
    let fit = timeless(Regression::default().on("load").on("heat"), expected.k).fit(&data).unwrap();
    let gain = fit.log_likelihood() - expected.log_likelihood;
    println!("{gain:+.6}");
    assert!((-1e-3..0.1).contains(&gain), "{gain}");
    assert_eq!(fit.n_parameters(), expected.n_parameters);
    assert_naive(&fit, |i, c| naive(&rows[i][..1], &rows[i][1..], c));
}

#[test]
fn one_cluster_is_least_squares_even_in_epoch_seconds() {
    let rows = correlated(200, 3, 1);
    let times: Vec<f64> = (0..200).map(|i| 1.7e9 + f64::from(i)).collect();
    let data = numbered(&rows).with_times(times).unwrap();
    let fit = timeless(Regression::default().on_time(), 1).fit(&data).unwrap();
    let design = DMatrix::from_fn(200, 2, |i, j| [1.0, i as f64 - 99.5][j]);
    let x = DMatrix::from_fn(200, 3, |i, j| rows[i][j]);
    let solution = design.tr_mul(&design).lu().solve(&design.tr_mul(&x)).unwrap();
    let residuals = x - design * &solution;

    let c = as_regression(&fit.components()[0]);
    for j in 0..3 {
        assert_near(c.at_origin().mean()[j], solution[(0, j)], 1e-9);
        assert_near(c.slopes()[j][0], solution[(1, j)], 1e-11);
    }
    assert_near(
        (c.at_origin().covariance() - residuals.tr_mul(&residuals) / 200.0).norm(),
        0.0,
        1e-9,
    );
}

#[test]
fn features_may_be_missing() {
    let rows = blanked(correlated(300, 3, 1), 0.2);
    let fit = in_time(Regression::default().on_time(), 2).starts(1).fit(&numbered(&rows)).unwrap();
    assert_naive(&fit, |i, c| naive(&rows[i], &[i as f64], c));
}

#[test]
fn covariates_that_give_no_slope_are_refused() {
    let data = numbered(&correlated(20, 1, 1)).with_covariate("load", [3.0; 20]).unwrap();
    let refused =
        |density: Regression, words| assert_refused(timeless(density, 1).fit(&data), words);
    refused(Regression::default().on("load"), &["`load` is constant"]);
    refused(Regression::default().on("heat"), &["no covariate `heat`"]);
    refused(Regression::default(), &["at least 1"]);
    refused(Regression::default().on_time().on_time(), &["twice"]);
    refused(
        Regression::from(Gaussian::default().hold_centre(0, [1.0])).on_time(),
        &["regression", "held"],
    );
}
