//! The time of a rise in a share, with its interval.

use std::ops::Range;

use super::bins::{Bins, Totals, segments};
use super::change::{best_cut, binomial, rise_gain};
use super::correlation::long_run_variance;
use super::sigmoid::{Groups, Sigmoid};

/// A rise is taken to last this many widths either way, from 5% to 95% of its height.
const WIDTHS: f64 = 3.0;
/// Each width that is tried is this much larger than the last.
const WIDTH_GROWTH: f64 = 1.7;
/// The factors by which a width that many rows pin down is then tried either way.
const FINER_WIDTHS: [f64; 4] = [1.3, 1.14, 1.07, 1.03];
/// The log-likelihood that a wider window may lose by having one sigmoid for all its segments.
const TOLERATED_LOSS: f64 = 5.0;
/// A rise is dated as a step unless a width gains this much log-likelihood, as it does by chance in
/// about one step in twenty.
const GRADUAL_GAIN: f64 = 2.5;
/// The profile is followed until it has lost this much: twice what a 99.9% interval allows, since
/// single rows make it jagged.
const PROFILE_DEPTH: f64 = 15.0;

/// The best sigmoid over a window of bins.
#[derive(Clone, Debug)]
pub(super) struct Course {
    pub window: Range<usize>,
    pub rise: Sigmoid,
    /// The variance of the residuals, relative to that of independent rows; 1 at the least.
    dispersion: f64,
    /// Each τ that was tried, rising, with the best log-likelihood there.
    profile: Vec<(usize, f64)>,
}

impl Course {
    /// The rise about `edges[change]`. It begins with the segments on either side, and takes in
    /// their neighbours while one sigmoid explains them, as a slow rise is cut in several.
    pub fn about(bins: &Bins, series: &Totals, edges: &[usize], change: usize) -> Option<Self> {
        let mut course = Self::over(bins, series, edges[change - 1]..edges[change + 1])?;
        let extended = |course: &Self, added: Range<usize>| {
            let window = course.window.start.min(added.start)..course.window.end.max(added.end);
            let share = bins.mean(series, added.clone());
            let apart = binomial(series.over(added.clone()), bins.rows.over(added), share);
            let bar = course.rise.log_likelihood + apart - TOLERATED_LOSS * course.dispersion;
            Self::over(bins, series, window).filter(|wider| wider.rise.log_likelihood >= bar)
        };
        for later in segments(&edges[change + 1..]) {
            let Some(wider) = extended(&course, later) else { break };
            course = wider;
        }
        for earlier in edges[..change].windows(2).rev() {
            let Some(wider) = extended(&course, earlier[0]..earlier[1]) else { break };
            course = wider;
        }
        if let Some(whole) = course.whole_rise(bins, series, edges) {
            course = whole;
        }
        course.add_profile(bins, series);
        course.prefer_step(bins, series);
        Some(course)
    }

    /// One sigmoid for all the neighbouring segments in which the share rises, if it is as likely as
    /// their steps, or if this rise is only its foot, still under way where the window ends. In many
    /// rows a slow rise is cut so finely that no few of its parts show its shape.
    fn whole_rise(&self, bins: &Bins, series: &Totals, edges: &[usize]) -> Option<Self> {
        let share = |segment: usize| bins.mean(series, edges[segment]..edges[segment + 1]);
        let [mut first, mut end] = [self.window.start, self.window.end]
            .map(|bin| edges.partition_point(|&edge| edge < bin));
        while first > 0 && share(first - 1) < share(first) {
            first -= 1;
        }
        while end + 1 < edges.len() && share(end) > share(end - 1) {
            end += 1;
        }
        let window = Some(edges[first]..edges[end]).filter(|window| *window != self.window)?;
        let mut whole = Self::over(bins, series, window).filter(|whole| whole.rise.width > 0.0)?;
        for factor in FINER_WIDTHS {
            let groups = Groups::new(bins, series, &whole.window, whole.rise.at);
            for width in [whole.rise.width * factor, whole.rise.width / factor] {
                let (_, rise) =
                    climb(groups.centre, groups.places(), |place| groups.fit(place, width));
                whole.rise = whole.rise.likelier(rise);
            }
        }
        let of_step = |it: Range<usize>| {
            binomial(series.over(it.clone()), bins.rows.over(it.clone()), bins.mean(series, it))
        };
        let steps: f64 = segments(&edges[first..=end]).map(of_step).sum();
        let is_as_likely = whole.rise.log_likelihood >= steps - TOLERATED_LOSS * whole.dispersion;
        let is_foot = self.window.end < whole.window.end
            && ((self.window.end - self.rise.at) as f64) < self.rise.width;
        (is_as_likely || is_foot).then_some(whole)
    }

    /// Each width begins at the best τ of the last, and the first at the best step.
    fn over(bins: &Bins, series: &Totals, window: Range<usize>) -> Option<Self> {
        let groups = Groups::new(bins, series, &window, best_step(bins, series, &window)?);
        let mut place = groups.centre;
        let of_width = |width: f64| {
            let (best, rise) = climb(place, groups.places(), |place| groups.fit(place, width));
            place = best;
            rise
        };
        let rise = widths(&window).into_iter().map(of_width).reduce(Sigmoid::likelier)?;

        let (mut residuals, mut independent) = (Vec::new(), 0.0);
        for bin in window.clone() {
            let p = rise.share(bin as f64 + 0.5);
            residuals.push(series.at(bin) - p * bins.rows.at(bin));
            independent += p * (1.0 - p) * bins.rows.at(bin);
        }
        let dispersion = (long_run_variance(&[residuals]) / independent.max(1.0)).max(1.0);
        Some(Self { window, rise, dispersion, profile: Vec::new() })
    }

    /// Follows the profile likelihood of τ outwards, on a grid that is finest at the best τ.
    fn add_profile(&mut self, bins: &Bins, series: &Totals) {
        let groups = Groups::new(bins, series, &self.window, self.rise.at);
        let mut widths = widths(&self.window);
        let first_width = widths.partition_point(|&width| width < self.rise.width);
        if !widths.contains(&self.rise.width) {
            widths.insert(first_width, self.rise.width);
        }
        let floor = self.rise.log_likelihood - PROFILE_DEPTH * self.dispersion;
        let earlier: Vec<usize> = (groups.places().start..groups.centre).rev().collect();
        let later: Vec<usize> = (groups.centre..groups.places().end).collect();
        let mut rises = Vec::new();
        for places in [earlier, later] {
            let mut width = first_width;
            for place in places {
                let (best, rise) =
                    climb(width, 0..widths.len(), |at| groups.fit(place, widths[at]));
                width = best;
                let rise = rise.likelier(groups.fit(place, 0.0));
                rises.push(rise);
                if rise.log_likelihood < floor {
                    break;
                }
            }
        }
        rises.sort_by_key(|rise| rise.at);
        self.profile = rises.iter().map(|rise| (rise.at, rise.log_likelihood)).collect();
        self.rise = rises.into_iter().reduce(Sigmoid::likelier).unwrap_or(self.rise);
    }

    fn prefer_step(&mut self, bins: &Bins, series: &Totals) {
        let Some(at) = best_step(bins, series, &self.window) else { return };
        let groups = Groups::new(bins, series, &self.window, at);
        let step = groups.fit(groups.centre, 0.0);
        if step.log_likelihood >= self.rise.log_likelihood - GRADUAL_GAIN * self.dispersion {
            self.rise = step;
        }
    }

    /// The first and last τ of the likelihood-ratio interval at `confidence`.
    ///
    /// For a step, the loss at the true τ is the larger of two exponentials (Siegmund), so
    /// (1 − e⁻ᶜ)² = confidence. That c exceeds the χ² bound that a slow rise would need.
    pub fn interval(&self, confidence: f64) -> (usize, usize) {
        let top = self.profile.iter().map(|point| point.1).fold(f64::MIN, f64::max);
        let bar = top + (1.0 - confidence.sqrt()).ln() * self.dispersion;
        let inside = |&(_, value): &(usize, f64)| value >= bar;
        let first = self.profile.iter().position(inside).unwrap_or(0);
        let last = self.profile.iter().rposition(inside).unwrap_or(first);
        // Every bin short of the nearest τ that was ruled out.
        let before = first.checked_sub(1).map_or(self.window.start, |at| self.profile[at].0);
        let after = self.profile.get(last + 1).map_or(self.window.end, |next| next.0);
        (self.rise.at.min(before + 1), self.rise.at.max(after - 1))
    }

    /// The bins in which the share is rising, short of the first and last eighth of either side.
    pub fn rising(&self) -> Range<usize> {
        let Sigmoid { at, width, .. } = self.rise;
        let reach = |side: usize| ((WIDTHS * width) as usize).min(side - side.div_ceil(8));
        at - reach(at - self.window.start)..at + reach(self.window.end - at)
    }
}

fn best_step(bins: &Bins, series: &Totals, window: &Range<usize>) -> Option<usize> {
    let side = |side: Range<usize>| (series.over(side.clone()), bins.rows.over(side));
    let gain = |at| rise_gain(side(window.start..at), side(at..window.end));
    best_cut(window, 1, gain).map(|(at, _)| at)
}

/// 0, and then rising widths up to that of a rise that fills the window.
fn widths(window: &Range<usize>) -> Vec<f64> {
    let widest = window.len() as f64 / (2.0 * WIDTHS);
    let widths = std::iter::successors(Some(1.0), |width| Some(width * WIDTH_GROWTH));
    [0.0].into_iter().chain(widths.take_while(|&width| width <= widest)).collect()
}

/// The nearest maximum to `start` within `range`, and its sigmoid.
fn climb(start: usize, range: Range<usize>, fit: impl Fn(usize) -> Sigmoid) -> (usize, Sigmoid) {
    let mut best = (start, fit(start));
    for step in [1, -1] {
        while let Some(next) = best.0.checked_add_signed(step).filter(|next| range.contains(next)) {
            let rise = fit(next);
            if rise.log_likelihood <= best.1.log_likelihood {
                break;
            }
            best = (next, rise);
        }
        if best.0 != start {
            break;
        }
    }
    best
}
