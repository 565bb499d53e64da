//! The specimens of a series, laid over each other.

use super::hits::{BURST, running_total, trace};
use crate::activity::{Activity, Milestone, Stage};
use crate::report::Figure;
use crate::report::axis::{Axis, Scale};
use crate::report::colour::{self, INK};
use crate::report::facts::Facts;
use crate::report::panel::{Panel, Sign, key, marker};
use crate::report::svg::{Point, Stroke, Svg};
use crate::report::text::shorten;

/// The shape of a marker that points up.
const RISE: usize = 2;

pub(in crate::report) fn series(
    facts: &Facts<'_>,
    activity: &Activity,
    stages: &[(Stage, Vec<Milestone>)],
) -> Figure {
    let (mut svg, specimens) = (Svg::new("series"), facts.by_specimen());
    // Colours are the kinds', so greys and dashes tell the specimens apart.
    let stroke = |at: usize| {
        Stroke::new([INK, "#999999"][at % 2], 1.5)
            .dashed(["none", "6 3", "2 2.5", "8 3 2 3"][at / 2 % 4])
    };
    let name = |at: usize| shorten(specimens[at].specimen_name().unwrap_or_default(), 40);
    let mut entries: Vec<_> =
        (0..specimens.len()).map(|at| (Sign::Line(stroke(at)), name(at))).collect();
    entries.extend(stages.iter().map(|&(stage, _)| match stage {
        Stage::Onset(kind) => (Sign::Dot(colour::of(kind)), stage.words()),
        Stage::FirstRise => (Sign::Shape(RISE), stage.words()),
        Stage::LargestBurst => (Sign::Shape(BURST), stage.words()),
    }));
    let top = key(&mut svg, &entries);

    let counts: Vec<_> = specimens.iter().map(|it| running_total(it, |_| 1.0)).collect();
    let load = |it: &Facts<'_>| activity.load(it.specimen_name()).map(|it| it.readings().to_vec());
    let loads: Vec<_> = specimens.iter().map(|it| load(it).unwrap_or_default()).collect();
    let time = facts.time.clone().padded(0.01);
    let axis = |title: &str, lines: &[Vec<Point>]| {
        let shown = lines.iter().flatten().filter(|it| (time.low..=time.high).contains(&it.0));
        Axis::new(title, Scale::Linear, shown.map(|it| it.1)).padded(0.08)
    };
    let mut parts = vec![(axis("Cumulative hits", &counts), &counts)];
    parts.extend(activity.load_name().map(|name| (axis(name, &loads), &loads)));
    let panel = |at: usize| Panel::new(&time, &parts[at].0, top + 232.0 * at as f64, 220.0);
    let left = (0..parts.len()).map(|at| panel(at).left).fold(0.0, f64::max);

    let mut bottom = top;
    for (part, (_, lines)) in parts.iter().enumerate() {
        let panel = Panel { left, ..panel(part) };
        panel.grid(&mut svg);
        for (at, line) in lines.iter().enumerate() {
            svg.group(format_args!("specimen-{}", at + 1), |svg| {
                trace(svg, &panel, line, stroke(at))
            });
        }
        for (stage, reached) in stages {
            for (specimen, line) in specimens.iter().zip(*lines) {
                let own =
                    reached.iter().find(|it| Some(it.group.as_str()) == specimen.specimen_name());
                let Some(own) = own else { continue };
                let count = || line.get(line.partition_point(|it| it.0 < own.time)).map(|it| it.1);
                let Some(level) = (if part == 0 { count() } else { own.load }) else { continue };
                let at = panel.point(own.time, level);
                match *stage {
                    Stage::Onset(kind) => svg.badge(at, kind),
                    Stage::FirstRise => marker(&mut svg, at, RISE, INK),
                    // Above any disc, since a kind often sets in at the fracture.
                    Stage::LargestBurst => marker(&mut svg, (at.0, at.1 - 11.0), BURST, INK),
                }
            }
        }
        if part + 1 < parts.len() { panel.frame(&mut svg) } else { bottom = panel.axes(&mut svg) }
    }
    let load = if parts.len() > 1 { ", and the load on it" } else { "" };
    let caption = format!("Each group's rows so far{load}, with the stages that it reached.");
    svg.finish(bottom, caption + &facts.specimens_caption())
}
