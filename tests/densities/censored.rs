//! Features that are cut off at a limit.

use std::f64::consts::{SQRT_2, TAU};

use mixseq::density::GaussianComponent;
use mixseq::{AnyDensity, Censored, Dataset, Gaussian};
use statrs::function::erf::erfc;

use crate::support::*;

const LIMIT: f64 = 0.3;

/// A saturating feature, beside one that tells of a new kind.
fn clipped(n: usize) -> (Vec<Vec<f64>>, Vec<usize>) {
    let random = &mut random(1);
    let kinds = arrival(n, 0.6, random);
    let row = |&kind: &usize| vec![normal(random).min(LIMIT), normal(random) + 4.0 * kind as f64];
    (kinds.iter().map(row).collect(), kinds)
}

#[test]
fn a_value_at_the_limit_counts_as_the_probability_beyond_it() {
    let rows = blanked(clipped(300).0, 0.1);
    let density = Censored::default().limits([Some(LIMIT), None]);
    let fit = in_time(density, 2).starts(1).fit(&numbered(&rows)).unwrap();
    assert_naive(&fit, |i, c| {
        let (c, row) = (as_gaussian(c), &rows[i]);
        if row[0] != LIMIT {
            return ln_normal(row, c.mean(), c.covariance());
        }
        let z = (LIMIT - c.mean()[0]) / c.variances()[0].sqrt();
        (erfc(z / SQRT_2) / 2.0).ln() + ln_normal(&[f64::NAN, row[1]], c.mean(), c.covariance())
    });
}

#[test]
fn the_probability_holds_far_into_either_tail() {
    let ln_beyond = |limit: f64| {
        let standard = GaussianComponent::diagonal(&[0.0], &[1.0]).unwrap().into();
        let builder = timeless(Censored::default().limits([Some(limit)]), 1);
        let model = builder.model(1, vec![standard], &[[0.0]; 0], 0.0..=1.0).unwrap();
        model.ln_density(&Dataset::from_rows([[limit]]).unwrap()).unwrap()[0]
    };
    for z in (-40..=80).map(|quarters| f64::from(quarters) / 4.0) {
        assert_near(ln_beyond(z), (erfc(z / SQRT_2) / 2.0).ln(), 1e-9);
    }
    // Mills's ratio is (1 − 1/z² + …)/z.
    assert_near(ln_beyond(1e3), -0.5 * (1e6 + TAU.ln()) - 1e3f64.ln() - 1e-6, 1e-9);
}

#[test]
fn the_kinds_and_the_uncut_law_are_found() {
    let (rows, kinds) = clipped(1200);
    let data = numbered(&rows);
    let density = AnyDensity::default().times(Censored::default(), [0]);
    assert!(ari(&in_time(density, 2).fit(&data).unwrap(), &data, &kinds) > 0.9);

    let fit = timeless(Censored::default(), 1).fit(&data).unwrap();
    let c = as_gaussian(&fit.components()[0]);
    assert_near(c.mean()[0], 0.0, 0.1);
    assert_near(c.variances()[0], 1.0, 0.15);
}

#[test]
fn correlated_censored_features_are_refused() {
    let data = numbered(&clipped(50).0);
    assert_refused(
        timeless(Censored::from(Gaussian::default()), 1).fit(&data),
        &["censored", "full"],
    );
    assert_refused(timeless(Censored::default().limits([None]), 1).fit(&data), &["limits"]);
}
