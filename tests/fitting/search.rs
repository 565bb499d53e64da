//! Starts, the search among them, and the sweep over K.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};

use mixseq::density::StudentTComponent;
use mixseq::metrics::adjusted_rand_index;
use mixseq::proportion::Parameters;
use mixseq::rand::Rng;
use mixseq::select::Criterion;
use mixseq::{
    Builder, Constant, Covariance, Dataset, Density, Error, Gaussian, MixtureModel, Preprocess,
    Progress, Regulariser, SigmoidOnsets, Start, StopReason, StudentT, Warning, paper,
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
fn racing_runs_never_fall_and_are_exact_where_times_come_in_eights() {
    let onsets = [1, 2, 3].map(|k| SigmoidOnsets::onset(30f64.powi(k), 60.0, f64::from(k) / 4.0));
    let components = random_components(4, 6, 3.0, &mut random(1));
    let truth = Gmmseq::new(6, components, &onsets, 0.0..=1.0).unwrap();
    let times: Vec<f64> = even_times(275).into_iter().flat_map(|time| [time; 8]).collect();
    let (data, _) = truth.sample(&times, 1).unwrap();
    for form in [Covariance::Full, Covariance::Tied, Covariance::Diagonal] {
        let (sender, receiver) = mpsc::channel();
        let record = move |progress: &Progress| {
            sender.send(*progress).unwrap();
            ControlFlow::Continue(())
        };
        let builder = Builder::new(Gaussian::default().covariance(form), SigmoidOnsets, 4);
        builder.observer(record).fit(&data).unwrap();

        let (finish, race): (Vec<Progress>, Vec<_>) =
            receiver.try_iter().partition(|it| it.finishing);
        let mut reached = HashMap::new();
        for Progress { start, objective, .. } in race {
            let before = reached.insert(start, objective).unwrap_or(f64::MIN);
            assert!(objective >= before - 1e-9 * before.abs(), "{before} fell to {objective}");
        }
        // The finish begins with an exact E-step at the winner's parameters.
        assert_eq!(finish[0].iteration, 1);
        assert_close(&[reached[&finish[0].start]], &[finish[0].objective], 0.0, 1e-9);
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

/// Fails once each time that it is armed.
#[derive(Debug)]
struct Tripwire(Arc<AtomicBool>);

impl Regulariser for Tripwire {
    fn penalty(&self, _: &Parameters<'_>, _: &mut [f64]) -> mixseq::Result<f64> {
        let armed = self.0.swap(false, Ordering::Relaxed);
        if armed { Err(Error::Numerical("no luck".into())) } else { Ok(0.0) }
    }
}

#[test]
fn a_failed_start_is_recorded_and_the_rest_go_on() {
    let (data, _) = paper::draw(1);
    // On one thread, the call that follows an iteration comes from the same start's next E-step.
    let fit = |doomed: std::ops::Range<usize>| {
        let armed = Arc::new(AtomicBool::new(false));
        let builder =
            Builder::new(Gaussian::default(), Constant, 4).regulariser(Tripwire(armed.clone()));
        let arm = move |progress: &Progress| {
            armed.store(doomed.contains(&progress.start), Ordering::Relaxed);
            ControlFlow::Continue(())
        };
        builder.init(Start::KMeans).starts(3).threads(1).observer(arm).fit(&data)
    };
    let survivor = fit(0..2).unwrap();
    let failed: Vec<bool> = survivor.starts().iter().map(|start| start.error.is_some()).collect();
    assert_eq!(failed, [true, true, false]);
    assert!(survivor.winner().error.is_none());
    assert!(
        matches!(survivor.warnings(), [Warning::FailedStarts { count: 2, first }] if first.contains("no luck"))
    );
    assert!(matches!(fit(0..3), Err(Error::AllStartsFailed { starts: 3, .. })));
}

#[test]
fn clusters_narrower_than_the_ridge_are_found_and_coarse_values_make_no_cluster() {
    for seed in 0..4 {
        // Tones: two features are all but fixed by the cluster, and one repeats another.
        let (staged, random) = (Rows::staged(900, 2, seed), &mut random(seed));
        let mut labels = staged.labels.iter();
        let tones = staged.map_rows(|x| {
            let k = *labels.next().unwrap() as f64;
            let [pitch, centroid] =
                [k, k * k].map(|centre| centre + 4e-4 * (k + 1.0) * normal(random));
            vec![x[0], x[1], 3.0 * x[0], pitch, centroid]
        });
        // A count that says nothing of the cluster.
        let counted = staged.map_rows(|x| vec![x[0], x[1], f64::from(random.random_range(0..4))]);
        for (rows, warns) in [(tones, true), (counted, false)] {
            let fit = Gmmseq::builder(3).seed(seed).fit(&rows.data()).unwrap();
            let index = adjusted_rand_index(&rows.labels, &fit.labels(&rows.data()).unwrap());
            assert!(index.unwrap() > 0.9, "seed {seed}\n{fit}");
            assert_eq!(fit.warnings().contains(&Warning::FlatFeatures), warns);
        }
    }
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
        builder.sweep(&data, 1..=3).unwrap().warnings(Criterion::Bic),
        [Warning::BestAtEdge { k: 3 }]
    );
    let smoothed = builder
        .preprocess(Preprocess::default().median(31))
        .sweep(&data, 2..=4)
        .unwrap()
        .warnings(Criterion::Bic);
    assert!(smoothed.iter().any(|warning| matches!(warning, Warning::CorrelatedRows { .. })));
}
