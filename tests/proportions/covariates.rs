//! Concomitant variables.

use mixseq::rand::Rng;
use mixseq::{AnyShape, Constant, Dataset, Logit, SigmoidOnsets, WithCovariates};

use crate::support::*;

fn loads() -> Dataset {
    let cells = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect();
    let rows: Vec<Vec<f64>> = LOADS.lines().skip(1).map(cells).collect();
    let column = |j: usize| rows.iter().map(|row| row[j]).collect::<Vec<_>>();
    let data = Dataset::from_columns(vec![column(3)]).unwrap().with_times(column(0)).unwrap();
    data.with_covariate("load", column(1)).unwrap().with_covariate("heat", column(2)).unwrap()
}

fn with(shape: impl Into<AnyShape>, covariates: &[&str]) -> WithCovariates<AnyShape> {
    WithCovariates::new(shape.into(), covariates.iter().copied())
}

#[test]
fn logits_agree_with_flexmix() {
    let cases = [
        ("load", with(Constant, &["load"])),
        ("load,heat", with(Constant, &["load", "heat"])),
        ("load,heat,time", with(Logit, &["load", "heat"])),
    ];
    for (name, shape) in cases {
        let (fit, expected) = (gaussians(shape, 3).fit(&loads()).unwrap(), flexmix(name));
        assert_close(
            &[fit.log_likelihood()],
            &[expected["log_likelihood"].as_f64().unwrap()],
            1e-3,
        );
        assert_eq!(fit.n_parameters(), expected["n_parameters"]);

        let (means, mut order) = (means(&fit).concat(), [0, 1, 2]);
        order.sort_by(|&a, &b| means[a].total_cmp(&means[b]));
        let list = |key: &str| serde_json::from_value::<Vec<f64>>(expected[key].clone()).unwrap();
        let effect = |cluster| fit.parameters().get("effect_load", cluster).unwrap_or(0.0);
        assert_close(&order.map(|cluster| means[cluster]), &list("means"), 2e-3);
        assert_close(
            &order.map(|it| effect(it) - effect(order[0])),
            &list("effects_of_load"),
            2e-4,
        );
    }
}

#[test]
fn a_covariates_unit_and_origin_do_not_change_a_fit() {
    let data = loads();
    let strain: Vec<f64> =
        data.covariate("load").unwrap().iter().map(|z| 1e-3 + 1e-9 * z).collect();
    let data = data.with_covariate("strain", strain).unwrap();
    let fit = |name| gaussians(with(Constant, &[name]), 3).starts(2).fit(&data).unwrap();
    let (by_load, by_strain) = (fit("load"), fit("strain"));
    assert_close(&[by_strain.log_likelihood()], &[by_load.log_likelihood()], 1e-5);
    let effect = |fit: &AnyFit, name| fit.parameters().get(name, 1).unwrap();
    assert_close(
        &[1e-9 * effect(&by_strain, "effect_strain")],
        &[effect(&by_load, "effect_load")],
        1e-5,
    );
}

#[test]
fn an_onset_whose_level_follows_the_load_is_recovered_within_its_errors() {
    let (tau, effect, random) = (1000.0, 0.08, &mut random(1));
    let load: Vec<f64> = (0..3000).map(|_| random.random_range(0.0..40.0)).collect();
    let share = |time: f64, load: f64| {
        let alpha = (effect * (load - 20.0)).exp() / (1.0 + (-0.02 * (time - tau)).exp());
        alpha / (1.0 + alpha)
    };
    let kinds: Vec<usize> =
        (0..3000).map(|i| usize::from(random.random_bool(share(i as f64, load[i])))).collect();
    let mean_load = load.iter().sum::<f64>() / 3000.0;
    let data = clouds(&kinds, 2).with_covariate("load", load).unwrap();

    let fit = gaussians(with(SigmoidOnsets, &["load"]), 2).starts(3).fit(&data).unwrap();
    let errors = fit.standard_errors(&data, 0.999).unwrap();
    let ln_beta = effect * (mean_load - 20.0);
    let truths = [("ln_beta", ln_beta, 0.6), ("tau", tau, 300.0), ("effect_load", effect, 0.05)];
    for (name, truth, widest) in truths {
        let (low, high) = errors.get(name, 1).unwrap().interval.unwrap();
        assert!(low < truth && truth < high && high - low < widest, "{name}: {low} to {high}");
    }
    let level = fit.beta()[0]
        * (fit.parameters().get("effect_load", 1).unwrap() * (35.0 - mean_load)).exp();
    let alpha = level / (1.0 + (-fit.gamma()[0] * (1050.0 - fit.tau()[0])).exp());
    let at_load = fit.at_covariate("load", 35.0).unwrap();
    assert_close(&at_load.proportions_at(1050.0)[1..], &[alpha / (1.0 + alpha)], 1e-9);
}

#[test]
fn a_covariate_that_is_absent_constant_or_repeated_is_refused() {
    let data = loads().with_covariate("gain", [40.0; 500]).unwrap();
    let fit = |names: &[&str]| gaussians(with(Constant, names), 2).fit(&data);
    assert_refused(fit(&["strain"]), "no covariate `strain`");
    assert_refused(fit(&["gain"]), "`gain` is the same in every row");
    assert_refused(fit(&["load", "load"]), "`load` is repeated");
}
