//! The rows of each cluster so far, on a log scale: the usual plot of acoustic-emission work.

use super::{cluster_key, stroke};
use crate::report::Figure;
use crate::report::axis::{Axis, Scale};
use crate::report::facts::Facts;
use crate::report::panel::{Panel, Sign, key};
use crate::report::svg::Svg;

pub(in crate::report) fn cumulative(facts: &Facts<'_>) -> Figure {
    // Two a pixel, or fewer where many clusters would swell the file.
    let bins = (25_000 / facts.k()).min(1256);
    // Each bin's weight, and the time and weight of its first row.
    let mut sums = vec![vec![(0.0, f64::INFINITY, 0.0); bins]; facts.shown_groups().len()];
    for row in facts.rows() {
        let (time, weight) = (facts.time_of(row), facts.weight(row));
        let sum = &mut sums[facts.group(row)][facts.time.bin(time, bins)];
        *sum = if time < sum.1 {
            (sum.0 + weight, time, weight)
        } else {
            (sum.0 + weight, sum.1, sum.2)
        };
    }
    let steps = |bins: &Vec<(f64, f64, f64)>| {
        let (mut steps, mut total) = (Vec::new(), 0f64);
        for &(weight, time, first) in bins.iter().filter(|bin| bin.0 > 0.0) {
            steps.push((time, if total > 0.0 { total } else { first }.log10()));
            total += weight;
            steps.push((time, total.log10()));
        }
        steps.extend((total > 0.0).then(|| (facts.time.high, total.log10())));
        steps
    };
    let lines: Vec<Vec<(f64, f64)>> = sums.iter().map(steps).collect();

    let is_weighted = facts.given.data.weights().is_some();
    let title = if is_weighted { "Cumulative weight" } else { "Cumulative hits" };
    let levels = lines.iter().flatten().map(|step| step.1);
    let decade = levels.clone().fold(f64::INFINITY, f64::min) + 1.0;
    let y = Axis::new(title, Scale::Log { floor: 0.0 }, levels.chain([decade])).padded(0.04);
    let mut svg = Svg::new("cumulative");
    let top = key(&mut svg, &cluster_key(facts, lines.len(), |it| Sign::Line(stroke(facts, it))));
    let panel = Panel::new(&facts.time, &y, top, 270.0);
    panel.grid(&mut svg);
    for (group, line) in lines.iter().enumerate().filter(|(_, line)| !line.is_empty()) {
        let points: Vec<_> = line.iter().map(|&(time, level)| panel.point(time, level)).collect();
        svg.group(format_args!("cluster-{}", facts.name(group)), |svg| {
            svg.line(&points, stroke(facts, group));
        });
    }
    let height = panel.axes(&mut svg);

    // Each number sits where its line has risen to a tenth of its end.
    let badge = |(cluster, line): (usize, &Vec<(f64, f64)>)| {
        let tenth = line.last()?.1 - 1.0;
        let &(time, level) = line.iter().find(|step| step.1 >= tenth)?;
        Some((cluster, panel.point(time, level)))
    };
    panel.badges(&mut svg, lines.iter().take(facts.k()).enumerate().filter_map(badge));
    let noun = facts.noun();
    let caption = format!(
        "The rows of each {noun} up to each time, on a log scale. A line starts at its {noun}'s \
         first row, and is steep where the {noun} sets in."
    );
    svg.finish(height, caption)
}
