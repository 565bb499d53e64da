//! What the paper's two studies must show.

use mixseq::metrics::score_onsets;
use mixseq::paper;
use mixseq::select::Criterion;

use crate::support::*;

/// How many of `draws` draws make BIC and ICL choose four clusters. Every fit with four must be at
/// least as likely as the truth.
fn choices_of_four(draws: u64, ks: std::ops::RangeInclusive<usize>) -> [usize; 2] {
    let mut right = [0; 2];
    for seed in 1000..1000 + draws {
        let (data, _) = paper::draw(seed);
        let sweep = Gmmseq::builder(4).sweep(&data, ks.clone()).unwrap();
        for (right, criterion) in right.iter_mut().zip([Criterion::Bic, Criterion::Icl]) {
            *right += usize::from(sweep.best(criterion).n_clusters() == 4);
        }
        let truth = paper::model().log_likelihood_of(&data).unwrap();
        assert!(sweep.fits()[4 - ks.start()].log_likelihood() >= truth, "draw {seed}");
    }
    right
}

#[test]
fn bic_and_icl_choose_four_clusters() {
    assert_eq!(choices_of_four(2, 3..=5), [2, 2]);
}

#[test]
#[ignore = "slow: 180 fits"]
fn bic_and_icl_choose_four_clusters_in_19_of_20_draws() {
    let right = choices_of_four(20, 2..=10);
    println!("of 20 draws, BIC and ICL chose four clusters in {right:?}");
    assert!(right.iter().all(|&right| right >= 19));
}

fn assert_finds_the_changes(campaign: &str) {
    let (data, labels) = labelled(&format!("../shared/data/orion_ae_{campaign}.csv"));
    let changes: Vec<f64> =
        (1..labels.len()).filter(|&i| labels[i] != labels[i - 1]).map(|i| i as f64).collect();
    let sweep = Gmmseq::builder(4).sweep(&data, 4..=14).unwrap();
    let onsets = sweep.onsets(sweep.default_window()).unwrap();
    let times: Vec<f64> = onsets.iter().map(|onset| onset.time).collect();
    let found =
        (score_onsets(&times, &changes, 70.0).unwrap().recall * changes.len() as f64).round();
    println!("{campaign}: {found} of {changes:?} among {times:.0?}");
    assert!(found >= 5.0 && found / times.len() as f64 >= 0.6);
}

#[test]
#[ignore = "needs ../shared/data"]
fn recurring_onsets_find_the_changes_of_campaign_b() {
    assert_finds_the_changes("B");
}
