//! True labels as lanes over a time axis, which suits labels that overlap in time too.

use crate::report::facts::Facts;
use crate::report::panel::{LEFT, RIGHT};
use crate::report::svg::{Anchor, Px, Svg};
use crate::report::text::{self, shorten};

const MOST_LANES: usize = 16;
const LANE: f64 = 11.0;
const SHADES: u8 = 8;

pub(super) fn caption(facts: &Facts<'_>) -> &'static str {
    match facts.given.labels {
        Some(_) => " Each true label has a grey lane, darker where more of the rows have it.",
        None => "",
    }
}

/// Draws any labels from `top` down, and returns where they end.
pub(super) fn lanes(svg: &mut Svg, facts: &Facts<'_>, top: f64) -> f64 {
    let Some(labels) = &facts.given.labels else { return top };
    let labelled = || facts.rows().filter_map(|row| Some((row, labels.codes[row]? as usize)));

    // The heaviest labels get lanes, by their mean time; the rest share the last.
    let mut sums = vec![(0.0, 0.0); labels.names.len()];
    for (row, code) in labelled() {
        let (weight, time) = (facts.weight(row), facts.time.fraction(facts.time_of(row)));
        sums[code] = (sums[code].0 + weight, sums[code].1 + weight * time);
    }
    let mut codes: Vec<usize> = (0..sums.len()).filter(|&code| sums[code].0 > 0.0).collect();
    codes.sort_by(|&a, &b| sums[b].0.total_cmp(&sums[a].0));
    let has_others = codes.len() > MOST_LANES;
    codes.truncate(MOST_LANES - usize::from(has_others));
    codes.sort_by(|&a, &b| (sums[a].1 / sums[a].0).total_cmp(&(sums[b].1 / sums[b].0)));
    let names = codes.iter().map(|&code| labels.names[code].as_str());
    let names: Vec<&str> = names.chain(has_others.then_some("others")).collect();
    if names.is_empty() {
        return top;
    }

    let bins = (labelled().count() / 25).clamp(40, 314);
    let mut weights = vec![vec![0.0; names.len()]; bins];
    for (row, code) in labelled() {
        let lane = codes.iter().position(|&other| other == code).unwrap_or(codes.len());
        weights[facts.time.bin(facts.time_of(row), bins)][lane] += facts.weight(row);
    }
    let step = (RIGHT - LEFT) / bins as f64;
    let mut widest: f64 = 0.0;
    for (lane, name) in names.iter().enumerate() {
        let shade = |bin: &Vec<f64>| match bin[lane] {
            0.0 => 0,
            own => ((f64::from(SHADES) * own / bin.iter().sum::<f64>()).round() as u8).max(1),
        };
        let (y, shades) = (top + LANE * lane as f64, weights.iter().map(shade).collect::<Vec<_>>());
        let mut short = (1..=14).rev().map(|most| shorten(name, most));
        let name = short.find(|name| text::width(name) < 1.2 * (LEFT - 9.0)).unwrap_or_default();
        widest = widest.max(text::width(&name) / 1.2);
        svg.group("label", |svg| {
            svg.text((LEFT - 7.0, y + 8.3), Anchor::End, 10.0, &name);
            svg.rect((LEFT, y), (RIGHT - LEFT, LANE - 2.0), r##"fill="#f5f5f5""##);
            let (mut paths, mut start) = (vec![String::new(); usize::from(SHADES) + 1], 0);
            for run in shades.chunk_by(|a, b| a == b) {
                let (from, to) = (start as f64 * step, (start + run.len()) as f64 * step);
                paths[usize::from(run[0])] +=
                    &format!("M{} {}H{}", Px(LEFT + from), Px(y + 4.5), Px(LEFT + to));
                start += run.len();
            }
            for (shade, path) in paths.iter().enumerate().skip(1).filter(|it| !it.1.is_empty()) {
                let grey = format!("{:02x}", 245 - 21 * shade).repeat(3);
                svg.put(format_args!(r##"<path d="{path}" stroke="#{grey}" stroke-width="9"/>"##));
            }
        });
    }
    let height = LANE * names.len() as f64;
    if widest < LEFT - 36.0 && names.len() > 2 {
        svg.upright_text((LEFT - 40.0, top + height / 2.0), "Label");
    }
    top + height + 5.0
}
