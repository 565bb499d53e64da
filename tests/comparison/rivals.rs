//! The four rivals, one at a time.

use mixseq::Dataset;
use mixseq::baseline::{MAX_WARD_ROWS, Rival};
use mixseq::rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::support::*;

/// The reference is scikit-learn, and for Gustafson–Kessel the textbook formulas in NumPy.
#[test]
fn each_rival_gives_the_reference_partition() {
    let (data, _) = labelled(STAGES);
    for rival in Rival::ALL {
        let reference: Vec<usize> = expected(&format!("/{}/labels", rival.name()));
        assert_same_partition(&rival.labels(&data, 3, 0).unwrap(), &reference, rival.name());
    }
}

#[test]
fn ward_agrees_with_scikit_learn_at_every_height() {
    let (data, _) = labelled(STAGES);
    for k in [2, 7, 40] {
        let reference: Vec<usize> = expected(&format!("/ward_by_k/{k}"));
        assert_same_partition(&Rival::Ward.labels(&data, k, 0).unwrap(), &reference, "ward");
    }
}

#[test]
fn ward_takes_20_000_rows_and_refuses_past_its_limit() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let truth: Vec<usize> = (0..20_000).map(|i| i % 5).collect();
    let rows = truth.iter().map(|&k| [10.0 * k as f64 + random.random::<f64>(), random.random()]);
    let labels = Rival::Ward.labels(&Dataset::from_rows(rows).unwrap(), 5, 0).unwrap();
    assert_same_partition(&labels, &truth, "five squares far apart");

    let many = Dataset::from_rows((0..=MAX_WARD_ROWS).map(|i| [i])).unwrap();
    assert_refused(
        Rival::Ward.labels(&many, 2, 0),
        "Ward linkage are more than the limit of 100000",
    );
}

#[test]
fn a_weight_acts_as_copies_of_its_row() {
    let (data, _) = labelled(STAGES);
    let weights: Vec<usize> = (0..data.n_rows()).map(|i| [1, 3, 0, 1, 2][i % 5]).collect();
    let copies: Vec<usize> = (0..data.n_rows()).flat_map(|i| vec![i; weights[i]]).collect();
    let (repeated, weighted) =
        (data.select_rows(&copies).unwrap(), data.with_weights(weights).unwrap());
    for rival in Rival::ALL {
        let labels = rival.labels(&weighted, 3, 0).unwrap();
        let of_copies: Vec<usize> = copies.iter().map(|&i| labels[i]).collect();
        assert_same_partition(&of_copies, &rival.labels(&repeated, 3, 0).unwrap(), rival.name());
    }
}

#[test]
fn no_rival_sees_known_clusters() {
    let (data, _) = labelled(STAGES);
    let misled = data.clone().with_known_clusters((0..data.n_rows()).map(|i| Some(i % 3))).unwrap();
    for rival in Rival::ALL {
        assert_eq!(rival.labels(&misled, 3, 0).unwrap(), rival.labels(&data, 3, 0).unwrap());
    }
}

#[test]
fn ties_and_constant_features_are_clustered() {
    let truth: Vec<usize> = (0..300).map(|i| i % 2).collect();
    let data = Dataset::from_rows(truth.iter().map(|&k| [k, 7])).unwrap();
    for rival in Rival::ALL {
        assert_same_partition(&rival.labels(&data, 2, 0).unwrap(), &truth, rival.name());
        assert_eq!(rival.labels(&data, 1, 0).unwrap(), [0; 300]);
        // More clusters than distinct rows.
        assert!(rival.labels(&data, 4, 0).unwrap().iter().all(|&label| label < 4));
    }
}

#[test]
fn impossible_requests_are_refused() {
    let data = Dataset::from_rows([[1.0], [2.0], [4.0]]).unwrap();
    let huge = Dataset::from_rows([[1e200], [-1e200], [0.0]]).unwrap();
    let weightless = data.clone().with_weights([0, 0, 0]).unwrap();
    for rival in Rival::ALL {
        assert_refused(rival.labels(&data, 0, 0), "at least 1");
        assert_refused(rival.labels(&data, 4, 0), "3 rows cannot fill 4 clusters");
        assert_refused(rival.labels(&huge, 2, 0), "rescale");
        assert_refused(rival.labels(&weightless, 2, 0), "no rows");
    }
}
