//! Poisson, negative binomial and categorical features.

use mixseq::density::AnyComponent;
use mixseq::rand::Rng;
use mixseq::{AnyDensity, Categorical, Dataset, Gaussian, NegativeBinomial, Poisson};
use statrs::distribution::{self, Discrete};

use crate::support::*;

/// ln f by statrs, of the features that are there.
fn naive(row: &[f64], component: &AnyComponent) -> f64 {
    let term = |(j, &x): (usize, &f64)| match component {
        AnyComponent::Poisson(c) => {
            distribution::Poisson::new(c.rate()[j]).unwrap().ln_pmf(x as u64)
        }
        AnyComponent::NegativeBinomial(c) => {
            let (mean, size) = (c.mean()[j], c.size()[j]);
            distribution::NegativeBinomial::new(size, size / (size + mean))
                .unwrap()
                .ln_pmf(x as u64)
        }
        AnyComponent::Categorical(c) => c.probabilities()[j][x as usize].ln(),
        other => panic!("{other:?}"),
    };
    row.iter().enumerate().filter(|(_, x)| !x.is_nan()).map(term).sum()
}

fn assert_agrees(density: AnyDensity, data: &str, model: &str, tolerance: f64) {
    let (rows, expected) = (fixture(&format!("densities/{data}")), expected(data, model));
    let fit = timeless(density, expected.k).fit(&numbered(&rows)).unwrap();
    assert_near(fit.log_likelihood(), expected.log_likelihood, tolerance);
    assert_eq!(fit.n_parameters(), expected.n_parameters);
    assert_naive(&fit, |i, c| naive(&rows[i], c));
}

#[test]
fn poisson_agrees_with_flexmix() {
    assert_agrees(Poisson::default().into(), "poisson", "poisson", 1e-3);
}

#[test]
fn negative_binomial_agrees_with_r() {
    assert_agrees(
        NegativeBinomial::default().into(),
        "negative_binomial",
        "negative-binomial",
        1e-5,
    );
}

#[test]
fn a_kind_of_small_counts_is_found() {
    let random = &mut random(1);
    let kinds = arrival(1000, 0.7, random);
    let mut draw = |rate| random.sample(rand_distr::Poisson::new(rate).unwrap());
    let rows: Vec<_> = kinds
        .iter()
        .map(|&kind| [[0.4, 1.0, 0.2], [5.0, 0.3, 4.0]][kind].map(&mut draw).to_vec())
        .collect();
    let data = numbered(&rows);
    for density in [AnyDensity::from(Poisson::default()), NegativeBinomial::default().into()] {
        assert!(ari(&in_time(density, 2).fit(&data).unwrap(), &data, &kinds) > 0.9);
    }
}

#[test]
fn missing_counts_and_classes_are_left_out() {
    let rows = blanked(fixture("densities/poisson"), 0.2);
    for density in [
        AnyDensity::from(Poisson::default()),
        NegativeBinomial::default().into(),
        Categorical::default().into(),
    ] {
        let fit = timeless(density, 2).starts(1).max_iter(20).fit(&numbered(&rows)).unwrap();
        assert_naive(&fit, |i, c| naive(&rows[i], c));
    }
}

#[test]
fn one_categorical_cluster_has_the_weighted_shares() {
    let data =
        Dataset::from_rows([[0, 1], [2, 1], [2, 0]]).unwrap().with_weights([2, 1, 5]).unwrap();
    let fit = timeless(Categorical::default(), 1).fit(&data).unwrap();
    let AnyComponent::Categorical(c) = &fit.components()[0] else { panic!() };
    for (found, eighths) in c.probabilities().concat().into_iter().zip([2.0, 0.0, 6.0, 5.0, 3.0]) {
        assert_near(found, eighths / 8.0, 1e-9);
    }
    assert_eq!(fit.n_parameters(), 3);
    assert!(fit.ln_density(&Dataset::from_rows([[1, 0]]).unwrap()).unwrap()[0].is_finite());
    assert_refused(
        fit.ln_density(&Dataset::from_rows([[3, 0]]).unwrap()),
        &["`x1` is 3", "from 0 to 2"],
    );
}

#[test]
fn other_values_and_noise_are_refused() {
    for bad in [-1.0, 0.5, 1e10] {
        let data = Dataset::from_rows([[1.0], [bad]]).unwrap();
        assert_refused(timeless(Poisson::default(), 1).fit(&data), &["row 2", "Poisson", "whole"]);
        assert_refused(timeless(NegativeBinomial::default(), 1).fit(&data), &["row 2", "binomial"]);
        assert_refused(timeless(Categorical::default(), 1).fit(&data), &["row 2", "categorical"]);
    }
    let noisy = AnyDensity::from(Gaussian::default()).times(Poisson::default(), [1]).with_noise();
    assert_refused(
        timeless(noisy, 1).fit(&numbered(&fixture("densities/poisson"))),
        &["noise", "poisson"],
    );
}
