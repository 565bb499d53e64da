//! What every density must do.

use mixseq::density::Adjustment;
use mixseq::onsets::OnsetSearch;
use mixseq::{
    AnyDensity, AnyModel, AnyShape, Builder, ByGroup, Categorical, Censored, Constant, Covariance,
    Dataset, Density, Gamma, Logit, NegativeBinomial, Poisson, Regression, RiseFall, SharedSlope,
    SigmoidOnsets, Spline, StudentT, WithCovariates, check,
};

use crate::support::*;

const ROWS: usize = 300;

/// Each density with rows of its kind; and again with gaps, but for most of the structures.
fn densities() -> Vec<(AnyDensity, Dataset)> {
    let real = correlated(ROWS, 3, 1);
    let map = |value: fn(usize, f64) -> f64| -> Vec<Vec<f64>> {
        real.iter().map(|row| row.iter().enumerate().map(|(j, &x)| value(j, x)).collect()).collect()
    };
    let counts = map(|_, x| (x - 17.0).max(0.0).round());
    let mixed = map(|j, x| [x, (x - 17.0).max(0.0).round(), f64::from(x > 21.0)][j]);
    let product = AnyDensity::from(StudentT::default()).times(Poisson::default(), [1]);
    let kinds = [
        (Poisson::default().into(), counts),
        (NegativeBinomial::default().into(), map(|_, x| ((x - 16.0) / 1.5).exp().round())),
        (Categorical::default().into(), map(|_, x| ((x - 19.0) / 2.0).clamp(0.0, 2.0).round())),
        (Censored::default().into(), map(|_, x| x.min(22.0))),
        (Regression::default().on_time().into(), real.clone()),
        (Regression::from(gaussian(Covariance::Vei)).on_time().into(), real.clone()),
        (product.times(Categorical::default(), [2]), mixed),
        (StudentT::default().into(), real.clone()),
        (Gamma::default().into(), real.clone()),
        (gaussian(Covariance::Full).into(), real.clone()),
        (gaussian(Covariance::Diagonal).into(), real.clone()),
    ];
    let with_and_without_gaps = |(density, rows): (AnyDensity, Vec<Vec<f64>>)| {
        [(density.clone(), numbered(&rows)), (density, numbered(&blanked(rows, 0.15)))]
    };
    let structures = Covariance::ALL.iter().map(|&form| (gaussian(form).into(), numbered(&real)));
    kinds.into_iter().flat_map(with_and_without_gaps).chain(structures).collect()
}

#[test]
fn every_density_passes_the_check() {
    for (density, data) in densities() {
        if let Err(fault) = check::density(&density, &data) {
            panic!("{density:?}, gaps {}: {fault}", data.has_missing());
        }
    }
}

#[test]
fn with_every_proportion_model_the_objective_never_falls() {
    let shapes: [AnyShape; 8] = [
        SigmoidOnsets.into(),
        SharedSlope.into(),
        Constant.into(),
        RiseFall.into(),
        Logit.into(),
        Spline::new(4).into(),
        WithCovariates::new(AnyShape::from(SigmoidOnsets), ["load"]).into(),
        ByGroup::new(AnyShape::from(SigmoidOnsets)).into(),
    ];
    let loads: Vec<usize> = (0..ROWS).map(|i| i % 7).collect();
    for (density, data) in densities() {
        let data = data.with_covariate("load", &loads).unwrap();
        let data = data.with_groups((0..ROWS).map(|i| i % 2)).unwrap();
        for shape in &shapes {
            let builder = Builder::new(density.clone(), shape.clone(), 3).starts(1);
            // Plain EM, and EM with momentum.
            for tolerance in [0.0, 1e-9] {
                let fit = builder.clone().tol(tolerance).max_iter(20).fit(&data).unwrap();
                assert_never_falls(&fit, (&density, shape));
            }
        }
    }
}

#[test]
fn every_model_loads_to_the_same_bits_and_draws_rows_that_it_takes() {
    for (density, data) in densities() {
        let fit = in_time(density, 2).starts(1).max_iter(5).fit(&data).unwrap();
        let loaded = AnyModel::from_json(&fit.to_json().unwrap()).unwrap();
        assert_eq!(loaded.ln_density(&data).unwrap(), fit.ln_density(&data).unwrap());
        let (drawn, _) = loaded.sample_like(&data, 1).unwrap();
        assert!(loaded.log_likelihood_of(&drawn).unwrap().is_finite());
    }
}

#[test]
fn a_weight_is_a_repeated_row() {
    let weights: Vec<usize> = (0..ROWS).map(|i| 1 + i % 3).collect();
    let repeats: Vec<usize> = (0..ROWS).flat_map(|i| vec![i; weights[i]]).collect();
    for (density, data) in densities() {
        // Repeated rows would set a floor of their own.
        let density = density.adjusted(Adjustment::Ridge(0.0)).unwrap_or(density);
        let start = timeless(density.clone(), 2).starts(1).max_iter(2).fit(&data).unwrap();
        let builder = timeless(density, 2).start_from(start.model()).tol(0.0).max_iter(4);
        let weighted = builder.fit(&data.clone().with_weights(&weights).unwrap()).unwrap();
        let repeated = builder.fit(&data.select_rows(&repeats).unwrap()).unwrap();
        assert_near(weighted.log_likelihood(), repeated.log_likelihood(), 1e-5);
    }
}

#[test]
fn threads_change_nothing() {
    // Enough blocks to be shared out.
    let repeats: Vec<usize> = (0..4 * ROWS).map(|i| i % ROWS).collect();
    for (density, data) in densities() {
        let data = data.select_rows(&repeats).unwrap();
        let builder = in_time(density, 2).starts(1).max_iter(3);
        let json =
            |threads| builder.clone().threads(threads).fit(&data).unwrap().to_json().unwrap();
        assert_eq!(json(1), json(3));
    }
}

#[test]
fn onsets_finds_the_new_kind() {
    // At the default level, one of so many tables would show a false onset by chance.
    for (density, data) in densities() {
        let found = OnsetSearch::new(density.clone(), AnyShape::from(SigmoidOnsets))
            .alpha(1e-3)
            .run(&data)
            .unwrap();
        let times: Vec<f64> = found.onsets().iter().map(|onset| onset.time).collect();
        let is_right = times.len() == 1 && (times[0] - ROWS as f64 / 2.0).abs() < 15.0;
        assert!(is_right, "{density:?}, gaps {}: {times:?}", data.has_missing());
    }
}
