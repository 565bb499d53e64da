//! Each method's onsets at each K, against the true ones.

use super::MOMENT;
use crate::baseline::Comparison;
use crate::report::Figure;
use crate::report::axis::{Axis, Scale};
use crate::report::colour::INK;
use crate::report::panel::{Panel, Sign, key};
use crate::report::svg::Svg;

pub(in crate::report) fn estimates(comparison: &Comparison, time: &Axis) -> Figure {
    let mut svg = Svg::new("estimates");
    let entries = [(Sign::Dot(INK), "estimate"), (Sign::Upright(MOMENT), "true onset")];
    let mut top = key(&mut svg, &entries.map(|(sign, words)| (sign, words.to_owned())));
    let ks = || comparison.ks.iter().map(|&k| k as f64);
    for (at, method) in comparison.methods.iter().enumerate() {
        let ends = ks().flat_map(|k| [k - 0.8, k + 0.8]);
        let y = Axis::new(&format!("K, {}", method.name), Scale::Whole, ends);
        let panel = Panel::new(time, &y, top, 120.0);
        for x in comparison.true_onsets.iter().map(|&onset| panel.across(onset)) {
            svg.line(&[(x, panel.top), (x, panel.bottom)], MOMENT);
        }
        let points: Vec<_> = (ks().zip(&method.onsets_by_k))
            .flat_map(|(k, onsets)| onsets.iter().map(move |&onset| (onset, k)))
            .map(|(onset, k)| panel.point(onset.clamp(time.low, time.high), k))
            .collect();
        svg.group(method.name, |svg| svg.dots(&points, INK, 5.0));
        top = if at + 1 < comparison.methods.len() {
            panel.frame(&mut svg);
            panel.bottom + 12.0
        } else {
            panel.axes(&mut svg)
        };
    }
    let caption = "The onsets that each method finds at each K: a rival's are its clusters' first \
                   rows, and GMMSEQ's are τ.";
    svg.finish(top, caption.into())
}
