//! Smooth proportions and their penalty.

use mixseq::nalgebra::{DMatrix, DVector};
use mixseq::rand::Rng;
use mixseq::{AnyModel, Constant, Dataset, Proportions, Roughness, SigmoidOnsets, Spline};

use crate::support::*;

fn turns(rows: usize, each: usize) -> Vec<usize> {
    (0..rows).map(|row| row / each % 2).collect()
}

fn smooth_fit(spline: Spline, lambda: f64, data: &Dataset) -> AnyFit {
    gaussians(spline, 2).regulariser(Roughness::new(lambda)).starts(2).fit(data).unwrap()
}

fn handover_times(fit: &AnyFit) -> Vec<f64> {
    fit.handovers().iter().map(|handover| handover.time).collect()
}

/// B-spline `j` on the full list of knots, by its recursive definition.
fn b_spline(knots: &[f64], j: usize, degree: usize, t: f64) -> f64 {
    if degree == 0 {
        return f64::from(knots[j] <= t && t < knots[j + 1]);
    }
    let ramp = |j: usize| {
        let width = knots[j + degree] - knots[j];
        if width > 0.0 { (t - knots[j]) / width } else { 0.0 }
    };
    ramp(j) * b_spline(knots, j, degree - 1, t)
        + (1.0 - ramp(j + 1)) * b_spline(knots, j + 1, degree - 1, t)
}

/// All the cubic B-splines on `knots`, at `t` or just within the nearer end.
fn naive_basis(knots: &[f64], t: f64) -> Vec<f64> {
    let (first, last) = (knots[0], knots[knots.len() - 1]);
    let full = [&[first; 3], knots, &[last; 3]].concat();
    (0..knots.len() + 2).map(|j| b_spline(&full, j, 3, t.clamp(first, last.next_down()))).collect()
}

#[test]
fn the_basis_is_that_of_the_definition() {
    for knots in [&[2.0, 5.0][..], &[-3.0, 0.0, 0.5, 4.0, 4.1, 9.0]] {
        let spline = Spline::with_knots(knots).unwrap();
        for t in (-40..100).map(|i| f64::from(i) / 10.0) {
            let mut basis = vec![f64::NAN; knots.len() + 2];
            spline.ln_alpha_given(&vec![0.0; basis.len()], 0.0, &[t], &mut basis);
            assert_close(&basis, &naive_basis(knots, t), 1e-12);
        }
    }
}

#[test]
fn every_turn_of_two_kinds_is_found() {
    let builder = gaussians(Spline::default(), 2).regulariser(Roughness::default());
    let fit = builder.fit(&clouds(&turns(8000, 1000), 1)).unwrap();
    let truth: Vec<f64> = (1..8).map(|turn| 1000.0 * f64::from(turn)).collect();
    assert_close(&handover_times(&fit), &truth, 40.0);
}

#[test]
fn a_pause_takes_no_knots() {
    let pause = |row: usize| if row >= 750 { 2_592_000.0 } else { 0.0 };
    let times: Vec<f64> = (0..1500).map(|row| row as f64 + pause(row)).collect();
    let data = clouds(&turns(1500, 300), 1).with_times(&times).unwrap();
    let truth = [300, 600, 900, 1200].map(|row| times[row]);
    assert_close(&handover_times(&smooth_fit(Spline::default(), 0.5, &data)), &truth, 15.0);
}

#[test]
fn the_objective_and_the_effective_parameters_are_the_naive_formulas() {
    let (lambda, random) = (3.0, &mut random(1));
    let share = |row: usize| 0.5 + 0.4 * (row as f64 / 100.0).sin();
    let kinds: Vec<usize> =
        (0..600).map(|row| usize::from(random.random_bool(share(row)))).collect();
    let knots = [0.0, 100.0, 250.0, 300.0, 450.0, 599.0];
    let fit = smooth_fit(Spline::with_knots(knots).unwrap(), lambda, &clouds(&kinds, 2));

    let m = knots.len() + 2;
    let c = DVector::from_fn(m, |j, _| fit.parameters().get(&format!("c{}", j + 1), 1).unwrap());
    let steps = DMatrix::from_fn(m - 1, m, |i, j| f64::from(j == i + 1) - f64::from(j == i));
    // With two clusters, each step lies half of itself from the mean.
    let penalty = lambda / 2.0 * (&steps * c).norm_squared();
    assert_close(&[fit.log_likelihood() - fit.objective()], &[penalty], 1e-8);

    let mut fisher = DMatrix::zeros(m, m);
    for t in (0..600).map(f64::from) {
        let (basis, pi) = (DVector::from_vec(naive_basis(&knots, t)), fit.proportions_at(t));
        fisher += pi[0] * pi[1] * &basis * basis.transpose();
    }
    let penalised = &fisher + lambda * steps.transpose() * &steps;
    let p = 10.0 + (penalised.try_inverse().unwrap() * fisher).trace();
    assert_eq!(fit.n_parameters(), 10 + m);
    assert_close(&[fit.effective_parameters()], &[p], 1e-6);
    let criteria = [2.0, 600f64.ln()].map(|cost| cost * p - 2.0 * fit.log_likelihood());
    assert_close(&[fit.aic(), fit.bic()], &criteria, 1e-5);
}

#[test]
fn a_strong_penalty_leaves_constant_proportions() {
    let data = clouds(&turns(500, 100), 1);
    let (stiff, constant) =
        (smooth_fit(Spline::new(8), 1e8, &data), gaussians(Constant, 2).fit(&data).unwrap());
    assert_close(&[stiff.bic()], &[constant.bic()], 1e-2);
}

#[test]
fn bad_settings_and_damaged_files_are_refused() {
    let data = clouds(&turns(200, 50), 1);
    assert_refused(gaussians(Spline::new(0), 2).fit(&data), "spline intervals");
    assert_refused(gaussians(Spline::new(usize::MAX), 2).fit(&data), "spline intervals");
    assert_refused(
        gaussians(Spline::new(4), 2).regulariser(Roughness::new(-1.0)).fit(&data),
        "roughness",
    );
    assert_refused(
        gaussians(SigmoidOnsets, 2).regulariser(Roughness::default()).fit(&data),
        "a spline",
    );
    assert_refused(Spline::with_knots([0.0, 2.0, 1.0]), "rising");

    let json = smooth_fit(Spline::new(2), 1.0, &data).to_json().unwrap();
    for knots in [vec![], vec![0.0, 199.0], vec![199.0, 100.0, 0.0]] {
        let mut saved: serde_json::Value = serde_json::from_str(&json).unwrap();
        saved["proportions"]["settings"]["knots"] = knots.into();
        assert_refused(AnyModel::from_json(&saved.to_string()), "save");
    }
}
