//! Means that are linear in covariates.

use mixseq::density::{AnyComponent, RegressionComponent};
use mixseq::nalgebra::{DMatrix, DVector};
use mixseq::rand::Rng;
use mixseq::{AnyDensity, AnyModel, Categorical, Dataset, Gaussian, Regression, check};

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

/// 600 rows of `k` kinds, with y = `curve`(kind, z) + noise for z from 0 to 1.
fn curves(
    k: usize,
    noise: f64,
    curve: impl Fn(f64, f64) -> f64,
) -> (Dataset, Vec<f64>, Vec<usize>) {
    let random = &mut random(1);
    let z: Vec<f64> = (0..600).map(|_| random.random()).collect();
    let kinds: Vec<usize> = (0..600).map(|_| random.random_range(0..k)).collect();
    let y =
        z.iter().zip(&kinds).map(|(&z, &kind)| [curve(kind as f64, z) + noise * normal(random)]);
    (Dataset::from_rows(y).unwrap(), z, kinds)
}

#[track_caller]
fn assert_deviations(fit: &AnyFit, expected: f64) {
    for c in fit.components() {
        assert_near(as_regression(c).at_origin().covariance()[0].sqrt() / expected, 1.0, 0.2);
    }
}

#[test]
fn raw_powers_of_a_year_fit_as_centred_ones_do() {
    let cubic = |kind: f64, u: f64| kind * (3.0 * u.powi(3) + 2.0) - (1.0 - kind) * 2.0 * u * u;
    let (rows, z, _) = curves(2, 0.3, |kind, z| cubic(kind, 2.0 * z - 1.0));
    let density = Regression::default().on("1").on("2").on("3");
    let with_powers = |first_year: f64| {
        (1..=3).fold(rows.clone(), |data, power| {
            let values: Vec<f64> = z.iter().map(|z| (first_year + 30.0 * z).powi(power)).collect();
            data.with_covariate(power.to_string(), values).unwrap()
        })
    };
    let centred = timeless(density.clone(), 2).fit(&with_powers(-15.0)).unwrap();
    let years = with_powers(1990.0);
    let fit = timeless(density.clone(), 2).fit(&years).unwrap();
    assert_near(fit.log_likelihood(), centred.log_likelihood(), 1e-3);
    assert_deviations(&fit, 0.3);
    let powers = |i: usize| years.covariates().map(|(_, values)| values[i]).collect::<Vec<_>>();
    assert_naive(&fit, |i, c| naive(&years.row(i), &powers(i), c));
    let loaded = AnyModel::from_json(&fit.to_json().unwrap()).unwrap();
    assert_eq!(loaded.ln_density(&years).unwrap(), fit.ln_density(&years).unwrap());
    check::density(&AnyDensity::from(density), &years).unwrap();
}

#[test]
fn a_covariate_that_repeats_another_changes_nothing() {
    let (data, z, _) = curves(2, 0.3, |kind, z| 3.0 * kind + z);
    let fahrenheit: Vec<f64> = z.iter().map(|z| 32.0 + 1.8 * z).collect();
    let data = data.with_covariate("c", &z).unwrap().with_covariate("f", fahrenheit).unwrap();
    let fit = |density| timeless(density, 2).fit(&data).unwrap().log_likelihood();
    assert_near(
        fit(Regression::default().on("c").on("f")),
        fit(Regression::default().on("c")),
        1e-4,
    );
}

#[test]
fn the_floor_follows_the_residuals_of_precise_lines() {
    type Curve = fn(f64, f64) -> f64;
    let parallel: Curve = |kind, z| 1000.0 * z + 0.3 * kind;
    let crossing: Curve = |kind, z| 1000.0 * (z - 0.5) * (2.0 * kind - 1.0);
    for (k, curve) in [(2, parallel), (4, parallel), (2, crossing)] {
        let (data, z, kinds) = curves(k, 0.03, curve);
        let data = data.with_covariate("z", z).unwrap();
        let fit = timeless(Regression::default().on("z"), k).fit(&data).unwrap();
        assert!(ari(&fit, &data, &kinds) > 0.99, "{fit}");
        assert_deviations(&fit, 0.03);
        assert!(fit.warnings().is_empty(), "{fit}");
    }
}

#[test]
fn the_table_shows_slopes_and_class_probabilities() {
    // About the line 2.5 t, with residuals that are orthogonal to 1 and to t.
    let rows = (0..40).map(|i| {
        vec![f64::from(i % 4 == 0), 2.5 * f64::from(i) + [1.0, -1.0, -1.0, 1.0][i as usize % 4]]
    });
    let data = numbered(&rows.collect::<Vec<_>>()).with_feature_names(["mode", "strain"]).unwrap();
    let classes = Categorical::new([["shear", "tensile", "mixed"]]);
    let density = AnyDensity::from(Regression::default().on_time()).times(classes, [0]);
    let fit = timeless(density, 1).fit(&data).unwrap();
    for text in [fit.to_string(), fit.model().to_string()] {
        let words = text.split_whitespace().collect::<Vec<_>>().join(" ");
        let expected = "slope of strain on time 2.500 P(mode = shear) 0.7500 \
                        P(mode = tensile) 0.2500 P(mode = mixed) 0.000";
        assert!(words.contains(expected), "{text}");
    }
}
