//! Poisson, negative binomial and categorical features.

use mixseq::density::AnyComponent;
use mixseq::rand::Rng;
use mixseq::{AnyDensity, Categorical, Dataset, Gaussian, NegativeBinomial, Poisson, StopReason};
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

/// Two kinds of counts, eight deviations apart, whose variance is `dispersion` times their mean.
fn large_counts(mean: f64, dispersion: f64) -> (Vec<Vec<f64>>, Vec<usize>) {
    let (random, deviation) = (&mut random(1), (dispersion * mean).sqrt());
    let kinds: Vec<usize> = (0..600).map(|i| i % 2).collect();
    let row =
        |&kind: &usize| vec![(mean + deviation * (8.0 * kind as f64 + normal(random))).round()];
    (kinds.iter().map(row).collect(), kinds)
}

/// Such counts are Gaussian but for a skew of 10⁻³ at most, so a Gaussian fit is the oracle.
#[test]
fn huge_counts_are_told_apart_and_converge() {
    for (mean, dispersion) in
        [(1e7, 3.0), (1e9, 1.0), (1e9, 2.0), (4e9, 50.0), (2f64.powi(30), 4.0)]
    {
        let (rows, kinds) = large_counts(mean, dispersion);
        let data = numbered(&rows);
        let gaussian = timeless(Gaussian::default(), 2).fit(&data).unwrap().log_likelihood();
        let mut densities = vec![AnyDensity::from(NegativeBinomial::default())];
        densities.extend((dispersion == 1.0).then(|| Poisson::default().into()));
        for density in densities {
            let fit = timeless(density, 2).fit(&data).unwrap();
            assert!(ari(&fit, &data, &kinds) > 0.99, "{mean}: {fit}");
            assert_eq!(fit.stop(), StopReason::Converged, "{mean}: {fit}");
            assert_never_falls(&fit, mean);
            // Without dispersion the variance is not free, which costs about χ²₂/2.
            assert_near(fit.log_likelihood(), gaussian, if dispersion == 1.0 { 4.0 } else { 0.05 });
        }
    }
}

#[test]
fn the_probabilities_of_huge_counts_sum_to_one() {
    let (rows, _) = large_counts(1e9, 1.0);
    let first_kind = Dataset::from_rows(rows.iter().step_by(2)).unwrap();
    // The sum over every 1000th count of so smooth a density is exact to far below rounding.
    let grid = Dataset::from_rows((-500..=500).map(|i| [1e9 + 1e3 * f64::from(i)])).unwrap();
    for density in [AnyDensity::from(Poisson::default()), NegativeBinomial::default().into()] {
        let ln_f = timeless(density, 1).fit(&first_kind).unwrap().ln_density(&grid).unwrap();
        assert_near(ln_f.iter().map(|ln_f| 1e3 * ln_f.exp()).sum(), 1.0, 1e-10);
    }
}

#[test]
fn small_counts_beside_large_ones_agree_with_the_plain_formula() {
    let rows = [0.0, 1.0, 63.0, 64.0, 300.0, f64::NAN, 2e4, 3e4].map(|x| vec![x]);
    let data = numbered(&rows);
    for density in [AnyDensity::from(Poisson::default()), NegativeBinomial::default().into()] {
        let fit = timeless(density, 1).fit(&data).unwrap();
        for (found, row) in fit.ln_density(&data).unwrap().into_iter().zip(&rows) {
            assert_near(found, naive(row, &fit.components()[0]), 1e-8);
        }
    }
}
