//! The pictures, each drawn from plain data.

mod activity;
mod cumulative;
mod curves;
mod estimates;
mod hits;
mod labels;
mod onsets;
mod points;
mod proportions;
mod rows;
mod series;

pub(super) use activity::activity;
pub(super) use cumulative::cumulative;
pub(super) use curves::{ari, convergence, criteria};
pub(super) use estimates::estimates;
pub(super) use hits::{amplitude, channels, hits};
pub(super) use onsets::onsets;
pub(super) use proportions::proportions;
pub(super) use rows::of_rows;
pub(super) use series::series;

use super::colour::{GUIDE, NOISE};
use super::facts::Facts;
use super::panel::{LEFT, Sign};
use super::svg::{Anchor, Stroke, Svg};
use super::text::shorten;

/// A moment marked across a panel.
const MOMENT: Stroke = Stroke::new(GUIDE, 0.9).dashed("3 3");

/// Names the specimen of the panels below `top`, if they are of one, and returns where that ends.
fn specimen_title(svg: &mut Svg, facts: &Facts<'_>, top: f64) -> f64 {
    const LONGEST: usize = 60;
    let Some(name) = facts.specimen_name() else { return top };
    let title = format!("Group {}", shorten(name, LONGEST));
    svg.group("specimen", |svg| svg.text((LEFT, top + 16.0), Anchor::Start, 14.0, &title));
    top + 24.0
}

fn stroke(facts: &Facts<'_>, group: usize) -> Stroke<'static> {
    if group == facts.k() { Stroke::new(NOISE, 2.0) } else { Stroke::of_cluster(facts.mark(group)) }
}

/// The entries of a key to the first `groups` groups.
fn cluster_key(
    facts: &Facts<'_>,
    groups: usize,
    sign: impl Fn(usize) -> Sign<'static>,
) -> Vec<(Sign<'static>, String)> {
    let entries = (0..groups).map(|group| (sign(group), facts.name(group)));
    std::iter::once((Sign::None, facts.heading().into())).chain(entries).collect()
}
