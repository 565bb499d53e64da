//! Groups that share their densities.

use mixseq::onsets::OnsetSearch;
use mixseq::{AnyModel, AnyShape, ByGroup, Constant, OnsetPrior, SigmoidOnsets};

use crate::support::*;

/// The rows within which an abrupt onset to a share of 60% is placed.
const NEAR: f64 = 15.0;

fn by_group(shape: impl Into<AnyShape>) -> ByGroup<AnyShape> {
    ByGroup::new(shape.into())
}

fn onsets_of(specimens: &[Specimen]) -> impl Iterator<Item = (&str, usize, f64)> {
    specimens.iter().flat_map(|&(name, _, onsets)| {
        (1..).zip(onsets).filter_map(move |(kind, time)| Some((name, kind, time? as f64)))
    })
}

#[test]
fn each_specimen_gets_its_own_onsets_and_none_for_a_kind_that_it_lacks() {
    let lacks_the_second: Specimen = ("D", 700, [None, Some(300)]);
    let [a, b, c] = SPECIMENS;
    for (seed, tests) in (1..).zip([[a, b, c], [b, c, a], [lacks_the_second, a, c]]) {
        let (data, kinds) = specimens(&tests, seed);
        let found = OnsetSearch::from(gaussians(by_group(SigmoidOnsets), 1)).run(&data).unwrap();
        assert_eq!(found.onsets().len(), 5, "{found}");
        let found_kinds = found.kinds_of(&data).unwrap();
        for (onset, (group, kind, time)) in found.onsets().iter().zip(onsets_of(&tests)) {
            assert_eq!(onset.group.as_deref(), Some(group), "{found}");
            assert_close(&[onset.time], &[time], NEAR);
            // In every specimen, the onset is of the kind that holds those rows.
            let own: Vec<usize> = (0..kinds.len()).filter(|&row| kinds[row] == kind).collect();
            let agreeing = own.iter().filter(|&&row| found_kinds[row] == onset.kind).count();
            assert!(agreeing as f64 > 0.98 * own.len() as f64, "{found}");
        }
    }
}

#[test]
fn a_fit_dates_each_cluster_within_each_specimens_own_time() {
    let (data, _) = specimens(&SPECIMENS, 1);
    let fit = gaussians(by_group(SigmoidOnsets), 3).starts(4).fit(&data).unwrap();
    assert_close(&means(&fit).concat(), &CENTRES.concat(), 0.2);
    assert_eq!(fit.n_parameters(), 3 * 5 + 3 * 2 * 3);
    let loaded = AnyModel::from_json(&fit.to_json().unwrap()).unwrap();
    for (group, (name, rows, onsets)) in fit.groups().iter().zip(SPECIMENS) {
        assert_eq!(group.name, name);
        assert_close(&[group.weight], &[rows as f64], 1e-6);
        for (found, onset) in group.appears[1..].iter().zip(onsets) {
            assert_close(found.as_slice(), onset.map(|time| time as f64).as_slice(), NEAR);
        }
        assert_eq!(group.handovers.len(), onsets.iter().flatten().count(), "{fit}");
        assert_eq!(loaded.in_group(name).unwrap().handovers(), group.handovers);
    }
    assert_eq!(fit.to_string().matches("absent").count(), 1, "{fit}");
    assert!(!fit.to_string().contains("[B]` is on a bound in cluster 3"), "{fit}");
}

#[test]
fn constant_proportions_are_each_groups_shares() {
    let (data, kinds) = specimens(&SPECIMENS, 2);
    let fit = gaussians(by_group(Constant), 3).start_from_partition(&kinds).fit(&data).unwrap();
    let (posteriors, mut first) = (fit.posteriors(&data).unwrap(), 0);
    for (group, (name, rows, _)) in fit.groups().iter().zip(SPECIMENS) {
        let shares = posteriors.rows(first, rows).row_mean();
        assert_close(&group.shares, shares.as_slice(), 1e-9);
        assert_close(&fit.in_group(name).unwrap().proportions_at(0.0), shares.as_slice(), 1e-4);
        first += rows;
    }
}

#[test]
fn a_prior_on_an_onset_draws_it_in_every_group() {
    let (data, kinds) =
        specimens(&[("A", 500, [Some(200), None]), ("B", 500, [Some(260), None])], 1);
    let builder = gaussians(by_group(SigmoidOnsets), 2).start_from_partition(kinds);
    let fit = builder.regulariser(OnsetPrior::new([230.0], 1e3)).fit(&data).unwrap();
    let onsets = ["A", "B"].map(|name| fit.in_group(name).unwrap().tau());
    assert_close(&onsets.concat(), &[230.0, 230.0], 0.1);
}

#[test]
fn a_sweep_and_a_bootstrap_keep_the_groups_apart() {
    let tests = [("A", 500, [Some(200), None]), ("B", 500, [Some(350), None])];
    let (data, _) = specimens(&tests, 1);
    let sweep = gaussians(by_group(SigmoidOnsets), 2).starts(2).sweep(&data, 2..=3).unwrap();
    let onsets = sweep.onsets_by_group(NEAR).unwrap();
    assert_eq!(onsets.len(), 2);
    let errors = sweep.fits()[0].bootstrap(&data, 20, 0.95).unwrap();
    for ((group, onset), (name, _, time)) in onsets.iter().zip(onsets_of(&tests)) {
        assert_eq!(group.as_deref(), Some(name));
        let (low, high) = errors.get(&format!("appears[{name}]"), 1).unwrap().interval.unwrap();
        assert_close(&[onset.time, low, high], &[time; 3], 2.0 * NEAR);
    }
}

#[test]
fn rows_without_groups_or_with_too_many_are_refused() {
    let (builder, data) = (gaussians(by_group(SigmoidOnsets), 2), clouds(&[0; 300], 1));
    assert_refused(builder.fit(&data), "no groups");
    assert_refused(builder.fit(&data.with_groups(0..300).unwrap()), "300 groups");
}
