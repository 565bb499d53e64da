//! The usual figures of an acoustic-emission test, with the hits coloured by kind.

use std::collections::BTreeMap;

use super::points::Dots;
use super::rows::dot_key;
use super::{MOMENT, specimen_title};
use crate::activity::Activity;
use crate::evidence::Onset;
use crate::report::Figure;
use crate::report::axis::{Axis, Scale};
use crate::report::colour::{self, INK};
use crate::report::facts::Facts;
use crate::report::panel::{Panel, Sign, key, marker};
use crate::report::svg::{Anchor, Stroke, Svg};
use crate::report::text::counted;

const LINE: Stroke = Stroke::new(INK, 1.4);
/// The shape of a burst's marker, which points down.
pub(super) const BURST: usize = 4;
const GAP: f64 = 10.0;
/// The heights of the hits' panel and of the load's: for one specimen, and for each of several.
const HEIGHTS: [(f64, f64); 2] = [(240.0, 110.0), (140.0, 96.0)];
/// The energy's panel has room to label every second decade, down to this percentage.
const ENERGY_HEIGHT: f64 = 130.0;
const LEAST_PERCENT: f64 = 1e-4;
/// A line is drawn from the extremes of this many parts of the time axis, two a pixel.
const STEPS: usize = 1256;
/// The most channels that get a bar.
const MOST_CHANNELS: usize = 64;

/// A logarithmic axis if the values span decades, and otherwise a linear one.
fn axis_of(facts: &Facts<'_>, (title, values): &(String, Vec<f64>)) -> Axis {
    const DECADES: f64 = 100.0;
    let values = facts.rows().map(|row| values[row]).filter(|it| !it.is_nan());
    let least = values.clone().filter(|&it| it > 0.0).fold(f64::MAX, f64::min);
    let is_wide =
        values.clone().any(|it| it / DECADES > least) && values.clone().all(|it| it >= 0.0);
    let scale = if is_wide { Scale::Log { floor: least / 2.0 } } else { Scale::Linear };
    Axis::new(title, scale, values.map(|it| scale.warp(it))).padded(0.04)
}

/// A line through the `points` within the panel's times, which are in order.
pub(super) fn trace(svg: &mut Svg, panel: &Panel<'_>, points: &[(f64, f64)], stroke: Stroke<'_>) {
    let start = points.partition_point(|it| it.0 < panel.x.low).saturating_sub(1);
    let end = (points.partition_point(|it| it.0 <= panel.x.high) + 1).min(points.len());
    let mut line = Vec::new();
    for part in
        points[start..end].chunk_by(|a, b| panel.x.bin(a.0, STEPS) == panel.x.bin(b.0, STEPS))
    {
        let by_value = |a: &usize, b: &usize| part[*a].1.total_cmp(&part[*b].1);
        let extremes = [(0..part.len()).min_by(by_value), (0..part.len()).max_by(by_value)];
        let mut kept: Vec<usize> =
            extremes.into_iter().flatten().chain([0, part.len() - 1]).collect();
        kept.sort_unstable();
        kept.dedup();
        line.extend(kept.into_iter().map(|at| panel.point(part[at].0, part[at].1)));
    }
    svg.clipped((panel.left, panel.top), panel.size(), |svg| svg.line(&line, stroke));
}

/// The running total of `amount` over time, as steps.
pub(super) fn running_total(facts: &Facts<'_>, amount: impl Fn(usize) -> f64) -> Vec<(f64, f64)> {
    let mut rows: Vec<_> =
        facts.rows().map(|row| (facts.time_of(row), facts.weight(row) * amount(row))).collect();
    rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut steps, mut total) = (Vec::new(), 0.0);
    for (time, amount) in rows {
        steps.extend([(time, total), (time, total + amount)]);
        total += amount;
    }
    steps
}

/// Amplitude against time, over the load and the cumulative energy.
pub(in crate::report) fn hits(facts: &Facts<'_>, onsets: &[Onset]) -> Option<Figure> {
    let (columns, none) = (&facts.given.hits, Activity::default());
    let (amplitude, activity) =
        (columns.amplitude.as_ref()?, facts.given.activity.unwrap_or(&none));
    let (mut svg, mut entries) = (Svg::new("hits"), dot_key(facts));
    entries.extend((!onsets.is_empty()).then(|| (Sign::Upright(LINE), "onset".into())));
    let has_changes = !activity.changes().is_empty();
    entries.extend(has_changes.then(|| (Sign::Upright(MOMENT), "change of activity".into())));
    entries.extend((!activity.bursts().is_empty()).then(|| (Sign::Shape(BURST), "burst".into())));
    let mut bottom = key(&mut svg, &entries);

    let (specimens, y) = (facts.by_specimen(), axis_of(facts, amplitude));
    let (tall, low) = HEIGHTS[usize::from(specimens.len() > 1)];
    for specimen in &specimens {
        let (group, time) = (specimen.specimen_name(), specimen.time.clone().padded(0.01));
        let mut lines = Vec::new();
        if let Some(load) = activity.load(group) {
            let shown = load.readings().iter().filter(|it| (time.low..=time.high).contains(&it.0));
            let axis = Axis::new(load.name(), Scale::Linear, shown.map(|it| it.1)).padded(0.06);
            lines.push(("load", axis, load.readings().to_vec(), low));
        }
        if let Some(energy) = &columns.energy {
            let mut steps = running_total(specimen, |row| energy[row].max(0.0));
            let total = steps.last().map_or(0.0, |it| it.1);
            // The fracture alone would flatten all before it on a linear scale.
            steps.retain(|it| it.1 > 0.0 && total.is_finite());
            steps.iter_mut().for_each(|it| it.1 = (100.0 * (it.1 / total)).log10());
            let lowest = steps.first().map_or(0.0, |it| it.1.floor());
            let levels = [lowest.clamp(LEAST_PERCENT.log10(), 0.0), 2.0];
            let axis = Axis::new("Energy (%)", Scale::Log { floor: 0.0 }, levels).padded(0.06);
            lines.push(("energy", axis, steps, ENERGY_HEIGHT));
        }
        let top = specimen_title(&mut svg, specimen, bottom) + 8.0;
        let mut panels = vec![Panel::new(&time, &y, top, tall)];
        for (_, axis, _, height) in &lines {
            panels.push(Panel::new(&time, axis, panels[panels.len() - 1].bottom + GAP, *height));
        }
        let left = panels.iter().map(|panel| panel.left).fold(0.0, f64::max);
        panels.iter_mut().for_each(|panel| panel.left = left);
        panels.iter().for_each(|panel| panel.grid(&mut svg));

        let place = |row| (specimen.time_of(row), y.scale.warp(amplitude.1[row]));
        Dots::new(specimen, &panels[0], specimens.len(), &place).draw(&mut svg, specimen, 1.0);
        for ((class, _, points, _), panel) in lines.iter().zip(&panels[1..]) {
            svg.group(class, |svg| trace(svg, panel, points, LINE));
        }
        let (first, last) = (&panels[0], &panels[panels.len() - 1]);
        let upright = |svg: &mut Svg, time: f64, stroke: Stroke<'_>| {
            svg.line(&[(first.across(time), first.top), (first.across(time), last.bottom)], stroke);
        };
        svg.group("changes", |svg| {
            let own = activity.changes().iter().filter(|it| it.group.as_deref() == group);
            own.for_each(|change| upright(svg, change.time, MOMENT));
        });
        svg.group("bursts", |svg| {
            for burst in activity.bursts().iter().filter(|it| it.group.as_deref() == group) {
                marker(svg, (first.across(burst.time), first.top - 6.0), BURST, INK);
            }
        });
        panels[..panels.len() - 1].iter().for_each(|panel| panel.frame(&mut svg));
        bottom = last.axes(&mut svg);
        let own = onsets.iter().filter(|it| it.group.as_deref() == group);
        svg.group("onsets", |svg| {
            own.clone().for_each(|it| upright(svg, it.time, Stroke::new(colour::of(it.kind), 1.4)));
        });
        first.badges(&mut svg, own.map(|it| (it.kind, (first.across(it.time), first.top + 11.0))));
    }
    let mut caption = String::from("Each hit's amplitude over time, coloured by kind.");
    if activity.load_name().is_some() {
        caption += " Below it is the load.";
    }
    if columns.energy.is_some() {
        caption += " The lowest panel has the share of the energy released so far, on a log scale.";
    }
    Some(svg.finish(bottom, caption + &facts.specimens_caption()))
}

/// Amplitude against duration and against peak frequency.
pub(in crate::report) fn amplitude(facts: &Facts<'_>) -> Option<Figure> {
    let columns = &facts.given.hits;
    let amplitude = columns.amplitude.as_ref().filter(|_| !columns.against.is_empty())?;
    let (mut svg, y) = (Svg::new("amplitude"), axis_of(facts, amplitude));
    let mut bottom = key(&mut svg, &dot_key(facts));
    for other in &columns.against {
        let x = axis_of(facts, other);
        let panel = Panel::new(&x, &y, bottom, 280.0);
        panel.grid(&mut svg);
        let place = |row: usize| (x.scale.warp(other.1[row]), y.scale.warp(amplitude.1[row]));
        Dots::new(facts, &panel, columns.against.len(), &place).draw(&mut svg, facts, 1.0);
        bottom = panel.axes(&mut svg);
    }
    let others: Vec<&str> = columns.against.iter().map(|it| it.0.as_str()).collect();
    let caption =
        format!("Each hit's amplitude against {}, coloured by kind.", others.join(" and "));
    Some(svg.finish(bottom, caption))
}

/// Each kind's share of the rows of each channel.
pub(in crate::report) fn channels(facts: &Facts<'_>) -> Option<Figure> {
    let (channels, mut counts) = (facts.given.hits.channels.as_ref()?, BTreeMap::new());
    for row in facts.rows().filter(|&row| !channels[row].is_nan()) {
        let own =
            counts.entry(channels[row] as u32).or_insert_with(|| (0, vec![0.0; facts.k() + 1]));
        own.0 += 1;
        own.1[facts.group(row)] += facts.weight(row);
    }
    if !(2..=MOST_CHANNELS).contains(&counts.len()) {
        return None;
    }
    const BAR: f64 = 18.0;
    let mut svg = Svg::new("channels");
    let x = Axis::new("Share of the channel's rows (%)", Scale::Linear, [0.0, 100.0]);
    // Its range holds no whole number, so it has no ticks: the bars are named one by one.
    let y = Axis::new("Channel", Scale::Whole, [0.25, 0.75]);
    let height = (BAR * counts.len() as f64).max(64.0);
    let mut panel = Panel::new(&x, &y, key(&mut svg, &dot_key(facts)), height);
    panel.right -= 84.0;
    let step = height / counts.len() as f64;
    for (at, (channel, (rows, weights))) in counts.iter().enumerate() {
        let (top, total) = (panel.top + step * at as f64, weights.iter().sum::<f64>());
        let (mut left, middle) = (panel.left, top + step / 2.0 + 4.0);
        svg.group(format_args!("channel-{channel}"), |svg| {
            for (group, weight) in weights.iter().enumerate().filter(|(_, it)| **it > 0.0) {
                let (width, fill) = (panel.size().0 * weight / total, facts.colour(group));
                svg.rect((left, top + 2.0), (width, step - 4.0), format_args!(r#"fill="{fill}""#));
                left += width;
            }
        });
        svg.text((panel.left - 7.0, middle), Anchor::End, 12.0, &channel.to_string());
        svg.text((panel.right + 7.0, middle), Anchor::Start, 11.0, &counted(*rows, "row"));
    }
    let height = panel.axes(&mut svg);
    let caption = "Each kind's share of each channel's rows. A kind that one channel alone has may be \
                   that sensor's, and not the specimen's.";
    Some(svg.finish(height, caption.to_owned()))
}
