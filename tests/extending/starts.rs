//! Starts of one's own, given starts, and criteria.

use mixseq::rand::RngCore;
use mixseq::select::{Criterion, ModelCriterion};
use mixseq::{
    AnyDensity, Constant, Dataset, Density, Fit, Initialiser, Proportions, SigmoidOnsets, Start,
    Warning, check,
};

use crate::support::*;

#[derive(Debug)]
struct Fixed(Vec<usize>);

impl Initialiser for Fixed {
    fn partition(&self, _: &Dataset, _: usize, _: &mut dyn RngCore) -> mixseq::Result<Vec<usize>> {
        Ok(self.0.clone())
    }
}

fn kinds<P>(fit: &Fit<AnyDensity, P>) -> Vec<&str> {
    fit.starts().iter().map(|start| start.kind).collect()
}

/// A wide clump and two narrow ones, and a partition from which EM cannot part the narrow ones.
fn clumps() -> (Dataset, Vec<usize>, Vec<usize>) {
    let random = &mut random(1);
    let labels: Vec<usize> = (0..300).map(|i| i / 100).collect();
    let rows = labels.iter().map(|&k| [[0.0, 30.0, 40.0][k] + [2.0, 1.0, 1.0][k] * normal(random)]);
    let data = Dataset::from_rows(rows).unwrap();
    let trap = (0..300).map(|i| if i < 100 { usize::from(data.row(i)[0] > 0.0) } else { 2 });
    let trap = trap.collect();
    (data, labels, trap)
}

#[test]
fn a_users_start_races_with_the_built_in_ones() {
    let (data, labels, trap) = clumps();
    let builder = gaussians(Constant, 3).refine(false);
    let best = builder.clone().start_from_partition(&labels).fit(&data).unwrap().log_likelihood();

    let won = builder.clone().starts(0).start(Fixed(trap.clone())).start(Fixed(labels));
    let lost = builder.starts(2).start(Fixed(trap));
    let (won, lost) = (won.fit(&data).unwrap(), lost.fit(&data).unwrap());
    assert_eq!((kinds(&won).len(), kinds(&lost).len(), kinds(&lost)[2]), (2, 3, "Fixed"));
    assert!(lost.starts()[2].objective.unwrap() < best - 10.0);
    assert_close(&[won.log_likelihood(), lost.log_likelihood()], &[best; 2], 1e-4);
}

#[test]
fn a_start_that_fails_is_recorded_and_the_rest_go_on() {
    let (data, ..) = clumps();
    let fit = gaussians(Constant, 3).starts(1).start(Fixed(vec![7; 300])).fit(&data).unwrap();
    let is_told = |warning: &Warning| matches!(warning, Warning::FailedStarts { count: 1, first } if first.contains("below K"));
    assert!(fit.warnings().iter().any(is_told));
}

#[test]
fn a_given_partition_honours_the_settings_of_the_search() {
    let (data, labels, trap) = clumps();
    let best = gaussians(Constant, 3).start_from_partition(labels).fit(&data).unwrap();
    let given = gaussians(Constant, 3).start_from_partition(trap);
    let alone = given.fit(&data).unwrap();
    assert_eq!(kinds(&alone), ["given"]);
    assert!(alone.log_likelihood() < best.log_likelihood() - 10.0);

    let raced = given.clone().starts(3).refine(false).fit(&data).unwrap();
    let seeded = given.clone().init(Start::KMeans).fit(&data).unwrap();
    let refined = given.refine(true).fit(&data).unwrap();
    assert_eq!([raced.n_starts(), seeded.n_starts(), refined.n_starts()], [3, 2, 1]);
    let found = [raced, seeded, refined].map(|fit| fit.log_likelihood());
    assert_close(&found, &[best.log_likelihood(); 3], 1e-4);
}

#[test]
fn a_warm_start_warns_of_onsets_outside_the_span_which_can_be_set() {
    let (data, labels) = two_stages(1000, 2, 1);
    let builder = gaussians(SigmoidOnsets, 2);
    let whole = builder.clone().start_from_partition(labels).fit(&data).unwrap();
    let late = data.select_rows(&Vec::from_iter(700..1000)).unwrap();
    let warm = builder.start_from(&whole).max_iter(1);
    let warning = Warning::StartOutsideSpan { clusters: vec![1] };

    let clamped = warm.fit(&late).unwrap();
    assert!(clamped.warnings().contains(&warning));
    assert_close(&clamped.tau(), &[700.0], 1e-9);

    let kept = warm.clone().span(0.0..=2000.0).fit(&late).unwrap();
    assert!(!kept.warnings().contains(&warning));
    assert_eq!(kept.span(), 0.0..=2000.0);
    assert_close(&kept.tau(), &whole.tau(), 1e-9);
    assert_refused(warm.span(0.0..=800.0).fit(&late), "cover the rows");
}

/// `price` for each parameter, less `reward` times ln L.
struct Priced {
    price: f64,
    reward: f64,
}

impl ModelCriterion for Priced {
    fn value<D: Density, P: Proportions>(&self, fit: &Fit<D, P>) -> mixseq::Result<f64> {
        Ok(self.price * fit.n_parameters() as f64 - self.reward * fit.log_likelihood())
    }
}

#[test]
fn a_users_criterion_drives_a_sweep_and_broken_ones_are_caught() {
    let sweep = gaussians(Constant, 1).starts(2).sweep(&clumps().0, 1..=5).unwrap();
    let priced = |price, reward| Priced { price, reward };
    let chosen = |price| sweep.best_by(&priced(price, 2.0)).unwrap().n_clusters();
    assert_eq!([chosen(1e6), chosen(300f64.ln())], [1, 3]);
    assert_eq!(sweep.warnings_by(&priced(-1e6, 2.0)).unwrap(), [Warning::BestAtEdge { k: 5 }]);
    assert_refused(sweep.best_by(&priced(f64::NAN, 2.0)), "a number for each fit");

    check::criterion(&Criterion::Bic, &sweep, 3).unwrap();
    assert_refused(check::criterion(&priced(-2.0, -2.0), &sweep, 3), "lower must be better");
    assert_refused(check::criterion(&priced(0.0, 2.0), &sweep, 3), "charge for parameters");
    assert_refused(check::criterion(&priced(f64::NAN, 2.0), &sweep, 3), "NaN");
}
