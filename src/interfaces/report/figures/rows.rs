//! The rows themselves, coloured by cluster: over time, and among their features.

use std::f64::consts::TAU;

use super::points::Dots;
use super::{MOMENT, cluster_key};
use crate::report::Figure;
use crate::report::axis::{Axis, Scale};
use crate::report::facts::Facts;
use crate::report::panel::{LEFT, Panel, RIGHT, Sign, key};
use crate::report::svg::{Stroke, Svg};
use crate::report::text::counted;
use crate::report::view::{Variable, View};

const MOST_FEATURES: usize = 8;

pub(in crate::report) fn of_rows(facts: &Facts<'_>, view: &View) -> Vec<Figure> {
    let Some([first, second]) = &view.components else {
        let only = &view.features[0];
        return vec![timeline(facts, only, "The rows over time"), histogram(facts, only)];
    };
    if facts.has_kinds() {
        let order = by_separation(view);
        let (x, y) =
            (&view.features[order[0].min(order[1])], &view.features[order[0].max(order[1])]);
        let subject = "The rows over time, by the feature that differs most between the kinds";
        let plane = "The rows by the two features that differ most between the kinds";
        let in_time = timeline(facts, &view.features[order[0]], subject);
        return vec![in_time, scatter(facts, x, y, plane), features(facts, view)];
    }
    let basis = &view.basis;
    let plane = match &view.features[..] {
        // Their components would only turn the picture.
        [x, y] => scatter(facts, x, y, "The rows by their two features"),
        _ => {
            let subject = format!("The rows on the first two principal components of {basis}");
            scatter(facts, first, second, &subject)
        }
    };
    let subject = format!("The rows over time, by the first principal component of {basis}");
    vec![timeline(facts, first, &subject), plane, features(facts, view)]
}

/// The features, with those that differ most between the groups first.
fn by_separation(view: &View) -> Vec<usize> {
    let mut order: Vec<usize> = (0..view.features.len()).collect();
    order.sort_by(|&a, &b| view.separation[b].total_cmp(&view.separation[a]));
    order
}

pub(super) fn dot_key(facts: &Facts<'_>) -> Vec<(Sign<'static>, String)> {
    cluster_key(facts, facts.shown_groups().len(), |group| Sign::Dot(facts.colour(group)))
}

fn outlier_words(count: usize) -> String {
    match count {
        0 => String::new(),
        _ => format!(" Rings on the frame stand for {} beyond it.", counted(count, "far outlier")),
    }
}

fn timeline(facts: &Facts<'_>, y: &Variable, subject: &str) -> Figure {
    let (mut svg, mut entries) = (Svg::new("timeline"), dot_key(facts));
    let (moments, name) = &facts.moments;
    // Each specimen has moments of its own, which would mislead across the rows of all.
    let moments = if facts.given.data.group_names().len() > 1 { &[] } else { &moments[..] };
    entries.extend((!moments.is_empty()).then(|| (Sign::Upright(MOMENT), (*name).into())));
    let panel = Panel::new(&facts.time, &y.axis, key(&mut svg, &entries), 270.0);
    let dots = Dots::new(facts, &panel, 1, &|row| (facts.time_of(row), y.of(facts, row)));
    dots.draw(&mut svg, facts, 1.0);
    for x in moments.iter().map(|&time| panel.across(time)) {
        svg.line(&[(x, panel.top), (x, panel.bottom)], MOMENT);
    }
    let height = panel.axes(&mut svg);
    svg.finish(height, format!("{subject}.{}", outlier_words(dots.outliers)))
}

/// The weight, mean and scatter (xx, xy, yy) of points in a plane.
#[derive(Clone, Default)]
struct Spread {
    weight: f64,
    mean: (f64, f64),
    scatter: [f64; 3],
}

impl Spread {
    fn add(&mut self, (x, y): (f64, f64), weight: f64) {
        let (dx, dy, before) = (x - self.mean.0, y - self.mean.1, self.weight);
        self.weight += weight;
        let share = weight / self.weight;
        self.mean = (self.mean.0 + share * dx, self.mean.1 + share * dy);
        for (sum, product) in self.scatter.iter_mut().zip([dx * dx, dx * dy, dy * dy]) {
            *sum += before * share * product;
        }
    }

    /// The ellipse that would hold 95% of a Gaussian with these moments.
    fn ellipse(&self) -> Vec<(f64, f64)> {
        let radius = (-2.0 * 0.05f64.ln()).sqrt();
        let [xx, xy, yy] = self.scatter.map(|sum| sum / self.weight);
        let (a, b) = (xx.sqrt(), if xx > 0.0 { xy / xx.sqrt() } else { 0.0 });
        let c = (yy - b * b).max(0.0).sqrt();
        let point = |step: u32| {
            let (sin, cos) = (TAU * f64::from(step) / 120.0).sin_cos();
            (self.mean.0 + radius * a * cos, self.mean.1 + radius * (b * cos + c * sin))
        };
        (0..=120).map(point).collect()
    }
}

fn scatter(facts: &Facts<'_>, x: &Variable, y: &Variable, subject: &str) -> Figure {
    let mut svg = Svg::new("scatter");
    let panel = Panel::new(&x.axis, &y.axis, key(&mut svg, &dot_key(facts)), 420.0);
    let place = |row| (x.of(facts, row), y.of(facts, row));
    let dots = Dots::new(facts, &panel, 1, &place);
    dots.draw(&mut svg, facts, 1.0);

    let mut spreads = vec![Spread::default(); facts.k()];
    for row in facts.rows().filter(|&row| facts.group(row) < facts.k()) {
        let at = place(row);
        if x.shows(at.0) && y.shows(at.1) {
            spreads[facts.group(row)].add(panel.point(at.0, at.1), facts.weight(row));
        }
    }
    let shown = || spreads.iter().enumerate().filter(|(_, spread)| spread.weight > 0.0);
    svg.clipped((panel.left, panel.top), panel.size(), |svg| {
        for (cluster, spread) in shown() {
            svg.group(format_args!("ellipse-{}", cluster + 1), |svg| {
                // The white edge sets it off from dots of its own colour.
                svg.line(&spread.ellipse(), Stroke::new("#ffffff", 3.6));
                svg.line(&spread.ellipse(), Stroke::of_cluster(cluster));
            });
        }
    });
    let height = panel.axes(&mut svg);
    panel.badges(&mut svg, shown().map(|(cluster, spread)| (cluster, spread.mean)));
    let caption = format!(
        "{subject}. Each ellipse would hold 95% of a Gaussian with the mean and covariance of its \
         {}'s rows in this picture.{}",
        facts.noun(),
        outlier_words(dots.outliers)
    );
    svg.finish(height, caption)
}

fn features(facts: &Facts<'_>, view: &View) -> Figure {
    let mut chosen = by_separation(view);
    chosen.truncate(MOST_FEATURES);
    chosen.sort_unstable();

    let mut svg = Svg::new("features");
    let top = key(&mut svg, &dot_key(facts));
    let columns = if chosen.len() > 3 { 2 } else { 1 };
    let width = (RIGHT + 10.0) / columns as f64;
    let mut panels: Vec<Panel<'_>> = (chosen.iter().enumerate())
        .map(|(at, &j)| {
            let top = top + 146.0 * (at / columns) as f64;
            Panel::new(&facts.time, &view.features[j].axis, top, 132.0)
        })
        .collect();
    let margin = panels.iter().map(|panel| panel.left).fold(LEFT, f64::max).min(width / 2.0);
    let (mut height, mut outliers) = (0.0, 0);
    for (at, (panel, &j)) in panels.iter_mut().zip(&chosen).enumerate() {
        let start = width * (at % columns) as f64;
        (panel.left, panel.right) = (start + margin, start + width - 10.0);
        let place = |row| (facts.time_of(row), view.features[j].of(facts, row));
        let dots = Dots::new(facts, panel, chosen.len(), &place);
        dots.draw(&mut svg, facts, 0.875);
        outliers += dots.outliers;
        if at + columns < chosen.len() {
            panel.frame(&mut svg);
        } else {
            height = panel.axes(&mut svg);
        }
    }
    let mut caption = match view.features.len() {
        ..=MOST_FEATURES => "Each feature over time.".to_owned(),
        all => format!(
            "The {MOST_FEATURES} of the {all} varying features that differ most between the \
             {}s, over time.",
            facts.noun()
        ),
    };
    if outliers > 0 {
        caption += " Rings on a frame stand for far outliers beyond it.";
    }
    svg.finish(height, caption)
}

fn histogram(facts: &Facts<'_>, x: &Variable) -> Figure {
    let bins = ((facts.n_rows() as f64).sqrt() as usize).clamp(10, 80);
    let (mut counts, mut outliers) = (vec![vec![0.0; facts.k() + 1]; bins], 0);
    let values = facts.rows().map(|row| (row, x.of(facts, row)));
    for (row, value) in values.filter(|(_, value)| !value.is_nan()) {
        counts[x.axis.bin(value, bins)][facts.group(row)] += facts.weight(row);
        outliers += usize::from(!x.shows(value));
    }
    let tallest = counts.iter().map(|bin| bin.iter().sum()).fold(0.0, f64::max);
    let y = match facts.given.data.weights() {
        Some(_) => Axis::new("Weight", Scale::Linear, [0.0, 1.05 * tallest]),
        None => Axis::new("Rows", Scale::Whole, [0.0, 1.05 * tallest]),
    };
    let mut svg = Svg::new("histogram");
    let panel = Panel::new(&x.axis, &y, key(&mut svg, &dot_key(facts)), 270.0);
    panel.grid(&mut svg);
    let (width, height) = (panel.size().0 / bins as f64, panel.size().1);
    for (at, bin) in counts.iter().enumerate() {
        let (left, mut top) = (panel.left + width * at as f64, panel.bottom);
        for (group, &count) in bin.iter().enumerate().filter(|(_, count)| **count > 0.0) {
            let own = height * y.fraction(count);
            top -= own;
            // Even one row among a million leaves a mark.
            let (bar, fill) = (own.max(1.0), format!(r#"fill="{}""#, facts.colour(group)));
            svg.rect((left + 0.3, top + own - bar), (width - 0.6, bar), fill);
        }
    }
    let height = panel.axes(&mut svg);
    let mut caption = format!("The distribution of the feature, stacked by {}.", facts.noun());
    if outliers > 0 {
        caption += &format!(" The end bars hold {}.", counted(outliers, "far outlier"));
    }
    svg.finish(height, caption)
}
