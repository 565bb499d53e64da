//! A stream carries its rows' context and their missing features.

use mixseq::online::{Event, Stream};
use mixseq::{AnyDensity, Dataset, Separate};

use crate::context::{CLUSTERS, EFFECT, TAU, loaded_rows, specimens};
use crate::parts::{LoadedOnsets, OnsetsByGroup, Regression};
use crate::support::*;

type Loaded = Stream<Separate<Regression>, LoadedOnsets>;

fn stretch(data: &Dataset, rows: std::ops::Range<usize>) -> Dataset {
    data.select_rows(&Vec::from_iter(rows)).unwrap()
}

#[test]
fn a_stream_learns_the_effects_of_a_covariate() {
    let mut stream = Loaded::new(Separate::default(), LoadedOnsets).window(300);
    let events = stream.update(&loaded_rows(3000, 2).0).unwrap();
    assert_eq!(events.iter().filter(|event| matches!(event, Event::Onset { .. })).count(), 1);

    let model = stream.model().unwrap();
    assert_eq!(model.n_clusters(), 2);
    for (found, known) in model.components().iter().zip(CLUSTERS) {
        assert_close(&found.0[0], &known, 0.12);
    }
    // About three standard errors, on the thousand rows that the stream keeps.
    assert_close(&[model.parameters().get("effect", 1).unwrap()], &[EFFECT], 0.45);
    assert_close(&model.tau(), &[TAU], 100.0);
}

#[test]
fn a_stream_with_a_context_and_gaps_resumes_to_the_same_bits() {
    let (full, _) = loaded_rows(900, 1);
    let row = |i: usize| if i.is_multiple_of(7) { vec![f64::NAN] } else { full.row(i) };
    let data = Dataset::from_incomplete_rows((0..900).map(row)).unwrap();
    let data = data.with_times(full.times().unwrap()).unwrap();
    let data = data.with_covariate("load", full.covariate("load").unwrap()).unwrap();

    let mut unbroken = Loaded::new(Separate::default(), LoadedOnsets).window(200);
    unbroken.update(&stretch(&data, 0..550)).unwrap();
    let saved = unbroken.to_json().unwrap();
    let mut resumed = Loaded::from_json(&saved).unwrap();
    for stream in [&mut unbroken, &mut resumed] {
        stream.update(&stretch(&data, 550..900)).unwrap();
    }
    assert_eq!(unbroken.model().unwrap().n_clusters(), 2);
    assert_eq!(resumed.to_json().unwrap(), unbroken.to_json().unwrap());
    assert_refused(Loaded::from_json(&saved.replacen("\"load\"", "\"lost\"", 1)), "fit together");
}

#[test]
fn a_stream_finds_each_groups_onset() {
    let (data, _) = specimens(1);
    let mut stream = Stream::new(AnyDensity::default(), OnsetsByGroup::default());
    stream.update(&data).unwrap();
    let parameters = stream.model().unwrap().parameters();
    let onsets = ["tau[a]", "tau[b]"].map(|name| parameters.get(name, 1).unwrap());
    assert_close(&onsets, &[300.0, 700.0], 15.0);
    assert_refused(stream.update(&stretch(&data, 0..1).with_groups(["c"]).unwrap()), "`c`");
}

#[test]
fn rows_without_the_context_are_refused_at_once() {
    let mut stream = Loaded::new(Separate::default(), LoadedOnsets);
    assert_refused(stream.push(Some(0.0), &[1.0], 1.0), "no covariate `load`");
    assert_refused(stream.update(&two_stages(10, 1, 1).0), "no covariate `load`");
    assert_eq!(stream.n_rows(), 0);
}
