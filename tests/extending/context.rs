//! Times, covariates and groups reach the parts, in every use of a model.

use std::sync::{Arc, Mutex};

use mixseq::nalgebra::DVector;
use mixseq::rand::Rng;
use mixseq::{
    AnyDensity, Builder, Dataset, MixtureModel, Objective, Optimiser, Proportions, Separate, check,
};
use proptest::prelude::{prop, prop_assert, proptest};
use proptest::test_runner::{Config, RngSeed};

use crate::parts::{LoadedOnsets, OnsetsByGroup, Regression};
use crate::support::*;

type Loaded = MixtureModel<Separate<Regression>, LoadedOnsets>;

pub const CLUSTERS: [[f64; 3]; 2] = [[0.0, 1.0, 0.25], [4.0, -0.5, 0.5]];
const LN_BETA: f64 = 0.5;
const GAMMA: f64 = 0.02;
pub const TAU: f64 = 1000.0;
pub const EFFECT: f64 = 1.5;
const SPAN: f64 = 3000.0;

fn truth() -> Loaded {
    let clusters = CLUSTERS.map(|cluster| Regression(vec![cluster])).to_vec();
    Loaded::new(1, clusters, &[[LN_BETA, GAMMA.ln(), TAU, EFFECT]], 0.0..=SPAN).unwrap()
}

fn true_share(time: f64, load: f64) -> f64 {
    let alpha = (LN_BETA + EFFECT * load).exp() / (1.0 + (-GAMMA * (time - TAU)).exp());
    alpha / (1.0 + alpha)
}

/// Rows of the true model, drawn without the library.
pub fn loaded_rows(n: usize, seed: u64) -> (Dataset, Vec<usize>) {
    let random = &mut random(seed);
    let times: Vec<f64> = (0..n).map(|i| SPAN * i as f64 / n as f64).collect();
    let loads: Vec<f64> = (0..n).map(|_| random.random_range(-1.0..1.0)).collect();
    let labels: Vec<usize> =
        (0..n).map(|i| usize::from(random.random_bool(true_share(times[i], loads[i])))).collect();
    let row = |i: usize| {
        let [a, b, v] = CLUSTERS[labels[i]];
        [a + b * loads[i] + v.sqrt() * normal(random)]
    };
    let data = Dataset::from_rows((0..n).map(row)).unwrap().with_times(times).unwrap();
    (data.with_covariate("load", loads).unwrap(), labels)
}

/// Two specimens, row about, whose second cluster sets in at 300 and at 700.
pub fn specimens(seed: u64) -> (Dataset, Vec<usize>) {
    let random = &mut random(seed);
    let times: Vec<f64> = (0..2000).map(|i| f64::from(i / 2)).collect();
    let has_begun = |i: usize| times[i] > [300.0, 700.0][i % 2];
    let labels: Vec<usize> =
        (0..2000).map(|i| usize::from(has_begun(i) && random.random_bool(0.7))).collect();
    let rows = labels.iter().map(|&k| [5.0 * k as f64 + normal(random)]);
    let data = Dataset::from_rows(rows).unwrap().with_times(&times).unwrap();
    (data.with_groups((0..2000).map(|i| ["a", "b"][i % 2])).unwrap(), labels)
}

#[test]
fn parts_with_a_context_pass_their_checks() -> Result<(), check::Fault> {
    check::density(&Separate::<Regression>::default(), &loaded_rows(500, 1).0)?;
    check::proportions(&LoadedOnsets)?;
    check::proportions_on(&OnsetsByGroup::default(), &specimens(1).0)
}

#[test]
fn the_log_density_is_the_naive_formulas_before_and_after_saving() {
    let (data, _) = loaded_rows(300, 1);
    let naive = |i: usize| {
        let (x, load) = (data.row(i)[0], data.covariate("load").unwrap()[i]);
        let f = CLUSTERS.map(|[a, b, v]| ln_normal(x, a + b * load, v).exp());
        let share = true_share(data.times().unwrap()[i], load);
        ((1.0 - share) * f[0] + share * f[1]).ln()
    };
    let expected: Vec<f64> = (0..300).map(naive).collect();
    for model in [truth(), Loaded::from_json(&truth().to_json().unwrap()).unwrap()] {
        assert_close(&model.ln_density(&data).unwrap(), &expected, 1e-9);
    }
    let at_load = truth().at_covariate("load", -0.8).unwrap();
    assert_close(&at_load.proportions_at(1100.0)[1..], &[true_share(1100.0, -0.8)], 1e-12);
}

#[test]
fn drawn_rows_follow_their_context() {
    let (like, _) = loaded_rows(4000, 1);
    let (drawn, labels) = truth().sample_like(&like, 1).unwrap();
    let (times, loads) = (drawn.times().unwrap(), drawn.covariate("load").unwrap());
    assert_eq!((Some(times), Some(loads)), (like.times(), like.covariate("load")));
    // Under the truth each of these has a mean of 0, and under a model that ignores the load, not.
    let mean = |term: &dyn Fn(usize) -> f64| (0..4000).map(term).sum::<f64>() / 4000.0;
    let of_labels = mean(&|i| loads[i] * (labels[i] as f64 - true_share(times[i], loads[i])));
    let of_features = mean(&|i| {
        let [a, b, _] = CLUSTERS[labels[i]];
        loads[i] * (drawn.row(i)[0] - a - b * loads[i])
    });
    assert_close(&[of_labels, of_features], &[0.0, 0.0], 0.02);
}

#[test]
fn a_fit_recovers_the_effects_of_a_covariate_within_its_errors() {
    let (data, _) = loaded_rows(3000, 2);
    let fit = Loaded::builder(2).starts(3).fit(&data).unwrap();
    for (found, known) in fit.components().iter().zip(CLUSTERS) {
        assert_close(&found.0[0], &known, 0.12);
    }
    let errors = fit.standard_errors(&data, 0.999).unwrap();
    for (name, known) in [("effect", EFFECT), ("tau", TAU), ("ln_beta", LN_BETA)] {
        let (low, high) = errors.get(name, 1).unwrap().interval.unwrap();
        assert!((low..high).contains(&known), "{name}: {low} to {high}");
    }
    // With clusters this far apart, the error is nearly that of a logistic regression.
    let (times, loads) = (data.times().unwrap(), data.covariate("load").unwrap());
    let information = |i: usize| {
        let share = true_share(times[i], loads[i]);
        share * (1.0 - share) * loads[i].powi(2)
    };
    let expected = (0..3000).map(information).sum::<f64>().sqrt().recip();
    let found = errors.get("effect", 1).unwrap().standard_error.unwrap();
    assert_close(&[found / expected], &[1.0], 0.15);
}

#[test]
fn each_group_has_its_own_onset_under_a_name_made_at_run_time() {
    let (data, _) = specimens(1);
    let fit = gaussians(OnsetsByGroup::default(), 2).starts(3).fit(&data).unwrap();
    let model = MixtureModel::<AnyDensity, OnsetsByGroup>::from_json(&fit.to_json().unwrap());
    let model = model.unwrap();
    for (group, onset) in [("a", 300.0), ("b", 700.0)] {
        let tau = model.parameters().get(&format!("tau[{group}]"), 1).unwrap();
        assert_close(&[tau, model.in_group(group).unwrap().appears()[1]], &[onset; 2], 10.0);
    }

    // Groups go by name, in whatever order new rows bring them.
    let rows = [1001, 1000];
    let reordered = Dataset::from_rows(rows.map(|i| data.row(i))).unwrap();
    let reordered = reordered.with_times([500.0; 2]).unwrap();
    let all = model.ln_density(&data).unwrap();
    let found = model.ln_density(&reordered.clone().with_groups(["b", "a"]).unwrap()).unwrap();
    assert_close(&found, &rows.map(|i| all[i]), 1e-12);
    assert_refused(model.ln_density(&reordered), "no groups");
    assert_refused(model.ln_density(&reordered.with_groups(["b", "c"]).unwrap()), "`c`");
}

#[test]
fn rows_without_the_context_are_refused() {
    let (bare, _) = two_stages(100, 1, 1);
    assert_refused(Loaded::fit(&bare, 2), "no covariate `load`");
    assert_refused(truth().labels(&bare), "no covariate `load`");
    assert_refused(truth().sample(&[1.0], 1), "no covariate `load`");
    assert_refused(bare.clone().with_covariate("load", [1.0]), "100");
    assert_refused(bare.with_covariate("load", [f64::NAN; 100]), "load");
}

/// An optimiser that only measures how far the gradient is from finite differences, near its start.
#[derive(Debug)]
struct Differences {
    shifts: Vec<f64>,
    errors: Arc<Mutex<Vec<f64>>>,
}

impl Optimiser for Differences {
    fn improve(&self, q1: &dyn Objective, start: &DVector<f64>, _: &mut Vec<f64>) -> DVector<f64> {
        let theta = start.map_with_location(|j, _, x| x.clamp(-4.0, 4.0) + self.shifts[j]);
        for (j, analytic) in q1.gradient(&theta).iter().enumerate() {
            let moved = |h| theta.map_with_location(|i, _, x| if i == j { x + h } else { x });
            let numeric = (q1.value(&moved(1e-6)) - q1.value(&moved(-1e-6))) / 2e-6;
            self.errors.lock().unwrap().push((analytic - numeric).abs() / (10.0 + numeric.abs()));
        }
        start.clone()
    }
}

fn gradient_errors(
    builder: Builder<AnyDensity, impl Proportions + Clone>,
    (data, labels): (Dataset, Vec<usize>),
    shifts: &[f64],
) -> Vec<f64> {
    let errors = Arc::default();
    let optimiser = Differences { shifts: shifts.to_vec(), errors: Arc::clone(&errors) };
    builder.optimiser(optimiser).start_from_partition(labels).max_iter(1).fit(&data).unwrap();
    errors.lock().unwrap().clone()
}

proptest! {
    #![proptest_config(Config { cases: 16, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn gradients_with_a_context_match_finite_differences(seed: u64, shifts in prop::collection::vec(-0.3..0.3f64, 4)) {
        let by_load = gradient_errors(gaussians(LoadedOnsets, 2), loaded_rows(300, seed), &shifts);
        let by_group = gradient_errors(gaussians(OnsetsByGroup::default(), 2), specimens(seed), &shifts);
        for errors in [by_load, by_group] {
            prop_assert!(errors.len() == 4 && errors.iter().all(|&error| error < 1e-5), "{errors:?}");
        }
    }

    #[test]
    fn a_regression_ends_where_the_likelihood_is_flat(seed: u64, k in 0..2usize, at in 0..3usize) {
        let (data, labels) = loaded_rows(400, seed);
        let fit = Loaded::builder(2).start_from_partition(labels).tol(1e-14).fit(&data).unwrap();
        let theta: Vec<f64> = (0..4).map(|at| fit.parameters()[at]).collect();
        let moved = |h: f64| {
            let mut components = fit.components().to_vec();
            components[k].0[0][at] += h;
            Loaded::new(1, components, &[&theta], fit.span()).unwrap().log_likelihood_of(&data).unwrap()
        };
        prop_assert!(((moved(1e-5) - moved(-1e-5)) / 2e-5).abs() < 1e-3);
    }
}
