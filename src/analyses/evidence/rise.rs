//! When a share rises, and how sure that time is.
//!
//! The model's own proportions cannot give the interval: they have no floor for a kind's stray early
//! rows, and at an abrupt onset their likelihood has no curvature to read an error from.

use std::ops::Range;

use super::correlation::correlation_time;

/// The confidence of a change's interval.
pub(super) const CONFIDENCE: f64 = 0.95;
/// A rise is taken to last this many widths either way, from 5% to 95% of its height.
const WIDTHS: f64 = 3.0;
/// A rise is dated as a step unless a width gains this much log-likelihood, as it does by chance in
/// about one step in twenty.
const GRADUAL_GAIN: f64 = 2.5;
/// The profile has this many points. They close in on where it is within a quarter as much of its top.
const POINTS: usize = 64;

/// The best sigmoid from a floor to a level, in a window of rows.
#[derive(Clone, Debug)]
pub(super) struct Rise {
    pub window: Range<usize>,
    /// The first row at which half of the rise has happened.
    pub at: usize,
    width: f64,
    /// Each row that was tried for `at`, with the log-likelihood lost there, in independent rows.
    losses: Vec<(usize, f64)>,
}

#[derive(Clone, Copy)]
struct Sigmoid {
    at: usize,
    width: f64,
    floor: f64,
    level: f64,
    log_likelihood: f64,
}

impl Sigmoid {
    fn risen(&self, row: f64) -> f64 {
        1.0 / (1.0 + ((self.at as f64 - row) / self.width).exp())
    }

    fn share(&self, risen: f64) -> f64 {
        (self.floor + (self.level - self.floor) * risen).clamp(1e-9, 1.0 - 1e-9)
    }
}

/// Each row's chance of being of the kind, as running totals.
pub(super) struct Shares(Vec<f64>);

impl Shares {
    pub fn new(chances: impl Iterator<Item = f64>) -> Self {
        let totals = chances.scan(0.0, |total, chance| {
            *total += chance;
            Some(*total)
        });
        Self(std::iter::once(0.0).chain(totals).collect())
    }

    pub fn mean(&self, rows: Range<usize>) -> f64 {
        (self.0[rows.end] - self.0[rows.start]) / rows.len().max(1) as f64
    }

    /// The end of a window from `start` in which a step at row `at` is clearest; the share may fade later.
    pub fn clearest_end(&self, start: usize, at: usize) -> usize {
        let lengths =
            std::iter::successors(Some(self.0.len() - 1 - at), |length| Some(length * 4 / 5));
        let gain = |length: &usize| {
            let (window, flat) = (start..at + length, self.mean(start..at + length));
            self.fit(&window, at, 0.0).log_likelihood - window.len() as f64 * bernoulli(flat, flat)
        };
        at + lengths
            .take_while(|&length| length > 0)
            .max_by(|a, b| gain(a).total_cmp(&gain(b)))
            .unwrap_or(1)
    }

    /// The likeliest floor and level for this middle and width, by Fisher scoring.
    fn fit(&self, window: &Range<usize>, at: usize, width: f64) -> Sigmoid {
        let (floor, level) = (self.mean(window.start..at), self.mean(at..window.end));
        let mut rise = Sigmoid { at, width, floor, level, log_likelihood: 0.0 };
        // Pieces of half a width, and the flat rest on either side.
        let reach = if width > 0.0 { 4 * WIDTHS as i32 } else { 0 };
        let edge = |piece: i32| {
            ((at as f64 + f64::from(piece) * width / 2.0) as usize).clamp(window.start, window.end)
        };
        let edges: Vec<usize> = [window.start]
            .into_iter()
            .chain((-reach..=reach).map(edge))
            .chain([window.end])
            .collect();
        let piece = |ends: &[usize]| {
            let middle = (ends[0] + ends[1]) as f64 / 2.0;
            ((ends[1] - ends[0]) as f64, self.mean(ends[0]..ends[1]), rise.risen(middle))
        };
        let pieces: Vec<_> = edges.windows(2).filter(|ends| ends[0] < ends[1]).map(piece).collect();
        for _ in 0..reach.min(3) {
            // The normal equations of the shares on (1 − s, s).
            let [mut aa, mut ab, mut bb, mut ay, mut by] = [0.0; 5];
            for &(rows, y, s) in &pieces {
                let p = rise.share(s);
                let weight = rows / (p * (1.0 - p) + 1.0 / window.len() as f64);
                aa += weight * (1.0 - s) * (1.0 - s);
                ab += weight * (1.0 - s) * s;
                bb += weight * s * s;
                ay += weight * y * (1.0 - s);
                by += weight * y * s;
            }
            let free_floor = (ay * bb - by * ab) / (aa * bb - ab * ab).max(f64::MIN_POSITIVE);
            rise.level = ((by - ab * free_floor.clamp(0.0, 1.0)) / bb).clamp(0.0, 1.0);
            rise.floor = ((ay - ab * rise.level) / aa).clamp(0.0, 1.0);
        }
        if rise.floor > rise.level {
            rise.floor = self.mean(window.clone());
            rise.level = rise.floor;
        }
        rise.log_likelihood =
            pieces.iter().map(|&(rows, y, s)| rows * bernoulli(y, rise.share(s))).sum();
        rise
    }
}

fn bernoulli(y: f64, p: f64) -> f64 {
    let p = p.clamp(1e-9, 1.0 - 1e-9);
    y * p.ln() + (1.0 - y) * (1.0 - p).ln()
}

impl Rise {
    /// `window` has at least two rows.
    pub fn of(shares: &Shares, window: Range<usize>) -> Self {
        let likelier =
            |a: Sigmoid, b: Sigmoid| if b.log_likelihood > a.log_likelihood { b } else { a };
        let step_at = |at: usize| shares.fit(&window, at, 0.0);
        let step =
            (window.start + 2..window.end).map(step_at).fold(step_at(window.start + 1), likelier);
        let widths = std::iter::successors(Some(1.0), |width| Some(1.3 * width));
        let widths = widths.take_while(|width| 2.0 * WIDTHS * width < window.len() as f64);
        let best_at = |at: usize| {
            widths.clone().map(|width| shares.fit(&window, at, width)).fold(step_at(at), likelier)
        };

        let (mut profile, mut places) = (vec![step], window.start + 1..window.end);
        let best = loop {
            let stride = places.len().div_ceil(POINTS);
            profile.extend(places.clone().step_by(stride).map(best_at));
            let best = profile.iter().copied().fold(step, likelier);
            let near = profile
                .iter()
                .filter(|it| it.log_likelihood > best.log_likelihood - POINTS as f64 / 4.0);
            let (first, last) = near
                .fold((best.at, best.at), |(first, last), it| (it.at.min(first), it.at.max(last)));
            let closer =
                first.saturating_sub(stride).max(places.start)..(last + stride).min(places.end);
            if stride == 1 || 4 * closer.len() > 3 * places.len() || closer.is_empty() {
                break best;
            }
            places = closer;
        };

        let residual =
            |row: usize| shares.mean(row..row + 1) - best.share(best.risen(row as f64 + 0.5));
        let dispersion = correlation_time(&[window.clone().map(residual).collect()]);
        let loss = |it: &Sigmoid| (best.log_likelihood - it.log_likelihood) / dispersion;
        let Sigmoid { at, width, .. } = if loss(&step) > GRADUAL_GAIN { best } else { step };
        Self { window, at, width, losses: profile.iter().map(|it| (it.at, loss(it))).collect() }
    }

    /// The first and last row at which the middle of the rise may lie. The bar is that of a change
    /// point (Siegmund), which is higher than that of a smooth parameter.
    pub fn interval(&self, confidence: f64) -> (usize, usize) {
        let bar = -(1.0 - confidence.sqrt()).ln();
        let within = self.losses.iter().filter(|(_, loss)| *loss <= bar);
        within.fold((self.at, self.at), |(first, last), &(at, _)| (at.min(first), at.max(last)))
    }

    /// The rows in which the share is rising; none for a step.
    pub fn rising(&self) -> Range<usize> {
        let reach = (WIDTHS * self.width) as usize;
        let first = self.at.saturating_sub(reach).max(self.window.start + 1);
        first.min(self.at)..(self.at + reach).min(self.window.end - 1).max(self.at)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exact_shares_give_back_their_middle_and_width() {
        let sigmoid = |row: u32| 0.02 + 0.5 / (1.0 + ((1200.0 - f64::from(row)) / 60.0).exp());
        let rise = Rise::of(&Shares::new((0..3000).map(sigmoid)), 0..3000);
        assert!(
            rise.rising().len() < 480
                && (rise.interval(0.95).0..=rise.interval(0.95).1).contains(&1200),
            "{rise:?}"
        );

        let shares = Shares::new((0..3000).map(|row| f64::from((700..1000).contains(&row))));
        let rise = Rise::of(&shares, 0..shares.clearest_end(0, 700));
        assert_eq!((rise.at, rise.rising().len()), (700, 0));
    }
}
