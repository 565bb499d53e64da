//! Online clustering.

use mixseq::density::{GaussianComponent, StudentTComponent};
use mixseq::online::{Event, Stream};
use mixseq::proportion::{Parameter, Rise};
use mixseq::{
    Constant, Covariance, Dataset, Density, Gamma, Gaussian, MixtureModel, Proportions,
    SigmoidOnsets, StudentT, WithNoise, paper,
};
use serde_json::Value;

use crate::support::*;
use crate::tables::{arrival, clouds, stages};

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
    assert_follows(WithNoise(StudentT::default()), &data, &handovers);
    let true_handovers: Vec<f64> =
        paper::model().handovers().iter().map(|handover| handover.time).collect();
    (0..10).for_each(|seed| {
        assert_follows(Gaussian::default(), &paper::draw(seed).0, &true_handovers)
    });
}

#[test]
fn a_stream_with_one_covariance_finds_its_onsets() {
    let toy = paper::model();
    let tied = |c: &GaussianComponent| {
        GaussianComponent::new(c.mean().as_slice(), &[[0.3, 0.2], [0.2, 0.2]]).unwrap()
    };
    let onsets =
        [0, 1, 2].map(|k| SigmoidOnsets::onset(toy.beta()[k], toy.gamma()[k], toy.tau()[k]));
    let truth =
        Gmmseq::new(2, toy.components().iter().map(tied).collect(), &onsets, toy.span()).unwrap();
    let handovers: Vec<f64> = truth.handovers().iter().map(|handover| handover.time).collect();
    let (data, _) = truth.sample(&paper::times(6000, 1), 1).unwrap();
    assert_follows(Gaussian::default().covariance(Covariance::Tied), &data, &handovers);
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
        // 2,500 rows, and 256 bins of time.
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

/// Feeds `rows` to a stream, which must end with a cluster for each kind and report each kind's
/// onset once: within 2% of the rows of its first row, and at most `delay` rows after it.
#[track_caller]
fn assert_onsets(shape: impl Proportions + Clone, rows: &Rows, delay: f64) -> Vec<Event> {
    let first_row = |kind| rows.labels.iter().position(|&label| label == kind);
    let firsts: Vec<f64> = (1..).map_while(first_row).map(|row| row as f64).collect();
    let mut stream = Stream::new(Gaussian::default(), shape);
    let events = stream.update(&rows.data()).unwrap();
    let model = stream.model().unwrap();
    assert_eq!(model.n_clusters(), firsts.len() + 1, "{events:?}");

    let time =
        |event: &Event| if let Event::Onset { time, .. } = *event { Some(time) } else { None };
    let reported: Vec<f64> = events.iter().filter_map(time).collect();
    let tolerance = 0.02 * rows.times.len() as f64;
    assert_close(&reported, &firsts, tolerance, 0.0);
    assert_close(&model.appears()[1..], &firsts, tolerance, 0.0);
    assert_close(&detections(&events), &firsts, delay, 0.0);
    events
}

/// Noise of variance 1, in which neighbouring rows are correlated.
#[derive(Clone, Copy, Debug)]
enum Noise {
    Autoregressive(f64),
    MovingMedian(usize),
}

impl Noise {
    fn series(self, n: usize, seed: u64) -> Vec<f64> {
        let random = &mut random(seed);
        match self {
            Self::Autoregressive(rho) => {
                let first = normal(random);
                let next = |x: &f64| Some(rho * x + (1.0 - rho * rho).sqrt() * normal(random));
                std::iter::successors(Some(first), next).take(n).collect()
            }
            Self::MovingMedian(width) => {
                let raw: Vec<f64> = (1..n + width).map(|_| normal(random)).collect();
                let deviation = (std::f64::consts::FRAC_PI_2 / width as f64).sqrt();
                let median = |values: &[f64]| {
                    let mut sorted = values.to_vec();
                    sorted.sort_by(f64::total_cmp);
                    sorted[width / 2] / deviation
                };
                raw.windows(width).map(median).collect()
            }
        }
    }

    /// Two features, of which the first is 6 higher from each kind to the next.
    fn rows(self, labels: Vec<usize>, seed: u64) -> Rows {
        let n = labels.len();
        let [first, second] = [seed, !seed].map(|seed| self.series(n, seed));
        let x = (0..n).map(|i| vec![first[i] + 6.0 * labels[i] as f64, second[i]]).collect();
        Rows { x, times: (0..n).map(|i| i as f64).collect(), labels }
    }
}

#[test]
fn correlated_noise_raises_no_alarm() {
    let autoregressive = [-0.9, 0.5, 0.8, 0.95, 0.98].map(Noise::Autoregressive);
    for noise in autoregressive.into_iter().chain([5, 31].map(Noise::MovingMedian)) {
        for seed in 0..3 {
            let events = gaussian().update(&noise.rows(vec![0; 5000], seed).data()).unwrap();
            assert!(matches!(events[..], [Event::Ready { k: 1, .. }]), "{noise:?} {events:?}");
        }
    }
}

#[test]
fn a_wandering_level_or_spread_raises_no_alarm() {
    for seed in 0..3 {
        let level = crate::tables::autoregressive(5000, &[0.99; 2], 1.0, seed);
        for rows in [level, crate::tables::wandering_spread(seed)] {
            assert_eq!(detections(&gaussian().update(&rows.data()).unwrap()), [0.0; 0]);
        }
    }
}

#[test]
fn an_onset_in_correlated_noise_is_found_within_a_window() {
    for noise in [Noise::Autoregressive(0.95), Noise::MovingMedian(31)] {
        for seed in 0..3 {
            assert_onsets(SigmoidOnsets, &noise.rows(stages(&[2000, 3000]), seed), 500.0);
        }
    }
}

#[test]
fn a_kind_that_returns_is_known() {
    for seed in 0..3 {
        for (kinds, turn) in [(2, 1000), (2, 300), (3, 700)] {
            let labels = (0..8000).map(|row| row / turn % kinds).collect();
            assert_onsets(SigmoidOnsets, &clouds(labels, seed), 100.0);
        }
    }
}

/// α(t) = β(1 − e⁻ᶻ) with z = γ(t − τ), and exactly 0 before τ.
#[derive(Clone, Debug)]
struct ZeroUntilOnset;

impl Proportions for ZeroUntilOnset {
    fn parameters(&self) -> Vec<Parameter> {
        vec![Parameter::number("ln_beta"), Parameter::ln_rate("ln_gamma"), Parameter::time("tau")]
    }

    fn guess(&self, rise: &Rise) -> Vec<f64> {
        let width = rise.width.max(0.05);
        vec![rise.ln_level, -width.ln(), rise.start - width]
    }

    fn ln_alpha(&self, theta: &[f64], t: f64, gradient: &mut [f64]) -> f64 {
        let gamma = theta[1].exp();
        let z = gamma * (t - theta[2]);
        if z <= 0.0 {
            gradient.fill(0.0);
            return f64::NEG_INFINITY;
        }
        gradient.copy_from_slice(&[1.0, z / z.exp_m1(), -gamma / z.exp_m1()]);
        theta[0] + (-(-z).exp_m1()).ln()
    }
}

#[test]
fn a_shape_that_is_zero_before_its_onset_finds_it() {
    for seed in 0..3 {
        for labels in [arrival(4000, 1500, 0.5, seed), stages(&[1000, 1000, 2000])] {
            assert_onsets(ZeroUntilOnset, &clouds(labels, seed), 100.0);
        }
    }
}

/// The time of each jump of the clock, and the shift from then on.
fn jumps(events: &[Event]) -> Vec<(f64, f64)> {
    let jump = |event: &Event| match *event {
        Event::ClockJump { detected_at, shift, .. } => Some((detected_at, shift)),
        _ => None,
    };
    events.iter().filter_map(jump).collect()
}

#[test]
fn time_goes_on_when_the_clock_restarts() {
    for seed in 0..3 {
        for onset in [1500, 4000] {
            let rows = clouds(arrival(6000, onset, 0.5, seed), seed).map_times(|t| t % 3000.0);
            assert_eq!(jumps(&assert_onsets(SigmoidOnsets, &rows, 100.0)), [(2999.0, 2999.0)]);
        }
    }
}

#[test]
fn stray_and_slightly_disordered_times_shift_no_others() {
    let rows = clouds(arrival(4000, 1500, 0.5, 0), 0);
    let with_stray = |stray| rows.map_times(|t| if t == 1000.0 { stray } else { t });
    let events = assert_onsets(SigmoidOnsets, &with_stray(-1e9), 100.0);
    assert_eq!(jumps(&events), [(999.0, 1e9 + 999.0), (1001.0, 0.0)]);
    for rows in [with_stray(1e9), rows.map_times(|t| t - 10.0 * (t % 3.0))] {
        assert_eq!(jumps(&assert_onsets(SigmoidOnsets, &rows, 100.0)), []);
    }
}

#[test]
fn a_pause_does_not_move_a_streams_onset() {
    let rows = clouds(stages(&[1000, 1000, 1000]), 0);
    let pause = 2.6e6;
    let mut stream = gaussian();
    let paused = rows.map_times(|t| if t < 1500.0 { t } else { t + pause });
    let events = stream.update(&paused.data()).unwrap();
    assert_close(&detections(&events), &[1000.0, 2000.0 + pause], 100.0, 0.0);
    assert_close(&stream.model().unwrap().appears()[1..], &[1000.0, 2000.0 + pause], 60.0, 0.0);
}

fn saved(stream: &Stream) -> Value {
    serde_json::from_str(&stream.to_json().unwrap()).unwrap()
}

fn last_time(state: &Value) -> f64 {
    state["recent"].as_array().unwrap().last().unwrap()["time"].as_f64().unwrap()
}

#[test]
fn a_version_1_state_becomes_version_2_when_its_clock_jumps() {
    let mut stream = Stream::from_json(&read("tests/fixtures/models/v1-stream.json")).unwrap();
    let last = last_time(&saved(&stream));
    assert_eq!(saved(&stream)["version"], 1);
    assert_eq!(jumps(&stream.push(Some(0.0), &[1.0, 1.0], 1.0).unwrap()), [(last, last)]);
    assert_eq!(saved(&stream)["version"], 2);
}

#[test]
fn a_version_2_state_opens_whole_and_keeps_its_shift() {
    // Its clock ran from 0 to 69, and then from 0 to 29.
    let text = read("tests/fixtures/models/v2-stream.json");
    let mut stream = Stream::from_json(&text).unwrap();
    assert_eq!(saved(&stream), serde_json::from_str::<Value>(&text).unwrap());
    assert_eq!(jumps(&stream.push(Some(30.0), &[1.0, 1.0], 1.0).unwrap()), []);
    assert_eq!(last_time(&saved(&stream)), 69.0 + 30.0);
}
