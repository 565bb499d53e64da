//! Scores against the iteration or against K.

use super::MOMENT;
use crate::baseline::Comparison;
use crate::report::Figure;
use crate::report::axis::{Axis, Scale};
use crate::report::colour::INK;
use crate::report::facts::{CRITERIA, Facts, Selection};
use crate::report::panel::{Panel, Sign, key, marker};
use crate::report::svg::{Stroke, Svg};
use crate::report::text::counted;
use crate::select::Criterion;

/// Colours stand for clusters, so these lines differ in grey, dashes and markers.
const GREYS: [Stroke; 5] = [
    Stroke::new(INK, 1.8),
    Stroke::new("#999999", 1.4).dashed("6 3"),
    Stroke::new("#666666", 1.4).dashed("2 2.5"),
    Stroke::new("#aaaaaa", 1.4),
    Stroke::new("#555555", 1.2).dashed("8 3 2 3"),
];

struct Series<'a> {
    name: &'a str,
    stroke: Stroke<'a>,
    points: Vec<(f64, f64)>,
}

/// Lines over whole numbers, the first on top, and a mark at one of the numbers.
fn chart(
    svg: &mut Svg,
    titles: [&str; 2],
    series: &[Series<'_>],
    mark: Option<(f64, String)>,
) -> f64 {
    let all = || series.iter().flat_map(|series| &series.points);
    let x = Axis::new(titles[0], Scale::Whole, all().map(|point| point.0)).padded(0.03);
    let y = Axis::new(titles[1], Scale::Linear, all().map(|point| point.1)).padded(0.06);
    let is_marked = series.iter().all(|series| series.points.len() <= 50);
    let sign = |at, stroke| if is_marked { Sign::Marked(stroke, at) } else { Sign::Line(stroke) };
    let mut entries: Vec<_> = series
        .iter()
        .enumerate()
        .map(|(at, it)| (sign(at, it.stroke), it.name.to_owned()))
        .collect();
    entries.extend(mark.iter().map(|(_, words)| (Sign::Upright(MOMENT), words.clone())));
    let top = if entries.len() > 1 { key(svg, &entries) } else { 12.0 };

    let panel = Panel::new(&x, &y, top, 240.0);
    panel.grid(svg);
    if let Some((at, _)) = mark {
        svg.line(&[(panel.across(at), panel.top), (panel.across(at), panel.bottom)], MOMENT);
    }
    for (at, series) in series.iter().enumerate().rev() {
        let finite = series.points.iter().filter(|point| point.1.is_finite());
        let points: Vec<_> = finite.map(|&(x, y)| panel.point(x, y)).collect();
        svg.group(format_args!("series-{}", at + 1), |svg| {
            svg.line(&points, series.stroke);
            for &point in points.iter().filter(|_| is_marked) {
                marker(svg, point, at, series.stroke.colour);
            }
        });
    }
    panel.axes(svg)
}

pub(in crate::report) fn convergence(facts: &Facts<'_>) -> Figure {
    let line = |name, stroke, values: &[f64]| Series {
        name,
        stroke,
        points: (1..).map(f64::from).zip(values.iter().copied()).collect(),
    };
    let mut series = vec![line("log-likelihood", GREYS[0], facts.log_likelihoods)];
    if facts.objectives != facts.log_likelihoods {
        series.push(line("objective: the same, less penalties", GREYS[1], facts.objectives));
    }
    let mut svg = Svg::new("convergence");
    let height = chart(&mut svg, ["Iteration", "Log-likelihood"], &series, None);
    let iterations = counted(facts.objectives.len(), "iteration");
    svg.finish(height, format!("The winning run of EM: {} after {iterations}.", facts.stop))
}

pub(in crate::report) fn criteria(selection: &Selection, best: usize) -> Figure {
    // CBIC counts fewer rows, so it lies on another scale than the rest.
    let is_correlated = |criterion| criterion == Criterion::CorrelatedBic;
    let mut order: Vec<usize> = (0..CRITERIA.len()).collect();
    order.retain(|&c| is_correlated(CRITERIA[c]) == is_correlated(selection.criterion));
    order.sort_by_key(|&c| CRITERIA[c] != selection.criterion);
    let line = |(c, stroke): (usize, Stroke<'static>)| Series {
        name: CRITERIA[c].name(),
        stroke,
        points: selection.fits.iter().map(|fit| (fit.k as f64, fit.criteria[c])).collect(),
    };
    let series: Vec<_> = order.into_iter().zip(GREYS).map(line).collect();
    let mark = (best as f64, format!("best by {}", selection.criterion.name()));
    let mut svg = Svg::new("criteria");
    let height = chart(&mut svg, ["Number of clusters K", "Criterion"], &series, Some(mark));
    svg.finish(height, "The criteria against the number of clusters; lower is better.".into())
}

pub(in crate::report) fn ari(comparison: &Comparison) -> Figure {
    let ks = || comparison.ks.iter().map(|&k| k as f64);
    // GMMSEQ is the last method, and gets the boldest line.
    let series: Vec<_> = (comparison.methods.iter().rev().zip(GREYS.into_iter().cycle()))
        .map(|(method, stroke)| Series {
            name: method.name,
            stroke,
            points: ks().zip(method.ari_by_k.iter().copied()).collect(),
        })
        .collect();
    let true_k = comparison.true_k;
    let mark = comparison.ks.contains(&true_k).then(|| (true_k as f64, "true K".to_owned()));
    let mut svg = Svg::new("ari");
    let height = chart(&mut svg, ["Number of clusters K", "Adjusted Rand index"], &series, mark);
    svg.finish(height, "Each method's agreement with the labels; 1 is perfect, 0 is chance.".into())
}
