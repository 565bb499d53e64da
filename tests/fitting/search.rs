//! Starts, the search among them, and the sweep over K.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};

use mixseq::density::StudentTComponent;
use mixseq::proportion::Parameters;
use mixseq::rand::Rng;
use mixseq::select::Criterion;
use mixseq::{
    Builder, Constant, Dataset, Density, Error, Gaussian, MixtureModel, Preprocess, Progress,
    Regulariser, SigmoidOnsets, Start, StopReason, StudentT, Warning, paper,
};

use crate::support::*;

fn even_times(n: usize) -> Vec<f64> {
    (0..n).map(|i| i as f64 / n as f64).collect()
}

/// The default search must do as well as EM that is told the true clusters.
#[track_caller]
fn assert_as_good_as_the_truth<D: Density + Default>(
    components: Vec<D::Component>,
    onsets: &[[f64; 3]],
    seed: u64,
) {
    let truth = MixtureModel::<D, SigmoidOnsets>::new(4, components, onsets, 0.0..=1.0).unwrap();
    let (data, labels) = truth.sample(&even_times(4000), seed).unwrap();
    let builder = MixtureModel::<D, SigmoidOnsets>::builder(truth.n_clusters());
    let (found, told) =
        (builder.fit(&data).unwrap(), builder.start_from_partition(labels).fit(&data).unwrap());
    assert!(found.log_likelihood() > told.log_likelihood() - 1.0, "seed {seed}\n{found}\n{told}");
    assert!(found.appears()[1..].is_sorted());
}

#[test]
fn the_search_finds_overlapping_gradual_rare_and_heavy_tailed_clusters() {
    let onsets = |gamma: f64, growth: f64| {
        [1, 2, 3, 4].map(|k| SigmoidOnsets::onset(growth.powi(k), gamma, f64::from(k) / 5.0))
    };
    for seed in 0..3 {
        let components = |spread| random_components(5, 4, spread, &mut random(seed));
        assert_as_good_as_the_truth::<Gaussian>(components(1.1), &onsets(80.0, 1.2), seed);
        assert_as_good_as_the_truth::<Gaussian>(components(1.5), &onsets(10.0, 2.0), seed);
        let mut rare = onsets(80.0, 1.2);
        rare[3] = SigmoidOnsets::onset(0.8, 200.0, 0.92);
        assert_as_good_as_the_truth::<Gaussian>(components(1.8), &rare, seed);
        let heavy =
            components(2.0).into_iter().map(|shape| StudentTComponent::new(shape, 3.0).unwrap());
        assert_as_good_as_the_truth::<StudentT>(heavy.collect(), &onsets(80.0, 1.2), seed);
    }
}

#[test]
fn without_time_structure_sigmoids_do_no_worse_than_constants() {
    for seed in 0..6 {
        let (random, k) = (&mut random(seed), 2 + seed as usize % 4);
        let levels: Vec<[f64; 1]> = (1..k).map(|_| [random.random_range(-1.5..1.5)]).collect();
        let truth = MixtureModel::<Gaussian, Constant>::new(
            3,
            random_components(k, 3, 2.0, random),
            &levels,
            0.0..=1.0,
        )
        .unwrap();
        let (data, _) = truth.sample(&even_times(2000), seed).unwrap();
        let constant = MixtureModel::<Gaussian, Constant>::fit(&data, k).unwrap();
        assert!(Gmmseq::fit(&data, k).unwrap().log_likelihood() > constant.log_likelihood() - 1.0);
        assert!(constant.shares().is_sorted_by(|a, b| a >= b));
    }
}

#[test]
fn each_kind_of_start_works_and_ignores_units() {
    let (data, labels) = paper::draw(2);
    let stretched =
        Rows::of(&data, &labels).map_rows(|x| vec![1024.0 * x[0], x[1] / 1024.0]).data();
    for start in [Start::Mixture, Start::KMeans, Start::Blocks, Start::Segments] {
        let builder = Gmmseq::builder(4).init(start).starts(3);
        let fit = builder.fit(&data).unwrap();
        assert!(
            fit.starts().len() == 3
                && fit.starts().iter().all(|record| record.kind == start.name())
        );
        assert!(
            fit.log_likelihood() > paper::model().log_likelihood_of(&data).unwrap(),
            "{start:?}"
        );
        assert_eq!(fit.winner().objective, Some(fit.objective()));
        assert_close(
            &builder.fit(&stretched).unwrap().history()[..1],
            &fit.history()[..1],
            1e-4,
            0.0,
        );
    }
}

#[test]
fn the_number_of_threads_changes_no_bit() {
    // Enough rows for the search to take a subsample.
    let (data, _) = paper::model()
        .sample(&even_times(40_000).iter().map(|t| 3000.0 * t).collect::<Vec<_>>(), 1)
        .unwrap();
    let fit = |threads| {
        MixtureModel::<StudentT, SigmoidOnsets>::builder(4)
            .starts(4)
            .threads(threads)
            .fit(&data)
            .unwrap()
    };
    let one = fit(1);
    assert_close(&one.tau(), &paper::model().tau(), 30.0, 0.0);
    for other in [fit(2), fit(5)] {
        assert_eq!(
            (other.to_json().unwrap(), other.history(), other.starts()),
            (one.to_json().unwrap(), one.history(), one.starts())
        );
    }
}

/// Fails on the calls in its range.
#[derive(Debug)]
struct FailsOnCall(AtomicUsize, std::ops::Range<usize>);

impl Regulariser for FailsOnCall {
    fn penalty(&self, _: &Parameters<'_>, _: &mut [f64]) -> mixseq::Result<f64> {
        if self.1.contains(&self.0.fetch_add(1, Ordering::Relaxed)) {
            Err(Error::Numerical("no luck".into()))
        } else {
            Ok(0.0)
        }
    }
}

#[test]
fn a_failed_start_is_recorded_and_the_rest_go_on() {
    // With constant proportions and one thread, the calls come in a fixed order; the first is the check of the settings.
    let (data, _) = paper::draw(1);
    let fit = |calls| {
        Builder::new(Gaussian::default(), Constant, 4)
            .init(Start::KMeans)
            .starts(3)
            .threads(1)
            .regulariser(FailsOnCall(AtomicUsize::new(0), calls))
            .fit(&data)
    };
    let some_failed = (1..400)
        .step_by(7)
        .filter_map(|call| fit(call..call + 20).ok())
        .find(|fit| fit.starts().iter().any(|start| start.error.is_some()))
        .unwrap();
    assert!(some_failed.winner().error.is_none());
    assert!(some_failed.warnings().iter().any(
        |warning| matches!(warning, Warning::FailedStarts { first, .. } if first == "no luck")
    ));
    assert!(matches!(fit(1..usize::MAX), Err(Error::AllStartsFailed { starts: 3, .. })));
}

#[test]
fn an_observer_can_stop_the_fit() {
    let stop = |progress: &Progress| {
        if progress.iteration >= 3 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let fit = Gmmseq::builder(4).observer(stop).fit(&paper::draw(1).0).unwrap();
    assert!(
        fit.stop() == StopReason::Interrupted
            && fit.iterations() <= 3
            && fit.log_likelihood().is_finite()
    );
}

#[test]
fn a_sweep_finds_k_and_the_onsets() {
    let (data, expected) = oracle("paper_toy.csv");
    let sweep = Gmmseq::builder(1).sweep(&data, 3..=6).unwrap();
    for criterion in [Criterion::Bic, Criterion::Icl] {
        assert_eq!((sweep.best(criterion).n_clusters(), sweep.warnings(criterion)), (4, vec![]));
    }
    assert!(sweep.fits().is_sorted_by_key(|fit| fit.log_likelihood()));
    let onsets: Vec<f64> =
        sweep.onsets(sweep.default_window()).unwrap().iter().map(|onset| onset.time).collect();
    assert_close(&onsets, &numbers(&expected["sigmoid_onsets_k4"]["handovers"]), 21.0, 0.0);
}

#[test]
fn a_sweep_warns_of_an_edge_and_of_correlated_rows() {
    let random = &mut random(1);
    let data = Dataset::from_rows((0..2000).map(|i| [normal(random) + f64::from(i / 700) * 9.0]))
        .unwrap()
        .with_times(even_times(2000))
        .unwrap();
    let builder = Gmmseq::builder(1).starts(2);
    assert_eq!(
        builder.sweep(&data, 1..=2).unwrap().warnings(Criterion::Bic),
        [Warning::BestAtEdge { k: 2 }]
    );
    let smoothed = builder
        .preprocess(Preprocess::default().median(31))
        .sweep(&data, 2..=4)
        .unwrap()
        .warnings(Criterion::Bic);
    assert!(smoothed.iter().any(|warning| matches!(warning, Warning::CorrelatedRows { .. })));
}
