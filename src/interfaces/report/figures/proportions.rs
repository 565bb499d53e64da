//! πₖ(t), with the onsets and handovers.

use super::{MOMENT, cluster_key, labels, specimen_title};
use crate::data::Input;
use crate::metrics::argmax;
use crate::report::Figure;
use crate::report::axis::{Axis, Scale};
use crate::report::facts::Facts;
use crate::report::panel::{LEFT, Panel, Sign, key};
use crate::report::svg::{Anchor, Stroke, Svg};

/// Two a pixel.
const STEPS: u32 = 1256;
const STRIP: f64 = 15.0;
/// The specimens' panels share this height, down to the least that shows a curve.
const HEIGHT: f64 = 270.0;
const LEAST_HEIGHT: f64 = 120.0;

pub(in crate::report) fn proportions(facts: &Facts<'_>) -> Figure {
    let (mut svg, specimens) = (Svg::new("proportions"), facts.by_curves());
    let mut entries =
        cluster_key(facts, facts.k(), |it| Sign::Line(Stroke::of_cluster(facts.mark(it))));
    let hands_over = specimens.iter().any(|it| !it.outline.handovers.is_empty());
    entries.extend(hands_over.then(|| (Sign::Upright(MOMENT), "handover".into())));
    let mut bottom = key(&mut svg, &entries);
    let height = (HEIGHT / specimens.len() as f64).max(LEAST_HEIGHT);
    for specimen in &specimens {
        bottom = draw(&mut svg, specimen, bottom, height);
    }

    let has_covariates =
        facts.curves.layout.context.iter().any(|it| matches!(it, Input::Covariate(_)));
    let mut caption = String::from(if facts.uses_time() {
        "Each cluster's proportion over time. A disc marks where the cluster appears. The \
         strip shows the likeliest cluster, which changes at each handover."
    } else if has_covariates {
        "Each cluster's proportion, which in this model follows the covariates and not the time."
    } else {
        "Each cluster's proportion, which this model holds constant."
    });
    if has_covariates {
        caption += " The covariates are held at their means.";
    }
    caption += labels::caption(facts);
    if specimens.len() > 1 {
        caption += &facts.specimens_caption();
    }
    svg.finish(bottom, caption)
}

/// Draws the curves of all the rows, or of one specimen, from `top` down, and returns where they end.
fn draw(svg: &mut Svg, facts: &Facts<'_>, top: f64, height: f64) -> f64 {
    let handovers = &facts.outline.handovers;
    let below_title = specimen_title(svg, facts, top);
    let strip = labels::lanes(svg, facts, below_title);
    let top = strip + if facts.uses_time() { STRIP + 10.0 } else { 0.0 };
    let y = Axis::new("Proportion π(t)", Scale::Linear, [0.0, 1.0]).padded(0.04);
    let panel = Panel::new(&facts.time, &y, top, height);
    panel.grid(svg);
    if facts.uses_time() {
        likeliest(svg, facts, &panel, strip);
    }
    svg.group("handovers", |svg| {
        for x in handovers.iter().map(|handover| panel.across(handover.time)) {
            svg.line(&[(x, strip + STRIP), (x, panel.bottom)], MOMENT);
        }
    });

    let times = times(facts);
    let values: Vec<_> = times.iter().map(|&time| facts.proportions_at(time)).collect();
    for cluster in 0..facts.k() {
        let points: Vec<_> =
            times.iter().zip(&values).map(|(&time, pi)| panel.point(time, pi[cluster])).collect();
        svg.group(format_args!("cluster-{}", cluster + 1), |svg| {
            svg.line(&points, Stroke::of_cluster(facts.mark(cluster)));
        });
    }
    let bottom = panel.axes(svg);
    let badge = |cluster: usize| {
        let spread = || facts.time.at((cluster as f64 + 0.5) / facts.k() as f64);
        let time = facts.appears.get(cluster).copied().unwrap_or_else(|| Some(spread()))?;
        Some((facts.mark(cluster), panel.point(time, facts.proportions_at(time)[cluster])))
    };
    // One that is there from the start has no onset, and its number would hide the axis.
    let badges =
        (0..facts.k()).filter_map(badge).map(|(it, (x, y))| (it, (x.max(panel.left + 2.0), y)));
    panel.badges(svg, badges);
    bottom
}

/// An even grid, and the moments that keep a very short stage from falling through it.
fn times(facts: &Facts<'_>) -> Vec<f64> {
    let handovers = facts.outline.handovers.iter().map(|handover| handover.time);
    let mut times: Vec<f64> = handovers.chain(facts.appears.iter().flatten().copied()).collect();
    times.sort_by(f64::total_cmp);
    let between: Vec<f64> = times.windows(2).map(|pair| pair[0].midpoint(pair[1])).collect();
    times.extend(between);
    times.extend((0..=STEPS).map(|i| facts.time.at(f64::from(i) / f64::from(STEPS))));
    times.sort_by(f64::total_cmp);
    times
}

fn likeliest(svg: &mut Svg, facts: &Facts<'_>, panel: &Panel<'_>, top: f64) {
    svg.text((LEFT - 7.0, top + 11.5), Anchor::End, 11.0, "Likeliest");
    let mut stages = vec![(panel.left, argmax(facts.proportions_at(facts.time.low)))];
    stages.extend(facts.outline.handovers.iter().map(|it| (panel.across(it.time), it.cluster)));
    svg.group("likeliest", |svg| {
        for (at, &(start, cluster)) in stages.iter().enumerate() {
            let end = stages.get(at + 1).map_or(panel.right, |next| next.0);
            let fill = format!(r#"fill="{}""#, facts.colour(cluster));
            svg.rect((start, top), ((end - start).max(0.5), STRIP), fill);
            if end - start > 3.0 + 6.0 * facts.name(cluster).len() as f64 {
                svg.numeral((start.midpoint(end), top + STRIP / 2.0), facts.mark(cluster));
            }
        }
    });
}
