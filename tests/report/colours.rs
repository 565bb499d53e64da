//! Each cluster keeps one colour, which people with any colour vision can tell from the others.

use mixseq::nalgebra::{Matrix3, Vector3, matrix};
use mixseq::report::Report;

use crate::support::*;

/// Normal vision, then Machado, Oliveira and Fernandes's (2009) full protanopia, deuteranopia and
/// tritanopia, on linear RGB.
const VISIONS: [Matrix3<f64>; 4] = [
    matrix![1.0, 0.0, 0.0; 0.0, 1.0, 0.0; 0.0, 0.0, 1.0],
    matrix![0.1523, 1.0526, -0.2049; 0.1145, 0.7863, 0.0992; -0.0039, -0.0481, 1.0520],
    matrix![0.3673, 0.8606, -0.2280; 0.2801, 0.6725, 0.0474; -0.0118, 0.0429, 0.9689],
    matrix![1.2555, -0.0767, -0.1788; -0.0784, 0.9308, 0.1476; 0.0047, 0.6914, 0.3039],
];

/// The standard colour-blind-safe set, which has only eight.
const OKABE_ITO: [&str; 8] =
    ["#000000", "#e69f00", "#56b4e9", "#009e73", "#f0e442", "#0072b2", "#d55e00", "#cc79a7"];

/// Ottosson's Oklab, in which distance is perceived difference.
fn oklab(colour: &str, vision: &Matrix3<f64>) -> Vector3<f64> {
    let linear = Vector3::from_fn(|at, _| {
        let value = f64::from(u8::from_str_radix(&colour[1 + 2 * at..][..2], 16).unwrap()) / 255.0;
        if value <= 0.04045 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) }
    });
    let cones = matrix![0.4122, 0.5363, 0.0514; 0.2119, 0.6807, 0.1074; 0.0883, 0.2817, 0.6300];
    let lab = matrix![0.2105, 0.7936, -0.0041; 1.9780, -2.4286, 0.4506; 0.0259, 0.7828, -0.8087];
    lab * (cones * (vision * linear).map(|it| it.clamp(0.0, 1.0))).map(f64::cbrt)
}

fn least_difference(colours: &[&str], vision: &Matrix3<f64>) -> f64 {
    let seen: Vec<_> = colours.iter().map(|colour| oklab(colour, vision)).collect();
    let pairs = (0..seen.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
    pairs.map(|(a, b)| (seen[a] - seen[b]).norm()).fold(f64::MAX, f64::min)
}

fn colours(report: &Report, name: &str) -> Vec<String> {
    let svg = figure(report, name);
    let colour = |cluster| {
        let group = class(&svg, &format!("cluster-{cluster}"));
        group.descendants().find_map(|it| it.attribute("stroke")).unwrap().to_owned()
    };
    (1..=14).map(colour).collect()
}

#[test]
fn fourteen_clusters_keep_colours_as_distinct_as_okabe_and_itos_eight() {
    let data = stages(14, 30, 3);
    let report = Report::builder(&data).fit(&quick_fit(&data, 14)).unwrap();
    assert_sound_report(&report);
    let used = colours(&report, "proportions");
    for name in ["cumulative", "timeline", "scatter", "features"] {
        assert_eq!(colours(&report, name), used, "{name}");
    }
    // They must stand out from the paper too.
    let used: Vec<&str> = used.iter().map(String::as_str).chain(["#ffffff"]).collect();
    for vision in &VISIONS {
        let (ours, theirs) =
            (least_difference(&used, vision), least_difference(&OKABE_ITO, vision));
        assert!(ours >= 0.99 * theirs, "{ours} against {theirs} under {vision}");
    }
}
