//! Each kind's rows per unit of time, with the onsets and their intervals.

use super::{labels, specimen_title, stroke};
use crate::evidence::Onset;
use crate::report::axis::{Axis, Scale};
use crate::report::colour::{self, GUIDE};
use crate::report::facts::Facts;
use crate::report::panel::{Panel, Sign, key};
use crate::report::svg::{Anchor, Stroke, Svg};
use crate::report::{Figure, TimeFormat, text};

/// A bar holds about this many rows, within these numbers of bars.
const ROWS_A_BAR: usize = 15;
const BARS: (usize, usize) = (12, 150);
/// Bursts that are this many times the usual activity would flatten the rest on a linear scale.
const BURST: f64 = 15.0;
/// The height of one kind's panel, within which all of them share `ALL_PANELS`.
const PANEL: (f64, f64) = (72.0, 190.0);
const ALL_PANELS: f64 = 330.0;
const GAP: f64 = 10.0;
const ONSET: Stroke = Stroke::new(colour::INK, 1.3);

pub(in crate::report) fn activity(facts: &Facts<'_>, onsets: &[Onset]) -> Figure {
    let (groups, specimens) = (facts.shown_groups(), facts.by_specimen());
    let mut svg = Svg::new("activity");
    let mut entries = super::cluster_key(facts, groups.len(), |it| Sign::Line(stroke(facts, it)));
    if !onsets.is_empty() {
        entries.push((Sign::Upright(ONSET), "onset".into()));
        entries.push((Sign::Upright(Stroke::new("#cccccc", 9.0)), "95% interval".into()));
    }
    let mut bottom = key(&mut svg, &entries);
    let height = (ALL_PANELS / (groups.len() * specimens.len()) as f64).clamp(PANEL.0, PANEL.1);
    let activities: Vec<_> = specimens.iter().map(|it| Activity::of(it, groups.len())).collect();
    for (specimen, activity) in specimens.iter().zip(&activities) {
        let is_own = |onset: &&Onset| onset.group.as_deref() == specimen.specimen_name();
        let own: Vec<&Onset> = onsets.iter().filter(is_own).collect();
        let below_title = specimen_title(&mut svg, specimen, bottom);
        let top = labels::lanes(&mut svg, specimen, below_title);
        bottom = draw(&mut svg, specimen, activity, &own, top, height);
    }

    let mut caption = match &activities[..] {
        [Activity { duration, .. }] => {
            format!(
                "Each kind's activity, in bars {} wide.",
                text::resolved(*duration, duration / 100.0)
            )
        }
        _ => format!("Each kind's activity in each group.{}", facts.specimens_caption()),
    };
    caption += if onsets.is_empty() {
        " No new kind sets in."
    } else {
        " A line marks its onset, and a grey band the 95% interval."
    };
    if activities.iter().flat_map(|it| &it.axes).any(|axis| axis.scale != Scale::Linear) {
        caption += " Where there are bursts, the scale is logarithmic.";
    }
    svg.finish(bottom, caption + labels::caption(facts))
}

/// Each kind's rows per unit of time, in bars of one `duration`.
struct Activity {
    duration: f64,
    rates: Vec<Vec<f64>>,
    axes: Vec<Axis>,
}

impl Activity {
    fn of(facts: &Facts<'_>, kinds: usize) -> Self {
        let time = &facts.time;
        let bars = (facts.n_rows() / ROWS_A_BAR).clamp(BARS.0, BARS.1);
        let duration = (time.high - time.low) / bars as f64;
        let mut rates = vec![vec![0.0; bars]; kinds];
        for row in facts.rows() {
            rates[facts.group(row)][time.bin(facts.time_of(row), bars)] +=
                facts.weight(row) / duration;
        }
        Self { duration, axes: axes_of(&rates), rates }
    }
}

/// Draws a panel of this `height` for each kind, from `top` down, and returns where they end.
fn draw(
    svg: &mut Svg,
    facts: &Facts<'_>,
    Activity { rates, axes, .. }: &Activity,
    onsets: &[&Onset],
    top: f64,
    height: f64,
) -> f64 {
    let (time, groups) = (&facts.time, 0..rates.len());
    let mut bottom = top;
    for group in groups.clone() {
        let panel = Panel::new(time, &axes[group], top + (height + GAP) * group as f64, height);
        panel.grid(svg);
        let own = || onsets.iter().filter(|onset| onset.kind == group);
        own().for_each(|onset| interval(svg, &panel, onset));
        svg.group(format_args!("kind-{}", facts.name(group)), |svg| {
            draw_bars(svg, &panel, &rates[group], facts.colour(group));
        });
        svg.group("onsets", |svg| {
            for onset in onsets {
                let x = panel.across(onset.time);
                let stroke =
                    if onset.kind == group { ONSET } else { Stroke::new(GUIDE, 0.6).dashed("3 3") };
                svg.line(&[(x, panel.top), (x, panel.bottom)], stroke);
            }
        });
        if group + 1 < groups.len() {
            panel.frame(svg);
        } else {
            bottom = panel.axes(svg);
        }
        if axes[group].scale != Scale::Linear {
            let peak = rates[group].iter().copied().fold(0.0, f64::max);
            let words = format!("peak {}", text::resolved(peak, peak / 10.0));
            svg.text((panel.left + 26.0, panel.top + 17.0), Anchor::Start, 11.0, &words);
        }
        if group < facts.k() {
            svg.badge((panel.left + 14.0, panel.top + 13.0), group);
        }
    }
    let rows = if facts.given.data.weights().is_some() { "Weight" } else { "Hits" };
    let unit =
        if facts.given.time_format == TimeFormat::Number { "unit of time" } else { "second" };
    svg.upright_text(
        (12.0, top + ((height + GAP) * groups.len() as f64 - GAP) / 2.0),
        &format!("{rows} per {unit}"),
    );
    bottom
}

/// A linear axis for each kind; or, if any has bursts, one logarithmic axis for all.
fn axes_of(rates: &[Vec<f64>]) -> Vec<Axis> {
    let peak = |rates: &Vec<f64>| rates.iter().copied().fold(0.0, f64::max);
    let has_bursts = |rates: &Vec<f64>| {
        let mut active: Vec<f64> = rates.iter().copied().filter(|&rate| rate > 0.0).collect();
        active.sort_by(f64::total_cmp);
        active.get(active.len() / 2).is_some_and(|usual| peak(rates) > BURST * usual)
    };
    if !rates.iter().any(has_bursts) {
        return rates
            .iter()
            .map(|rates| Axis::new("", Scale::Linear, [0.0, 1.15 * peak(rates)]))
            .collect();
    }
    let decades = rates.iter().flatten().map(|rate| rate.log10());
    let axis = Axis::new("", Scale::Log { floor: 0.0 }, decades);
    // Whole decades give even a low panel two labels.
    vec![Axis { low: (axis.low - 0.1).floor(), high: axis.high.ceil(), ..axis }; rates.len()]
}

fn draw_bars(svg: &mut Svg, panel: &Panel<'_>, rates: &[f64], colour: &str) {
    let width = panel.size().0 / rates.len() as f64;
    for (at, &rate) in rates.iter().enumerate().filter(|(_, rate)| **rate > 0.0) {
        // Even one row among a million leaves a mark.
        let height = (panel.size().1 * panel.y.fraction(panel.y.scale.warp(rate))).max(1.0);
        let corner = (panel.left + width * at as f64, panel.bottom - height);
        svg.rect(
            corner,
            (width - 0.4, height),
            format_args!(r#"fill="{colour}" fill-opacity="0.85""#),
        );
    }
}

fn interval(svg: &mut Svg, panel: &Panel<'_>, onset: &Onset) {
    let [left, right] = [onset.interval.0, onset.interval.1]
        .map(|time| panel.across(time).clamp(panel.left, panel.right));
    svg.group("interval", |svg| {
        svg.rect(
            (left - 1.5, panel.top),
            (right - left + 3.0, panel.size().1),
            r##"fill="#cccccc""##,
        );
    });
}
