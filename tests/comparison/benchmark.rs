//! The comparison, through the library.

use approx::assert_abs_diff_eq;
use mixseq::baseline::{Benchmark, Rival};
use mixseq::{Constant, Dataset, Gaussian, Logit, MixtureModel, Preprocess};

use crate::support::*;

#[test]
fn rivals_are_scored_by_their_reference_partitions_in_any_order_of_rows() {
    let (data, labels) = labelled(STAGES);
    let shuffle: Vec<usize> = (0..270).map(|i| (101 * i + 7) % 270).collect();
    let comparison = Benchmark::new(shuffle.iter().map(|&i| labels[i]))
        .run(&Gmmseq::builder(3), &data.select_rows(&shuffle).unwrap(), 3..=3)
        .unwrap();
    assert_eq!(comparison.true_onsets, [100.0, 160.0, 190.0]);
    assert_abs_diff_eq!(comparison.window, 0.007 * 134.5);

    let [rivals @ .., gmmseq] = &comparison.methods[..] else { panic!() };
    assert_eq!(rivals.len(), 4);
    for method in rivals {
        let reference: Vec<usize> = expected(&format!("/{}/labels", method.name));
        let firsts = (0..270).filter(|&i| !reference[..i].contains(&reference[i]));
        let onsets: Vec<f64> = firsts.map(|i| data.times().unwrap()[i]).collect();
        assert_eq!(method.onsets_by_k, [onsets], "{}", method.name);
        let ari: f64 = expected(&format!("/{}/ari", method.name));
        assert_abs_diff_eq!(method.ari, ari, epsilon = 1e-12);
    }
    // The stages overlap in their features, but not in time.
    assert!(gmmseq.ari > 0.98, "{gmmseq:?}");
    let handovers = comparison.readings.iter().find(|reading| reading.name == "handovers").unwrap();
    assert_eq!((handovers.score.precision, handovers.score.recall), (1.0, 1.0));
}

#[test]
fn the_ari_is_the_mean_from_one_below_the_true_k_to_two_above() {
    let (data, labels) = labelled(STAGES);
    let (benchmark, model) = (Benchmark::new(labels).rivals([Rival::Ward]), Gmmseq::builder(1));
    let comparison = benchmark.run(&model.clone().starts(1), &data, 1..=6).unwrap();
    assert_eq!((comparison.true_k, &comparison.ari_ks[..]), (3, &[2, 3, 4, 5][..]));
    for method in &comparison.methods {
        assert_abs_diff_eq!(method.ari, method.ari_by_k[1..5].iter().sum::<f64>() / 4.0);
        assert!(method.onsets_by_k.iter().map(Vec::len).eq(1..=6));
    }
    assert_eq!(benchmark.run(&model.starts(1), &data, 6..=7).unwrap().ari_ks, [6, 7]);
}

#[test]
fn labels_change_no_fit() {
    let (data, labels) = labelled(STAGES);
    let onsets = |benchmark: Benchmark| -> Vec<_> {
        let comparison = benchmark.run(&Gmmseq::builder(3), &data, 2..=3).unwrap();
        comparison.methods.into_iter().map(|method| method.onsets_by_k).collect()
    };
    assert_eq!(onsets(Benchmark::new(labels)), onsets(Benchmark::new((0..270).map(|i| i % 5))));
}

#[test]
fn rows_without_a_label_or_a_weight_are_not_scored() {
    let rows = [0.0, 0.1, 0.3, 0.2, 9.0, 9.1, 9.3, 9.2].map(|x| [x]);
    let data = Dataset::from_rows(rows).unwrap().with_times([0, 1, 2, 3, 4, 5, 6, 7]).unwrap();
    let data = data.with_weights([0, 1, 1, 1, 1, 1, 1, 1]).unwrap();
    let labels = [Some(1), Some(0), None, Some(0), None, Some(1), Some(1), Some(1)];
    let comparison = Benchmark::new(labels).run(&Gmmseq::builder(2), &data, 2..=2).unwrap();
    assert_eq!(comparison.true_onsets, [1.0, 5.0]);
    assert!(comparison.methods.iter().all(|method| method.ari == 1.0), "{comparison}");
    assert_eq!(comparison.methods[0].onsets_by_k, [[1.0, 4.0]]);
}

#[test]
fn rivals_get_the_models_preprocessing() {
    let (data, labels) = labelled(STAGES);
    let (benchmark, steps) = (Benchmark::new(labels), Preprocess::default().median(3).pca(0.9));
    let prepared = steps.fit(&data).unwrap().apply(&data).unwrap();
    assert_eq!(
        benchmark.run(&Gmmseq::builder(3).preprocess(steps).threads(1), &data, 3..=3).unwrap(),
        benchmark.run(&Gmmseq::builder(3).threads(3), &prepared, 3..=3).unwrap()
    );
}

#[test]
fn models_without_tau_have_onsets_too() {
    let (data, labels) = labelled(STAGES);
    let benchmark = Benchmark::new(labels).rivals([Rival::GaussianMixture]).window(2.0);
    let logit = benchmark.run(&MixtureModel::<Gaussian, Logit>::builder(3), &data, 3..=3).unwrap();
    assert_eq!(logit.methods[1].score.recall, 1.0);
    let plain = MixtureModel::<Gaussian, Constant>::builder(3);
    let plain = benchmark.run(&plain, &data, 3..=3).unwrap();
    assert_eq!(plain.methods[1].onsets_by_k, plain.methods[0].onsets_by_k);
    assert!(plain.readings.is_empty());
}

#[test]
fn what_cannot_be_scored_is_refused() {
    let (data, labels) = labelled(STAGES);
    let run = |benchmark: Benchmark, data| benchmark.run(&Gmmseq::builder(3), data, 3..=3);
    let sound = || Benchmark::new(labels.clone());
    assert_refused(run(Benchmark::new([0, 1]), &data), "expected 270 labels");
    assert_refused(run(Benchmark::new([0; 270]), &data), "distinct labels is 1");
    assert_refused(run(sound().window(f64::NAN), &data), "the window");
    assert_refused(run(sound().true_onsets([]), &data), "true onsets");
    let timeless = Dataset::from_rows((0..270).map(|i| data.row(i))).unwrap();
    assert_refused(run(sound(), &timeless), "no times");
}
