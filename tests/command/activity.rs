//! Changes of rate and bursts, in made-up streams whose truth is known.

use mixseq::Dataset;
use mixseq::activity::{Activity, Load, RateChange};
use mixseq::rand::rngs::StdRng;
use mixseq::rand::{Rng, SeedableRng};
use rand_distr::{Distribution, Exp1, Geometric, LogNormal, Poisson, Zeta};

fn rows(times: &[f64]) -> Dataset {
    Dataset::from_columns(vec![vec![0.0; times.len()]]).unwrap().with_times(times).unwrap()
}

fn changes(times: &[f64]) -> Vec<RateChange> {
    Activity::of(&rows(times), 0.05).unwrap().changes().to_vec()
}

pub fn uniform(random: &mut StdRng, count: usize, start: f64, end: f64) -> Vec<f64> {
    let mut times: Vec<f64> = (0..count).map(|_| random.random_range(start..end)).collect();
    times.sort_by(f64::total_cmp);
    times
}

fn delay(random: &mut StdRng, mean: f64) -> f64 {
    mean * random.sample::<f64, _>(Exp1)
}

/// `count` events, one a unit of time, each of `size` hits that follow it by about `lag`.
fn clumps(random: &mut StdRng, count: usize, lag: f64, size: fn(&mut StdRng) -> usize) -> Vec<f64> {
    let mut times = Vec::new();
    for event in uniform(random, count, 0.0, count as f64) {
        times.extend((0..size(random)).map(|_| event + delay(random, lag)));
    }
    times.retain(|&time| time < count as f64);
    times
}

/// Hawkes's process, in which each event sets off 0.7 others on average.
fn aftershocks(random: &mut StdRng) -> Vec<f64> {
    let (mut times, mut at) = (uniform(random, 240, -40.0, 200.0), 0);
    while let Some(&parent) = times.get(at) {
        let children = Poisson::new(0.7).unwrap().sample(random) as usize;
        times.extend((0..children).map(|_| parent + delay(random, 0.3)));
        at += 1;
    }
    times.retain(|time| (0.0..200.0).contains(time));
    times
}

#[test]
fn at_most_five_steady_streams_in_a_hundred_list_a_change() {
    type Stream = fn(&mut StdRng) -> Vec<f64>;
    let streams: [(&str, Stream); 9] = [
        ("few", |random| uniform(random, 40, 0.0, 1.0)),
        ("Poisson", |random| uniform(random, 600, 0.0, 1.0)),
        ("many", |random| uniform(random, 5000, 0.0, 1.0)),
        ("coarse clock", |random| {
            uniform(random, 900, 0.0, 99.0).iter().map(|it| it.floor()).collect()
        }),
        ("four sensors", |random| clumps(random, 150, 1e-3, |_| 4)),
        ("clumps of ten", |random| {
            clumps(random, 60, 0.3, |it| 1 + Geometric::new(0.1).unwrap().sample(it) as usize)
        }),
        ("clumps of any size", |random| {
            clumps(random, 200, 0.3, |it| {
                Zeta::<f64>::new(2.0).unwrap().sample(it).min(500.0) as usize
            })
        }),
        ("aftershocks", aftershocks),
        ("long silences", |random| {
            let gaps = LogNormal::new(0.0, 2.0).unwrap().sample_iter(random).take(600);
            gaps.scan(0.0, |time, gap: f64| Some(std::mem::replace(time, *time + gap))).collect()
        }),
    ];
    for (name, draw) in streams {
        let mut random = StdRng::seed_from_u64(1);
        let listed = (0..100).filter(|_| !changes(&draw(&mut random)).is_empty()).count();
        println!("{name}: {listed}");
        assert!(listed <= 5, "{name}: {listed}");
    }
}

fn rate_rise(random: &mut StdRng) -> Vec<f64> {
    [uniform(random, 300, 0.0, 600.0), uniform(random, 600, 600.0, 800.0)].concat()
}

#[test]
fn a_sixfold_rise_is_dated_and_its_interval_covers() {
    let (mut random, mut covered) = (StdRng::seed_from_u64(2), 0);
    for _ in 0..100 {
        let found = changes(&rate_rise(&mut random));
        let rise = found.iter().find(|it| (it.time - 600.0).abs() < 15.0).unwrap();
        assert!(
            (rise.rate_before / 0.5 - 1.0).abs() < 0.25
                && (rise.rate_after / 3.0 - 1.0).abs() < 0.25
        );
        assert!(rise.interval.1 - rise.interval.0 < 30.0, "{rise:?}");
        covered += usize::from((rise.interval.0..=rise.interval.1).contains(&600.0));
    }
    println!("covered: {covered}");
    assert!(covered >= 90, "{covered}");
}

#[test]
fn a_rise_shows_through_a_coarse_clock_a_stray_time_and_any_order() {
    let mut times = rate_rise(&mut StdRng::seed_from_u64(3));
    times.iter_mut().for_each(|time| *time = 1.7e9 + (*time / 5.0).floor() * 5.0);
    times.reverse();
    times.push(0.0);
    let found = changes(&times);
    assert!(found.len() == 1 && (found[0].time - 1.7e9 - 600.0).abs() < 10.0, "{found:?}");
}

#[test]
fn a_busy_stage_has_two_ends() {
    let mut random = StdRng::seed_from_u64(4);
    let times = [uniform(&mut random, 400, 0.0, 100.0), uniform(&mut random, 200, 45.0, 55.0)];
    let found = changes(&times.concat());
    let ends: Vec<_> =
        found.iter().map(|it| ((it.time / 5.0).round() * 5.0, it.is_rise())).collect();
    assert_eq!(ends, [(45.0, true), (55.0, false)]);
}

#[test]
fn a_clock_has_no_activity_even_with_pauses_or_a_new_rate() {
    let tick = |row: usize| if row < 500 { row as f64 } else { 900.0 + row as f64 / 10.0 };
    assert_eq!(changes(&(0..1500).map(tick).collect::<Vec<_>>()), []);
    assert_eq!(changes(&(0..3000).map(|row| tick(row / 2)).collect::<Vec<_>>()), []);
    assert_eq!(changes(&[1.0; 50]), []);
}

#[test]
fn bursts_have_the_share_of_their_moment() {
    let data = rows(&(0..1000).map(f64::from).collect::<Vec<_>>());
    let bursts = |energy: &[f64]| {
        Activity::default().with_energy(&data, energy).map(|it| it.bursts().to_vec())
    };
    let mut energy = vec![1.0; 1000];
    assert_eq!(bursts(&energy).unwrap(), []);
    (energy[300], energy[700], energy[702]) = (2001.0, 3001.0, 4001.0);
    // A moment is 4.995 long, so it holds five rows.
    let found: Vec<_> =
        bursts(&energy).unwrap().iter().map(|it| (it.time, (it.share * 1e4).round())).collect();
    assert_eq!(found, [(702.0, 7005.0), (300.0, 2005.0)]);
    energy[0] = -1.0;
    assert!(bursts(&energy).is_err() && bursts(&[1.0]).is_err());
}

#[test]
fn a_load_is_interpolated_and_never_extrapolated() {
    let load = Load::new("F", [(2.0, 30.0), (0.0, 10.0), (1.0, f64::NAN), (3.0, 0.0)]).unwrap();
    assert_eq!(
        [-0.1, 0.5, 3.0, 3.1].map(|time| load.at(time)),
        [None, Some(15.0), Some(0.0), None]
    );
    assert_eq!(load.shifted(1.0).fracture(), 3.0);
}
