//! Onsets with evidence: a small version of each trial of `examples/onset_study`, and the rest.

use mixseq::evidence::Appearance;
use mixseq::metrics::{adjusted_rand_index, score_onsets};
use mixseq::onsets::OnsetSearch;
use mixseq::select::Criterion;
use mixseq::{
    Constant, Dataset, Error, Gamma, Gaussian, MixtureModel, Preprocess, SharedSlope, SigmoidOnsets,
};

use crate::support::*;
use crate::tables::*;
use crate::trials::{self, median};

fn minority(seed: u64) -> Rows {
    clouds(arrival(1200, 600, 0.25, seed), seed)
}

#[test]
fn rows_in_which_nothing_begins_have_no_onset() {
    let trials = trials::without_onsets();
    let right: Vec<_> = trials.iter().map(|it| (&it.name, it.run(0..3).unwrap().right)).collect();
    // At the level 0.05, one of these 30 draws is expected to fail.
    assert!(right.iter().map(|it| it.1).sum::<usize>() >= 29, "{right:?}");
}

#[test]
fn awkward_tables_give_their_right_answers() {
    for trial in trials::awkward() {
        let tally = trial.run(0..2).unwrap();
        assert_eq!((tally.right, tally.warnings), (2, 0), "{}: {tally:?}", trial.name);
        assert!(tally.aris.iter().all(|&ari| ari >= 0.9), "{}: {tally:?}", trial.name);
    }
}

#[test]
fn slow_rises_that_overlap_are_told_apart_in_many_rows() {
    let tally = trials::many_rows().run(0..1).unwrap();
    assert_eq!((tally.right, tally.warnings), (1, 0), "{tally:?}");
    assert!(tally.aris[0] >= 0.9, "{tally:?}");
}

#[test]
fn intervals_cover_and_are_narrow_for_a_clear_step() {
    let tallies: Vec<_> = trials::rises().iter().map(|trial| trial.run(0..10).unwrap()).collect();
    assert!(tallies.iter().map(|tally| tally.covered).sum::<usize>() >= 36, "{tallies:?}");
    assert!(median(&tallies[0].widths) < 0.02);
}

#[test]
fn the_bootstrap_interval_of_appears_covers_an_abrupt_onset() {
    let covered = |trial: &trials::Trial<'_>| trial.bootstrap_coverage(0..10, 20).unwrap();
    assert!(trials::rises()[..2].iter().map(covered).sum::<usize>() >= 18);
}

#[test]
fn the_papers_model_has_three_onsets() {
    let tally = trials::paper().run(0..2).unwrap();
    assert!(tally.counted == 2 && tally.aris.iter().all(|&ari| ari > 0.95), "{tally:?}");
}

#[test]
fn a_kind_planted_among_skewed_hits_is_found_and_described() {
    let rows = skewed(0);
    let hits = rows.pick(&(0..750).collect::<Vec<_>>()).data();
    assert_eq!(trials::planted_in(&hits, 1, 0.4).run(0..2).unwrap().right, 2);

    let data = rows.data().with_feature_names(["energy", "duration"]).unwrap();
    let found = Gmmseq::onsets(&data).unwrap();
    let [onset] = found.onsets() else { panic!("{found}") };
    assert!(onset.share_before < 0.02 && (onset.share_after - 0.5).abs() < 0.06, "{found}");
    // The medians are e^3.5 before and e^5.5 in the new kind.
    let [feature] = &onset.features[..] else { panic!("{found}") };
    assert_eq!(feature.name, "duration");
    assert_close(&[feature.before, feature.after], &[3.5f64.exp(), 5.5f64.exp()], 0.0, 0.25);
    assert!(found.decisions()[0].contains("`energy`, `duration`"));
    let saved = Gmmseq::from_json(&found.fit().to_json().unwrap()).unwrap();
    assert_eq!(saved.kinds().unwrap(), found.evidence().kinds());
}

#[test]
fn steps_in_correlated_rows_are_found() {
    let mut rows = autoregressive(5000, &[0.95; 2], 0.0, 1);
    rows.x[2000..].iter_mut().for_each(|x| x[0] += 6.0);
    rows.x[3500..].iter_mut().for_each(|x| x[1] += 6.0);
    let found = Gmmseq::onsets(&rows.data()).unwrap();
    let times: Vec<f64> = found.onsets().iter().map(|onset| onset.time).collect();
    assert_close(&times, &[2000.0, 3500.0], 100.0, 0.0);
    // (1 + φ) / (1 − φ)
    assert_close(&[found.evidence().correlation_time()], &[39.0], 0.0, 0.4);
}

#[test]
fn a_feature_that_follows_a_load_neither_hides_an_onset_nor_makes_one() {
    let onsets = |share: f64| {
        let mut rows = clouds(arrival(1500, 700, share, 1), 1);
        (0..).zip(&mut rows.x).for_each(|(row, x)| x[1] += 2.0 * (f64::from(row) / 80.0).sin());
        let found = Gmmseq::onsets(&rows.data()).unwrap();
        found.onsets().iter().map(|onset| onset.time).collect::<Vec<_>>()
    };
    assert_close(&onsets(0.4), &[700.0], 30.0, 0.0);
    assert_close(&onsets(0.0), &[], 0.0, 0.0);
}

#[test]
fn a_kind_that_ends_is_a_change_and_no_onset() {
    for (seed, share) in [(1, 0.5), (2, 0.5), (3, 0.5), (4, 0.7)] {
        let rows = clouds(arrival(1200, 600, share, seed), seed).map_times(|time| -time);
        let found = Gmmseq::onsets(&rows.data()).unwrap();
        assert!(found.answer(|_| None).starts_with("No onset"), "{found}");
        assert_close(found.evidence().other_changes(), &[-600.0], 24.0, 0.0);
    }
}

#[test]
fn tied_times_neither_make_an_onset_nor_spoil_an_interval() {
    // Within each tick of a coarse clock, the rows come kind by kind.
    let ticks = |rows: Rows| rows.map_times(|time| (time / 100.0).floor() * 100.0).data();
    let sorted = clouds((0..1200).map(|row| row / 50 % 2).collect(), 1);
    assert!(Gmmseq::onsets(&ticks(sorted)).unwrap().onsets().is_empty());
    let found = Gmmseq::onsets(&ticks(clouds(arrival(1200, 650, 0.6, 1), 1))).unwrap();
    let (low, high) = found.onsets()[0].interval;
    assert!(low <= 650.0 && 650.0 <= high && high - low <= 200.0, "{found}");
}

#[test]
fn the_scale_of_the_weights_and_the_threads_change_no_onset() {
    let data = minority(1).data();
    let plain = Gmmseq::onsets(&data).unwrap();
    let alone = OnsetSearch::from(Gmmseq::builder(1).threads(1)).run(&data).unwrap();
    assert_eq!(alone.onsets(), plain.onsets());
    let weighted = Gmmseq::onsets(&data.with_weights([1.0 / 1200.0; 1200]).unwrap()).unwrap();
    assert_eq!(weighted.onsets()[0].time, plain.onsets()[0].time);
    assert!(weighted.notes(|_| None)[0].contains("read as relative"), "{weighted}");
}

#[test]
fn settings_override_the_choices() {
    let data = skewed(1).data();
    let builder = Gmmseq::builder(1).density(Gaussian::default().ridge(1e-4)).starts(2);
    let builder = builder.preprocess(Preprocess::default().asinh(["x1", "x2"]).standardise());
    let found = OnsetSearch::from(builder).clusters(3).keep_ridge().run(&data).unwrap();
    assert_eq!(found.fit().n_clusters(), 3);
    assert_eq!(*found.fit().density(), Gaussian::default().ridge(1e-4));
    assert!(found.decisions().iter().all(|decision| decision.contains("as you")), "{found}");
    assert_close(&[found.onsets()[0].time], &[750.0], 30.0, 0.0);

    let p = found.onsets()[0].p_value;
    let strict = OnsetSearch::new(Gaussian::default(), SigmoidOnsets).alpha(p * 1e-20);
    assert!(strict.run(&data).unwrap().onsets().is_empty());
}

#[test]
fn a_density_of_sizes_gets_them_untransformed() {
    let data = minority(2).map_rows(|x| x.iter().map(|x| (0.4 * x).exp()).collect()).data();
    let found = OnsetSearch::new(Gamma::default(), SharedSlope).run(&data).unwrap();
    assert!(found.fit().transform().is_none());
    let times: Vec<f64> = found.onsets().iter().map(|onset| onset.time).collect();
    assert_close(&times, &[600.0], 24.0, 0.0);
}

#[test]
fn the_smallest_tables_get_an_answer_or_a_typed_error() {
    for n in [2, 3, 5, 12, 40] {
        for rows in [clouds(vec![0; n], 1), clouds(vec![0; n], 1).map_rows(|_| vec![1.0, 2.0])] {
            let found = Gmmseq::onsets(&rows.data()).unwrap();
            assert!(found.onsets().is_empty() && found.to_string().contains("only a large change"));
        }
    }
    let rows = minority(1);
    assert!(matches!(Gmmseq::onsets(&Dataset::from_rows(&rows.x).unwrap()), Err(Error::NoTimes)));
    assert!(matches!(Gmmseq::onsets(&rows.map_times(|_| 1.0).data()), Err(Error::TimesAllEqual)));
    assert!(OnsetSearch::from(Gmmseq::builder(1)).alpha(1.0).run(&rows.data()).is_err());
}

#[test]
fn a_fit_knows_which_of_its_clusters_set_in() {
    let data = minority(3).data();
    let evidence = Gmmseq::fit(&data, 2).unwrap().evidence(&data, 0.05).unwrap();
    assert_eq!(evidence.appearances(), [Appearance::FromStart, Appearance::Onset]);

    let noise = clouds(vec![0; 400], 3).data();
    let fit =
        Gmmseq::builder(2).hold("tau", 1, 200.0).hold("ln_gamma", 1, 0.0).fit(&noise).unwrap();
    let evidence = fit.evidence(&noise, 0.05).unwrap();
    assert_eq!(evidence.doubtful(), [1]);
    assert!(fit.table_with(&evidence, |_| None).contains("? no evidence"));
}

#[test]
fn a_fit_with_its_evidence_is_the_same_as_one_after_the_other() {
    let data = minority(3).data();
    let builder = Gmmseq::builder(2).seed(4);
    let fit = builder.fit(&data).unwrap();
    let expected = fit.evidence(&data, 0.05).unwrap();
    let (together, evidence) = builder.fit_with_evidence(&data, 0.05).unwrap();
    assert_eq!(together.log_likelihood(), fit.log_likelihood());
    assert_eq!(expected.onsets().len(), 1);
    assert_eq!(evidence.unwrap().onsets(), expected.onsets());
    assert!(builder.fit_with_evidence(&data, 1.0).is_err());

    let timeless = MixtureModel::<Gaussian, Constant>::builder(2);
    assert!(timeless.fit_with_evidence(&data, 0.05).unwrap().1.is_none());
}

#[test]
fn a_sweep_lists_only_onsets_with_evidence() {
    let onsets = |rows: Rows| {
        let sweep = Gmmseq::builder(1).starts(3).sweep(&rows.data(), 1..=4).unwrap();
        let onsets = sweep.onsets(sweep.default_window()).unwrap();
        onsets.iter().map(|onset| onset.time).collect::<Vec<_>>()
    };
    assert_close(&onsets(minority(4)), &[600.0], 24.0, 0.0);
    assert_close(&onsets(clouds(vec![0; 400], 4)), &[], 0.0, 0.0);
    let paused = clouds(stages(&[300; 3]), 4).map_times(|t| if t < 750.0 { t } else { t + 1e6 });
    assert_close(&onsets(paused), &[300.0, 600.0], 18.0, 0.0);
}

#[test]
fn the_criterion_for_correlated_rows_counts_no_cluster_in_wander() {
    let best = |rows: Rows| {
        let sweep = Gmmseq::builder(1).starts(2).refine(false).sweep(&rows.data(), 1..=3).unwrap();
        [Criterion::Bic, Criterion::CorrelatedBic].map(|it| sweep.best(it).n_clusters())
    };
    assert_eq!(best(autoregressive(3000, &[0.95; 2], 0.0, 5)), [3, 1]);
    assert_eq!(best(minority(5)), [2, 2]);
}

#[test]
#[ignore = "needs ../shared/data"]
fn the_campaigns_beat_the_paper_with_no_k_given() {
    let (mut hits, mut listed) = (0.0, 0);
    for (campaign, papers_ari) in [("B", 0.731), ("C", 0.966)] {
        let (data, labels) = table(&format!("../shared/data/orion_ae_{campaign}.csv"));
        let found = Gmmseq::onsets(&data).unwrap();
        let ari = adjusted_rand_index(&labels, &found.kinds_of(&data).unwrap()).unwrap();
        assert!(ari > papers_ari, "{campaign}: {ari}");
        let changes = (1..labels.len()).filter(|&row| labels[row] != labels[row - 1]);
        let changes: Vec<f64> = changes.map(|row| row as f64).collect();
        let times: Vec<f64> = found.onsets().iter().map(|onset| onset.time).collect();
        hits +=
            (score_onsets(&times, &changes, 70.0).unwrap().recall * changes.len() as f64).round();
        listed += times.len();
    }
    assert!(hits >= 9.0 && hits / listed as f64 >= 0.75, "{hits} of {listed}");
}

#[test]
#[cfg(feature = "io")]
#[ignore = "needs ../shared/data"]
fn a_kind_planted_in_real_hits_is_found_and_no_other() {
    let file = concat!(env!("CARGO_MANIFEST_DIR"), "/../shared/data/exports/cfrp.pridb");
    let options =
        mixseq::io::ReadOptions::default().feature_names(["Amp", "RiseT", "Dur", "Eny", "Counts"]);
    let hits = Dataset::from_columns(mixseq::io::read(file, &options).unwrap().features).unwrap();
    assert!(trials::planted_in(&hits, 2, 0.15).run(0..10).unwrap().right >= 9);
    assert_eq!(trials::planted_in(&hits, 2, 0.0).run(0..3).unwrap().right, 3);
}
