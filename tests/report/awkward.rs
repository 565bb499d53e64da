//! The smallest, largest and oddest fits still give a sound report.

use mixseq::report::{Report, TimeFormat};
use mixseq::select::Criterion;
use mixseq::{Constant, Dataset, Error, Gaussian, MixtureModel};

use crate::support::*;

#[track_caller]
fn sound(data: &Dataset, k: usize) -> Report {
    let report = Report::builder(data).fit(&quick_fit(data, k)).unwrap();
    assert_sound_report(&report);
    report
}

#[test]
fn one_cluster_has_every_row_and_no_handover() {
    let report = sound(&stages(1, 80, 3), 1);
    assert_eq!(column(report.html(), "Share"), ["100.0%"]);
    assert!(texts(class(&figure(&report, "proportions"), "handovers"), "path").is_empty());
}

#[test]
fn one_feature_gets_a_histogram_in_place_of_the_plane() {
    let report = sound(&stages(2, 60, 1), 2);
    let expected = ["proportions", "cumulative", "timeline", "histogram", "convergence"];
    assert_eq!(names(&report), expected);
}

#[test]
fn rows_without_times_are_drawn_by_number_and_have_no_onsets() {
    let timed = stages(2, 60, 2);
    let data = Dataset::from_rows((0..120).map(|row| timed.row(row))).unwrap();
    let sweep = MixtureModel::<Gaussian, Constant>::builder(2).sweep(&data, 1..=2).unwrap();
    let report = Report::builder(&data).sweep(&sweep, Criterion::Bic, 1.0).unwrap();
    assert_sound_report(&report);
    assert!(texts(figure(&report, "cumulative").root(), "text").contains(&"Row".into()));
    assert!(report.figure("onsets").is_none() && !report.html().contains("Appears"));
}

#[test]
fn odd_features_are_drawn() {
    let base: Vec<f64> = stages(2, 60, 1).feature(0).collect();
    let changes: [fn(f64) -> f64; 7] = [
        |_| 5.0,
        |x| x,
        |x| x * 1e100,
        |x| x * 1e-100,
        |x| x + 1e12,
        |x| if x < 0.0 { 0.0 } else { x.exp() },
        |x| 1.0 / x.powi(3),
    ];
    for change in changes {
        let odd: Vec<f64> = base.iter().copied().map(change).collect();
        let data = Dataset::from_columns(vec![odd.clone(), base.clone(), odd]).unwrap();
        sound(&data.with_times((0..120).collect::<Vec<i32>>()).unwrap(), 2);
    }
}

#[test]
fn any_span_of_time_is_drawn_in_any_format() {
    for (start, step) in [(0.0, 1e-12), (-50.0, 1.0), (1.7e9, 1e-5), (1.7e9, 1e7), (0.0, 1e30)] {
        let times: Vec<f64> = (0..60).map(|row| start + step * f64::from(row)).collect();
        let data = stages(2, 30, 2).with_times(times).unwrap();
        let fit = quick_fit(&data, 2);
        for format in [TimeFormat::Number, TimeFormat::Clock, TimeFormat::Date] {
            let report = Report::builder(&data).time_axis("t", format).fit(&fit).unwrap();
            assert_sound_report(&report);
            let ticks = texts(class(&figure(&report, "timeline"), "x-axis"), "text");
            assert!(ticks.len() > 1 && ticks[0] != ticks[1], "{step} {format:?}: {ticks:?}");
        }
    }
}

#[test]
fn rows_of_weight_zero_are_left_out() {
    let weights: Vec<i32> = (0..120).map(|row| row % 3).collect();
    let report = sound(&stages(2, 60, 2).with_weights(weights).unwrap(), 2);
    assert_eq!(column(report.html(), "Rows"), ["40", "40"]);
}

#[test]
fn a_million_rows_take_under_three_megabytes() {
    // Uniform rows fill every panel, and random labels change in every bin: the costliest case.
    use rand::{Rng, SeedableRng};
    let (n, mut random) = (1_000_000, rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(2));
    let columns = (0..8).map(|_| (0..n).map(|_| random.random::<f64>()).collect()).collect();
    let data = Dataset::from_columns(columns).unwrap();
    let data = data.with_times((0..n).collect::<Vec<usize>>()).unwrap();
    let parts: Vec<usize> = data.feature(0).map(|x| (x * 14.0) as usize).collect();
    let fit = Gmmseq::builder(14).start_from_partition(parts).max_iter(1).fit(&data).unwrap();
    let codes = (0..n).map(|_| Some(random.random_range(0..30)));
    let report = Report::builder(&data).labels((0..30).map(|it| it.to_string()), codes);
    let report = report.fit(&fit).unwrap();
    assert!(report.html().len() < 3_000_000, "{} bytes", report.html().len());
    assert_sound(report.html());
}

#[test]
fn rows_or_labels_that_do_not_suit_are_errors() {
    let data = stages(2, 30, 2);
    let fit = quick_fit(&data, 2);
    let other_rows = Report::builder(&stages(2, 31, 2)).fit(&fit);
    assert!(matches!(other_rows, Err(Error::LengthMismatch { expected: 60, found: 62, .. })));
    assert!(Report::builder(&stages(2, 30, 3)).fit(&fit).is_err());
    let too_few = Report::builder(&data).labels(["a"], [Some(0)]).fit(&fit);
    assert!(matches!(too_few, Err(Error::LengthMismatch { expected: 60, found: 1, .. })));
    let unnamed = Report::builder(&data).labels(["a"], [Some(1); 60]).fit(&fit);
    assert!(matches!(unnamed, Err(Error::InvalidSetting { .. })));
}

#[test]
fn a_folder_that_cannot_be_made_is_named() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let error = sound(&stages(1, 20, 1), 1).save(file.path()).unwrap_err();
    assert!(matches!(error, Error::Io { path, .. } if path == file.path()));
}
