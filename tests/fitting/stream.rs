//! Online clustering.

use mixseq::density::StudentTComponent;
use mixseq::online::{Event, Stream};
use mixseq::{
    Constant, Covariance, Dataset, Density, Gamma, Gaussian, MixtureModel, SigmoidOnsets, StudentT,
    WithNoise, paper,
};

use crate::support::*;

fn gaussian() -> Stream {
    Stream::new(Gaussian::default(), SigmoidOnsets)
}

/// When each onset was detected.
fn detections(events: &[Event]) -> Vec<f64> {
    events
        .iter()
        .filter_map(|event| {
            if let Event::Onset { detected_at, .. } = event { Some(*detected_at) } else { None }
        })
        .collect()
}

#[track_caller]
fn assert_follows(density: impl Density, data: &Dataset, handovers: &[f64]) {
    let mut stream = Stream::new(density.clone(), SigmoidOnsets);
    let events = [stream.update(data).unwrap(), stream.flush().unwrap()].concat();
    let detected = detections(&events);
    assert!(
        detected.len() == handovers.len() && detected.iter().zip(handovers).all(|(a, b)| a < b),
        "{density:?} {events:?}"
    );
    let batch =
        mixseq::Builder::new(density, SigmoidOnsets, handovers.len() + 1).fit(data).unwrap();
    assert_close(
        &[stream.model().unwrap().log_likelihood_of(data).unwrap()],
        &[batch.log_likelihood()],
        0.0,
        0.01,
    );
}

#[test]
fn the_toy_stream_has_three_timely_onsets_and_ends_near_the_batch_fit() {
    let (data, expected) = oracle("paper_toy.csv");
    let handovers = numbers(&expected["sigmoid_onsets_k4"]["handovers"]);
    assert_follows(Gaussian::default(), &data, &handovers);
    assert_follows(Gaussian::default().covariance(Covariance::Tied), &data, &handovers);
    assert_follows(WithNoise(StudentT::default()), &data, &handovers);
    let true_handovers: Vec<f64> =
        paper::model().handovers().iter().map(|handover| handover.time).collect();
    (0..10).for_each(|seed| {
        assert_follows(Gaussian::default(), &paper::draw(seed).0, &true_handovers)
    });
}

#[test]
fn a_gamma_stream_finds_its_onset() {
    let clusters = [(2.0, 1.0), (40.0, 0.5)]
        .map(|(a, s)| mixseq::density::GammaComponent::new([a, a], [s, s]).unwrap());
    let truth = MixtureModel::<Gamma, SigmoidOnsets>::new(
        2,
        clusters.to_vec(),
        &[SigmoidOnsets::onset(3.0, 0.02, 1200.0)],
        0.0..=2000.0,
    )
    .unwrap();
    assert_follows(
        Gamma::default(),
        &truth.sample(&paper::times(4000, 1), 1).unwrap().0,
        &[truth.handovers()[0].time],
    );
}

#[test]
fn a_stationary_stream_has_no_onsets_and_a_bounded_state() {
    let times = paper::times(100_000, 1);
    let gaussians = |k: usize, spread: f64, levels: &[[f64; 1]]| {
        let components = random_components(k, 3, spread, &mut random(k as u64));
        MixtureModel::<Gaussian, Constant>::new(3, components, levels, 0.0..=1.0)
            .unwrap()
            .sample(&times, 1)
            .unwrap()
            .0
    };
    let heavy = vec![
        StudentTComponent::new(random_components(1, 3, 1.0, &mut random(1)).remove(0), 4.0)
            .unwrap(),
    ];
    let heavy = MixtureModel::<StudentT, Constant>::new(3, heavy, &[[0.0]; 0], 0.0..=1.0)
        .unwrap()
        .sample(&times, 1)
        .unwrap()
        .0;
    for data in [
        gaussians(1, 1.0, &[]),
        gaussians(3, 3.0, &[[0.5], [-3.5]]),
        gaussians(4, 1.2, &[[0.0], [-1.0], [0.5]]),
        heavy,
    ] {
        let mut stream = gaussian();
        let events = stream.update(&data).unwrap();
        assert!(detections(&events).is_empty(), "{events:?}");
        // 2,500 rows, and 256 points in time.
        assert!(
            stream.to_json().unwrap().len()
                < 2700 * 130 + 256 * (40 + 25 * stream.model().unwrap().n_clusters())
        );
    }
}

#[test]
fn batching_saving_and_resuming_change_no_bit() {
    let (data, _) = paper::draw(4);
    let mut whole = gaussian().half_life(3000.0);
    let expected = whole.update(&data).unwrap();
    let (mut resumed, mut events) = (gaussian().half_life(3000.0), Vec::new());
    for rows in (0..6000).collect::<Vec<_>>().chunks(173) {
        events.extend(resumed.update(&data.select_rows(rows).unwrap()).unwrap());
        resumed = Stream::from_json(&resumed.to_json().unwrap()).unwrap();
    }
    assert_eq!(events, expected);
    assert!(resumed.to_json().unwrap() == whole.to_json().unwrap());
}

#[test]
fn forgetting_follows_a_drift() {
    let random = &mut random(1);
    let data = Dataset::from_rows((0..20_000).map(|i| [f64::from(i) / 10_000.0 + normal(random)]))
        .unwrap();
    let last_mean = |mut stream: Stream<Gaussian, Constant>| {
        stream.update(&data).unwrap();
        stream.model().unwrap().components()[0].mean()[0]
    };
    let stream = Stream::new(Gaussian::default(), Constant).max_clusters(1);
    assert_close(
        &[last_mean(stream.clone())],
        &[data.feature(0).sum::<f64>() / 20_000.0],
        0.01,
        0.0,
    );
    assert_close(&[last_mean(stream.half_life(300.0))], &[2.0], 0.15, 0.0);
}

#[test]
fn a_bad_row_is_refused_and_the_stream_goes_on() {
    let mut stream = Stream::new(Gamma::default(), SigmoidOnsets);
    stream.push(Some(0.0), &[1.0, 2.0], 1.0).unwrap();
    let before = stream.to_json().unwrap();
    let bad: [(_, &[f64], _); 6] = [
        (None, &[1.0, 2.0], 1.0),
        (Some(1.0), &[1.0], 1.0),
        (Some(1.0), &[f64::NAN, 1.0], 1.0),
        (Some(1.0), &[1e200, 1.0], 1.0),
        (Some(1.0), &[-1.0, 1.0], 1.0),
        (Some(1.0), &[1.0, 1.0], -1.0),
    ];
    assert!(bad.into_iter().all(|(time, x, weight)| stream.push(time, x, weight).is_err()));
    assert_eq!(stream.to_json().unwrap(), before);
    assert!(gaussian().window(0).update(&paper::draw(1).0).is_err());
}
