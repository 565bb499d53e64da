//! The handovers of every fit of a sweep, and their histogram.

use super::{MOMENT, labels};
use crate::report::Figure;
use crate::report::axis::{Axis, Scale};
use crate::report::colour::INK;
use crate::report::facts::{Facts, Selection};
use crate::report::panel::{Panel, Sign, key};
use crate::report::svg::Svg;

pub(in crate::report) fn onsets(facts: &Facts<'_>, selection: &Selection) -> Figure {
    let (fits, time) = (&selection.fits, &facts.time);
    let handovers = || fits.iter().flat_map(|fit| fit.handovers.iter().map(|it| (it.time, fit.k)));
    // A bar is as wide as the window, either way, where that can be seen.
    let bins = ((time.high - time.low) / (2.0 * selection.window)).clamp(20.0, 200.0) as usize;
    let mut counts = vec![0.0; bins];
    handovers().for_each(|(at, _)| counts[time.bin(at, bins)] += 1.0);

    let mut svg = Svg::new("onsets");
    let mut entries = vec![(Sign::Dot(INK), "handover".to_owned())];
    if !selection.onsets.is_empty() {
        entries.push((Sign::Upright(MOMENT), "onset with evidence".into()));
    }
    let below_key = key(&mut svg, &entries);
    let top = labels::lanes(&mut svg, facts, below_key);
    let ks = [fits[0].k as f64 - 0.6, fits[fits.len() - 1].k as f64 + 0.6];
    let ks = Axis::new("K", Scale::Whole, ks);
    let upper = Panel::new(time, &ks, top, (14.0 * fits.len() as f64).clamp(100.0, 240.0));
    let tallest = counts.iter().copied().fold(1.0, f64::max);
    let y = Axis::new("Handovers", Scale::Whole, [0.0, 1.08 * tallest]);
    let lower = Panel::new(time, &y, upper.bottom + 14.0, 160.0);

    upper.grid(&mut svg);
    lower.grid(&mut svg);
    let width = lower.size().0 / bins as f64;
    svg.group("bars", |svg| {
        for (at, &count) in counts.iter().enumerate().filter(|(_, count)| **count > 0.0) {
            let (x, y) = lower.point(time.at(at as f64 / bins as f64), count);
            svg.rect((x, y), (width, lower.bottom - y), r##"fill="#a0a0a0""##);
        }
    });
    svg.group("onsets", |svg| {
        for x in selection.onsets.iter().map(|(_, onset)| lower.across(onset.time)) {
            svg.line(&[(x, upper.top), (x, lower.bottom)], MOMENT);
        }
    });
    let points: Vec<_> = handovers().map(|(at, k)| upper.point(at, k as f64)).collect();
    svg.group("handovers", |svg| svg.dots(&points, INK, 5.5));
    upper.frame(&mut svg);
    let height = lower.axes(&mut svg);
    let caption = "The handovers of the fit at each K, and their histogram. Lines mark the onsets that \
                   have evidence in at least half of the fits, with or without a handover.";
    svg.finish(height, caption.to_owned() + labels::caption(facts))
}
