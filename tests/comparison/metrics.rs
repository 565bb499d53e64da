//! The adjusted Rand index and the onset scores.

use approx::assert_abs_diff_eq;
use mixseq::metrics::{adjusted_rand_index, score_onsets};
use mixseq::rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::support::*;

fn scores(estimates: &[f64], truth: &[f64], window: f64) -> [f64; 3] {
    let score = score_onsets(estimates, truth, window).unwrap();
    [score.precision, score.recall, score.entropy]
}

#[test]
fn the_rand_index_agrees_with_scikit_learn() {
    let (_, truth) = labelled(STAGES);
    for name in ["kmeans", "gmm", "ward", "gustafson-kessel"] {
        let labels: Vec<usize> = expected(&format!("/{name}/labels"));
        let reference: f64 = expected(&format!("/{name}/ari"));
        let index = adjusted_rand_index(&truth, &labels).unwrap();
        assert_abs_diff_eq!(index, reference, epsilon = 1e-12);
    }
}

#[test]
fn the_rand_index_is_defined_for_trivial_partitions() {
    let index = |a: &[u8], b: &[u8]| adjusted_rand_index(a, b).unwrap();
    assert_eq!(index(&[0], &[5]), 1.0);
    assert_eq!(index(&[0, 0, 0], &[1, 1, 1]), 1.0);
    assert_eq!(index(&[0, 1, 2], &[2, 0, 1]), 1.0);
    assert_eq!(index(&[0, 0, 0], &[0, 1, 2]), 0.0);
    assert_abs_diff_eq!(index(&[0, 0, 1, 1], &[0, 1, 0, 1]), -0.5, epsilon = 1e-12);
    assert_refused(adjusted_rand_index(&[0, 1], &[0]), "expected 2 labels");
    assert_refused(adjusted_rand_index::<u8, u8>(&[], &[]), "no rows");
}

#[test]
fn onset_scores_follow_their_formulas() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let (truth, window) = ([0.0, 10.0, 25.0, 31.0, 47.0], 1.5);
    for count in [5, 20, 99] {
        let mut estimates: Vec<f64> = (0..count).map(|_| random.random_range(0.0..50.0)).collect();
        estimates.push(0.0);
        let near = |onset: f64| estimates.iter().filter(|&&t| (t - onset).abs() <= window).count();
        let counts: Vec<f64> =
            truth.iter().map(|&onset| near(onset) as f64).filter(|&n| n > 0.0).collect();
        let (hits, inside) = (counts.len() as f64, counts.iter().sum::<f64>());
        let outside = estimates.len() as f64 - inside;
        let entropy = -counts.iter().map(|n| n / inside * (n / inside).ln()).sum::<f64>();
        let naive = [hits / (hits + outside), hits / 5.0, entropy / 5f64.ln()];
        assert_abs_diff_eq!(scores(&estimates, &truth, window)[..], naive[..], epsilon = 1e-12);
    }
}

#[test]
fn onset_scores_stay_between_0_and_1() {
    for n in 1..40 {
        let truth: Vec<f64> = (0..n).map(f64::from).collect();
        let perfect = scores(&truth, &truth, 0.0);
        assert!(perfect.iter().all(|score| (1.0 - 1e-12..=1.0).contains(score)), "{perfect:?}");
        assert_eq!(scores(&[], &truth, 0.1), [0.0; 3]);
        assert_eq!(scores(&[-5.0], &truth, 0.1), [0.0; 3]);
    }
    // Where windows overlap, an estimate still finds one onset only.
    assert_eq!(scores(&[1.2], &[1.0, 2.0], 5.0), [1.0, 0.5, 0.0]);
}

#[test]
fn onset_scores_refuse_bad_input() {
    assert_refused(score_onsets(&[1.0], &[], 1.0), "true onsets");
    assert_refused(score_onsets(&[f64::NAN], &[1.0], 1.0), "finite");
    assert_refused(score_onsets(&[1.0], &[1.0], -1.0), "the window");
}
