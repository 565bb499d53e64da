//! Missing features.

use std::f64::consts::PI;

use mixseq::density::AnyComponent;
use mixseq::nalgebra::DVector;
use mixseq::{AnyDensity, Covariance, Dataset, Gamma, Gaussian, StudentT};
use statrs::distribution::{self, Continuous};
use statrs::function::gamma::ln_gamma;

use crate::support::*;

fn naive(row: &[f64], component: &AnyComponent) -> f64 {
    match component {
        AnyComponent::Gaussian(c) => ln_normal(row, c.mean(), c.covariance()),
        AnyComponent::StudentT(c) => {
            let ((seen, distance, ln_det), nu) =
                (marginal(row, c.mean(), c.covariance()), c.degrees_of_freedom());
            let half = (nu + seen) / 2.0;
            ln_gamma(half)
                - ln_gamma(nu / 2.0)
                - 0.5 * (seen * (nu * PI).ln() + ln_det)
                - half * (distance / nu).ln_1p()
        }
        AnyComponent::Gamma(c) => {
            let law =
                |j: usize| distribution::Gamma::new(c.shape()[j], 1.0 / c.scale()[j]).unwrap();
            (0..row.len()).filter(|&j| !row[j].is_nan()).map(|j| law(j).ln_pdf(row[j])).sum()
        }
        AnyComponent::Product(c) => naive(&row[2..], &c.first) + naive(&row[..2], &c.second),
        other => panic!("{other:?}"),
    }
}

#[test]
fn the_likelihood_is_that_of_the_features_seen() {
    let mut rows = blanked(correlated(300, 7, 1), 0.3);
    rows[5].fill(f64::NAN);
    let mut densities = vec![AnyDensity::from(StudentT::default()).times(Gamma::default(), [0, 1])];
    for form in [Covariance::Full, Covariance::Tied, Covariance::Diagonal, Covariance::Vev] {
        densities.extend([gaussian(form).into(), StudentT::from(gaussian(form)).into()]);
    }
    for density in densities {
        let fit = in_time(density.clone(), 2).starts(1).max_iter(25).fit(&numbered(&rows)).unwrap();
        assert_naive(&fit, |i, c| naive(&rows[i], c));
        assert_never_falls(&fit, density);
    }
}

/// Where only y is ever missing, the likeliest x is that of all rows, and y given x that of the
/// complete ones (Anderson, 1957).
#[test]
fn em_reaches_the_closed_form_of_a_nested_pattern() {
    let mut rows = correlated(400, 2, 1);
    rows.iter_mut().filter(|row| row[0] > 21.5).for_each(|row| row[1] = f64::NAN);
    let complete: Vec<_> = rows.iter().filter(|row| !row[1].is_nan()).cloned().collect();
    let mean = |rows: &[Vec<f64>], j: usize| {
        rows.iter().map(|row| row[j]).sum::<f64>() / rows.len() as f64
    };
    let covariance = |rows: &[Vec<f64>], a: usize, b: usize| {
        rows.iter().map(|row| row[a] * row[b]).sum::<f64>() / rows.len() as f64
            - mean(rows, a) * mean(rows, b)
    };
    let slope = covariance(&complete, 0, 1) / covariance(&complete, 0, 0);
    let wider = covariance(&rows, 0, 0) - covariance(&complete, 0, 0);

    let fit =
        timeless(Gaussian::default(), 1).tol(0.0).max_iter(500).fit(&numbered(&rows)).unwrap();
    let c = as_gaussian(&fit.components()[0]);
    assert_near(
        c.mean()[1],
        mean(&complete, 1) + slope * (mean(&rows, 0) - mean(&complete, 0)),
        1e-8,
    );
    assert_near(c.covariance()[(0, 1)], slope * covariance(&rows, 0, 0), 1e-8);
    assert_near(c.covariance()[(1, 1)], covariance(&complete, 1, 1) + slope * slope * wider, 1e-8);
}

#[test]
fn wide_diagonal_rows_give_each_feature_the_moments_of_its_own_values() {
    let mut rows = correlated(200, 60, 1);
    rows.iter_mut().step_by(3).for_each(|row| row[30] = f64::NAN);
    let builder = timeless(gaussian(Covariance::Diagonal), 1).tol(0.0).max_iter(40);
    let fit = builder.fit(&numbered(&rows)).unwrap();
    let c = as_gaussian(&fit.components()[0]);
    for j in 0..60 {
        let seen: Vec<f64> = rows.iter().map(|row| row[j]).filter(|x| !x.is_nan()).collect();
        let seen = DVector::from(seen);
        assert_near(c.mean()[j], seen.mean(), 1e-9);
        assert_near(c.variances()[j], seen.variance(), 1e-9);
    }
    assert_naive(&fit, |i, c| naive(&rows[i], c));
}

#[test]
fn rows_that_may_be_incomplete_and_are_not_give_the_same_fit() {
    let rows = correlated(200, 3, 1);
    let json = |data: mixseq::Result<Dataset>| {
        timeless(Gaussian::default(), 2).fit(&data.unwrap()).unwrap().to_json().unwrap()
    };
    assert_eq!(json(Dataset::from_incomplete_rows(&rows)), json(Dataset::from_rows(&rows)));
}

#[test]
fn noise_refuses_gaps() {
    let data = numbered(&blanked(correlated(50, 2, 1), 0.2));
    assert_refused(
        timeless(AnyDensity::default().with_noise(), 1).fit(&data),
        &["missing", "noise"],
    );
}

#[test]
#[ignore = "needs ../shared/data"]
fn a_fifth_of_campaign_b_can_be_missing() {
    let table = cells("../shared/data/orion_ae_B.csv");
    let number = |cell: &String| cell.parse::<f64>().unwrap();
    let times: Vec<f64> = table.iter().map(|row| number(&row[0])).collect();
    let labels: Vec<_> = table.iter().map(|row| row.last()).collect();
    let rows: Vec<Vec<f64>> =
        table.iter().map(|row| row[1..row.len() - 1].iter().map(number).collect()).collect();
    let score = |rows: &[Vec<f64>]| {
        let data = numbered(rows).with_times(&times).unwrap();
        ari(&in_time(Gaussian::default(), 7).fit(&data).unwrap(), &data, &labels)
    };
    let (whole, gappy) = (score(&rows), score(&blanked(rows, 0.2)));
    println!("ARI {whole:.3}, and {gappy:.3} with gaps");
    assert!(gappy >= whole - 0.05);
}
