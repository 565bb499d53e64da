//! The pictures and tables say what the rows hold.

use mixseq::report::{Report, TimeFormat};
use mixseq::select::Criterion;
use roxmltree::{Document, Node};

use crate::support::*;

/// The corners of each line in a group.
fn lines(group: Node<'_, '_>) -> Vec<Vec<(f64, f64)>> {
    let corner = |pair: &str| pair.split_once(' ').map(|(x, y)| (number(x), number(y)));
    let line = |path: &str| path.split(['M', 'L']).filter_map(corner).collect();
    let paths = group.descendants().filter_map(|it| it.attribute("d"));
    // Markers are closed.
    paths.filter(|path| !path.ends_with('z')).map(line).collect()
}

/// The value at a pixel, as someone reads it off the axis's first and last labels.
fn read_off(svg: &Document<'_>, axis: &str, pixel: f64, warp: fn(f64) -> f64) -> f64 {
    // A label's baseline is four pixels under its tick.
    let drop = if axis == "y" { 4.0 } else { 0.0 };
    let ticks: Vec<(f64, f64)> = (class(svg, &format!("{axis}-axis")).children())
        .filter_map(|it| Some((number(it.attribute(axis)?) - drop, warp(number(&text_of(it))))))
        .collect();
    let (first, last) = (ticks[0], ticks[ticks.len() - 1]);
    first.1 + (pixel - first.0) / (last.0 - first.0) * (last.1 - first.1)
}

#[track_caller]
fn assert_near(found: impl IntoIterator<Item = f64>, expected: &[f64], within: f64) {
    let found: Vec<f64> = found.into_iter().collect();
    let near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= within);
    assert!(near && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

fn three_stages() -> Report {
    let data = stages(3, 200, 2);
    Report::builder(&data).fit(&quick_fit(&data, 3)).unwrap()
}

#[test]
fn proportions_and_handovers_are_drawn_where_the_stages_are() {
    let report = three_stages();
    assert_sound_report(&report);
    let svg = figure(&report, "proportions");
    let (time, level) = (|x| read_off(&svg, "x", x, |it| it), |y| read_off(&svg, "y", y, |it| it));
    let handovers = lines(class(&svg, "handovers"));
    assert_near(handovers.iter().map(|line| time(line[0].0)), &[200.0, 400.0], 3.0);
    for (cluster, ends) in [(1, [1.0, 0.0]), (2, [0.0, 0.0]), (3, [0.0, 1.0])] {
        let line = &lines(class(&svg, &format!("cluster-{cluster}")))[0];
        assert_near([level(line[0].1), level(line[line.len() - 1].1)], &ends, 0.02);
    }
}

#[test]
fn cumulative_lines_rise_from_one_to_the_size_on_a_log_scale() {
    let report = three_stages();
    let svg = figure(&report, "cumulative");
    let line = &lines(class(&svg, "cluster-2"))[0];
    let decades = [line[0].1, line[line.len() - 1].1].map(|y| read_off(&svg, "y", y, f64::log10));
    assert_near(decades, &[0.0, 200f64.log10()], 0.01);
    assert_near([read_off(&svg, "x", line[0].0, |it| it)], &[200.0], 1.0);
}

#[test]
fn an_ellipse_reaches_as_far_as_95_percent_of_a_gaussian() {
    let report = three_stages();
    let svg = figure(&report, "scatter");
    let outline = &lines(class(&svg, "ellipse-2"))[0];
    let xs = || outline.iter().map(|point| read_off(&svg, "x", point.0, |it| it));
    let ends = [xs().fold(f64::MAX, f64::min), xs().fold(f64::MIN, f64::max)];
    // χ²(2) has its 95% point at 5.991 = 2.448².
    assert_near(ends, &[10.0 - 2.448, 10.0 + 2.448], 0.35);
}

#[test]
fn tables_give_sizes_onsets_and_means() {
    let report = three_stages();
    assert_eq!(column(report.html(), "Rows"), ["200"; 3]);
    let appears = column(report.html(), "Appears");
    assert_near(appears.iter().map(|it| number(it)), &[0.0, 200.0, 400.0], 3.0);
    let cells = column(report.html(), "3");
    assert_near(cells[0].split(" ± ").map(number), &[20.0, 1.0], 0.25);
}

#[test]
fn labels_get_lanes_and_a_score() {
    let data = stages(2, 100, 3);
    let codes = (0..200).map(|row| (row % 10 > 0).then_some(1 - row / 100));
    let report = Report::builder(&data).labels(["late", "early"], codes);
    let report = report.fit(&quick_fit(&data, 2)).unwrap();
    assert!(report.html().contains("against the labels is 1.0000"));
    let mut words = texts(figure(&report, "proportions").root(), "text");
    words.retain(|word| word == "early" || word == "late");
    assert_eq!(words, ["early", "late"]);
}

#[test]
fn dates_and_clock_times_are_written_as_such() {
    // 2024-01-31 00:00 UTC, then a row an hour.
    let hours = |start: f64| (0..96).map(|row| start + 3600.0 * f64::from(row)).collect::<Vec<_>>();
    for (format, start, first, tick) in [
        (TimeFormat::Date, 1_706_659_200.0, "2024-01-31 00:00:00", "2024-02-02"),
        (TimeFormat::Clock, 37_800.0, "10:30:00", "48:00"),
    ] {
        let data = stages(2, 48, 2).with_times(hours(start)).unwrap();
        let report = Report::builder(&data).time_axis("When", format);
        let report = report.fit(&quick_fit(&data, 2)).unwrap();
        assert_sound_report(&report);
        assert_eq!(column(report.html(), "Appears")[0], first);
        for name in ["proportions", "cumulative", "timeline"] {
            let words = texts(figure(&report, name).root(), "text");
            assert!(words.contains(&tick.into()) && words.contains(&"When".into()), "{words:?}");
        }
    }
}

#[test]
fn a_sweep_adds_the_criteria_and_the_onsets_that_recur() {
    let data = stages(3, 100, 2);
    let sweep = Gmmseq::builder(3).starts(4).sweep(&data, 2..=4).unwrap();
    let report = Report::builder(&data).sweep(&sweep, Criterion::Bic, 5.0).unwrap();
    assert_sound_report(&report);
    assert_eq!(column(report.html(), "K"), ["2", "3", "4"]);

    let svg = figure(&report, "criteria");
    let bic = &lines(class(&svg, "series-1"))[0];
    let lowest = bic.iter().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
    assert_near([read_off(&svg, "x", lowest.0, |it| it)], &[3.0], 0.01);

    let svg = figure(&report, "onsets");
    let onsets = lines(class(&svg, "onsets"));
    let times = onsets.iter().map(|line| read_off(&svg, "x", line[0].0, |it| it));
    assert_near(times, &[100.0, 200.0], 3.0);
}

#[test]
fn warnings_come_before_any_figure() {
    let data = stages(2, 50, 2);
    let fit = Gmmseq::builder(2).max_iter(2).tol(0.0).fit(&data).unwrap();
    let report = Report::builder(&data).fit(&fit).unwrap();
    assert!(report.html().split("<figure>").next().unwrap().contains("has not converged"));
}
