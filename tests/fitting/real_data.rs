//! The paper's ORION-AE campaigns.

use mixseq::metrics::adjusted_rand_index;

use crate::support::*;

/// The ARI of seed 0, once at least nine of ten seeds have reached `target`.
fn reaches(campaign: &str, k: usize, target: f64) -> f64 {
    let (data, labels) = table(&format!("../shared/data/orion_ae_{campaign}.csv"));
    let fits: Vec<_> =
        (0..10).map(|seed| Gmmseq::builder(k).seed(seed).fit(&data).unwrap()).collect();
    let reached: Vec<f64> = fits.iter().map(|fit| fit.log_likelihood()).collect();
    assert!(
        reached[0] >= target && reached.iter().filter(|&&value| value >= target).count() >= 9,
        "{reached:?}"
    );
    adjusted_rand_index(&labels, &fits[0].labels(&data).unwrap()).unwrap()
}

#[test]
#[ignore = "needs ../shared/data"]
fn campaign_b_reaches_the_best_known_likelihood_and_beats_the_papers_ari() {
    assert!(reaches("B", 7, -36_500.0) > 0.731);
}

#[test]
#[ignore = "needs ../shared/data"]
fn campaign_c_reaches_the_best_known_likelihood() {
    reaches("C", 6, -47_300.0);
}
