//! Input that must give a clear error, and input that must just work.

use mixseq::density::DegreesOfFreedom;
use mixseq::metrics::adjusted_rand_index;
use mixseq::{
    Builder, Constant, Covariance, Dataset, Density, Error, Fit, Gamma, Gaussian, MixtureModel,
    OnsetPrior, Proportions, SigmoidOnsets, StopReason, StudentT, Warning, WithNoise, paper,
};
use proptest::prelude::*;

use crate::support::*;

#[track_caller]
fn assert_says<T>(result: mixseq::Result<T>, words: &str) {
    let message = result.err().expect("an error").to_string();
    assert!(message.contains(words), "{message}");
}

#[track_caller]
fn assert_finite<D: Density, P: Proportions>(fit: &Fit<D, P>, data: &Dataset) {
    let numbers = [
        vec![fit.log_likelihood(), fit.icl()],
        fit.appears(),
        fit.tau(),
        fit.shares().to_vec(),
        fit.ln_density(data).unwrap(),
    ];
    assert!(numbers.concat().iter().all(|x| x.is_finite()), "{fit}");
}

fn toy() -> Rows {
    let (data, labels) = paper::draw(3);
    Rows::of(&data, &labels).pick(&(0..6000).step_by(4).collect::<Vec<_>>())
}

#[track_caller]
fn assert_recovered(rows: &Rows, k: usize) -> Fit {
    let (data, fit) = (rows.data(), Gmmseq::fit(&rows.data(), k).unwrap());
    assert_finite(&fit, &data);
    let index = adjusted_rand_index(&rows.labels, &fit.labels(&data).unwrap()).unwrap();
    assert!(index > 0.95, "ARI {index}\n{fit}");
    fit
}

#[test]
fn bad_rows_are_named() {
    assert_says(Dataset::from_rows([[1.0, 2.0], [3.0, f64::NAN]]), "row 2, column `x2` is NaN");
    assert_says(Dataset::from_rows([[f64::INFINITY]]), "row 1, column `x1` is inf");
    assert_says(Dataset::from_rows(Vec::<[f64; 2]>::new()), "no rows");
    assert_says(Dataset::from_rows([vec![1.0], vec![1.0, 2.0]]), "row 2");
    let data = Dataset::from_rows([[1.0], [0.0], [3.0]]).unwrap();
    assert_says(data.clone().with_times([0.0, 1.0]), "expected 3");
    assert_says(data.clone().with_times([0.0, f64::NAN, 1.0]), "row 2, column `time`");
    assert_says(data.clone().with_weights([1.0, 1.0, -2.0]), "row 3 has weight -2");
    assert_says(MixtureModel::<Gamma, Constant>::fit(&data, 1), "row 2, column `x1` is 0");
    assert_says(MixtureModel::<Gaussian, Constant>::fit(&data, 4), "3 rows cannot fill 4");
    assert_says(MixtureModel::<Gaussian, Constant>::fit(&data, 0), "at least 1");
    assert_says(MixtureModel::<Gaussian, Constant>::fit(&data, usize::MAX), "limit");
    assert_says(
        MixtureModel::<Gaussian, Constant>::fit(&data.clone().with_weights([0, 0, 0]).unwrap(), 1),
        "no rows",
    );
    assert!(matches!(Gmmseq::fit(&data, 2), Err(Error::NoTimes)));
    assert!(matches!(
        Gmmseq::fit(&data.with_times([5, 5, 5]).unwrap(), 2),
        Err(Error::TimesAllEqual)
    ));
}

#[test]
fn bad_settings_are_named() {
    let (data, builder) = (toy().data(), || Gmmseq::builder(3));
    for bad in [f64::NAN, -1.0] {
        assert_says(builder().tol(bad).fit(&data), "tolerance");
        assert_says(builder().density(Gaussian::default().ridge(bad)).fit(&data), "ridge");
        assert_says(builder().regulariser(OnsetPrior::new([1.0, 2.0], bad)).fit(&data), "lambda");
        let fixed = StudentT::default().degrees_of_freedom(DegreesOfFreedom::Fixed(bad));
        assert_says(Builder::new(fixed, SigmoidOnsets, 3).fit(&data), "degrees of freedom");
    }
    assert_says(builder().starts(0).fit(&data), "starts");
    assert_says(builder().threads(0).fit(&data), "threads");
    assert_says(builder().max_iter(0).fit(&data), "iteration");
    assert_says(builder().regulariser(OnsetPrior::new([1.0], 1.0)).fit(&data), "expected 2 priors");
    assert_says(builder().hold("slope", 1, 0.0).fit(&data), "no parameter `slope`");
    assert_says(builder().start_from_partition([0, 1, 2]).fit(&data), "partition");
    assert_says(builder().start_from_partition([3; 1500]).fit(&data), "below K = 3");
    assert_says(builder().start_from(&paper::model()).fit(&data), "starting model");
    assert_says(
        paper::model().labels(&Dataset::from_rows([[1.0]]).unwrap()),
        "expected 2 features",
    );
    assert_says(
        paper::model()
            .labels(&Dataset::from_rows([[1e200, 0.0]]).unwrap().with_times([0]).unwrap()),
        "row 1 has zero density",
    );
}

#[test]
fn one_cluster_has_the_sample_moments() {
    let rows = toy().map_rows(|x| vec![x[0]]);
    let (fit, n) = (Gmmseq::fit(&rows.data(), 1).unwrap(), rows.x.len() as f64);
    let mean = rows.x.iter().map(|x| x[0]).sum::<f64>() / n;
    let variance = rows.x.iter().map(|x| (x[0] - mean).powi(2)).sum::<f64>() / n;
    assert_close(
        &[fit.log_likelihood()],
        &[-n / 2.0 * ((std::f64::consts::TAU * variance).ln() + 1.0)],
        1e-7,
        0.0,
    );
    assert_eq!(
        (fit.n_parameters(), fit.handovers().len(), fit.stop()),
        (2, 0, StopReason::Converged)
    );
}

#[test]
fn times_may_be_unsorted_tied_negative_or_huge() {
    let rows = toy();
    let clean = assert_recovered(&rows, 4).log_likelihood();
    let unsorted = rows.pick(&(0..1500).map(|i| i * 7 % 1500).collect::<Vec<_>>());
    for rows in [unsorted, rows.map_times(|t| t - 5000.0), rows.map_times(|t| t + 1.7e9)] {
        assert_close(&[assert_recovered(&rows, 4).log_likelihood()], &[clean], 1e-2, 0.0);
    }
    assert_recovered(&rows.map_times(|t| (t / 200.0).floor()), 4);
}

#[test]
fn the_features_units_do_not_matter() {
    let rows = toy();
    let clean = assert_recovered(&rows, 4).log_likelihood();
    for (offset, scales) in
        [(1e9, [1.0, 1.0]), (0.0, [1e9, 1e9]), (0.0, [1e-9, 1e-9]), (0.0, [1e9, 1e-9f64])]
    {
        let fit = assert_recovered(
            &rows.map_rows(|x| vec![x[0] * scales[0] + offset, x[1] * scales[1] + offset]),
            4,
        );
        assert_close(
            &[fit.log_likelihood() + 1500.0 * (scales[0] * scales[1]).ln()],
            &[clean],
            1e-2,
            0.0,
        );
    }
}

#[test]
fn seventy_tiny_variances_do_not_overflow() {
    let (random, labels) = (&mut random(1), (0..900).map(|i| i / 450).collect::<Vec<usize>>());
    let x = labels
        .iter()
        .map(|&k| (0..70).map(|_| 1e-5 * (normal(random) + 2.0 * k as f64)).collect())
        .collect();
    assert_recovered(&Rows { x, times: (0..900).map(f64::from).collect(), labels }, 2);
}

#[test]
fn a_constant_feature_is_harmless_and_reported() {
    let fit = assert_recovered(&toy().map_rows(|x| vec![x[0], 7.0, x[1]]), 4);
    assert_eq!(fit.warnings(), [Warning::ConstantFeature { name: "x2".into() }]);
}

#[test]
fn identical_rows_are_reported_as_a_collapse() {
    let mut rows = toy();
    rows.x.iter_mut().step_by(3).for_each(|x| *x = vec![9.0, -4.0]);
    let fit = Gmmseq::fit(&rows.data(), 5).unwrap();
    assert_finite(&fit, &rows.data());
    assert!(
        fit.warnings().iter().any(
            |warning| matches!(warning, Warning::CollapsedCluster { rows, .. } if *rows == 500.0)
        ),
        "{fit}"
    );

    let same = rows.map_rows(|_| vec![1.0, 2.0]).data();
    assert_finite(&Gmmseq::fit(&same, 3).unwrap(), &same);
}

#[test]
fn far_outliers_leave_the_other_clusters_alone() {
    let mut rows = toy();
    (rows.x[10], rows.x[900]) = (vec![1e12, -1e12], vec![-3e8, 1e6]);
    let data = rows.data();
    assert_finite(&Gmmseq::fit(&data, 4).unwrap(), &data);
    let robust = MixtureModel::<StudentT, SigmoidOnsets>::fit(&data, 4).unwrap();
    assert!(adjusted_rand_index(&rows.labels, &robust.labels(&data).unwrap()).unwrap() > 0.95);
}

#[test]
fn an_empty_cluster_stays_and_is_reported() {
    let far =
        mixseq::density::GaussianComponent::new(&[1e4, 1e4], &[[1.0, 0.0], [0.0, 1.0]]).unwrap();
    let start = Gmmseq::new(
        2,
        vec![paper::model().components()[0].clone(), far],
        &[[0.0, -4.0, 900.0]],
        0.0..=3000.0,
    )
    .unwrap();
    let fit = Gmmseq::builder(2).start_from(&start).fit(&toy().data()).unwrap();
    assert!(
        fit.n_clusters() == 2 && fit.warnings().contains(&Warning::EmptyCluster { cluster: 1 })
    );
}

#[test]
fn an_unfinished_fit_says_so() {
    let fit = Gmmseq::builder(4).max_iter(2).fit(&toy().data()).unwrap();
    assert_eq!(
        fit.warnings()[0],
        Warning::NotConverged { stop: StopReason::MaxIterations, iterations: 2 }
    );
}

proptest! {
    #![proptest_config(cases(150))]

    #[test]
    fn tiny_degenerate_tables_give_a_finite_fit_or_an_error(
        cells in prop::collection::vec((prop::sample::select(vec![1.0, 1.0, 2.0, 3.0, 1e-9, 1e12]), 1..4u8, 0..4u8, 0..3u8), 1..14),
        k in 1..5usize,
        shape in 0..5usize,
        tied: bool,
    ) {
        let data = Dataset::from_rows(cells.iter().map(|cell| [cell.0, f64::from(cell.1)])).unwrap();
        let data = data.with_times(cells.iter().map(|cell| cell.2).collect::<Vec<_>>()).unwrap();
        let data = data.with_weights(cells.iter().map(|cell| cell.3).collect::<Vec<_>>()).unwrap();
        fn try_fit(density: impl Density, shape: usize, k: usize, data: &Dataset) {
            match Builder::new(density, PROPORTIONS[shape], k).starts(4).max_iter(40).fit(data) {
                Ok(fit) => assert_finite(&fit, data),
                Err(Error::NoRows | Error::TooFewRows { .. } | Error::TimesAllEqual) => {}
                Err(error) => panic!("{error}"),
            }
        }
        let form = if tied { Covariance::Tied } else { Covariance::Full };
        try_fit(Gaussian::default().covariance(form), shape, k, &data);
        try_fit(WithNoise(StudentT::default().covariance(form)), shape, k, &data);
        try_fit(Gamma::default(), shape, k, &data);
    }
}
