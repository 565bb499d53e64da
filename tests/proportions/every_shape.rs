//! What holds for every proportion model.

use mixseq::rand::Rng;
use mixseq::{
    AnyDensity, AnyModel, AnyShape, Builder, ByGroup, Categorical, Censored, Constant, Covariance,
    Dataset, Gamma, Gaussian, Input, Logit, NegativeBinomial, Poisson, Proportions, Regression,
    RiseFall, Roughness, SharedSlope, SigmoidOnsets, Spline, StudentT, WithCovariates, check,
};
use proptest::prelude::{prop, prop_assert, proptest};
use proptest::test_runner::{Config, RngSeed};

use crate::support::*;

const ROWS: usize = 400;

/// Each model alone, with covariates, by group, and with both.
fn shapes() -> Vec<AnyShape> {
    let plain: [AnyShape; 6] = [
        SigmoidOnsets.into(),
        SharedSlope.into(),
        Constant.into(),
        RiseFall.into(),
        Logit.into(),
        Spline::new(4).into(),
    ];
    let wrapped = |shape: AnyShape| {
        let loaded = AnyShape::from(WithCovariates::new(shape.clone(), ["load"]));
        [ByGroup::new(shape.clone()).into(), ByGroup::new(loaded.clone()).into(), loaded, shape]
    };
    plain.into_iter().flat_map(wrapped).collect()
}

fn builder(density: AnyDensity, shape: &AnyShape, k: usize) -> Builder<AnyDensity, AnyShape> {
    let builder = Builder::new(density, shape.clone(), k);
    let is_spline = shape.name().starts_with("spline");
    if is_spline { builder.regulariser(Roughness::default()) } else { builder }
}

/// Two overlapping kinds of positive whole numbers, in two groups that take turns row by row.
fn rows() -> (Dataset, Vec<usize>) {
    let random = &mut random(1);
    let load: Vec<f64> = (0..ROWS).map(|_| random.random_range(0.0..10.0)).collect();
    let share = |row: usize| (0.3 + 0.04 * load[row]) / (1.0 + ((150.0 - row as f64) / 60.0).exp());
    let kinds: Vec<usize> =
        (0..ROWS).map(|row| usize::from(random.random_bool(share(row)))).collect();
    let row = |&kind: &usize| {
        [(); 2].map(|()| (3.5 + 0.6 * kind as f64 + 0.2 * normal(random)).exp().round())
    };
    let data = Dataset::from_rows(kinds.iter().map(row)).unwrap();
    let data = data
        .with_times((0..ROWS).collect::<Vec<_>>())
        .unwrap()
        .with_covariate("load", load)
        .unwrap();
    (data.with_groups((0..ROWS).map(|row| ["A", "B"][row % 2])).unwrap(), kinds)
}

/// Each density, with rows that suit it.
fn densities(data: &Dataset) -> Vec<(AnyDensity, Dataset)> {
    let gaussian = |&structure| Gaussian::default().covariance(structure).into();
    let mut of_any_rows: Vec<AnyDensity> = Covariance::ALL.iter().map(gaussian).collect();
    of_any_rows.extend([
        StudentT::default().into(),
        Gamma::default().into(),
        Poisson::default().into(),
        NegativeBinomial::default().into(),
        Regression::default().on("load").on_time().into(),
        AnyDensity::default().with_noise(),
    ]);
    let classes = Categorical::new([["a", "b", "c"]]);
    let of_other_rows = [
        (Censored::default().into(), changed(data, |_, _, x| x.min(60.0))),
        (
            AnyDensity::default().times(classes, [1]),
            changed(data, |_, j, x| if j == 1 { (x / 25.0).floor().min(2.0) } else { x }),
        ),
        (Gaussian::default().into(), changed(data, blank_every_seventh)),
        (StudentT::default().into(), changed(data, blank_every_seventh)),
    ];
    of_any_rows.into_iter().map(|density| (density, data.clone())).chain(of_other_rows).collect()
}

fn blank_every_seventh(row: usize, j: usize, x: f64) -> f64 {
    if row % 7 == j { f64::NAN } else { x }
}

/// The rows, with each feature's value replaced by `cell(row, feature, value)`.
fn changed(data: &Dataset, cell: impl Fn(usize, usize, f64) -> f64) -> Dataset {
    let column = |j| data.feature(j).enumerate().map(|(row, x)| cell(row, j, x)).collect();
    let changed = Dataset::from_incomplete_columns(vec![column(0), column(1)]).unwrap();
    let changed = changed.with_times(data.times().unwrap()).unwrap();
    let changed = changed.with_covariate("load", data.covariate("load").unwrap()).unwrap();
    changed.with_groups(data.groups().unwrap()).unwrap()
}

#[test]
fn the_objective_never_falls_for_any_density_with_any_proportions() {
    for (density, data) in densities(&rows().0) {
        for shape in shapes() {
            let pair = format!("{density:?} with {}", shape.name());
            let fit = builder(density.clone(), &shape, 3).starts(1).max_iter(25).fit(&data);
            let fit = fit.unwrap_or_else(|error| panic!("{pair}: {error}"));
            let history = fit.objective_history();
            assert!(history.is_sorted_by(|a, b| *b >= a - 1e-11 * a.abs()), "{pair}: {history:?}");
            assert!(fit.objective() > history[0], "{pair}: {history:?}");
        }
    }
}

#[test]
fn each_passes_its_check() {
    for shape in shapes() {
        check::proportions_on(&shape, &rows().0)
            .unwrap_or_else(|fault| panic!("{shape:?}: {fault}"));
    }
    let spline = Spline::with_knots([0.0, 1.0, 5.0, 9.0]).unwrap();
    check::regulariser(&Roughness::new(2.0), &spline, 4, 0.0..=9.0).unwrap();
    check::regulariser(
        &Roughness::new(2.0),
        &ByGroup::new(spline).groups(["A", "B"]),
        3,
        0.0..=9.0,
    )
    .unwrap();
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 64, ..Config::default() })]

    #[test]
    fn gradients_equal_finite_differences(
        values in prop::collection::vec(-2.0..2.0f64, 16),
        t in 0.0..1.0f64,
        load in -5.0..15.0f64,
        group in 0..2u8,
    ) {
        const STEP: f64 = 1e-6;
        let (data, _) = rows();
        for mut shape in shapes() {
            shape.adapt(&data).unwrap();
            let input = |input: &Input| match input {
                Input::Time => t * ROWS as f64,
                Input::Group(_) => f64::from(group),
                _ => load,
            };
            let context: Vec<f64> = shape.context().iter().map(input).collect();
            let theta = &values[..shape.parameters().len()];
            let mut gradient = vec![f64::NAN; theta.len()];
            shape.ln_alpha_given(theta, t, &context, &mut gradient);
            for (j, slope) in gradient.iter().enumerate() {
                let moved = |step: f64| {
                    let mut theta = theta.to_vec();
                    theta[j] += step;
                    shape.ln_alpha_given(&theta, t, &context, &mut vec![0.0; theta.len()])
                };
                let difference = (moved(STEP) - moved(-STEP)) / (2.0 * STEP);
                prop_assert!((slope - difference).abs() < 1e-6, "{}, entry {j}", shape.name());
            }
        }
    }
}

#[test]
fn each_saves_and_gives_the_same_bits_on_any_number_of_threads() {
    let (data, _) = rows();
    for shape in shapes() {
        let builder = builder(AnyDensity::default(), &shape, 2).starts(2).max_iter(10);
        let [one, two] = [1, 2].map(|threads| builder.clone().threads(threads).fit(&data).unwrap());
        let json = one.to_json().unwrap();
        assert_eq!(json, two.to_json().unwrap());
        let loaded = AnyModel::from_json(&json).unwrap();
        assert_eq!(loaded.to_json().unwrap(), json);
        assert_eq!(loaded.ln_density(&data).unwrap(), one.ln_density(&data).unwrap());
        assert_close(&[loaded.log_likelihood_of(&data).unwrap()], &[one.log_likelihood()], 1e-8);
    }
}

#[test]
fn a_weight_equals_a_repeated_row() {
    let (data, kinds) = rows();
    let weights: Vec<usize> = (0..ROWS).map(|row| 1 + row % 3).collect();
    let copies: Vec<usize> = (0..ROWS).flat_map(|row| vec![row; weights[row]]).collect();
    let (weighted, repeated) =
        (data.clone().with_weights(weights).unwrap(), data.select_rows(&copies).unwrap());
    let repeated_kinds: Vec<usize> = copies.iter().map(|&row| kinds[row]).collect();
    // Where Q₁ is concave, the two fits cannot end at different optima.
    for shape in shapes().iter().filter(|shape| shape.is_linear()) {
        let builder = builder(AnyDensity::default(), shape, 2);
        let fit = |data, kinds| builder.clone().start_from_partition(kinds).fit(data).unwrap();
        assert_close(
            &[fit(&weighted, &kinds).bic()],
            &[fit(&repeated, &repeated_kinds).bic()],
            1e-2,
        );
    }
}

#[test]
fn drawn_rows_follow_the_proportions() {
    let (data, kinds) = rows();
    let many = data.select_rows(&(0..20 * ROWS).map(|row| row % ROWS).collect::<Vec<_>>()).unwrap();
    for shape in shapes() {
        let builder = builder(AnyDensity::default(), &shape, 2).start_from_partition(&kinds);
        let fit = builder.max_iter(10).fit(&data).unwrap();
        let (drawn, labels) = fit.sample_like(&many, 1).unwrap();
        // Under the model that drew them, labels less their posteriors are unrelated to any input.
        let posteriors = fit.posteriors(&drawn).unwrap();
        let inputs = |row: usize| {
            let (time, load) = (drawn.times().unwrap()[row], drawn.covariate("load").unwrap()[row]);
            [1.0, time / ROWS as f64, load / 10.0, drawn.groups().unwrap()[row] as f64]
        };
        let term =
            |row: usize, j: usize| inputs(row)[j] * (labels[row] as f64 - posteriors[(row, 1)]);
        let mean = |j| (0..labels.len()).map(|row| term(row, j)).sum::<f64>() / labels.len() as f64;
        assert_close(&[0, 1, 2, 3].map(mean), &[0.0; 4], 0.005);
    }
}
