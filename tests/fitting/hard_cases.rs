//! Pauses, stray times, repeated values and odd weights, which must not change a fit's answer.

use mixseq::metrics::adjusted_rand_index;
use mixseq::select::Criterion;
use mixseq::{Builder, Covariance, Density, Fit, Gaussian, SigmoidOnsets, StudentT, Warning};

use crate::support::*;
use crate::tables::*;

const SEEDS: std::ops::Range<u64> = 0..3;

fn has_collapsed<D: Density>(fit: &Fit<D>) -> bool {
    let is_collapse =
        |w: &Warning| matches!(w, Warning::CollapsedCluster { .. } | Warning::FlatFeatures);
    fit.warnings().iter().any(is_collapse)
}

/// Both later stages must appear, and take over, within 2% of the rows of their first row.
#[track_caller]
fn assert_stages_found(rows: &Rows) -> Fit {
    let fit = Gmmseq::fit(&rows.data(), 3).unwrap();
    let row_at = |time: f64| rows.times.iter().filter(|&&other| other < time).count() as f64;
    let firsts = [1, 2].map(|kind| rows.labels.partition_point(|&label| label < kind) as f64);
    let appears: Vec<f64> = fit.appears()[1..].iter().map(|&time| row_at(time)).collect();
    let handovers: Vec<f64> =
        fit.handovers().iter().map(|handover| row_at(handover.time)).collect();
    for found in [appears, handovers] {
        assert_close(&found, &firsts, 0.02 * rows.times.len() as f64, 0.0);
    }
    fit
}

#[test]
fn a_pause_does_not_move_an_onset() {
    for seed in SEEDS {
        let rows = clouds(stages(&[300, 400, 300]), seed);
        for (row, pause) in [(600.0, 2.6e6), (330.0, 2.6e6), (700.0, 1e5), (40.0, 1.7e9)] {
            let fit = assert_stages_found(&rows.map_times(|t| if t < row { t } else { t + pause }));
            assert!(!fit.warnings().iter().any(|w| matches!(w, Warning::StrayTimes { .. })));
        }
    }
}

#[test]
fn bursts_do_not_move_an_onset() {
    for seed in SEEDS {
        let rows = clouds(stages(&[300, 400, 300]), seed);
        for burst in [7.0, 130.0] {
            assert_stages_found(
                &rows.map_times(|t| 3600.0 * (t / burst).floor() + 1e-3 * (t % burst)),
            );
        }
    }
}

#[test]
fn a_stray_time_is_named_and_moves_no_onset() {
    for seed in SEEDS {
        for strays in [&[(0, 0.0)][..], &[(450, 4e12)], &[(100, 1e15), (800, 0.0)]] {
            let mut rows = clouds(stages(&[300; 3]), seed).map_times(|t| t + 1.7e9);
            strays.iter().for_each(|&(row, time)| rows.times[row] = time);
            let fit = assert_stages_found(&rows);
            let named = strays.iter().map(|stray| stray.0).collect();
            assert!(fit.warnings().contains(&Warning::StrayTimes { rows: named }), "{fit}");

            let loaded = Gmmseq::from_json(&fit.to_json().unwrap()).unwrap();
            let again = loaded.log_likelihood_of(&rows.data()).unwrap();
            assert_close(&[again], &[fit.log_likelihood()], 1e-6, 0.0);
        }
    }
}

#[test]
fn a_stray_is_named_by_its_place_among_all_the_rows() {
    let mut rows = clouds(stages(&[100, 100]), 0);
    rows.times[50] = 1e9;
    let weights: Vec<u8> = (0..200).map(|row| u8::from(row >= 10)).collect();
    let fit = Gmmseq::fit(&rows.data().with_weights(weights).unwrap(), 2).unwrap();
    assert!(fit.warnings().iter().any(|warning| warning.to_string().contains("row 51 ")), "{fit}");
}

#[test]
fn a_narrow_cluster_beside_a_wide_one_keeps_its_own_spread() {
    for seed in SEEDS {
        let rows = far_apart(seed);
        let narrow: Vec<f64> =
            rows.x.iter().zip(&rows.labels).filter(|row| *row.1 == 0).map(|row| row.0[0]).collect();
        let mean = narrow.iter().sum::<f64>() / narrow.len() as f64;
        let variance = narrow.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / narrow.len() as f64;
        let fit = Gmmseq::fit(&rows.data(), 2).unwrap();
        assert_close(fit.components()[0].covariance().as_slice(), &[variance], 0.0, 0.01);
        assert!(!has_collapsed(&fit), "{fit}");
    }
}

#[test]
fn a_chosen_ridge_is_a_share_of_the_variance_and_no_collapse() {
    let data = clouds(stages(&[300, 300]), 0).map_rows(|x| vec![x[0]]).data();
    let mean = data.feature(0).sum::<f64>() / 600.0;
    let variance = data.feature(0).map(|x| (x - mean).powi(2)).sum::<f64>() / 600.0;
    for ridge in [0.2, 0.7] {
        let fit = Gmmseq::builder(2).density(Gaussian::default().ridge(ridge)).fit(&data).unwrap();
        assert_close(fit.components()[0].covariance().as_slice(), &[ridge * variance], 0.0, 1e-9);
        assert!(!has_collapsed(&fit), "{fit}");
    }
}

#[track_caller]
fn assert_kinds_found(density: impl Density, rows: &Rows) {
    let fit = Builder::new(density, SigmoidOnsets, 2).fit(&rows.data()).unwrap();
    let index = adjusted_rand_index(&rows.labels, &fit.labels(&rows.data()).unwrap()).unwrap();
    assert!(index > 0.9 && !has_collapsed(&fit), "ARI {index}\n{fit}");
    assert_never_falls(&fit);
}

#[test]
fn repeated_values_capture_no_cluster() {
    let compressed = |rows: Rows| rows.map_rows(|x| x.iter().map(|x| x.asinh()).collect());
    for seed in SEEDS {
        let decibels = clipped(0.3, seed).map_rows(|x| vec![(8.0 * x[0]).round(), x[1]]);
        let saturated = [clipped(0.3, seed), clipped(-0.8, seed), clipped(1.5, seed), decibels];
        for rows in saturated.iter().chain(&[counts(seed), compressed(skewed(seed))]) {
            assert_kinds_found(Gaussian::default(), rows);
            assert_kinds_found(StudentT::default(), rows);
        }
        assert_kinds_found(Gaussian::default().covariance(Covariance::Diagonal), &counts(seed));
    }
}

#[test]
fn counts_do_not_ask_for_ever_more_clusters() {
    for seed in SEEDS {
        let sweep = Gmmseq::builder(1).sweep(&counts(seed).data(), 1..=6).unwrap();
        assert!((2..=3).contains(&sweep.best(Criterion::Bic).n_clusters()));
    }
}

#[test]
fn weights_that_sum_to_one_give_the_criteria_of_no_weights() {
    let data = clouds(arrival(600, 300, 0.7, 0), 0).data();
    let weighted = data.clone().with_weights([1.0 / 600.0; 600]).unwrap();
    let sweep = Gmmseq::builder(1).sweep(&weighted, 1..=6).unwrap();
    let (fit, plain) = (sweep.best(Criterion::Bic), Gmmseq::fit(&data, 2).unwrap());
    let criteria = |fit: &Fit| [fit.aic(), fit.bic(), fit.icl()];
    assert_close(&criteria(fit), &criteria(&plain), 0.5, 0.0);
    assert!(fit.warnings().iter().any(|w| matches!(w, Warning::RelativeWeights { rows: 600, .. })));
}
